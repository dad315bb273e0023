"""Turn events.tsv into annotations, beside the signal file's own, and mark the file's joins.

Every row is used, or named in a warning.
"""

import math
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne_bids import BIDSPath

from .._checks import listing
from .._files import MISSING
from .._log import relaying_warnings, warn
from .._types import Array
from ..recording import (
    JOIN,
    Marks,
    add_marks,
    add_spans,
    is_join,
    is_unusable,
    pauses,
    plain_name,
    trial_joins,
)
from ..recording.electrodes import electrode
from ._mirror import read_mirror, sidecar_path, write_json
from .dataset import read_description
from .sources import Source
from .tables import NAME_COLUMNS, read_sidecar, write_sidecar

_CHANNEL_COLUMNS = ("channel", "channels", "ch_names")
_RESERVED = ("description", "ch_names", "hed_string")  # MNE refuses these among the extras
_LINE = "mne_bursts_line"
# Warnings of mne-bids that concern the dummy signal, and not the events
_OF_DUMMY = r"Did not find any|participants\.tsv|annotation\(s\) that were|is empty"
_ROUNDING = 1e-3  # seconds by which a table may differ from the file; at least one sample


def read_annotations(raw: mne.io.BaseRaw, metadata: dict[str, Any], source: Source) -> None:
    """Give the recording its events, and mark its joins."""
    marks = Marks.of(raw.annotations)
    joins = marks.onset[[is_join(text) for text in marks.description]] - raw.first_time
    joins = np.r_[joins, trial_joins(raw, raw) - raw.first_time]
    if (events := _read_events(source)) is not None:
        _annotate_events(raw, events, source)
        _keep_file_annotations(raw, marks, source, _channel_column(events) is not None)
        joins = np.r_[joins, events["onset"][_join_rows(events)]]
    _mark_joins(raw, joins, metadata)
    # MNE's Epochs and filters know BAD and EDGE marks only by how their names begin.
    names = {text: plain_name(text) for text in set(raw.annotations.description)}
    if exported := {text: plain for text, plain in names.items() if plain != text}:
        raw.annotations.rename(exported)


def _read_events(source: Source) -> pd.DataFrame | None:
    """Return the rows that have an onset, with onsets and durations as numbers."""
    if (path := source.sidecars.table("events")) is None:
        return None
    table = read_sidecar(path, "onset")
    if "duration" not in table:
        table["duration"] = MISSING
    for column in ("onset", "duration"):
        table[column] = [_seconds(text, column, line, path) for line, text in table[column].items()]
    table = table.astype({"onset": float, "duration": float})
    _warn_of_rows(table, table["onset"].isna(), "have no onset, and are left out")
    table = table.dropna(subset="onset")
    names = table.filter(NAME_COLUMNS).map(plain_name)
    bad = names.map(lambda text: text.upper().startswith("BAD") and "boundary" not in text)
    lasting = "mark bad data but have no duration, so no time is left out for them"
    _warn_of_rows(table, bad.any(axis=1) & table["duration"].isna(), lasting)
    return table.fillna({"duration": 0.0})


