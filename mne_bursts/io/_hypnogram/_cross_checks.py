"""Compare those columns of a table that should agree, such as the ends and the durations."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ._columns import Column
from ._scoring import ROUNDING, USUAL_EPOCH, Scoring
from ._time_cells import Lengths, Time, Times
from ._time_columns import TimeColumns
from ._time_of_day import DAY, Moment, between

# By the ratio of the time between starts to the duration: the column that isn't in seconds, and
# the seconds in its unit. MNE's tables can have onsets in milliseconds beside durations in seconds.
_OTHER_UNITS = {
    1000.0: ("start", 1e-3),
    1 / 60: ("start", 60.0),
    1e-3: ("duration", 1e-3),
    60.0: ("duration", 60.0),
    USUAL_EPOCH: ("duration", USUAL_EPOCH),
}


def infer_units(
    timing: TimeColumns, starts: Times, durations: Lengths, stages: list[int], scoring: Scoring
) -> tuple[Times, Lengths]:
    """Find the unit of a column that names none, if the stages abut in that unit alone."""
    if timing.duration is None or len(stages) < 3:
        return starts, durations
    steps, lengths = np.diff(_seconds(starts, stages)), _seconds(durations, stages)[:-1]
    usual = np.all(lengths == USUAL_EPOCH)  # such durations are seconds, however far apart
    for ratio, (role, factor) in _OTHER_UNITS.items():
        column = timing.starts[0] if role == "start" else timing.duration
        fits = np.isclose(steps, ratio * lengths, rtol=1e-3, atol=0) & (steps > 0)
        if fits.mean() <= 0.5 or column.name.unit or column.is_clock:
            continue
        if timing.end if role == "start" else usual:
            continue
        scoring.notes.append(
            f"The column {column.title} is read in units of {factor:g} s, in which the stages abut."
        )
        if role == "start":
            return [
                time * factor if isinstance(time, float) else time for time in starts
            ], durations
        return starts, [length and length * factor for length in durations]
    return starts, durations


def check_starts(
    columns: tuple[Column, Column],
    lines: list[int],
    starts: Times,
    others: Times,
    stages: list[int],
    scoring: Scoring,
) -> None:
    """Compare two columns of starts. Times of day beside seconds tell what these count from."""
    stages = [index for index in stages if starts[index] is not None and others[index] is not None]
    if not stages:
        return
    apart = _seconds(others, stages) - _seconds(starts, stages)
    start, other = starts[stages[0]], others[stages[0]]
    if isinstance(start, Moment) != isinstance(other, Moment):
        apart -= apart[0]
    if isinstance(start, float) and isinstance(other, Moment):
        scoring.zero, scoring.zero_is_optional = other._replace(seconds=other.seconds - start), True
    if isinstance(start, Moment) or isinstance(other, Moment):
        apart = (apart + DAY / 2) % DAY - DAY / 2
    _report(columns[0].title, columns[1].title, lines, stages, np.abs(apart) > ROUNDING, scoring)


def check_epochs(
    column: Column,
    lines: list[int],
    starts: Times,
    epochs: Times,
    stages: list[int],
    scoring: Scoring,
) -> None:
    """Compare the numbers of the epochs with their times."""
    stages = [index for index in stages if starts[index] is not None and epochs[index] is not None]
    onset, number = _seconds(starts, stages), _seconds(epochs, stages)
    rising = np.diff(number) > 0
    if not rising.any():
        return
    length = np.median(np.diff(onset)[rising] / np.diff(number)[rising])
    zero = onset - (number - 1) * length
    wrong = np.abs(zero - zero[0]) > ROUNDING
    # Epochs may count from a late start of the scoring, but not from before the times begin.
    if not isinstance(starts[stages[0]], Moment) and number[0] > 1:
        wrong |= zero < -ROUNDING
    _report("of times", column.title, lines, stages, wrong, scoring)


def check_lengths(
    timing: TimeColumns,
    lines: list[int],
    starts: Times,
    spans: Lengths,
    durations: Lengths,
    stages: list[int],
    scoring: Scoring,
) -> Lengths:
    """Return the durations, or else the times from start to end. Say where they disagree."""
    lengths = _seconds(spans, stages)
    if timing.duration and timing.end:
        wrong = np.abs(lengths - _seconds(durations, stages)) > ROUNDING
        _report(timing.duration.title, timing.end.title, lines, stages, wrong, scoring)
    gaps = np.diff(_seconds(starts, stages)) - lengths[:-1]
    if len(gaps) and np.mean(np.isclose(gaps, 1)) > 0.5 and not np.any(gaps < 0.5):
        spans = [None if length is None else length + 1 for length in spans]  # 0 to 29, 30 to 59
    return [given or length for given, length in zip(durations, spans, strict=True)]


def _seconds(times: Sequence[Time | None], rows: list[int]) -> Array:
    """Return some rows' times as numbers, with NaN for those that are missing."""
    values, before, total = [], None, 0.0
    for time in (times[row] for row in rows):
        if isinstance(time, Moment):
            total, before = total + between(before, time) if before else time.seconds, time
        values.append(total if isinstance(time, Moment) else time)
    return np.array(values, float)


def _report(
    used: str, other: str, lines: list[int], stages: list[int], wrong: Array, scoring: Scoring
) -> None:
    if wrong.any():
        scoring.warnings.append(
            f"The column {used} and the column {other} disagree in {wrong.sum()} rows, first in "
            f"line {lines[stages[wrong.argmax()]]}. The column {used} is used."
        )
