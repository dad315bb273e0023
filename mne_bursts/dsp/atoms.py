"""A bank of tapered sinusoids, and how strongly a whitened signal resembles each.

An atom's *score* is the squared correlation over its variance on background alone, so on
background it is exponential with mean 1. A coarse grid finds candidates; a fine grid around each
decides on it. Times are in samples of the signal given, and frequencies in cycles per sample.
"""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from .band import Band
from .intervals import Array
from .windows import sliding, squared, take_windows, tukey

MIN_CYCLES = 2.5
MAX_CYCLES = 14.0
_FINE_PER_COARSE = 4
_FINE_RATIO = 1.38 ** (1 / _FINE_PER_COARSE)  # between neighbouring lengths
_FREQ_STEP = 0.45  # of the coarse grid, over the length
_STEPS_PER_LENGTH = 7
_BATCH = 2**16  # scores computed at once

_NEAR_LENGTHS = np.arange(-3, 4)
_NEAR_SHIFTS = np.arange(-3, 4) / 22  # times the length
_NEAR_FREQS = np.arange(-2, 3) * 0.13  # over the length

# Scores of nearby atoms fall off as 1 - (curvature * distance) ** 2. These are the curvatures of
# the taper along time (over the length), frequency (times the length) and log length.
_CURVATURES = (3.79, 1.28, 1.34)
# The count of local maxima is right only in the limit of high scores, and some maxima give way to
# an overlapping one. This factor is measured on white noise.
_SURVIVING = 0.8
_EDGE_LOSS = 0.5  # of an atom's length, at the two ends of a stretch together


