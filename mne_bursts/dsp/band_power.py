"""Band power: at moments of a signal, of whole segments, or in any spans of a channel."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import fft

from .._types import Array
from .band import Band
from .rates import nominal_rate
from .spans import Spans
from .stretches import Stretches

_BATCH = 2**16  # samples transformed at once
_ON_EDGE = 1e-9  # of a bin
_TRANSITION = 1.0  # Hz; a sharper filter would ring on, and carry power into the next window
_PASSED_SHARE = 0.38  # the mean squared gain of MNE's filter within a transition


def tapered_filters(taper: Array, lags: Array, freqs: Array, sfreq: float) -> Array:
    """Return a tapered cosine for each frequency, and then a sine for each, as columns.

    They have no linear trend, so they give nothing for the data's offset and drift.
    """
    phases = 2 * np.pi * np.outer(lags, freqs) / sfreq
    return scipy.signal.detrend(
        np.hstack([np.cos(phases), np.sin(phases)]) * taper[:, None], axis=0
    )


def filtered_power(windows: Array, filters: Array, summed: bool = False) -> Array:
    """Return the power of each row of ``windows``, with a row per frequency or one for the sum."""
    parts = (windows @ filters).reshape(len(windows), -1, 1 if summed else filters.shape[1] // 2)
    return np.einsum("nkf,nkf->fn", parts, parts)


def band_bins(bands: Sequence[Band], size: int, sfreq: float) -> Array:
    """Return each band's first bin and the one after its last. The upper edge doesn't count."""
    return np.ceil(np.array(bands) * size / nominal_rate(sfreq) - _ON_EDGE).astype(int)


def check_bins(band: Band, size: int, sfreq: float, what: str) -> None:
    """Raise unless a periodogram of ``size`` samples has a bin in the band."""
    if not np.diff(band_bins([band], size, sfreq)).all():
        raise ValueError(
            f"{what}: {size / sfreq:.3g} s is too short to tell the power in {band}. Give at "
            f"least {1 / (band.high - band.low):.3g} s, or a wider band."
        )


def power_in_bands(segments: Array, sfreq: float, bands: Sequence[Band]) -> Array:
    """Integrate each row's periodogram over bands that lie between 0 and Nyquist.

    A long segment has thousands of frequencies in a band, so this takes an FFT in place of filters.
    """
    size = segments.shape[1]
    bins, taper = band_bins(bands, size, sfreq), scipy.signal.get_window("hann", size)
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


def energy_in_band(signal: Stretches, band: Band, spans: Array) -> Array:
    """Return the energy that a band has in each of some usable spans.

    A filter's transitions pass power too. So its flat part is made narrower than the band, by just
    as much, and the powers of adjoining bands add up to that of their union.
    """
    transition = min(_TRANSITION, (band.high - band.low) / 2, band.low / 2)
    inwards = _PASSED_SHARE * transition
    flat = Band(band.low + inwards, min(band.high - inwards, signal.sfreq / 2 - transition))
    envelope = signal.envelope(flat, transition=transition)
    return envelope.measure(Spans(spans[:, 0], spans[:, 1], signal.sfreq))["energy"]
