"""Keep the signal file's own annotations beside those of events.tsv, and mark its joins."""

from typing import Any

import mne
import numpy as np

from .._log import warn
from .._types import Array
from ..recording import Marks, add_marks, add_spans, is_join, is_unusable, pauses
from .sources import Source

_ROUNDING = 1e-3  # seconds by which a table may differ from the file; at least one sample


def keep_file_annotations(
    raw: mne.io.BaseRaw, marks: Marks, source: Source, names_channels: bool
) -> None:
    """Add the file's BAD and EDGE marks that events.tsv omits, or all if a pipeline saved the file.

    If the table has no column for channels, an event gets those of the same mark in the file.
    """
    listed = Marks.of(raw.annotations)
    tolerance, free, omitted = _tolerance(raw), np.ones(len(listed.onset), bool), []
    for index, (text, channels) in enumerate(zip(marks.description, marks.ch_names, strict=True)):
        if is_join(text) or not (is_unusable(text) or source.from_pipeline):
            continue  # joins become EDGE marks
        apart = np.maximum(
            abs(listed.onset - marks.onset[index]), abs(listed.duration - marks.duration[index])
        )
        matches = [
            other
            for other in np.flatnonzero(free & (apart <= tolerance))
            # mne-bids may have added a slash and the event's value to its name.
            if f"{listed.description[other]}/".lower().startswith(f"{text}/".lower())
            and (not names_channels or set(listed.ch_names[other]) in (set(), set(channels)))
        ]
        if not matches:
            omitted.append(index)
            continue
        free[matches[0]] = False
        if not names_channels:
            raw.annotations.ch_names[matches[0]] = channels
    add_marks(raw, marks.select(omitted))
    lost = {text for text in marks.description if not is_unusable(text)}
    if lost and not listed.description and not source.from_pipeline:
        warn(
            f"events.tsv has no event, but replaces those of the signal file ({len(lost)} kinds). "
            "To use the file's own, remove the table."
        )


def mark_joins(raw: mne.io.BaseRaw, onsets: Array, metadata: dict[str, Any]) -> None:
    """Put one EDGE mark at each of these seconds, and between the epochs of an epoched file."""
    sfreq, marks = raw.info["sfreq"], Marks.of(raw.annotations)
    edges = marks.onset[[text.upper().startswith("EDGE") for text in marks.description]]
    samples = np.ceil(onsets * sfreq - 1e-3).astype(int)
    samples = samples[(samples > 0) & (samples < raw.n_times)]
    any_marked = bool(len(samples) or len(edges) or "BAD_ACQ_SKIP" in marks.description)
    kind, length = str(metadata.get("RecordingType")).strip().lower(), _epoch_length(metadata)
    if kind == "epoched" and length * sfreq >= 1:
        samples = np.r_[samples, _epoch_starts(raw, length, bool(len(samples) or len(edges)))]
    elif kind in ("epoched", "discontinuous") and not (any_marked or pauses(raw).description):
        warn(
            f"The sidecar's RecordingType is {kind!r}, but no join is marked, so filters and "
            "bursts may reach across one. Add a 'boundary' event at each to events.tsv"
            + (", or give the EpochLength." if kind == "epoched" else ".")
        )
    marked, tolerance = (edges - raw.first_time) * sfreq, _tolerance(raw) * sfreq
    new: list[int] = []
    for sample in np.unique(samples):
        if not (abs(np.r_[marked, new[-1:]] - sample) <= tolerance).any():
            new.append(sample)
    add_spans(raw, np.column_stack([new, new]), "EDGE boundary")


def _epoch_length(metadata: dict[str, Any]) -> float:
    """Return the seconds of an epoch, or 0 if they aren't given."""
    try:
        length = float(metadata["EpochLength"])
    except (KeyError, TypeError, ValueError):
        return 0.0
    return length if np.isfinite(length) else 0.0


def _epoch_starts(raw: mne.io.BaseRaw, length: float, joins_marked: bool) -> Array:
    """Return the samples at which one epoch ends and the next begins."""
    size = round(min(length * raw.info["sfreq"], raw.n_times))
    for n_times in size, size + 1:  # MNE's epochs include their last instant
        if raw.n_times % n_times == 0:
            return np.arange(n_times, raw.n_times, n_times)
    if joins_marked:
        return np.empty(0, int)
    warn(
        f"The sidecar's RecordingType is 'epoched', so the signal is cut every {length:g} s, its "
        "EpochLength. That leaves a shorter piece at the end: check that the length is right."
    )
    return np.arange(size, raw.n_times, size)


def _tolerance(raw: mne.io.BaseRaw) -> float:
    return float(max(_ROUNDING, 1.01 / raw.info["sfreq"]))
