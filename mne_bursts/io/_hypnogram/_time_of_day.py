"""Dates and times of day, however they are spelled. An ambiguous date keeps all its readings."""

import contextlib
import re
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from ._words import fold, quote_cell

HOUR = 3600
DAY = 24 * HOUR
# How months begin in English, German, French, Italian, Spanish, Portuguese and Dutch
_MONTHS = (
    *("jan|gen|ene", "fe[bv]", "mar|mrz|mrt|maa", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[cktu]t", "nov", "de[cz]|dic"),
)
_TIME = re.compile(
    r"(?<![\d:+])(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<part>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r"\s*(?:(?:utc|gmt)?(?P<sign>[+-])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?$)?"
)
RANGE = re.compile(r"(.*\d:\d\d:\d\d(?:[.,]\d+)?) ?- ?(\d\d?:\d\d:\d\d(?:[.,]\d+)?)")
_DOTTED_TIME = re.compile(
    r"(?<![\d.])(\d{1,2})\.(\d\d)\.(\d\d)(?=([.,]\d+)?\s*([ap]\.? ?m\.?)?$)",
)


class Moment(NamedTuple):
    """Seconds since midnight, the dates that may be meant, and the seconds ahead of UTC."""

    seconds: float
    dates: frozenset[date] = frozenset()
    utc_offset: float = 0.0


def moment_of(time: datetime) -> Moment:
    """Return what the clock shows."""
    midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
    return Moment((time - midnight).total_seconds(), frozenset([time.date()]))


def parse_moment(text: str) -> Moment | None:
    """Read a time of day with or without a date. None if there is no time in the text."""
    plain = fold(text)
    found = _TIME.search(plain if ":" in plain else _DOTTED_TIME.sub(r"\1:\2:\3", plain))
    if found is None:
        return None
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if found["half"] else 24) or minute > 59 or second > 59:
        raise ValueError(f"{quote_cell(text)} is no time of day")
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    before, after = found.string[: found.start()].strip(" t,-_[("), found.string[found.end() :]
    day = f"{before} {after}" if re.search(r"\d", after) else before
    dates = parse_dates(day)
    if day and (not dates or ":" in day):
        raise ValueError(f"{quote_cell(text)} is no date and time")
    ahead = HOUR * int(found["zone"] or 0) + 60 * int(found["zone_minute"] or 0)
    seconds = HOUR * hour + 60 * minute + second + float(f"0.{found['part'] or 0}")
    return Moment(seconds, dates, -ahead if found["sign"] == "-" else ahead)


@lru_cache(maxsize=256)
def parse_dates(text: str) -> frozenset[date]:
    """Return each date that a text may mean."""
    named = [
        number
        for word in re.findall(r"[a-z]{3,}", fold(text))
        for number, month in enumerate(_MONTHS, 1)
        if re.match(month, word)
    ]
    parts = re.findall(r"\d{1,4}", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))[:3]
    readings: list[tuple[str, int, str]] = []
    if named and len(parts) >= 2:
        day, year = parts[1::-1] if len(parts[0]) == 4 else parts[:2]
        readings = [(year, named[-1], day)]  # a weekday, such as "mardi", comes first
    elif len(parts) == 3:
        a, b, c = parts
        readings = [(a, int(b), c)] if len(a) == 4 else [(c, int(b), a), (c, int(a), b)]
        readings += [(a, int(b), c)] if len(a) == len(c) == 2 else []
    dates = set()
    for year, month, day in readings:
        for century in (1900, 2000) if len(year) == 2 else (0,):
            with contextlib.suppress(ValueError):
                dates.add(date(century + int(year), month, int(day)))
    return frozenset(dates)


def wrap_day(seconds: Any, earliest: float = -DAY / 2) -> Any:
    """Add or drop whole days, so that the seconds lie within a day after ``earliest``."""
    return (seconds - earliest) % DAY + earliest


def between(first: Moment, second: Moment, earliest: float = -DAY / 2) -> float:
    """Return the seconds from one moment to another.

    Their dates are read so that they lie closest. Without dates, the result is within a day after
    ``earliest``.
    """
    seconds = (second.seconds - second.utc_offset) - (first.seconds - first.utc_offset)
    if not (first.dates and second.dates):
        return wrap_day(seconds, earliest)
    if first.dates == second.dates:
        return seconds
    return seconds + DAY * min(((b - a).days for a in first.dates for b in second.dates), key=abs)
