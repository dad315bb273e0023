"""Notice a heartbeat, which every method would take for bursts."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..dsp.windows import sliding
from ..preprocessing.heartbeat import carries_heartbeat, look_like_beats
from ..recording import Recording
from ..results.contents import HEARTBEAT, ChannelWarning

if TYPE_CHECKING:
    from ._search import ChannelResult

_REMEDY = "Remove it first with mne_bursts.preprocessing.remove_heartbeat(raw)"
_IN_LEAD = "there is a heartbeat{}, which passes for bursts and can hide real ones. " + _REMEDY
_IN_BURSTS = "the bursts keep a heart's rhythm, so a heartbeat has passed for bursts. " + _REMEDY

_SHORTEST, _LONGEST = 0.38, 1.6  # seconds between two beats
_N_BINS, _N_ALIKE = 48, 4  # the intervals of one heart lie within about 6 % of their middle
_EDGES = np.geomspace(_SHORTEST, _LONGEST, _N_BINS + 1)
_N_NEIGHBOURS = 4  # later events that are paired with each
_SAME_EVENT = 0.2  # seconds within which a weaker burst is a part of a stronger one
_MOST_A_SECOND = 1.5  # only the strongest bursts count, since some methods find many in noise
_LEAST_PAIRS = 8
_MIN_EVIDENCE = 9.0  # log likelihood ratio; bursts at random times hardly ever reach it
_N_INSPECTED = 3  # the channels in which the waveform of regular bursts is inspected


def check_lead(recording: Recording, ch_name: str, signal: Stretches) -> str | None:
    """Return a warning if a DBS channel carries a heartbeat, whatever bursts are found in it."""
    is_lead = recording.freqs is None and recording.type_of(ch_name) == "dbs"
    where = "" if recording.name == "inst" else f" in {recording.name}"
    return _IN_LEAD.format(where) if is_lead and carries_heartbeat(signal) else None


def heart_paced(found: Spans, rows: Array, signal: Stretches) -> dict[int, tuple[float, Array]]:
    """Return the evidence that bursts recur at one interval that suits a heart, and their samples.

    This is the peak of their autocorrelogram. ``rows`` has each burst's channel, in order, and the
    result has those channels in which the peak stands out.
    """
    if len(found) <= _LEAST_PAIRS:
        return {}
    order = np.lexsort((found.columns["peak"], rows))
    samples, sizes = found.columns["peak"][order], found.columns["amplitude"][order]
    close = (np.diff(samples / signal.sfreq) < _SAME_EVENT) & (np.diff(rows) == 0)
    lesser = np.append(close & (sizes[:-1] < sizes[1:]), False)
    lesser[1:] |= close & (sizes[1:] <= sizes[:-1])
    kept, most = np.flatnonzero(~lesser), math.ceil(_MOST_A_SECOND * signal.duration)
    if np.bincount(own := rows[kept]).max() > most:
        rank = np.arange(kept.size) - own.searchsorted(own)
        kept = np.sort(kept[np.lexsort((-sizes[kept], own))][rank < most])
    samples, rows = samples[kept], rows[kept]

    # The pause between two epochs is unknown, so only the bursts of one are paired.
    later = np.arange(kept.size)[:, None] + np.arange(1, _N_NEIGHBOURS + 1)
    place = samples // signal.epoch_size * (rows[-1] + 1) + rows
    paired = np.append(place, -1).take(later, mode="clip") == place[:, None]
    pauses = (samples.take(later, mode="clip") - samples[:, None]) * paired / signal.sfreq
    bins = _EDGES.searchsorted(pauses) - 1
    cells = (bins + 1 + (_N_BINS + 2) * rows[:, None]).ravel()
    counts = np.bincount(cells, minlength=(rows[-1] + 1) * (_N_BINS + 2))
    counts = counts.reshape(-1, _N_BINS + 2)[:, 1:-1]
    alike = sliding(counts, _N_ALIKE).sum(axis=-1)
    # By chance all intervals are equally common, as far as an epoch has room for them.
    room = np.diff(_EDGES) * np.maximum(signal.epoch_size / signal.sfreq - _EDGES[:-1], 1e-3)
    shares = sliding(room, _N_ALIKE).sum(axis=-1) / room.sum()
    expected = np.maximum(counts.sum(axis=1, keepdims=True), 1) * shares
    evidence = alike * np.log(np.maximum(alike / expected, 1)) - np.maximum(alike - expected, 0)
    stands_out = (alike.max(axis=1) >= _LEAST_PAIRS) & (evidence.max(axis=1) >= _MIN_EVIDENCE)
    paced = {}
    for row in np.flatnonzero(stands_out).tolist():
        best = evidence[row].argmax()
        first, step = np.nonzero((bins >= best) & (bins < best + _N_ALIKE) & (rows == row)[:, None])
        paced[row] = float(evidence[row, best]), samples[np.union1d(first, first + step + 1)]
    return paced


def check_bursts(
    results: "Sequence[ChannelResult]", recording: Recording, read: Callable[[str], Array]
) -> None:
    """Add a warning to the channels whose bursts keep a heart's pace, if those are heartbeats.

    True bursts may come at a steady pace too, as with tapping, so their shape decides; a TFR has
    no waveform and always gets the warning. All channels see one heart, so a few are enough.
    """
    known = None, ChannelWarning(_IN_LEAD.format(""), HEARTBEAT)
    paced = [each for each in results if each.paced[0] and known not in each.warnings]
    clearest = sorted(paced, key=lambda each: -each.paced[0])[:_N_INSPECTED]
    if recording.freqs is not None or any(
        look_like_beats(recording.stretches(each.ch_name, read(each.ch_name))[0], each.paced[1])
        for each in clearest
    ):
        for each in paced:
            each.note(_IN_BURSTS, HEARTBEAT)
