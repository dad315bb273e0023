"""The columns of a table, and which of them holds the stages."""

import re
from dataclasses import dataclass
from functools import cached_property
from statistics import mode

import numpy as np

from ..._types import Array
from ._column_names import LABEL_ROLES, TIME_ROLES, parse_name
from ._find_table import Rows, TextTable
from ._scoring import UNKNOWN_FORMAT, Scoring
from ._stages import EVENT, STAGES, Labels, is_code
from ._time_cells import Times, is_missing, time_or_none
from ._time_of_day import DAY, RANGE, Moment, parse_dates

SAMPLE_ROWS = 500  # what a column holds is guessed from this many rows


@dataclass(eq=False)
class TextColumn:
    """A column of a table.

    ``role``, ``unit`` and ``elapsed`` come from its name (see :class:`Name`), and may be corrected
    by its values. ``sample`` has the table's first rows, and ``title`` is what messages call it.
    """

    index: int
    title: str
    has_name: bool
    sample: Rows
    role: str | None
    unit: str | None
    elapsed: bool

    def cell(self, cells: list[str]) -> str:
        """Return its cell of a row."""
        return cells[self.index] if self.index < len(cells) else ""

    @cached_property
    def cells(self) -> list[str]:
        """The cells of the sample."""
        return [self.cell(cells) for _, cells in self.sample]

    def readable_times(self, rows: Rows) -> Times:
        """Return its times in some rows, with None for each cell that holds no time."""
        return [
            time_or_none(self.cell(cells), self.unit, elapsed=self.elapsed) for _, cells in rows
        ]

    @cached_property
    def _times(self) -> Times:
        return self.readable_times(self.sample)

    @cached_property
    def is_clock(self) -> bool:
        """Whether it holds times of day."""
        return sum(isinstance(time, Moment) for time in self._times) > len(self.cells) / 2

    @cached_property
    def seconds(self) -> Array:
        """The sample as numbers, or NaN. Times of day go on counting after midnight."""
        times = [time.seconds if isinstance(time, Moment) else time for time in self._times]
        values = np.array(times, float)
        if self.is_clock:
            values[np.isfinite(values)] = np.unwrap(values[np.isfinite(values)], period=DAY)
        return values

    @property
    def has_times(self) -> bool:
        """Whether most of its cells are numbers or times."""
        return bool(np.isfinite(self.seconds).sum() > len(self.cells) / 2)

    @property
    def steps(self) -> Array:
        """The differences between its numbers."""
        return np.diff(self.seconds[np.isfinite(self.seconds)])

    @property
    def rises(self) -> bool:
        """Whether each of its numbers is above the one before."""
        return self.has_times and bool((self.steps > 0).all())

    @property
    def counts(self) -> bool:
        """Whether it holds whole numbers that mostly rise by one."""
        whole = self.rises and not self.is_clock and not np.nansum(self.seconds % 1)
        return whole and len(self.steps) > 0 and np.mean(self.steps == 1) >= 0.5

    @property
    def in_whole_epochs(self) -> bool:
        """Whether its numbers could be durations of stages, as epochs last 10, 20 or 30 s."""
        return not np.nansum(self.seconds % 10)

    @property
    def has_dates(self) -> bool:
        """Whether it holds dates, with no time of day."""
        dated = [":" not in cell and bool(parse_dates(cell)) for cell in self.cells]
        return sum(dated) > len(dated) / 2


def normalize_table(table: TextTable) -> tuple[list[str], Rows]:
    """Return the header and the rows, with one value to a cell and one name to a column."""
    rows, header = table.rows, table.header
    filled = [cells for _, cells in rows if cells][:SAMPLE_ROWS]
    if not filled:
        raise ValueError("it holds no sleep stage")
    if header is None:
        second = {"".join(cells[1:2]) for cells in filled}
        if ":" in filled[0][0] and re.fullmatch(r"\d{3}", " ".join(second)):
            # The same three digits in each row are milliseconds, after a decimal comma.
            rows = [(number, cells and [",".join(cells[:2]), *cells[2:]]) for number, cells in rows]
        header = [""] * mode(len(cells) for _, cells in rows if cells)
    elif all(len(c) > len(header) and c[-1] and c[0] == str(n) for n, c in enumerate(filled, 1)):
        header = ["", *header]  # R gives no name to the rows' numbers
    at = next((index for index, cell in enumerate(filled[0]) if RANGE.fullmatch(cell)), None)
    if at is not None:
        header = [*header[:at], "start", "end", *header[at + 1 :]]
        rows = [(number, cells and _split_range(cells, at)) for number, cells in rows]
    return header, rows


