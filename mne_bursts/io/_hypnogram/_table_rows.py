"""The rows of a table, from its starts, ends, durations and epoch numbers."""

from functools import partial
from itertools import compress, pairwise

from ._columns import (
    SAMPLE_ROWS,
    TextColumn,
    compare_stages,
    make_columns,
    normalize_table,
    stage_column,
)
from ._cross_checks import CrossChecks
from ._find_table import Rows, TextTable
from ._scoring import USUAL_EPOCH, Row, Scoring, at_line
from ._stage_list import fill_blank_lines
from ._stages import EVENT, is_code
from ._time_cells import (
    Lengths,
    Time,
    Times,
    as_seconds,
    duration_of,
    has_decimal_commas,
    is_missing,
    parse_time,
)
from ._time_columns import TimeColumns, find_time_columns
from ._time_of_day import Moment, parse_dates


def read_table_rows(table: TextTable, scoring: Scoring) -> None:
    """Read a table with or without a header."""
    header, lines = normalize_table(table)
    rows = [(number, cells) for number, cells in lines if cells]
    columns = make_columns(header, rows[:SAMPLE_ROWS])
    stage = stage_column(columns, rows, scoring.labels)
    compare_stages(stage, columns, rows, scoring)
    labels = _labels(stage, columns, rows, len(header))
    # Events may come in any order and lack times, so only the stages' rows tell a column's role.
    staged = list(compress(rows, map(scoring.labels.may_be_stage, labels)))
    others = [
        c for c in make_columns(header, (staged or rows)[:SAMPLE_ROWS]) if c.index != stage.index
    ]
    visbrain = any(line.text.lstrip('"').startswith("*") for line in table.above)
    timing = find_time_columns(others, stage, scoring, visbrain)
    if timing.starts or timing.end or timing.epoch:
        keep = [scoring.labels.meaning(label) != EVENT for label in labels]
        scoring.events += [label for label in labels if scoring.labels.meaning(label) == EVENT]
        rows, labels = list(compress(rows, keep)), list(compress(labels, keep))
    scoring.rows = _timed(timing, rows, labels, scoring)
    if all(row.start is None for row in scoring.rows) and not timing.starts:
        by_line = {row.line: row for row in scoring.rows}
        entries = [by_line.get(n, n) for n, cells in lines if not cells or n in by_line]
        scoring.rows = fill_blank_lines(entries, scoring)


def _labels(stage: TextColumn, columns: list[TextColumn], rows: Rows, width: int) -> list[str]:
    """Return each row's stage, or else the event that stands beside an empty cell."""
    events = next((column for column in columns if column.role == "event"), stage)
    needed = max(c.index for c in columns if c is stage or c.role in ("start", "time"))
    labels = []
    for number, cells in rows:
        label, spills = stage.cell(cells), any(cells[width:])
        # MNE writes labels without quotes, so one that holds a comma spills into further cells.
        if spills and stage.index == width - 1 and not is_code(label):
            label = " ".join(filter(None, cells[stage.index :]))
        elif spills or len(cells) <= needed:
            raise ValueError(f"line {number}: there are {len(cells)} values for {width} columns")
        labels.append((events.cell(cells) or label) if is_missing(label) else label)
    return labels


def _timed(timing: TimeColumns, rows: Rows, labels: list[str], scoring: Scoring) -> list[Row]:
    """Give each row its start and duration, from whichever columns the table has."""
    numbers = [number for number, _ in rows]
    stages = [index for index, label in enumerate(labels) if scoring.labels.may_be_stage(label)]
    checks = CrossChecks(timing, numbers, stages, scoring)
    decimal = has_decimal_commas(cell for _, cells in rows for cell in cells)
    factor = scoring.epoch_or_usual if timing.duration and timing.duration.unit == "epoch" else 1.0
    durations = _scaled(_values(timing.duration, rows, decimal), factor)
    ends = _values(timing.end, rows, decimal)
    starts: Times = [None] * len(rows)
    if timing.starts:
        first, *others = timing.starts
        starts = _values(first, rows, decimal)
        if first.unit == "epoch":
            starts, ends = _from_epoch_spans(first, timing.end, starts, ends, scoring)
        starts, durations = checks.infer_units(starts, durations)
        for other in others:  # they only repeat the first, so a damaged cell does no harm
            if other.unit != "epoch":
                times = _dated(other.readable_times(rows), timing.date, rows, scoring)
                checks.compare_starts(starts, other, times)
        starts = _dated(starts, timing.date, rows, scoring)
    elif timing.end:
        if timing.end.unit == "epoch":
            ends = _scaled(ends, scoring.epoch_or_usual)
        if timing.from_zero:
            starts = [0.0, *ends[:-1]]
        else:
            starts = _from_ends(numbers, ends, durations, scoring)
    elif timing.epoch:
        epochs = _values(timing.epoch, rows, decimal)
        starts = _from_epochs(timing.epoch, epochs, durations, scoring)
    if timing.epoch and timing.epoch.role and (timing.starts or timing.end):
        checks.compare_epochs(starts, timing.epoch, timing.epoch.readable_times(rows))
    if timing.end:
        to_ends: list[float | None] = []
        for number, start, end in zip(numbers, starts, ends, strict=True):
            with at_line(number):
                to_ends.append(None if start is None or end is None else duration_of(start, end))
        durations = checks.merge_lengths(starts, to_ends, durations)
    return [Row(*entry) for entry in zip(numbers, labels, starts, durations, strict=True)]


