"""Histograms of the bursts' properties, and bars for their classes of duration."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._checks import check_option, check_type, listing
from ..._drawing.layout import COLOURS, add_legend, colour, finish, panels, plain, write_in_middle
from ..._types import Array, AxesLike
from ...dsp import intervals
from ...recording import Picks
from ...recording.channels import Channel
from ..columns import shown
from ..contents import Contents
from ..summary import CLASS_FEATURES, class_table, duration_classes, split_time
from ..table import make_table
from .choose import choose_channels, choose_series, conditions_shown, title

_MAX_BINS = 40
_LONG_TAIL = 30.0  # the largest value over the median, beyond which the axis is logarithmic
_MOST_TICKS = 5


def plot_distributions(
    contents: Contents,
    columns: str | Sequence[str],
    picks: Picks,
    by: str | None,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_distributions`` describes."""
    check_type("by", by, (str, type(None)), "the name of one column")
    table = make_table(contents)
    labels = contents.bands(band) if by in (None, "band") else [contents.one_band(band)]
    columns = [columns] if isinstance(columns, str) else list(columns) or [""]
    for column in columns:
        check_option("columns", column, list(table.select_dtypes("float")))
    channels = _of_one_unit(contents, picks)
    chosen = table["ch_name"].isin([ch.name for ch in channels]) & table["band"].isin(labels)
    groups = {label: (table["band"] == label).to_numpy() for label in labels}
    groups = groups if by in (None, "band") else _groups(contents, table, by, chosen.to_numpy())
    groups, table = {name: own[chosen] for name, own in groups.items()}, table[chosen]
    figure, made = panels(axes, len(columns), (3.3, 2.3), n_columns=3)
    key: dict[str, Artist] = {}
    some = len(channels) < len(contents.channels)
    where = f" in {len(channels)} of {len(contents.channels)} channels" if some else ""
    for ax, column in zip(made, columns, strict=True):
        how = shown(column, channels[0])
        values = how.scale * table[column].to_numpy()
        step = how.scale / contents.timeline.sfreq if column == "duration" else 0.0
        edges = _bins(ax, values[np.isfinite(values)], step)
        for index, (name, own) in enumerate(groups.items()):
            counts = np.histogram(values[own & np.isfinite(values)], edges)[0]
            if by is None:
                style: dict[str, Any] = {"fill": True, "alpha": 0.85 if len(labels) == 1 else 0.5}
                line = ax.stairs(counts, edges, color=colour(contents.labels.index(name)), **style)
            else:  # groups differ in size, and only their shapes can be compared
                shares = 100 * counts / max(counts.sum(), 1)
                line = ax.stairs(shares, edges, color=colour(index), linewidth=1.4)
            key[f"{name}, {own.sum():,} bursts{where}"] = line
        ylabel = "Bursts (count)" if by is None else "Share of the bursts (%)"
        ax.set(xlabel=plain(how.label), ylabel=ylabel, ylim=(0, max(ax.get_ylim()[1], 1)))
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    add_legend(made, key, axes is None)
    return finish(figure, show)


def _groups(contents: Contents, table: pd.DataFrame, by: str, chosen: Array) -> dict[str, Array]:
    """Mark the bursts of each value of a column, or of each part of the time, that has some."""
    if by in table:
        values, prefix = table[by], "" if by in ("ch_name", "condition") else f"{by} "
        groups = {
            f"{prefix}{v}": values.isin([v]).to_numpy() for v in values[chosen].dropna().unique()
        }
    else:
        split, peaks = (
            split_time(contents, [by], list(table.columns)),
            contents.rows["peak"].to_numpy(),
        )
        masks = np.zeros((len(split.labels), len(table)), bool)
        for series, rows in contents.each():
            for pieces, group in split.layers(series):
                inside = np.flatnonzero((piece := intervals.locate(pieces, peaks[rows])) >= 0)
                masks[group[piece[inside]], rows.start + inside] = True
        names = (v if by == "annotation" else f"{by} {v}" for v in split.labels[by])
        groups = {name: own for name, own in zip(names, masks, strict=True) if own[chosen].any()}
    _check_groups(by, len(groups))
    return dict(sorted(groups.items())) or {"All": chosen}


