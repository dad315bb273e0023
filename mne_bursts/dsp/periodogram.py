"""The power of whole segments in some bands."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.signal import get_window

from .band import Band
from .intervals import Array
from .rates import nominal_rate

_BATCH = 2**16  # samples transformed at once
_ON_EDGE = 1e-9  # of a bin


def band_bins(bands: Sequence[Band], size: int, sfreq: float) -> Array:
    """Return each band's first bin and the one after its last. The upper edge doesn't count."""
    return np.ceil(np.array(bands) * size / nominal_rate(sfreq) - _ON_EDGE).astype(int)


def power_in_bands(segments: Array, sfreq: float, bands: Sequence[Band]) -> Array:
    """Integrate each row's Hann periodogram over bands that lie between 0 and Nyquist."""
    size = segments.shape[1]
    bins, taper = band_bins(bands, size, sfreq), get_window("hann", size)
    index = np.arange(bins.max())[:, None]
    weights = ((index >= bins[:, 0]) & (index < bins[:, 1])) * (2 / size / np.sum(taper**2))
    weights = np.repeat(weights, 2, axis=0)  # for the real and the imaginary part
    power, step = np.empty((len(segments), len(bands))), max(_BATCH // size, 1)
    for row in range(0, len(segments), step):
        part = segments[row : row + step]
        part = part - part.mean(axis=1, keepdims=True)
        part *= taper
        power[row : row + step] = fft.rfft(part).view(float)[:, : len(weights)] ** 2 @ weights
    return power


def mean_power(segments: Array, sfreq: float, bands: Sequence[Band], seconds: float) -> Array:
    """Average over windows that overlap by three quarters, so that all time counts alike."""
    size = min(round(seconds * sfreq), segments.shape[1])
    room = segments.shape[1] - size
    starts = np.linspace(0, room, round(4 * room / size) + 1).round().astype(int)
    return np.mean([power_in_bands(segments[:, s : s + size], sfreq, bands) for s in starts], 0)
