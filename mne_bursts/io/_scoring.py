"""The rows of a hypnogram, whatever its format."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import mne

from .._files import loosely, read_text
from ._clock import Moment, parse_dates, parse_moment

MAX_BYTES = 50 * 10**6
_MAX_LINE = 2000
_HEADER_WITHIN = 500  # lines
_EDF_SIGNATURE = b"0       "
# The first name that a table has is taken: RemLogic has a column of stages beside its events.
_LABELS = ("event", "stage", "sleep stage", "description", "trial type", "annotation", "label")
_ONSETS = ("onset", "start", "start time", "time", "clock time")
_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A)')  # but not a spreadsheet's error, as #DIV/0!
_UNITS = {"ms": 1e-3, "min": 60.0, "h": 3600.0}
_CLOCK_ROW = re.compile(
    r"(.{0,40}?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\b\.?)?)\s*[;,\s]\s*([^;,\t]+)", re.I
)


class Row(NamedTuple):
    """An entry: ``when`` is in seconds, a time of day, or None if it follows the one before."""

    line: int
    when: float | Moment | None
    duration: float | None
    label: str


@dataclass
class Scoring:
    """The rows, and what the file says about them all."""

    rows: list[Row] = field(default_factory=list)
    among_events: bool = False  # whether labels that are no stage are to be expected
    epoch_length: float | None = None
    dates: frozenset[date] = frozenset()  # of the recording's start
    start: Moment | None = None  # what seconds count from


def read_scoring(path: Path) -> Scoring:
    """Recognise the format by its content. Errors begin with the line."""
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(_EDF_SIGNATURE) and head[192:195] == b"EDF":
        return _edf(path, head.decode("latin-1"))
    numbered = enumerate(re.split(r"\r\n|\r|\n", read_text(path, MAX_BYTES)), 1)
    lines = [(number, text) for number, text in numbered if text.strip(' \t;,"')]
    if long := [number for number, text in lines if len(text) > _MAX_LINE]:
        raise ValueError(f"line {long[0]} has over {_MAX_LINE} characters, so this is no hypnogram")
    lines = [(number, text) for number, text in lines if not _COMMENT.match(text)]
    for index, (_, text) in enumerate(lines[:_HEADER_WITHIN]):
        for separator in "\t;,":
            names = [_column(cell) for cell in _cells(text, separator)]
            if _is_header([name for name, _ in names]):
                scoring = _preamble(lines[:index])
                scoring.among_events = "event" in dict(names)
                scoring.rows = list(_table(lines[index + 1 :], separator, names))
                return scoring
    return _plain([(number, text.replace('"', "").strip(" \t;,")) for number, text in lines])


def _edf(path: Path, head: str) -> Scoring:
    with path.open("rb") as file:
        n_signals = int(head[252:256])
        file.seek(256 + 216 * n_signals)
        per_record = sum(int(file.read(8)) for _ in range(n_signals))
    size = int(head[184:192]) + 2 * per_record * int(head[236:244])
    if path.stat().st_size < size:
        raise ValueError(f"it is cut short: its header promises {size} bytes")
    with mne.use_log_level("error"):
        marks = mne.read_annotations(path, encoding="latin1")
    rows = [
        Row(number, mark["onset"], mark["duration"] or None, mark["description"])
        for number, mark in enumerate(marks, 1)
    ]
    start = parse_moment(f"{head[168:176]} {head[176:184].replace('.', ':')}")
    return Scoring(rows, True, start=start)


def _cells(text: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    ]


def _column(cell: str) -> tuple[str, float]:
    """Split a column's name from its unit, which gives the factor that leads to seconds."""
    text = loosely(cell).replace("_", " ")
    found = re.fullmatch(
        r"(.*?)(?:\s*[\[(](.*)[\])]|\s(s|secs?|seconds|ms|min|minutes))?", text, re.S
    )
    name, unit = (found[1], found[2] or found[3] or "") if found else (text, "")
    return name, _UNITS.get("min" if unit.startswith("min") else unit, 1.0)


def _is_header(names: list[str]) -> bool:
    timed = any(name in _ONSETS for name in names)
    return any(name in (_LABELS if timed else _LABELS[1:3]) for name in names)


def _preamble(lines: list[tuple[int, str]]) -> Scoring:
    scoring = Scoring()
    for _, text in lines:
        if found := re.match(r"\W*rate\W+(\d+(?:[.,]\d+)?)\s*s", text, re.I):
            scoring.epoch_length = float(found[1].replace(",", "."))
        elif found := re.match(r"\W*(?:recording date|start time|start date)\W+(.*)", text, re.I):
            scoring.dates = parse_dates(re.sub(r"\d+:\d+.*", "", found[1]))
    return scoring


def _table(
    lines: list[tuple[int, str]], separator: str, names: list[tuple[str, float]]
) -> Iterator[Row]:
    place = {name: index for index, (name, _) in reversed(list(enumerate(names)))}
    label, onset, duration = (
        next((place[name] for name in wanted if name in place), None)
        for wanted in (_LABELS, _ONSETS, ("duration",))
    )
    for number, text in lines:
        cells = _cells(text, separator)
        try:
            if len(cells) <= max(label or 0, onset or 0, duration or 0) or any(cells[len(names) :]):
                raise ValueError(f"there are {len(cells)} values for {len(names)} columns")
            when: float | Moment | None = None
            if onset is not None:
                when = parse_moment(cells[onset]) or _seconds(cells[onset], names[onset][1])
            known = duration is not None and loosely(cells[duration]) not in ("", "n/a")
            length = _seconds(cells[duration or 0], names[duration or 0][1]) if known else None
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
        yield Row(number, when, length, cells[label or 0])


def _seconds(text: str, factor: float) -> float:
    """Parse a number. "1,230" could be either of two, so it is refused."""
    text = loosely(text).replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[1-9]\d{0,2},(?!000)\d{3}", text):
        raise ValueError(f"the comma in {text!r} may group thousands. Write a point, or none")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", text):
        raise ValueError(f"{text!r:.40} is no number of seconds")
    return factor * float(text.replace(",", "."))


def _plain(lines: list[tuple[int, str]]) -> Scoring:
    """Read rows of a time and a label under a few "Key: value" lines, or one label to a line."""
    matches = [
        None if re.match(r"[^\d:]+:\s", text) else _CLOCK_ROW.fullmatch(text) for _, text in lines
    ]
    first = next((index for index, found in enumerate(matches) if found), None)
    if first is None:
        return Scoring([Row(number, None, None, text) for number, text in lines])
    scoring = _preamble(lines[:first])
    for (number, text), found in zip(lines[first:], matches[first:], strict=True):
        try:
            if found is None:
                raise ValueError(f"{text!r:.40} is not a time and a stage")
            scoring.rows.append(Row(number, parse_moment(found[1]), None, found[2].strip()))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
    return scoring
