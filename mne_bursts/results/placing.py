"""Place bursts on the time of the acquisition: as annotations, and beside other bursts."""

from dataclasses import replace
from datetime import datetime

import mne
import numpy as np

from .._checks import check_type, listing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..recording import Marks, Timeline, add_marks
from .parts import Contents

#: What the name of each burst's annotation begins with.
PREFIX = "burst_"


def to_annotations(contents: Contents) -> mne.Annotations:
    """Build annotations in the form that ``raw.set_annotations`` places rightly."""
    timeline = contents.timeline
    date = None if timeline.of_tfr else timeline.meas_date
    if date is None and timeline.trials is not None:
        raise ValueError(
            "These bursts come from an EpochsTFR, or from Epochs with no measurement date, which "
            "don't say where their Raw begins. Use annotate(raw) instead."
        )
    check_events(timeline)
    onset, duration = _acquisition_times(contents)
    if date is None and not timeline.of_tfr:
        onset = onset - timeline.first_time
    description, ch_names = _labels(contents, np.ones(len(onset), bool))
    return mne.Annotations(onset, duration, description, date, ch_names)


def annotate(contents: Contents, raw: mne.io.BaseRaw, name_channels: bool) -> mne.io.BaseRaw:
    """Return a copy of the Raw, or of a part of it, with the bursts added to its annotations."""
    marks = marks_on(contents, raw)
    if name_channels:
        pairs = zip(marks.description, marks.ch_names, strict=True)
        marks = replace(marks, description=[f"{text}/{name}" for text, (name,) in pairs])
    annotated = raw.copy()
    add_marks(annotated, marks)
    return annotated


def marks_on(contents: Contents, raw: mne.io.BaseRaw) -> Marks:
    """Place the bursts on a Raw, or on a part of it."""
    check_type("raw", raw, mne.io.BaseRaw, "the Raw that the bursts come from")
    check_same_date("raw", raw.info["meas_date"], contents)
    contents = replace(contents, timeline=contents.timeline.on(raw))
    check_events(contents.timeline)
    start, stop = raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]
    analysed = contents.timeline.epoch_starts
    if (
        stop <= analysed.min()
        or start >= analysed.max() + contents.timeline.n_times / contents.timeline.sfreq
    ):
        raise ValueError("raw covers none of the time that was analysed. Give the same recording.")
    ch_names = set(raw.ch_names)
    present = np.array([series.ch_name in ch_names for series in contents.series])
    if not present.any():
        raise ValueError(
            f"raw has none of the channels {listing(ch.name for ch in contents.channels)}. "
            "Give the Raw that the bursts come from."
        )
    onset, duration = _acquisition_times(contents)
    end, onset = np.minimum(onset + duration, stop), np.maximum(onset, start)
    on_channel = present[contents.rows["series"].to_numpy()]
    if not on_channel.all():
        warn(f"raw lacks the channels of {np.sum(~on_channel)} bursts, which are not marked.")
    inside = end - onset > 0.5 / contents.timeline.sfreq
    if contents.timeline.trials is not None and not inside.all():
        warn(
            f"{np.sum(~inside)} bursts lie outside raw, and are not marked. If the epochs were "
            "joined from several recordings, their events have moved, and the marks are wrong."
        )
    keep = on_channel & inside
    return Marks(onset[keep], (end - onset)[keep], *_labels(contents, keep))


def overlaps(contents: Contents, other: Contents) -> Array:
    """Mark the bursts that overlap one of ``other`` on the same channel."""
    check_same_date("other", other.timeline.meas_date, contents)
    theirs = {channel.name for channel in other.channels}
    if missing := [channel.name for channel in contents.channels if channel.name not in theirs]:
        raise ValueError(
            f"other was not detected on {listing(missing)}, so it can't say what overlaps there. "
            "Detect both with the same picks."
        )
    onset, duration = _acquisition_times(other)
    their_channel = np.array([s.ch_name for s in other.series])[other.rows["series"].to_numpy()]
    mine, own = contents.timeline, contents.spans
    # The same epochs are compared one by one: they may overlap in time, as EpochsArray's do.
    same_axis = (mine.sfreq, mine.n_times) == (other.timeline.sfreq, other.timeline.n_times)
    same_axis = same_axis and np.array_equal(mine.epoch_starts, other.timeline.epoch_starts)
    if mine.of_tfr != other.timeline.of_tfr or (mine.of_tfr and mine.trials and not same_axis):
        raise ValueError("A TFR has its own clock. Detect both on the same TFR, or on neither.")
    if not same_axis and other.timeline.trials is not None:
        raise ValueError(
            "other comes from different epochs. Detect it on the same Epochs, or on the Raw."
        )
    if not same_axis:
        check_events(mine)
    hit = np.zeros(len(own), bool)
    for series, these in contents.each():
        here = their_channel == series.ch_name
        spans = other.spans[here] if same_axis else mine.spans(onset[here], duration[here])
        hit[these] = intervals.overlap(intervals.union(spans), own[these]) > 0
    return hit


def check_same_date(name: str, date: datetime | None, contents: Contents) -> None:
    """Raise if two dates show that the data is from another recording."""
    own = contents.timeline.meas_date
    if date is not None and own is not None and date != own:
        raise ValueError(
            f"{name} has another measurement date than the data in which the bursts were found. "
            "Give the same recording."
        )


def check_events(timeline: Timeline) -> None:
    """Raise if the epochs' events can't be places in a Raw."""
    steps = np.diff(np.sort(timeline.epoch_starts)) * timeline.sfreq
    if steps.size and np.median(steps) < 2.5:
        raise ValueError(
            "The epochs' events are a sample or two apart, as those that mne.EpochsArray makes "
            "up, so they are no places in a Raw. Give the epochs their true events."
        )


def _acquisition_times(contents: Contents) -> tuple[Array, Array]:
    timeline, spans = contents.timeline, contents.spans
    return timeline.acquired(spans[:, 0]), intervals.lengths(spans) / timeline.sfreq


def _labels(contents: Contents, keep: Array) -> tuple[list[str], list[tuple[str, ...]]]:
    series = [contents.series[index] for index in contents.rows["series"].to_numpy()[keep]]
    return [PREFIX + each.label for each in series], [(each.ch_name,) for each in series]
