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
from .filterbank import PHASES
from .intervals import Array
from .windows import sliding, squared, take_windows, tukey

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
_HOP = 12  # samples between frames; every time step divides it, or is a multiple of it
_NEAR_LENGTHS = np.arange(-3, 4)
_NEAR_SHIFTS = np.arange(-3, 4) / 18  # times the length
_NEAR_FREQS = np.arange(-2, 3) * 0.13  # over the length
_BATCH = 2**15  # values of the frames that are held at once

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

    rung: int  # its index among the fine lengths
    length: float
    width: float  # of its frequencies, lessened by their handicaps
    step: int
    freqs: Array
    coarse: Array  # (n_freqs, n_taps)
    staggered: Array  # (n_freqs, n_steps, n_frame_taps): at each step within a hop
    fine: Array  # (n_wider_taps, n_near), around frequency 0
    to_zero: Array  # (n_freqs, n_wider_taps): moves each frequency to 0
    near: Array  # (n_near, 4): 1, and the shift, log length and frequency offset of each fine atom
    handicaps: Array  # (n_freqs, n_near)


class AtomBank:
    """All atoms for a band, which is given in cycles per sample."""

    def __init__(self, band: Band) -> None:
        self._band = band
        shortest, longest = (_MIN_CYCLES + 0.5) / band.high, (_MAX_CYCLES - 3) / band.low
        n_scales = round(np.log(longest / shortest) / np.log(_FINE_RATIO) / _FINE_PER_COARSE) + 1
        spare = _NEAR_LENGTHS[-1]
        rungs = spare + _FINE_PER_COARSE * np.arange(n_scales)
        self._lengths = shortest * _FINE_RATIO ** (np.arange(rungs[-1] + spare + 1) - spare)
        self._scales = [self._scale(rung) for rung in rungs.tolist()]
        self.half_width = len(self._scales[-1].fine) // 2
        lags = np.arange(-self.half_width, self.half_width + 1)
        n_fft = 256 * (len(lags) // 128 + 1)
        tapers = _unit_tapers(lags / self._lengths[:, None])
        self._lag_windows = fft.ifft(squared(fft.fft(tapers, n_fft))).real
        #: The frequencies at which the background's spectrum is needed.
        self.grid = np.arange(n_fft) / n_fft

    def _scale(self, rung: int) -> _Scale:
        length = self._lengths[rung]
        low = max(self._band.low, _MIN_CYCLES / length)
        high = min(self._band.high, _MAX_CYCLES / length)
        freqs = np.linspace(low, high, int(np.ceil(abs(high - low) * length / _FREQ_STEP)) + 1)
        freqs = np.sort(freqs)
        lags = np.arange(-int(length / 2), int(length / 2) + 1)
        coarse = _unit_tapers(lags / length) * np.exp(-2j * np.pi * freqs[:, None] * lags)

        wanted = length / _STEPS_PER_LENGTH
        steps = np.array([1, 2, 3, 4, 6, _HOP, 2 * _HOP, PHASES])
        step = int(steps[np.abs(np.log(steps / wanted)).argmin()])
        delays = range(0, _HOP, step)
        staggered = np.stack(
            [np.pad(coarse, [(0, 0), (d, delays[-1] - d)]) for d in delays], axis=1
        )

        axes = self._lengths[rung + _NEAR_LENGTHS], _NEAR_FREQS / length, _NEAR_SHIFTS * length
        sizes, offsets, shifts = (grid.reshape(-1, 1) for grid in np.meshgrid(*axes, indexing="ij"))
        half = int(sizes.max() / 2 + shifts.max())
        lags = np.arange(-half, half + 1)
        fine = _unit_tapers((lags - shifts) / sizes) * np.exp(-2j * np.pi * offsets * lags)
        return _Scale(
            rung,
            length,
            float(abs(high - low) * np.exp(-handicap(length * np.linspace(low, high, 64))).mean()),
            step,
            freqs,
            coarse.astype(np.complex64),
            staggered.astype(np.complex64),
            np.ascontiguousarray(fine.T, np.complex64),
            np.exp(-2j * np.pi * freqs[:, None] * lags).astype(np.complex64),
            np.hstack([np.ones_like(sizes), shifts, np.log(sizes), offsets]).astype(np.float32),
            handicap(sizes.T * (freqs[:, None] + offsets.T)).astype(np.float32),
        )

    def variances(self, density: Array) -> Array:
        """Return each atom's variance, shape (n_lengths, n_grid), for a spectrum on ``grid``."""
        variances = fft.fft(self._lag_windows * fft.ifft(density)).real
        return np.maximum(variances, 1e-6 * variances.max())

    def _variance_at(self, variances: Array, rungs: Array | int, freqs: Array) -> Array:
        return variances[rungs, np.rint(freqs * self.grid.size).astype(int) % self.grid.size]

    def _norms(self, scale: _Scale, variances: Array, threshold: float) -> Array:
        # Near the threshold, this factor amounts to subtracting the handicap.
        favour = threshold / (threshold + scale.handicaps[:, len(scale.near) // 2])
        norms = np.sqrt(favour / self._variance_at(variances, scale.rung, scale.freqs))
        return norms.astype(np.float32)

    def _best_per_step(self, signal: Array, variances: Array, threshold: float) -> list[Array]:
        """Return, for each length, the highest power over frequency at each step.

        All lengths multiply one matrix of overlapping frames, which BLAS does far quicker than
        so many short convolutions could be done.
        """
        banks = [
            s.staggered * self._norms(s, variances, threshold)[:, None, None] for s in self._scales
        ]
        frames = sliding(signal, max(bank.shape[2] for bank in banks), _HOP)
        strides = [max(scale.step // _HOP, 1) for scale in self._scales]
        best = [
            np.empty((-(-len(frames) // n), b.shape[1]), np.float32)
            for n, b in zip(strides, banks, strict=True)
        ]
        batch = max(_BATCH // frames.shape[1], strides[-1])
        for row in range(0, len(frames), batch):
            part = np.ascontiguousarray(frames[row : row + batch])
            for bank, stride, out in zip(banks, strides, best, strict=True):
                rows = part[-row % stride :: stride, : bank.shape[2]]
                outputs = bank.reshape(-1, bank.shape[2]) @ rows.T
                _highest_power(outputs.view(np.float32), out[-(-row // stride) :])
        return [values.ravel() for values in best]

    def search(self, signal: Array, variances: Array, threshold: float) -> Atoms:
        """Find, for each length, the times at which the best atom has a peak above the threshold.

        Their frequencies are left for ``refine`` to find.
        """
        found, shorter = [], (np.zeros(1, np.float32), 1, 0)
        for scale, best in zip(
            self._scales, self._best_per_step(signal, variances, threshold), strict=True
        ):
            current = best, scale.step, scale.coarse.shape[1] // 2
            found.append(_peaks(*current, *shorter, threshold))
            shorter = current
        centres, power = (np.concatenate(parts) for parts in zip(*found, strict=True))
        lengths = np.repeat(
            [scale.length for scale in self._scales], [len(part) for part, _ in found]
        )
        return Atoms(centres, lengths, np.full(len(power), np.nan), power, power)

    def refine(self, signal: Array, variances: Array, threshold: float, atoms: Atoms) -> Atoms:
        """Fit each atom from ``search`` on the fine grid. The result is in order of time."""
        refined = []
        for scale in self._scales:
            centres = atoms.centre[atoms.length == scale.length]
            windows = take_windows(signal, centres - len(scale.fine) // 2, len(scale.fine))
            spare = (len(scale.fine) - scale.coarse.shape[1]) // 2
            outputs = np.abs(windows[:, spare : len(scale.fine) - spare] @ scale.coarse.T)
            which = (outputs * self._norms(scale, variances, threshold)).argmax(axis=1)
            norms = self._variance_at(
                variances,
                (scale.rung + _NEAR_LENGTHS)[:, None],
                scale.freqs[:, None, None] + _NEAR_FREQS / scale.length,
            ).reshape(len(scale.freqs), -1)
            windows *= scale.to_zero[which]
            evidence = squared(windows @ scale.fine)
            evidence *= np.repeat(1 / norms.astype(np.float32), len(_NEAR_SHIFTS), axis=1)[which]
            power = evidence.max(axis=1, keepdims=True)
            evidence -= scale.handicaps[which]
            evidence -= power
            # A strong burst is tempered, or its estimates would snap to the grid.
            evidence *= 1 / np.maximum(power / 80, 1)
            sums = np.exp(np.maximum(evidence, -30, out=evidence), out=evidence) @ scale.near
            total, shift, log_length, offset = sums.astype(float).T
            refined.append(
                Atoms(
                    centres + shift / total,
                    np.exp(log_length / total),
                    scale.freqs[which] + offset / total,
                    power[:, 0].astype(float),
                    power[:, 0] + np.log(total / len(scale.near)),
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
def _highest_power(outputs: Array, best: Array) -> None:
    """Reduce rows by frequency and step, of (real, imaginary) pairs by frame, over frequency."""
    n_steps, n_frames = best.shape[1], outputs.shape[1] // 2
    for step in range(n_steps):
        highest = np.zeros(n_frames, np.float32)
        for row in range(step, len(outputs), n_steps):
            pairs = outputs[row]
            for i in range(n_frames):
                power = pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]
                highest[i] = power if power > highest[i] else highest[i]
        for i in range(n_frames):
            best[i, step] = highest[i]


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


def _unit_tapers(positions: Array) -> Array:
    tapers = tukey(positions)
    return tapers / np.linalg.norm(tapers, axis=-1, keepdims=True)


@lru_cache(maxsize=64)
def atom_bank(band: Band, rate: float) -> AtomBank:
    """Return the bank for a band in Hz and a signal at this rate."""
    return AtomBank(Band(band.low / rate, band.high / rate))
