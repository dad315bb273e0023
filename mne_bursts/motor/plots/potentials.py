"""The figures of slow potentials."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..._checks import listing
from ..._drawing.layout import add_legend, colour, finish
from ..._drawing.sensors import channel_indices, close_ups, on_the_head
from ..._drawing.units import signal_unit
from ..._types import AxesLike
from ...recording import Picks
from .. import MRCP


def plot_potentials(mrcp: MRCP, picks: Picks, layout: bool, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``MRCP.plot`` and ``MRCP.plot_layout`` describe."""
    channels = mrcp._channels
    if layout:
        indices = channel_indices(channels, picks)
        if len({channels[index].unit for index in indices}) > 1:
            types = sorted({channels[index].type for index in indices})
            raise ValueError(f"picks={picks!r} mixes the units of {listing(types)}. Choose one.")
        figure, area, made, key = on_the_head(channels, indices, axes)
        labelled, holder = {indices[0]: key}, [area]
    else:
        figure, made = close_ups(channels, picks, axes)
        labelled, holder = made, list(made.values())
    for index, ax in made.items():
        scale = signal_unit(channels[index])[1]
        pairs = zip(scale * mrcp.mean[:, index], scale * mrcp.sem[:, index], strict=True)
        for code, (mean, sem) in enumerate(pairs):
            shade = colour(code)
            ax.plot(mrcp.times, mean, color=shade, linewidth=0.9 if layout else 1.4)
            ax.fill_between(mrcp.times, mean - sem, mean + sem, color=shade, alpha=0.25, lw=0)
    for index, ax in [*made.items(), *(labelled.items() if layout else [])]:
        _frame(ax, mrcp, [i for i in made if channels[i].unit == channels[index].unit])
    for index, ax in labelled.items():
        ax.set(xlabel="Time (s)", ylabel=f"Amplitude ({signal_unit(channels[index])[0]})")
    entries: dict[str, Artist] = {
        f"{name} (mean ± SE of {n.max()} {mrcp.params['over']})": Line2D([], [], color=colour(code))
        for code, (name, n) in enumerate(zip(mrcp.conditions, mrcp.nave, strict=True))
    }
    add_legend(holder, entries, axes is None)
    return finish(figure, show)


def _frame(ax: Axes, mrcp: MRCP, alike: list[int]) -> None:
    """Give channels of one unit the same scale, and mark zero and the event."""
    reach = np.abs(mrcp.mean[:, alike]) + np.nan_to_num(mrcp.sem[:, alike])
    limit = 1.05 * signal_unit(mrcp._channels[alike[0]])[1] * np.nanmax(reach, initial=0) or 1.0
    ax.axhline(0, color="0.6", linewidth=0.5, zorder=0)
    ax.axvline(0, color="black", linewidth=0.7, zorder=0)
    ax.set(xlim=mrcp.times[[0, -1]], ylim=(-limit, limit))
