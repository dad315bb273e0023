"""Spearman's correlation, also of what covariates leave, with its test and interval.

The usual partial correlation takes a straight line out of the ranks. That leaves a part of a strong
covariate in both sides, and within subjects up to all null sets were flagged that way. So ``rho``
is the usual one, but the tests take out a curve, and the intervals cover both.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from .._types import Array
from ..dsp.permutations import in_batches, orders
from . import ranks

_N_BOOTSTRAP = 2000
_NOTHING_LEFT = 1e-9  # of the ranks' scatter, once the covariates are taken out
_MAX_DEGREE = 5  # of the curve; a cubic still flags 13 % of null sets under a strong covariate
_ROWS_PER_TERM = 4  # of the curve, so that most of the rows are left for the test
_FISHER_SPREAD = 1.96 * math.sqrt(1.06)  # for ranks, Fisher's z varies 1.06 times as much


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


def residual_ranks(rows: Array, curved: bool = False) -> tuple[Array, Array]:
    """Rank the columns, and take the third and later ones out of the first two by regression.

    ``rows`` has the shape (..., n_rows, n_columns). Also return an orthonormal basis of what was
    taken out. A column of which nothing is left becomes NaN.
    """
    n, n_covariates = rows.shape[-2], rows.shape[-1] - 2
    ranked = rankdata(rows, axis=-2) - (n + 1) / 2
    degree = min(n // (_ROWS_PER_TERM * max(n_covariates, 1)), _MAX_DEGREE) if curved else 1
    terms = np.concatenate(
        [(2 * ranked[..., 2:] / n) ** k for k in range(1, max(degree, 1) + 1)], -1
    )
    basis, sizes, _ = np.linalg.svd(terms - terms.mean(-2, keepdims=True), full_matrices=False)
    basis = basis * (sizes > _NOTHING_LEFT)[..., None, :]
    rest = ranked[..., :2] - basis @ (basis.swapaxes(-1, -2) @ ranked[..., :2])
    is_left = np.linalg.norm(rest, axis=-2, keepdims=True) > _NOTHING_LEFT * n
    return np.where(is_left, rest, np.nan), basis


def rho(rows: Array, curved: bool = False) -> Array:
    """Return the correlation of the first two columns, given the others."""
    x, y = np.moveaxis(residual_ranks(rows, curved)[0], -1, 0)
    return _cosine(x, y)


def between(rows: Array, n_permutations: int, rng: np.random.Generator) -> Correlation:
    """Test a row for each subject by permuting the subjects, and resample them for an interval."""
    n = len(rows)
    if n < least_rows(rows.shape[1] - 2) or np.isnan(tested := float(rho(rows, curved=True))):
        return Correlation(n)
    rest, basis = residual_ranks(rows, curved=True)
    statistic = _studentised if basis.any() else _cosine
    sizes = []
    for order in in_batches(orders(n, n_permutations, rng), n):
        # As in Freedman and Lane (1983), the covariates are taken out of the permuted residuals.
        permuted = rest[order, 0] - rest[order, 0] @ basis @ basis.T
        sizes.append(np.abs(statistic(permuted, rest[:, 1])))
    p_value = np.mean(np.concatenate(sizes) >= sizes[0][0] - 1e-12)
    counts, observed = map(len, in_batches(np.arange(_N_BOOTSTRAP), rows.size)), float(rho(rows))
    resampled = np.concatenate([rho(rows[rng.integers(n, size=(k, n))]) for k in counts])
    # Resampling a few subjects who are in perfect order gives no width, so add Fisher's interval.
    ends = [*np.nanpercentile(np.r_[observed, resampled], [2.5, 97.5]), observed]
    ends += _fisher_interval(tested, n, int(basis.any(axis=0).sum()))
    return Correlation(n, observed, min(ends), max(ends), float(p_value))


def within(rhos: Array, curved: Array) -> Correlation:
    """Test the subjects' own correlations against 0 by Wilcoxon's signed ranks."""
    known = ~np.isnan(rhos + curved)
    if (n := int(known.sum())) < 2:
        return Correlation(n)
    usual, test = (ranks.paired(own[known], np.zeros(n)) for own in (rhos, curved))
    low = max(min(usual.difference_low, test.difference_low), -1)
    high = min(max(usual.difference_high, test.difference_high), 1)
    return Correlation(n, usual.difference, low, high, test.p_value)


def _fisher_interval(observed: float, n: int, n_terms: int) -> list[float]:
    if n - n_terms <= 3:
        return [-1.0, 1.0]
    most = 1 - 12 / (n**3 - n)  # the correlation if two neighbours swap; that of 1 has no z
    centre = math.atanh(np.clip(observed, -most, most))
    half = _FISHER_SPREAD / math.sqrt(n - n_terms - 3)
    return [math.tanh(centre - half), math.tanh(centre + half)]


def _cosine(x: Array, y: Array) -> Array:
    norms = np.linalg.norm(x, axis=-1) * np.linalg.norm(y, axis=-1)
    return np.clip(np.sum(x * y, axis=-1) / np.where(norms > _NOTHING_LEFT, norms, np.nan), -1, 1)


def _studentised(x: Array, y: Array) -> Array:
    """Divide the covariance by its own standard error.

    Both residuals are small in the same subjects, those with an extreme covariate. A plain
    correlation would then vary more than its permutations do.
    """
    return _cosine(x * y, np.ones(len(y)))
