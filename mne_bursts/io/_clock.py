"""Dates and times of day, however they are spelled. An ambiguous date keeps all its readings."""

import contextlib
import re
from datetime import date
from typing import NamedTuple

DAY = 86_400
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_TIME = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)?\s*(?:([ap])\.?m\.?)?", re.I)
_DOTTED_TIME = re.compile(r"\s*(\d{1,2})\.(\d\d)\.(\d\d)\s*$")


class Moment(NamedTuple):
    """Seconds since midnight, and the dates that may be meant; none if no date is given."""

    seconds: float
    dates: frozenset[date]


def parse_moment(text: str) -> Moment | None:
    """Read a time of day with or without a date. None if there is no time in the text."""
    found = _TIME.search(_DOTTED_TIME.sub(r" \1:\2:\3", text) if ":" not in text else text)
    if found is None:
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if hour > (12 if found[5] else 24) or minute > 59 or second > 59:
        raise ValueError(f"{text!r:.40} is no time of day")
    if found[5]:
        hour = hour % 12 + 12 * (found[5].lower() == "p")
    seconds = 3600 * hour + 60 * minute + second + float((found[4] or "0").replace(",", "."))
    before = found.string[: found.start()].strip(" tT,")
    dates = parse_dates(before)
    if before and not dates:
        raise ValueError(f"{before!r:.40} is no date")
    return Moment(seconds, dates)


def parse_dates(text: str) -> frozenset[date]:
    """Return each date that a text may mean."""
    months = {name: number for number, name in enumerate(_MONTHS.split(), 1)} | _OTHER_MONTHS
    named = [
        months[word[:3]] for word in re.findall(r"[^\W\d]{3,}", text.lower()) if word[:3] in months
    ]
    parts = re.findall(r"\d{1,4}", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))[:3]
    readings: list[tuple[str, int, str]] = []
    if named and len(parts) >= 2:
        day, year = parts[1::-1] if len(parts[0]) == 4 else parts[:2]
        readings = [(year, named[0], day)]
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
