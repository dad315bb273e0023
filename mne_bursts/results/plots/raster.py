"""Bursts as bars over time: in a raster, or behind the traces in MNE's browser."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..._drawing.layout import (
    NOT_ANALYSED,
    add_legend,
    bar_corners,
    colour,
    draw_bars,
    finish,
    not_analysed_key,
    panels,
    plain,
)
from ..._types import Array, AxesLike
from ...recording import Marks, Picks, Trials, copy_to_read_in_pieces
from ..annotations import PREFIX, marks_on
from ..contents import Contents
from .below import draw_below, of_conditions, read_strips
from .choose import choose_channels, choose_series, conditions_shown, left_out, span_times, title

_MAX_ROW_LABELS = 70
_INCHES_PER_ROW = 0.15
_HEIGHT = 0.9  # of the distance between two of the browser's traces


def plot_raster(
    contents: Contents, picks: Picks, band: str | None, below: Any, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Bursts.plot_raster`` describes."""
    trials, strips = contents.timeline.trials, read_strips(below, contents)
    if trials is None:
        figure, made = _by_channel(contents, picks, band, axes)
    else:
        figure, made = _by_epoch(contents, trials, picks, band, axes)
    conditions = [of_conditions(strips, [name]) for name in conditions_shown(contents)]
    draw_below(made[-1:] if trials is None else made, strips, axes is None, conditions)
    return finish(figure, show)


