"""The figures of a whole night, and the evidence for its alignment by the heartbeat."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..._checks import check_type
from ..._drawing.layout import add_legend, colour, draw_bars, finish, panels, plain
from ..._drawing.units import signal_unit
from ..._types import Array, AxesLike
from ...io import STAGES
from ...recording import Picks, Recording, pick_channels
from ...recording.channels import Channel
from ...results import Bursts, contents_of
from ...results.columns import shown
from ...results.plots.choose import title
from .._heartbeat_match import Match
from ..power import muscle_power
from ..segments import event_times, stage_runs, stage_segments
from ..summary import band_powers

_HOUR = 3600.0
_LEVELS = ["N3", "N2", "N1", "REM", "W"]
_COLUMNS = 1500
STAGE_COLOURS = dict(zip(("REM", "N3", "N2", "N1", "W"), map(colour, range(5)), strict=True))


def plot_hypnogram(
    stages: mne.Annotations | mne.io.BaseRaw, *, axes: Axes | None = None, show: bool = True
) -> Figure:
    """Draw the sleep stages over the night.

    Parameters
    ----------
    stages : Annotations | Raw
        The stages, or a recording that has them.
    axes : Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    check_type("stages", stages, (mne.Annotations, mne.io.BaseRaw), "Annotations or a Raw")
    runs = stage_runs(getattr(stages, "annotations", stages), getattr(stages, "first_time", 0.0))
    figure, (ax,) = panels(axes, 1, (9.0, 1.7))
    level = np.array([_LEVELS.index(s) if s in _LEVELS else np.nan for s in runs["stage"]], float)
    hours = runs[["onset", "end"]].to_numpy() / _HOUR
    breaks = 2 * np.flatnonzero(hours[1:, 0] - hours[:-1, 1] > 1 / _HOUR) + 2
    line = (np.insert(each, breaks, np.nan) for each in (hours.ravel(), level.repeat(2)))
    ax.plot(*line, color="black", linewidth=1)
    rem = (runs["stage"] == "REM").to_numpy()
    draw_bars(ax, hours[rem], _LEVELS.index("REM") - 0.2, 0.4, color=STAGE_COLOURS["REM"], zorder=3)
    ax.set_yticks(range(len(_LEVELS)), _LEVELS)
    ax.set(xlim=(hours.min(), hours.max()), ylim=(-0.5, 4.5), xlabel="Time (h)", ylabel="Stage")
    return finish(figure, show)