def _join_rows(table: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the events that are joins in the signal, by any column that can name an event."""
    return table.filter(NAME_COLUMNS).map(is_join).any(axis=1)


def _annotate_events(raw: mne.io.BaseRaw, table: pd.DataFrame, source: Source) -> None:
    """Replace the recording's annotations with the events."""
    metadata, length = source.sidecars.metadata("events"), raw.n_times / raw.info["sfreq"]
    table = _with_names(table)
    # The duration of a join is that of the data which were cut out there.
    ends = table["onset"] + table["duration"].mask(_join_rows(table), 0)
    outside = (table["onset"] > length) | (ends < 0)
    where = f"the recording's {length:.6g} s"
    _warn_of_rows(table, outside, f"lie outside {where}, and are left out")
    beyond = (table["onset"] < 0) | (ends > length + 1 / raw.info["sfreq"])
    _warn_of_rows(table, beyond & ~outside, f"reach beyond {where}, and are shortened")
    channels = _channels(table, metadata, raw.ch_names)
    annotations = _named_by_mne_bids(table, metadata, length, source)
    for index, extras in enumerate(annotations.extras):
        annotations.ch_names[index] = channels.get(int(extras.pop(_LINE)), ())
    raw.set_annotations(annotations, emit_warning=False)


def _channel_column(table: pd.DataFrame) -> str | None:
    """Return the column that says which channels each event concerns, if there is one."""
    return next((name for name in _CHANNEL_COLUMNS if name in table), None)


def _seconds(text: str, column: str, line: object, path: Path) -> float:
    try:
        seconds = float("nan" if text.lower() in (MISSING, "na") else text.replace(",", "."))
    except ValueError:
        seconds = math.inf
    if math.isinf(seconds) or (column == "duration" and seconds < 0):
        raise ValueError(
            f"{path}, line {line}: {text!r} is no {column} in seconds. Write a number, or n/a."
        )
    return seconds


def _warn_of_rows(table: pd.DataFrame, rows: "pd.Series[bool]", what: str) -> None:
    if rows.any():
        warn(
            f"In events.tsv, the events in the lines {listing(table.index[rows].tolist())} {what}."
        )


def _with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Name an event that has no trial_type by its value, since mne-bids would drop it."""
    columns = [column for column in NAME_COLUMNS if column in table]
    if not columns:
        return table
    names = table[columns[0]]
    for column in columns[1:]:
        names = names.mask(names == MISSING, table[column])
    _warn_of_rows(table, names == MISSING, f"have no {' or '.join(columns)}, and are left out")
    return table.assign(**{columns[0]: names})[names != MISSING]


def _channels(
    table: pd.DataFrame, metadata: dict[str, Any], ch_names: list[str]
) -> dict[Any, tuple[str, ...]]:
    """Return the channels that the event in each line concerns. No channel stands for all."""
    if (column := _channel_column(table)) is None:
        return {}
    entry = metadata.get(column)
    delimiter = str(entry.get("Delimiter") or "") if isinstance(entry, dict) else ""
    spelled = pd.Series(ch_names, [electrode(name) for name in ch_names])
    known = spelled[~spelled.index.duplicated(False)].to_dict() | {n: n for n in ch_names}
    found, unknown = {}, []
    for cell in table[column].unique():
        names = [name.strip() for name in (cell.split(delimiter) if delimiter else [cell])]
        own = {name: known.get(name) or known.get(electrode(name)) for name in names}
        found[cell] = tuple(dict.fromkeys(filter(None, own.values())))
        unknown += [n for n in own if not own[n] and n.lower() not in (MISSING, "all", "")]
    if unknown:
        hint = "" if delimiter else " For several in one cell, give their Delimiter in events.json."
        warn(
            f"events.tsv names the channels {listing(dict.fromkeys(unknown))}, which the recording "
            f"lacks. An event that names no channel of the recording applies to all of them.{hint}"
        )
    return {line: found[cell] for line, cell in table[column].items()}


def _named_by_mne_bids(
    table: pd.DataFrame, metadata: dict[str, Any], length: float, source: Source
) -> mne.Annotations:
    """Let mne-bids make the descriptions, extras and HED tags, on a dummy signal of zeros.

    If the real signal is cropped, has no date and has skips, mne-bids would shift all its events.
    """
    if table.empty:
        return mne.Annotations([], [], [])
    table = table.rename(columns={name: f"{name}_" for name in _RESERVED})
    with tempfile.TemporaryDirectory() as folder, relaying_warnings(_OF_DUMMY):
        mirror = BIDSPath("1", task="rest", root=folder, datatype="meg", suffix="meg")
        mirror.update(extension=".fif").mkdir()
        seconds = np.zeros((1, math.ceil(length) + 1))
        mne.io.RawArray(seconds, mne.create_info(1, 1.0)).save(mirror.fpath)
        write_sidecar(table.assign(**{_LINE: table.index}), sidecar_path(mirror, "events.tsv"))
        write_json(metadata, sidecar_path(mirror, "events.json"))
        with suppress(ValueError):  # if this file is damaged, only the version of HED is lost
            write_json(read_description(source.root), Path(folder, "dataset_description.json"))
        return read_mirror(mirror, source).annotations


def _keep_file_annotations(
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


def _mark_joins(raw: mne.io.BaseRaw, onsets: Array, metadata: dict[str, Any]) -> None:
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
    add_spans(raw, np.column_stack([new, new]), JOIN)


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
