"""Tests of whether maps have the mean zero, by resampling their trials or subjects.

``excess`` is a variance inflation factor: if the maps are correlated, the variance of their mean
is that many times larger than if they were independent.
"""

import math

import numpy as np
from scipy import stats

from .._types import Array
from ..dsp.compiled import compiled

_CELLS = 2**21  # resamples times pixels, held at once
_CLUSTER_FORMING_P = 0.05  # the two-sided p-value at which a pixel joins a cluster


def sign_flips(n: int, n_permutations: int, rng: np.random.Generator) -> Array:
    """Return rows of random signs, or all patterns if there are few. The first is all positive."""
    if n <= 1 + math.log2(n_permutations + 1):
        return 1 - 2 * (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1).astype(np.float32)
    signs = 1 - 2 * rng.integers(2, size=(n_permutations + 1, n), dtype=np.int8).astype(np.float32)
    signs[0] = 1
    return signs


def cluster_masses(maps: Array, signs: Array) -> tuple[Array, Array]:
    """Return the mass of each pixel's cluster, and the largest mass under each row of signs.

    A cluster is a patch of t-values of one sign, joined by their sides. Its mass is their sum.
    """
    n, shape = len(maps), maps.shape[1:]
    flat = _unit_columns(maps).astype(np.float32)
    # Flipping signs keeps each sum of squares, so t is a function of the plain sum.
    limit = float(stats.t.isf(_CLUSTER_FORMING_P / 2, n - 1))
    limit *= math.sqrt(n / (n - 1 + limit**2))
    masses, maxima = np.zeros(shape), np.empty(len(signs))
    step = max(_CELLS // flat.shape[1], 1)
    for row in range(0, len(signs), step):
        sums = (signs[row : row + step] @ flat).reshape(-1, *shape)
        _clusters(sums, limit, n, maxima[row:], masses, row == 0)
    return masses, maxima


def bootstrap_p(maps: Array, excess: float, n_resamples: int, rng: np.random.Generator) -> Array:
    """Return each pixel's p-value: the lowest alpha whose bootstrap-t interval excludes zero."""
    n, flat = len(maps), _unit_columns(maps)
    centred = flat - flat.mean(axis=0)
    observed = flat.mean(axis=0) / np.maximum(centred.std(axis=0), 1e-12) / math.sqrt(excess)
    first, second = centred.astype(np.float32), (centred**2).astype(np.float32)
    above, step = np.zeros(flat.shape[1]), max(_CELLS // flat.shape[1], 1)
    for row in range(0, n_resamples, step):
        counts = rng.multinomial(n, np.full(n, 1 / n), min(step, n_resamples - row))
        shares = (counts / n).astype(np.float32)
        means = shares @ first
        spreads = np.sqrt(np.maximum(shares @ second - means**2, 0))
        above += np.sum(means >= observed.astype(np.float32) * spreads, axis=0)
    p_values = np.minimum(2 * (np.minimum(above, n_resamples - above) + 1) / (n_resamples + 1), 1)
    return np.where(flat.any(axis=0), p_values, 1.0).reshape(maps.shape[1:])


def t_test_p(maps: Array, excess: float) -> Array:
    """Return each pixel's two-sided p-value under Student's test."""
    n, sums = len(maps), _unit_columns(maps).sum(axis=0).reshape(maps.shape[1:])
    t = np.abs(sums) * np.sqrt((n - 1) / np.maximum(n - sums**2, 1e-12) / excess)
    return 2 * stats.t.sf(t, n - 1)


def _unit_columns(maps: Array) -> Array:
    """Flatten each map to a row, and scale each pixel's column to a sum of squares of 1."""
    flat = maps.reshape(len(maps), -1)
    norms = np.linalg.norm(flat, axis=0)
    return flat / np.where(norms > 0, norms, 1)


@compiled
def _clusters(sums: Array, limit: float, n: int, maxima: Array, masses: Array, keep: bool) -> None:
    """Find each map's largest mass; with ``keep``, also the first map's masses. Wipes ``sums``."""
    height, width = masses.shape
    queue = np.empty((height * width, 2), np.int64)
    for k in range(len(sums)):
        image, maxima[k] = sums[k], 0.0
        for i in range(height):
            for j in range(width):
                if abs(image[i, j]) <= limit:
                    continue
                sign, mass = (1.0 if image[i, j] > 0 else -1.0), _abs_t(image[i, j], n)
                queue[0, 0], queue[0, 1], image[i, j] = i, j, 0
                visited, size = 0, 1
                while visited < size:
                    y, x = queue[visited, 0], queue[visited, 1]
                    for a, b in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                        if 0 <= a < height and 0 <= b < width and sign * image[a, b] > limit:
                            mass += _abs_t(image[a, b], n)
                            queue[size, 0], queue[size, 1], image[a, b] = a, b, 0
                            size += 1
                    visited += 1
                maxima[k] = max(maxima[k], mass)
                for m in range(size if keep and k == 0 else 0):
                    masses[queue[m, 0], queue[m, 1]] = mass


@compiled
def _abs_t(total: float, n: int) -> float:
    """Return the size of t, from a sum whose terms' squares add up to 1."""
    return abs(total) * math.sqrt((n - 1) / max(n - total * total, 1e-4))
