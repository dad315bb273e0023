"""The beats of a whole channel, from the channel itself or from an ECG."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._types import Array
from ...dsp import intervals
from ...dsp.stretches import Stretches
from ...dsp.windows import squared
from ._minutes import Minute, Minutes
from ._qrs import QRS_BAND
from ._search import LEAST_BEATS, NO_RHYTHM, Found, are_heartbeats, search
from ._segments import QRS_REACH, Segments, artefact_weights

_SAMPLE = 12  # minutes, spread over a recording, that tell whether it has a heartbeat
_SAME_BEAT = 0.15  # seconds; two minutes may both find the beat at their border
# One minute must be locked to the ECG beyond doubt. The others then need less.
_CERTAIN, _LIKELY = 1e-8, 0.01
_LOCKED = 0.8  # the mean resultant length of events that are locked to their epochs
_COVERED = 0.9  # of a minute must have the ECG's beats, or the channel itself is searched there


class Beats(NamedTuple):
    """A channel's beats, in samples and their fractions, or the ``reason`` that it has none."""

    samples: Array
    reason: str = ""


def carries_heartbeat(signal: Stretches) -> bool:
    """Tell whether ``find_beats`` would find any, from a sample of the channel's minutes."""
    minutes = Minutes(signal)
    chosen = np.linspace(0, len(minutes) - 1, min(len(minutes), _SAMPLE)).round().astype(int)
    found = () if _unsearchable(signal) else (search(minutes[index]) for index in chosen)
    return any(not each.reason and not _evoked(each.beats, signal) for each in found)


def _evoked(beats: Array, signal: Stretches) -> bool:
    """Tell whether they come at one time of every epoch. Laid end to end, those seem regular."""
    phases = np.exp(2j * np.pi * beats / signal.epoch_size)
    return signal.epoch_ranks is not None and abs(phases.mean()) > _LOCKED


def look_like_beats(signal: Stretches, samples: Array) -> bool:
    """Tell whether the sorted events that keep a heart's pace also have a heartbeat's shape.

    It looks at the minute with the most of them, and needs no compiled code, so it is quick.
    """
    if _unsearchable(signal):
        return False
    minutes = Minutes(signal)
    minute = minutes[int(intervals.lengths(samples.searchsorted(minutes.spans)).argmax())]
    return are_heartbeats(minute, minute.places_of(samples))


def find_beats(signal: Stretches, ecg: Array | None = None) -> Beats:
    """Find the beats that show in a channel. ``ecg`` has those of an ECG, in the same samples."""
    if reason := _unsearchable(signal):
        return Beats(np.empty(0), reason)
    minutes = Minutes(signal)
    if ecg is not None:
        locked = _locked_to(ecg, minutes)
        # An ECG that doesn't match, as on a wrong clock, must not hide a heartbeat.
        if locked.samples.size or not carries_heartbeat(signal):
            return locked
    return _joined(minutes, _searched(minutes))


def _unsearchable(signal: Stretches) -> str:
    low, high = signal.passband
    if not len(signal.bounds):
        return "it has no usable data"
    if min(high, QRS_BAND.high) < 2 * max(low, QRS_BAND.low):
        return f"it holds {signal.passband}, which is too little of a heartbeat's {QRS_BAND}"
    return ""


def _searched(minutes: Minutes) -> list[Found]:
    """Search each minute, and then those that had nothing with the nearest one's template."""
    found: list[Found] = []
    for minute in minutes:
        # Try the last minute's template first, which is quicker. If it misses beats, start afresh.
        last = found[-1] if found else Found()
        quick = last if last.template is None else search(minute, last.template)
        whole = quick.template is not None and not _has_holes(minute, minute.places_of(quick.beats))
        found.append(quick if whole else search(minute))
    sure = np.flatnonzero([not each.reason for each in found])
    for index, each in enumerate(found):
        if each.reason and sure.size:
            nearest = found[sure[np.abs(sure - index).argmin()]]
            found[index] = search(minutes[index], nearest.template, lenient=True)
    return found


def _locked_to(ecg: Array, minutes: Minutes) -> Beats:
    found, chances = [], []
    for minute in minutes:
        places = minute.places_of(ecg)
        enough = places.size >= LEAST_BEATS
        own = search(minute) if _has_holes(minute, places) else None
        if own and not own.reason:
            chances.append(0.0)
        else:
            chances.append(_chance_of_locking(minute, places) if enough else 1.0)
            own = Found(ecg[slice(*ecg.searchsorted(minute.span))])
        found.append(own)
    if min(chances) > _CERTAIN:
        return Beats(np.empty(0), "nothing in it follows the ECG's beats")
    none = Found(reason=NO_RHYTHM)
    return _joined(
        minutes, [f if p < _LIKELY else none for f, p in zip(found, chances, strict=True)]
    )


def _chance_of_locking(minute: Minute, places: Array) -> float:
    """Return the p-value of the test that nothing in the QRS band is locked to these beats."""
    segments = Segments.around(places, minute.signal.sfreq, QRS_REACH, QRS_REACH)
    spectra = segments.spectra(minute.bridged(minute.values())[segments.places])
    spectra = spectra[:, (segments.freqs >= QRS_BAND.low) & (segments.freqs <= QRS_BAND.high)]
    power = squared(spectra) + 1e-300
    weights = artefact_weights(power)
    locked = squared(weights @ spectra) / (np.square(weights) @ power)
    # Under the taper, neighbouring bins aren't independent.
    share = np.square(segments.taper).sum() ** 2 / (segments.n_fft * np.sum(segments.taper**4))
    return float(special.chdtrc(2 * share * locked.size, 2 * share * locked.sum()))


def _has_holes(minute: Minute, places: Array) -> bool:
    if places.size < LEAST_BEATS:
        return True
    seconds = places.size * np.median(np.diff(places)) / minute.signal.sfreq
    return bool(seconds < _COVERED * minute.duration)


def _joined(minutes: Minutes, found: list[Found]) -> Beats:
    if all(each.reason for each in found):
        return Beats(np.empty(0), Counter(each.reason for each in found).most_common(1)[0][0])
    slack, parts = _SAME_BEAT * minutes.sfreq, []
    for (start, stop), each in zip(minutes.spans, found, strict=True):
        parts.append(each.beats[(each.beats > start - slack / 2) & (each.beats < stop + slack / 2)])
    beats = np.sort(np.concatenate(parts))
    return Beats(beats[np.diff(beats, prepend=-np.inf) > slack])
