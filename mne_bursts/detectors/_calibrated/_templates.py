"""The template bank, and the matched filter that tries each template at each sample."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...dsp.compiled import compiled
from ...dsp.intervals import enumerate_ranges, lengths
from ._candidates import RAMP, Candidates, duration_penalty
from ._whitening import Whitened

_CYCLES = np.geomspace(3.4, 13.6, 5)  # the lengths; refining reaches beyond both ends
_FREQ_STEP = 0.55  # between neighbouring templates, over their duration
_GRID_LOSS = 0.8  # a burst between the templates gives the nearest this much of its score
_LANES = 8  # blocks that are worked on at once, to fill the vector registers
_BLOCK = 192  # samples; sums over many more would lose digits in single precision


def matched_filter(white: Whitened, thresholds: Array) -> Candidates:
    """Return the best template around each sample, where it comes near its channel's threshold."""
    return _template_bank(white.batch.band, white.batch.rate).match(white, _GRID_LOSS * thresholds)


class TemplateBank:
    """All templates for a band in cycles per sample. Longer ones lie closer in frequency."""

    def __init__(self, band: Band) -> None:
        count = math.ceil(math.log(band.high / band.low) * _CYCLES[-1] / _FREQ_STEP)
        freqs = np.geomspace(*band, 2 * count + 1)[1::2]
        every = np.floor(_CYCLES[-1] / _CYCLES + 0.3).astype(int)
        index, kind = np.nonzero(np.arange(count)[:, None] % every == (count - 1) % every // 2)
        self.freqs, durations = freqs[index], _CYCLES[kind] / freqs[index]
        self.ramps = np.maximum(np.rint(RAMP * durations), 1).astype(int)
        self.widths = np.rint((1 - RAMP) * durations).astype(int)
        self.penalties = duration_penalty(self.widths * self.freqs / (1 - RAMP))
        sizes = self.widths + self.ramps
        self._leads, self._margin = sizes // 2, int(sizes.max()) // 2 + 1

        corners = np.array([0 * sizes, self.ramps, self.widths, sizes]) + self._margin - self._leads
        phases = -2 * np.pi * np.outer(freqs, np.arange(_BLOCK + 2 * self._margin).repeat(_LANES))
        # With sides of slope 1, a trapezoid is as high as its ramp is long.
        energies = self.ramps**2 * (self.widths - self.ramps / 3)
        self._tables = (
            np.stack([np.cos(phases), np.sin(phases)], axis=1).astype(np.float32),
            index.searchsorted(np.arange(count + 1)),
            (_LANES * corners).astype(np.uint64),
            np.array([1 / energies, self.penalties], np.float32),
        )

    def match(self, white: Whitened, thresholds: Array) -> Candidates:
        """Return the best template around each sample, where it scores over the threshold."""
        bounds, (n_channels, n_samples) = white.batch.bounds, white.values.shape
        counts = -(-lengths(bounds) // _BLOCK)
        firsts = _BLOCK * enumerate_ranges(0 * counts, counts)[0] + bounds[:, 0].repeat(counts)
        sizes = np.minimum(bounds[:, 1].repeat(counts) - firsts, _BLOCK)
        blocks = (
            (firsts + n_samples * np.arange(n_channels)[:, None]).ravel(),
            np.tile(sizes, n_channels),
            thresholds.repeat(sizes.size),
        )
        size = _LANES * (_BLOCK + 2 * self._margin + 1)
        workspace: tuple[Array, ...] = (
            *_aligned_zeros(7, size),
            *_aligned_zeros(1, size).view("i4"),
        )
        found, scores = np.empty((2, white.values.size), int), np.empty(white.values.size)
        arguments: tuple[Any, ...] = (
            white.values.ravel(),
            *blocks,
            self._margin,
            *self._tables,
            *workspace,
            found,
            scores,
        )
        n_found = _best_templates(*arguments)
        (channel, centre), best = np.divmod(found[0, :n_found], n_samples), found[1, :n_found]
        rise = centre + (self.ramps / 2 - self._leads)[best]
        power = scores[:n_found] + self.penalties[best]
        return Candidates(channel, rise, rise + self.widths[best], self.freqs[best], power)


@lru_cache(maxsize=64)
def _template_bank(band: Band, rate: float) -> TemplateBank:
    return TemplateBank(Band(band.low / rate, band.high / rate))


def _aligned_zeros(n_rows: int, size: int) -> Array:
    """Return rows that start on a multiple of 32 bytes, so that no vector spans two cache lines."""
    zeros = np.zeros(n_rows * size + _LANES, np.float32)
    return zeros[-zeros.ctypes.data % 32 // 4 :][: n_rows * size].reshape(n_rows, size)


@compiled
def _best_templates(
    white: Array,
    firsts: Array,
    sizes: Array,
    thresholds: Array,
    margin: int,
    phasors: Array,
    ranges: Array,
    corners: Array,
    terms: Array,
    real: Array,
    imag: Array,
    once_real: Array,
    once_imag: Array,
    twice_real: Array,
    twice_imag: Array,
    highest: Array,
    best: Array,
    found: Array,
    scores: Array,
) -> int:
    """List the samples of the blocks at which a template scores over the threshold; count them.

    The signal is moved to frequency 0 and summed twice. Its correlation with a trapezoid is then
    the sum's values at the four corners, with the signs + - - +. The samples of _LANES blocks
    alternate in memory, and indices are unsigned, so that the compiler uses vector instructions.
    """
    n_found, lanes = 0, np.uint64(_LANES)
    for group in range(0, firsts.size, _LANES):
        n_blocks, size = _LANES if group + _LANES < firsts.size else firsts.size - group, 0
        for lane in range(n_blocks):
            size = sizes[group + lane] if sizes[group + lane] > size else size
            for i in range(sizes[group + lane] + 2 * margin):
                value = white[firsts[group + lane] - margin + i]
                real[i * _LANES + lane], imag[i * _LANES + lane] = value.real, value.imag
        for j in range(np.uint64(size * _LANES)):
            highest[j] = 0

        for f in range(phasors.shape[0]):
            for j in range(np.uint64((size + 2 * margin) * _LANES)):
                cos, sin = phasors[f, 0, j], phasors[f, 1, j]
                x = once_real[j] + real[j] * cos - imag[j] * sin
                y = once_imag[j] + real[j] * sin + imag[j] * cos
                once_real[j + lanes], once_imag[j + lanes] = x, y
                twice_real[j + lanes], twice_imag[j + lanes] = twice_real[j] + x, twice_imag[j] + y
            for t in range(ranges[f], ranges[f + 1]):
                a, b, c, d = corners[0, t], corners[1, t], corners[2, t], corners[3, t]
                scale, penalty = terms[0, t], terms[1, t]
                for j in range(np.uint64(size * _LANES)):
                    x = (
                        twice_real[a + j]
                        - twice_real[b + j]
                        - twice_real[c + j]
                        + twice_real[d + j]
                    )
                    y = (
                        twice_imag[a + j]
                        - twice_imag[b + j]
                        - twice_imag[c + j]
                        + twice_imag[d + j]
                    )
                    score, so_far, its = (x * x + y * y) * scale - penalty, highest[j], best[j]
                    # Without the 0, this becomes a masked store, which AMD's processors do slowly.
                    highest[j] = max(score, so_far, np.float32(0))
                    best[j] = np.int32(t) if score > so_far else its

        for lane in range(n_blocks):
            for i in range(sizes[group + lane]):
                if highest[i * _LANES + lane] > thresholds[group + lane]:
                    found[0, n_found] = firsts[group + lane] + i
                    found[1, n_found] = best[i * _LANES + lane]
                    scores[n_found] = highest[i * _LANES + lane]
                    n_found += 1
    return n_found
