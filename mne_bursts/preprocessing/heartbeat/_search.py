"""Look for heartbeats in one minute of a channel, and decide whether that is what they are.

A chain of beats is picked among the peaks of a matched filter, by a hidden Markov model whose state
is the last two beats. Since a heart keeps its pace, that finds beats that are too weak to be picked
one by one.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..._types import Array
from ...dsp import intervals
from ...dsp.compiled import compiled
from ...dsp.windows import take_windows
from ._minutes import Minute
from ._qrs import HEART_RATES, SEARCH_SFREQ, FilteredMinute

#: The fewest beats in a minute from which a template is made.
MIN_BEATS = 8

_ROUNDS = 3  # of tracking the beats and averaging a template from them
# Heights are those of the matched filter's output, in SD of its noise.
_MIN_HEIGHT = 3.0  # the search starts by expecting beats that are at least this high
_MAX_HEIGHT = 6.0  # higher beats count as this high, since bursts can be large too
_CLEAR_HEIGHT = 4.5  # such beats stand out singly, so they may have an irregular rhythm
_NOISE_HEIGHT = 3.8  # the strongest events in noise, once they are aligned, reach about 3
_HIGHEST_PEAK = 1.15  # times a beat's usual height; a higher peak is no likelier to be a beat
_LOWEST_PEAK = 0.4  # times a beat's usual height; a lower peak is no candidate
_JITTER = 0.02  # seconds; the timing error of a beat of height 1, which is less for higher ones
# A rhythm is regular if its log likelihood ratio reaches the first number, plus the second for each
# second searched. A minute of real EEG stays under 20, and a visible heartbeat has over 100.
_REGULAR, _PER_SECOND = 8.0, 0.25
_KNOWN_SHARE = 0.25  # this share of that ratio is enough if the template comes from another minute
_MAX_VARIATION = 0.35  # SD over mean of the intervals: fibrillation has about 0.25, and chance 0.7
_BURST_REACH = 0.14  # seconds from a burst's peak to its beat; a causal filter delays it by 0.1 s

NO_RHYTHM = "no sharp waves recur at a heart's pace"
TOO_FEW = f"there are too few beats to tell, since it takes {MIN_BEATS} within a minute"
_SHORTEST, _LONGEST = 0.3, 2.0  # seconds between two beats
_RESTART = 8.0  # the penalty, in log likelihood, for starting a new chain of beats
# How the log of an interval differs from that of the one before: mostly by a few percent, as with
# breathing, but an early beat or an irregular heart may change it by anything.
_CHANGES = {0.04: 0.75, 0.12: 0.2, 0.6: 0.05}  # standard deviation: share
# _STEADY and _UNSTEADY tabulate the density of that change, for a heart and for random events.
_STEP = 0.01  # between their entries
_RANGE = math.log(_LONGEST / _SHORTEST)
_CHANGE = _STEP * (np.arange(int(_RANGE / _STEP) + 2) + 0.5)
_NORMALS = [np.exp(-((_CHANGE / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi)) for sd in _CHANGES]
_STEADY = np.dot(list(_CHANGES.values()), _NORMALS)
_UNSTEADY = np.full(_CHANGE.size, 1 / _RANGE)


class Beats(NamedTuple):
    """Beats, in a channel's samples and their fractions, or the ``reason`` that there are none."""

    samples: Array = np.empty(0)
    reason: str = ""
    template: Array | None = None  # the whitened QRS complex, if the beats are of one minute


