"""Values beside what chance gives: for each channel, pair of channels or threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..._checks import check_number, listing
from ..._drawing.layout import add_legend, colour, draw_mean, finish, panels, plain, write_in_middle
from ..._types import AxesLike
from ...recording import Picks
from ...results.columns import FEATURES
from ...results.plots.choose import choose_series, title
from ...results.table import check_data_frame
from .. import ThresholdSweep

_MOST_ROWS = 24
_ROW = 0.24  # inches
_CHANCE: dict[str, Any] = {"color": "0.78", "linewidth": 6}
_MEAN: dict[str, Any] = {"color": "0.35", "marker": "|", "markersize": 6, "linestyle": ""}
_DOT: dict[str, Any] = {"marker": "o", "markersize": 5.5, "linestyle": "", "color": colour(0)}
_OPEN: dict[str, Any] = _DOT | {"markerfacecolor": "white"}
_IN: dict[str, Any] = _DOT | {"color": colour(1), "marker": "s", "markersize": 5}
_BETWEEN: dict[str, Any] = _IN | {"color": "0.45", "marker": "x"}
_PHASES = {"plv": "Phase-locking value", "wpli": "Debiased weighted PLI"}


def plot_surrogates(
    table: pd.DataFrame, *, alpha: float = 0.05, axes: AxesLike = None, show: bool = True
) -> Figure:
    """Draw each channel's bursts beside those of its surrogates.

    Parameters
    ----------
    table : DataFrame
        What :func:`~mne_bursts.stats.surrogate_test` returned, or some rows of it. Of more than 24
        channels and bands, those with the lowest p are drawn.
    alpha : float
        A dot is filled if its corrected p-value is at most this.
    axes : list of Axes | None
        One for each feature.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    _check(table, "surrogate_test", ["ch_name", "band", "feature", "observed", "expected"], alpha)
    table, note = _with_rows(table, table["ch_name"].astype(str), ["band"])
    features = table["feature"].unique()
    figure, made = _row_panels(table, len(features), axes)
    for ax, feature in zip(made, features, strict=True):
        _, unit, heading = FEATURES[feature]
        _draw_test(
            ax, table[table["feature"] == feature], "observed", "expected", unit.scale, alpha
        )
        ax.set_xlabel(f"{heading or feature.replace('_', ' ').capitalize()} ({unit.shown})")
    if table["_label"].nunique() == 1:  # as a title, a long name takes no width from the panel
        note = plain(table["_label"].iloc[0])
        made[0].set_yticks([])
    made[0].set_title(note, loc="left", size="small")
    add_legend(made, _key("Surrogates", alpha), axes is None)
    return finish(figure, show)


def plot_coupling(
    table: pd.DataFrame, *, alpha: float = 0.05, axes: AxesLike = None, show: bool = True
) -> Figure:
    """Draw each pair's overlap beside chance, its lag, and the synchrony of its phases.

    Parameters
    ----------
    table : DataFrame
        What :func:`~mne_bursts.stats.coupling` returned, or some rows of it. Of more than 24 rows,
        those with the lowest p are drawn.
    alpha : float
        A pair's overlap is filled if it has a corrected p-value of at most this.
    axes : list of Axes | None
        Two, or four if the table has the phases.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    _check(table, "coupling", ["ch_name", "other", "band", "overlap", "chance", "lag"], alpha)
    table = table.assign(_excess=table["overlap"] - table["chance"])
    pairs = table["ch_name"].astype(str) + " with " + table["other"].astype(str)
    table, note = _with_rows(table, pairs, ["band", "duration_class"])
    if "n_bursts" in table:
        table = table.assign(
            _label=table["_label"] + " (n = " + table["n_bursts"].astype(str) + ")"
        )
    phases = [name for name in _PHASES if f"{name}_in" in table]
    figure, made = _row_panels(table, 2 + len(phases), axes)
    _draw_test(made[0], table, "overlap", "chance", 100, alpha)
    for row in table["_row"][table["overlap"].isna()]:
        place = made[0].get_yaxis_transform()
        made[0].text(0.5, row, "no bursts", ha="center", va="center", size="small", transform=place)
    made[0].set_xlabel("Overlap (% of seed's burst time)")
    made[0].set_title(note, loc="left", size="small")
    made[1].axvline(0, color="0.4", linewidth=0.6, linestyle=":")
    made[1].hlines(table["_row"], 1e3 * table["lag_low"], 1e3 * table["lag_high"], color="black")
    made[1].plot(1e3 * table["lag"], table["_row"], "D", color="black", markersize=4)
    made[1].set_xlabel("Lag and its 95 % interval (ms)")
    key = _key("Chance", alpha)
    for ax, name in zip(made[2:], phases, strict=True):
        key["In bursts"] = ax.plot(table[f"{name}_in"], table["_row"], **_IN)[0]
        key["Between bursts"] = ax.plot(table[f"{name}_between"], table["_row"], **_BETWEEN)[0]
        ax.set_xlim(min(ax.get_xlim()[0], -0.06), 1.06)
        ax.set_xlabel(_PHASES[name])
    add_legend(made, key, axes is None)
    return finish(figure, show)


def _check(table: Any, source: str, columns: Sequence[str], alpha: float) -> None:
    check_data_frame(table, f"what stats.{source}() returned")
    check_number("alpha", alpha, 0, 1, strict=True)
    lacking = [name for name in [*columns, "p_corrected"] if name not in table]
    if lacking or not len(table):
        raise ValueError(
            f"table lacks {listing(lacking) or 'rows'}. Give what stats.{source}() returned."
        )


def _with_rows(
    table: pd.DataFrame, names: "pd.Series[str]", further: list[str]
) -> tuple[pd.DataFrame, str]:
    """Add each entry's row in the figure and its label, and say if some are left out."""
    for column in further:
        if column in table and table[column].nunique() > 1:
            names = names + ", " + table[column].astype(str)
    table = table.assign(_label=names.to_numpy())
    if table.duplicated(list(table.filter(["_label", "feature"]))).any():
        raise ValueError("table has the same channel more than once. Draw one recording at a time.")
    order = [name for name in ("p_corrected", "p_value", "_excess") if name in table]
    ranked = table.sort_values(order, ascending=[name != "_excess" for name in order])[
        "_label"
    ].unique()
    table = table[table["_label"].isin(ranked[:_MOST_ROWS])]
    note = (
        f"The {_MOST_ROWS} of {len(ranked)} with the lowest p" if len(ranked) > _MOST_ROWS else ""
    )
    return table.assign(_row=pd.factorize(table["_label"])[0]), note


