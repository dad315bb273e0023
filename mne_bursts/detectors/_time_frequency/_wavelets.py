"""Wavelets of equal peak gain, described by their response to each frequency."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp.band import Band

_GAUSSIAN_REACH = 6.0  # standard deviations, beyond which single precision sees nothing


class Wavelet(NamedTuple):
    """A wavelet at 1 Hz. At another frequency, divide frequencies and multiply times by it.

    ``response`` is 1 at the wavelet's own frequency and nothing outside ``support``. ``width`` is
    the range in which it exceeds 1 %, and ``resolution`` that in which its square exceeds a half.
    The wavelet itself lasts ``reach`` to either side.
    """

    response: Callable[[Array], Array]
    support: Band
    width: float
    resolution: float
    reach: float


@lru_cache(maxsize=256)
def morlet(n_cycles: float) -> Wavelet:
    """Return a Morlet wavelet with no mean, whose cycles count as in MNE."""

    def response(freqs: Array) -> Array:
        gain = np.exp(-(((freqs - 1) * n_cycles) ** 2) / 2)
        return (gain - np.exp(-(freqs**2 + 1) * n_cycles**2 / 2)) / (1 - math.exp(-(n_cycles**2)))

    spread = _GAUSSIAN_REACH / n_cycles
    lowest = 1 - spread if spread <= 1 else -math.sqrt(spread**2 - 1)
    width, resolution = (2 * math.sqrt(2 * math.log(r)) / n_cycles for r in (100, math.sqrt(2)))
    return Wavelet(response, Band(lowest, 1 + spread), width, resolution, 5 * n_cycles / math.tau)


@lru_cache(maxsize=16)
def pywavelet(name: str) -> Wavelet:
    """Return one of PyWavelets' complex wavelets."""
    import pywt

    wavelet = pywt.ContinuousWavelet(name)
    if not wavelet.complex_cwt:
        raise ValueError("it is real, so its power would swing with each cycle")
    taps, times = wavelet.wavefun(length=2**13 + 1)
    n_fft, step = 2**21, times[1] - times[0]
    freqs = fft.fftshift(fft.fftfreq(n_fft, step))
    gain = fft.fftshift(fft.fft(taps, n_fft)) * np.exp(-2j * np.pi * freqs * times[0])
    # pywt.central_frequency() is off for some families; those that state no centre have one peak.
    centre = wavelet.center_frequency or freqs[np.abs(gain).argmax()]
    freqs = freqs / centre
    if centre < 0:
        freqs, gain = freqs[::-1], gain[::-1].conj()
    gain = gain / np.interp(1, freqs, gain)
    size = np.abs(gain)
    wide, narrow = (float(np.ptp(freqs[size > least])) for least in (0.01, math.sqrt(0.5)))
    first, last = np.flatnonzero(size > 1e-7)[[0, -1]]
    freqs, gain = freqs[first : last + 1].copy(), gain[first : last + 1].copy()
    reach = np.abs(times[np.abs(taps) > 1e-6 * np.abs(taps).max()]).max() * abs(centre)
    return Wavelet(
        lambda at: np.interp(at, freqs, gain, left=0, right=0),
        Band(float(freqs[0]), float(freqs[-1])),
        wide,
        narrow,
        float(reach),
    )


def frequency_grid(span: Band, resolution: float, usual: float) -> Array:
    """Cover a span in the ``usual`` step: finer where the wavelet needs it, coarser above 50 Hz.

    The steps are powers of two, so a frequency's neighbours don't depend on the span.
    """

    def step(freq: float) -> float:
        most = min(freq * resolution / 3, max(usual, freq / 50))
        return float(2.0 ** math.floor(math.log2(most)))

    freqs = [step(span.low) * math.floor(span.low / step(span.low))]
    while freqs[-1] < span.high:
        here = step(freqs[-1])
        freqs.append(here * (math.floor(freqs[-1] / here) + 1))
    return np.array(freqs)
