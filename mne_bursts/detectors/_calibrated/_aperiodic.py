"""Fit the aperiodic part of a spectrum.

The log spectrum is a sum of falling curves and of peaks, and no weight is negative. The loss is
convex, so there is one best fit, and it moves smoothly with the data.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..._types import Array
from ._batch import Batch
from ._frequencies import share_in
from ._model import FREE, Model, model_for
from ._spectrum import Spectra

_BINS_PER_ESTIMATE = 1.94  # neighbouring bins of a Hann window aren't independent
_ROUGHNESS = 0.035  # how far a real log spectrum strays from any smooth curve
# A cell more than so many standard errors above the fit is a peak, whose pull is capped.
_PEAK_IN_FLANK, _PEAK_IN_BAND = 0.38, 0.1
_SLACK = 0.55  # standard errors by which the band may lie under the fit before it pulls it down
_CHANCE_DIP = 4.0  # standard errors by which a bin may lie under a good fit
_LEVEL_ERROR = 0.5  # the sampling error of the fit in the band, relative to that of one bin
_MISSED_BEND_SD = 0.5  # the spread of the weights of bends that the fit may have missed
_FREE_COST = 0.01  # of the usual one
_HUMP_SHARE = 0.5  # a fitted knee may be a hump, so this share of its effect counts as error


class Aperiodic(NamedTuple):
    """Each channel's fit, at the spectrum's frequencies."""

    density: Array
    used: Array  # the bins of the flanks that aren't peaks
    error: Array  # (n_channels, 1): the sampling error of the log fit in the band
    model_error: Array  # of that log, since a broad hump can look like a knee
    misfit: Array  # how far the log spectrum dips under the fit, beyond chance


def fit_aperiodic(
    batch: Batch, spectra: Spectra, lines: Sequence[float], free_bends: bool = False
) -> Aperiodic:
    """Fit the flanks. The band pulls the fit up only a little, but doesn't let it rise above.

    With ``free_bends``, whatever might be a knee is taken for one.
    """
    freqs, around = spectra.freqs, batch.around
    model = model_for(
        around, (freqs[0], freqs[-1], freqs.size), batch.stack.line_freq, tuple(lines)
    )
    model = model._replace(costs=_FREE_COST * model.costs) if free_bends else model
    logs = np.log(spectra.density) + spectra.error**2 / 2  # the log of a noisy mean is low
    errors = np.hypot(spectra.error * np.sqrt(_BINS_PER_ESTIMATE / model.n_bins), _ROUGHNESS)
    values = _times(model.means, logs) + _SLACK * errors * model.in_band
    level = values.mean(axis=1, keepdims=True)
    designs, targets = model.design / errors[..., None], (values - level) / errors
    weights = _solve(designs, targets, model)
    fit = level + _times(model.curves[:, :-1], weights[:, :-1])  # without the high-pass

    in_flank = share_in(freqs, around.below) + share_in(freqs, around.above) >= 0.5
    used = in_flank & (logs - fit < 2 * np.hypot(spectra.error, _ROUGHNESS))
    residuals = targets - _times(designs, weights)
    model_error = _model_error(designs, residuals, weights, model)
    chance = _CHANCE_DIP * spectra.error * (1 + spectra.error)  # a log has a long lower tail
    dips = _times(model.curves, weights) + level - logs - chance
    misfit = np.max(dips, axis=1, keepdims=True, initial=0, where=model.inner)
    return Aperiodic(np.exp(fit), used, _LEVEL_ERROR * spectra.error, model_error, misfit)


def _peak_costs(model: Model) -> Array:
    return np.where(model.in_band, _PEAK_IN_BAND, _PEAK_IN_FLANK)


def _solve(designs: Array, targets: Array, model: Model) -> Array:
    """Return for each channel the weights w >= 0 that, with peaks p >= 0, minimise this sum.

    ``|target - design @ w - p|² / 2 + peak_costs @ p + |w / spreads|² / 2 + costs @ w``
    """
    n_cells, n_curves = model.design.shape
    large = 1e4  # (large + x / large)² / 2 is x and a constant, so one row gives the linear costs
    matrix = np.zeros((n_cells + n_curves + 1, n_curves + n_cells))
    matrix[:n_cells, n_curves:] = np.eye(n_cells)
    matrix[n_cells:-1, :n_curves] = np.diag(1 / model.spreads)
    matrix[-1] = np.concatenate([model.costs, _peak_costs(model)]) / large
    wanted, weights = np.zeros(len(matrix)), np.empty((len(designs), n_curves))
    wanted[-1] = -large
    for channel, (design, target) in enumerate(zip(designs, targets, strict=True)):
        matrix[:n_cells, :n_curves], wanted[:n_cells] = design, target
        weights[channel] = nnls(matrix, wanted, maxiter=50 * len(matrix))[0][:n_curves]
    return weights


def _model_error(designs: Array, residuals: Array, weights: Array, model: Model) -> Array:
    """Return the error of the log fit in the band, given that knees and broad humps look alike.

    A hump that was left may be a knee: one step of reweighted least squares tells how far the fit
    would move if bends cost nothing, and its standard error then. And a fitted knee may be a hump.
    """
    weighted = designs.mT / np.maximum(residuals / _peak_costs(model), 1)[:, None]
    spreads = np.where(model.costs > 0, _MISSED_BEND_SD, FREE)
    in_band = model.design[model.in_band].mean(axis=0)
    response = np.linalg.solve(weighted @ designs + np.diag(spreads**-2), in_band)
    shift = np.vecdot(response, _times(weighted, residuals))
    hump = _HUMP_SHARE * np.vecdot(weights, model.bulges)
    model_error: Array = np.sqrt(shift**2 + np.vecdot(response, in_band) + hump**2)[:, None]
    return model_error


def _times(matrices: Array, vectors: Array) -> Array:
    """Multiply channel by channel, so that no channel's rounding depends on the others."""
    products: Array = (matrices @ vectors[..., None])[..., 0]
    return products
