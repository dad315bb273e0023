"""Move a peak of the spectrogram to the nearest peak or trough of the signal."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp.band import Band
from ...dsp.kernels import mne_filter

_cached_filter = lru_cache(maxsize=2048)(mne_filter)


def central_extremum(piece: Array, band: Band, sfreq: float) -> tuple[int, bool] | None:
    """Return the extremum of a piece's band that is nearest its middle, and whether it is a peak.

    That is the first sample after the phase has passed a multiple of pi.
    """
    phase = np.angle(_analytic(piece, band, sfreq))
    folded = phase % np.pi
    minima = np.flatnonzero((folded[1:-1] < folded[:-2]) & (folded[1:-1] < folded[2:])) + 1
    if not minima.size:
        return None
    nearest = int(minima[np.abs(minima - piece.size / 2).argmin()])
    # The extremum lies between this sample and the one before.
    return nearest, bool(np.cos(phase[nearest - 1 : nearest + 1]).sum() > 0)


def _analytic(piece: Array, band: Band, sfreq: float) -> Array:
    """Band-pass as ``mne.filter.filter_data`` does, and take the Hilbert transform."""
    size = piece.size
    below, above = _cached_filter(sfreq, band.low, None), _cached_filter(sfreq, None, band.high)
    mirrored = np.r_[2 * piece[0] - piece[:0:-1], piece, 2 * piece[-1] - piece[-2::-1]]
    # MNE's band-pass is the sum of its high-pass and low-pass, less the signal itself.
    half = min(max(below.size, above.size) // 2, 2 * size)
    taps = np.zeros(2 * half + 1)
    for part in (below, above, -np.ones(1)):
        own = min(part.size // 2, half)
        taps[half - own : half + own + 1] += part[part.size // 2 - own : part.size // 2 + own + 1]
    n_fft = fft.next_fast_len(2 * size + half + 1, real=True)
    filtered = fft.irfft(fft.rfft(mirrored, n_fft) * fft.rfft(taps, n_fft), n_fft)
    spectrum = fft.rfft(filtered.take(np.arange(size) + size - 1 + half, mode="wrap"))
    spectrum[1 : (size + 1) // 2] *= 2
    return fft.ifft(spectrum, size)
