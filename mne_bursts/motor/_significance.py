"""Which pixels of the maps of all channels differ from zero.

``excess`` is a variance inflation factor: if the maps are correlated, the variance of their mean
is that many times larger than if they were independent.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from .._checks import RandomState, check_number, check_option, check_permutations, make_generator
from .._types import Array
from ..dsp.clusters import chain, cluster_masses, cluster_p, unit_columns, weighted_sums
from ..dsp.permutations import in_batches, sign_flips

CORRECTIONS = ("cluster", "fdr", None)
Evidence = tuple[Array, Array | None]


class Significance:
    """A test over ``n`` trials or subjects: first each channel's evidence, then the p-values."""

    def __init__(
        self,
        n: int,
        alpha: float,
        correction: str | None,
        n_permutations: int,
        random_state: RandomState,
    ) -> None:
        check_number("alpha", alpha, 0, 1, strict=True)
        check_option("correction", correction, CORRECTIONS)
        check_permutations(n_permutations, math.ceil(2 / alpha))
        rng = make_generator(random_state)
        #: With fewer than this many, no pattern of signs is as rare as ``alpha``.
        self.least = max(math.ceil(1 - math.log2(alpha)), 3)
        self.params: dict[str, Any] = {
            "alpha": float(alpha),
            "correction": correction,
            "n_permutations": int(n_permutations),
        }
        self._signs = (
            sign_flips(max(n, 1), n_permutations, rng) if correction == "cluster" else None
        )
        self._seed = int(rng.integers(2**63))

    def evidence(self, maps: Array, which: Array, shown: Array, excess: float = 1.0) -> Evidence:
        """Test one channel's maps, which are those of the trials that ``which`` marks.

        A pixel has no evidence if their mean goes the other way than the map that is ``shown``.
        ``excess`` is how many times more their mean varies than that of independent maps would.
        """
        agrees = maps.mean(axis=0) * shown > 0
        if self._signs is not None:
            signs = self._signs[:, which]
            signs[0] /= math.sqrt(excess)
            masses, maxima = cluster_masses(
                weighted_sums(maps, signs), len(maps), chain(len(shown))
            )
            return masses * agrees, maxima
        if self.params["correction"] == "fdr":
            return np.where(agrees, t_test_p(maps, excess), 1.0), None
        rng = np.random.default_rng(self._seed)
        p_values = bootstrap_p(maps, excess, self.params["n_permutations"], rng)
        return np.where(agrees, p_values, 1.0), None

    def p_values(self, evidence: Sequence[Evidence | None], shape: tuple[int, ...]) -> Array:
        """Correct over all channels. One with no evidence gets NaN."""
        tested = [each for each in evidence if each is not None]
        values = np.array([first for first, _ in tested])
        if tested and self._signs is not None:
            largest = np.max([np.asarray(maxima) for _, maxima in tested], axis=0)
            values = cluster_p(values, largest)
        elif tested and self.params["correction"] == "fdr":
            values = stats.false_discovery_control(values.ravel())
        p_values = np.full((len(evidence), *shape), np.nan)
        p_values[[each is not None for each in evidence]] = values.reshape(-1, *shape)
        return p_values


def bootstrap_p(maps: Array, excess: float, n_resamples: int, rng: np.random.Generator) -> Array:
    """Return each pixel's p-value: the lowest alpha whose bootstrap-t interval excludes zero."""
    n, flat = len(maps), unit_columns(maps)
    centred = flat - flat.mean(axis=0)
    observed = flat.mean(axis=0) / np.maximum(centred.std(axis=0), 1e-12) / math.sqrt(excess)
    first, second = centred.astype(np.float32), (centred**2).astype(np.float32)
    above = np.zeros(flat.shape[1])
    for batch in in_batches(np.arange(n_resamples), flat.shape[1]):
        counts = rng.multinomial(n, np.full(n, 1 / n), len(batch))
        shares = (counts / n).astype(np.float32)
        means = shares @ first
        spreads = np.sqrt(np.maximum(shares @ second - means**2, 0))
        above += np.sum(means >= observed.astype(np.float32) * spreads, axis=0)
    p_values = np.minimum(2 * (np.minimum(above, n_resamples - above) + 1) / (n_resamples + 1), 1)
    return np.where(flat.any(axis=0), p_values, 1.0).reshape(maps.shape[1:])


def t_test_p(maps: Array, excess: float) -> Array:
    """Return each pixel's two-sided p-value under Student's test."""
    n, sums = len(maps), unit_columns(maps).sum(axis=0).reshape(maps.shape[1:])
    t = np.abs(sums) * np.sqrt((n - 1) / np.maximum(n - sums**2, 1e-12) / excess)
    return 2 * stats.t.sf(t, n - 1)
