"""Choose what of a result a figure shows."""

import numpy as np

from ..._drawing.layout import COLOURS, count_axes, plain
from ..._drawing.sensors import channel_indices
from ..._types import Array, AxesLike
from ...dsp import intervals
from ...recording import Picks
from ...recording.channels import Channel
from ..contents import ChannelBand, Contents


def choose_channels(contents: Contents, picks: Picks) -> list[Channel]:
    """Return the channels that ``picks`` names, in its order."""
    return [contents.channels[index] for index in channel_indices(contents.channels, picks)]


def choose_series(
    contents: Contents, picks: Picks, band: str | None, axes: AxesLike, default: int
) -> list[tuple[Channel, ChannelBand, slice]]:
    """Return what each panel shows: by default, as many channels as fill the axes given."""
    labels, channels = contents.bands(band), choose_channels(contents, picks)
    if picks is None:
        channels = channels[: count_axes(axes) // len(labels) or default]
    found = {series[:2]: (series, rows) for series, rows in contents.each()}
    return [(channel, *found[channel.name, label]) for channel in channels for label in labels]


def title(series: ChannelBand) -> str:
    """Name a channel and its band."""
    edges = f"{series.band.low:g}\N{EN DASH}{series.band.high:g} Hz"
    named = series.label != str(series.band).replace(" ", "")
    label = "no peak" if np.isnan(series.learned.get("peak_frequency", 0)) else series.label
    return plain(f"{series.ch_name}, {label} ({edges})" if named else f"{series.ch_name}, {edges}")


def epoch_name(contents: Contents, sample: int) -> str:
    """Name the epoch that holds a sample, to go after a title."""
    trials, index = contents.timeline.trials, sample // contents.timeline.n_times
    return plain(f", epoch {trials.numbers[index]} ({trials.conditions[index]})") if trials else ""


def left_out(contents: Contents, series: ChannelBand) -> Array:
    """Return the samples that were not analysed."""
    return intervals.subtract(contents.timeline.epoch_bounds, series.bounds)


def conditions_shown(contents: Contents) -> list[str]:
    """Return the conditions in the order of their colours; none if there is one, or too many."""
    trials = contents.timeline.trials
    names = sorted(set(trials.conditions)) if trials else []
    return names if 1 < len(names) <= len(COLOURS) else []


def span_times(contents: Contents, spans: Array) -> Array:
    """Return when each span begins and ends, on the axis of ``inst.times``."""
    onset = contents.timeline.times(spans[:, 0])
    return np.column_stack([onset, onset + intervals.lengths(spans) / contents.timeline.sfreq])
