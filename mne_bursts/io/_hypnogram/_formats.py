"""Recognise a hypnogram's format by its content. MNE reads the binary ones."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import mne

from ..._files import read_text
from . import _luna
from ._find_table import find_table, split_lines
from ._preamble import read_preamble
from ._scoring import UNKNOWN_FORMAT, Row, Scoring
from ._stage_list import read_list
from ._table_rows import read_table_rows
from ._time_of_day import moment_of, parse_moment
from ._xml import read_xml

MAX_BYTES = 50 * 10**6
# For a file's first bytes: the suffix that MNE expects of it, and the bytes in a sample
_EDF_KINDS = {b"0       ": (".edf", 2), b"\xffBIOSEMI": (".bdf", 3)}
_FIF_SIGNATURE = b"\0\0\0\x64\0\0\0\x1f"  # the tag and the type of a file's ID
_GZIP_SIGNATURE = b"\x1f\x8b"


def read_scoring(path: Path, scoring: Scoring) -> None:
    """Add a file's rows to the scoring."""
    with path.open("rb") as file:
        head = file.read(256)
    if head[:8] in _EDF_KINDS and head[192:195] in (b"EDF", b"BDF"):
        _read_edf(path, head, scoring)
    elif head.startswith(_FIF_SIGNATURE):
        _read_fif(path, ".fif", scoring)
    elif head.startswith(_GZIP_SIGNATURE) and path.name.lower().endswith(".fif.gz"):
        _read_fif(path, ".fif.gz", scoring)
    else:
        _read_text(path, scoring)


def _read_text(path: Path, scoring: Scoring) -> None:
    try:
        text = read_text(path, MAX_BYTES)
    except ValueError as error:
        if path.stat().st_size > MAX_BYTES:
            raise
        raise ValueError(f"it is no text, or is cut short, so {UNKNOWN_FORMAT}") from error
    text = text.replace("\0", "")
    if re.match(r"\s*\{|.{0,1000}[\x01-\x08]", text, re.S):  # JSON, or binary
        raise ValueError(UNKNOWN_FORMAT)
    if text.lstrip().startswith("<"):
        read_xml(text, scoring)
        return
    lines = split_lines(text)
    if path.suffix.lower() == ".eannot":
        scoring.labels.add_codes(_luna.CODES)
    table = find_table(lines, scoring.labels)
    if table is None:
        read_list(lines, scoring)
    elif _luna.is_luna(table, path.suffix.lower()):
        _luna.read_luna(table, scoring)
    else:
        read_preamble(table.above, scoring)
        read_table_rows(table, scoring)


def _read_edf(path: Path, head: bytes, scoring: Scoring) -> None:
    suffix, sample_size = _EDF_KINDS[head[:8]]
    try:
        with path.open("rb") as file:
            n_signals = int(head[252:256])
            file.seek(256 + 216 * n_signals)  # to each signal's number of samples in a record
            per_record = sum(int(file.read(8)) for _ in range(n_signals))
        size = int(head[184:192]) + sample_size * per_record * int(head[236:244])
    except (ValueError, OSError) as error:
        raise ValueError("its EDF header is damaged or cut short. Export it again") from error
    if path.stat().st_size < size:
        raise ValueError(f"it is cut short: its header promises {size} bytes")
    try:
        marks = _annotations(path, suffix, "utf8")
    except UnicodeDecodeError:
        marks = _annotations(path, suffix, "latin1")
    scoring.rows = _rows(marks)
    day, time = head[168:176].decode("latin-1"), head[176:184].decode("latin-1").replace(".", ":")
    if not head[88:].startswith(b"Startdate X"):
        scoring.zero = parse_moment(f"{day} {time}")
    elif time != "00:00:00":  # the file is anonymised, and 00:00:00 would be a placeholder too
        scoring.zero = parse_moment(time)


def _read_fif(path: Path, suffix: str, scoring: Scoring) -> None:
    try:
        marks = _annotations(path, suffix, "utf8")
    except (OSError, EOFError, ValueError, AttributeError, AssertionError, TypeError) as error:
        raise ValueError("it is a FIF file that has no annotations, or is cut short") from error
    scoring.rows = _rows(marks)
    scoring.zero = marks.orig_time and moment_of(marks.orig_time)


def _annotations(path: Path, suffix: str, encoding: str) -> mne.Annotations:
    with mne.use_log_level("warning"), TemporaryDirectory() as folder:
        if not path.name.endswith(suffix):
            path = Path(shutil.copyfile(path, Path(folder, f"copy-annot{suffix}")))
        return mne.read_annotations(path, encoding=encoding)


def _rows(marks: mne.Annotations) -> list[Row]:
    entries = zip(marks.description, marks.onset.tolist(), marks.duration.tolist(), strict=True)
    return [
        Row(number, str(label), onset, duration or None)
        for number, (label, onset, duration) in enumerate(entries, 1)
    ]
