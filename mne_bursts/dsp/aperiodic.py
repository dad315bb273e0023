"""Fit the aperiodic part of a spectrum across a band, from the frequencies on both sides of it.

The model is a power law with, if the data asks for them, a knee, a white floor and the roll-off
of a low-pass filter. Each shape on a grid is fitted by linear regression of the log spectrum, and
the fits are averaged by their evidence. There is no optimiser that could fail, and the spread of
the fits tells how well the background is known.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .band import Band
from .compiled import compiled
from .intervals import Array
from .spectrum import BINS_PER_ESTIMATE, Spectrum

_PRIOR_KNEE = 0.3
_PRIOR_FLOOR = 0.3
_PRIOR_ROLL_OFF = 0.05
_MODEL_ERROR = 0.02  # in log power, for each octave away from the band
_HUMP_PENALTY = 50.0  # in log evidence
_NEGLIGIBLE = 25.0  # in log evidence, below the best
_SUMMIT_SD = 4.0
_MAX_ROUNDS = 10
_CLIFF_SLOPE = 10.0  # no brain signal falls faster than this power of frequency


class Aperiodic(NamedTuple):
    """The fitted density, the bins that it rests on, and its relative error within the band."""

    density: Array
    used: Array
    error: float


class _Shapes(NamedTuple):
    curves: Array  # (n_shapes, n_bins)
    roll_offs: Array  # (n_roll_offs, n_bins)
    log_prior: Array  # (n_shapes, n_roll_offs)


def fit_aperiodic(spectrum: Spectrum, band: Band, flanks: tuple[Band, Band]) -> Aperiodic:
    """Fit the background on the flanks, and on the band too if nothing stands out in it."""
    freqs, level = spectrum.freqs, np.log(spectrum.density)
    level = level + spectrum.error**2 / 2  # the log of a mean is biased low
    below, above = ((freqs >= low) & (freqs <= high) for low, high in flanks)
    inside = (freqs > flanks[0].high) & (freqs < flanks[1].low)
    smooth = ndimage.median_filter(level, 11, mode="nearest")
    above &= freqs <= _cliff(freqs, smooth, flanks[1])
    narrow = ndimage.maximum_filter1d(np.abs(level - smooth) > 4 * spectrum.error + 0.1, 3)
    usable = (below | above) & ~narrow
    usable &= ~_summit(level, below, spectrum.error)
    for side in (below, above):
        if (usable & side).sum() < 2:
            usable |= side

    shapes = _shapes(len(freqs), float(freqs[0]), band)
    octaves = np.maximum(np.log2(band.low / freqs), np.log2(freqs / band.high)).clip(0)
    noise = np.sqrt(spectrum.error**2 + (_MODEL_ERROR * octaves) ** 2 * BINS_PER_ESTIMATE * 4)
    centre = inside / inside.sum()

    # Peaks lose their weight step by step, so that the fit sinks to the spectrum's floor.
    trust, misfit = usable.astype(float), 0.1
    for _ in range(_MAX_ROUNDS):
        fit, error = _average_fits(*shapes, level, trust / (noise**2 + misfit**2), centre)
        before, residual = (trust, misfit), level - fit
        misfit = _misfit(residual, noise, usable)
        trust = usable * _trust(residual, noise, misfit, usable)
        if np.abs(trust - before[0]).sum() < 1 and abs(misfit - before[1]) < 0.01 + 0.1 * misfit:
            break

    scale = np.hypot(noise, misfit)
    excess = centre @ (level - fit)
    surprise = excess / np.sqrt(error**2 + spectrum.error**2 * BINS_PER_ESTIMATE / inside.sum())
    quiet = np.clip(3 - surprise, 0, 1)
    trust += (
        quiet * (inside & ~narrow) * _trust(level - fit - min(excess, 0), noise, misfit, inside)
    )
    fit, error = _average_fits(*shapes, level, trust / scale**2, centre)
    return Aperiodic(np.exp(fit), trust > 0.5, error)


def _summit(level: Array, flank: Array, error: float) -> Array:
    """Mark the highest peak of the lower flank, down to its feet.

    A background doesn't rise, so this needs no fit. A strong alpha peak would otherwise pass for a
    knee, and lift the fit all through the band.
    """
    bins, marked = np.flatnonzero(flank), np.zeros(level.size, bool)
    smooth = ndimage.convolve1d(level, [0.25, 0.5, 0.25], mode="nearest")[bins]
    rise = smooth - np.minimum.accumulate(smooth)
    top = int(rise.argmax())
    if rise[top] > _SUMMIT_SD * error + 0.1:
        foot = np.flatnonzero(rise[:top] <= 0.1 * rise[top])[-1]
        marked[bins[max(foot, 2) : 2 * top - foot + 1]] = True
    return marked


def _cliff(freqs: Array, level: Array, flank: Band) -> float:
    """Return where a sharp low-pass filter, of which the recording says nothing, sets in."""
    ceiling = np.maximum.accumulate(level[::-1])[::-1]
    fall = ceiling - np.interp(freqs * 1.15, freqs, ceiling)
    steep = (fall > _CLIFF_SLOPE * np.log(1.15)) & (freqs > flank.low * 1.15)
    return float(freqs[steep][0]) if steep.any() else np.inf


def _misfit(residual: Array, noise: Array, usable: Array) -> float:
    """Estimate the model's error from the bins under the fit, where no peak can be."""
    under = usable & (residual < 0)
    if not under.any():
        return 0.0
    spread = np.mean(np.minimum(residual[under] ** 2, 1.0) - 1.3 * noise[under] ** 2)
    return float(np.sqrt(max(spread, 0.0)))


