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
_RESTART = 8.0  # the penalty, in log likelihood, for starting a new chain of beats
# How the log of an interval differs from that of the one before: mostly by a few percent, as with
# breathing, but an early beat or an irregular heart may change it by anything.
_CHANGES = {0.04: 0.75, 0.12: 0.2, 0.6: 0.05}  # standard deviation: share
# _STEADY and _UNSTEADY tabulate the density of that change, for a heart and for random events.
_STEP = 0.01  # between their entries
_RANGE = math.log(_LONGEST / _SHORTEST)
_CHANGE = _STEP * (np.arange(int(_RANGE / _STEP) + 2) + 0.5)
_STEADY = np.sum([share * norm.pdf(_CHANGE, 0, sd) for sd, share in _CHANGES.items()], axis=0)
_UNSTEADY = np.full(_CHANGE.size, 1 / _RANGE)


def best_chain(times: Array, evidence: Array) -> tuple[Array, float]:
    """Return the indices of the likeliest beats, and the log likelihood of that chain.

    ``evidence`` is each peak's log likelihood ratio of beat to noise, plus the log of its timing
    error in seconds. The latter turns the density of an interval into a probability.
    """
    totals, shares, backpointers, firsts = _run(times, evidence, _STEADY, True)
    chain, peak, state = [], int(totals.argmax()) - 1, -1
    while peak >= 0:
        chain.append(peak)
        state = int(shares[peak].argmax()) if state < 0 else state
        if state:
            peak, state = firsts[peak] + state - 1, backpointers[peak, state]
        else:  # a chain began here, so go on with the best that had ended
            peak, state = int(totals[: firsts[peak] + 1].argmax()) - 1, -1
    return np.array(chain[::-1], int), float(totals[-1])


def regularity(times: Array, evidence: Array) -> float:
    """Return the log likelihood ratio of beats in a steady rhythm to beats at random intervals."""
    steady, unsteady = (_run(times, evidence, table, False)[0] for table in (_STEADY, _UNSTEADY))
    return float(steady[-1] - unsteady[-1])


def _run(times: Array, evidence: Array, table: Array, viterbi: bool) -> tuple[Array, ...]:
    firsts, stops = times.searchsorted(times - _LONGEST), times.searchsorted(times - _SHORTEST)
    shape = times.size, 1 + (stops - firsts).max(initial=0)
    totals, shares, backpointers = np.zeros(times.size + 1), np.zeros(shape), np.zeros(shape, int)
    scratch = np.zeros(shape), np.zeros(times.size)
    _forward(times, evidence, firsts, stops, table, viterbi, totals, shares, backpointers, *scratch)
    return totals, shares, backpointers, firsts


@compiled
def _forward(
    times: Array,
    evidence: Array,
    firsts: Array,
    stops: Array,
    table: Array,
    viterbi: bool,
    totals: Array,
    shares: Array,
    backpointers: Array,
    log_rr: Array,
    ending: Array,
) -> None:
    """Sum over all chains (the forward algorithm), or with ``viterbi`` keep the likeliest.

    The beat before peak i can be any of the peaks from ``firsts[i]`` up to ``stops[i]``. State k
    means that it is peak ``firsts[i] + k - 1``, and state 0 that a chain begins at i. This fills:

    - ``ending[i]``: the log likelihood of the chains that end on peak i.
    - ``totals[i]``: that of all chains that end before it.
    - ``shares[i, k]``: the share of state k in ``ending[i]``.
    - ``backpointers[i, k]``: the state of the beat before, on the likeliest chain.
    - ``log_rr[i, k]``: the log of the interval to that beat, in steps of the table.
    """
    for i in range(times.size):
        offset = totals[stops[i]]
        total = shares[i, 0] = math.exp(totals[firsts[i]] - offset - _RESTART)
        for j in range(firsts[i], stops[i]):
            k, interval = j - firsts[i] + 1, times[i] - times[j]
            log_rr[i, k], chance = math.log(interval) / _STEP, shares[j, 0] / _RANGE
            for h in range(1, stops[j] - firsts[j] + 1):
                path = shares[j, h] * table[int(abs(log_rr[i, k] - log_rr[j, h]))]
                if not viterbi:
                    chance += path
                elif path > chance:
                    chance, backpointers[i, k] = path, h
            share = shares[i, k] = chance * math.exp(ending[j] - offset) / interval
            total = (share if share > total else total) if viterbi else total + share
        for k in range(shares.shape[1]):
            shares[i, k] /= total
        ending[i] = offset + math.log(total) + evidence[i]
        high, low = (ending[i], totals[i]) if ending[i] > totals[i] else (totals[i], ending[i])
        totals[i + 1] = high if viterbi else high + math.log(1 + math.exp(low - high))
