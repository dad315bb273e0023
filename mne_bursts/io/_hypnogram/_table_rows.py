"""The rows of a table, from its starts, ends, durations and epoch numbers."""

from itertools import compress, pairwise

from ._columns import (
    SAMPLE_ROWS,
    Column,
    compare_stages,
    make_columns,
    normalize_table,
    stage_column,
)
from ._cross_checks import check_epochs, check_lengths, check_starts, infer_units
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
    time_or_none,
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
    # Events may come in any order, and lack times. The stages show what a column holds.
    staged = [
        row
        for row, label in zip(rows, labels, strict=True)
        if scoring.labels.is_stage(label) or is_code(label)
    ]
    others = [
        c for c in make_columns(header, (staged or rows)[:SAMPLE_ROWS]) if c.index != stage.index
    ]
    visbrain = any(line.text.lstrip('"').startswith("*") for line in table.above)
    timing = find_time_columns(others, stage, scoring, visbrain)
    if timing.starts or timing.end or timing.epoch:
        events = [scoring.labels.meaning(label) == EVENT for label in labels]
        scoring.events += compress(labels, events)
        rows = [row for row, event in zip(rows, events, strict=True) if not event]
        labels = [label for label, event in zip(labels, events, strict=True) if not event]
    found = _timed(timing, rows, labels, scoring)
    if all(row.start is None for row in found) and not timing.starts:
        by_line = {row.line: row for row in found}
        entries = [
            by_line.get(number, number) for number, cells in lines if not cells or number in by_line
        ]
        found = fill_blank_lines(entries, scoring)
    scoring.rows = found


def _labels(stage: Column, columns: list[Column], rows: Rows, width: int) -> list[str]:
    """Return each row's stage, or else the event that stands beside an empty cell."""
    events = next((column for column in columns if column.name.role == "event"), stage)
    needed = max(c.index for c in columns if c is stage or c.name.role in ("start", "time"))
    labels = []
    for number, cells in rows:
        label, spills = stage.cell(cells), any(cells[width:])
        # A separator in the last column, which MNE doesn't put in quotes, splits its text.
        if spills and stage.index == width - 1 and not is_code(label):
            label = " ".join(filter(None, cells[stage.index :]))
        elif spills or len(cells) <= needed:
            raise ValueError(f"line {number}: there are {len(cells)} values for {width} columns")
        labels.append((events.cell(cells) or label) if is_missing(label) else label)
    return labels


def _timed(timing: TimeColumns, rows: Rows, labels: list[str], scoring: Scoring) -> list[Row]:
    numbers = [number for number, _ in rows]
    stages = [i for i, name in enumerate(labels) if scoring.labels.is_stage(name) or is_code(name)]
    decimal = has_decimal_commas(cell for _, cells in rows for cell in cells)
    durations = _lengths(timing.duration, rows, decimal, scoring)
    ends = _values(timing.end, rows, decimal)
    starts = _values(timing.starts[0] if timing.starts else None, rows, decimal)
    if timing.starts:
        first = timing.starts[0]
        if first.name.unit == "epoch":
            starts, ends = _from_epoch_spans(first, timing.end, starts, ends, scoring)
        starts, durations = infer_units(timing, starts, durations, stages, scoring)
        for other in timing.starts[1:]:
            if other.name.unit != "epoch":
                times = _dated(_for_checking(other, rows), timing.date, rows, scoring)
                check_starts((first, other), numbers, starts, times, stages, scoring)
        starts = _dated(starts, timing.date, rows, scoring)
    elif timing.end:
        if timing.end.name.unit == "epoch":
            ends = [_scaled(end, scoring.epoch_or_usual) for end in ends]
        starts = (
            [0.0, *ends[:-1]]
            if timing.from_zero
            else _before_ends(numbers, ends, durations, scoring)
        )
    elif timing.epoch:
        starts = _from_epochs(
            timing.epoch, _values(timing.epoch, rows, decimal), durations, scoring
        )
    if timing.epoch and timing.epoch.name.role and (timing.starts or timing.end):
        check_epochs(
            timing.epoch, numbers, starts, _for_checking(timing.epoch, rows), stages, scoring
        )
    if timing.end:
        spans: Lengths = []
        for number, start, end in zip(numbers, starts, ends, strict=True):
            with at_line(number):
                spans.append(None if start is None or end is None else duration_of(start, end))
        durations = check_lengths(timing, numbers, starts, spans, durations, stages, scoring)
    return [Row(*entry) for entry in zip(numbers, labels, starts, durations, strict=True)]


def _values(column: Column | None, rows: Rows, decimal: bool) -> Times:
    if column is None:
        return [None] * len(rows)
    _, unit, elapsed = column.name
    values = []
    for number, cells in rows:
        with at_line(number):
            values.append(
                parse_time(column.cell(cells), unit, elapsed=elapsed, decimal_comma=decimal)
            )
    return values


def _for_checking(column: Column, rows: Rows) -> Times:
    """Read a column that only repeats another, so that a damaged cell does no harm."""
    _, unit, elapsed = column.name
    return [time_or_none(column.cell(cells), unit, elapsed=elapsed) for _, cells in rows]


def _scaled(time: Time | None, factor: float, less: float = 0.0) -> float | None:
    return None if time is None else (as_seconds(time) - less) * factor


def _lengths(column: Column | None, rows: Rows, decimal: bool, scoring: Scoring) -> Lengths:
    in_epochs = column is not None and column.name.unit == "epoch"
    factor = scoring.epoch_or_usual if in_epochs else 1.0
    return [_scaled(value, factor) for value in _values(column, rows, decimal)]


def _dated(times: Times, column: Column | None, rows: Rows, scoring: Scoring) -> Times:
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


def _first_epoch(column: Column, epochs: Times, scoring: Scoring) -> int:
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


def _from_epochs(column: Column, epochs: Times, durations: Lengths, scoring: Scoring) -> Times:
    lengths = {duration for duration in durations if duration}
    if len(lengths) > 1 and column.counts:
        scoring.notes.append(f"The column {column.title} is taken to number the rows.")
        return [None] * len(epochs)
    length = lengths.pop() if len(lengths) == 1 and column.counts else scoring.epoch_length
    scoring.epoch_length = length or USUAL_EPOCH
    base = _first_epoch(column, epochs, scoring)
    return [_scaled(epoch, scoring.epoch_length, base) for epoch in epochs]


def _from_epoch_spans(
    first: Column, last: Column | None, starts: Times, ends: Times, scoring: Scoring
) -> tuple[Times, Times]:
    """Turn each row's first and last epoch into seconds."""
    length, base = scoring.epoch_or_usual, _first_epoch(first, starts, scoring)
    if last:
        abutting = sum(end == start for end, start in zip(ends, starts[1:], strict=False))
        inclusive = abutting <= (len(starts) - 1) / 2
        ends = [_scaled(end, length, base - inclusive) for end in ends]
    return [_scaled(start, length, base) for start in starts], ends


def _before_ends(numbers: list[int], ends: Times, durations: Lengths, scoring: Scoring) -> Times:
    """Return the starts of rows that give their ends: by the duration, or the end before."""
    steps = {duration_of(a, b) for a, b in pairwise(ends) if a is not None and b is not None}
    one_epoch = len(steps) == 1 and max(steps) <= scoring.epoch_or_usual
    starts: Times = []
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
