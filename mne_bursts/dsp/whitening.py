"""The background that bursts are judged against, and the filters that flatten it."""

import numpy as np
from scipy import ndimage

from .band import Band
from .intervals import Array
from .kernels import Kernel, blur, shaped_kernel
from .spectrum import Spectrum

# Rhythms wax and wane, so while they last they are stronger than their mean spectrum says.
_WAXING = 3.0
_SIGNIFICANT = 2.5  # standard errors
_LINE = 5.0  # times the spectrum around it


def with_rhythms(spectrum: Spectrum, aperiodic: Array, band: Band, lines: Array) -> Array:
    """Add to the aperiodic density the peaks whose summit is outside the band, and known lines."""
    freqs = spectrum.freqs
    ratio = spectrum.density / aperiodic
    smooth = ndimage.convolve1d(ratio, [0.25, 0.5, 0.25], mode="nearest")
    margin = 1 + _SIGNIFICANT * spectrum.error
    middle = int(np.searchsorted(freqs, (band.low + band.high) / 2))
    lower, upper = slice(None, middle), slice(None, middle - 1, -1)
    excess = np.zeros(freqs.size)
    excess[lower] = _outer_peaks(smooth[lower], int(np.sum(freqs < band.low)), margin)
    excess[upper] = _outer_peaks(smooth[upper], int(np.sum(freqs > band.high)), margin)
    on_line = (np.abs(freqs[:, None] - lines) < 2.5 * freqs[0]).any(axis=1)
    around = np.maximum(ndimage.median_filter(ratio, 13, mode="nearest"), 1)
    excess = np.maximum(excess, on_line * (ratio - around * margin**2))
    return aperiodic * (1 + excess)


def _outer_peaks(ratio: Array, n_outside: int, margin: float) -> Array:
    """Return the excess that outer peaks cause. ``ratio`` runs from outside to mid-band.

    A peak outside keeps its slope into the band, down to the first valley. The slope of a peak
    inside is signal, on either side of the edge.
    """
    edge = max(n_outside - 1, 0)
    slope = np.minimum.accumulate(ratio[edge:])
    rises = np.flatnonzero(ratio[edge:] > slope * margin)
    slope = slope[: rises[0] if rises.size else None]
    outwards = np.r_[ratio[:edge], slope][::-1]
    floor = np.maximum(np.minimum.accumulate(outwards), 1)
    excess = np.zeros(ratio.size)
    excess[: outwards.size] = np.maximum(outwards - floor * margin, 0)[::-1]
    return excess


def cautious(background: Array, aperiodic: Array) -> Array:
    """Return the background as it is while its rhythms are at their strongest."""
    return aperiodic + _WAXING * (background - aperiodic)


def whitening_kernel(freqs: Array, density: Array, span: Band, sfreq: float, half: int) -> Kernel:
    """Return a filter that flattens ``density`` within ``span`` and stops the rest."""
    gain = density**-0.5
    # The kernel's smoothing would fill a narrow notch, and let a strong line through.
    widened = ndimage.minimum_filter1d(gain, _blur_bins(freqs, sfreq, half))
    within = (freqs >= span.low) & (freqs <= span.high)
    return shaped_kernel(freqs[within], np.minimum(gain, 10 * widened)[within], sfreq, half)


def broadband_kernel(spectrum: Spectrum, span: Band, sfreq: float, half: int) -> Kernel:
    """Return a filter that flattens the measured spectrum within ``span``, and stops its lines."""
    freqs, level = spectrum.freqs, np.log(spectrum.density)
    around = ndimage.median_filter(level, 13, mode="nearest")
    is_line = level - around > np.log(_LINE) + spectrum.error
    gain = np.exp(-np.maximum(around, ndimage.uniform_filter1d(level, 3)) / 2)
    gain *= np.where(ndimage.maximum_filter1d(is_line, _blur_bins(freqs, sfreq, half)), 1e-4, 1)
    within = (freqs >= span.low) & (freqs <= span.high)
    return shaped_kernel(freqs[within], gain[within], sfreq, half)


def _blur_bins(freqs: Array, sfreq: float, half: int) -> int:
    return 2 * round(blur(half, sfreq) / freqs[0]) + 1
