"""The bands and times of an ERD/S map, which follow from the arguments without any data."""

from typing import Any

import numpy as np

from .._checks import check_interval, check_number
from .._types import Array
from ..dsp.rates import nominal_rate
from ..recording import Marks, Timeline
from ._significance import Significance
from .trials import times_within

MAX_BANDS = 1000
_TIMES_PER_HERTZ = 10  # values a second, for each hertz of bandwidth


def band_centres(fmin: float, fmax: float, bandwidth: float, step: float) -> Array:
    """Check the arguments that give the bands, and return their centres."""
    check_number("bandwidth", bandwidth, 0, strict=True)
    check_number("fmin", fmin, bandwidth / 2)  # lower, the filter would mix in its mirror image
    span = check_number("fmax", fmax, fmin + bandwidth) - fmin - bandwidth
    check_number("step", step, span / MAX_BANDS, strict=True)
    return fmin + bandwidth / 2 + step * np.arange(int(span / step + 1e-9) + 1)


def map_samples(
    timeline: Timeline, bandwidth: float, baseline: Any
) -> tuple[range, tuple[float, float]]:
    """Choose evenly spaced samples whose filters fit in the epoch, and check the baseline."""
    sfreq, half = timeline.sfreq, half_length(bandwidth, timeline.sfreq)
    every = max(int(nominal_rate(sfreq) / (_TIMES_PER_HERTZ * bandwidth)), 1)
    first = half + (round(-timeline.tmin * sfreq) - half) % every
    samples = range(first, timeline.n_times - half, every)
    begin, end = timeline.times(np.array([0, timeline.n_times - 1]))
    reach = f"Filters of bandwidth={bandwidth:g} reach {1 / bandwidth:.3g} s to either side"
    if len(samples) < 3:
        raise ValueError(
            f"The epochs last {end - begin:.3g} s, which is too short. {reach}. Cut longer ones."
        )
    earliest, latest = begin + half / sfreq, end - half / sfreq
    start, stop = check_interval("baseline", baseline, earliest, latest)
    if start < earliest - 0.5 / sfreq or stop > latest + 0.5 / sfreq:
        where = "outside" if start < begin or stop > end else "too near the edge of"
        raise ValueError(
            f"baseline=({start:g}, {stop:g}) lies {where} the epochs ({begin:g} to {end:g} s). "
            f"{reach}, so keep it within {begin + 1 / bandwidth:.3g} to {end - 1 / bandwidth:.3g} "
            "s, or cut longer epochs."
        )
    return samples, (start, stop)


_MAX_CYCLES = 250_000  # of fmax in an epoch


def check_map(
    tmin: float,
    tmax: float,
    baseline: Any,
    fmin: float,
    fmax: float,
    bandwidth: float,
    step: float,
    **test: Any,
) -> None:
    """Raise if ``erds`` would refuse these arguments, for epochs at a rate that holds the bands."""
    length, sfreq = check_number("tmax", tmax, tmin, strict=True) - tmin, 4 * fmax
    if length * fmax > _MAX_CYCLES:
        raise ValueError(
            f"epochs of {length:g} s hold more than {_MAX_CYCLES:,} cycles of fmax={fmax:g}. "
            "Shorten them, or lower fmax."
        )
    band_centres(fmin, fmax, bandwidth, step)
    n_times, first = round(length * sfreq) + 1, round(tmin * sfreq) / sfreq
    timeline = Timeline(sfreq, n_times, first, 0.0, None, Marks.of(None), None, False)
    samples, baseline = map_samples(timeline, bandwidth, baseline)
    times_within("baseline", baseline, timeline.times(np.array(samples)))
    Significance(1, random_state=0, **test)


def half_length(bandwidth: float, sfreq: float) -> int:
    """Return how many samples a band's filter reaches to either side."""
    return int(np.ceil(nominal_rate(sfreq) / bandwidth)) - 2
