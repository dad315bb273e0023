"""Analytic signals at a reduced rate, by overlap-save in the frequency domain.

The usable stretches of a channel are laid end to end on one *track*, with gaps that no kernel
spans. One long recording, a thousand epochs and a recording full of holes then take the same path.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .compiled import compiled
from .extension import lay_out
from .intervals import Array
from .kernels import Kernel
from .windows import hann, sliding

_BATCH = 2**17  # samples transformed at once
_BLOCK_IN_REACHES = 32


class Track(NamedTuple):
    """Where each stretch lies on the track.

    ``bounds`` are the stretches in the channel's samples, and ``origins`` their first samples on
    the track. Each origin is a multiple of every decimation in use.
    """

    bounds: Array
    origins: Array
    size: int
    sfreq: float

    def stretch_at(self, position: Array) -> Array:
        """Return the stretch that begins last before each position on the full-rate track."""
        return np.maximum(self.origins.searchsorted(position, "right") - 1, 0)

    def position_of(self, sample: Array) -> Array:
        """Return the position of the channel's usable samples on the full-rate track."""
        starts = self.bounds[:, 0]
        return sample + (self.origins - starts)[starts.searchsorted(sample, "right") - 1]


class FilterBank:
    """The block spectra of one channel, from which any number of bands can be drawn.

    Parameters
    ----------
    data, bounds, sfreq
        The channel, its usable stretches and its sampling rate.
    unit, dtype
        A typical size of the signal, and the precision to work in. Outputs are in this unit, so
        that their squares fit single precision whatever the data's scale.
    reach
        The longest half-length of a kernel, in samples.
    stride
        A multiple of each decimation that will be asked for.
    """

    def __init__(
        self,
        data: Array,
        bounds: Array,
        sfreq: float,
        *,
        unit: float,
        dtype: type,
        reach: int,
        stride: int,
    ) -> None:
        self.reach = reach = -(-reach // stride) * stride
        origins, needed = _place(bounds, reach, stride)
        block = min(_BLOCK_IN_REACHES * reach, needed + 2 * reach)
        self._n_fft = stride * 2 ** math.ceil(math.log2(block / stride) - 0.25)
        hop = self._n_fft - 2 * reach
        self.track = Track(bounds, origins, -(-needed // hop) * hop, sfreq)
        laid: Array = np.zeros(self.track.size + 2 * reach, dtype)
        lay_out(data, bounds, origins, unit, _fade(reach * 4 // 5), laid[reach:])
        self._spectra = fft.rfft(sliding(laid, self._n_fft, hop))

    def analytic(self, kernel: Kernel, decim: int) -> Array:
        """Filter the track, and return every ``decim``-th sample of the complex result."""
        n_out, skip = self._n_fft // decim, self.reach // decim
        first, last = (int(edge * self._n_fft / self.track.sfreq) for edge in kernel.support)
        gain = kernel.response(self._n_fft)[first : min(last + 1, first + n_out)]
        out = np.empty((len(self._spectra), n_out - 2 * skip), self._spectra.dtype)
        step = max(_BATCH // n_out, 1)
        for row in range(0, len(out), step):
            spectra = self._spectra[row : row + step]
            folded = np.zeros((len(spectra), n_out), spectra.dtype)
            _fold(spectra, first, gain, 1 / decim, folded)
            out[row : row + step] = fft.ifft(folded, overwrite_x=True)[:, skip:-skip]
        return out.ravel()

    def gain(self, kernel: Kernel, freqs: Array) -> Array:
        """Return the gain that ``analytic`` applies at these frequencies; 0 above Nyquist."""
        bins = np.rint(freqs * (self._n_fft / self.track.sfreq)).astype(int)
        return kernel.response(self._n_fft).take(bins, mode="clip") * (2 * bins <= self._n_fft)


@compiled
def _place(bounds: Array, reach: int, stride: int) -> tuple[Array, int]:
    origins, end = np.empty(len(bounds), np.int64), 0
    for k in range(len(bounds)):
        origins[k] = end + reach
        end += -((bounds[k, 0] - bounds[k, 1]) // stride) * stride + 2 * reach
    return origins, end


@compiled
def _fold(spectra: Array, first: int, gain: Array, scale: float, folded: Array) -> None:
    """Weigh the bins, and wrap them around the reduced rate, as decimation does."""
    n_out = folded.shape[1]
    at = first % n_out
    n_direct = min(gain.size, n_out - at)
    for row in range(len(spectra)):
        source, direct, wrapped = spectra[row, first:], folded[row, at:], folded[row]
        for i in range(n_direct):
            direct[i] = source[i] * (gain[i] * scale)
        for i in range(n_direct, gain.size):
            wrapped[i - n_direct] = source[i] * (gain[i] * scale)


@lru_cache(maxsize=32)
def _fade(size: int) -> Array:
    fall = hann(2 * size)[size:]
    return fall * (2 - fall)


@lru_cache(maxsize=128)
def decimation(sfreq: float, rate: float) -> int:
    """Return the largest factor that keeps at least ``rate`` and suits the FFT."""
    return int(fft.prev_fast_len(max(int(sfreq / rate), 1), real=True))
