"""Bursts as the events or annotations of a Raw, and back again after edits by hand."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_option, check_type, listing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..recording import Marks, Picks, Timeline, pick_channels
from ..recording.bands import NAMED, fixed_bands
from .contents import FOUND_IN_RAW, Contents
from .importing import from_table

#: What the name of each burst's annotation begins with.
PREFIX = "burst_"
_EDGES = re.compile(r"(\d+\.?\d*)-(\d+\.?\d*)Hz")  # the label of a band that has no name


def as_marks(contents: Contents, name_channels: bool = False) -> Marks:
    """Place the bursts on the time of the acquisition, each with its name and channel."""
    timeline, spans = contents.timeline, contents.spans
    series = [contents.series[index] for index in contents.rows["series"]]
    names = [PREFIX + (f"{s.label}/{s.ch_name}" if name_channels else s.label) for s in series]
    duration = intervals.lengths(spans) / timeline.sfreq
    return Marks(timeline.acquired(spans[:, 0]), duration, names, [(s.ch_name,) for s in series])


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
    marks = as_marks(contents)
    onset = marks.onset - (timeline.first_time if date is None and not timeline.of_tfr else 0.0)
    return mne.Annotations(onset, marks.duration, marks.description, date, marks.ch_names)


def marks_on(contents: Contents, raw: mne.io.BaseRaw, name_channels: bool = False) -> Marks:
    """Place the bursts on a Raw, or on a part of it."""
    check_type("raw", raw, mne.io.BaseRaw, "the Raw that the bursts come from")
    contents.check_date("raw", raw.info["meas_date"])
    contents = replace(contents, timeline=contents.timeline.on(raw))
    check_events(contents.timeline)
    start, stop = raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]
    analysed = contents.timeline.epoch_starts
    if (
        stop <= analysed.min()
        or start >= analysed.max() + contents.timeline.n_times / contents.timeline.sfreq
    ):
        raise ValueError("raw covers none of the time that was analysed. Give the same recording.")
    present = np.isin([series.ch_name for series in contents.series], raw.ch_names)
    if not present.any():
        raise ValueError(
            f"raw has none of the channels {listing(contents.ch_names)}. "
            "Give the Raw that the bursts come from."
        )
    marks = as_marks(contents, name_channels)
    end, onset = np.minimum(marks.onset + marks.duration, stop), np.maximum(marks.onset, start)
    on_channel = present[contents.rows["series"].to_numpy()]
    if not on_channel.all():
        warn(f"raw lacks the channels of {np.sum(~on_channel)} bursts, which are not marked.")
    inside = end - onset > 0.5 / contents.timeline.sfreq
    if contents.timeline.trials is not None and not inside.all():
        warn(
            f"{np.sum(~inside)} bursts lie outside raw, and are not marked. If the epochs were "
            "joined from several recordings, their events have moved, and the marks are wrong."
        )
    keep = np.flatnonzero(on_channel & inside).tolist()
    return replace(marks, onset=onset, duration=end - onset).select(keep)


def to_events(
    contents: Contents, raw: mne.io.BaseRaw | None, align: str, band: str | None
) -> tuple[Array, dict[str, int]]:
    """Build the events that ``Bursts.to_events`` describes, and their names."""
    check_option("align", align, ("onset", "peak"))
    contents = contents.pick(contents.ch_names, [contents.one_band(band)])
    timeline, rows = contents.timeline, contents.rows
    if align == "onset" and FOUND_IN_RAW in contents.params:
        rows = rows[~rows["truncated"] | (rows["start"] % timeline.n_times > 0)]
    moment = rows["start" if align == "onset" else "peak"]
    contents = replace(contents, rows=rows.assign(start=moment, stop=moment + 1))
    if raw is not None:
        marks = marks_on(contents, raw)
        samples = np.minimum(np.rint(marks.onset * raw.info["sfreq"]), raw.last_samp)
    elif timeline.trials is None and not timeline.of_tfr:
        marks = as_marks(contents)
        samples = np.rint(marks.onset * timeline.sfreq)
    else:
        raise ValueError(
            "Events count the samples of a Raw, whose rate Epochs and TFRs don't tell. Give the "
            "Raw that these come from, as in to_events(raw)."
        )
    codes = {name: code for code, name in enumerate(contents.ch_names, 1)}
    channels_at: dict[int, list[str]] = {}
    for sample, (name,) in zip(samples.astype(int).tolist(), marks.ch_names, strict=True):
        channels_at.setdefault(sample, []).append(name)
    events = np.zeros((len(channels_at), 3), int)
    for row, sample in enumerate(sorted(channels_at)):
        name = "/".join(dict.fromkeys(channels_at[sample]))
        events[row] = sample, 0, codes.setdefault(name, len(codes) + 1)
    used = set(events[:, 2].tolist())
    return events, {name: code for name, code in codes.items() if code in used}


def check_events(timeline: Timeline) -> None:
    """Raise if the epochs' events can't be places in a Raw."""
    steps = np.diff(np.sort(timeline.epoch_starts)) * timeline.sfreq
    if steps.size and np.median(steps) < 2.5:
        raise ValueError(
            "The epochs' events are a sample or two apart, as those that mne.EpochsArray makes "
            "up, so they are no places in a Raw. Give the epochs their true events."
        )


def from_annotations(
    raw: mne.io.BaseRaw, band: Any, picks: Picks, reject_by_annotation: bool
) -> Contents:
    """Build what ``Bursts.from_annotations`` describes."""
    check_type("raw", raw, mne.io.BaseRaw, "a Raw with annotations such as 'burst_beta'")
    marks = Marks.of(raw.annotations)
    own = [index for index, text in enumerate(marks.description) if text.startswith(PREFIX)]
    if not own and band is None:
        raise ValueError(
            f"No annotation of raw is called {PREFIX}<band>; it has "
            f"{listing(dict.fromkeys(marks.description)) or 'none'}. Rename those of the bursts, "
            "or name the band if there were no bursts."
        )
    events = _events(marks.select(own), raw, picks)
    bands = _bands(list(dict.fromkeys(events["band"])), band)
    if len(others := events.loc[~events["band"].isin(list(bands)), "band"]):
        warn(
            f"{len(others)} bursts in {listing(others.unique())} are not in band, and are left out."
        )
    events = events.drop(index=others.index)
    contents = from_table(events, raw, bands, picks, reject_by_annotation, "annotations")
    spans, series = contents.spans, contents.rows["series"].to_numpy()
    if n_overlaps := int(np.sum((spans[1:, 0] < spans[:-1, 1]) & (series[1:] == series[:-1]))):
        warn(
            f"{n_overlaps} bursts overlap the one before on their channel, and each is counted. If "
            "they come from Epochs that overlap, the rates are too high: detect on the Raw instead."
        )
    rest = sorted(set(range(len(marks.description))) - set(own))
    return replace(
        contents, timeline=replace(contents.timeline, marks=contents.timeline.marks.select(rest))
    )


def _events(marks: Marks, raw: mne.io.BaseRaw, picks: Picks) -> pd.DataFrame:
    """Return a row for each annotation and channel, indexed by the annotation's time and name."""
    rows, index, known, unplaced = [], [], set(raw.ch_names), []
    candidates = raw.ch_names if picks is None else pick_channels(raw.info, picks)
    for onset, duration, text, names in zip(
        marks.onset - raw.first_time, marks.duration, marks.description, marks.ch_names, strict=True
    ):
        label, in_name = _split(text.removeprefix(PREFIX), known)
        if not (names or in_name):
            unplaced.append(f"{text} at {onset:.2f} s")
        for name in names or in_name or candidates[:1]:
            rows.append((name, label, onset, duration))
            index.append(f"{text!r} at {onset:.3f} s")
    if unplaced and len(candidates) > 1:
        raise ValueError(
            f"The annotations {listing(unplaced, 4)} name no channel. MNE's browser forgets the "
            "channel of an annotation that you edit, so annotate with name_channels=True. If all "
            "bursts are on one channel, name it in picks."
        )
    if unplaced:
        warn(f"{len(unplaced)} annotations name no channel, and are put on {candidates[0]!r}.")
    return pd.DataFrame(rows, index, ["ch_name", "band", "onset", "duration"])


