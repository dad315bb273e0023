"""The signal with its bursts marked, and their mean waveform."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..._checks import check_number, listing
from ..._drawing.layout import (
    NOT_ANALYSED,
    add_legend,
    colour,
    draw_bars,
    draw_mean,
    finish,
    not_analysed_key,
    panels,
    write_in_middle,
)
from ..._drawing.units import signal_unit
from ..._types import Array, AxesLike
from ...dsp import intervals
from ...dsp.averages import half_interval
from ...dsp.band import Band
from ...dsp.envelope import Envelope
from ...dsp.stretches import Stretches
from ...recording import Instance, Picks, signal_of
from ...recording.channels import Channel
from ..contents import ChannelBand, Contents
from ..signals import reopen, searched_signal
from ..waveforms import to_epochs
from .below import draw_below, of_epoch, read_strips
from .choose import choose_series, conditions_shown, epoch_name, left_out, span_times, title

EnvelopeOf = Callable[[Stretches, Band], Envelope]

_DEFAULT_SECONDS = 10.0
_MAX_ZOOM_OUT = 8.0  # times the band's amplitude: slow waves may leave the panel, bursts not shrink
_SIGNAL: dict[str, Any] = {"color": "0.62", "linewidth": 0.6}
_BAND: dict[str, Any] = {"color": "black", "linewidth": 0.7}
_BURST: dict[str, Any] = {"facecolor": colour(0), "alpha": 0.25}
SIGNAL_KEY: dict[str, Artist] = {
    "Signal": Line2D([], [], **_SIGNAL),
    "Band": Line2D([], [], **_BAND),
    "Burst": Patch(**_BURST),
}


class SignalWindow(NamedTuple):
    """One channel and band of a result, with its signal and the ``window`` of samples to show."""

    contents: Contents
    channel: Channel
    series: ChannelBand
    signal: Stretches
    window: Array


class Panel(NamedTuple):
    """How to draw a window with its rows of the table, the legend, and the height in inches."""

    draw: Callable[[Axes, SignalWindow, slice], None]
    key: dict[str, Artist]
    height: float


def plot_traces(
    panel: Panel,
    contents: Contents,
    inst: Instance,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    epoch: int | None,
    band: str | None,
    below: Any,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot`` describes."""
    chosen, timeline = choose_series(contents, picks, band, axes, default=4), contents.timeline
    index = _epoch_index(contents, epoch, [rows for _, _, rows in chosen])
    window = _window(contents, tmin, tmax) + index * timeline.n_times
    recording = reopen(contents, inst, [channel.name for channel, _, _ in chosen])
    strips = of_epoch(read_strips(below, contents), index)
    figure, made = panels(axes, len(chosen), (9.0, panel.height), sharex=True)
    key = dict(panel.key)
    with recording.open() as read:
        for ax, (channel, series, rows) in zip(made, chosen, strict=True):
            signal = searched_signal(recording, series, read(series.ch_name))
            panel.draw(ax, SignalWindow(contents, channel, series, signal, window), rows)
            gaps = intervals.intersect(left_out(contents, series), window)
            key |= not_analysed_key() if len(gaps) else {}
            ax.set_title(
                title(series) + epoch_name(contents, window[0, 0]), loc="left", size="medium"
            )
            ax.set_xlim(*span_times(contents, window)[0])
            if axes is None:
                ax.label_outer()
    draw_below(made[-1:], strips, axes is None)
    if axes is None:
        figure.align_ylabels()
    add_legend(made, key, axes is None)
    return finish(figure, show)


def _epoch_index(contents: Contents, epoch: int | None, rows: list[slice]) -> int:
    if epoch is None:
        starts = np.concatenate([contents.spans[these, 0] for these in rows])
        return int(starts.min()) // contents.timeline.n_times if starts.size else 0
    numbers = contents.trials(f"epoch={epoch!r}").numbers.tolist()
    if epoch not in numbers:
        raise ValueError(
            f"epoch={epoch!r} is not in epochs.selection. Choose from {listing(numbers)}."
        )
    return numbers.index(epoch)


def _shade(ax: Axes, contents: Contents, spans: Array, **style: Any) -> None:
    tall = {"transform": ax.get_xaxis_transform(), "zorder": 0}
    draw_bars(ax, span_times(contents, spans), 0, 1, **style, **tall)


