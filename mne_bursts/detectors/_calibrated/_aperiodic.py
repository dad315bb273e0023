"""Fit the aperiodic part of a spectrum.

The log spectrum is a sum of falling curves and of peaks, and no weight is negative. The loss is
convex, so there is one best fit, and it moves smoothly with the data.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...dsp.intervals import Array
from ._batch import Batch
from ._frequencies import Surroundings, near_lines, share_in
from ._spectrum import BINS_PER_ESTIMATE, Spectra

_CELLS_PER_OCTAVE = 10  # the spectrum is averaged in cells, so that each octave counts the same
_ROUGHNESS = 0.035  # how far a real log spectrum strays from any smooth curve
# A cell more than so many standard errors above the fit is a peak, and pulls no harder.
_PEAK_IN_FLANK, _PEAK_IN_BAND = 0.38, 0.1
_SLACK = 0.55  # standard errors by which the band may lie under the fit before it pulls it down
_CHANCE_DIP = 4.0  # standard errors by which a bin may lie under a good fit
_LEVEL_ERROR = 0.5  # of the fit in the band by chance, over that of one bin
_BEND_DOUBT = 0.5  # the spread of the weights of bends that the fit may have missed
_HUMP_SHARE = 0.5  # of a fitted knee, so that two errors cover a hump that was taken for one


class _Bend(NamedTuple):
    """The curves ``-log(1 + (f / corner) ** order)``; with a negative order, their negatives."""

    corners: tuple[float, ...]  # from 0 at the lowest fitted frequency to 1 at the highest, in log
    order: float
    spread: float  # of the normal prior on a weight
    cost: float  # of a weight of 1, so that a bend stays out unless the data asks for it


_KNEES = _Bend((0.3, 0.475, 0.65), 5, 2.0, 24.0)  # dear, or they would swallow beta humps
_HIGH_KNEE = _Bend((0.825,), 5, 2.0, 14.5)  # less of its fall is seen, so it has less evidence
_FLOORS = _Bend((0.4, 0.7), -3, 2.0, 9.0)
_LOW_PASS = _Bend((1.06,), 12, 5.0, 0.25)  # cheap, as it hardly reaches the band
_HIGH_PASS_SPREAD, _HIGH_PASS_COST = 4.0, 1.0
_FREE = 1e3  # the spread of the level and of the slope


class Aperiodic(NamedTuple):
    """Each channel's fit, at the spectrum's frequencies."""

    density: Array
    used: Array  # the bins of the flanks that aren't peaks
    error: Array  # (n_channels, 1): of its log in the band, by chance
    doubt: Array  # of the same, since a broad hump can look like a knee
    misfit: Array  # the depth, in log, of the spectrum's deepest dip under it, beyond chance


def fit_aperiodic(batch: Batch, spectra: Spectra, lines: Sequence[float]) -> Aperiodic:
    """Fit the flanks. The band pulls the fit up only a little, but doesn't let it rise above."""
    freqs, around = spectra.freqs, batch.around
    cells = _cells(around, freqs[0], freqs[-1], freqs.size, batch.first.line_freq, tuple(lines))
    logs = np.log(spectra.density) + spectra.error**2 / 2  # the log of a noisy mean is low
    errors = np.hypot(spectra.error * np.sqrt(BINS_PER_ESTIMATE / cells.n_bins), _ROUGHNESS)
    values = _times(cells.means, logs) + _SLACK * errors * cells.in_band
    level = values.mean(axis=1, keepdims=True)
    designs, targets = cells.design / errors[..., None], (values - level) / errors
    weights = _solve(designs, targets, cells)
    fit = level + _times(cells.curves[:, :-1], weights[:, :-1])  # without the high-pass

    in_flank = share_in(freqs, around.below) + share_in(freqs, around.above) >= 0.5
    used = in_flank & (logs - fit < 2 * np.hypot(spectra.error, _ROUGHNESS))
    residuals = targets - _times(designs, weights)
    doubt = _doubt(designs, residuals, weights, cells)
    chance = _CHANCE_DIP * spectra.error * (1 + spectra.error)  # a log has a long lower tail
    dips = _times(cells.curves, weights) + level - logs - chance
    misfit = np.max(dips, axis=1, keepdims=True, initial=0, where=cells.inner)
    return Aperiodic(np.exp(fit), used, _LEVEL_ERROR * spectra.error, doubt, misfit)


class _Cells(NamedTuple):
    """What a fit needs that doesn't depend on the data."""

    means: Array  # (n_cells, n_freqs): averages the bins of each cell
    n_bins: Array
    in_band: Array
    curves: Array  # (n_freqs, n_curves)
    design: Array  # (n_cells, n_curves)
    spreads: Array
    costs: Array
    inner: Array  # the bins that are fitted, but for the outermost, which a filter may bend
    bulges: Array  # how far each knee lifts the band over a power law through the flanks

    @property
    def peak_costs(self) -> Array:
        return np.where(self.in_band, _PEAK_IN_BAND, _PEAK_IN_FLANK)


