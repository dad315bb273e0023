"""Luna's .annot files, in which each row may spell its times in another way."""

import math
import re

from ._column_names import TIME_ROLES, parse_name
from ._find_table import TextTable
from ._scoring import Row, Scoring, at_line
from ._stages import UNSCORED
from ._time_cells import Time, as_seconds, duration_of, parse_time, time_or_none
from ._time_of_day import HOUR, Moment, between
from ._words import fold

CODES = {"L": UNSCORED}  # an epoch with the lights on
# The place of the start, by the number of columns. The stop follows it.
_START = {3: 1, 4: 2, 6: 3}
_HEADERS = (
    ["class", "start", "stop"],
    ["class", "instance", "start", "stop"],
    ["class", "instance", "channel", "start", "stop", "meta"],
)
_EPOCH = re.compile(r"e:(\d+)(?::(\d+(?:\.\d+)?))?(?::(\d+(?:\.\d+)?))?")
_OWN_TIME = re.compile(r"e:\d[\d:.]*|0\+\d[\d:.]*|\+\d[\d:.]*|\.\.\.", re.I)
_UNTIL_NEXT = ("...", "-")


def is_luna(table: TextTable, suffix: str) -> bool:
    """Recognise the format by its header, or else by its name or its own spellings."""
    if [fold(name) for name in table.header or () if name][:6] in _HEADERS:
        return True
    if any(parse_name(name).role in TIME_ROLES for name in table.header or ()):
        return False
    rows = [cells for _, cells in table.rows if cells]
    if any(time_or_none(c[0]) is None and any(map(_OWN_TIME.fullmatch, c)) for c in rows):
        return True
    by_place = all(len(cells) in _START and time_or_none(cells[0]) is None for cells in rows)
    return by_place and (suffix == ".annot" or any("." in cells for cells in rows))


def read_luna(table: TextTable, scoring: Scoring) -> None:
    """Read rows of 3, 4 or 6 columns."""
    scoring.labels.add_codes(CODES)
    entries = []
    for number, cells in table.rows:
        if cells:
            with at_line(number):
                entries.append((number, *_entry(cells, scoring)))
    times = [time for entry in entries for time in entry[2:4] if time is not None]
    mixed = len({isinstance(time, Moment) for time in times}) > 1
    for index, (number, label, start, stop, duration) in enumerate(entries):
        with at_line(number):
            if duration == math.inf and index + 1 < len(entries):
                stop = entries[index + 1][2]
            if mixed:
                start, stop = _seconds(start, scoring), stop and _seconds(stop, scoring)
            length = duration if stop is None else duration_of(start, stop)
            scoring.rows.append(Row(number, label, start, length))


def _entry(cells: list[str], scoring: Scoring) -> tuple[str, Time, Time | None, float | None]:
    """Return the label, the start, and the stop or the duration."""
    cells = cells[:6]  # further columns hold metadata
    while len(cells) > 3 and not cells[-1] and not (len(cells) == 6 and cells[4]):
        cells = cells[:-1]
    if len(cells) not in _START:
        raise ValueError(f"there are {len(cells)} values, but Luna's rows have 3, 4 or 6")
    at = _START[len(cells)]
    # Annotations that came from an EDF+ or an XML file have their name as the instance.
    generic = at > 1 and fold(cells[0]) in ("edf_annot", "sleepstage")
    label, first, second = cells[generic], fold(cells[at]), fold(cells[at + 1])
    start: Time | None
    stop: Time | None = None
    if epoch := _epoch(first, scoring):
        start, stop = epoch
    elif (start := parse_time(first)) is None:
        raise ValueError("the start is missing")
    if second in _UNTIL_NEXT:
        return label, start, None, math.inf
    if second.startswith("+"):
        return label, start, None, as_seconds(parse_time(second[1:], elapsed=True) or 0.0)
    if epoch := _epoch(second, scoring):
        return label, start, epoch[1], None
    given = parse_time(second)
    return label, start, stop if given is None else given, None


def _epoch(text: str, scoring: Scoring) -> tuple[float, float] | None:
    """Read e:number:length:step, in which numbers count from 1."""
    found = _EPOCH.fullmatch(text)
    if found is None:
        return None
    if not int(found[1]):
        raise ValueError("Luna counts epochs from 1, so there is no e:0")
    length = float(found[2] or scoring.epoch_or_usual)
    start = (int(found[1]) - 1) * float(found[3] or length)
    return start, start + length


def _seconds(time: Time, scoring: Scoring) -> float:
    if not isinstance(time, Moment):
        return time
    if scoring.recording_start is None:
        raise ValueError("it mixes times of day with seconds, which needs a raw that has a date")
    return between(scoring.recording_start, time, earliest=-HOUR)