def _values(column: TextColumn | None, rows: Rows, decimal: bool) -> Times:
    if column is None:
        return [None] * len(rows)
    parse = partial(parse_time, unit=column.unit, elapsed=column.elapsed, decimal_comma=decimal)
    values = []
    for number, cells in rows:
        with at_line(number):
            values.append(parse(column.cell(cells)))
    return values


def _scaled(times: Times, factor: float, less: float = 0.0) -> Lengths:
    return [None if time is None else (as_seconds(time) - less) * factor for time in times]


def _dated(times: Times, column: TextColumn | None, rows: Rows, scoring: Scoring) -> Times:
    """Give times of day the dates of another column."""
    if column is None or not any(isinstance(t, Moment) and not t.dates for t in times):
        return times
    scoring.dates_are_optional = True
    texts = [column.cell(cells) for _, cells in rows]
    if len(set(texts)) == 1:  # the date of the night, which stays after midnight
        texts[1:] = [""] * (len(texts) - 1)
    return [
        time._replace(dates=parse_dates(text)) if isinstance(time, Moment) else time
        for time, text in zip(times, texts, strict=True)
    ]


def _first_epoch(column: TextColumn, epochs: Times, scoring: Scoring) -> int:
    """Return the number of the recording's first epoch."""
    lowest = min((as_seconds(epoch) for epoch in epochs if epoch is not None), default=0)
    if lowest <= 1:
        return int(lowest == 1)
    base = int(column.has_name)  # scoring programs count from 1, and pandas' index from 0
    scoring.warnings.append(
        f"The column {column.title} begins with epoch {lowest:g}, and is taken to count from "
        f"{base}. If it counts from {1 - base}, all stages are one epoch off: give onsets instead."
    )
    return base


def _from_epochs(column: TextColumn, epochs: Times, durations: Lengths, scoring: Scoring) -> Times:
    lengths = {duration for duration in durations if duration}
    if len(lengths) > 1 and column.counts:
        scoring.notes.append(f"The column {column.title} is taken to number the rows.")
        return [None] * len(epochs)
    length = lengths.pop() if len(lengths) == 1 and column.counts else scoring.epoch_length
    scoring.epoch_length = length or USUAL_EPOCH
    base = _first_epoch(column, epochs, scoring)
    return _scaled(epochs, scoring.epoch_length, base)


def _from_epoch_spans(
    first: TextColumn, last: TextColumn | None, starts: Times, ends: Times, scoring: Scoring
) -> tuple[Times, Times]:
    """Turn each row's first and last epoch into seconds."""
    length, base = scoring.epoch_or_usual, _first_epoch(first, starts, scoring)
    if (
        last
    ):  # "1 to 10, 11 to 20" includes the last epoch of a row, and "1 to 11, 11 to 21" doesn't
        abutting = sum(end == start for end, start in zip(ends, starts[1:], strict=False))
        inclusive = abutting <= (len(starts) - 1) / 2
        ends = _scaled(ends, length, base - inclusive)
    return _scaled(starts, length, base), ends


def _from_ends(numbers: list[int], ends: Times, durations: Lengths, scoring: Scoring) -> Times:
    """Start each row at its end less its duration, or else at the end of the row before."""
    steps = {duration_of(a, b) for a, b in pairwise(ends) if a is not None and b is not None}
    one_epoch = len(steps) == 1 and max(steps) <= scoring.epoch_or_usual
    starts: list[Time | None] = []
    for index, (number, end, duration) in enumerate(zip(numbers, ends, durations, strict=True)):
        if end is None:
            raise ValueError(f"line {number}: the end is missing")
        if not duration and not index:
            if isinstance(end, Moment) and not one_epoch:
                raise ValueError("it doesn't say when its first stage begins. Add the starts")
            duration = max(steps) if one_epoch else as_seconds(end)
        if duration is None:
            starts.append(ends[index - 1])
        elif isinstance(end, Moment):
            starts.append(end._replace(seconds=end.seconds - duration))
        else:
            starts.append(end - duration)
    return starts
