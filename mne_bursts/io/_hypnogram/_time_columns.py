"""Find the columns with starts, ends, durations and epochs: by name, or else by their values."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from ..._types import Array
from ._columns import TextColumn
from ._scoring import EPOCH_LENGTHS, ROUNDING, UNKNOWN_FORMAT, Scoring
from ._time_cells import SECONDS
from ._time_of_day import DAY

# A column called "duration" that rises through this many rows holds ends. Five true durations are
# in rising order by chance in only one file of 120.
_MIN_RISING_ROWS = 5
_MAX_UNNAMED = 20  # columns with no known name that are tried, since each pair is compared
_MIN_DISTINCT = 0.9  # share of starts that differ; an event may begin together with a stage
_UNITS = (None, *SECONDS, "epoch", "mm:ss", "hh:mm")


@dataclass
class TimeColumns:
    """The columns that time the rows. The first of ``starts`` is used, and the others check it."""

    starts: list[TextColumn] = field(default_factory=list)
    end: TextColumn | None = None
    duration: TextColumn | None = None
    epoch: TextColumn | None = None
    date: TextColumn | None = None
    from_zero: bool = False  # whether the first row begins with the recording, as Visbrain's does

    @property
    def used(self) -> list[TextColumn]:
        """All of them."""
        return [*self.starts, *filter(None, (self.end, self.duration, self.epoch, self.date))]


def find_time_columns(
    columns: list[TextColumn], stage: TextColumn, scoring: Scoring, visbrain: bool
) -> TimeColumns:
    """Give each column that holds times its role."""
    timing = _by_names(columns)
    # The columns that hold numbers or times, and have no role yet
    free = [c for c in columns if c.role is None and c.unit in _UNITS and c.has_times]
    del free[_MAX_UNNAMED:]
    _find_date(timing, columns, free)
    if not timing.starts and not timing.end:
        _find_first(timing, free, stage, scoring, visbrain)
    if timing.starts:
        _find_others(timing, free)
    _check_ends_called_durations(timing, scoring)
    for column in timing.used:
        if column.role is None and column.has_name:
            scoring.notes.append(f"The column {column.title} is read as times, by its values.")
    _report_unused(timing, [column for column in columns if column not in timing.used], scoring)
    return timing


def _by_names(columns: list[TextColumn]) -> TimeColumns:
    def named(*roles: str) -> list[TextColumn]:
        return [column for role in roles for column in columns if column.role == role]

    def usable(found: list[TextColumn]) -> list[TextColumn]:
        return [c for c in found if c.has_times and (c.is_clock or c.unit in _UNITS)]

    for column in named("date", "epoch"):
        # "Date" may hold the time too, and "Epoch" the time at which each begins.
        by_epochs = (
            column.rises and len(column.steps) and np.isin(column.steps, EPOCH_LENGTHS).all()
        )
        if by_epochs or (column.is_clock and not column.has_dates):
            column.role = "time"
    called = named("start", "time")
    for column in named("offset"):  # the end, or the time since the recording's start
        is_end = any((column.seconds > start.seconds).all() for start in named("start"))
        column.role = "end" if is_end else None
    starts = sorted(usable(called), key=lambda c: (c.unit == "epoch", c.is_clock))
    ends, durations, epochs = (usable(named(role)) for role in ("end", "duration", "epoch"))
    if called and not (starts or ends or epochs):
        if called[0].has_times:
            raise ValueError(
                f"the column {called[0].title} is in no known unit of time. Give it in seconds"
            )
        starts = called[:1]  # so that the error names the line
    if starts:  # pair a start with an end of its own kind: times of day, or seconds
        alike = [column for column in ends if column.is_clock == starts[0].is_clock]
        if ends and not alike:
            starts.sort(key=lambda column: column.is_clock != ends[0].is_clock)
        ends = alike or ends
        if ends and not ends[0].unit:
            ends[0].unit = starts[0].unit
    end, duration, epoch = (found[0] if found else None for found in (ends, durations, epochs))
    return TimeColumns(starts, end, duration, epoch)


def _find_date(timing: TimeColumns, columns: list[TextColumn], free: list[TextColumn]) -> None:
    for column, after in zip_longest(columns, columns[1:]):
        # 14.03.20 could be a time too, but a date stands before its time, and seldom changes.
        few = len(set(column.cells)) <= max(2, len(column.cells) / 10)
        unnamed = column.role is None and after is not None and after.is_clock and few
        if (column.role == "date" or unnamed) and column.has_dates:
            timing.date = column
            free[:] = [each for each in free if each is not column]
            return


def _find_first(
    timing: TimeColumns, free: list[TextColumn], stage: TextColumn, scoring: Scoring, visbrain: bool
) -> None:
    """Find the column that places the rows in time, if no name tells of a start or an end."""
    if visbrain and len(free) == 1:
        timing.end, timing.from_zero = free.pop(), True
        return
    if timing.epoch is None and (counter := next((c for c in free if c.counts), None)):
        timing.epoch = free.pop(free.index(counter))
    for column in free:
        is_end = any(_role_beside(o, column) == "end" for o in free if o is not column)
        if not is_end and _may_be_start(column, timing, free, scoring):
            alone = len(free) == 1 and not (column.has_name or column.is_clock or timing.used)
            if alone and stage.index < column.index and column.seconds[0] > 0:
                timing.end, timing.from_zero = column, True
                scoring.warnings.append(
                    "The number after each stage is taken for its end, as Visbrain writes it. If "
                    "it is the start or the duration, say so in a header."
                )
            else:
                timing.starts.append(column)
            free.remove(column)
            return
    for column in free if timing.duration is None else ():
        whole_epochs = not column.has_name and column.in_whole_epochs
        if (column.unit or whole_epochs) and np.nanmin(column.seconds) > 0:
            timing.duration = column
            return


def _may_be_start(
    column: TextColumn, timing: TimeColumns, free: list[TextColumn], scoring: Scoring
) -> bool:
    values = column.seconds[np.isfinite(column.seconds)]
    distinct = len(set(values)) > _MIN_DISTINCT * len(values)
    if column.is_clock:
        return distinct
    lengths = [*filter(None, [timing.duration]), *free]
    if distinct and any(_role_beside(column, other) for other in lengths if other is not column):
        return True
    epochs = (*EPOCH_LENGTHS, scoring.epoch_length)
    regular = len(column.steps) > 0 and np.median(column.steps) in epochs
    return column.rises and (regular or bool(column.unit) or not column.has_name)


def _find_others(timing: TimeColumns, free: list[TextColumn]) -> None:
    """Find ends, durations and a second clock among the columns that have no known name."""
    for column in free:
        start = next((s for s in timing.starts if s.is_clock == column.is_clock), timing.starts[0])
        meaning = _role_beside(start, column)
        if meaning is None and not (column.has_name or start.has_name or column.counts):
            meaning = _role_by_size(start, column, last=column is free[-1])
        if meaning == "end" and timing.end is None:
            timing.end = column
            timing.starts.sort(key=lambda each: each.is_clock != column.is_clock)
        elif meaning == "duration" and timing.duration is None:
            timing.duration = column
            column.elapsed = True
        elif column.is_clock != start.is_clock and _in_step(start, column):
            timing.starts.append(column)
            if timing.end is None:
                timing.starts.sort(key=lambda each: each.is_clock)


def _in_step(first: TextColumn, second: TextColumn) -> bool:
    """Tell whether two columns differ by a constant, as seconds and times of day do."""
    apart = first.seconds - second.seconds
    apart = apart[np.isfinite(apart)]
    return len(apart) > 1 and bool(np.ptp(apart) <= ROUNDING)


def _role_beside(start: TextColumn, column: TextColumn) -> str | None:
    """Return "end" or "duration" if, read as that, the column makes most rows reach the next."""
    starts, values = start.seconds, column.seconds
    if column.is_clock and start.is_clock:
        lengths = (values - starts) % DAY
    else:
        lengths = np.where(column.is_clock == start.is_clock, values - starts, np.nan)
    fits = {"duration": _abutting(starts, values), "end": _abutting(starts, lengths)}
    best = max(fits, key=fits.__getitem__)
    if fits["duration"] == fits["end"]:  # as they are where the first of two rows starts at 0
        best = "end" if (lengths > 0).all() else "duration"
    return best if fits[best] > (len(starts) - 1) / 2 else None


def _abutting(starts: Array, lengths: Array) -> int:
    """Count the rows that end where the next in time begins."""
    order = np.argsort(starts)
    steps, lengths = np.diff(starts[order]), lengths[order][:-1]
    tolerance = np.minimum(ROUNDING, steps / 10)  # or any small number would fit a short step
    return int(np.sum((np.abs(steps - lengths) <= tolerance) & (steps >= 1)))


def _role_by_size(start: TextColumn, column: TextColumn, last: bool) -> str | None:
    """Tell an end from a duration, where the rows have gaps between them."""
    if not last or (column.is_clock != start.is_clock and _in_step(start, column)):
        return None
    lengths = column.seconds - start.seconds
    later = lengths % DAY < DAY / 2 if column.is_clock else lengths > 0
    if column.is_clock == start.is_clock and later.all():
        return "end"
    return "duration" if not column.is_clock and column.in_whole_epochs else None


def _check_ends_called_durations(timing: TimeColumns, scoring: Scoring) -> None:
    column = timing.duration
    if column is None or timing.used != [column]:
        return
    if column.rises and len(column.cells) >= _MIN_RISING_ROWS:
        timing.end, timing.duration, timing.from_zero = column, None, True
        scoring.warnings.append(
            f"The column {column.title} rises in every row, so it is taken for the end of each "
            "stage, as Visbrain writes it. If it does hold durations, add a column of onsets."
        )


def _report_unused(timing: TimeColumns, unused: list[TextColumn], scoring: Scoring) -> None:
    placed = bool(timing.starts or timing.end)
    for column in unused:
        with_digits = {cell for cell in column.cells if re.search(r"\d", cell)}
        odd_times = not column.has_times and len(with_digits) > max(1, len(column.cells) / 2)
        numbers = column.rises and len(column.cells) > 1 and np.nanmax(column.seconds) > 1
        may_place = not placed and (column.is_clock or odd_times or (numbers and not column.counts))
        if not timing.used and not column.has_name and column.has_times:
            raise ValueError(UNKNOWN_FORMAT)
        if may_place and column.unit == "samples" and timing.epoch is None:
            raise ValueError(f"the column {column.title} counts samples. Give it in seconds")
        may_give_length = with_digits and column.role in ("end", "duration")
        if may_place or (may_give_length and not (timing.end or timing.duration)):
            scoring.warnings.append(
                f"The column {column.title} may hold times, but isn't used. If it does, call it "
                "onset, end or duration, and give seconds or times of day."
            )
    if unused:
        scoring.notes.append(f"Columns not used: {', '.join(c.title for c in unused[:20])}.")
