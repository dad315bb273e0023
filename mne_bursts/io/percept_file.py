"""Open Percept's JSON reports, and turn what is wrong in one into a message that names it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from .._checks import check_type
from .._files import PathLike, as_path, existing_file, in_utc, read_json
from .._log import progress

T = TypeVar("T")
Paths = PathLike | Sequence[PathLike]

MAX_BYTES = 2 * 10**9
#: Each value of ``stream``, and its section.
SECTIONS = {
    "time_domain": "BrainSenseTimeDomain",
    "power": "BrainSenseLfp",
    "indefinite": "IndefiniteStreaming",
    "survey": "LfpMontageTimeDomain",
}
_OTHER_KEYS = {"DiagnosticData", "DeviceInformation", "ProgrammerVersion", "ProgrammerUtcOffset"}


def read_reports(
    paths: Paths, parse: Callable[[dict[str, Any]], T]
) -> Iterator[tuple[Path, T, str]]:
    """Parse each file, and say what it holds. Only one is in memory at a time."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    check_type("paths", given, (list, tuple, Iterator), "a path, or a list of paths")
    files = list(dict.fromkeys(as_path("paths", path) for path in given))
    if not files:
        raise ValueError("paths is empty. Give at least one JSON file.")
    devices: dict[str, Path] = {}
    for path in progress(files, len(files), "Reading"):
        report = read_json(existing_file("paths", path), MAX_BYTES, "export it again")
        if not report.keys() & {*SECTIONS.values(), *_OTHER_KEYS}:
            raise ValueError(f"{path} is JSON, but no Percept report: it has none of its sections.")
        try:
            parsed, contents = parse(report), _contents(report)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            cause = f"the entry {error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{path} is damaged or was edited: {cause}. Export it again."
            ) from error
        if serial := find(report, "DeviceInformation", "Final", "NeurostimulatorSerialNumber"):
            devices[str(serial)] = path
        if len(devices) > 1:
            raise ValueError(
                f"{' and '.join(map(str, devices.values()))} come from different devices. Read "
                "each device's files by themselves."
            )
        del report
        yield path, parsed, contents


def find(value: Any, *keys: str) -> Any:
    """Follow keys through nested objects; None if one is absent."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def entries(value: Any) -> list[Any]:
    """Return a list, though some tools store a list of one as that object, and none as null."""
    if value is None or isinstance(value, dict):
        return [value] if value else []
    if not isinstance(value, list):
        raise ValueError(f"a list was expected in place of a {type(value).__name__}")
    return value


def stamp_of(text: Any) -> datetime:
    """Parse a time stamp, which is in UTC unless it says otherwise."""
    try:
        stamp = datetime.fromisoformat(text.strip().upper())
    except (ValueError, AttributeError):
        raise ValueError(f"{text!r:.40} is no time stamp") from None
    return in_utc(stamp)


def utc_offset_of(report: dict[str, Any]) -> str | None:
    """Return the programmer's offset from UTC, as in "+02:00"; None if it has no possible one."""
    offset = str(report.get("ProgrammerUtcOffset")).strip()
    return offset if re.fullmatch(r"[+-](0\d|1[0-4]):[0-5]\d", offset) else None


def _contents(report: dict[str, Any]) -> str:
    found = [f"{key} (stream={name!r})" for name, key in SECTIONS.items() if report.get(key)]
    if find(report, "DiagnosticData", "LFPTrendLogs"):
        found.append("trend logs (read_percept_trend)")
    return ", ".join(found) or "no signals"
