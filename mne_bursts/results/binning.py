"""Count bursts and analysed time in the bins of a time course."""

import math

import numpy as np

from .._checks import check_number, check_option
from .._types import Array
from ..dsp import intervals
from ..recording import Timeline
from .averaging import Binned
from .parts import Contents
from .time_course import TimeCourse

MEASURES = ("rate", "occupancy")
_MAX_VALUES = 5 * 10**8  # epochs times channels times bins; such a course takes some 6 GB


def time_course_of(
    contents: Contents, measure: str, step: float, smoothing: float, band: str | None
) -> TimeCourse:
    """Build what ``Bursts.time_course`` describes."""
    check_option("measure", measure, MEASURES)
    trials, timeline = contents.trials("time_course()"), contents.timeline
    label, length = contents.one_band(band), timeline.n_times / timeline.sfreq
    contents = contents.pick([channel.name for channel in contents.channels], [label])
    times, binned = in_bins(contents, measure, step, smoothing)
    zone = _edge_zone(contents)
    params = {"measure": measure, "step": float(step), "smoothing": float(smoothing), "band": label}
    params |= {"over": "epochs", "interior": (timeline.tmin + zone, timeline.tmin + length - zone)}
    params |= {key: contents.params[key] for key in contents.params.keys() & {"source_subject"}}
    return TimeCourse(times, params, binned, trials, contents.channels)


def in_bins(
    contents: Contents, measure: str, step: float, smoothing: float
) -> tuple[Array, Binned]:
    """Return the centres of the bins, and what lies in them. A Raw counts as one epoch."""
    timeline = contents.timeline
    length = timeline.n_times / timeline.sfreq
    check_number("step", step, (1 - 1e-9) / timeline.sfreq, length)
    check_number("smoothing", smoothing, 0, length)
    times, edges = _bins(contents, step)
    shape = timeline.n_epochs, len(contents.series), len(times)
    if math.prod(shape) > _MAX_VALUES:
        raise ValueError(
            f"step={step:g} gives {math.prod(shape):,} values, but a time course takes "
            f"{_MAX_VALUES:,}. Take a longer step, or pick fewer channels."
        )
    bounds = {series.bounds.tobytes(): series.bounds for series in contents.series}
    analysed = {key: _covered(own, edges, timeline) for key, own in bounds.items()}
    # Most often all channels have the same analysed time, which is then held once.
    keys = [series.bounds.tobytes() for series in contents.series] if len(bounds) > 1 else bounds
    seconds = np.stack([analysed[key] for key in keys], axis=1)
    if measure == "rate":
        amounts = _counts(contents, edges, shape)
    else:
        amounts = np.stack([_covered(own, edges, timeline) for _, own in contents.in_burst()], 1)
    return times, Binned(amounts, seconds, smoothing / step)


def _bins(contents: Contents, step: float) -> tuple[Array, Array]:
    """Return the centres of the bins, and their edges in samples."""
    timeline = contents.timeline
    first, last = contents.extent()
    # A sliver of a bin at either end is dropped. One peak in it would give an absurd rate.
    low = math.ceil(first / step - 0.5 - 1e-9)
    numbers = np.arange(low, max(math.floor(last / step + 0.5 + 1e-9), low + 1) + 1)
    edges = timeline.first_samples(numbers * step).clip(0, timeline.n_times)
    return np.round((numbers[:-1] + 0.5) * step, 12), edges


def _covered(spans: Array, edges: Array, timeline: Timeline) -> Array:
    """Return the seconds of each epoch's bins that sorted, disjoint spans cover."""
    before = intervals.covered_before(spans, timeline.epoch_bounds[:, :1] + edges)
    return np.diff(before) / timeline.sfreq


def _counts(contents: Contents, edges: Array, shape: tuple[int, int, int]) -> Array:
    epoch, sample = np.divmod(contents.rows["peak"].to_numpy(), contents.timeline.n_times)
    place = np.array([epoch, contents.rows["series"], edges.searchsorted(sample, "right") - 1])
    counts = np.zeros(shape)
    np.add.at(counts, tuple(place[:, (sample >= edges[0]) & (sample < edges[-1])]), 1)
    return counts


def _edge_zone(contents: Contents) -> float:
    """Return how far from an epoch's ends the count of bursts is distorted, in seconds.

    A burst that an end cuts is missed, or has its peak moved inwards. On real EEG, with five
    detectors, the count was back to normal after the median duration plus one cycle.
    """
    durations = intervals.lengths(contents.spans) / contents.timeline.sfreq
    cycle = 1 / min(series.band.low for series in contents.series)
    return float(cycle + (np.median(durations) if len(durations) else 0))
