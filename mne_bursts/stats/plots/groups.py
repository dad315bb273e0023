"""Features by group and channel, with one value for each subject, and how paired ones change."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats

from ..._checks import check_option, check_type
from ..._drawing.layout import (
    COLOURS,
    add_legend,
    colour,
    finish,
    name_places,
    panel_width,
    panels,
    plain,
    spread_out,
    text_width,
)
from ..._types import Array, AxesLike
from ...dsp.averages import half_interval
from ...recording.channels import Channel
from ...results.columns import FEATURES, shown
from .. import subjects

#: One split's values: for each group, a Series that is indexed by subject.
Samples = list["pd.Series[float]"]
_JOINING: dict[str, Any] = {"colors": "0.55", "linewidths": 0.6, "zorder": 0.5}
_LONGEST_NAME = 56  # characters
_INSET = 0.33  # of the panel's width, for the differences
MEANS_SHARE = 0.96 - _INSET  # what that leaves for the means, beside a gap
_STYLES: tuple[tuple[Any, str], ...] = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_TITLE_WIDTH = 44  # characters
UNIT_TYPES = ("eeg", "ecog", "seeg", "dbs", "mag", "grad", "csd", None)


class Pair(NamedTuple):
    """Two neighbouring groups that have the same subjects, and the name of their difference."""

    a: int
    b: int
    name: str

    @property
    def marker(self) -> dict[str, Any]:
        """The style of a marker whose halves have the colours of the two groups."""
        halves = {"markerfacecolor": colour(self.a), "markerfacecoloralt": colour(self.b)}
        return {"marker": "o", "fillstyle": "left", "markeredgewidth": 0.5, **halves}

    def values(self, samples: Samples) -> Array:
        """Return both values of each subject that has both."""
        return pd.concat([samples[self.a], samples[self.b]], axis=1, join="inner").to_numpy(float)

    def differences(self, samples: Samples) -> Array:
        """Return the first value less the second, as ``stats.compare`` does."""
        return -np.diff(self.values(samples))[:, 0]


def find_pairs(
    subjects: "pd.Series[Any]", factors: pd.DataFrame, group: Array, names: list[str]
) -> list[Pair]:
    """Return the neighbouring groups that differ in one factor, and share two subjects or more."""
    members = [set(subjects[group == code]) for code in range(len(names))]
    levels = factors.astype(object).map(str).groupby(group).first().to_numpy()
    return [
        Pair(a, b, f"{names[a]} \N{MINUS SIGN} {names[b]}")
        for a, b in pairwise(range(len(names)))
        if len(members[a] & members[b]) > 1 and np.sum(levels[a] != levels[b]) == 1
    ]


def pair_key(pairs: list[Pair]) -> dict[str, Artist]:
    """Return the legend's entry for the markers of differences, unless the axis names the one."""
    if not pairs or _is_named(pairs):
        return {}
    name = "Difference: left colour \N{MINUS SIGN} right colour"
    return {name: Line2D([], [], linestyle="", color="black", **pairs[0].marker)}


def _is_named(pairs: list[Pair]) -> bool:
    """Tell whether there is one difference, whose name fits two lines along an axis."""
    return len(pairs) == 1 and len(pairs[0].name) < _LONGEST_NAME


def _join_points(ax: Axes, x: Array, y: Array) -> None:
    """Draw a line for each subject. ``x`` and ``y`` broadcast to (subjects, the two ends)."""
    ends = np.stack(np.broadcast_arrays(x, y), axis=-1)
    ax.add_collection(LineCollection(list(ends), **_JOINING))


def draw_differences(
    ax: Axes, cells: list[Samples], pairs: list[Pair], places: list[str], unit: str
) -> None:
    """Give the right part of a panel of means to the subjects' differences, on their own axis."""
    left, right = ax.get_xlim()
    ax.spines["bottom"].set_bounds(left, right)
    ax.set_xlim(left, left + (right - left) / MEANS_SHARE)
    inset = ax.inset_axes((1 - _INSET, 0, _INSET, 1))
    inset.spines[["top", "left"]].set_visible(False)
    inset.yaxis.set(label_position="right", ticks_position="right")
    inset.axhline(0, color="0.5", linewidth=0.7, linestyle=":")
    step = 0.9 / len(pairs)
    for (place, samples), (index, pair) in product(enumerate(cells), enumerate(pairs)):
        if len(values := pair.differences(samples)):
            x = place + step * (index - (len(pairs) - 1) / 2)
            offsets = step * (0.3 * spread_out(len(values)) - 0.15)
            inset.scatter(x + offsets, values, 12 / len(pairs), "0.5", linewidths=0)
            style = {"color": "black", "linewidth": 1, "markersize": 6, **pair.marker}
            inset.errorbar(x + 0.2 * step, values.mean(), half_interval(values), **style)
    name_places(inset, places, _INSET * panel_width(ax))
    label = pairs[0].name if _is_named(pairs) else "Paired difference"
    label = label.replace(" \N{MINUS SIGN} ", " \N{MINUS SIGN}\n") if len(label) > 24 else label
    inset.set(xlim=(-0.6, len(places) - 0.4), ylabel=plain(f"{label} ({unit})" if unit else label))