def plot_night(
    raw: mne.io.BaseRaw,
    bursts: Bursts,
    events: Any,
    emg: Picks = None,
    *,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the stages, each band's power with its bursts, and the EMG with the motor events.

    Parameters
    ----------
    raw, bursts, events
        As in :func:`mne_bursts.sleep.stage_summary`.
    emg : str | list | None
        The EMG channels; by default those of that type, if there are any.
    axes : list of Axes | None
        One for the stages, one per channel and band of ``bursts``, and one for each of ``emg``.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    contents, times = contents_of(bursts), event_times("events", events, raw)
    none = emg is None and "emg" not in raw.get_channel_types()
    names = [] if none else pick_channels(raw.info, "emg" if emg is None else emg)
    powers, length = list(band_powers(contents, raw)), raw.times[-1]
    figure, made = panels(axes, 1 + len(powers) + len(names), (10.0, 1.05), sharex=True)
    plot_hypnogram(raw, axes=made[0], show=False)
    _ticks(made[0], times, colour(1))
    for ax, (series, moments, power), (_, rows) in zip(
        made[1:], powers, contents.each(), strict=False
    ):
        how = shown("power", Channel.of(raw.info, series.ch_name))
        _draw_level(ax, moments, how.scale * power, length, np.add)
        _ticks(ax, contents.timeline.times(contents.spans[rows, 0]), colour(0))
        ax.set_ylabel(f"Power\n({how.unit})")
        ax.set_title(title(series), loc="left", size="small", pad=2)
    if names:
        signals = Recording(raw, names, True, "raw").signals()
        for ax, name, signal in zip(made[-len(names) :], names, signals, strict=True):
            trace = muscle_power(signal)
            unit, scale = signal_unit(Channel.of(raw.info, name))
            moments = trace.samples / raw.info["sfreq"]
            _draw_level(ax, moments, scale * np.sqrt(trace.values[0]), length, np.maximum)
            _ticks(ax, times, colour(1))
            ax.set_ylabel(f"Peak RMS\n({unit})")
            ax.set_title(plain(name), loc="left", size="small", pad=2)
    for ax in made:
        ax.set(xlim=(0, length / _HOUR), xlabel="Time (h)")
        if axes is None:
            ax.label_outer()
    figure.align_ylabels()
    key = {"Burst onset": Patch(color=colour(0)), "Motor event": Patch(color=colour(1))}
    add_legend(made, dict(key), axes is None)
    return finish(figure, show)


def plot_stage_power(
    raw: mne.io.BaseRaw,
    bursts: Bursts,
    crop: float = 600,
    *,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw a box plot of band power for each segment, grouped by stage.

    Parameters
    ----------
    raw, bursts, crop
        As in :func:`mne_bursts.sleep.stage_summary`. ``bursts`` gives the channels and bands.
    axes : Axes | list of Axes | None
        One for each channel and band.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure. Boxes span the quartiles, and whiskers 5 to 95 %.
    """
    contents, segments = contents_of(bursts), stage_segments(raw, crop)
    segments = segments.iloc[
        np.argsort([STAGES.index(s) for s in segments["stage"]], kind="stable")
    ]
    powers = list(band_powers(contents, raw))
    figure, made = panels(axes, len(powers), (3.75, 2.25), min(max(len(contents.labels), 2), 3))
    stages = segments["stage"].to_numpy()
    for ax, (series, moments, power) in zip(made, powers, strict=True):
        how = shown("power", Channel.of(raw.info, series.ch_name))
        for place, (first, stop) in enumerate(
            moments.searchsorted(segments[["onset", "end"]].to_numpy())
        ):
            if stop > first:
                values = how.scale * np.percentile(power[first:stop], [5, 25, 50, 75, 95])
                box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), values, strict=True))
                parts = ax.bxp([box], [place], widths=0.7, showfliers=False, patch_artist=True)
                parts["boxes"][0].set_facecolor(STAGE_COLOURS[stages[place]])
                parts["medians"][0].set_color("black")
                ax.set_yscale("log")
        names = list(dict.fromkeys(stages))
        ax.set_xticks([np.flatnonzero(stages == name).mean() for name in names], names)
        ax.set(xlabel="Segments, by stage", ylabel=how.label)
        ax.set_title(title(series), loc="left", size="small")
    return finish(figure, show)


def _draw_level(ax: Axes, times: Array, values: Array, length: float, reduce: np.ufunc) -> None:
    """Draw the mean or the maximum of each of a few columns; a night has too many values."""
    edges = np.linspace(0, length, _COLUMNS + 1)
    firsts = times.searchsorted(edges[:-1])
    counts, level = np.diff(firsts, append=times.size), np.full(_COLUMNS, np.nan)
    if values.size:
        level[counts > 0] = reduce.reduceat(values, firsts[counts > 0])
        level /= np.maximum(counts, 1) if reduce is np.add else 1
        ax.set_ylim(0, 1.3 * np.nanpercentile(level, 99.5) or 1)
    ax.plot((edges[1:] + edges[:-1]) / 2 / _HOUR, level, color="black", linewidth=0.5)


def _ticks(ax: Axes, times: Array, shade: str) -> None:
    ax.vlines(times / _HOUR, 0.92, 1, shade, linewidth=0.5, transform=ax.get_xaxis_transform())


def plot_alignment(match: Match, ch_name: str, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``Alignment.plot`` describes."""
    figure, (left, right) = panels(axes, 2, (4.75, 2.4), n_columns=2)
    left.plot(match.lags, match.profile, color="black", linewidth=0.8)
    left.set(xlim=(-3, 3), xlabel="Lag from the fitted line (s)", ylabel="Match (SD of other lags)")
    left.set_title(plain(f"Heartbeat in {ch_name}"), loc="left", size="medium")
    times, lags, z = match.parts.T
    span, clear = np.array([0, times.max() + 300]), z > 5
    right.plot(span / _HOUR, 1e3 * match.drift * span, color=colour(0), label="Fitted line")
    own = 1e3 * (lags + match.drift * times)
    label = f"Ten minutes alone ({clear.sum()} of {clear.size} are clear)"
    right.plot(times[clear] / _HOUR, own[clear], "o", color="black", markersize=3, label=label)
    right.set(xlabel="LFP time (h)", ylabel="Change of the offset (ms)")
    right.set_title(
        f"Offset {match.offset:.3f} s, drift {1e6 * match.drift:.1f} ppm", loc="left", size="medium"
    )
    right.legend(frameon=False, fontsize="small")
    return finish(figure, show)
