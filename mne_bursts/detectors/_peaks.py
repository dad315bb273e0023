"""The detector of single crests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from .._checks import check_number
from .._citations import cite
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..dsp.windows import take_windows
from ._base import Detector
from .views import OWN_DATA, Views

_FILTER_SECONDS = 0.2
_INFLATED = 5.0  # times the SD that the median absolute value implies
_MEDIAN_TO_SD = 1.4826


class _CrestViews(Views):
    """A burst's amplitude is the filtered signal at its peak."""

    def change_of_power(self, signal: Stretches, band: Band, rows: pd.DataFrame) -> Array:
        values, samples, _ = _filtered(signal, band)
        crests = values[samples.searchsorted(rows["peak"].to_numpy())] * signal.unit
        change: Array = (crests / rows["amplitude"].to_numpy()) ** 2
        return change


@dataclass(frozen=True)
class Peaks(Detector):
    """Bursts are runs in which the filtered signal itself is above its mean plus some SD.

    These are single crests of about 8 ms, and not bursts of the envelope.

    Parameters
    ----------
    n_std : float
        The number of standard deviations.
    margin : float
        The factor by which the threshold is raised.

    Notes
    -----
    The method follows Mehrtash (2024) :footcite:`Mehrtash2024`. The signal is filtered to the band
    with a causal filter of 0.2 s, which is one that uses only the past. The threshold is the mean
    of the result plus ``n_std`` standard deviations, times ``margin``. Each epoch has its own
    threshold, unless a reference is given. :func:`~mne_bursts.features` with
    ``convention="mehrtash"`` gives the ten features of that study.

    One burst of the other methods gives several crests here, and the filter delays them by 0.1 s.
    The filter starts from zero in each stretch, so an offset makes it ring: high-pass the data
    first.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The median duration, in seconds, is far under that of one cycle of beta:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import Peaks
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(30, 500, random_state=0)
    >>> crests = detect(raw, "beta", Peaks(), verbose=False).to_data_frame()
    >>> print(crests["duration"].median().round(2))
    0.01
    """

    n_std: float = 1.5
    margin: float = 1.05

    _views = _CrestViews

    def __post_init__(self) -> None:
        check_number("n_std", self.n_std, 0)
        check_number("margin", self.margin, 0, strict=True)

    def _band_pass(self, band: Band, sfreq: float) -> Array:
        return _taps(band, sfreq)

    def in_words(self, learned_from: str) -> str:
        source = "each epoch or recording by itself" if learned_from == OWN_DATA else learned_from
        return (
            f"The signal was band-passed with a causal FIR filter of {_FILTER_SECONDS:g} s. A "
            f"burst was a period in which the filtered signal exceeded {self.margin:g} times the "
            f"sum of its mean and {self.n_std:g} SD {cite('Mehrtash2024')}. These were measured "
            f"in {source}."
        )

    def learn(self, signal: Stretches, band: Band) -> Array:
        values, _, epoch = _filtered(signal, band)
        count = np.bincount(epoch, minlength=signal.data.size // signal.epoch_size)
        count = np.where(count > 1, count, np.nan)
        mean = np.bincount(epoch, values, count.size) / count
        variance = np.bincount(epoch, (values - mean[epoch]) ** 2, count.size) / (count - 1)
        return (mean + self.n_std * np.sqrt(variance)) * self.margin * signal.unit

    def combine(self, thresholds: Sequence[Array]) -> Array:
        return np.array([np.mean([np.nanmean(per_epoch) for per_epoch in thresholds])])

    def find(self, signal: Stretches, band: Band, threshold: Array) -> Spans:
        values, samples, epoch = _filtered(signal, band)
        above = np.zeros(signal.data.size, bool)
        above[samples] = (
            values > (threshold[epoch] if threshold.size > 1 else threshold) / signal.unit
        )
        runs = signal.spans(above)
        start, stop = runs.start, runs.stop
        index, offsets = intervals.enumerate_ranges(np.searchsorted(samples, start), stop - start)
        top = index[intervals.argmax_per_range(values[index], offsets)]
        columns = {
            "peak": samples[top],
            "amplitude": values[top] * signal.unit,
            "energy": np.add.reduceat(values[index] ** 2, offsets) * signal.unit**2 / signal.sfreq,
            "frequency": _frequency_at(samples[top], signal, band),
        }
        return Spans(start, stop, signal.sfreq, columns)

    def describe(self, signal: Stretches, band: Band, threshold: Array) -> dict[str, Any]:
        learned: dict[str, Any] = {"threshold": float(np.nanmean(threshold))}
        values = _filtered(signal, band)[0]
        if values.std() > _INFLATED * _MEDIAN_TO_SD * np.median(np.abs(values)):
            learned["warning"] = (
                "an artefact or an offset dominates the SD on which the threshold of 'peaks' "
                "rests. Mark artefacts as BAD, and high-pass the data"
            )
        return learned


def _half_length(sfreq: float) -> int:
    return round(_FILTER_SECONDS * sfreq / 2)


def _taps(band: Band, sfreq: float) -> Array:
    return scipy.signal.firwin(2 * _half_length(sfreq) + 1, band, pass_zero=False, fs=sfreq)


def _filtered(signal: Stretches, band: Band) -> tuple[Array, Array, Array]:
    """Return the filtered usable samples, in ``signal.unit``, with their indices and epochs."""

    def compute() -> tuple[Array, Array, Array]:
        taps = _taps(band, signal.sfreq)
        starts, sizes = signal.bounds[:, 0], intervals.lengths(signal.bounds)
        samples, offsets = intervals.enumerate_ranges(starts, sizes)
        values = np.empty(samples.size)
        for size in np.unique(sizes):
            rows = take_windows(signal.data, starts[sizes == size], size) / signal.unit
            filtered = scipy.signal.oaconvolve(rows, taps[None], axes=1)[:, :size]
            values[offsets[sizes == size, None] + np.arange(size)] = filtered
        return values, samples, samples // signal.epoch_size

    return signal.remember(("peaks", band), compute)


def _frequency_at(peaks: Array, signal: Stretches, band: Band) -> Array:
    """Return the frequency of the cycle that gave each crest, before the filter delayed it."""
    begin, end = signal.bounds[intervals.locate(signal.bounds, peaks)].T
    half = round(signal.sfreq / (band.low + band.high))
    source = np.clip(peaks - _half_length(signal.sfreq), begin, end - 1)
    cycle = Spans(
        np.maximum(source - half, begin), np.minimum(source + half + 1, end), signal.sfreq
    )
    return signal.envelope(band).measure(cycle)["frequency"]
