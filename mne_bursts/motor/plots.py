"""The figures of cued movements: ERD/S maps, slow potentials and spectra."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._checks import check_interval, listing
from .._drawing.head import MIN_PLACES, by_place, draw_head, scalp_channels
from .._drawing.layout import NOT_ANALYSED, add_legend, colour, finish, panels
from .._drawing.sensors import channel_indices, close_ups, on_the_head
from .._drawing.units import signal_unit, squared_unit
from .._types import AxesLike
from ..recording import Picks
from ..recording.bands import fixed_band
from . import MRCP, ERDSMap, IntervalSpectra
from .trials import times_within

_COLOURS = "RdBu"  # ERD is red
_LIMITS = (-100, 150)
_LABEL = "ERD/S (%)"
_AXIS_LABELS = {"xlabel": "Time (s)", "ylabel": "Frequency (Hz)"}


def plot_maps(erds: ERDSMap, picks: Picks, mask: bool, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``ERDSMap.plot`` describes."""
    figure, made = close_ups(erds._channels, picks, axes)
    for index, ax in made.items():
        _draw_map(ax, erds, index, mask)
        ax.set(**_AXIS_LABELS)
        if mask and np.isnan(erds.p_values[index]).all():
            ax.set_title("not tested", loc="right", size="small")
        elif mask and (erds.p_values[index] > erds.params["alpha"]).all():
            ax.set_title("nothing significant", loc="right", size="small")
    last = list(made.values())[-1]
    last.figure.colorbar(_colour_scale(), ax=list(made.values()), label=_LABEL, extend="max")
    return finish(figure, show)


def plot_map_layout(erds: ERDSMap, picks: Picks, mask: bool, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``ERDSMap.plot_layout`` describes."""
    indices = channel_indices(erds._channels, picks)
    figure, area, made, key = on_the_head(erds._channels, indices, axes)
    for index, ax in made.items():
        _draw_map(ax, erds, index, mask)
        if mask and (erds.p_values[index] > erds.params["alpha"]).all():
            ax.text(
                0.95, 0.1, "n.s.", ha="right", color="0.4", size="small", transform=ax.transAxes
            )
    _frame_map(key, erds)
    key.text(
        0.98,
        0.5,
        "Axes of\neach map",
        ha="right",
        va="center",
        size="small",
        transform=key.transAxes,
    )
    key.set(**_AXIS_LABELS)
    untested = mask and np.isnan(erds.p_values).all()
    bar = area.inset_axes((0.7, -0.12, 0.27, 0.02), transform=area.transData)
    label = f"{_LABEL}, not tested" if untested else _LABEL
    area.figure.colorbar(_colour_scale(), bar, orientation="horizontal", label=label, extend="max")
    return finish(figure, show)


def plot_heads(
    erds: ERDSMap, band: Any, interval: Any, ch_type: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``ERDSMap.plot_topomap`` describes."""
    channels, edges = scalp_channels(erds._channels, ch_type), fixed_band(band)
    course = erds.time_course(band)[[channel.name for channel in channels]]
    intervals = list(interval) if np.ndim(interval) == 2 else [interval]
    heads = [
        by_place(channels, course[times_within("interval", each, erds.times)].mean().to_numpy())
        for each in intervals
    ]
    if len(heads[0][1]) < MIN_PLACES:
        raise ValueError(f"A topography needs {MIN_PLACES} channels with values. Use plot().")
    figure, made = panels(axes, len(heads), (2.75 if len(heads) > 1 else 4.0, 2.25), n_columns=5)
    limit = max(np.abs(values).max() for _, values in heads)
    for ax, (info, values), each in zip(made, heads, intervals, strict=True):
        image = draw_head(ax, info, values, _COLOURS, (-limit, limit))
        start, end = check_interval("interval", each, erds.times[0], erds.times[-1])
        heading = f"{edges.low:g}\N{EN DASH}{edges.high:g} Hz, {start:.3g} to {end:.3g} s"
        ax.set_title(heading, size="medium")
    made[0].figure.colorbar(image, ax=made, label=_LABEL, shrink=0.8)
    return finish(figure, show)


def _colour_scale() -> ScalarMappable:
    return ScalarMappable(TwoSlopeNorm(0, *_LIMITS), _COLOURS)


def _draw_map(ax: Axes, erds: ERDSMap, index: int, mask: bool) -> None:
    values = erds.data[index]
    if np.isnan(values).all():
        ax.set_facecolor(NOT_ANALYSED)
    blank = mask & (erds.p_values[index] > erds.params["alpha"])
    shown, norm = np.where(blank, np.nan, values), TwoSlopeNorm(0, *_LIMITS)
    ax.pcolormesh(*_edges(erds), shown, norm=norm, cmap=_COLOURS, rasterized=True)
    _frame_map(ax, erds)


def _edges(erds: ERDSMap) -> list[Any]:
    """Return the edges of the pixels, in time and in frequency."""
    edges = []
    for axis in (erds.times, erds.freqs):
        step = np.diff(axis).mean() if len(axis) > 1 else erds.params["bandwidth"]
        edges.append(np.r_[axis, axis[-1] + step] - step / 2)
    return edges


def _frame_map(ax: Axes, erds: ERDSMap) -> None:
    """Dash the reference interval, and mark the cue."""
    for time in erds.params["baseline"]:
        ax.axvline(time, color="black", linestyle="--", linewidth=0.7)
    ax.axvline(0, color="black", linewidth=0.9)
    times, freqs = _edges(erds)
    ax.set(xlim=times[[0, -1]], ylim=freqs[[0, -1]])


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
        _frame_potentials(ax, mrcp, [i for i in made if channels[i].unit == channels[index].unit])
    for index, ax in labelled.items():
        ax.set(xlabel="Time (s)", ylabel=f"Amplitude ({signal_unit(channels[index])[0]})")
    entries: dict[str, Artist] = {
        f"{name} (mean ± SE of {n.max()} {mrcp.params['over']})": Line2D([], [], color=colour(code))
        for code, (name, n) in enumerate(zip(mrcp.conditions, mrcp.nave, strict=True))
    }
    add_legend(holder, entries, axes is None)
    return finish(figure, show)


def _frame_potentials(ax: Axes, mrcp: MRCP, alike: list[int]) -> None:
    """Give channels of one unit the same scale, and mark zero and the event."""
    reach = np.abs(mrcp.mean[:, alike]) + np.nan_to_num(mrcp.sem[:, alike])
    limit = 1.05 * signal_unit(mrcp._channels[alike[0]])[1] * np.nanmax(reach, initial=0) or 1.0
    ax.axhline(0, color="0.6", linewidth=0.5, zorder=0)
    ax.axvline(0, color="black", linewidth=0.7, zorder=0)
    ax.set(xlim=mrcp.times[[0, -1]], ylim=(-limit, limit))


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
