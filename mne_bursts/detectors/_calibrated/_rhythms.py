"""Rhythms outside the band, and lines, belong to the background."""

import numpy as np
from scipy import ndimage

from ..._types import Array
from ...dsp.band import Band
from ...dsp.windows import interpolate
from ._spectrum import Spectra

_SIGNIFICANT = 2.5  # standard errors by which a peak must stand out
_SKIRT_ORDER = 12  # a peak's skirt falls at least as fast as this power of the frequency


def add_rhythms(spectra: Spectra, aperiodic: Array, band: Band, on_line: Array) -> Array:
    """Add to the aperiodic density the peaks outside the band, and the lines anywhere."""
    freqs, ratio = spectra.freqs, spectra.density / aperiodic
    smooth = np.maximum(ndimage.convolve1d(ratio, [0.25, 0.5, 0.25], mode="nearest"), 1)
    margin = 1 + _SIGNIFICANT * spectra.error
    below = _outer_peaks(freqs / band.low, smooth, margin)
    above = _outer_peaks(band.high / freqs[::-1], smooth[:, ::-1], margin)[:, ::-1]
    excess = np.maximum(below, above)
    if on_line.any() and not on_line.all():
        beside = interpolate(freqs, freqs[~on_line], smooth[:, ~on_line])
        excess = np.maximum(excess, on_line * (ratio - beside * margin**2))
    background: Array = aperiodic * (1 + excess)
    return background


def _outer_peaks(position: Array, ratio: Array, margin: Array) -> Array:
    """Return the part of ``ratio - 1`` that is due to peaks at a rising ``position`` below 1.

    Only what rises on the way out from the edge is such a peak. The slope of a peak inside the band
    is signal, also where it lies outside. A peak's skirt reaches into the band, and only falls.
    """
    n_outside = int(np.clip(position.searchsorted(1), 1, position.size - 1))
    before, after = position[n_outside - 1 : n_outside + 1]
    part = np.clip((1 - before) / (after - before), 0, 1)
    at_edge = (1 - part) * ratio[:, n_outside - 1] + part * ratio[:, n_outside]
    outside = ratio[:, :n_outside]
    valley = np.minimum.accumulate(np.minimum(outside, at_edge[:, None])[:, ::-1], axis=1)[:, ::-1]

    decay = position**-_SKIRT_ORDER
    peaks = np.maximum(outside - margin * valley, 0) / decay[:n_outside]
    skirt = (ratio - 1) / decay
    skirt[:, :n_outside] = np.minimum(skirt[:, :n_outside], np.maximum.accumulate(peaks, axis=1))
    skirt[:, n_outside - 1 :] = np.minimum.accumulate(skirt[:, n_outside - 1 :], axis=1)
    excess: Array = skirt * decay
    return excess
