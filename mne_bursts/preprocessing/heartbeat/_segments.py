"""The samples around each beat of a minute, and their spectra."""

from typing import NamedTuple, Self

import numpy as np
from scipy import fft, ndimage
from scipy.signal.windows import tukey

from ..._types import Array

#: The seconds to either side of the R peak that hold the QRS complex.
QRS_REACH = 0.1
#: The seconds over which each end of a segment fades.
FADE_SECONDS = 0.06
_SMOOTHING = 7.0  # Hz over which a spectrum's power is averaged


class BeatSegments(NamedTuple):
    """Where to cut a segment around each beat, and how to transform it. All have one length."""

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
        taper = tukey(lags.size, 2 * FADE_SECONDS / (before + after))
        index, freqs = nearest.astype(int)[:, None] + lags, fft.rfftfreq(n_fft, 1 / sfreq)
        return cls(index, lags / sfreq, taper, n_fft, freqs, (places - nearest) / sfreq)

    def detrended(self, rows: Array) -> Array:
        """Subtract the line through the two ends of each row."""
        start = (1 - self.taper) * self.taper * (self.times < 0)
        first, last = (rows @ end / end.sum() for end in (start, start[::-1]))
        return rows - np.linspace(first, last, self.taper.size, axis=1)

    def spectra(self, rows: Array, shifts: Array | float = 0.0) -> Array:
        """Detrend and taper the rows, and return their spectra with the R peaks aligned."""
        spectra = fft.rfft(self.detrended(rows) * self.taper, self.n_fft)
        spectra *= self._phase_ramps(shifts)
        return spectra

    def waves(self, spectra: Array, shifts: Array) -> Array:
        """Turn aligned spectra back into waveforms, each at its own beat's time."""
        waves = fft.irfft(spectra * self._phase_ramps(shifts).conj(), self.n_fft)
        return waves[:, : self.taper.size]

    def overlap_add(self, rows: Array, size: int) -> Array:
        """Add up the segments in a signal of this size."""
        values = np.broadcast_to(rows, self.places.shape)
        return np.bincount(self.places.ravel(), values.ravel(), size)

    def smoothed(self, power: Array) -> Array:
        """Average each spectrum's power over neighbouring frequencies."""
        width = 2 * round(_SMOOTHING / 2 / self.freqs[1]) + 1
        return ndimage.convolve1d(power, np.full(width, 1 / width))

    def _phase_ramps(self, shifts: Array | float) -> Array:
        angles = (2 * np.pi * np.outer(self.delays + shifts, self.freqs)).astype(np.float32)
        return np.cos(angles) + 1j * np.sin(angles)


def artefact_weights(power: Array) -> Array:
    """Weigh each segment: 1 if its whitened power is at most the median, and less if above."""
    level = (power / power.mean(axis=0)).mean(axis=1)
    return np.minimum(np.median(level) / level, 1)
