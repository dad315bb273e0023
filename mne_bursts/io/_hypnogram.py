"""A hypnogram as annotations."""

import csv
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import mne
import numpy as np

from .._checks import check_number, check_type
from .._files import PathLike, existing_file
from .._log import logger, warn
from ..dsp.intervals import Array
from ..recording import warn_if_adding_shifts
from ._clock import DAY, Moment
from ._scoring import Row, Scoring, read_scoring
from ._stages import MOVEMENT, Labels

_USUAL_EPOCH = 30.0
_MAX_SECONDS = 60 * DAY
_SLACK = 0.51  # seconds by which rounded times may make stages overlap


def read_hypnogram(
    path: PathLike,
    raw: mne.io.BaseRaw | None = None,
    mapping: Mapping[Any, str] | None = None,
    *,
    epoch_length: float | None = None,
) -> mne.Annotations:
    """Read sleep stages and scored movements.

    Parameters
    ----------
    path : path-like
        An export of Somnomedics or RemLogic, a table with onset, duration and stage, a file with
        one stage to a line, or EDF+ annotations. Text may have up to 50 MB.
    raw : Raw | None
        The polysomnogram. With it, the result is placed by its clock, cut to its length, and ready
        for ``raw.set_annotations(raw.annotations + result)``. A file with no clock counts from the
        start of its acquisition. Without it, times count from the first scored epoch.
    mapping : dict | None
        What labels mean, as in ``{0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM"}``. Digits need it.
    epoch_length : float | None
        Seconds, for a file that gives no durations. By default what its header or its times say,
        or else 30.

    Returns
    -------
    Annotations
        ``W``, ``N1``, ``N2``, ``N3`` (with stage 4), ``REM``, ``unscored`` and ``Movement``. Other
        events are left out.
    """
    source, labels = existing_file("path", path), Labels(mapping)
    check_type("raw", raw, (mne.io.BaseRaw, type(None)), "the polysomnogram as a Raw, or None")
    if epoch_length is not None:
        check_number("epoch_length", epoch_length, 0, 3600, strict=True)
    try:
        scoring = read_scoring(source)
        rows = _translate(scoring, labels)
        onset, duration = _times(rows, epoch_length or scoring.epoch_length)
        description = np.array([row.label for row in rows])
        if raw is None:
            return mne.Annotations(
                onset - onset[description != MOVEMENT].min(), duration, description
            )
        warn_if_adding_shifts(raw)
        _warn_of_doubts(scoring, rows[0], float((onset + duration).max()), raw)
        onset += _origin(scoring, rows, onset, raw)
        return _within(raw, onset, duration, description)
    except (ValueError, OverflowError, csv.Error) as error:
        raise ValueError(
            f"{source} can't be read as a hypnogram: {str(error).rstrip('.')}."
        ) from error


def _translate(scoring: Scoring, labels: Labels) -> list[Row]:
    rows, meanings = [], {}
    for row in scoring.rows:
        if row.label not in meanings:
            try:
                meanings[row.label] = labels.meaning(row.label, scoring.among_events)
            except ValueError as error:
                raise ValueError(f"line {row.line}: {error}") from error
        if meaning := meanings[row.label]:
            rows.append(row._replace(label=meaning))
    if all(row.label == MOVEMENT for row in rows):
        raise ValueError("it holds no sleep stage. If they have other names, give mapping=")
    if len(rows) < len(scoring.rows):
        logger.info(
            f"Left out {len(scoring.rows) - len(rows)} events that are no stage or movement."
        )
    return rows