def search_minute(minute: Minute, known: Array | None = None, lenient: bool = False) -> Beats:
    """Find the beats with a matched filter, average them into a better template, and repeat.

    The ``known`` template of a nearby minute saves that work. Since it isn't fitted to this
    minute's noise, the search can then be ``lenient``, and ask for less evidence.
    """
    if minute.duration < 60 * MIN_BEATS / HEART_RATES[1]:
        return Beats(reason=TOO_FEW)
    filtered = FilteredMinute.of(minute)
    outputs = filtered.matched_pulses() if known is None else [filtered.matched(known)]
    heights = [max(filtered.height(output), _MIN_HEIGHT) for output in outputs]
    for round_ in range(1, _ROUNDS + 1):
        chains = [_pick_chain(*pair) for pair in zip(outputs, heights, strict=True)]
        best = int(np.argmax([chain.score for chain in chains]))
        chain = chains[best]
        if chain.beats.size < MIN_BEATS:
            return Beats(reason=TOO_FEW if heights[best] > _CLEAR_HEIGHT else NO_RHYTHM)
        heights = [max(np.median(outputs[best][np.rint(chain.beats).astype(int)]), 1)]
        template = filtered.template(chain.beats)
        if known is not None or round_ == _ROUNDS:
            break
        outputs = [filtered.matched(template)]

    needed = (_REGULAR + _PER_SECOND * minute.duration) * (_KNOWN_SHARE if lenient else 1)
    irregular = regularity(chain.times, chain.evidence) < needed
    pairs = np.column_stack([chain.beats[:-1], chain.beats[1:]])
    gapless = intervals.within(intervals.runs(filtered.usable), pairs)
    periods = intervals.lengths(pairs[gapless]) / SEARCH_SFREQ
    if periods.size < MIN_BEATS / 2:
        return Beats(reason=TOO_FEW)
    random_like = periods.std() > _MAX_VARIATION * periods.mean()
    if irregular and (heights[0] < _CLEAR_HEIGHT or random_like):
        return Beats(reason=NO_RHYTHM)
    if reason := filtered.rejection_reason(chain.beats, irregular):
        return Beats(reason=reason)
    if not HEART_RATES[0] <= 60 / np.median(periods) <= HEART_RATES[1]:
        return Beats(reason="sharp waves recur, but too seldom or too often for a heart")
    r_peaks = filtered.r_peaks(chain.beats) * filtered.step
    return Beats(minute.samples_at(r_peaks), "", template)


def have_qrs_shape(minute: Minute, places: Array) -> bool:
    """Tell whether the events near these places have a QRS shape. Their rhythm isn't tested."""
    if places.size < MIN_BEATS / 2:
        return False
    filtered = FilteredMinute.of(minute)
    reach = round(_BURST_REACH * SEARCH_SFREQ)
    starts = np.rint(places / filtered.step).astype(int) - reach

    def best_near(outputs: list[Array]) -> Array:
        windows = (take_windows(output, starts, 2 * reach + 1) for output in outputs)
        best = max(windows, key=lambda each: float(np.median(each.max(axis=1))))
        return starts + best.argmax(axis=1)

    output = filtered.matched(filtered.template(best_near(filtered.matched_pulses())))
    beats = best_near([output])
    stand_out = np.median(output[beats]) > _NOISE_HEIGHT
    return stand_out and not filtered.rejection_reason(beats, irregular=True)


class _Chain(NamedTuple):
    times: Array  # of all candidate peaks, in seconds
    evidence: Array  # for each candidate, as ``best_chain`` takes it
    beats: Array  # the chosen candidates, in samples of the matched filter
    score: float  # the log likelihood of that choice


def _pick_chain(output: Array, height: float) -> _Chain:
    """Find the likeliest chain among the peaks of a matched filter, for beats of this height."""
    peaks = scipy.signal.find_peaks(output, _LOWEST_PEAK * height)[0]
    left, top, right = (output[peaks + shift] for shift in (-1, 0, 1))
    # The top of a parabola through three samples gives the fraction of a sample.
    places = peaks + (right - left) / (2 * (2 * top - left - right) + 1e-12)
    size = min(height, _MAX_HEIGHT)
    evidence = size**2 * (np.minimum(top / height, _HIGHEST_PEAK) - 0.5) + math.log(_JITTER / size)
    chosen, score = best_chain(places / SEARCH_SFREQ, evidence)
    return _Chain(places / SEARCH_SFREQ, evidence, places[chosen], score)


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
