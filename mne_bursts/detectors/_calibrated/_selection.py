"""From candidates that overlap to a set that doesn't."""

import numpy as np

from ..._types import Array
from ...dsp.compiled import compiled
from ._candidates import Candidates

_EXCLUSION = 0.6  # a candidate excludes others within this share of its width from its centre


def select(candidates: Candidates, thresholds: Array) -> Candidates:
    """Pick the disjoint candidates that together score most over their channel's threshold.

    This is weighted interval scheduling. Candidates under the threshold are worth very little, so
    they only fill the room that is left. The weights are integers, so that no channel's result
    depends on rounding in another.
    """
    score = np.minimum(candidates.score, 1e8)
    weight = 1000 * np.maximum(score - thresholds[candidates.channel], 0) + 10 * score
    centre = (candidates.rise + candidates.fall).astype(int) + (candidates.channel << 40)
    radius = np.rint(2 * _EXCLUSION * candidates.width).astype(int)  # both are in half samples
    order = np.argsort(centre + radius, kind="stable")
    earlier = (centre + radius)[order].searchsorted((centre - radius)[order], "right")
    chosen = np.zeros(order.size, bool)
    _schedule(earlier, weight[order].astype(int), np.zeros(order.size + 1, int), chosen)
    return candidates[order[chosen]]


@compiled
def _schedule(earlier: Array, weight: Array, totals: Array, chosen: Array) -> None:
    """Mark the best intervals. They are sorted by their ends, and ``earlier`` end before each."""
    for i in range(weight.size):
        total = totals[earlier[i]] + weight[i]
        totals[i + 1] = total if total > totals[i] else totals[i]
    i = weight.size
    while i > 0:
        chosen[i - 1] = totals[i] > totals[i - 1]
        i = earlier[i - 1] if chosen[i - 1] else i - 1
