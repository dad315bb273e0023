"""From candidates that overlap to a set that doesn't."""

import numpy as np

from ..._types import Array
from ...dsp.compiled import compiled
from ._candidates import Candidates

_CLAIM = 0.6  # of its width, to either side of its centre, in which a candidate tolerates no other


def select(candidates: Candidates, thresholds: Array) -> Candidates:
    """Pick the disjoint candidates that together score most over their channel's threshold.

    This is weighted interval scheduling. Candidates under the threshold are worth very little, so
    they only fill the room that is left. With whole numbers, no rounding carries over from one
    channel to the next.
    """
    score = np.minimum(candidates.score, 1e8)
    worth = 1000 * np.maximum(score - thresholds[candidates.channel], 0) + 10 * score
    centre = (candidates.rise + candidates.fall).astype(int) + (candidates.channel << 40)
    claim = np.rint(2 * _CLAIM * candidates.width).astype(int)  # both are in half samples
    order = np.argsort(centre + claim, kind="stable")
    earlier = (centre + claim)[order].searchsorted((centre - claim)[order], "right")
    chosen = np.zeros(order.size, bool)
    _schedule(earlier, worth[order].astype(int), np.zeros(order.size + 1, int), chosen)
    return candidates[order[chosen]]


@compiled
def _schedule(earlier: Array, worth: Array, totals: Array, chosen: Array) -> None:
    """Mark the best intervals. They are sorted by their ends, and ``earlier`` end before each."""
    for i in range(worth.size):
        total = totals[earlier[i]] + worth[i]
        totals[i + 1] = total if total > totals[i] else totals[i]
    i = worth.size
    while i > 0:
        chosen[i - 1] = totals[i] > totals[i - 1]
        i = earlier[i - 1] if chosen[i - 1] else i - 1