def _by_channel(
    contents: Contents, picks: Picks, band: str | None, axes: AxesLike
) -> tuple[Figure, list[Axes]]:
    labels = contents.bands(band)
    row_of = {channel.name: row for row, channel in enumerate(choose_channels(contents, picks))}
    height = 0.9 + _INCHES_PER_ROW * min(len(row_of), _MAX_ROW_LABELS)
    figure, made = panels(axes, len(labels), (9.0, height), sharex=True)
    spans, has_gaps = contents.spans, False
    for ax, label in zip(made, labels, strict=True):
        own = [(s, rows) for s, rows in contents.each(label) if s.ch_name in row_of]
        rows = [row_of[series.ch_name] for series, _ in own]
        gaps = _in_rows([left_out(contents, series) for series, _ in own], rows)
        bursts = _in_rows([spans[these] for _, these in own], rows)
        _draw_rows(ax, contents, gaps, bursts, colour(contents.labels.index(label)))
        has_gaps |= _in_view(contents, gaps[0])
        step = -(-len(row_of) // _MAX_ROW_LABELS)
        names = [plain(name) for name in row_of]
        ax.set_yticks(range(0, len(names), step), names[::step], size="small")
        _frame(ax, contents, len(row_of), "Channel", plain(f"Bursts, {label}"))
    if has_gaps:
        add_legend(made, not_analysed_key(), axes is None)
    return figure, made


def _in_rows(spans: list[Array], rows: list[int]) -> tuple[Array, Array]:
    """Join the spans of several rows, and give each span its row."""
    return np.concatenate(spans), np.repeat(rows, list(map(len, spans)))


def _by_epoch(
    contents: Contents, trials: Trials, picks: Picks, band: str | None, axes: AxesLike
) -> tuple[Figure, list[Axes]]:
    chosen, n_times = choose_series(contents, picks, band, axes, 4), contents.timeline.n_times
    figure, made = panels(axes, len(chosen), (5.0, 3.2), n_columns=2)
    names, condition = np.unique(trials.conditions, return_inverse=True)
    grouped = bool(conditions_shown(contents))
    order = np.argsort(condition, kind="stable") if grouped else np.arange(len(condition))
    row_of = np.argsort(order)
    shades = np.array([colour(code if grouped else 0) for code in condition])
    key: dict[str, Artist] = {}
    if grouped:
        key = {str(name): Patch(color=colour(code)) for code, name in enumerate(names)}
    for ax, (_, series, rows) in zip(made, chosen, strict=True):
        gaps, bursts = left_out(contents, series), contents.spans[rows]
        epoch = bursts[:, 0] // n_times
        placed = (gaps, row_of[gaps[:, 0] // n_times]), (bursts, row_of[epoch])
        _draw_rows(ax, contents, *placed, shades[epoch].tolist())
        steps = MaxNLocator(6, integer=True, min_n_ticks=1).tick_values(0, len(order) - 1)
        ticks = np.unique([int(tick) for tick in steps if 0 <= tick < len(order)] or [0])
        if grouped:
            ax.set_yticks(ticks)
        else:
            ax.set_yticks(ticks, trials.numbers[ticks])
        ylabel = "Epochs, by condition" if grouped else "Epoch"
        _frame(ax, contents, len(order), ylabel, title(series))
        key |= not_analysed_key() if _in_view(contents, gaps) else {}
    if key:
        add_legend(made, key, axes is None)
    return figure, made


def _draw_rows(
    ax: Axes,
    contents: Contents,
    gaps: tuple[Array, Array],
    bursts: tuple[Array, Array],
    shade: str | list[str],
) -> None:
    """Draw the gaps and the bursts, each given as spans and the row of each."""
    draw_bars(ax, span_times(contents, gaps[0]), gaps[1] - 0.5, 1, color=NOT_ANALYSED)
    draw_bars(ax, span_times(contents, bursts[0]), bursts[1] - 0.4, 0.8, facecolor=shade)


def _in_view(contents: Contents, spans: Array) -> bool:
    (start, end), times = contents.extent(), span_times(contents, spans)
    slack = 0.5 / contents.timeline.sfreq
    return bool(np.any((times[:, 1] > start + slack) & (times[:, 0] < end - slack)))


def _frame(ax: Axes, contents: Contents, n_rows: int, ylabel: str, heading: str) -> None:
    ax.set_xlim(*contents.extent())
    ax.set(ylim=(n_rows - 0.5, -0.5), xlabel="Time (s)", ylabel=ylabel)
    ax.set_title(heading, loc="left", size="medium")


class _Shading(PolyCollection):
    """The bursts of one band that are in view. ``state`` is the browser's own ``figure.mne``.

    As annotations, bursts would each fill the browser's whole height. So they are drawn by this
    artist, which asks the browser at each redraw which channels it shows, and where.
    """

    def __init__(
        self, state: Any, marks: Marks, bottom: float, height: float, **style: Any
    ) -> None:
        # Over the recording's own annotations, and under all traces.
        super().__init__([], zorder=state.zorder["bads"] - 0.5, snap=False, **style)
        row_of = {name: row for row, name in enumerate(state.ch_names)}
        self._state, self._bottom, self._height = state, bottom, height
        self._times = np.column_stack([marks.onset, marks.onset + marks.duration])
        self._rows = np.array([row_of.get(name, -1) for (name,) in marks.ch_names], int)

    def draw(self, renderer: RendererBase) -> None:
        state = self._state
        offsets = np.full(len(state.ch_names) + 1, np.nan)
        if not state.butterfly:  # there, all traces of a type lie on each other
            offsets[state.picks] = state.trace_offsets[: len(state.picks)]
        (start, end), y = state.ax_main.get_xlim(), offsets[self._rows] + self._bottom
        shown = ~np.isnan(y) & (self._times[:, 1] > start) & (self._times[:, 0] < end)
        self.set_verts(list(bar_corners(self._times[shown], y[shown], self._height)))
        super().draw(renderer)


def browse(contents: Contents, raw: mne.io.BaseRaw, show: bool, options: dict[str, Any]) -> Figure:
    """Open what ``Bursts.browse`` describes."""
    marks, block = marks_on(contents, raw), options.pop("block", False)
    with mne.viz.use_browser_backend("matplotlib"):
        # Clicks in the browser change the bad channels of the Raw that it shows.
        figure = copy_to_read_in_pieces(raw).plot(show=False, **options)
    # The browser counts from the Raw's first sample, unless it was asked to show_first_samp.
    marks = replace(marks, onset=marks.onset - raw.first_time + figure.mne.first_time)
    height, key = _HEIGHT / len(contents.labels), {}
    for index, label in enumerate(contents.labels):
        pale = 1 - (1 - np.array(to_rgb(colour(index)))) / 2
        style = {"facecolor": pale, "edgecolor": colour(index), "linewidth": 0.6}
        own, bottom = marks.named(PREFIX + label), index * height - _HEIGHT / 2
        shading = _Shading(figure.mne, own, bottom, height, **style)
        figure.mne.ax_main.add_collection(shading, autolim=False)
        key[plain(f"Burst, {label}")] = Patch(**style)
    place = {"loc": "upper right", "ncols": len(key), "borderaxespad": 0}
    figure.legend(key.values(), key, frameon=False, **place)
    mne.viz.utils.plt_show(show, block=block)
    return figure
