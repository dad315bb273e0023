"""Look for heartbeats in one minute of a channel, and decide whether that is what they are."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ..._types import Array
from ...dsp import intervals
from ...dsp.windows import take_windows
from ._minutes import Minute
from ._qrs import HEART_RATES, RATE, QRSBand
from ._tracking import best_chain, regularity

#: The fewest beats in a minute from which a template is made.
LEAST_BEATS = 8

_ROUNDS = 3  # of tracking the beats and averaging a template from them
_WEAKEST = 3.0  # SD of the matched filter; the search starts by expecting beats of this height
_STRONGEST = 6.0  # a beat gives no more evidence than one of this height, as bursts are large too
_HIGHEST_PEAK = 1.15  # of a beat's usual height; a higher peak is no likelier to be a beat
_LOWEST_PEAK = 0.4  # of the same; a lower one isn't tried
_TIMING = 0.02  # seconds to which a beat of 1 SD can be placed
# The log likelihood ratio that a steady pace needs, and more for each second that was searched. In
# a minute of real EEG with no heartbeat it stays under 20, and a visible heartbeat has over 100.
_REGULAR, _PER_SECOND = 8.0, 0.25
_KNOWN_SHARE = 0.25  # of that is enough if the template is known
_CLEAR = 4.5  # SD; such beats are found one by one, so an irregular heart can be told by its shape
_IRREGULAR = 0.35  # SD over mean of the intervals: fibrillation has about 0.25, and chance 0.7
_BURST_REACH = 0.14  # seconds from a burst's peak to its beat; a causal filter delays it by 0.1 s
_OVER_NOISE = 3.8  # SD; the strongest events in noise, lined up, reach about 3

NO_RHYTHM = "no sharp waves recur at a heart's pace"
TOO_FEW = f"there are too few beats to tell, since it takes {LEAST_BEATS} within a minute"


class Found(NamedTuple):
    """The beats of a minute, in samples of the channel, or the ``reason`` that there are none."""

    beats: Array = np.empty(0)
    reason: str = ""
    template: Array | None = None  # the whitened QRS complex


def search(minute: Minute, known: Array | None = None, lenient: bool = False) -> Found:
    """Find the beats with a matched filter, whose template is averaged from them in turn.

    The ``known`` template of a nearby minute saves that work. Since it isn't fitted to this
    minute's noise, the search can then be ``lenient``, and ask for less evidence.
    """
    if minute.duration < 60 * LEAST_BEATS / HEART_RATES[1]:
        return Found(reason=TOO_FEW)
    band = QRSBand.of(minute)
    outputs = band.first_outputs() if known is None else [band.matched(known)]
    heights = [max(band.height(output), _WEAKEST) for output in outputs]
    for round_ in range(1, _ROUNDS + 1):
        tracks = [_track(*pair) for pair in zip(outputs, heights, strict=True)]
        best = int(np.argmax([track.score for track in tracks]))
        track = tracks[best]
        if track.beats.size < LEAST_BEATS:
            return Found(reason=TOO_FEW if heights[best] > _CLEAR else NO_RHYTHM)
        heights = [max(np.median(outputs[best][np.rint(track.beats).astype(int)]), 1)]
        template = band.template(track.beats)
        if known is not None or round_ == _ROUNDS:
            break
        outputs = [band.matched(template)]

    needed = (_REGULAR + _PER_SECOND * minute.duration) * (_KNOWN_SHARE if lenient else 1)
    irregular = regularity(track.times, track.evidence) < needed
    pairs = np.column_stack([track.beats[:-1], track.beats[1:]])
    pauses = intervals.lengths(pairs[intervals.within(intervals.runs(band.usable), pairs)]) / RATE
    if pauses.size < LEAST_BEATS / 2:
        return Found(reason=TOO_FEW)
    if irregular and (heights[0] < _CLEAR or pauses.std() > _IRREGULAR * pauses.mean()):
        return Found(reason=NO_RHYTHM)
    if reason := band.objection(track.beats, irregular):
        return Found(reason=reason)
    if not HEART_RATES[0] <= 60 / np.median(pauses) <= HEART_RATES[1]:
        return Found(reason="sharp waves recur, but too seldom or too often for a heart")
    return Found(minute.samples_at(band.r_peaks(track.beats) * band.step), "", template)


def are_heartbeats(minute: Minute, places: Array) -> bool:
    """Tell whether events at about these places, whose pace is known to fit, are heartbeats."""
    if places.size < LEAST_BEATS / 2:
        return False
    band = QRSBand.of(minute)
    reach = round(_BURST_REACH * RATE)
    starts = np.rint(places / band.step).astype(int) - reach

    def best_near(outputs: list[Array]) -> Array:
        windows = (take_windows(output, starts, 2 * reach + 1) for output in outputs)
        best = max(windows, key=lambda each: float(np.median(each.max(axis=1))))
        beats: Array = starts + best.argmax(axis=1)
        return beats

    output = band.matched(band.template(best_near(band.first_outputs())))
    beats = best_near([output])
    return np.median(output[beats]) > _OVER_NOISE and not band.objection(beats, irregular=True)


class _Track(NamedTuple):
    times: Array  # of all peaks that were tried
    evidence: Array
    beats: Array
    score: float


def _track(output: Array, height: float) -> _Track:
    """Find the likeliest chain among the peaks of a matched filter, for beats of this height."""
    peaks = find_peaks(output, _LOWEST_PEAK * height)[0]
    left, top, right = (output[peaks + shift] for shift in (-1, 0, 1))
    places = peaks + (right - left) / (2 * (2 * top - left - right) + 1e-12)
    size = min(height, _STRONGEST)
    evidence = size**2 * (np.minimum(top / height, _HIGHEST_PEAK) - 0.5) + math.log(_TIMING / size)
    chain, score = best_chain(places / RATE, evidence)
    return _Track(places / RATE, evidence, places[chain], score)
