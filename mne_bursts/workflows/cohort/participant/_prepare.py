"""Read one recording, find its conditions, and clean it."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .... import bids, preprocessing
from ...._checks import listing
from ...._log import relaying_warnings, warn
from ...._types import Array
from ....bids.sources import Source
from ....dsp import intervals
from ....preprocessing import CleaningReport, HeartbeatReport
from ....recording import (
    Marks,
    Timeline,
    add_marks,
    add_spans,
    is_called,
    load_epochs,
    load_raw,
    pending_projectors,
    pick_channels,
)
from ..settings import Settings
from ..settings.sections import ConditionSettings, HeartbeatSettings

#: The one condition of a recording if the settings name none.
WHOLE = "all"

_OUTSIDE = "BAD_no_condition"
# The detection, its checks and its figures each read the signal, so a small one is kept in memory.
# That is not done if a job holds all recordings of a subject.
_MOST_LOADED = 2**24  # values, which take 134 MB


@dataclass(frozen=True, eq=False)
class Prepared:
    """A recording in which all is marked bad but its conditions, and what else was cut from it."""

    raw: mne.io.BaseRaw
    conditions: dict[str, Array]
    cleanings: dict[str, CleaningReport]
    epochs: dict[str, mne.BaseEpochs]  # for ERD/S maps
    heartbeat: HeartbeatReport | None
    course_epochs: dict[str, mne.BaseEpochs]


def prepare(source: Source, settings: Settings) -> Prepared:
    """Do all that comes before the analyses."""
    raw = bids.read_raw(source.file)
    conditions = _conditions(raw, settings.conditions)
    # MNE deletes an event along with its channel, such as the EMG that shows a movement's onset.
    sections: dict[tuple[str, str], Any] = {("erds", k): own for k, own in settings.erds.items()}
    sections |= {("time_course", k): own for k, own in settings.time_course.items()}
    onsets = {key: _onsets(raw, own.events) for key, own in sections.items()}
    picks, heartbeat = present(raw.info, settings.recordings.picks), None
    if settings.recordings.apply_proj and pending_projectors(
        raw.info, picks
    ):  # before channels are dropped
        raw = load_raw(raw, copy=False).apply_proj()
    if (section := settings.remove_heartbeat) is not None:  # before the ECG is dropped
        raw, heartbeat = _without_heartbeat(raw, picks, section)
    raw.pick(picks)
    if not (raw.preload or settings.by_subject) and len(picks) * raw.n_times <= _MOST_LOADED:
        raw = load_raw(raw, copy=False)
    cleanings: dict[str, CleaningReport] = {}
    if settings.clean is not None:
        options: dict[str, Any] = settings.clean.options | {"random_state": settings.random_state}
        if settings.clean.by_condition:
            raw, cleanings = _clean_apart(load_raw(raw, copy=False), conditions, options)
        else:
            raw, cleanings[WHOLE] = preprocessing.clean(raw, **options)
    cut: dict[str, dict[str, mne.BaseEpochs]] = {"erds": {}, "time_course": {}}
    for (kind, name), own in sections.items():
        if (epochs := _epochs(raw, onsets[kind, name], f"[{kind}.{name}]", own)) is not None:
            cut[kind][name] = epochs
    if settings.conditions:
        clashing = np.isin(raw.annotations.description.tolist(), list(conditions))
        raw.annotations.delete(np.flatnonzero(clashing))
        _keep_only(raw, np.concatenate(list(conditions.values())))
        for label, spans in conditions.items():
            add_spans(raw, spans, label)
    return Prepared(raw, conditions, cleanings, cut["erds"], heartbeat, cut["time_course"])


def _without_heartbeat(
    raw: mne.io.BaseRaw, picks: list[str], section: HeartbeatSettings
) -> tuple[mne.io.BaseRaw, HeartbeatReport]:
    ecg = section.ecg
    if ecg is not None and ecg not in raw.ch_names:
        warn(f"The ECG channel {ecg!r} is missing, so the heartbeat is looked for without it.")
        ecg = None
    own = present(raw.info, section.picks) if section.picks else picks
    return preprocessing.remove_heartbeat(raw, own, ecg)


def present(info: mne.Info, picks: list[str] | None) -> list[str]:
    """Return the good channels among the picks. A recording may lack some, or have them bad."""
    names = info["ch_names"]
    if picks is None or not set(picks) & set(names):
        return pick_channels(info, picks)
    if lacking := [name for name in picks if name not in names or name in info["bads"]]:
        warn(f"The channels {listing(lacking)} are missing or bad, and are left out.")
    if len(lacking) == len(picks):
        raise ValueError(f"All of the channels {listing(picks)} are missing or bad.")
    return [name for name in picks if name not in lacking]


def _conditions(raw: mne.io.BaseRaw, sections: dict[str, ConditionSettings]) -> dict[str, Array]:
    """Return the samples of each condition."""
    timeline = Timeline.of(raw)
    if not sections:
        return {WHOLE: timeline.epoch_bounds}
    markers = {label: own.markers for label, own in sections.items() if own.markers}
    blocks = Marks.of(None)
    if markers:
        # With a date, annotations count from the start of the acquisition, as Marks do.
        dated = raw.copy().set_meas_date(raw.info["meas_date"] or 0)
        blocks = Marks.of(preprocessing.annotate_blocks(dated, markers))
    found = {}
    for label, section in sections.items():
        marks = blocks.named(label) if label in markers else _called(raw, section.names)
        spans = intervals.union(timeline.spans(marks.onset, marks.duration))
        found[label] = spans[intervals.lengths(spans) > 0]
        if label not in markers and not len(found[label]):
            warn(
                f"No event of the condition {label!r} is in the recording, or none has a duration."
            )
    if not any(map(len, found.values())):
        raise ValueError(
            f"None of the conditions {listing(sections)} is in the recording, whose events are "
            f"{listing(dict.fromkeys(timeline.marks.description)) or 'none'}."
        )
    return found


def _called(raw: mne.io.BaseRaw, names: list[str]) -> Marks:
    marks = Marks.of(raw.annotations)
    return marks.select(
        [i for i, text in enumerate(marks.description) if any(is_called(text, n) for n in names)]
    )


def _keep_only(raw: mne.io.BaseRaw, spans: Array, description: str = _OUTSIDE) -> mne.io.BaseRaw:
    rest = intervals.subtract(np.array([[0, raw.n_times]]), intervals.union(spans))
    add_spans(raw, rest, description)
    return raw


def _clean_apart(
    raw: mne.io.BaseRaw, conditions: dict[str, Array], options: dict[str, Any]
) -> tuple[mne.io.BaseRaw, dict[str, CleaningReport]]:
    """Clean each condition by itself, and put the results side by side in one recording."""
    spans = np.concatenate(list(conditions.values()))
    if intervals.lengths(intervals.union(spans)).sum() < intervals.lengths(spans).sum():
        raise ValueError("The conditions overlap, so they can't be cleaned apart (by_condition).")
    joined, reports, errors = None, {}, []
    added: list[tuple[Array, str, list[str]]] = []
    for label, own in conditions.items():
        try:
            part, reports[label] = preprocessing.clean(_keep_only(raw.copy(), own), **options)
        except ValueError as error:
            errors.append(f"The condition {label!r} can't be cleaned, and is left out: {error}")
            continue
        joined = part if joined is None else joined
        for start, stop in own:
            joined[:, start:stop] = part.get_data(start=start, stop=stop)
        timeline = Timeline.of(part)
        for name in part.ch_names:
            usable = timeline.outside(timeline.marks.unusable().on_channel(name))
            lost = own if name in part.info["bads"] else intervals.subtract(own, usable)
            added.append((lost[intervals.lengths(lost) > 0], "BAD_uncleaned", [name]))
    if joined is None:
        raise ValueError(errors[0].replace(", and is left out", ""))
    for message in errors:
        warn(message)
    joined.annotations.delete(np.arange(len(joined.annotations)))
    add_marks(joined, Marks.of(raw.annotations))
    joined.info["bads"] = list(raw.info["bads"])
    for lost, description, names in added:
        add_spans(joined, lost, description, names)
    cleaned = np.concatenate([conditions[label] for label in reports])
    add_spans(joined, np.repeat(np.unique(cleaned)[:, None], 2, axis=1)[1:-1], "EDGE condition")
    return _keep_only(joined, cleaned, "BAD_uncleaned"), reports


def _onsets(raw: mne.io.BaseRaw, events: list[str] | dict[str, list[str]]) -> dict[str, Array]:
    """Return the times of each condition's events. A plain list of names is one condition."""
    by_condition = events if isinstance(events, dict) else {WHOLE: events}
    return {label: _called(raw, names).onset for label, names in by_condition.items()}


