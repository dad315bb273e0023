"""Compare those columns of a table that should agree, such as the ends and the durations."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ._columns import TextColumn
from ._scoring import ROUNDING, USUAL_EPOCH, Scoring
from ._time_cells import Lengths, Times
from ._time_columns import TimeColumns
from ._time_of_day import Moment, between, wrap_day

# Each stage should last until the next starts. If the step between starts is instead one of these
# multiples of the duration, one column isn't in seconds. The values say which, and its unit in
# seconds. MNE's tables, for one, can have onsets in milliseconds beside durations in seconds.
_OTHER_UNITS = {
    1000.0: ("start", 1e-3),
    1 / 60: ("start", 60.0),
    1e-3: ("duration", 1e-3),
    60.0: ("duration", 60.0),
    USUAL_EPOCH: ("duration", USUAL_EPOCH),
}
_MIN_STAGES = 3  # to infer a unit, since a single step could fit by chance


@dataclass
class CrossChecks:
    """Compares the columns of one table, in the rows that hold stages.

    ``lines`` has each row's line number, and ``stages`` the indices of those rows.
    """

    timing: TimeColumns
    lines: list[int]
    stages: list[int]
    scoring: Scoring

    def infer_units(self, starts: Times, durations: Lengths) -> tuple[Times, Lengths]:
        """Rescale a column that names no unit, if that makes each stage reach the next."""
        timing, stages = self.timing, self.stages
        if timing.duration is None or len(stages) < _MIN_STAGES:
            return starts, durations
        steps, lengths = np.diff(_seconds(starts, stages)), _seconds(durations, stages)[:-1]
        usual = np.all(lengths == USUAL_EPOCH)  # such durations are seconds, however far apart
        for ratio, (role, factor) in _OTHER_UNITS.items():
            column = timing.starts[0] if role == "start" else timing.duration
            fits = np.isclose(steps, ratio * lengths, rtol=1e-3, atol=0) & (steps > 0)
            fixed = column.unit or column.is_clock or (timing.end if role == "start" else usual)
            if fits.mean() <= 0.5 or fixed:
                continue
            self.scoring.notes.append(
                f"The column {column.title} is read in units of {factor:g} s, in which the stages "
                "abut."
            )
            if role == "start":
                return [t * factor if isinstance(t, float) else t for t in starts], durations
            return starts, [length and length * factor for length in durations]
        return starts, durations

    def compare_starts(self, starts: Times, column: TextColumn, others: Times) -> None:
        """Compare the starts with those of a second column.

        If the starts are seconds and the others are times of day, note the time of second 0.
        """
        rows = self._with_both(starts, others)
        if not rows:
            return
        apart = _seconds(others, rows) - _seconds(starts, rows)
        start, other = starts[rows[0]], others[rows[0]]
        if isinstance(start, Moment) != isinstance(other, Moment):
            apart -= apart[0]
        if isinstance(start, float) and isinstance(other, Moment):
            self.scoring.zero = other._replace(seconds=other.seconds - start)
            self.scoring.zero_is_optional = True
        if isinstance(start, Moment) or isinstance(other, Moment):
            apart = wrap_day(apart)
        self._report(self.timing.starts[0].title, column, rows, np.abs(apart) > ROUNDING)

    def compare_epochs(self, starts: Times, column: TextColumn, epochs: Times) -> None:
        """Compare the starts with a column of epoch numbers."""
        rows = self._with_both(starts, epochs)
        onset, number = _seconds(starts, rows), _seconds(epochs, rows)
        rising = np.diff(number) > 0
        if not rising.any():
            return
        length = np.median(np.diff(onset)[rising] / np.diff(number)[rising])
        zero = onset - (number - 1) * length  # when epoch 1 began, according to each row
        wrong = np.abs(zero - zero[0]) > ROUNDING
        # Epoch 1 may begin after second 0, if the scoring began late, but not before it.
        if not isinstance(starts[rows[0]], Moment) and number[0] > 1:
            wrong |= zero < -ROUNDING
        self._report("of times", column, rows, wrong)

    def merge_lengths(self, starts: Times, to_ends: Lengths, durations: Lengths) -> Lengths:
        """Return the durations, or else the times from start to end. Say where they disagree."""
        timing, stages = self.timing, self.stages
        lengths = _seconds(to_ends, stages)
        if timing.duration and timing.end:
            wrong = np.abs(lengths - _seconds(durations, stages)) > ROUNDING
            self._report(timing.duration.title, timing.end, stages, wrong)
        # Some files count the last second as part of the stage: 0 to 29, 30 to 59, and so on.
        gaps = np.diff(_seconds(starts, stages)) - lengths[:-1]
        if len(gaps) and np.mean(np.isclose(gaps, 1)) > 0.5 and not np.any(gaps < 0.5):
            to_ends = [None if length is None else length + 1 for length in to_ends]
        return [given or length for given, length in zip(durations, to_ends, strict=True)]

    def _with_both(self, first: Times, second: Times) -> list[int]:
        return [row for row in self.stages if first[row] is not None and second[row] is not None]

    def _report(self, used: str, other: TextColumn, rows: list[int], wrong: Array) -> None:
        if wrong.any():
            self.scoring.warnings.append(
                f"The column {used} and the column {other.title} disagree in {wrong.sum()} rows, "
                f"first in line {self.lines[rows[wrong.argmax()]]}. The column {used} is used."
            )


def _seconds(times: Times, rows: list[int]) -> Array:
    """Return some rows' times as numbers, with NaN for those that are missing."""
    values, before, total = [], None, 0.0
    for time in (times[row] for row in rows):
        if isinstance(time, Moment):
            total, before = total + between(before, time) if before else time.seconds, time
        values.append(total if isinstance(time, Moment) else time)
    return np.array(values, float)
