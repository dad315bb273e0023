"""The result of an evaluation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._html import ShowsFacts
from .._types import Array, AxesLike, Figure
from ._folds import Folds
from ._labelled_data import LabelledData
from ._predictions import METRICS, Predictions

Intervals = dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(ShowsFacts):
    """The result of :func:`evaluate`.

    Attributes
    ----------
    metrics : dict
        ``accuracy``, ``balanced_accuracy``, ``precision``, ``recall``, ``f1`` and ``auc`` of all
        held-out segments together.
    group_metrics : dict
        The same, with one majority vote for each subject and label.
    leaky_metrics : dict
        The same for segments split at random, so that each test subject was trained on too. It
        says nothing of new subjects: don't report it as an accuracy.
    intervals, group_intervals : dict
        The 95 % interval of each of ``metrics`` and ``group_metrics``, from resampling subjects.
        The models aren't refitted, so it leaves out how they vary with their training data.
        If every subject scores 0, or every subject 1, it is an exact binomial interval.
    p_value : float | None
        How often permuted labels reach this balanced accuracy; None with no permutations.
    permutation_scores : ndarray
        The balanced accuracy of each permutation.
    confusion, group_confusion : DataFrame
        Counts of segments and of votes, by true label (rows) and predicted label (columns).
    predictions : DataFrame
        For each segment: ``subject``, ``fold``, ``label``, ``predicted``, and the ``score`` of the
        positive class, or else of the predicted one.
    pos_label : label | None
        The positive class; None if the metrics are means over the classes.
    best_params : list of dict
        What a search chose in each fold.
    """

    metrics: dict[str, float]
    group_metrics: dict[str, float]
    leaky_metrics: dict[str, float]
    intervals: Intervals
    group_intervals: Intervals
    p_value: float | None
    permutation_scores: Array
    confusion: pd.DataFrame
    group_confusion: pd.DataFrame
    predictions: pd.DataFrame
    pos_label: Any
    best_params: list[dict[str, Any]]

    def _facts(self) -> dict[str, str]:
        low, high = self.intervals["accuracy"]
        n_subjects = self.predictions["subject"].nunique()
        facts = {
            "Data": f"{len(self.predictions)} segments, {n_subjects} subjects",
            "Accuracy on new subjects": f"{self.metrics['accuracy']:.2f} ({low:.2f} to {high:.2f})",
            "By their votes": f"{self.group_metrics['accuracy']:.2f}",
            "Leaky, by segments": f"{self.leaky_metrics['accuracy']:.2f}",
        }
        if self.p_value is not None:
            facts["p"] = f"{self.p_value:.2g}"
        return facts | ({} if self.pos_label is None else {"Positive": str(self.pos_label)})

    def to_data_frame(self) -> pd.DataFrame:
        """Return the metrics as a table.

        Returns
        -------
        DataFrame
            One row per ``metric``: ``segments`` and ``subjects`` (by votes), each with its ``_low``
            and ``_high``, and ``leaky``.
        """
        rows = [
            (
                name,
                *(self.metrics[name], *self.intervals[name]),
                *(self.group_metrics[name], *self.group_intervals[name]),
                self.leaky_metrics[name],
            )
            for name in METRICS
        ]
        columns = [unit + end for unit in ("segments", "subjects") for end in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["metric", *columns, "leaky"])

    def plot(self, *, axes: AxesLike = None, show: bool = True, leaky: bool = True) -> Figure:
        """Draw the metrics, the confusion matrix, each subject's accuracy and the permutations.

        Parameters
        ----------
        axes : list of Axes | None
            Four, or three if there were no permutations.
        show : bool
            Whether to show the figure.
        leaky : bool
            Whether to mark the scores that a split by segments gives. Leave them out of a paper.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_evaluation

        return plot_evaluation(self, axes, show, leaky)


def make_evaluation(
    data: LabelledData,
    folds: Folds,
    held_out: Predictions,
    leaky: Predictions,
    null: Array,
    weights: Array,
    positive: int | None,
    chosen: list[dict[str, Any]],
) -> Evaluation:
    """Work out the metrics and tables."""
    classes, both = data.classes, (held_out, held_out.votes())
    metrics, group_metrics = (each.metrics(positive) for each in both)
    intervals, group_intervals = (_intervals(each, weights, positive) for each in both)
    confusion, group_confusion = (
        pd.DataFrame(each.confusion().sum(axis=0), classes, classes).rename_axis(
            index="label", columns="predicted"
        )
        for each in both
    )
    fold = np.empty_like(data.y)
    for index, (_, test) in enumerate(folds):
        fold[test] = index
    shown = held_out.predicted if positive is None else positive
    predictions = {
        "subject": data.names[data.subjects],
        "fold": fold,
        "label": classes[data.y],
        "predicted": classes[held_out.predicted],
        "score": held_out.scores[np.arange(len(fold)), shown],
    }
    reached = np.sum(null >= metrics["balanced_accuracy"] - 1e-12)
    return Evaluation(
        metrics,
        group_metrics,
        leaky.metrics(positive),
        intervals,
        group_intervals,
        float((reached + 1) / (null.size + 1)) if null.size else None,
        null,
        confusion,
        group_confusion,
        pd.DataFrame(predictions),
        None if positive is None else classes.tolist()[positive],
        chosen,
    )


def _intervals(predictions: Predictions, weights: Array, positive: int | None) -> Intervals:
    # With few subjects the bootstrap's 2.5 and 97.5 % points lie too close together. So take more
    # extreme ones, by as much as Student's t is wider than the normal distribution.
    n = weights.shape[1]
    tail = stats.norm.cdf(np.sqrt(n / (n - 1)) * stats.t.ppf(0.025, n - 1))
    low, high = np.quantile(predictions.weighted(weights, positive), [tail, 1 - tail], axis=1)
    # If all subjects score 1, or all 0, so does every resample, and the interval has no width. Use
    # the exact binomial interval then. For the accuracy, it counts all subjects. The other metrics
    # may depend on one class alone, so for them it counts the subjects of the smallest class.
    smallest = predictions.confusion().any(axis=2).sum(axis=0).min()
    limit = 0.025 ** (1 / np.where(np.array(METRICS) == "accuracy", n, smallest))
    low, high = np.where(low == 1, limit, low), np.where(high == 0, 1 - limit, high)
    return dict(zip(METRICS, zip(low.tolist(), high.tolist(), strict=True), strict=True))