def draw_strip(ax: Axes, samples: Samples, pairs: list[Pair]) -> str:
    """Draw each group's subjects in a row under the densities. Of one pair, say how it differs."""
    top, ticks = ax.get_ylim()[1], ax.get_yticks()
    rows = -top * (0.08 + 0.3 * np.linspace(0, 1, len(samples)))
    for code, values in enumerate(samples):
        ax.scatter(values, np.full(len(values), rows[code]), 12, colour(code), linewidths=0)
    for pair in pairs:
        _join_points(ax, pair.values(samples), rows[[pair.a, pair.b]])
    ax.set(yticks=ticks[(ticks >= 0) & (ticks <= top)], ylim=(-0.46 * top, top))
    ax.spines["left"].set_bounds(0, top)
    if len(pairs) > 1 or len(changes := pairs[0].differences(samples)) < 2:
        return ""
    mean, half = changes.mean(), half_interval(changes)
    digits = int(np.clip(1 - np.floor(np.log10(half or abs(mean) or 1)), 0, 30))
    numbers = "{:{f}} [{:{f}}, {:{f}}]".format(
        mean, mean - half, mean + half, f=f".{digits}f" if digits < 6 else ".2g"
    )
    return f"{pairs[0].name}: " + numbers.replace("-", "\N{MINUS SIGN}")


