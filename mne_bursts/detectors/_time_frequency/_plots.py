"""Events on the spectrogram in which they were found."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..._checks import check_number, check_type
from ..._drawing.layout import NOT_ANALYSED, colour, finish, panels
from ..._types import AxesLike
from ...dsp import intervals
from ...recording import Instance
from ...results.columns import Shown, shown
from ...results.plots.choose import epoch_name, span_times, title
from ...results.plots.traces import Panel, SignalWindow
from ...results.signals import remaining, reopen, searched_signal
from ...results.table import make_table
from ._detector import SpectrogramViews

_MAX_COLUMNS = 2000
_CONTEXT = 100.0  # periods of the band's lower edge, more than any wavelet reaches
_MARGIN = 1.5  # the frequencies shown beyond the band, as a ratio
_EDGE = [patheffects.withStroke(linewidth=2, foreground="black")]
_RECTANGLE: dict[str, Any] = {"fill": False, "color": "white", "lw": 0.9, "path_effects": _EDGE}


class _Image:
    """The spectrogram of one series within a window of samples, in the units shown."""

    def __init__(self, detector: Any, part: SignalWindow) -> None:
        contents, channel, series, signal, window = part
        self._result = contents
        self.how = shown("power", channel)
        if contents.timeline.of_tfr:
            self.how = Shown("Power", "as in the TFR", 1.0)
        self._series, self._window = series, window
        first, stop = window[0].tolist()
        self.samples = np.arange(first, stop, -((first - stop) // _MAX_COLUMNS))
        reach = round(_CONTEXT * signal.sfreq / series.band.low)
        if signal.epoch_ranks is None:  # epochs are detrended as wholes
            near = intervals.intersect(signal.bounds, window + np.array([-reach, reach]))
            signal = replace(signal, bounds=near) if len(near) else signal
        self.spectrogram = detector.spectrogram(signal, series.band)
        self.freqs = self.spectrogram.freqs
        usable = intervals.locate(signal.bounds, self.samples) >= 0
        self.power = np.full((len(self.freqs), len(self.samples)), np.nan)
        if usable.any():
            self.power[:, usable] = self.how.scale * self.spectrogram.at(self.samples[usable])

    def draw(self, ax: Axes, rows: slice, top: float | None = None) -> QuadMesh:
        """Draw the power, and the rectangles of these rows of the table."""
        contents, band = self._result, self._series.band
        if top is None:
            in_band = self.power[(self.freqs >= band.low) & (self.freqs <= band.high)]
            top = float(np.nanmax(in_band, initial=0)) or 1.0
        ax.set_facecolor(NOT_ANALYSED)
        mesh = ax.pcolormesh(
            contents.timeline.times(self.samples),
            self.freqs,
            self.power,
            norm=PowerNorm(0.5, 0, top),
            cmap="magma",
            rasterized=True,
        )
        spans = contents.spans[rows]
        seen = (spans[:, 1] > self._window[0, 0]) & (spans[:, 0] < self._window[0, 1])
        events = contents.rows[rows][seen]
        # A sample stands for the time on both sides of it.
        times = span_times(contents, spans[seen]) - 0.5 / contents.timeline.sfreq
        extents = events[["low_frequency", "bandwidth"]].to_numpy()
        for (start, stop), (low, width) in zip(times, extents, strict=True):
            ax.add_artist(Rectangle((start, low), stop - start, width, **_RECTANGLE))
        peaks = contents.timeline.times(events["peak"].to_numpy())
        ax.plot(peaks, events["frequency"], "+", color="white", markersize=4, path_effects=_EDGE)
        lowest = min(band.low / _MARGIN, extents[:, 0].min(initial=np.inf) - 0.5)
        highest = max(band.high * _MARGIN, extents.sum(axis=1).max(initial=0) + 0.5)
        ax.set_ylim(max(lowest, self.freqs[0]), min(highest, self.freqs[-1]))
        ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
        return mesh


def spectrogram_panel(detector: Any) -> Panel:
    """Return the panel of ``Bursts.plot`` that shows the detector's spectrogram."""

    def draw(ax: Axes, part: SignalWindow, rows: slice) -> None:
        image = _Image(detector, part)
        ax.figure.colorbar(image.draw(ax, rows), ax=ax, label=image.how.label, pad=0.01)

    peak = Line2D([], [], color="black", marker="+", linestyle="")
    widths = Patch(fill=False, edgecolor="black")
    return Panel(draw, {"Peak": peak, "Widths at half its height": widths}, 2.2)


def plot_event(
    views: SpectrogramViews, inst: Instance, index: int | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Bursts.plot_event`` describes."""
    detector, contents = views.detector(), views.contents
    check_type("index", index, (Integral, type(None)), "the number of a row of to_data_frame()")
    if index is not None and len(contents.rows):
        check_number("index", index, 0, len(contents.rows) - 1)
        contents = replace(contents, rows=contents.rows.iloc[[index]])
    if not len((contents := remaining(contents, inst)).rows):
        raise ValueError("There is no burst to draw in the epochs or times of inst.")
    row = int(contents.rows["amplitude"].argmax())
    event, timeline = make_table(contents).iloc[row], contents.timeline
    series, (start, stop) = contents.series[contents.rows["series"].iloc[row]], contents.spans[row]
    channel = next(each for each in contents.channels if each.name == series.ch_name)
    around = np.array([[start, stop]]) + 2 * (stop - start + 1) * np.array([-1, 1])
    window = intervals.intersect(around, timeline.epoch_bounds[[start // timeline.n_times]])
    recording = reopen(contents, inst, [series.ch_name])
    with recording.open() as read:
        signal = searched_signal(recording, series, read(series.ch_name))
        image = _Image(detector, SignalWindow(contents, channel, series, signal, window))

    figure, (main, over_time, over_freq) = panels(axes, 3, (3.5, 2.5), n_columns=3)
    top, peak = image.how.scale * event.power, contents.rows["peak"].to_numpy()[[row]]
    main.figure.colorbar(image.draw(main, slice(row, row + 1), top), ax=main, label=image.how.label)
    main.set_xlim(*span_times(contents, window)[0])
    main.set_title(title(series) + epoch_name(contents, start), loc="left", size="medium")
    at_frequency = image.power[np.abs(image.freqs - event.frequency).argmin()]
    over_time.plot(timeline.times(image.samples), at_frequency, color="black")
    over_freq.plot(image.freqs, image.how.scale * image.spectrogram.at(peak), color="black")
    over_time.set(xlabel="Time (s)", xlim=main.get_xlim())
    over_freq.set(xlabel="Frequency (Hz)", xlim=main.get_ylim())
    lasts = f"At {event.frequency:g} Hz: {1e3 * event.duration:.0f} ms, {event.n_cycles:.1f} cycles"
    wide = f"At {event.peak_time:.2f} s: {event.bandwidth:.1f} Hz wide"
    for ax, low, width, heading in (
        (over_time, event.onset - 0.5 / timeline.sfreq, event.duration, lasts),
        (over_freq, event.low_frequency, event.bandwidth, wide),
    ):
        ax.plot([low, low + width], [top / 2] * 2, "|-", color=colour(0))
        ax.set(ylabel=image.how.label, ylim=(0, 1.3 * top))
        ax.set_title(heading, loc="left", size="medium")
    return finish(figure, show)
