"""Each component's motifs, beside their rates over time."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._drawing.layout import add_legend, draw_mean, finish, panels
from .._drawing.units import signal_unit
from .._types import AxesLike
from ._motif_rates import QUARTILES
from ._motifs import Motifs

# From blue to orange, so that the order shows, also to the colour-blind.
_SHADES = ("#0072B2", "#56B4E9", "#E69F00", "#D55E00")
_LABELS = ("Lowest quartile", "Second", "Third", "Highest quartile")


def plot_motifs(
    motifs: Motifs, names: list[str], rates: pd.DataFrame | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Motifs.plot`` describes."""
    each = 1 if rates is None else 2
    figure, made = panels(axes, each * len(names), (4.5, 2.0), n_columns=2)
    unit, scale = signal_unit(motifs._kind.channel)
    key: dict[str, Artist] = {}
    for ax, name in zip(made[::each], names, strict=True):
        index, times = motifs._names.index(name), 1e3 * motifs.times_
        for label, shade, motif in zip(_LABELS, _SHADES, motifs.motifs_[index], strict=True):
            key[label] = ax.plot(times, scale * motif, color=shade, linewidth=1.3)[0]
        ax.set(xlim=times[[0, -1]], xlabel="Time from the central extremum (ms)")
        ax.set_ylabel(f"Amplitude ({unit})")
        share = 100 * motifs.explained_variance_ratio_[index]
        ax.set_title(f"{name.upper()}, {share:.1f} % of the variance", loc="left", size="medium")
    if rates is not None:
        top = np.nan_to_num(np.where(rates["n"] > 2, rates["high"], rates["rate"])).max()
        for ax, name in zip(made[1::2], names, strict=True):
            _draw_rates(ax, rates[rates["component"] == name])
            ax.set(ylim=(0, 1.05 * top or 1), xlabel="Time (s)", ylabel="\nBurst rate (1/s)")
            ax.set_title(f"{name.upper()}, rate of each motif", loc="left", size="medium")
        key["95 % interval (outer quartiles)"] = Patch(color="0.5", alpha=0.25, linewidth=0)
    add_legend(made, key, axes is None)
    return finish(figure, show)


def _draw_rates(ax: Axes, rates: pd.DataFrame) -> None:
    for quartile, shade in zip(QUARTILES, _SHADES, strict=True):
        own = rates.loc[rates["quartile"] == quartile, ["time", "rate", "low", "high"]]
        times, rate, low, high = own.to_numpy().T
        if quartile in (QUARTILES[0], QUARTILES[-1]):  # four intervals would hide each other
            draw_mean(ax, times, rate, low, high, shade)
        else:
            ax.plot(times, rate, color=shade, linewidth=0.9)
    if times[0] < 0 < times[-1]:
        ax.axvline(0, color="0.4", linewidth=0.6, linestyle=":")
    ax.margins(x=0)
