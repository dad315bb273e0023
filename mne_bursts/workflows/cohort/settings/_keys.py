"""Tables of settings: their keys in any letter case, their defaults, and where an error lies."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...._checks import check_type, listing, suggestion
from ...._files import loosely
from ....bids.events import check_label

Section = dict[str, Any]

_NOT_SETTABLE = ("random_state", "verbose", "n_jobs", "info", "fill_value")
# Text given for these is one of the package's own words, all of which are in lower case.
_TAKE_WORDS = (
    *("asr", "band", "correction", "features", "ica", "method"),
    *("reference", "regions", "scale", "vary", "wavelet"),
)


@contextmanager
def within(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        if str(error).startswith("In ["):
            raise
        raise type(error)(f"In {where}: {error}") from error


def fill(given: Any, defaults: Mapping[str, Any]) -> Section:
    """Fill in defaults. Keys and words may be in any case; "none" and false stand for None."""
    given = {} if given is None or given is True else given
    check_type("its content", given, Mapping, f"a table of {listing(defaults, 4)}")
    section = {}
    for key, value in given.items():
        if (name := loosely(key)) not in defaults:
            raise ValueError(
                f"{key!r} is not a setting.{suggestion(key, defaults)} Choose from "
                f"{listing(defaults, 40)}."
            )
        if name in section:
            raise ValueError(f"{name!r} is set twice. Keep one.")
        off = value is False and not isinstance(defaults[name], bool)
        section[name] = None if off else with_none(words(value) if name in _TAKE_WORDS else value)
    return dict(defaults) | section


def words(value: Any) -> Any:
    if isinstance(value, list):
        return [words(item) for item in value]
    return loosely(value) if isinstance(value, str) else value


def with_none(value: Any) -> Any:
    if isinstance(value, list):
        return [item if isinstance(item, Mapping) else with_none(item) for item in value]
    return None if isinstance(value, str) and loosely(value) == "none" else value


def defaults_of(function: Callable[..., Any], *without: str) -> Section:
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty and name not in (*_NOT_SETTABLE, *without)
    }


def texts(name: str, value: Any) -> list[str] | None:
    if value is None:
        return None
    items = value if isinstance(value, list) else [value]
    if not items or not all(type(item) in (str, int) for item in items):
        raise TypeError(f"{name}={value!r} is not understood. Give a name, or a list of names.")
    return list(dict.fromkeys(map(str, items)))


def named(kind: str, given: Any, parse: Callable[[str, Any], Section]) -> dict[str, Section]:
    """Parse the tables ``[kind.NAME]``. A plain ``[kind]`` is one table."""
    check_type("its content", given, Mapping, f"tables such as [{kind}.beta]")
    if not given or not all(isinstance(each, Mapping) for each in given.values()):
        given = {"bursts" if kind == "detect" else kind: given}
    if len({name.lower() for name in given}) < len(given):
        raise ValueError("two names differ in letter case only, as their files would. Rename one.")
    tables = {}
    for name, table in given.items():
        with within(f"[{kind}.{name}]"):
            check_label("its name", name)
            tables[name] = parse(name, table)
    return tables
