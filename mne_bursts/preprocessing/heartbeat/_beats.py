"""The beats of a whole channel, from the channel itself or from an ECG."""

from collections import Counter

import numpy as np
from scipy import special

from ..._types import Array
from ...dsp import intervals
from ...dsp.stretches import Stretches
from ...dsp.windows import squared
from ._minutes import Minute, SplitChannel
from ._qrs import QRS_BAND
from ._search import MIN_BEATS, NO_RHYTHM, Beats, have_qrs_shape, search_minute
from ._subtraction import QRS_REACH, BeatSegments, artefact_weights

_SAMPLED_MINUTES = 12  # spread over a recording, these tell whether it has a heartbeat
_SAME_BEAT = 0.15  # seconds; two minutes may both find the beat at their border
# The p-values of a minute's locking to the ECG. If one minute reaches the strict limit, the
# channel has a heartbeat, and the loose limit is enough for its other minutes.
_STRICT_P, _LOOSE_P = 1e-8, 0.01
_MAX_EPOCH_LOCKING = 0.8  # the mean resultant length above which events are an evoked response
_MIN_COVERAGE = 0.9  # the share of a minute that its beats must cover, or it is searched anew


def carries_heartbeat(signal: Stretches) -> bool:
    """Tell whether ``find_beats`` would find any, from a sample of the channel's minutes."""
    minutes = SplitChannel(signal)
    count = min(len(minutes), _SAMPLED_MINUTES)
    chosen = np.linspace(0, len(minutes) - 1, count).round().astype(int)
    found = () if _unsearchable(signal) else (search_minute(minutes[index]) for index in chosen)
    return any(not each.reason and not _is_evoked(each.samples, signal) for each in found)


def _is_evoked(beats: Array, signal: Stretches) -> bool:
    """Tell whether the events come at the same time in every epoch.

    Epochs are laid end to end, so an evoked response looks as regular as a heartbeat.
    """
    phases = np.exp(2j * np.pi * beats / signal.epoch_size)
    return signal.epoch_ranks is not None and abs(phases.mean()) > _MAX_EPOCH_LOCKING


def look_like_beats(signal: Stretches, samples: Array) -> bool:
    """Tell whether events that recur at a heart rate have a QRS shape. ``samples`` is sorted.

    It looks at the minute with the most of them, and needs no compiled code, so it is quick.
    """
    if _unsearchable(signal):
        return False
    minutes = SplitChannel(signal)
    minute = minutes[int(intervals.lengths(samples.searchsorted(minutes.spans)).argmax())]
    return have_qrs_shape(minute, minute.places_of(samples))


def find_beats(signal: Stretches, ecg: Array | None = None) -> Beats:
    """Find the beats that show in a channel. ``ecg`` has those of an ECG, in the same samples."""
    if reason := _unsearchable(signal):
        return Beats(reason=reason)
    minutes = SplitChannel(signal)
    if ecg is not None:
        locked = _locked_to(ecg, minutes)
        # An ECG that doesn't match, as on a wrong clock, must not hide a heartbeat.
        if locked.samples.size or not carries_heartbeat(signal):
            return locked
    return _joined(minutes, _search_all(minutes))


def _unsearchable(signal: Stretches) -> str:
    """Return the reason why the channel can't be searched, or "" if it can."""
    low, high = signal.passband
    if not len(signal.bounds):
        return "it has no usable data"
    if min(high, QRS_BAND.high) < 2 * max(low, QRS_BAND.low):
        return f"it holds {signal.passband}, which is too little of a heartbeat's {QRS_BAND}"
    return ""


def _search_all(minutes: SplitChannel) -> list[Beats]:
    """Search each minute, and then those that had nothing with the nearest one's template."""
    found: list[Beats] = []
    for minute in minutes:
        # Try the last minute's template first, which is quicker. If it misses beats, start afresh.
        if found and found[-1].template is not None:
            quick = search_minute(minute, found[-1].template)
            if not quick.reason and not _misses_beats(minute, minute.places_of(quick.samples)):
                found.append(quick)
                continue
        found.append(search_minute(minute))
    sure = np.flatnonzero([not each.reason for each in found])
    for index, each in enumerate(found):
        if each.reason and sure.size:
            nearest = found[sure[np.abs(sure - index).argmin()]]
            found[index] = search_minute(minutes[index], nearest.template, lenient=True)
    return found


def _locked_to(ecg: Array, minutes: SplitChannel) -> Beats:
    """Take the ECG's beats in the minutes that are locked to them, and search where it has gaps."""
    found, p_values = [], []
    for minute in minutes:
        places = minute.places_of(ecg)
        if _misses_beats(minute, places) and not (own := search_minute(minute)).reason:
            p_value = 0.0
        else:
            p_value = _locking_p_value(minute, places) if places.size >= MIN_BEATS else 1.0
            own = Beats(ecg[slice(*ecg.searchsorted(minute.span))])
        p_values.append(p_value)
        found.append(own if p_value < _LOOSE_P else Beats(reason=NO_RHYTHM))
    if min(p_values) > _STRICT_P:
        return Beats(reason="nothing in it follows the ECG's beats")
    return _joined(minutes, found)


def _locking_p_value(minute: Minute, places: Array) -> float:
    """Return the p-value of the test that nothing in the QRS band is locked to these beats."""
    segments = BeatSegments.around(places, minute.signal.sfreq, QRS_REACH, QRS_REACH)
    spectra = segments.spectra(minute.bridged(minute.values())[segments.places])
    spectra = spectra[:, (segments.freqs >= QRS_BAND.low) & (segments.freqs <= QRS_BAND.high)]
    power = squared(spectra) + 1e-300
    weights = artefact_weights(power)
    locked = squared(weights @ spectra) / (np.square(weights) @ power)
    # The taper correlates neighbouring bins, so only this share of them counts as independent.
    share = np.square(segments.taper).sum() ** 2 / (segments.n_fft * np.sum(segments.taper**4))
    return float(special.chdtrc(2 * share * locked.size, 2 * share * locked.sum()))


def _misses_beats(minute: Minute, places: Array) -> bool:
    if places.size < MIN_BEATS:
        return True
    seconds = places.size * np.median(np.diff(places)) / minute.signal.sfreq
    return bool(seconds < _MIN_COVERAGE * minute.duration)


def _joined(minutes: SplitChannel, found: list[Beats]) -> Beats:
    if all(each.reason for each in found):
        return Beats(reason=Counter(each.reason for each in found).most_common(1)[0][0])
    slack, parts = _SAME_BEAT * minutes.signal.sfreq, []
    for (start, stop), each in zip(minutes.spans, found, strict=True):
        inside = (each.samples > start - slack / 2) & (each.samples < stop + slack / 2)
        parts.append(each.samples[inside])
    beats = np.sort(np.concatenate(parts))
    return Beats(beats[np.diff(beats, prepend=-np.inf) > slack])
