"""Percept's trend logs, and the events that the patient marked."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._log import warn
from .percept_file import Paths, entries, find, is_censored, read_reports, stamp_of, word, zone_of

_TYPES: Any = {"time": "datetime64[us, UTC]", "hemisphere": str, "power": float, "current": float}
_EVENT_TYPES: Any = {"time": "datetime64[us, UTC]", "local_time": "datetime64[us]", "event": str}
_EVENT_TYPES |= dict.fromkeys(["hemisphere", "contacts", "frequency", "amplitude"], object)
_SNAPSHOTS = "LfpFrequencySnapshotEvents"


def read_percept_trend(paths: Paths, tz: str | tzinfo | None = None) -> pd.DataFrame:
    """Read the band power that a Medtronic Percept logs every ten minutes.

    Parameters
    ----------
    paths : path-like | list of path-like
        The JSON reports, in any order. What comes twice is read once.
    tz : str | tzinfo | None
        The patient's time zone, such as ``"Europe/Berlin"`` or ``"+02:00"``. By default it is the
        zone that each file names. Older files state only their offset from UTC on the day on which
        they were saved, so name the zone if the clocks changed during their logs.

    Returns
    -------
    DataFrame
        One row per ``time`` (UTC) and ``hemisphere`` (``"left"`` or ``"right"``), in order:
        ``power``, which has no unit, the stimulation ``current`` in amperes, and whether the device
        ``censored`` the power or found it out of range, in which case it is NaN. ``local_time`` is
        what the patient's clock showed, and has no zone.
    """
    given = _given_zone(tz)
    files = list(read_reports(paths, lambda report: (_rows(report), given or zone_of(report))))
    if all(rows is None for _, (rows, _), _ in files):
        held = "; ".join(f"{path} has {contents}" for path, _, contents in files)
        raise ValueError(
            f"There are no trend logs to read. {held}. Use read_raw_percept for streams."
        )
    if unknown := [str(path) for path, (rows, zone), _ in files if rows and zone is None]:
        warn(
            f"{listing(unknown)} has no valid ProgrammerUtcOffset, so local_time is NaT. Give tz=."
        )
    # A value that two files hold takes its zone from the one that was saved first.
    logs = sorted(((rows, zone) for _, (rows, zone), _ in files if rows), key=_last_time)
    table = pd.concat([_table(rows, zone) for rows, zone in logs or [([], None)]])
    table = table.sort_values(["time", "hemisphere", "power"], ascending=[True, True, False])
    return table.drop_duplicates(["time", "hemisphere"], ignore_index=True)


def read_percept_events(paths: Paths, tz: str | tzinfo | None = None) -> pd.DataFrame:
    """Read the events that the patient marked on a Percept's remote control, with their spectra.

    Parameters
    ----------
    paths, tz
        As in :func:`read_percept_trend`.

    Returns
    -------
    DataFrame
        One row per event and ``hemisphere``, in order of ``time`` (UTC), with ``local_time``, the
        name of the ``event`` as the clinician typed it, and the sensing ``contacts``. ``frequency``
        (in Hz) and ``amplitude`` (in volts) hold an array each, which
        ``explode(["frequency", "amplitude"])`` turns into rows. An event without a spectrum has one
        row, with no hemisphere and empty arrays. A file without events gives no rows.
    """
    given = _given_zone(tz)
    files = read_reports(paths, lambda report: _event_rows(report, given or zone_of(report)))
    table = pd.DataFrame([row for _, rows, _ in files for row in rows], columns=list(_EVENT_TYPES))
    table = table.astype(_EVENT_TYPES).drop_duplicates(["time", "event", "hemisphere"])
    if table["local_time"].isna().any():
        warn("A file has no valid ProgrammerUtcOffset, so local_time is NaT. Give tz=.")
    return table.sort_values(["time", "hemisphere"], ignore_index=True)


def _event_rows(report: dict[str, Any], zone: tzinfo | None) -> list[tuple[Any, ...]]:
    rows = []
    for event in entries(find(report, "DiagnosticData", _SNAPSHOTS)):
        time = stamp_of(event["DateTime"])
        local = time.astimezone(zone).replace(tzinfo=None) if zone else None
        for side, own in (event.get(_SNAPSHOTS) or {None: {}}).items():
            spectrum = np.array([own.get("Frequency", []), own.get("FFTBinData", [])], float)
            where = word(side).lower() or None, word(own.get("SenseID")) or None
            name = str(event.get("EventName") or "")
            rows.append((time, local, name, *where, spectrum[0], 1e-6 * spectrum[1]))
    return rows


def _given_zone(tz: str | tzinfo | None) -> tzinfo | None:
    check_type("tz", tz, (str, tzinfo, type(None)), "a time zone such as 'Europe/Berlin'")
    try:
        return pd.Timestamp(0, tz=tz).tzinfo
    except (LookupError, ValueError, OSError) as error:
        raise ValueError(
            f"tz={tz!r} is no time zone. Give a name such as 'Europe/Berlin', or '+02:00'."
        ) from error


def _last_time(log: tuple[list[tuple[Any, ...]], tzinfo | None]) -> Any:
    return log[1] is None, max(row[0] for row in log[0])


def _table(rows: list[tuple[Any, ...]], zone: tzinfo | None) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    censored = is_censored(table["power"].to_numpy())
    local = table["time"].dt.tz_convert(zone).dt.tz_localize(None)
    if zone is None:
        local[:] = pd.NaT
    return table.assign(power=table["power"].mask(censored), censored=censored, local_time=local)


def _rows(report: dict[str, Any]) -> list[tuple[Any, ...]] | None:
    logs = find(report, "DiagnosticData", "LFPTrendLogs")
    if logs is None:
        return None
    rows = []
    for key, days in (logs or {}).items():
        side = "left" if key.lower().endswith("left") else "right"
        if not key.lower().endswith(side):
            raise ValueError(f"{key!r:.40} is no hemisphere")
        for row in (row for day in (days or {}).values() for row in entries(day)):
            time, power = stamp_of(row["DateTime"]), float(row["LFP"])
            rows.append((time, side, power, float(row["AmplitudeInMilliAmps"]) / 1e3))
    return rows
