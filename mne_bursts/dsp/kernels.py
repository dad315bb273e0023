"""Filters that turn a real signal into a band-limited analytic one."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy
from scipy import fft

from .._types import Array
from .band import Band
from .windows import interpolate

# A Kaiser window of this shape keeps the stop band 100 dB down.
_KAISER_BETA = 10.06
_KAISER_WIDTH = 6.5  # its transition in Hz, times its length in seconds
_HAMMING_WIDTH = 3.3  # the same for the window of MNE's filters

#: The length of neurodsp's and bycycle's band-pass, in cycles of the band's lower edge.
NEURODSP_CYCLES = 3

_EDGE_STEP = 0.01  # Hz; how exactly a filter's edges are found


@dataclass(frozen=True, eq=False)
class Kernel:
    """An odd number of centred, complex taps that pass nothing outside ``support``.

    With a row of taps for each channel of a batch, each gets its own filter.
    """

    taps: Array
    support: Band
    _responses: dict[int, Array] = field(default_factory=dict, repr=False)

    def response(self, n_fft: int) -> Array:
        """Return the gain, which is real, at the bins of a real transform of this length."""
        if n_fft not in self._responses:
            gain = fft.hfft(self.taps[..., self.taps.shape[-1] // 2 :], n_fft)
            self._responses[n_fft] = gain[..., : n_fft // 2 + 1].copy()
        return self._responses[n_fft]


def mne_filter(
    sfreq: float, l_freq: float | None, h_freq: float | None, transition: float | None = None
) -> Array:
    """Return the taps of MNE's default filter, whose gain falls over ``transition`` Hz if given.

    It is the difference of two low-passes, each as long as its transition needs. MNE's own call
    would import ``scipy.signal``, which takes a fifth of a short script's time.
    """
    nyquist, edges = sfreq / 2, []  # each edge, the direction of its stop band, and its transition
    if h_freq:
        edges.append((h_freq, 1, transition or min(max(h_freq / 4, 2.0), nyquist - h_freq)))
    if l_freq:
        edges.append((l_freq, -1, transition or min(max(l_freq / 4, 2.0), l_freq)))
    size = max((math.ceil(_HAMMING_WIDTH / width * sfreq) | 1 for *_, width in edges), default=1)
    taps = np.zeros(size)
    if h_freq is None:
        taps[size // 2] = 1  # an impulse passes everything
    for edge, outwards, width in edges:
        passed, stopped = edge / nyquist, (edge + outwards * width) / nyquist
        window = np.hamming(round(2 * _HAMMING_WIDTH / abs(stopped - passed)) | 1)
        low_pass = _low_pass((passed + stopped) / 2, window)
        taps += outwards * np.pad(low_pass, (size - window.size) // 2)
    return taps


def _low_pass(cutoff: float, window: Array) -> Array:
    """Return a windowed sinc of gain 1. ``cutoff`` is a share of the Nyquist frequency."""
    taps = np.sinc(cutoff * (np.arange(window.size) - window.size // 2)) * window
    return np.asarray(taps / taps.sum())


@lru_cache(maxsize=128)
def flat_kernel(band: Band, sfreq: float, transition: float | None = None) -> Kernel:
    """Return MNE's band-pass, which has a gain of 1 all through the band."""
    return _analytic(mne_filter(sfreq, *band, transition), band, sfreq, transition or 0)


def half_gain_edges(taps: Array, sfreq: float) -> Band:
    """Return the outermost frequencies at which a real band-pass has half of its highest gain."""
    n_fft = fft.next_fast_len(max(round(sfreq / _EDGE_STEP), len(taps)))
    gain = np.abs(fft.rfft(taps, n_fft))
    passed = fft.rfftfreq(n_fft, 1 / sfreq)[gain >= gain.max() / 2]
    return Band(*passed[[0, -1]].tolist())


@lru_cache(maxsize=128)
def hamming_kernel(band: Band, sfreq: float, n_cycles: float) -> Kernel:
    """Return a Hamming band-pass that lasts ``n_cycles`` of the band's lower edge."""
    return _analytic(hamming_taps(band, sfreq, n_cycles), band, sfreq)


def hamming_taps(band: Band, sfreq: float, n_cycles: float) -> Array:
    """Return the real taps of that band-pass."""
    n_taps = int(np.ceil(sfreq * n_cycles / band.low)) | 1
    return scipy.signal.firwin(n_taps, band, pass_zero=False, fs=sfreq)


def _analytic(taps: Array, band: Band, sfreq: float, above: float = 0) -> Kernel:
    """Remove a real band-pass's negative frequencies, and its ripple far above the band.

    At least ``above`` Hz are kept over the band.
    """
    transition = band.low / 2
    top = min(band.high + max(band.high / 4, 0.55 * band.low, 2.0, above), sfreq / 2)
    n_taps = int(_KAISER_WIDTH / transition * sfreq) | 1
    low_pass, size = _low_pass(top / sfreq, _kaiser(n_taps)), taps.size + n_taps - 1
    shift = np.exp(1j * np.pi * (top + transition) * (np.arange(n_taps) - n_taps // 2) / sfreq)
    both = fft.ifft(fft.fft(taps, size) * fft.fft(2 * low_pass * shift, size))
    return Kernel(both, Band(0.0, top + transition))


def shaped_kernel(freqs: Array, gain: Array, sfreq: float, half: int) -> Kernel:
    """Return a kernel of ``2 * half + 1`` taps that follows ``gain``, smoothed.

    The gain is zero beyond ``freqs``. Smoothing spreads a value over ``blur(half, sfreq)``.
    """
    n_fft = fft.next_fast_len(4 * half)
    grid = fft.fftfreq(n_fft, 1 / sfreq)
    wanted = interpolate(grid, freqs, gain) * ((grid >= freqs[0]) & (grid <= freqs[-1]))
    whole = np.fft.ifft(wanted)  # SciPy's would round a row by its place among the others
    taps = 2 * whole[..., np.arange(-half, half + 1)] * _kaiser(2 * half + 1)
    margin = blur(half, sfreq)
    return Kernel(taps, Band(max(freqs[0] - margin, 0.0), freqs[-1] + margin))


def blur(half: int, sfreq: float) -> float:
    """Return how far to either side, in Hz, a shaped kernel smooths its gain."""
    return _KAISER_WIDTH / 4 * sfreq / half


@lru_cache(maxsize=32)
def _kaiser(size: int) -> Array:
    return np.kaiser(size, _KAISER_BETA)