@dataclass(frozen=True, eq=False)
class Atoms:
    """Atoms placed on a signal; every field has one value per atom."""

    centre: Array
    length: Array
    freq: Array
    score: Array

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, keep: Array) -> Self:
        return type(self)(*(getattr(self, item.name)[keep] for item in fields(self)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Put several sets together."""
        return cls(
            *(np.concatenate([getattr(p, item.name) for p in parts]) for item in fields(cls))
        )


class _Scale(NamedTuple):
    """The atoms of one coarse length."""

    rung: int  # its index among the fine lengths
    step: int
    freqs: Array
    coarse: Array  # (n_freqs, n_taps)
    fine: Array  # (n_wider_taps, n_near), around frequency 0
    to_zero: Array  # (n_freqs, n_wider_taps): moves each frequency to 0
    near: Array  # (3, n_near): shift, log length and frequency offset of each fine atom


class AtomBank:
    """All atoms for a band, given in cycles per sample."""

    def __init__(self, band: Band) -> None:
        self.band = band
        shortest, longest = (MIN_CYCLES + 0.5) / band.high, (MAX_CYCLES - 3) / band.low
        n_scales = round(np.log(longest / shortest) / np.log(_FINE_RATIO) / _FINE_PER_COARSE) + 1
        rungs = np.arange(-3, _FINE_PER_COARSE * (n_scales - 1) + 4)
        self.lengths = shortest * _FINE_RATIO**rungs
        self.scales = [self._scale(3 + _FINE_PER_COARSE * index) for index in range(n_scales)]
        self.half_width = self.scales[-1].fine.shape[0] // 2
        # The frequencies at which the background's spectrum is needed.
        lags = np.arange(-self.half_width, self.half_width + 1)
        tapers = _unit_tapers(lags / self.lengths[:, None])
        n_fft = 256 * (len(lags) // 128 + 1)
        self._n_fft = n_fft
        self._lag_windows = np.fft.ifft(squared(np.fft.fft(tapers, n_fft))).real
        self.grid = np.arange(n_fft) / n_fft

    def _scale(self, rung: int) -> _Scale:
        length = self.lengths[rung]
        low = max(self.band.low, MIN_CYCLES / length)
        high = min(self.band.high, MAX_CYCLES / length)
        count = int(np.ceil((high - low) * length / _FREQ_STEP)) + 1
        freqs = np.linspace(low, high, count)
        lags = np.arange(-int(length / 2), int(length / 2) + 1)
        coarse = _unit_tapers(lags / length) * np.exp(-2j * np.pi * freqs[:, None] * lags)

        sizes, offsets, shifts = (
            grid.reshape(-1, 1)
            for grid in np.meshgrid(
                self.lengths[rung + _NEAR_LENGTHS],
                _NEAR_FREQS / length,
                _NEAR_SHIFTS * length,
                indexing="ij",
            )
        )
        half = int(sizes.max() / 2 + shifts.max())
        lags = np.arange(-half, half + 1)
        fine = _unit_tapers((lags - shifts) / sizes) * np.exp(-2j * np.pi * offsets * lags)
        return _Scale(
            rung,
            max(round(length / _STEPS_PER_LENGTH), 1),
            freqs,
            coarse,
            np.ascontiguousarray(fine.T),
            np.exp(-2j * np.pi * freqs[:, None] * lags),
            np.hstack([shifts, np.log(sizes), offsets]).T,
        )

    def variances(self, density: Array) -> Array:
        """Return each atom's variance, shape (n_lengths, n_grid), for a spectrum on ``grid``."""
        variances = np.fft.fft(self._lag_windows * np.fft.ifft(density)).real
        return np.maximum(variances, 1e-6 * variances.max())

    def _variance_at(self, variances: Array, rungs: Array, freqs: Array) -> Array:
        index, part = np.divmod(freqs * self._n_fft, 1)
        index = index.astype(int) % self._n_fft
        following = (index + 1) % self._n_fft
        return variances[rungs, index] * (1 - part) + variances[rungs, following] * part

    def search(self, signal: Array, variances: Array, threshold: float) -> Atoms:
        """Find, for each length, the best atoms in time that score above the threshold."""
        found = []
        for scale in self.scales:
            norms = self._variance_at(variances, np.array(scale.rung), scale.freqs) ** -0.5
            atoms = (scale.coarse * norms[:, None]).astype(signal.dtype)
            windows = sliding(signal, atoms.shape[1], scale.step)
            best = np.empty(len(windows), signal.real.dtype)
            batch = _BATCH // len(atoms)
            for row in range(0, len(windows), batch):
                part = np.ascontiguousarray(windows[row : row + batch])
                np.abs(atoms @ part.T).max(axis=0, out=best[row : row + batch])
            middle = best[1:-1]
            peak = (middle > threshold**0.5) & (middle >= best[:-2]) & (middle > best[2:])
            rows = np.flatnonzero(peak) + 1
            which = np.abs(windows[rows] @ atoms.T).argmax(axis=1)
            found.append(
                Atoms(
                    rows * scale.step + atoms.shape[1] // 2,
                    np.full(len(rows), self.lengths[scale.rung]),
                    scale.freqs[which],
                    best[rows].astype(float) ** 2,
                )
            )
        return Atoms.join(found)

    def refine(self, signal: Array, variances: Array, atoms: Atoms) -> Atoms:
        """Fit each atom from ``search`` on the fine grid. The result is in order of time."""
        refined = []
        for scale in self.scales:
            length = self.lengths[scale.rung]
            these = atoms[atoms.length == length]
            which = np.searchsorted(scale.freqs, these.freq)
            size = len(scale.fine)
            norms = self._variance_at(
                variances,
                (scale.rung + _NEAR_LENGTHS)[:, None],
                scale.freqs[:, None, None] + _NEAR_FREQS / length,
            ).reshape(len(scale.freqs), -1)
            windows = take_windows(signal, these.centre - size // 2, size)
            windows *= scale.to_zero.astype(signal.dtype)[which]
            scores = squared(windows @ scale.fine.astype(signal.dtype))
            scores /= np.repeat(norms.astype(scores.dtype), len(_NEAR_SHIFTS), axis=1)[which]
            best = scores.max(axis=1, keepdims=True)
            # The posterior mean. A strong burst is tempered, or it would snap to the grid.
            scores -= best
            scores /= np.maximum(best / 80, 1)
            weights = np.exp(np.maximum(scores, -30, out=scores), out=scores)
            means = (weights @ scale.near.T.astype(scores.dtype)).astype(float)
            shift, log_length, offset = means.T / weights.sum(axis=1)
            score = best[:, 0].astype(float)
            refined.append(
                Atoms(these.centre + shift, np.exp(log_length), these.freq + offset, score)
            )
        joined = Atoms.join(refined)
        return joined[np.argsort(joined.centre, kind="stable")]

    def false_alarm_rate(self, threshold: Array, stretch: float) -> Array:
        """Return the expected number of maxima per sample that background lifts above thresholds.

        Near a high maximum the score is a paraboloid, whose volume follows from the curvatures;
        the rate is the volume searched over that one, times the chance of such a score.
        ``stretch`` is the mean length of a stretch: atoms that overhang its ends score less.
        """
        lengths = self.lengths[[scale.rung for scale in self.scales]]
        widths = np.array([scale.freqs[-1] - scale.freqs[0] for scale in self.scales])
        # Where the number of cycles ends the range, and not the band, the fine grid goes beyond it.
        open_ends = np.array(
            [
                int(s.freqs[0] > self.band.low) + int(s.freqs[-1] < self.band.high)
                for s in self.scales
            ]
        )
        widths = widths + open_ends * _NEAR_FREQS[-1] / lengths
        inside = np.clip(1 - _EDGE_LOSS * lengths / stretch, 0.02, 1)
        along_time, along_freq, along_length = _CURVATURES
        density = np.sqrt(threshold[:, None] / np.pi)
        in_plane = (
            widths * along_time * along_freq * density**2
            + open_ends / 2 * along_time * density / lengths
        )
        across = np.tile(
            along_length * _FINE_PER_COARSE * np.log(_FINE_RATIO) * density, len(lengths)
        )
        across[:, [0, -1]] += 0.5
        return _SURVIVING * np.exp(-threshold) * ((in_plane * across) @ inside)


def _unit_tapers(positions: Array) -> Array:
    tapers = tukey(positions)
    return tapers / np.linalg.norm(tapers, axis=-1, keepdims=True)


@lru_cache(maxsize=64)
def atom_bank(band: Band, rate: float) -> AtomBank:
    """Return the bank for a band in Hz and a signal at this rate."""
    return AtomBank(Band(band.low / rate, band.high / rate))