def _solve(designs: Array, targets: Array, cells: _Cells) -> Array:
    """Return for each channel the weights w >= 0 that, with peaks p >= 0, minimise this sum.

    ``|target - design @ w - p|² / 2 + peak_costs @ p + |w / spreads|² / 2 + costs @ w``
    """
    n_cells, n_curves = cells.design.shape
    large = 1e4  # (large + x / large)² / 2 is x and a constant, so one row gives the linear costs
    matrix = np.zeros((n_cells + n_curves + 1, n_curves + n_cells))
    matrix[:n_cells, n_curves:] = np.eye(n_cells)
    matrix[n_cells:-1, :n_curves] = np.diag(1 / cells.spreads)
    matrix[-1] = np.concatenate([cells.costs, cells.peak_costs]) / large
    wanted, weights = np.zeros(len(matrix)), np.empty((len(designs), n_curves))
    wanted[-1] = -large
    for channel, (design, target) in enumerate(zip(designs, targets, strict=True)):
        matrix[:n_cells, :n_curves], wanted[:n_cells] = design, target
        weights[channel] = nnls(matrix, wanted, maxiter=50 * len(matrix))[0][:n_curves]
    return weights


def _doubt(designs: Array, residuals: Array, weights: Array, cells: _Cells) -> Array:
    """Return the error of the log fit in the band, given that knees and broad humps look alike.

    A hump that was left may be a knee: one step of reweighted least squares tells how far the fit
    would move if bends cost nothing, and its standard error then. And a fitted knee may be a hump.
    """
    weighted = designs.mT * (cells.peak_costs / np.maximum(residuals, cells.peak_costs))[:, None]
    spreads = np.where(cells.costs > 0, _BEND_DOUBT, _FREE)
    in_band = cells.design[cells.in_band].mean(axis=0)
    response = np.linalg.solve(weighted @ designs + np.diag(spreads**-2), in_band)
    shift = np.vecdot(response, _times(weighted, residuals))
    hump = _HUMP_SHARE * np.vecdot(weights, cells.bulges)
    doubt: Array = np.sqrt(shift**2 + np.vecdot(response, in_band) + hump**2)[:, None]
    return doubt


def _times(matrices: Array, vectors: Array) -> Array:
    """Multiply channel by channel, so that no channel's rounding depends on the others."""
    products: Array = (matrices @ vectors[..., None])[..., 0]
    return products


@lru_cache(maxsize=64)
def _cells(
    around: Surroundings,
    first: float,
    last: float,
    n_freqs: int,
    line_freq: float | None,
    lines: tuple[float, ...],
) -> _Cells:
    freqs = np.linspace(first, last, n_freqs)
    width = freqs[1] - freqs[0]
    rows, in_band = [], []
    for span in (around.below, around.band, around.above):
        count = max(round(_CELLS_PER_OCTAVE * np.log2(span.high / span.low)), 1)
        below_edge = np.clip((np.geomspace(*span, count + 1)[:, None] - freqs) / width + 0.5, 0, 1)
        rows.append(np.diff(below_edge, axis=0))
        in_band += [span is around.band] * count
    shares = np.vstack(rows)
    # A line is a peak, or a notch where it was removed.
    on_line = near_lines(freqs, line_freq, lines)
    shares *= np.where(on_line, 1e-6, 1)
    inner = ~on_line & (freqs > around.below.low + 2 * width) & (freqs < around.above.high - width)
    n_bins = shares.sum(axis=1) + 1e-12
    means, (curves, priors) = shares / n_bins[:, None], _curves(freqs, around)
    design, inside = means @ curves, np.array(in_band)
    law, knees = design[:, 1:3], slice(3, 3 + len(_KNEES.corners + _HIGH_KNEE.corners))
    bulges = np.zeros(design.shape[1])
    straight = law @ np.linalg.lstsq(law[~inside], design[~inside, knees])[0]
    bulges[knees] = (design[:, knees] - straight)[inside].mean(axis=0)
    return _Cells(means, n_bins, inside, curves, design, priors[0], priors[1], inner, bulges)


def _curves(freqs: Array, around: Surroundings) -> tuple[Array, Array]:
    """Return a level of either sign, a power law, the bends and a high-pass; and their priors."""
    (low, high), level = around.unfiltered, np.ones(freqs.size)
    curves = [level, -level, -np.log(freqs / np.sqrt(low * high))]
    priors = [(_FREE, 0.0)] * 3
    for bend in (_KNEES, _HIGH_KNEE, _FLOORS, _LOW_PASS):
        for place in bend.corners:
            corner = low * (high / low) ** place
            curves.append(-np.sign(bend.order) * np.log1p((freqs / corner) ** bend.order))
            priors.append((bend.spread, bend.cost))
    curves.append(-(np.minimum(around.below.low / freqs, 1.1) ** 8))
    priors.append((_HIGH_PASS_SPREAD, _HIGH_PASS_COST))
    return np.column_stack(curves), np.array(priors).T