def _row_panels(table: pd.DataFrame, count: int, axes: AxesLike) -> tuple[Figure, list[Axes]]:
    labels = [plain(label) for label in table["_label"].unique()]
    width = 2.6 + 0.08 * min(max(map(len, labels)), 60) / count
    figure, made = panels(axes, count, (width, 0.5 + _ROW * max(len(labels), 2)), n_columns=count)
    for ax in made:
        ax.set_yticks(range(len(labels)), labels if ax is made[0] else [""] * len(labels))
        ax.set_ylim(len(labels) - 0.4, -0.6)
        ax.grid(axis="y", color="0.93")
        ax.set_axisbelow(True)
    return figure, made


def _draw_test(
    ax: Axes, table: pd.DataFrame, value: str, chance: str, scale: float, alpha: float
) -> None:
    low, high = (scale * table[f"{chance}_{side}"] for side in ("low", "high"))
    ax.hlines(table["_row"], low, high, **_CHANCE)
    ax.plot(scale * table[chance], table["_row"], **_MEAN)
    significant = np.asarray(table["p_corrected"] <= alpha)
    for chosen, style in ((significant, _DOT), (~significant, _OPEN)):
        ax.plot(scale * table[value][chosen], table["_row"][chosen], **style)


def _key(chance: str, alpha: float) -> dict[str, Artist]:
    return {
        f"Corrected p \N{LESS-THAN OR EQUAL TO} {alpha:g}": Line2D([], [], **_DOT),
        "Not significant": Line2D([], [], **_OPEN),
        f"{chance}, middle 95 %": Line2D([], [], **_CHANCE),
    }


def plot_sweep(
    sweep: ThresholdSweep, picks: Picks, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``ThresholdSweep.plot`` describes."""
    contents, table = sweep._contents, sweep.to_data_frame()
    chosen = choose_series(contents, picks, band, axes, 3)
    figure, made = panels(axes, len(chosen), (3.75, 2.6), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (_, series, _) in zip(made, chosen, strict=True):
        own = table[(table["ch_name"] == series.ch_name) & (table["band"] == series.label)]
        ax.set(xlabel="Threshold (percentile)", ylabel="Mean duration (ms, log scale)")
        ax.set_title(title(series), loc="left", size="medium")
        if own["observed"].isna().all():
            write_in_middle(ax, "No run is long enough" if len(series.bounds) else "Not analysed")
            continue
        x = own["percentile"].to_numpy()
        mean, low, high = 1e3 * own[["expected", "expected_low", "expected_high"]].to_numpy().T
        key["Data"] = ax.plot(x, 1e3 * own["observed"], "o-", color=colour(0), ms=3, zorder=3)[0]
        key["Surrogates: mean and middle 95 %"] = draw_mean(ax, x, mean, low, high, "0.3")
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        verdict = f"corrected p = {own['p_corrected'].iloc[0]:.2g}"
        ax.text(0.98, 0.98, verdict, ha="right", va="top", size="small", transform=ax.transAxes)
    if picks is None and axes is None and len(chosen) < len(contents.series):
        figure.suptitle("The first channels; picks chooses others", size="small", x=1, ha="right")
    if key:
        add_legend(made, key, axes is None)
    return finish(figure, show)
