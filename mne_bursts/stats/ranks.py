"""Rank tests of two samples, with effect sizes and their 95 % intervals.

The exact tests take ties too. Tied values share their mean rank. Twice such a rank is a whole
number, so the ways to reach each sum of ranks can be counted one rank at a time, without listing
them. As in SciPy, the two-sided p-value is twice the smaller tail.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.stats import rankdata

from .._types import Array

CORRECTIONS = ("holm", "fdr", None)
_Z = float(stats.norm.ppf(0.975))
# Values are rounded to this many digits, so that equal means tie in whatever order they were added.
_DIGITS = 12
# Up to these sizes an exact test takes a few milliseconds.
_MAX_EXACT_COMPARISONS = 50 * 50  # the product of the groups' sizes
_MAX_EXACT_PAIRS = 50


class RankTest(NamedTuple):
    """The effect sizes of sample a against sample b, their intervals, and the p-value."""

    auc: float
    auc_low: float
    auc_high: float
    difference: float
    difference_low: float
    difference_high: float
    p_value: float


def independent(a: Array, b: Array) -> RankTest:
    """Run Mann and Whitney's test. The AUC is the chance that a value of a is above one of b."""
    m, n = len(a), len(b)
    a, b = np.split(np.array([float(f"{value:.{_DIGITS}e}") for value in np.r_[a, b]]), [m])
    differences = np.subtract.outer(a, b).ravel()
    auc = _share_positive(differences)
    # With ties SciPy takes the normal approximation, which can halve the p-value of a small study.
    if len(np.unique(np.r_[a, b])) < m + n and m * n <= _MAX_EXACT_COMPARISONS:
        p_value = exact_rank_sum_p(a, b)
    else:
        p_value = stats.mannwhitneyu(a, b).pvalue if differences.any() else 1.0
    # Newcombe (2006), method 5: unlike a bootstrap, it has a width when the groups don't overlap.
    others = (m + n) / 2 - 1
    interval = _score_interval(
        auc, lambda t: (1 + others * ((1 - t) / (2 - t) + t / (1 + t))) / (m * n)
    )
    shift = _hodges_lehmann(differences, np.sqrt(m * n * (m + n + 1) / 12))
    return RankTest(auc, *interval, *shift, float(p_value))


def paired(a: Array, b: Array) -> RankTest:
    """Run Wilcoxon's test. The AUC is the share of pairs in which a is above b."""
    n, scale = len(a), np.abs(np.r_[a, b]).max()
    differences = np.round((a - b) / scale, _DIGITS) * scale if scale else a - b
    auc = _share_positive(differences)
    p_value = _signed_rank_p(differences[differences != 0])
    means = np.add.outer(differences, differences)[np.triu_indices(n)] / 2
    shift = _hodges_lehmann(means, np.sqrt(n * (n + 1) * (2 * n + 1) / 24))
    return RankTest(auc, *_score_interval(auc, lambda _: 1 / n), *shift, p_value)


def smallest_p(n_a: int, n_b: int, paired: bool) -> float:
    """Return the p-value of the largest effect that so many subjects can show."""
    low, high = np.arange(n_b), n_b + 2.0 * np.arange(n_a)
    if paired:
        return _signed_rank_p(high - low)
    return float(stats.mannwhitneyu(high, low).pvalue)


def holm(p_values: Array) -> Array:
    """Correct p-values by Holm's method, which limits the chance of any false finding."""
    order = np.argsort(p_values)
    steps = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]


def corrected(p_values: Array, correction: str | None) -> Array:
    """Correct the p-values that aren't NaN by one of ``CORRECTIONS``."""
    methods = {"holm": holm, "fdr": stats.false_discovery_control, None: np.asarray}
    tested, result = ~np.isnan(p_values), np.full(len(p_values), np.nan)
    result[tested] = methods[correction](p_values[tested])
    return result


def _share_positive(differences: Array) -> float:
    return float(np.mean(np.sign(differences)) + 1) / 2


def _score_interval(share: float, factor: Callable[[float], float]) -> tuple[float, float]:
    """Return Wilson's score interval: all true shares t within 1.96 SD of the observed one.

    The observed share is taken to have the variance ``t * (1 - t) * factor(t)``.
    """

    def excess(t: float) -> float:
        return (share - t) ** 2 - _Z**2 * t * (1 - t) * factor(t)

    inner = min(max(share, 1e-9), 1 - 1e-9)
    low = 0.0 if share == 0 else optimize.brentq(excess, 0, inner)
    return low, 1.0 if share == 1 else optimize.brentq(excess, inner, 1)


def _hodges_lehmann(differences: Array, spread: float) -> tuple[float, float, float]:
    """Return Hodges and Lehmann's estimate, and the shifts that the rank test doesn't reject."""
    ordered = np.r_[-np.inf, np.sort(differences), np.inf]
    rank = max(int(differences.size / 2 + 0.5 - _Z * spread), 0)
    return float(np.median(differences)), float(ordered[rank]), float(ordered[-1 - rank])


def exact_rank_sum_p(a: Array, b: Array) -> float:
    """Run Mann and Whitney's test over all ways to split the values into groups of these sizes."""
    a, b = sorted((a, b), key=len)
    size, ranks = len(a), _doubled_ranks(np.r_[a, b])
    if ranks[:size].mean() > ranks.mean():  # the lower tail takes less counting
        ranks = 2 * (len(ranks) + 1) - ranks
    observed = int(ranks[:size].sum())
    ways = np.zeros((size + 1, observed + 1))  # by the number of ranks taken, and their sum
    ways[0, 0] = 1
    for seen, rank in enumerate(np.sort(ranks[ranks <= observed]).tolist()):
        # With fewer taken so far, the ranks that are left couldn't fill the group.
        fewest, most = max(seen - len(b), 0), min(seen + 1, size)
        ways[fewest + 1 : most + 1, rank:] += ways[fewest:most, :-rank]
    return _two_sided(ways[size] / float(math.comb(len(ranks), size)))


def _signed_rank_p(differences: Array) -> float:
    """Run Wilcoxon's test, with few pairs over all patterns of signs. No difference may be zero."""
    if len(differences) > _MAX_EXACT_PAIRS:
        return float(stats.wilcoxon(differences).pvalue)
    ranks = _doubled_ranks(np.abs(differences))
    observed = int(ranks[differences > 0].sum())
    ways = np.zeros(min(observed, int(ranks.sum()) - observed) + 1)
    ways[0] = 1
    for rank in ranks.tolist():
        ways[rank:] += ways[:-rank]
    return _two_sided(ways / 2.0 ** len(ranks))


def _doubled_ranks(values: Array) -> Array:
    return np.rint(2 * rankdata(values)).astype(int)


def _two_sided(chances: Array) -> float:
    """Double the smaller tail, given the chance of each sum up to the observed one."""
    return float(min(2 * chances.sum(), 2 * (1 - chances[:-1].sum()), 1))
