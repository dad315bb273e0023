"""A bank of tapered sinusoids, and how strongly a whitened signal resembles each.

An atom's *power* is its squared correlation with the signal over the mean of that on background
alone. On background it is exponential with mean 1, and it is the log likelihood ratio of a burst of
that shape. A coarse grid of atoms finds candidates. A candidate's *score* is the log of the mean
likelihood ratio on a fine grid around it.

Times are in samples of the signal given, and frequencies in cycles per sample.
"""

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from .band import Band
from .compiled import compiled
from .correlation import best_atoms, best_power, deal, posterior_means
from .filterbank import PHASES
from .intervals import Array
from .windows import squared, tukey

_MIN_CYCLES = 2.5
_MAX_CYCLES = 14.0
# Most bursts last a handful of cycles, so shorter and longer atoms need a little more evidence.
_USUAL_CYCLES = 6.5
_USUAL_SPREAD = 0.45  # in log cycles
_MAX_HANDICAP = 3.0

_FINE_PER_COARSE = 4
_FINE_RATIO = 1.38 ** (1 / _FINE_PER_COARSE)  # between neighbouring lengths
_FREQ_STEP = 0.52  # of the coarse grid, over the length
_STEPS_PER_LENGTH = 5.5
_PERIOD = 12  # samples; every time step divides it, or is a multiple of it
_NEAR_LENGTHS = np.arange(-3, 4)
_NEAR_SHIFTS = np.arange(-3, 4) / 18  # times the length
_NEAR_FREQS = np.arange(-2, 3) * 0.13  # over the length

# False alarms per unit of time and bandwidth are _RATE * score ** _RATE_POWER * exp(-score). The
# form is that of the maxima of a smooth random field; benchmarks/calibration.py fits the constants.
_RATE = 0.175
_RATE_POWER = 0.912
_EDGE_LOSS = 0.5  # of an atom's length, at the two ends of a stretch together


