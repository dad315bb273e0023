"""The figures of a classifier's evaluation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._checks import check_type, listing
from .._drawing.layout import add_legend, colour, finish, panels, plain
from .._types import AxesLike

if TYPE_CHECKING:
    from . import Evaluation, TrialEvaluation

_NAMES = ("Accuracy", "Balanced\naccuracy", "Precision", "Recall", "F1", "AUC")
_NEW, _VOTES, _LEAKY = "New subjects' segments", "New subjects' votes", "Leaky: split by segments"


def plot_evaluation(result: "Evaluation", axes: AxesLike, show: bool, leaky: bool) -> Figure:
    """Draw what ``Evaluation.plot`` describes."""
    check_type("leaky", leaky, bool, "True or False")
    figure, made = _shared_panels(result, axes, "Segments of new subjects")
    table, keys = result.to_data_frame(), {}
    for unit, label, shift, shade in (("segments", _NEW, -0.15, 1), ("subjects", _VOTES, 0.15, 2)):
        keys[label] = _draw_scores(made[0], table, unit, shift, shade)
    if leaky:
        (keys[_LEAKY],) = made[0].plot(table["leaky"], table.index, "x", color=colour(0))
    _draw_subjects(made[2], result.predictions)
    add_legend(made, dict(keys), axes is None)
    return finish(figure, show)


def plot_trial_evaluation(result: "TrialEvaluation", axes: AxesLike, show: bool) -> Figure:
    """Draw what ``TrialEvaluation.plot`` describes."""
    figure, made = _shared_panels(result, axes, "Held-out trials")
    _draw_scores(made[0], result.to_data_frame(), "trials", 0, 1)
    _draw_trials(made[2], result.predictions, result.confusion.index)
    return finish(figure, show)


def _shared_panels(
    result: "Evaluation | TrialEvaluation", axes: AxesLike, tested: str
) -> tuple[Figure, list[Axes]]:
    """Make the panels, and draw all but the scores and the third panel."""
    count = 3 + (result.p_value is not None)
    width, n_columns = (4.0, 2) if count == 4 else (3.5, 3)
    figure, made = panels(axes, count, (width, 2.75), n_columns)
    made[0].set_yticks(range(len(_NAMES)), _NAMES)
    made[0].set(xlim=(0, 1.03), ylim=(len(_NAMES) - 0.5, -0.5), xlabel="Score (with 95 % interval)")
    if result.pos_label is not None:
        made[0].set_title(plain(f"Positive class: {result.pos_label}"), loc="left", size="medium")
    _draw_confusion(made[1], result.confusion)
    made[1].set_title(tested, loc="left", size="medium")
    if count == 4:
        _draw_permutations(made[3], result)
    return figure, made


def _draw_scores(ax: Axes, table: pd.DataFrame, unit: str, shift: float, shade: int) -> Line2D:
    places = np.arange(len(table)) + shift
    ax.hlines(places, table[f"{unit}_low"], table[f"{unit}_high"], colour(shade))
    return ax.plot(table[unit], places, "o", color=colour(shade), ms=4)[0]


def _draw_trials(ax: Axes, predictions: pd.DataFrame, classes: pd.Index) -> None:
    """Show each trial at its label, so that the design and any run of errors can be seen."""
    numbers = np.arange(len(predictions)) + 1
    rows = classes.get_indexer(pd.Index(predictions["label"]))
    right = (predictions["label"] == predictions["predicted"]).to_numpy()
    ax.plot(numbers[right], rows[right] - 0.1, "o", color=colour(1), ms=3, label="Correct")
    ax.plot(numbers[~right], rows[~right] + 0.1, "x", color=colour(0), ms=4, label="Wrong")
    for number in numbers[1:][np.diff(predictions["fold"]) != 0]:
        ax.axvline(number - 0.5, color="0.8", linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(classes)), [plain(str(label)) for label in classes])
    ax.set(xlabel="Trial (lines divide the folds)", ylabel="True label")
    ax.set_ylim(len(classes) - 0.5, -0.5)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)


def _draw_confusion(ax: Axes, confusion: pd.DataFrame) -> None:
    counts, labels = confusion.to_numpy(), [plain(str(label)) for label in confusion.index]
    shares = counts / counts.sum(axis=1, keepdims=True)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares if len(labels) <= 8 else np.empty((0, 0))):
        text = f"{counts[row, column]}" + (f"\n{share:.0%}" if len(labels) <= 4 else "")
        ax.text(column, row, text, ha="center", va="center", color="w" if share > 0.6 else "k")
    ax.set_xticks(range(len(labels)), labels)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(xlabel="Predicted label", ylabel="True label")


def _draw_subjects(ax: Axes, predictions: pd.DataFrame) -> None:
    right = 100 * (predictions["label"] == predictions["predicted"])
    shares = right.groupby(predictions["subject"]).mean().sort_values().to_numpy()
    ax.plot(np.arange(1, len(shares) + 1), shares, "o", color=colour(1), ms=4)
    ax.axhline(100 / predictions["label"].nunique(), color="0.6", linestyle="--", linewidth=0.8)
    ax.set(xlabel="Subject (rank)", ylabel="Segments right (%)", ylim=(-4, 104))
    ax.locator_params("x", integer=True)


def _draw_permutations(ax: Axes, result: "Evaluation | TrialEvaluation") -> None:
    ax.hist(result.permutation_scores, np.linspace(0, 1, 41).tolist(), color="0.7")
    ax.axvline(result.metrics["balanced_accuracy"], color=colour(1))
    ax.set(xlabel="Balanced accuracy", ylabel="Permutations (count)", xlim=(0, 1.02))
    ax.locator_params("y", integer=True)
    ax.set_title(f"p = {result.p_value:.2g}", loc="left", size="medium")


def plot_contrasts(table: pd.DataFrame, *, axes: AxesLike = None, show: bool = True) -> Figure:
    """Draw each contrast's accuracy on new subjects beside the leaky one.

    Parameters
    ----------
    table : DataFrame
        The result of :func:`mne_bursts.decoding.evaluate_contrasts`.
    axes : Axes | list of Axes | None
        One for each classifier.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    check_type("table", table, pd.DataFrame, "the result of evaluate_contrasts()")
    needed = ["classifier", "accuracy", "accuracy_low", "accuracy_high", "leaky_accuracy"]
    if missing := [name for name in ["contrast", *needed] if name not in table]:
        raise ValueError(f"table lacks {listing(missing)}. Give that of evaluate_contrasts().")
    keys = table.iloc[:, : list(table).index("classifier")]
    labels = [", ".join(str(v) for v in row if pd.notna(v)) for row in keys.to_numpy()]
    places, names = pd.factorize(pd.Series(labels))
    models = table["classifier"].unique()
    size = (3 + 1.75 / len(models), 0.6 + 0.3 * len(names))
    figure, made = panels(axes, len(models), size, len(models))
    for ax, model in zip(made, models, strict=True):
        rows = (table["classifier"] == model).to_numpy()
        own = table[rows]
        ax.axvline(0.5, color="0.6", linestyle="--", linewidth=0.8)
        ax.hlines(places[rows], own["accuracy_low"], own["accuracy_high"], colour(1))
        (new,) = ax.plot(own["accuracy"], places[rows], "o", color=colour(1))
        (leaky,) = ax.plot(own["leaky_accuracy"], places[rows], "x", color=colour(0))
        ax.set_yticks(range(len(names)), [plain(name) if ax is made[0] else "" for name in names])
        ax.set(xlim=(0, 1.03), ylim=(len(names) - 0.5, -0.5))
        ax.set_xlabel("Accuracy (with 95 % interval)")
        ax.set_title(plain(str(model)), loc="left", size="medium")
    add_legend(made, {_NEW: new, _LEAKY: leaky}, axes is None)
    return finish(figure, show)