def _trust(residual: Array, noise: Array, misfit: float, among: Array) -> Array:
    """Give no weight to bins that stand well above the fit, and less to those far below it."""
    count = np.maximum(ndimage.uniform_filter1d(among.astype(float), 5), 0.2)
    local = ndimage.uniform_filter1d(residual * among, 5) / count
    z = local / np.hypot(noise * np.sqrt(np.minimum(0.35 / count, 1)), misfit)
    return np.clip(3 - z, 0, 1) * 3 / np.maximum(-z, 3)


@compiled
def _average_fits(
    curves: Array, roll_offs: Array, log_prior: Array, level: Array, weights: Array, centre: Array
) -> tuple[Array, float]:
    """Return the posterior mean of the log background, and its SD averaged by ``centre``."""
    n_shapes, n_roll_offs = log_prior.shape
    total = weights.sum() / BINS_PER_ESTIMATE + 1e-9 * weights.size
    share = (weights / BINS_PER_ESTIMATE + 1e-9) / total
    targets = np.empty_like(roll_offs)  # the spectrum less each roll-off and its mean, weighted
    offsets, centred, spreads = np.empty(n_roll_offs), np.empty(n_roll_offs), np.zeros(n_roll_offs)
    for r in range(n_roll_offs):
        mean = _dot(level, share) - _dot(roll_offs[r], share)
        offsets[r], centred[r] = mean, mean + _dot(roll_offs[r], centre)
        for i in range(level.size):
            targets[r, i] = (level[i] - roll_offs[r, i] - mean) * share[i]
            spreads[r] += (level[i] - roll_offs[r, i] - mean) * targets[r, i]
    slopes, evidence = np.empty_like(log_prior), np.empty_like(log_prior)
    means, variances, best = np.empty(n_shapes), np.empty(n_shapes), -np.inf
    for s in range(n_shapes):
        curve, square = curves[s], 0.0
        for i in range(level.size):
            square += curve[i] * curve[i] * share[i]
        means[s] = _dot(curve, share)
        variances[s] = max(square - means[s] ** 2, 1e-9)
        for r in range(n_roll_offs):
            covariance = 0.0
            for i in range(level.size):
                covariance += curve[i] * targets[r, i]
            slopes[s, r] = slope = covariance / variances[s]
            # A rise that a filter then cuts off would make a hump, and take in the band's own peak.
            prior = log_prior[s, r] - _HUMP_PENALTY * (r > 0 and slope < 0)
            evidence[s, r] = prior - total / 2 * (spreads[r] - slope * covariance)
            best = max(best, evidence[s, r])

    fit, by_roll_off = np.zeros(level.size), np.zeros(n_roll_offs)
    mass, first, second, within = 0.0, 0.0, 0.0, 0.0
    for s in range(n_shapes):
        lever, scaled = _dot(curves[s], centre) - means[s], 0.0
        for r in range(n_roll_offs):
            if evidence[s, r] > best - _NEGLIGIBLE:
                weight = math.exp(evidence[s, r] - best)
                in_band = slopes[s, r] * lever + centred[r]
                mass, scaled = mass + weight, scaled + weight * slopes[s, r]
                first, second = first + weight * in_band, second + weight * in_band**2
                within += weight * lever**2 / variances[s]
                by_roll_off[r] += weight
        for i in range(level.size):
            fit[i] += scaled * (curves[s, i] - means[s])
    for r in range(n_roll_offs):
        for i in range(level.size):
            fit[i] += by_roll_off[r] * (roll_offs[r, i] + offsets[r])
    between = max(second / mass - (first / mass) ** 2, 0.0)
    return fit / mass, math.sqrt(between + (1 + within / mass) / total)


@compiled
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@lru_cache(maxsize=32)
def _shapes(n_bins: int, resolution: float, band: Band) -> _Shapes:
    freqs = resolution * np.arange(1, n_bins + 1)
    knees = np.r_[0, np.geomspace(band.low / 5, 1.6 * band.high, 9)]
    corners = np.r_[np.inf, np.geomspace(band.low, 5 * band.high, 6)]  # where the floor takes over
    exponent, knee, corner = (
        grid.reshape(-1, 1) for grid in np.meshgrid([1.2, 2.0, 3.0, 4.5], knees, corners)
    )
    bend = knee**exponent
    curves = np.log(1 / (bend + freqs**exponent) + 1 / (bend + corner**exponent))
    curves -= curves.mean(axis=1, keepdims=True)
    curves /= curves.std(axis=1, keepdims=True)
    prior = np.where(knee > 0, _PRIOR_KNEE / (len(knees) - 1), 1 - _PRIOR_KNEE)
    prior *= np.where(corner < np.inf, _PRIOR_FLOOR / (len(corners) - 1), 1 - _PRIOR_FLOOR)

    # Butterworth filters of the second and fourth order, run forwards and backwards.
    cutoffs = np.r_[np.inf, np.geomspace(1, 2.6, 6), np.geomspace(1, 2.6, 10)][:, None] * band.high
    orders = np.repeat([2, 4], [7, 10])[:, None]
    roll_offs = -2 * np.log1p((freqs / cutoffs) ** (2 * orders))
    by_cutoff = np.where(
        cutoffs < np.inf, _PRIOR_ROLL_OFF / (len(cutoffs) - 1), 1 - _PRIOR_ROLL_OFF
    )
    return _Shapes(curves, roll_offs, np.log(prior * by_cutoff.T))