def plot_groups(
    table: pd.DataFrame,
    factors: str | Sequence[str],
    features: str | Sequence[str],
    kind: str = "density",
    *,
    by: subjects.Columns = "ch_name",
    subject: str = "subject",
    ch_type: str | None = "eeg",
    axes: AxesLike = None,
    show: bool = True,
    paired: bool | None = None,
) -> Figure:
    """Draw features by group. Each subject's rows are averaged first, as in ``stats.compare``.

    If neighbouring groups have the same subjects and differ in one factor, each subject's points
    are joined, and the paired difference is shown with its 95 % interval.

    Parameters
    ----------
    table : DataFrame
        Summaries or features of all subjects.
    factors : str | list of str
        The columns whose combinations are the groups. A missing value, such as the medication of
        a control, is left out of the group's name. Categorical columns set the order.
    features : str | list of str
        The columns to draw.
    kind : "density" | "means"
        A density for each group, with a panel per feature and channel; or the mean with its 95 %
        interval and each subject's point, with a panel per feature.
    by : str | list of str | None
        The columns to split by. ``band`` and ``duration_class`` are always among them.
    subject : str
        The column that names the subject.
    ch_type : str | None
        The channels' type, which gives amplitudes their unit. None shows them as they are.
    axes : Axes | list of Axes | None
        One for each panel.
    show : bool
        Whether to show the figure.
    paired : bool | None
        Give False if two groups reuse their labels for different people.

    Returns
    -------
    Figure
        The figure.
    """
    check_option("kind", kind, ("density", "means"))
    check_type("paired", paired, (bool, type(None)), "True, False or None")
    channel = channel_of_type(ch_type)
    subjects.check_table(table, subject)
    factors = subjects.columns_of(table, "factors", factors)
    if not factors or table.empty:
        raise ValueError("factors or table is empty. Give rows, and the column of their groups.")
    if subject in factors:
        raise ValueError(f"factors names {subject!r}, but a group needs several. Name their group.")
    splits = subjects.split_columns(table, by, [*factors, subject])
    if "duration_class" in table and "duration_class" not in [*splits, *factors]:
        splits.append("duration_class")  # the mean of all classes' shares is always the same
    features = subjects.feature_columns(table, features, [*splits, *factors, subject])
    means = subjects.subject_means(table, [*splits, *factors], features, subject)
    group, group_names = _codes(means, factors, len(factors) > 1)
    place, place_names = _codes(means, [s for s in splits if means[s].nunique() > 1] or splits)
    if len(group_names) > (most := len(COLOURS) * len(_STYLES)):
        raise ValueError(f"factors gives {len(group_names)} groups, but {most} can be told apart.")
    pairs = (
        [] if paired is False else find_pairs(means[subject], means[factors], group, group_names)
    )
    if paired and not pairs:
        raise ValueError(
            "paired=True, but no neighbouring groups share subjects. Check the labels."
        )

    density, n_places = kind == "density", len(place_names)
    if density:
        n_columns = min(n_places, 4) if n_places > 1 else 3
        figure, made = panels(
            axes, len(features) * n_places, (3.25, 2.6 if pairs else 2.0), n_columns
        )
    else:
        width = float(np.clip(1.2 + 0.2 * n_places * (len(group_names) + 1), 3.25, 16))
        # Long names of channels, such as those of DBS leads, need more room below.
        height = 2.4 + (max(text_width(place_names) - 0.5, 0) if n_places > 1 else 0)
        width *= 1.5 if pairs else 1
        n_rows = -(-len(features) // max(int(11 / width), 1))
        figure, made = panels(axes, len(features), (width, height), -(-len(features) // n_rows))
    for index, feature in enumerate(features):
        how = shown(feature, channel)
        values = how.scale * means[feature].to_numpy()
        known, by_subject = ~np.isnan(values), pd.Series(values, means[subject])
        cells = [
            [by_subject[known & (place == p) & (group == g)] for g in range(len(group_names))]
            for p in range(n_places)
        ]
        if density:
            row = made[index * n_places : (index + 1) * n_places]
            for ax, samples, name in zip(row, cells, place_names, strict=True):
                _draw_densities(ax, [each.to_numpy() for each in samples], values[known])
                per = f" (per {how.unit})" if how.unit.isalpha() and how.unit != "count" else ""
                ax.set(xlabel=plain(how.label), ylabel=f"Density{per}")
                change = draw_strip(ax, samples, pairs) if pairs else ""
                heading = "\n".join(filter(None, [name, textwrap.fill(change, _TITLE_WIDTH)]))
                ax.set_title(plain(heading), loc="left", size="small" if change else "medium")
        else:
            ax = made[index]
            _draw_means(ax, cells, place_names, pairs)
            ax.set_ylabel(plain(how.label))
            bottom, top = ax.get_ylim()
            if feature in FEATURES and bottom < 0 and (values[known] >= 0).all():
                # With few subjects the interval reaches below 0, where this feature can't be.
                ax.set_ylim(bottom=-0.03 * top)
            if pairs:
                draw_differences(ax, cells, pairs, place_names, how.unit)
    key: dict[str, Artist] = {}
    for code, name in enumerate(group_names):
        line, marker = _STYLES[code // len(COLOURS)]
        key[f"{name} (n = {means[subject][group == code].nunique()})"] = Line2D(
            [], [], color=colour(code), linestyle=line, marker="" if density else marker
        )
    add_legend(made, key if density else key | pair_key(pairs), axes is None)
    return finish(figure, show)


def channel_of_type(ch_type: str | None) -> Channel:
    """Return a channel that has the unit of a type. None has no unit."""
    check_option("ch_type", ch_type, UNIT_TYPES)
    return Channel.of(mne.create_info(["any"], 1.0, ch_type or "misc"), "any")


def _codes(means: pd.DataFrame, columns: list[str], named: bool = False) -> tuple[Array, list[str]]:
    """Give each combination of some columns a number and a name."""
    if not columns:
        return np.zeros(len(means), int), [""]
    ranks = [
        values.cat.codes if isinstance(values.dtype, pd.CategoricalDtype) else values.factorize()[0]
        for _, values in means[columns].items()
    ]
    _, first, codes = np.unique(np.column_stack(ranks), True, True, axis=0)
    names = [
        ", ".join(
            f"{column} {value}" if named and index else str(value)
            for index, (column, value) in enumerate(row.items())
            if pd.notna(value)
        )
        for row in means[columns].iloc[first].to_dict("records")
    ]
    return codes.ravel(), names


def _draw_densities(ax: Axes, samples: list[Array], pooled: Array) -> None:
    if not pooled.size:
        return
    margin = 0.15 * np.ptp(pooled) or 1.0
    lowest = pooled.min() - margin
    grid = np.linspace(max(lowest, 0) if pooled.min() >= 0 else lowest, pooled.max() + margin, 300)
    for code, values in enumerate(samples):
        line = _STYLES[code // len(COLOURS)][0]
        if values.size > 1 and values.std() > 1e-9 * margin:
            ax.plot(grid, stats.gaussian_kde(values)(grid), line, color=colour(code), linewidth=1.3)
        elif values.size:
            ax.axvline(values[0], linestyle=line, color=colour(code), linewidth=1.3)
    ax.set(xlim=grid[[0, -1]], ylim=(0, None))


def _draw_means(ax: Axes, cells: list[Samples], place_names: list[str], pairs: list[Pair]) -> None:
    joined = {code for pair in pairs for code in pair[:2]}
    for place, samples in enumerate(cells):
        step = 0.84 / len(samples)
        centres = place + step * (np.arange(len(samples)) - (len(samples) - 1) / 2)
        for code, (x, own) in enumerate(zip(centres, samples, strict=True)):
            if not (values := own.to_numpy()).size:
                continue
            marker = _STYLES[code // len(COLOURS)][1]
            spread = x + (0 if code in joined else 0.6) * step * spread_out(values.size)
            ax.scatter(spread, values, 14, colour(code), marker=marker, alpha=0.7, linewidths=0)
            if code in joined:  # the mean steps aside, away from the lines
                x += 0.25 * step * (-1 if any(pair.a == code for pair in pairs) else 1)
            error = half_interval(values)
            ax.errorbar(
                x, values.mean(), error, marker=marker, c="black", mfc=colour(code), ms=5, lw=1
            )
        for pair in pairs:
            _join_points(ax, centres[[pair.a, pair.b]], pair.values(samples))
    name_places(ax, place_names, panel_width(ax) * (MEANS_SHARE if pairs else 1))
    ax.set_xlim(-0.5, len(cells) - 0.5)