def _window(contents: Contents, tmin: float | None, tmax: float | None) -> Array:
    """Return the samples to show, counted within an epoch, as one interval."""
    timeline = contents.timeline
    begin, end = timeline.tmin, timeline.tmin + timeline.n_times / timeline.sfreq
    if tmin is None and tmax is None:
        tmin = contents.extent()[0]
    elif tmin is None:
        tmin = check_number("tmax", tmax, begin) - _DEFAULT_SECONDS
    tmin = check_number("tmin", tmin, high=end)
    tmax = tmin + _DEFAULT_SECONDS if tmax is None else check_number("tmax", tmax, tmin)
    window = np.rint((np.clip([[tmin, tmax]], begin, end) - begin) * timeline.sfreq).astype(int)
    if intervals.lengths(window)[0] < 2:
        raise ValueError(
            f"tmin={tmin:g} and tmax={tmax:g} hold no data. Choose from {begin:g} to {end:g} s."
        )
    return window


def _traces(signal: Stretches, band: Band, envelope: EnvelopeOf, samples: Array) -> Array:
    """Return the signal around its median, and its band; NaN where they have no value."""
    traces = np.full((2, samples.size), np.nan)
    values, usable = signal.data[samples], intervals.locate(signal.bounds, samples) >= 0
    finite = np.isfinite(values)
    if finite.any():
        traces[0, finite] = values[finite] - np.median(values[usable if usable.any() else finite])
    if usable.any():
        traces[1, usable] = envelope(signal, band).analytic_at(samples[usable]).real
    return traces


def _draw_signal(envelope: EnvelopeOf, ax: Axes, part: SignalWindow, rows: slice) -> None:
    contents, channel, series, stretches, window = part
    (unit, scale), samples = signal_unit(channel), np.arange(*window[0])
    times = contents.timeline.times(samples)
    signal, band = scale * _traces(stretches, series.band, envelope, samples)
    ax.plot(times, signal, **_SIGNAL)
    ax.plot(times, band, **_BAND)
    usable = np.isfinite(band)
    if usable.any():
        height = np.abs(band[usable]).max()
        limit = 1.05 * np.clip(np.abs(signal[usable]).max(), height, _MAX_ZOOM_OUT * height)
        ax.set_ylim(-limit, limit)
    gaps = intervals.intersect(left_out(contents, series), window)
    _shade(ax, contents, gaps, color=NOT_ANALYSED)
    _shade(ax, contents, intervals.intersect(contents.spans[rows], window), **_BURST)
    ax.set(ylabel=f"Amplitude ({unit})", xlabel="Time (s)")


def signal_panel(envelope: EnvelopeOf) -> Panel:
    """Return the panel that draws the signal, and its band as this function filters it."""
    return Panel(partial(_draw_signal, envelope), SIGNAL_KEY, 1.7)


def plot_waveform(
    contents: Contents,
    inst: Instance,
    picks: Picks,
    tmin: float,
    tmax: float,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_waveform`` describes."""
    chosen, inst = choose_series(contents, picks, band, axes, 3), signal_of("inst", inst)
    cut = [
        to_epochs(contents.pick([series.ch_name], [series.label]), inst, tmin, tmax, None)
        for _, series, _ in chosen
    ]
    conditions = conditions_shown(contents)
    figure, made = panels(axes, len(chosen), (3.75, 2.4), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (channel, series, _), epochs in zip(made, chosen, cut, strict=True):
        unit, scale = signal_unit(channel)
        for index, name in enumerate(conditions or ["All"] if len(epochs) else []):
            own = (epochs.metadata["condition"] == name).to_numpy() if conditions else slice(None)
            waves = scale * epochs.get_data(copy=False)[own, 0]
            if not (n := len(waves)):
                continue
            waves -= waves.mean(axis=1, keepdims=True)
            mean = waves.mean(axis=0)
            half = half_interval(waves)
            line = draw_mean(ax, 1e3 * epochs.times, mean, mean - half, mean + half, colour(index))
            key[f"{name} (n = {n})" if len(chosen) == 1 else name] = line
        if not len(epochs):
            write_in_middle(ax, "No whole waveform" if len(series.bounds) else "Not analysed")
        ax.set(xlabel="Time from the trough (ms)", ylabel=f"Amplitude ({unit})")
        ax.set_xlim(
            1e3 * epochs.times[0], 1e3 * epochs.times[0] + max(1e3 * np.ptp(epochs.times), 1)
        )
        ax.set_title(title(series), loc="left", size="medium")
    if key:
        add_legend(made, key, axes is None)
    return finish(figure, show)