def _split(text: str, ch_names: set[str]) -> tuple[str, tuple[str, ...]]:
    """Split "beta/C3" into the band's label and the channel. Both may hold slashes."""
    for slash in re.finditer("/", text):
        if text[slash.end() :] in ch_names:
            return text[: slash.start()], (text[slash.end() :],)
    return text, ()


def _bands(labels: list[str], band: Any) -> dict[str, Any]:
    """Return the edges for each label: from ``band``, or else from the label itself."""
    if band is not None:
        given = fixed_bands(band)
        # Edges alone stand for the one label that there is, whatever it is called.
        stands_in = len(labels) == 1 and not isinstance(band, Mapping | str)
        bands = dict(zip(labels, given.values(), strict=True)) if stands_in else given
        if labels and not set(labels) & set(bands):
            raise ValueError(
                f"band={band!r} is not among the annotations' bands, {listing(labels)}. Give their "
                f"edges by label, as in band={{{labels[0]!r}: (13, 30)}}."
            )
        return bands
    found: dict[str, Any] = {}
    for label in labels:
        match = _EDGES.fullmatch(label)
        if not match and label not in NAMED:
            raise ValueError(
                f"The annotations {PREFIX + label!r} don't tell their band's edges, or name a "
                f"channel that raw lacks. Give the edges, as in band={{{label!r}: (13, 30)}}."
            )
        found[label] = tuple(map(float, match.groups())) if match else NAMED[label]
    return dict(sorted(found.items(), key=lambda item: tuple(item[1])))
