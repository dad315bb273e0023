"""The superlet transform: at each frequency, the geometric mean of ever longer wavelets.

The beta band takes over 600 wavelets. Each passes only a few dozen bins of a block's spectrum, and
its modulus doesn't depend on where those bins lie. So all wavelets of one length are brought back
to time by one product of matrices, which is twice as quick as their inverse FFTs.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp.band import Band
from ...dsp.windows import sliding

#: The frequencies of Szul et al. The order of the superlet rises from 1 to 40 along them.
GRID = np.linspace(1.0, 120.0, 400)
_ORDERS = np.linspace(1.0, 40.0, 400)
_CYCLES_PER_SD = 0.8  # of the first wavelet's Gaussian; the i-th is i times as long
_REACH = 20 / (math.tau * _CYCLES_PER_SD)  # standard deviations: 3.98, where the authors cut
_REACH_IN_FREQUENCY = 4.2  # standard deviations, where the gain is as small as that cut's ripple
_BLOCK_CYCLES = 33  # of the highest frequency: a second for beta. Longer blocks have more bins.
_BLOCKS_IN_PIECE = 32
_BATCH = 2**17  # complex values made at once, so that they stay in the processor's cache
_LEVEL_CYCLES = 3  # of the lowest frequency: the end of a stretch whose level is judged
_FAR_FROM_ZERO = 3.0  # standard deviations


def rows_of(span: Band) -> range:
    """Return the indices of the grid's frequencies in a span, bounds included."""
    return range(GRID.searchsorted(span.low - 1e-9), GRID.searchsorted(span.high + 1e-9))


def pieces(size: int, step: int) -> list[tuple[int, int]]:
    """Cut so many samples into ranges of ``step``."""
    return [(start, min(start + step, size)) for start in range(0, size, step)]


class _Wavelets(NamedTuple):
    """The i-th wavelet of each frequency that has one. Those are the highest frequencies."""

    weights: Array  # (frequencies, 1): each one's part in the geometric mean
    bins: Array  # (frequencies, bins): where in a block's spectrum each passes anything
    gains: Array  # likewise
    waves: Array  # (bins, times): what each of those bins adds to the middle of the block
    reach: int
    n_fft: int


class Transform:
    """The superlet's amplitude at some frequencies of the grid, at every ``decim``-th sample.

    A steady sinusoid gives its own amplitude.
    """

    def __init__(self, rows: tuple[int, ...], sfreq: float, decim: int) -> None:
        self.freqs, self.decim = GRID[list(rows)], decim
        self._n_times = math.ceil(_BLOCK_CYCLES * sfreq / self.freqs[-1] / decim)
        #: How many samples to ask for at once.
        self.piece = _BLOCKS_IN_PIECE * self._n_times * decim
        self._n_level = math.ceil(_LEVEL_CYCLES * sfreq / self.freqs[0])
        orders = _ORDERS[list(rows)]
        self._wavelets = [self._design(i, orders, sfreq) for i in range(math.ceil(orders[-1]))]

    def of(self, samples: Array, start: int, stop: int, unit: float) -> Array:
        """Return (frequencies, times) in this unit, for a part of one stretch's samples."""
        size, hop = -(-(stop - start) // self.decim), self._n_times * self.decim
        n_blocks, n_times = -(-size // self._n_times), min(size, self._n_times)
        before = max(each.reach for each in self._wavelets)
        after = (n_blocks - 1) * hop + max(each.n_fft - each.reach for each in self._wavelets)
        padded = self._padded(samples, start - before, start + after) / unit
        logs = np.zeros((n_blocks, len(self.freqs), n_times), np.float32)
        step = max(_BATCH // logs[0].size, 1)
        for weights, bins, gains, waves, reach, n_fft in self._wavelets:
            blocks = sliding(padded[before - reach :], n_fft, hop)[:n_blocks]
            passed = fft.rfft(blocks).astype(np.complex64).take(bins, axis=1, mode="clip") * gains
            for first in range(0, n_blocks, step):
                own = passed[first : first + step]
                moduli = np.abs(own.reshape(-1, len(waves)) @ waves[:, :n_times])
                moduli += np.finfo(np.float32).tiny
                moduli = np.log(moduli, out=moduli).reshape(len(own), -1, n_times)
                moduli *= weights
                logs[first : first + step, -len(weights) :] += moduli
        return np.exp(np.hstack(list(logs))[:, :size])

    def _padded(self, samples: Array, start: int, stop: int) -> Array:
        padded, inside = np.empty(stop - start), samples[max(start, 0) : stop]
        first = max(-start, 0)
        padded[first : first + inside.size] = inside
        padded[:first] = _padding(samples[: self._n_level])
        padded[first + inside.size :] = _padding(samples[-self._n_level :])
        return padded

    def _design(self, index: int, orders: Array, sfreq: float) -> _Wavelets:
        freqs, orders = (each[orders > index, None] for each in (self.freqs, orders))
        seconds = _CYCLES_PER_SD * (index + 1) / freqs
        reach = math.ceil(_REACH * seconds.max() * sfreq)
        n_fft = fft.next_fast_len(self._n_times * self.decim + 2 * reach, real=True)
        step, half = sfreq / n_fft, _REACH_IN_FREQUENCY / (math.tau * seconds)
        # An offset must not get through, so bin 0 is left out.
        first = np.maximum(np.ceil((freqs - half) / step), 1).astype(int)
        bins = first + np.arange(math.ceil(2 * half.max() / step))
        distance = math.tau * seconds * (step * bins - freqs)
        # The authors sample each wavelet from its own left end, which delays it by up to half a
        # sample. Without that, one in seven of their bursts would come out a little differently.
        n_taps = 2 * _REACH * seconds * sfreq
        delay = (n_taps - 1) / 2 - (np.ceil(n_taps) - 1) // 2
        gains = np.exp(-(distance**2) / 2 - 1j * math.tau * bins * delay / n_fft) * (2 / n_fft)
        gains[(np.abs(distance) > _REACH_IN_FREQUENCY) | (2 * bins >= n_fft)] = 0
        times = reach + self.decim * np.arange(self._n_times)
        waves = np.exp(1j * math.tau / n_fft * np.outer(np.arange(bins.shape[1]), times))
        weights = (np.minimum(orders - index, 1) / orders).astype(np.float32)
        gains, waves = gains.astype(np.complex64), waves.astype(np.complex64)
        return _Wavelets(weights, bins, gains, waves, reach, n_fft)


#: Channels and epochs share their wavelets.
make_transform = lru_cache(maxsize=16)(Transform)


def _padding(end: Array) -> float:
    """Return zero, or the level of a stretch's end if a step from there would look like a burst."""
    level = float(end.mean())
    return level if abs(level) > _FAR_FROM_ZERO * end.std() else 0.0
