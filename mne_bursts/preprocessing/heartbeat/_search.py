"""Look for heartbeats in one minute of a channel, and decide whether that is what they are."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ..._types import Array
from ...dsp import intervals
from ...dsp.windows import take_windows
from ._minutes import Minute
from ._qrs import HEART_RATES, SEARCH_SFREQ, FilteredMinute
from ._tracking import best_chain, regularity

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


class MinuteBeats(NamedTuple):
    """The beats of a minute, in samples of the channel, or the ``reason`` that there are none."""

    beats: Array = np.empty(0)
    reason: str = ""
    template: Array | None = None  # the whitened QRS complex


def search_minute(minute: Minute, known: Array | None = None, lenient: bool = False) -> MinuteBeats:
    """Find the beats with a matched filter, average them into a better template, and repeat.

    The ``known`` template of a nearby minute saves that work. Since it isn't fitted to this
    minute's noise, the search can then be ``lenient``, and ask for less evidence.
    """
    if minute.duration < 60 * MIN_BEATS / HEART_RATES[1]:
        return MinuteBeats(reason=TOO_FEW)
    filtered = FilteredMinute.of(minute)
    outputs = filtered.matched_pulses() if known is None else [filtered.matched(known)]
    heights = [max(filtered.height(output), _MIN_HEIGHT) for output in outputs]
    for round_ in range(1, _ROUNDS + 1):
        chains = [_pick_chain(*pair) for pair in zip(outputs, heights, strict=True)]
        best = int(np.argmax([chain.score for chain in chains]))
        chain = chains[best]
        if chain.beats.size < MIN_BEATS:
            return MinuteBeats(reason=TOO_FEW if heights[best] > _CLEAR_HEIGHT else NO_RHYTHM)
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
        return MinuteBeats(reason=TOO_FEW)
    random_like = periods.std() > _MAX_VARIATION * periods.mean()
    if irregular and (heights[0] < _CLEAR_HEIGHT or random_like):
        return MinuteBeats(reason=NO_RHYTHM)
    if reason := filtered.rejection_reason(chain.beats, irregular):
        return MinuteBeats(reason=reason)
    if not HEART_RATES[0] <= 60 / np.median(periods) <= HEART_RATES[1]:
        return MinuteBeats(reason="sharp waves recur, but too seldom or too often for a heart")
    r_peaks = filtered.r_peaks(chain.beats) * filtered.step
    return MinuteBeats(minute.samples_at(r_peaks), "", template)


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
    peaks = find_peaks(output, _LOWEST_PEAK * height)[0]
    left, top, right = (output[peaks + shift] for shift in (-1, 0, 1))
    # The top of a parabola through three samples gives the fraction of a sample.
    places = peaks + (right - left) / (2 * (2 * top - left - right) + 1e-12)
    size = min(height, _MAX_HEIGHT)
    evidence = size**2 * (np.minimum(top / height, _HIGHEST_PEAK) - 0.5) + math.log(_JITTER / size)
    chosen, score = best_chain(places / SEARCH_SFREQ, evidence)
    return _Chain(places / SEARCH_SFREQ, evidence, places[chosen], score)
