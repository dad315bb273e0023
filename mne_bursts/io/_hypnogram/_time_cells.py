"""Read the time in a cell, which is a number in some unit, or a time of day."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from ._time_of_day import DAY, HOUR, Moment, between, parse_moment
from ._words import by_word, fold, quote_cell

Time = float | Moment
Times = Sequence[Time | None]
Lengths = Sequence[float | None]

UNITS = by_word(
    {
        "ms": "ms msec msecs millis millisecond milliseconds millisekunden millisecondes",
        "s": "s sec secs second seconds sek sekunden secondes secondi seg segundos seconden",
        "min": "min mins minute minutes minuten minuti minutos",
        "h": "h hr hrs hour hours std stunden heures ore horas uren",
        "us": "us μs usec microseconds",
    }
)
SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": float(HOUR)}
_MISSING = ("", "n/a", "na", "nan", "nat", "none", "null", ".", "-")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,2})?)\s*([a-zμ]*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([ '’])\d{3}(?:\1\d{3})*|([.,])\d{3}(?:\2\d{3})*(?=[.,]))")  # noqa: RUF001
_EITHER_COMMA = re.compile(r"[1-9]\d{0,2},(?!000)\d{3}")
_ELAPSED = re.compile(r"(0\+|(-?\d+) days?,? \+?)?(?:(\d+)[:.])?(\d+)[:.](\d\d(?:[.,]\d+)?)")
_UNIX_DAY = date(1970, 1, 1)
_UNDATED_DAYS = range(-1, 60)  # days after it on which a date only stands for seconds


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that there is no value."""
    return fold(cell) in _MISSING


def has_decimal_commas(cells: Iterable[str]) -> bool:
    """Tell whether one of these numbers has a comma that can't group thousands."""
    return any(re.fullmatch(r"\d*,(\d\d?|\d{4,})|(0|\d{4,}),\d+", cell) for cell in cells)


def parse_time(
    cell: str, unit: str | None = None, *, elapsed: bool = False, decimal_comma: bool = False
) -> Time | None:
    """Read a cell, or return None if it is empty.

    ``unit`` is that of a bare number. With ``elapsed``, 01:30:00 is a length of time and no moment.
    """
    text = fold(cell)
    if text in _MISSING:
        return None
    if _EITHER_COMMA.fullmatch(text) and not decimal_comma:
        raise ValueError(f"the comma in {text!r} may group thousands. Write a point, or none")
    if (seconds := _number(text, unit)) is not None:
        return seconds
    if (found := _ELAPSED.fullmatch(text)) and (elapsed or found[1] or unit == "mm:ss"):
        return _length(found, unit)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):  # pandas leaves out a time of 00:00:00
        text += " 00:00"
    moment = parse_moment(text)
    if moment is None:
        raise ValueError(f"{quote_cell(cell)} is no number of seconds, and no time of day")
    # MNE and pandas write the seconds of an undated recording as a time on 1 January 1970.
    if len(moment.dates) == 1 and (days := (min(moment.dates) - _UNIX_DAY).days) in _UNDATED_DAYS:
        return days * DAY + moment.seconds
    return moment


def time_or_none(cell: str, unit: str | None = None, *, elapsed: bool = False) -> Time | None:
    """Read a cell that may hold anything."""
    try:
        return parse_time(cell, unit, elapsed=elapsed, decimal_comma=True)
    except ValueError:
        return None


def duration_of(start: Time, end: Time) -> float:
    """Return the seconds from a start to its end, which may be after midnight."""
    if isinstance(start, Moment) and isinstance(end, Moment):
        return between(start, end, earliest=-HOUR)
    if isinstance(start, Moment) or isinstance(end, Moment):
        raise ValueError("it mixes times of day with seconds")
    return end - start


def as_seconds(time: Time) -> float:
    """Return a time that has to be a number of seconds. A time of day is refused."""
    return duration_of(0.0, time)


def _number(text: str, unit: str | None) -> float | None:
    if grouped := _GROUPED.match(text):
        text = text.replace(grouped[1] or grouped[2], "")
    found = _NUMBER.fullmatch(text)
    if found is None or (found[2] and found[2] not in UNITS):
        return None
    return float(found[1].replace(",", ".")) * SECONDS.get(UNITS.get(found[2], unit or ""), 1.0)


def _length(found: re.Match[str], unit: str | None) -> float:
    days, hours, minutes = (int(part or 0) for part in found.groups()[1:4])
    seconds = float(found[5].replace(",", "."))
    if found[3] is None and unit == "hh:mm":
        return HOUR * minutes + 60 * seconds
    return DAY * days + HOUR * hours + 60 * minutes + seconds
