"""The samples around each beat of a minute, and their spectra."""

from typing import NamedTuple, Self

import numpy as np
from scipy import fft, ndimage
from scipy.signal.windows import tukey

from ..._types import Array

#: The seconds to either side of the R peak that hold the QRS complex.
QRS_REACH = 0.1
#: The seconds over which each end of a segment fades.
RAMP = 0.06
_SMOOTHING = 7.0  # Hz over which a spectrum's power is averaged


class Segments(NamedTuple):
    """One segment for each beat, all of one length."""

    places: Array  # (n_beats, n_samples), in the minute
    times: Array  # from the R peak
    taper: Array
    n_fft: int
    freqs: Array
    delays: Array  # the seconds by which each beat comes after its nearest sample

    @classmethod
    def around(cls, places: Array, sfreq: float, before: float, after: float) -> Self:
        """Cut so many seconds before and after each place."""
        lags, nearest = np.arange(-round(before * sfreq), round(after * sfreq)), np.rint(places)
        n_fft = fft.next_fast_len(lags.size, real=True)
        taper = tukey(lags.size, 2 * RAMP / (before + after))
        index, freqs = nearest.astype(int)[:, None] + lags, fft.rfftfreq(n_fft, 1 / sfreq)
        return cls(index, lags / sfreq, taper, n_fft, freqs, (places - nearest) / sfreq)

    def levelled(self, rows: Array) -> Array:
        """Subtract the line through the two ends of each row."""
        start = (1 - self.taper) * self.taper * (self.times < 0)
        first, last = (rows @ end / end.sum() for end in (start, start[::-1]))
        level: Array = rows - np.linspace(first, last, self.taper.size, axis=1)
        return level

    def spectra(self, rows: Array, shifts: Array | float = 0.0) -> Array:
        """Level and taper the ends, so that nothing makes a step, and line the beats up."""
        spectra: Array = fft.rfft(self.levelled(rows) * self.taper, self.n_fft)
        spectra *= self._turns(shifts)
        return spectra

    def waves(self, spectra: Array, shifts: Array) -> Array:
        """Put spectra that are lined up back at their beats' times."""
        waves: Array = fft.irfft(spectra * self._turns(shifts).conj(), self.n_fft)
        return waves[:, : self.taper.size]

    def added(self, rows: Array, size: int) -> Array:
        """Add up the segments in a signal of this size."""
        return np.bincount(
            self.places.ravel(), np.broadcast_to(rows, self.places.shape).ravel(), size
        )

    def smoothed(self, power: Array) -> Array:
        """Average each spectrum's power over neighbouring frequencies."""
        width = 2 * round(_SMOOTHING / 2 / self.freqs[1]) + 1
        mean: Array = ndimage.convolve1d(power, np.full(width, 1 / width))
        return mean

    def _turns(self, shifts: Array | float) -> Array:
        angles = (2 * np.pi * np.outer(self.delays + shifts, self.freqs)).astype(np.float32)
        turns: Array = np.cos(angles) + 1j * np.sin(angles)
        return turns


def artefact_weights(power: Array) -> Array:
    """Return less than 1 for each segment with more power than usual, at any frequency."""
    level = (power / power.mean(axis=0)).mean(axis=1)
    weights: Array = np.minimum(np.median(level) / level, 1)
    return weights
