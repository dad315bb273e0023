"""Exact two-sided p-values of rank tests, with tied values too.

Tied values share their mean rank. Twice such a rank is a whole number, so the ways to reach each
sum of ranks can be counted one rank at a time, without listing them. As in SciPy, the p-value is
twice the smaller tail.
"""

import math

import numpy as np
from scipy.stats import rankdata

from .._types import Array


def rank_sum_p(a: Array, b: Array) -> float:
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


def signed_rank_p(differences: Array) -> float:
    """Run Wilcoxon's test over all patterns of signs. No difference may be zero."""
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
