"""The field's usual script: band-pass, rectify, moving mean, threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from .._checks import check_number
from .._types import Array
from ..dsp.band import Band
from ..dsp.compiled import compiled
from ..dsp.stretches import Stretches
from ._filters import INPUT, OFF, ON, UNKNOWN, Method, band_pass, filtered, most_repeats, take

_USUAL_PERCENTILE = 75.0


@dataclass(frozen=True)
class EnvelopeSettings:
    """The parameters that ``LiveDetector`` describes."""

    percentile: float | None = None
    threshold: float | None = None
    smoothing: float = 0.1

    def __post_init__(self) -> None:
        check_number("smoothing", self.smoothing, 0, 10, strict=True)
        if self.threshold is None:
            given = _USUAL_PERCENTILE if self.percentile is None else self.percentile
            object.__setattr__(self, "percentile", check_number("percentile", given, 0, 100))
        elif self.percentile is None:
            check_number("threshold", self.threshold, 0, strict=True)
        else:
            raise ValueError("percentile and threshold both set the threshold. Give only one.")

    def fit(
        self, signals: Sequence[Stretches | None], bands: Sequence[Band], sfreq: float
    ) -> Method:
        """Learn from each channel that has usable data."""
        return Envelope(self, signals, bands, sfreq)

    def listens_to(self, band: Band) -> Band:
        """Return the frequencies that bear on the bursts."""
        return band

    def in_words(self) -> str:
        """Say in a paper's sentence what a burst was."""
        level = (
            f"percentile {self.percentile:g} of the calibration"
            if self.threshold is None
            else f"{self.threshold:g} (in SI units)"
        )
        return (
            "The signal was band-passed by a causal Butterworth filter of order 2, rectified, and "
            f"averaged over the last {self.smoothing:g} s. A burst was on while that lay above "
            f"{level}."
        )


class Envelope(Method):
    """A burst is on while the mean of the rectified band is over a threshold."""

    def __init__(
        self,
        settings: EnvelopeSettings,
        signals: Sequence[Stretches | None],
        bands: Sequence[Band],
        sfreq: float,
    ) -> None:
        self.size, self.limit = max(round(settings.smoothing * sfreq), 1), most_repeats(sfreq)
        self.sections = np.array([band_pass(band, sfreq) for band in bands])
        self.thresholds = np.full(len(bands), np.nan)
        for row, own in enumerate(signals):
            if own is not None:
                self.thresholds[row] = settings.threshold or self._level(own, row, settings)
        self.learned = [{"threshold": float(each)} for each in self.thresholds]
        self.reset()

    def _level(self, own: Stretches, row: int, settings: EnvelopeSettings) -> float:
        stretches = (own.data[a:b] - own.data[a] for a, b in own.bounds if b - a >= self.size)
        rectified = (np.abs(signal.sosfilt(self.sections[row], each)) for each in stretches)
        means = [signal.oaconvolve(each, np.ones(self.size), "valid") for each in rectified]
        if not means:
            raise ValueError(
                f"smoothing={settings.smoothing:g} outlasts the calibration's stretches."
            )
        return float(np.percentile(np.concatenate(means), settings.percentile or 0) / self.size)

    def reset(self) -> None:
        """Forget everything since the calibration."""
        count = len(self.thresholds)
        self.inputs, self.memory = np.zeros(count, INPUT), np.zeros((count, 2, 2))
        self.window = np.zeros((count, self.size + 1))  # the last values, and their sum

    def push(self, data: Array, first: int = 0) -> Array:
        """Judge further samples of the channels from ``first`` on."""
        states, rows = np.empty(data.shape, np.uint8), slice(first, first + len(data))
        own = self.inputs, self.sections, self.memory, self.window, self.thresholds
        _follow(data, states, self.limit, *(each[rows] for each in own))
        return states


@compiled
def _follow(
    data: Array,
    states: Array,
    limit: int,
    inputs: Array,
    sections: Array,
    memory: Array,
    window: Array,
    thresholds: Array,
) -> None:
    size = window.shape[1] - 1
    for ch in range(len(data)):
        own, recent, filters, past = inputs[ch], window[ch], sections[ch], memory[ch]
        for t in range(data.shape[1]):
            value, states[ch, t] = take(own, data[ch, t], limit), UNKNOWN
            if own.age == 0 or np.isnan(thresholds[ch]):
                continue
            if own.age == 1:
                past[:], recent[:] = 0.0, 0.0
            place, rectified = own.age % size, abs(filtered(filters, past, value))
            recent[size] += rectified - recent[place]
            recent[place] = rectified
            if place == 0:  # so that rounding errors can't pile up
                recent[size] = recent[:size].sum()
            if own.age >= size:
                states[ch, t] = ON if recent[size] > size * thresholds[ch] else OFF