def _check_groups(by: str | None, count: int) -> None:
    if count > len(COLOURS):
        raise ValueError(
            f"by={by!r} gives {count} groups, but {len(COLOURS)} can be told apart. Select some of "
            "them first."
        )


def _of_one_unit(contents: Contents, picks: Picks) -> list[Channel]:
    channels = choose_channels(contents, picks)
    alike = [channel for channel in channels if channel.unit == channels[0].unit]
    if picks is not None and len(alike) < len(channels):
        types = sorted({channel.type for channel in channels})
        raise ValueError(f"picks={picks!r} mixes the units of {listing(types)}. Choose one type.")
    return alike


def _bins(ax: Axes, values: Array, step: float) -> Array:
    """Choose the edges. If values come in steps, each bin holds as many steps as the others."""
    if not values.size:
        return np.array([0.0, 1.0])
    n_bins = int(np.clip(np.sqrt(values.size), 5, _MAX_BINS))
    low, high = values.min(), values.max()
    if low > 0 and high > _LONG_TAIL * np.median(values):
        ax.set_xscale("log")
        return np.geomspace(0.999 * low, 1.001 * high, n_bins + 1)
    if step:
        width = step * np.ceil((high - low + step) / step / n_bins)
        return np.arange(low - step / 2, high + width, width)
    return np.histogram_bin_edges(values, n_bins)


def plot_classes(
    contents: Contents,
    picks: Picks,
    feature: str,
    edges: Any,
    by: str | None,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_duration_classes`` describes."""
    check_option("feature", feature, CLASS_FEATURES[1:])
    check_type("by", by, (str, type(None)), "the name of one column")
    if by == "auto":
        by = "condition" if conditions_shown(contents) else None
    chosen, low = choose_series(contents, picks, band, axes, 3), class_table(edges)["low"]
    table = duration_classes(contents.pick([channel.name for channel, _, _ in chosen]), edges, by)
    table["group"] = table.iloc[:, 2].map(str) if by else "All"
    groups = sorted(set(table["group"]))
    _check_groups(by, len(groups))
    figure, made = panels(axes, len(chosen), (3.75, 2.4), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (channel, series, _) in zip(made, chosen, strict=True):
        how, width = shown(feature, channel), 0.86 / len(groups)
        own = table[(table["ch_name"] == series.ch_name) & (table["band"] == series.label)]
        for index, name in enumerate(groups):
            rows = own[own["group"] == name]
            left = np.arange(len(low)) + 0.07 + index * width
            bars = ax.bar(left, how.scale * rows[feature], width, align="edge", color=colour(index))
            count = f" (n = {rows['n_bursts'].sum()})" if len(chosen) == 1 else ""
            key[name + count] = bars[0]
        if not own["n_bursts"].any():
            write_in_middle(ax, "No bursts" if len(series.bounds) else "Not analysed")
        name_classes(ax, low.to_numpy(), _MOST_TICKS)
        ax.set(ylabel=how.label, ylim=(0, None))
        ax.set_title(title(series), loc="left", size="medium")
    if by or len(chosen) == 1:
        add_legend(made, key, axes is None)
    return finish(figure, show)


def name_classes(ax: Axes, low: Array, most_ticks: int) -> None:
    """Label an axis on which class k lies between k and k + 1. The last class is open."""
    ticks = np.arange(len(low))[:: len(low) // -most_ticks][::-1]
    labels = [f"{1e3 * edge:g}" for edge in low[ticks]]
    ax.set_xticks(ticks, [*labels[:-1], f"{labels[-1]}+"])
    ax.set_xticks(range(len(low)), minor=True)
    ax.set(xlim=(0, len(low)), xlabel="Duration (ms)")
