"""Spearman's correlation, also of what covariates leave, with its test and interval."""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from .._types import Array
from . import ranks

_N_BOOTSTRAP = 2000
_CELLS = 2**21  # resamples times subjects, held at once
_NOTHING_LEFT = 1e-9  # of the ranks' scatter, once the covariates are taken out


class Correlation(NamedTuple):
    """A correlation over ``n`` subjects, its 95 % interval and its two-sided p-value."""

    n: int
    rho: float = np.nan
    rho_low: float = np.nan
    rho_high: float = np.nan
    p_value: float = np.nan


def least_rows(n_covariates: int) -> int:
    """Return the fewest rows whose correlation can be other than 1 or -1."""
    return 3 + n_covariates


def residual_ranks(rows: Array) -> tuple[Array, Array]:
    """Rank the columns, and take the third and later ones out of the first two by regression.

    ``rows`` has the shape (..., n_rows, n_columns). Also return an orthonormal basis of what was
    taken out. A column of which nothing is left becomes NaN.
    """
    ranked = rankdata(rows, axis=-2)
    ranked -= ranked.mean(axis=-2, keepdims=True)
    basis, sizes, _ = np.linalg.svd(ranked[..., 2:], full_matrices=False)
    basis = basis * (sizes > _NOTHING_LEFT * rows.shape[-2])[..., None, :]
    rest = ranked[..., :2] - basis @ (basis.swapaxes(-1, -2) @ ranked[..., :2])
    is_left = np.linalg.norm(rest, axis=-2, keepdims=True) > _NOTHING_LEFT * rows.shape[-2]
    return np.where(is_left, rest, np.nan), basis


def rho(rows: Array) -> Array:
    """Return the correlation of the first two columns, given the others."""
    x, y = np.moveaxis(residual_ranks(rows)[0], -1, 0)
    return _cosine(x, y)


def between(rows: Array, n_permutations: int, rng: np.random.Generator) -> Correlation:
    """Test a row for each subject by permuting the subjects, and resample them for an interval."""
    n = len(rows)
    if n < least_rows(rows.shape[1] - 2) or np.isnan(observed := float(rho(rows))):
        return Correlation(n)
    rest, basis = residual_ranks(rows)
    if n < 20 and math.factorial(n) <= n_permutations + 1:
        orders = [np.array(list(permutations(range(n))))]
    else:
        sizes = _batches(n_permutations, n)
        orders = [np.arange(n)[None]]
        orders += [
            rng.random((size, n), np.float32).argsort(axis=1).astype(np.int32) for size in sizes
        ]
    n_extreme = 0
    for order in orders:
        # As in Freedman and Lane (1983), the covariates are taken out of the permuted residuals.
        permuted = rest[order, 0] - rest[order, 0] @ basis @ basis.T
        n_extreme += int(np.sum(np.abs(_cosine(permuted, rest[:, 1])) >= abs(observed) - 1e-12))
    sizes = _batches(_N_BOOTSTRAP, rows.size)
    resampled = np.concatenate([rho(rows[rng.integers(n, size=(size, n))]) for size in sizes])
    low, high = np.nanpercentile(np.r_[observed, resampled], [2.5, 97.5])
    return Correlation(n, observed, low, high, n_extreme / sum(map(len, orders)))


def within(rhos: Array) -> Correlation:
    """Test the subjects' own correlations against 0 by Wilcoxon's signed ranks."""
    rhos = rhos[~np.isnan(rhos)]
    if len(rhos) < 2:
        return Correlation(len(rhos))
    test = ranks.paired(rhos, np.zeros(len(rhos)))
    low, high = np.clip([test.difference_low, test.difference_high], -1, 1)
    return Correlation(len(rhos), test.difference, low, high, test.p_value)


def _cosine(x: Array, y: Array) -> Array:
    norms = np.linalg.norm(x, axis=-1) * np.linalg.norm(y, axis=-1)
    return np.clip(np.sum(x * y, axis=-1) / np.where(norms > _NOTHING_LEFT, norms, np.nan), -1, 1)


def _batches(count: int, size: int) -> list[int]:
    step = max(_CELLS // size, 1)
    return [min(step, count - first) for first in range(0, count, step)]
