"""Pick a chain of beats among the peaks of a matched filter, given that a heart keeps its pace.

This is a hidden Markov model whose state is the last two beats. It finds beats that are too weak
to be picked one by one.
"""

import math

import numpy as np
from scipy.stats import norm

from ..._types import Array
from ...dsp.compiled import compiled

_SHORTEST, _LONGEST = 0.3, 2.0  # seconds between two beats
_RESTART = 8.0  # the log odds against a chain's beginning at a given peak
# How the log of an interval differs from that of the one before: mostly by a few percent, as with
# breathing, but an early beat or an irregular heart may change it by anything.
_CHANGES = {0.04: 0.75, 0.12: 0.2, 0.6: 0.05}  # standard deviation: share
_STEP = 0.01  # of the tables, in log
_RANGE = math.log(_LONGEST / _SHORTEST)
_CHANGE = _STEP * (np.arange(int(_RANGE / _STEP) + 2) + 0.5)
_STEADY = np.sum([share * norm.pdf(_CHANGE, 0, sd) for sd, share in _CHANGES.items()], axis=0)
_UNSTEADY = np.full(_CHANGE.size, 1 / _RANGE)


def best_chain(times: Array, evidence: Array) -> tuple[Array, float]:
    """Return the indices of the likeliest beats, and the log likelihood of that chain.

    ``evidence`` is each peak's log likelihood ratio, plus the log of the seconds that it spans.
    """
    totals, before, origins, firsts = _run(times, evidence, _STEADY, True)
    chain, peak, state = [], int(totals.argmax()) - 1, -1
    while peak >= 0:
        chain.append(peak)
        state = int(before[peak].argmax()) if state < 0 else state
        if state:
            peak, state = firsts[peak] + state - 1, origins[peak, state]
        else:  # a chain began here, so go on with the best that had ended
            peak, state = int(totals[: firsts[peak] + 1].argmax()) - 1, -1
    return np.array(chain[::-1], int), float(totals[-1])


def regularity(times: Array, evidence: Array) -> float:
    """Return the log of how much better beats at a steady pace explain the peaks than any beats."""
    steady, unsteady = (_run(times, evidence, table, False)[0] for table in (_STEADY, _UNSTEADY))
    return float(steady[-1] - unsteady[-1])


def _run(times: Array, evidence: Array, table: Array, best: bool) -> tuple[Array, ...]:
    firsts, stops = times.searchsorted(times - _LONGEST), times.searchsorted(times - _SHORTEST)
    shape = times.size, 1 + (stops - firsts).max(initial=0)
    totals, before, origins = np.zeros(times.size + 1), np.zeros(shape), np.zeros(shape, int)
    room = np.zeros(shape), np.zeros(times.size)
    _forward(times, evidence, firsts, stops, table, best, totals, before, origins, *room)
    return totals, before, origins, firsts


@compiled
def _forward(
    times: Array,
    evidence: Array,
    firsts: Array,
    stops: Array,
    table: Array,
    best: bool,
    totals: Array,
    before: Array,
    origins: Array,
    pauses: Array,
    ending: Array,
) -> None:
    """Sum over all chains (the forward algorithm), or keep the ``best`` (Viterbi's).

    ``ending[i]`` is the log likelihood of the chains that end on peak i, and ``totals[i]`` that of
    all before it. ``before[i, k]`` is the share in which the beat before is ``firsts[i] + k - 1``;
    with k = 0 the chain begins. ``pauses`` has the log of that interval, in steps of the table.
    """
    for i in range(times.size):
        unit = totals[stops[i]]
        total = before[i, 0] = math.exp(totals[firsts[i]] - unit - _RESTART)
        for j in range(firsts[i], stops[i]):
            k, interval = j - firsts[i] + 1, times[i] - times[j]
            pauses[i, k], chance = math.log(interval) / _STEP, before[j, 0] / _RANGE
            for h in range(1, stops[j] - firsts[j] + 1):
                path = before[j, h] * table[int(abs(pauses[i, k] - pauses[j, h]))]
                if not best:
                    chance += path
                elif path > chance:
                    chance, origins[i, k] = path, h
            before[i, k] = chance * math.exp(ending[j] - unit) / interval
            total = (
                (before[i, k] if before[i, k] > total else total) if best else total + before[i, k]
            )
        for k in range(before.shape[1]):
            before[i, k] /= total
        ending[i] = unit + math.log(total) + evidence[i]
        high, low = (ending[i], totals[i]) if ending[i] > totals[i] else (totals[i], ending[i])
        totals[i + 1] = high if best else high + math.log(1 + math.exp(low - high))