def _split_range(cells: list[str], at: int) -> list[str]:
    cell = "".join(cells[at : at + 1])
    found = RANGE.fullmatch(cell)
    return [*cells[:at], *(found.groups() if found else (cell, "")), *cells[at + 1 :]]


def make_columns(header: list[str], sample: Rows) -> list[TextColumn]:
    """Return the columns that aren't empty."""
    names = [parse_name(text) for text in header]
    # A line with no known name may be a title, which could name the patient.
    quoted = any(name.role for name in names)
    columns = []
    for index, (text, name) in enumerate(zip(header, names, strict=True)):
        title = f"{text[:40]!r}" if text and quoted else f"no. {index + 1}"
        has_name = bool(re.fullmatch(r"(?!unnamed: \d|index$).+", text.lower()))  # not by pandas
        columns.append(TextColumn(index, title, has_name, sample, *name))
    return [c for c in columns if c.role or not all(map(is_missing, c.cells))]


def stage_column(columns: list[TextColumn], rows: Rows, labels: Labels) -> TextColumn:
    """Choose the column of stages: by its name, and among several by what it holds."""

    def has_stages(column: TextColumn) -> bool:
        return any(labels.is_stage(column.cell(cells)) for _, cells in rows)

    named = [column for role in LABEL_ROLES for column in columns if column.role == role]
    # Of columns with no known name, words are likelier to be stages than numbers are.
    others = [column for column in reversed(columns) if column.role is None]
    worded = [column for column in others if not column.has_times]
    coded = [column for column in others if all(map(is_code, filter(None, column.cells)))]
    coded = [column for column in coded if not column.has_name or len(set(column.cells)) > 1]
    coded.sort(key=lambda column: column.rises)
    events = next((column for column in named if column.role == "event"), None)
    if events and not has_stages(events) and _lists_events(events, columns):
        return events
    # A name such as "stage" or "label" is a strong hint, and "value" or "code" a weak one.
    strong = [column for column in named if column.role != "code"]
    weak = [column for column in named if column.role == "code"]
    # Prefer a column that mixes stages with events. A column of stages alone beside it only tells
    # during which stage each row began.
    strong.sort(key=lambda column: not _has_events(column, rows, labels))
    for column in (*strong, *worded, *weak):
        if has_stages(column) and (
            column in strong or not strong or _mostly_stages(column, labels)
        ):
            return column
    # No label is known. Choose the likeliest column, so that the error can ask for a mapping.
    strong.sort(key=lambda column: column.role != "stage")
    few = [column for column in worded if len(set(column.cells)) <= len(column.cells) / 2]
    if found := strong or [c for c in weak if c.has_times] or coded or weak or few:
        return found[0]
    raise ValueError(UNKNOWN_FORMAT)


def compare_stages(
    chosen: TextColumn, columns: list[TextColumn], rows: Rows, scoring: Scoring
) -> None:
    """Report the rows in which another column gives a different stage from the chosen one."""
    labels = scoring.labels
    for other in columns:
        if other is chosen or other.role in TIME_ROLES or other.has_times != chosen.has_times:
            continue
        if other.has_times and other.role not in LABEL_ROLES:
            continue
        lines = [n for n, row in rows if _disagree(chosen.cell(row), other.cell(row), labels)]
        # RemLogic's column of stages only tells in which stage each event began.
        beside_events = chosen.role == "event" and other.role == "stage"
        if lines and (other.role in LABEL_ROLES or _mostly_stages(other, labels)):
            (scoring.notes if beside_events else scoring.warnings).append(
                f"The columns {chosen.title} and {other.title} disagree in {len(lines)} rows, "
                f"first in line {lines[0]}. The stages are taken from {chosen.title}."
            )


def _disagree(a: str, b: str, labels: Labels) -> bool:
    return labels.is_stage(a) and labels.is_stage(b) and labels.meaning(a) != labels.meaning(b)


def _has_events(column: TextColumn, rows: Rows, labels: Labels) -> bool:
    meanings = [labels.meaning(column.cell(cells)) for _, cells in rows]
    mixed = sum(meaning in STAGES[:-1] for meaning in meanings) > 1 and EVENT in meanings
    return column.role == "event" or mixed


def _mostly_stages(column: TextColumn, labels: Labels) -> bool:
    return sum(map(labels.is_stage, column.cells)) > len(column.cells) / 2


def _lists_events(events: TextColumn, columns: list[TextColumn]) -> bool:
    """Tell whether the rows are events such as apnoeas, and not the epochs of the hypnogram."""
    duration = next((column for column in columns if column.role == "duration"), None)
    all_named = not any(map(is_missing, events.cells))
    return all_named and duration is not None and not duration.in_whole_epochs
