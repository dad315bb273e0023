"""Open Percept's JSON reports, and turn what is wrong in one into a message that names it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from .._checks import check_type
from .._files import PathLike, as_path, existing_file, in_utc, read_json
from .._log import progress, warn
from .._types import Array

T = TypeVar("T")
Paths = PathLike | Sequence[PathLike]

MAX_BYTES = 2 * 10**9
#: Each value of ``stream``, and its section.
SECTIONS = {
    "time_domain": "BrainSenseTimeDomain",
    "power": "BrainSenseLfp",
    "indefinite": "IndefiniteStreaming",
    "survey": "LfpMontageTimeDomain",
    "identifier": "BrainSenseSurveysTimeDomain",
}
#: The newer software keeps its surveys in one section, by mode, with another key for the samples.
SURVEYS = SECTIONS["identifier"]
SURVEY_MODES = {"survey": "ElectrodeSurvey", "identifier": "ElectrodeIdentifier"}
SURVEY_SAMPLES = "TimeDomainDatainMicroVolts"
# The keys under which any section holds samples, band power or a spectrum.
_SIGNAL = re.compile(r"TimeDomainData|LfpData|LFPMagnitude|FFTBinData|SignalPsdValues", re.I)
# These keep a copy of the spectrum with which a channel was chosen, among their settings.
_SETTINGS = ("Groups", "GroupHistory")
_LOGS = "LFPTrendLogs", "LfpFrequencySnapshotEvents"
_OTHER_KEYS = {"DiagnosticData", "DeviceInformation", "ProgrammerVersion", "ProgrammerUtcOffset"}
# A reading beyond the device's range is stored as 2**32 - 1, and a logged value is the mean of 60.
_OUT_OF_RANGE = (2**32 - 1) // 60
#: What parsing a damaged part of a report may raise.
DAMAGE = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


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
        except DAMAGE as error:
            raise ValueError(
                f"{path} is damaged or was edited: {cause_of(error)}. Export it again."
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


def cause_of(error: Exception) -> str:
    """Say what is wrong with the part of a report whose parsing raised this."""
    return f"the entry {error} is missing" if isinstance(error, KeyError) else str(error)


def is_censored(power: Array) -> Array:
    """Mark the values of the device's band power that are codes, and no measurements."""
    return (power < 0) | (power >= _OUT_OF_RANGE)


def find(value: Any, *keys: str) -> Any:
    """Follow keys through nested objects; None if one is absent."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def entries(value: Any) -> list[Any]:
    """Return a list. Some tools store a list of one item as the item, and an empty one as null."""
    if value is None or isinstance(value, dict):
        return [value] if value else []
    if not isinstance(value, list):
        raise ValueError(f"a list was expected in place of a {type(value).__name__}")
    return value


def word(value: Any) -> str:
    """Return the name in one of the device's enumerations, such as "LeadLocationDef.Stn"."""
    found = re.fullmatch(r"(?:\w+\.)?(\w{1,40})", str(value or ""), re.ASCII)
    return found[1] if found else ""


def survey_entries(report: dict[str, Any], stream: str) -> list[Any]:
    """Return the entries of one mode of the newer surveys, but for those that are empty."""
    modes = entries(report.get(SURVEYS))
    listed = (entry for mode in modes for entry in entries(mode.get(SURVEY_MODES[stream])))
    return [entry for entry in listed if _has_signal(entry)]


def stamp_of(text: Any) -> datetime:
    """Parse a time stamp, which is in UTC unless it says otherwise."""
    try:
        stamp = datetime.fromisoformat(text.strip().upper())
    except (ValueError, AttributeError):
        raise ValueError(f"{text!r:.40} is no time stamp") from None
    return in_utc(stamp)


def zone_of(report: dict[str, Any]) -> tzinfo | None:
    """Return the programmer's time zone, else its offset on the day of the download, else None."""
    if name := str(report.get("ProgrammerTimezoneId") or "").strip():
        try:
            return ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            warn(
                f"The time zone {name!r:.40} is unknown, so ProgrammerUtcOffset is used, which "
                "misses any change of the clocks. For trend logs, name the zone with tz=."
            )
    offset = str(report.get("ProgrammerUtcOffset")).strip()
    possible = re.fullmatch(r"[+-](0\d|1[0-4]):[0-5]\d", offset)
    return datetime.strptime(offset, "%z").tzinfo if possible else None


def _contents(report: dict[str, Any]) -> str:
    held = [(name, key) for name, key in SECTIONS.items() if key != SURVEYS and report.get(key)]
    held += [(name, SURVEYS) for name in SURVEY_MODES if survey_entries(report, name)]
    found = [f"{key} (stream={name!r})" for name, key in held]
    if find(report, "DiagnosticData", _LOGS[0]):
        found.append("trend logs (read_percept_trend)")
    if find(report, "DiagnosticData", _LOGS[1]):
        found.append("marked events (read_percept_events)")
    if unread := _unread(report):
        found.append(f"signals that this package doesn't read ({', '.join(unread)})")
    return ", ".join(found) or "no signals"


def _unread(report: dict[str, Any]) -> list[str]:
    """Name the sections that hold signals, but that no value of ``stream`` reads."""
    others = {key: report[key] for key in report if key not in (*SECTIONS.values(), *_SETTINGS)}
    if isinstance(diagnostics := others.pop("DiagnosticData", None), dict):
        others |= {key: part for key, part in diagnostics.items() if key not in _LOGS}
    for mode in entries(report.get(SURVEYS)):
        for key, part in mode.items():
            if key not in SURVEY_MODES.values():
                others[f"{key} in {SURVEYS}"] = {key: part}
    return [f"{key:.80}" for key, part in others.items() if _has_signal(part)]


def _has_signal(section: Any) -> bool:
    pending = [section]
    while pending:
        part = pending.pop()
        if isinstance(part, dict):
            if any(value and _SIGNAL.match(key) for key, value in part.items()):
                return True
            pending += part.values()
        elif isinstance(part, list):
            pending += part
    return False
