"""Percept's trend logs."""

from datetime import datetime, timedelta, tzinfo
from typing import Any

import pandas as pd

from .._checks import check_type, listing
from .._log import warn
from .percept_file import Paths, entries, find, read_reports, stamp_of, utc_offset_of

_TYPES: Any = {"time": "datetime64[us, UTC]", "hemisphere": str, "power": float, "current": float}


def read_percept_trend(paths: Paths, tz: str | tzinfo | None = None) -> pd.DataFrame:
    """Read the band power that a Medtronic Percept logs every ten minutes.

    Parameters
    ----------
    paths : path-like | list of path-like
        The JSON reports, in any order. What comes twice is read once.
    tz : str | tzinfo | None
        The patient's time zone, such as ``"Europe/Berlin"`` or ``"+02:00"``. By default each file's
        own offset from UTC is used, which is that of the day on which it was saved. So name the
        zone if the clocks changed during the logs.

    Returns
    -------
    DataFrame
        One row per ``time`` (UTC) and ``hemisphere`` (``"left"`` or ``"right"``), in order:
        ``power``, which has no unit, the stimulation ``current`` in amperes, and whether the device
        ``censored`` the power, which is then NaN. ``local_time`` is what the patient's clock
        showed, and has no zone.
    """
    _check_zone(tz)
    files = list(read_reports(paths, lambda report: (_rows(report), utc_offset_of(report))))
    if all(rows is None for _, (rows, _), _ in files):
        held = "; ".join(f"{path} has {contents}" for path, _, contents in files)
        raise ValueError(
            f"There are no trend logs to read. {held}. Use read_raw_percept for streams."
        )
    unknown = [str(path) for path, (rows, offset), _ in files if rows and offset is None]
    if unknown and tz is None:
        warn(
            f"{listing(unknown)} has no valid ProgrammerUtcOffset, so local_time is NaT. Give tz=."
        )
    # A value that two files hold takes its offset from the one that was saved first.
    logs = sorted(((rows, offset) for _, (rows, offset), _ in files if rows), key=_last_time)
    table = pd.DataFrame([row for rows, _ in logs for row in rows], columns=list(_TYPES))
    table = table.astype(_TYPES)
    offsets = pd.to_timedelta([each for rows, text in logs for each in [_ahead(text)] * len(rows)])
    local = table["time"] + offsets.as_unit("us") if tz is None else table["time"].dt.tz_convert(tz)
    table["local_time"] = local.dt.tz_localize(None)
    table = table.sort_values(["time", "hemisphere", "power"], ascending=[True, True, False])
    table = table.drop_duplicates(["time", "hemisphere"], ignore_index=True)
    censored = table["power"] < 0
    table = table.assign(power=table["power"].mask(censored), censored=censored)
    return table[[*_TYPES, "censored", "local_time"]]


def _check_zone(tz: str | tzinfo | None) -> None:
    check_type("tz", tz, (str, tzinfo, type(None)), "a time zone such as 'Europe/Berlin'")
    try:
        pd.Timestamp(0, tz=tz)
    except (LookupError, ValueError, OSError) as error:
        raise ValueError(
            f"tz={tz!r} is no time zone. Give a name such as 'Europe/Berlin', or '+02:00'."
        ) from error


def _last_time(log: tuple[list[tuple[Any, ...]], str | None]) -> Any:
    return log[1] is None, max(row[0] for row in log[0])


def _ahead(offset: str | None) -> timedelta | None:
    return None if offset is None else datetime.strptime(offset, "%z").utcoffset()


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
