"""The spectrum that the calibrated detector measured, and its background."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..._drawing.layout import add_legend, colour, finish, panels
from ..._drawing.units import signal_unit, squared_unit
from ..._types import AxesLike
from ...recording import Picks
from ...results.contents import ChannelBand, Contents
from ...results.plots.choose import choose_series, title

_DEEPEST = 0.1  # of the fit's lowest value: a filter's stop band isn't worth the room
_LONGEST_TITLE = 36  # characters that fit over a panel
_FEW_DECADES = 100  # over a smaller range, the powers of ten alone are too few ticks


def plot_background(
    contents: Contents, picks: Picks, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Bursts.plot_background`` describes."""
    chosen = choose_series(contents, picks, band, axes, default=6)
    figure, made = panels(axes, len(chosen), (3.6 if len(chosen) > 1 else 5.5, 2.7), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (channel, series, _) in zip(made, chosen, strict=True):
        unit, scale = signal_unit(channel)
        size = "small" if len(title(series)) > _LONGEST_TITLE else "medium"
        ax.set_title(title(series), loc="left", size=size)
        ax.set(xlabel="Frequency (Hz)", ylabel=f"Power ({squared_unit(unit)}/Hz)")
        if series.learned.keys() & {"fitted", "peak_spectrum"}:
            key |= _draw(ax, series, scale**2)
        else:
            ax.set(xticks=[], yticks=[])
            why = "Each run has its own" if len(series.bounds) else "Not analysed"
            ax.text(0.5, 0.5, why, ha="center", transform=ax.transAxes)
    if key:
        add_legend(made, key, axes is None, "lower left")
    return finish(figure, show)


def _draw(ax: Axes, series: ChannelBand, scale: float) -> dict[str, Artist]:
    learned, band = series.learned, series.band
    if "fitted" in learned:
        freqs, fitted = learned["freqs"], learned["fitted"]
        # The fit says nothing about what lies far from the frequencies that it rests on.
        covered = np.r_[freqs[fitted], band]
        near = (freqs >= covered.min() / 1.5) & (freqs <= covered.max() * 1.25)
        freqs, fitted = freqs[near], fitted[near]
        measured, aperiodic, background = (
            scale * learned[name][near] for name in ("measured", "aperiodic", "background")
        )
    else:
        freqs, measured, aperiodic = learned["peak_spectrum"] * np.array([[1], [scale], [scale]])
    key: dict[str, Artist] = {
        "Measured": ax.loglog(freqs, measured, color="black", linewidth=0.8, zorder=3)[0],
        "Aperiodic fit": ax.plot(freqs, aperiodic, color=colour(1), linewidth=1.4)[0],
    }
    if "fitted" in learned:
        key["Used for the fit"] = ax.plot(
            freqs[fitted], measured[fitted], ".", color="black", markersize=3, zorder=3
        )[0]
        key["Rhythms as background"] = ax.fill_between(
            freqs, aperiodic, background, color=colour(1), alpha=0.3, linewidth=0
        )
    key["Band"] = ax.axvspan(*band, color=colour(0), alpha=0.15, linewidth=0)
    if np.isfinite(peak := learned.get("peak_frequency", np.nan)):
        key["Peak"] = ax.axvline(peak, color=colour(0), linewidth=1, linestyle="--")
    ax.set_xlim(freqs[0], freqs[-1])
    ax.set_ylim(bottom=max(ax.get_ylim()[0], _DEEPEST * aperiodic.min()))
    bottom, top = ax.get_ylim()
    subs = {ax.xaxis: (1, 2, 3, 5), ax.yaxis: (1, 2, 5) if top < _FEW_DECADES * bottom else (1,)}
    for axis, own in subs.items():
        axis.set_major_locator(LogLocator(subs=own))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    return key
