"""The spectra of a few intervals."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..._drawing.layout import add_legend, colour, finish
from ..._drawing.sensors import close_ups
from ..._drawing.units import signal_unit, squared_unit
from ..._types import AxesLike
from ...recording import Picks
from .. import IntervalSpectra


def plot_spectra(spectra: IntervalSpectra, picks: Picks, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``IntervalSpectra.plot`` describes."""
    figure, made = close_ups(spectra._channels, picks, axes)
    shades = ["black", *map(colour, range(len(spectra.intervals) - 1))]
    for index, ax in made.items():
        unit, scale = signal_unit(spectra._channels[index])
        for density, shade in zip(spectra.data[:, index], shades, strict=True):
            ax.plot(spectra.freqs, scale**2 * density, color=shade, linewidth=1.2)
        if not np.isnan(spectra.data[:, index]).all():
            ax.set_yscale("log")
        ax.set(xlabel="Frequency (Hz)", ylabel=f"Power ({squared_unit(unit)}/Hz)")
        ax.margins(x=0)
    key: dict[str, Artist] = {}
    for (label, (start, end)), shade in zip(spectra.intervals.items(), shades, strict=True):
        when = f"{start:g} to {end:g} s"
        key[label if label == when else f"{label} ({when})"] = Line2D([], [], color=shade)
    add_legend(list(made.values()), key, axes is None)
    return finish(figure, show)