def _times(rows: list[Row], epoch_length: float | None) -> tuple[Array, Array]:
    """Return onsets and durations. Times of day count from the first row's midnight."""
    if len({type(row.when) is Moment for row in rows}) > 1:
        raise ValueError("it mixes times of day with seconds")
    duration = np.array([np.nan if row.duration is None else row.duration for row in rows])
    is_stage = np.array([row.label != MOVEMENT for row in rows])
    if rows[0].when is None:
        duration = np.nan_to_num(duration, nan=epoch_length or _USUAL_EPOCH)
        onset = np.cumsum(duration) - duration
    else:
        onset = np.array(
            [row.when.seconds if isinstance(row.when, Moment) else row.when for row in rows], float
        )
        if isinstance(rows[0].when, Moment):
            onset = np.unwrap(onset, period=DAY)
        steps = np.diff(np.sort(onset if np.isnan(duration).all() else onset[is_stage]))
        usual = epoch_length or (steps[steps > 0].min() if steps.any() else _USUAL_EPOCH)
        if usual > 2 * _USUAL_EPOCH and not epoch_length and np.isnan(duration[is_stage]).any():
            raise ValueError(
                f"its stages are {usual:g} s or more apart, with no duration. Add those"
            )
        duration = np.where(
            np.isnan(duration), usual * (is_stage | np.isnan(duration).all()), duration
        )
    if (odd := (np.abs(onset) > _MAX_SECONDS) | (duration < 0) | (duration > _MAX_SECONDS)).any():
        raise ValueError(f"line {rows[odd.argmax()].line}: the time is negative, or over 60 days")
    order = np.flatnonzero(is_stage)
    if not isinstance(rows[0].when, Moment):
        order = order[np.argsort(onset[order], kind="stable")]
    if (early := onset[order[1:]] < (onset + duration)[order[:-1]] - _SLACK).any():
        raise ValueError(
            f"line {rows[order[early.argmax() + 1]].line}: this stage begins before the one before "
            "it ends. Check the order of the rows, their unit, and any missing AM or PM"
        )
    return onset, duration


def _warn_of_doubts(scoring: Scoring, first: Row, end: float, raw: mne.io.BaseRaw) -> None:
    length, start = raw.first_time + raw.times[-1], raw.info["meas_date"]
    if isinstance(first.when, Moment):
        if first.when == Moment(0, frozenset()) and start and (start.hour or start.minute):
            warn(
                "The hypnogram begins at 00:00:00, which is taken for midnight. If its times count "
                "from the recording's start, write them in seconds."
            )
    elif scoring.start is None and end > 3 * length:
        warn(
            f"The hypnogram ends after {end / 3600:.3g} h, but raw after {length / 3600:.3g} h. "
            "Unless raw was cropped, check that they belong together, and that times are seconds."
        )


def _origin(scoring: Scoring, rows: list[Row], onset: Array, raw: mne.io.BaseRaw) -> float:
    """Return the time of the acquisition from which the onsets count."""
    clock = rows[0].when if isinstance(rows[0].when, Moment) else scoring.start
    start: datetime | None = raw.info["meas_date"]
    if clock is None or (start is None and clock is scoring.start):
        return 0.0
    if start is None:
        raise ValueError("it has times of day, but raw has no date. Call raw.set_meas_date() first")
    # An EDF's start is local time, which MNE labels as UTC. So is the hypnogram's.
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    since_midnight = (start - midnight).total_seconds()
    middle = since_midnight + raw.first_time + raw.n_times / raw.info["sfreq"] / 2
    base = clock.seconds if clock is scoring.start else 0.0
    days = round((middle - base - (onset.min() + onset.max()) / 2) / DAY)
    first_day = midnight.date() + timedelta(days)
    if clock.dates:
        first_day = _agreeing(clock.dates, midnight.date(), 1 + int(middle // DAY) * 2)
    elif scoring.dates:
        _agreeing(scoring.dates, midnight.date(), 1)
    for row, time in zip(rows, onset, strict=True):
        if isinstance(row.when, Moment) and row.when.dates:
            day = first_day + timedelta(round((time - row.when.seconds) / DAY))
            if day not in row.when.dates:
                raise ValueError(
                    f"line {row.line}: its date doesn't follow from the rows before it"
                )
    return (first_day - midnight.date()).days * DAY + base - since_midnight


def _agreeing(dates: frozenset[date], day: date, within: int) -> date:
    """Return the one reading of a date that fits the recording."""
    near = [each for each in dates if abs((each - day).days) <= within]
    if len(near) != 1:
        raise ValueError(
            f"it is dated {' or '.join(map(str, sorted(dates)))}, but raw begins on {day}. If it "
            "is the same night, give raw its true date with set_meas_date()"
        )
    return near[0]


def _within(
    raw: mne.io.BaseRaw, onset: Array, duration: Array, description: Array
) -> mne.Annotations:
    first, last = raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]
    start, end = np.maximum(onset, first), np.minimum(onset + duration, last)
    keep = (end > start) | ((duration == 0) & (end == start))
    scored = (end - start)[keep & (description != MOVEMENT)].sum()
    if not scored:
        raise ValueError("none of its stages lies within raw. Check that both are of one night")
    if scored < 0.5 * min(last - first, duration[description != MOVEMENT].sum()):
        warn(f"Only {scored / 60:.0f} minutes of the hypnogram lie within raw. Check their clocks.")
    day = raw.info["meas_date"]
    shift = first if day is None else 0.0
    return mne.Annotations(start[keep] - shift, (end - start)[keep], description[keep], day)
