"""Percept's trend logs."""

from typing import Any

import pandas as pd

from .percept_file import Paths, entries, find, read_reports, stamp_of

_TYPES: Any = {"time": "datetime64[us, UTC]", "hemisphere": str, "power": float, "current": float}


def read_percept_trend(paths: Paths) -> pd.DataFrame:
    """Read the band power that a Medtronic Percept logs every ten minutes.

    Parameters
    ----------
    paths : path-like | list of path-like
        The JSON reports, in any order. What comes twice is read once.

    Returns
    -------
    DataFrame
        One row per ``time`` (UTC) and ``hemisphere`` (``"left"`` or ``"right"``), in order:
        ``power``, which has no unit, the stimulation ``current`` in amperes, and whether the device
        ``censored`` the power, which is then NaN.
    """
    files = list(read_reports(paths, _rows))
    if all(rows is None for _, rows, _ in files):
        held = "; ".join(f"{path} has {contents}" for path, _, contents in files)
        raise ValueError(
            f"There are no trend logs to read. {held}. Use read_raw_percept for streams."
        )
    rows = [row for _, own, _ in files for row in own or []]
    table = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    table = table.sort_values(["time", "hemisphere", "power"], ascending=[True, True, False])
    table = table.drop_duplicates(["time", "hemisphere"], ignore_index=True)
    censored = table["power"] < 0
    return table.assign(power=table["power"].mask(censored), censored=censored)


def _rows(report: dict[str, Any]) -> list[tuple[Any, ...]] | None:
    logs = find(report, "DiagnosticData", "LFPTrendLogs")
    if logs is None:
        return None
    rows = []
    for key, days in (logs or {}).items():
        side = "left" if key.lower().endswith("left") else "right"
        if not key.lower().endswith(side):
            raise ValueError(f"{key!r:.40} is no hemisphere")
        rows += [
            (
                stamp_of(row["DateTime"]),
                side,
                float(row["LFP"]),
                float(row["AmplitudeInMilliAmps"]) / 1e3,
            )
            for day in (days or {}).values()
            for row in entries(day)
        ]
    return rows
