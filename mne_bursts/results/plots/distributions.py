"""Histograms of the bursts' properties."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._checks import check_option, listing
from ..._drawing.layout import add_legend, colour, finish, panels, plain
from ..._types import Array, AxesLike
from ...recording import Picks
from ...recording.channels import Channel
from ..columns import shown
from ..parts import Contents
from ..table import make_table
from .choose import choose_channels, choose_labels

_MAX_BINS = 40
_LONG_TAIL = 30.0  # the largest value over the median, beyond which the axis is logarithmic


def plot_distributions(
    contents: Contents,
    columns: str | Sequence[str],
    picks: Picks,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_distributions`` describes."""
    table, labels = make_table(contents), choose_labels(contents, band)
    columns = [columns] if isinstance(columns, str) else list(columns) or [""]
    for column in columns:
        check_option("columns", column, list(table.select_dtypes("float")))
    channels = _of_one_unit(contents, picks)
    table = table[table["ch_name"].isin([ch.name for ch in channels]) & table["band"].isin(labels)]
    figure, made = panels(axes, len(columns), (3.3, 2.3), n_columns=3)
    key: dict[str, Artist] = {}
    some = len(channels) < len(contents.channels)
    where = f" in {len(channels)} of {len(contents.channels)} channels" if some else ""
    for ax, column in zip(made, columns, strict=True):
        how = shown(column, channels[0])
        values = how.scale * table[column].to_numpy()
        step = how.scale / contents.timeline.sfreq if column == "duration" else 0.0
        edges = _bins(ax, values[np.isfinite(values)], step)
        for label in labels:
            own = (table["band"] == label).to_numpy()
            key[f"{label}, {own.sum():,} bursts{where}"] = ax.stairs(
                np.histogram(values[own & np.isfinite(values)], edges)[0],
                edges,
                fill=True,
                color=colour(contents.labels.index(label)),
                alpha=0.85 if len(labels) == 1 else 0.5,
            )
        ax.set(xlabel=plain(how.label), ylabel="Bursts (count)", ylim=(0, max(ax.get_ylim()[1], 1)))
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    add_legend(made, key, axes is None)
    return finish(figure, show)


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
