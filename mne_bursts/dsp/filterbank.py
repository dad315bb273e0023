"""Analytic signals at a reduced rate, by overlap-save in the frequency domain.

The usable stretches of a channel are laid end to end on one *track*, with gaps that no kernel
spans. One long recording, a thousand epochs and a recording full of holes then take the same path.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .._types import Array
from .extension import lay_out, lay_out_detrended
from .intervals import lengths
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

    def reduced(self, decim: int) -> Array:
        """Return the stretches as ranges of a track that keeps every ``decim``-th sample."""
        first = self.origins // decim
        return np.column_stack([first, first - (-lengths(self.bounds) // decim)])

    def position_of(self, sample: Array) -> Array:
        """Return the position of the channel's usable samples on the full-rate track."""
        starts = self.bounds[:, 0]
        return sample + (self.origins - starts)[starts.searchsorted(sample, "right") - 1]


class FilterBank:
    """The block spectra of a channel, from which any number of bands can be drawn.

    A batch of channels has a row for each in ``data``, ``unit`` and all outputs.

    Parameters
    ----------
    data, bounds, sfreq
        The channel, its usable stretches and its sampling rate.
    unit, dtype
        A typical size of the signal, and the precision to work in. Outputs are in this unit, so
        that their squares fit single precision whatever the data's scale.
    reach, stride
        The longest half-length of a filter in samples, and a multiple of every decimation in use.
    detrend
        Whether each stretch loses its linear trend and is padded with zeros. Otherwise it is
        continued by linear prediction.
    order
        The stretches' indices in order of time. One predictor is fitted to them all, whatever the
        order of the epochs. With None, each stretch is filtered exactly as it would be alone.
    """

    def __init__(
        self,
        data: Any,
        bounds: Array,
        sfreq: float,
        *,
        unit: float | Array,
        dtype: type,
        reach: int,
        stride: int,
        detrend: bool,
        order: Array | None,
    ) -> None:
        self.stride = stride
        self.reach = reach = -(-reach // stride) * stride
        origins, needed = _place(bounds, reach, stride)
        block = min(_BLOCK_IN_REACHES * reach, math.inf if order is None else needed + 2 * reach)
        self._n_fft = stride * 2 ** math.ceil(math.log2(block / stride) - 0.25)
        hop = self._n_fft - 2 * reach
        self.track = Track(bounds, origins, -(-needed // hop) * hop, sfreq)
        self._rows, units = np.shape(unit), np.atleast_1d(unit)
        data = data if self._rows else [data]
        laid: Array = np.zeros((len(data), self.track.size + 2 * reach), dtype)
        if detrend:
            for samples, scale, out in zip(data, units, laid, strict=True):
                lay_out_detrended(samples, bounds, origins + reach, scale, out)
        else:
            lay_out(data, bounds, origins + reach, units, order, _fade(reach * 4 // 5), laid)
        self._spectra = fft.rfft(sliding(laid, self._n_fft, hop))

    def analytic(self, kernel: Kernel, decim: int) -> Array:
        """Filter the track, and return every ``decim``-th sample of the complex result."""
        first, last = (int(edge * self._n_fft / self.track.sfreq) for edge in kernel.support)
        stop = min(last + 1, first + self._n_fft // decim)
        gain = kernel.response(self._n_fft)[..., first:stop]
        out = np.empty((*self._rows, self.track.size // decim), self._spectra.dtype)
        for target, values in self._filtered(first, gain, decim, out):
            target[:] = values
        return out

    def power(
        self, response: Callable[[Array], Array], support: tuple[float, float], decim: int
    ) -> Array:
        """Return the squared magnitude under a filter, which may pass negative frequencies too."""
        step = self.track.sfreq / self._n_fft
        centre = round(sum(support) / 2 / step)
        first = max(math.ceil(support[0] / step), centre - self._n_fft)  # further out, it aliases
        gain = response(step * np.arange(first, min(support[1] / step, first + 2 * self._n_fft)))
        out = np.empty((*self._rows, self.track.size // decim), self._spectra.real.dtype)
        for target, values in self._filtered(first, gain, decim, out):
            np.square(np.abs(values, out=target), out=target)
        return out

    def _filtered(
        self, first: int, gain: Array, decim: int, out: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Yield some blocks of ``out``, and the complex values that belong there."""
        n_out, skip = self._n_fft // decim, self.reach // decim
        blocks = out.reshape(*self._spectra.shape[:2], -1)
        n_rows, n_blocks = blocks.shape[:2]
        step = max(_BATCH // n_out, 1)
        gain = (gain[..., None, :] / decim).astype(self._spectra.dtype)
        gain, together = np.broadcast_to(gain, (n_rows, *gain.shape[-2:])), max(step // n_blocks, 1)
        for row, block in product(range(0, n_rows, together), range(0, n_blocks, step)):
            part = np.s_[row : row + together, block : block + step]
            folded = np.zeros((*blocks[part].shape[:2], n_out), self._spectra.dtype)
            _fold(self._spectra[part], self._n_fft, first, gain[part[0]], folded)
            # SciPy's complex transform rounds a row by its place among the others. NumPy's doesn't.
            yield blocks[part], np.fft.ifft(folded, out=folded)[..., skip:-skip]

    def gain(self, kernel: Kernel, freqs: Array) -> Array:
        """Return the gain that ``analytic`` applies at these frequencies; 0 above Nyquist."""
        bins = np.rint(freqs * (self._n_fft / self.track.sfreq)).astype(int)
        return kernel.response(self._n_fft).take(bins, mode="clip") * (2 * bins <= self._n_fft)


def _place(bounds: Array, reach: int, stride: int) -> tuple[Array, int]:
    """Return the origin of each stretch, and the length of the track."""
    room = -(-(lengths(bounds) + 2 * reach) // stride) * stride
    return room.cumsum() - room + reach, int(room.sum())


def _fold(spectra: Array, n_fft: int, first: int, gain: Array, folded: Array) -> None:
    """Weigh the bins from ``first`` on, and wrap them around the reduced rate, as decimation does.

    ``spectra`` holds the bins up to Nyquist. The others are their mirror image.
    """
    n_out, n_held, done = folded.shape[-1], spectra.shape[-1], 0
    while done < gain.shape[-1]:
        bin_, at = (first + done) % n_fft, (first + done) % n_out
        size = min(gain.shape[-1] - done, n_out - at, (n_held if bin_ < n_held else n_fft) - bin_)
        if bin_ < n_held:
            source = spectra[..., bin_ : bin_ + size]
        else:
            source = spectra[..., n_fft - bin_ : n_fft - bin_ - size : -1].conj()
        weights, target = gain[..., done : done + size], folded[..., at : at + size]
        if done + size <= n_out:  # nothing is there yet
            np.multiply(source, weights, out=target)
        else:
            target += source * weights
        done += size


@lru_cache(maxsize=32)
def _fade(size: int) -> Array:
    fall = hann(2 * size)[size:]
    return fall * (2 - fall)


@lru_cache(maxsize=128)
def decimation(sfreq: float, rate: float) -> int:
    """Return the largest factor that keeps at least ``rate`` and suits the FFT."""
    return int(fft.prev_fast_len(max(int(sfreq / rate), 1), real=True))
