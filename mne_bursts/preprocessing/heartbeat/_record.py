"""One channel's running totals during the removal. ``HeartbeatReport`` holds one per channel."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...dsp import intervals
from ...dsp.band import Band
from ...dsp.windows import take_windows
from ._minutes import Minute
from ._search import TOO_FEW

_EXCERPT = 4.0  # seconds
_AROUND = -0.3, 0.5  # seconds of the mean beat


class Curves(NamedTuple):
    """A signal or spectrum over ``x``. The rows of ``values`` are before and after the removal."""

    x: Array
    values: Array


@dataclass(eq=False)
class ChannelRecord:
    """What was removed from a channel: only sums and an excerpt, so that a night stays small."""

    ch_name: str
    sfreq: float
    reason: str
    beats: list[Array] = field(default_factory=list)  # the samples of those subtracted, by minute
    excerpt: Curves | None = None
    mean_beat: Curves | None = None  # of the minute with the largest beats
    _sizes: list[float] = field(default_factory=list)
    _densities: Any = 0.0
    _duration: float = 0.0

    def add_unchanged(self, minute: Minute) -> None:
        """Count a minute from which nothing was subtracted."""
        if minute.duration:
            minute = minute.without_margins()
            self._add_spectra(minute, minute.values()[None])
            self.excerpt = self.excerpt or self._excerpt(minute, np.tile(minute.values(), (2, 1)))

    def add(self, minute: Minute, places: Array, fitted: Array) -> None:
        """Count a minute whose beats at these places were ``fitted`` and subtracted."""
        minute = minute.without_margins()  # beats in the margins belong to the next minutes
        both = minute.values() - np.outer([0, 1], fitted * minute.usable)
        self._add_spectra(minute, both)
        nearest = np.rint(places).astype(int)
        self.beats.append(minute.samples_at(places[minute.usable[places.astype(int)]]))
        lags = np.arange(*np.rint(np.multiply(_AROUND, self.sfreq)).astype(int))
        size = float(np.ptp(take_windows(fitted, nearest + lags[0], lags.size).mean(axis=0)))
        if size > max(self._sizes, default=0):
            rows = (take_windows(minute.bridged(row), nearest + lags[0], lags.size) for row in both)
            means = np.array([each.mean(axis=0) for each in rows])
            self.mean_beat = Curves(lags / self.sfreq, means - means[1].mean())
            self.excerpt = self._excerpt(minute, both)
        self._sizes.append(size)

    @property
    def samples(self) -> Array:
        """The beats that were subtracted."""
        return np.concatenate([np.empty(0), *self.beats])

    @property
    def spectra(self) -> Curves | None:
        """The mean densities, or None if the channel has no usable data."""
        if not self._duration:
            return None
        freqs = np.fft.rfftfreq(round(self.sfreq), 1 / self.sfreq)
        return Curves(freqs, np.broadcast_to(self._densities / self._duration, (2, freqs.size)))

    def row(self, band: Band) -> dict[str, Any]:
        """Return the channel's row of the report's table."""
        rr_intervals = np.concatenate([np.empty(0), *map(np.diff, self.beats)]) / self.sfreq
        period, powers = np.median(rr_intervals) if rr_intervals.size else np.nan, [np.nan] * 2
        if (spectra := self.spectra) and band.high <= spectra.x[-1]:
            points = np.linspace(*band, 200)
            powers = [np.trapezoid(np.interp(points, spectra.x, y), points) for y in spectra.values]
        count = self.samples.size
        return {
            "ch_name": self.ch_name,
            "detected": bool(self.beats),
            "n_beats": count,
            "heart_rate": 60 / period,
            "size": np.median(self._sizes) if self.beats else np.nan,
            "coverage": min(count * period / self._duration, 1.0) if count else 0.0,
            "band_power_before": powers[0],
            "band_power_after": powers[1],
            "reason": "" if self.beats else self.reason or TOO_FEW,
        }

    def _add_spectra(self, minute: Minute, rows: Array) -> None:
        densities = np.array([minute.periodograms(row).mean(axis=0) for row in rows])
        self._densities = self._densities + minute.duration * densities
        self._duration += minute.duration

    def _excerpt(self, minute: Minute, both: Array) -> Curves:
        """Return the middle of the minute's longest stretch."""
        runs = intervals.runs(minute.usable)
        start, stop = runs[intervals.lengths(runs).argmax()]
        half = min(round(_EXCERPT * self.sfreq), stop - start) // 2
        part = slice((start + stop) // 2 - half, (start + stop) // 2 + half)
        return Curves(minute.samples[part] / self.sfreq, both[:, part].copy())