def _epochs(
    raw: mne.io.BaseRaw, onsets: dict[str, Array], section: str, settings: Any
) -> mne.BaseEpochs | None:
    own = [np.unique(np.rint(each * raw.info["sfreq"]).astype(int)) for each in onsets.values()]
    samples, labels = np.concatenate(own), np.repeat(list(onsets), list(map(len, own)))
    if not samples.size:
        warn(f"None of the events of {section} is in the recording, so it has no result there.")
        return None
    if len(np.unique(samples)) < len(samples):
        raise ValueError(f"In {section}, an event belongs to two conditions. Name them apart.")
    order = samples.argsort()
    return cut_epochs(raw, samples[order], settings.tmin, settings.tmax, labels[order])


def cut_epochs(
    raw: mne.io.BaseRaw, samples: Array, tmin: float, tmax: float, labels: Array | None = None
) -> mne.BaseEpochs:
    """Cut epochs as they are. The analyses heed bad spans themselves, channel by channel."""
    names, codes = np.unique(
        [WHOLE] * len(samples) if labels is None else labels, return_inverse=True
    )
    events = np.column_stack([samples, 0 * samples, codes + 1])
    event_id = {str(name): code + 1 for code, name in enumerate(names)}
    options = {"baseline": None, "proj": False, "reject_by_annotation": False}
    with relaying_warnings():
        epochs = load_epochs(mne.Epochs(raw, events, event_id, tmin, tmax, **options))
    if lost := len(events) - len(epochs.events):
        warn(f"{lost} of {len(events)} events are too near the recording's ends, and are left out.")
    return epochs