@dataclass(frozen=True, eq=False)
class Atoms:
    """Atoms placed on a signal; every field has one value per atom."""

    centre: Array
    length: Array
    freq: Array
    power: Array
    score: Array

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, keep: Array) -> Self:
        return type(self)(*(getattr(self, item.name)[keep] for item in fields(self)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Put several sets together."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


class _Scale(NamedTuple):
    """The atoms of one coarse length."""

    length: float
    width: float  # of its frequencies, lessened by their handicaps
    step: int
    freqs: Array
    coarse: Array  # (n_freqs, n_taps)
    fine: Array  # (about 2 * n_wider_taps, n_near): real and imaginary parts, around frequency 0
    to_zero: Array  # (n_freqs, n_wider_taps): moves each frequency to 0
    near: Array  # (3, n_near): the shift, log length and frequency offset of each fine atom
    handicaps: Array  # (n_freqs, n_near)
    cells: Array  # (n_freqs, n_near): where each fine atom's variance is, by length and frequency


class Tuned(NamedTuple):
    """The coarse atoms of one length, and one over the variance of the fine atoms around each."""

    coarse: Array
    gains: Array


class AtomBank:
    """All atoms for a band, which is given in cycles per sample."""

    def __init__(self, band: Band) -> None:
        self._band = band
        shortest, longest = (_MIN_CYCLES + 0.5) / band.high, (_MAX_CYCLES - 3) / band.low
        n_scales = round(np.log(longest / shortest) / np.log(_FINE_RATIO) / _FINE_PER_COARSE) + 1
        spare = _NEAR_LENGTHS[-1]
        rungs = spare + _FINE_PER_COARSE * np.arange(n_scales)
        self._lengths = shortest * _FINE_RATIO ** (np.arange(rungs[-1] + spare + 1) - spare)
        self.half_width = _half_width(self._lengths, rungs[-1])
        lags = np.arange(-self.half_width, self.half_width + 1)
        n_fft = 256 * (len(lags) // 128 + 1)
        tapers = _unit_tapers(lags / self._lengths[:, None])
        self._lag_windows = fft.ifft(squared(fft.fft(tapers, n_fft))).real
        #: The frequencies at which the background's spectrum is needed.
        self.grid = np.arange(n_fft) / n_fft
        self._scales = [self._scale(rung) for rung in rungs.tolist()]

    def _scale(self, rung: int) -> _Scale:
        length = self._lengths[rung]
        low = max(self._band.low, _MIN_CYCLES / length)
        high = min(self._band.high, _MAX_CYCLES / length)
        freqs = np.linspace(low, high, int(np.ceil(abs(high - low) * length / _FREQ_STEP)) + 1)
        freqs = np.sort(freqs)
        lags = np.arange(-int(length / 2), int(length / 2) + 1)
        coarse = _unit_tapers(lags / length) * np.exp(-2j * np.pi * freqs[:, None] * lags)

        wanted = length / _STEPS_PER_LENGTH
        steps = np.array([1, 2, 3, 4, 6, _PERIOD, 2 * _PERIOD, PHASES])
        step = int(steps[np.abs(np.log(steps / wanted)).argmin()])

        axes = self._lengths[rung + _NEAR_LENGTHS], _NEAR_FREQS / length, _NEAR_SHIFTS * length
        sizes, offsets, shifts = (grid.reshape(-1, 1) for grid in np.meshgrid(*axes, indexing="ij"))
        half = _half_width(self._lengths, rung)
        lags = np.arange(-half, half + 1)
        fine = _unit_tapers((lags - shifts) / sizes) * np.exp(-2j * np.pi * offsets * lags)
        rungs = np.repeat(rung + _NEAR_LENGTHS, _NEAR_FREQS.size * _NEAR_SHIFTS.size)
        bins = np.rint((freqs[:, None] + offsets.T) * self.grid.size).astype(int) % self.grid.size
        return _Scale(
            length,
            float(abs(high - low) * np.exp(-handicap(length * np.linspace(low, high, 64))).mean()),
            step,
            freqs,
            coarse.astype(np.complex64),
            np.pad(fine.astype(np.complex64).view(np.float32), [(0, 0), (0, 2)]).T.copy(),
            np.exp(-2j * np.pi * freqs[:, None] * lags).astype(np.complex64),
            np.vstack([shifts.T, np.log(sizes.T), offsets.T]).astype(np.float32, order="C"),
            handicap(sizes.T * (freqs[:, None] + offsets.T)).astype(np.float32),
            rungs * self.grid.size + bins,
        )

    def tuned(self, density: Array, threshold: float) -> list[Tuned]:
        """Scale the atoms of each length for a background whose spectrum is given on ``grid``."""
        variances = fft.fft(self._lag_windows * fft.ifft(density)).real
        gains = (1 / np.maximum(variances, 1e-6 * variances.max())).astype(np.float32).ravel()
        tuned = []
        for scale in self._scales:
            near, middle = gains[scale.cells], scale.cells.shape[1] // 2
            # Near the threshold, this factor amounts to subtracting the handicap.
            favour = threshold / (threshold + scale.handicaps[:, middle, None])
            norms = np.sqrt(favour * near[:, middle, None], dtype=np.float32)
            tuned.append(Tuned(scale.coarse * norms, near))
        return tuned

    def search(self, signal: Array, tuned: list[Tuned], threshold: float) -> Atoms:
        """Find, for each length, the times at which the best atom has a peak above the threshold.

        Their frequencies are left for ``refine`` to find.
        """
        found, shorter = [], (np.zeros(1, np.float32), 1, 0)
        periods = [max(scale.step, _PERIOD) for scale in self._scales]
        dealt = {period: deal(signal, period) for period in set(periods)}
        for scale, period, (atoms, _) in zip(self._scales, periods, tuned, strict=True):
            best = best_power(dealt[period], scale.step, atoms)
            current = best, scale.step, scale.coarse.shape[1] // 2
            found.append(_peaks(*current, *shorter, threshold))
            shorter = current
        centres, power = (np.concatenate(parts) for parts in zip(*found, strict=True))
        lengths = np.repeat(
            [scale.length for scale in self._scales], [len(part) for part, _ in found]
        )
        return Atoms(centres, lengths, np.full(len(power), np.nan), power, power)

    def refine(self, signal: Array, tuned: list[Tuned], atoms: Atoms) -> Atoms:
        """Fit each atom from ``search`` on the fine grid. The result is in order of time."""
        refined = []
        for scale, (coarse, gains) in zip(self._scales, tuned, strict=True):
            centres = atoms.centre[atoms.length == scale.length]
            which = best_atoms(signal, centres, coarse)
            power, total, shift, log_length, offset = posterior_means(
                signal,
                centres,
                which,
                scale.to_zero,
                scale.fine,
                gains,
                scale.handicaps,
                scale.near,
            )
            score = power + np.log(total / gains.shape[1])
            refined.append(
                Atoms(
                    centres + shift, np.exp(log_length), scale.freqs[which] + offset, power, score
                )
            )
        joined = Atoms.join(refined)
        return joined[np.argsort(joined.centre, kind="stable")]

    def volume(self, stretch: float) -> float:
        """Return the bandwidth that is searched, summed over lengths.

        ``stretch`` is the mean length of a stretch: atoms that overhang its ends have less power.
        """
        return sum(s.width * max(1 - _EDGE_LOSS * s.length / stretch, 0.02) for s in self._scales)

    def least_score(self, rate: float, stretch: float) -> float:
        """Return the score that background exceeds ``rate`` times per sample."""
        base = math.log(_RATE * self.volume(stretch) / rate)
        score = 8.0
        for _ in range(8):
            score = max(base + _RATE_POWER * math.log(score), 2.0)
        return float(score)


@compiled
def _peaks(
    best: Array,
    step: int,
    half: int,
    shorter: Array,
    its_step: int,
    its_half: int,
    threshold: float,
) -> tuple[Array, Array]:
    """Return the centre and power of each peak that the next shorter atom doesn't beat."""
    centres, powers, n = np.empty(best.size // 2, np.int64), np.empty(best.size // 2), 0
    for i in range(1, best.size - 1):
        if best[i] > threshold and best[i - 1] <= best[i] > best[i + 1]:
            centre = i * step + half
            if best[i] > shorter[min((centre - its_half) // its_step, shorter.size - 1)]:
                centres[n], powers[n] = centre, best[i]
                n += 1
    return centres[:n].copy(), powers[:n].copy()


def handicap(cycles: Array) -> Array:
    """Return how much more evidence a burst of so many cycles needs than a usual one."""
    distance = np.log(np.maximum(cycles, 0.1) / _USUAL_CYCLES) / _USUAL_SPREAD
    return np.minimum(distance**2 / 2, _MAX_HANDICAP)


def _half_width(lengths: Array, rung: int) -> int:
    return int(lengths[rung + _NEAR_LENGTHS[-1]] / 2 + _NEAR_SHIFTS[-1] * lengths[rung])


def _unit_tapers(positions: Array) -> Array:
    tapers = tukey(positions)
    return tapers / np.linalg.norm(tapers, axis=-1, keepdims=True)


@lru_cache(maxsize=64)
def atom_bank(band: Band, rate: float) -> AtomBank:
    """Return the bank for a band in Hz and a signal at this rate."""
    return AtomBank(Band(band.low / rate, band.high / rate))
