"""The base of the schema: a table as people type it, and errors that say what to mend."""

import math
from ast import literal_eval
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    SkipValidation,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from ...._checks import (
    check_count,
    check_number,
    check_type,
    listing,
    suggestion,
    unknown_option,
    wrong_type,
)
from ...._files import loosely

# Text given for these is one of the package's own words, all of which are in lower case.
_TAKE_WORDS = (
    *("asr", "band", "correction", "features", "ica", "measure", "method"),
    *("reference", "regions", "scale", "vary", "wavelet"),
)
#: The sections that hold any number of tables, each under a name of the user's.
NAMED_TABLES = ("detect", "erds", "time_course")
_WANTED = {"bool_type": "true or false", "int_type": "a whole number"}


class _WrongTypeError(ValueError):
    """Stands for a TypeError, since pydantic notes only where a ValueError was raised."""


class Table(BaseModel):
    """A table of settings. No value is converted, so the text "2" is no number."""

    model_config = ConfigDict(strict=True, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        try:
            table = validate(cls._tidy({} if given is None or given is True else given))
            table._check()
        except TypeError as error:
            raise _WrongTypeError(str(error)) from error
        return table

    @classmethod
    def _tidy(cls, given: Any) -> dict[str, Any]:
        return tidy(given, {name: field.default for name, field in cls.model_fields.items()})

    def _check(self) -> None:
        """Raise if the values, each of the right type, don't make sense together."""


def tidy(given: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Spell the keys and the package's words in lower case. "none" and false become None."""
    check_type("its content", given, Mapping, f"a table of {listing(defaults, 4)}")
    table = {}
    for key, value in given.items():
        if (name := loosely(key)) not in defaults:
            raise ValueError(
                f"{key!r} is not a setting.{suggestion(key, defaults)} Choose from "
                f"{listing(defaults, 40)}."
            )
        if name in table:
            raise ValueError(f"{name!r} is set twice. Keep one.")
        off = value is False and not isinstance(defaults[name], bool)
        table[name] = None if off else plain_value(value, name in _TAKE_WORDS)
    return table


def plain_value(value: Any, is_word: bool = False) -> Any:
    """Turn "none" into None, and one of the package's words into lower case; also in a list."""
    if isinstance(value, list):
        return [plain_value(item, is_word) for item in value]
    if not isinstance(value, str):
        return value
    return None if loosely(value) == "none" else loosely(value) if is_word else value


def as_names(key: str | None, value: Any) -> list[str]:
    """Return a name, or a list of names, as a list. A number such as a run's becomes text."""
    items = value if isinstance(value, list) else [value]
    if not items or not all(type(item) in (str, int) for item in items):
        raise TypeError(f"{key}={value!r} is not understood. Give a name, or a list of names.")
    return list(dict.fromkeys(map(str, items)))


Names = Annotated[list[str], BeforeValidator(lambda v, info: as_names(info.field_name, v))]


def in_range(low: Any, high: Any, whole: bool = False) -> PlainValidator:
    """Limit a number. It stays as it was typed, since the paragraph of methods shows it so."""

    def check(value: Any, info: ValidationInfo) -> Any:
        (check_count if whole else check_number)(str(info.field_name), value, low, high)
        return value

    return PlainValidator(check)


#: One of a list of words. A check that knows the list names the choices, whatever was given.
Option = SkipValidation[str]
Number = Annotated[float, in_range(-math.inf, math.inf)]


def explain(errors: list[ErrorDetails], schema: type[Table]) -> Exception:
    """Put the first of pydantic's errors into the package's words."""
    error = errors[0]
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    section, *keys = map(str, error["loc"] or ["random_state"])
    where = "the settings" if section == "random_state" else f"[{section}]"
    if section in NAMED_TABLES and keys:
        where = f"[{section}.{keys.pop(0)}]"
    if kind == "value_error":
        is_type = isinstance(context["error"], _WrongTypeError)
        return (TypeError if is_type else ValueError)(f"In {where}: {context['error']}")
    key = keys[-1] if keys else "its content"
    if kind == "missing":
        missing = [e["loc"][-1] for e in errors if e["input"] is value and e["type"] == kind]
        return ValueError(f"In {where}: {listing(missing)} is missing. Set it.")
    if kind == "literal_error":
        options = literal_eval(f"[{context['expected'].replace(' or ', ', ')}]")
        return unknown_option(f"In {where}: {key}", value, options)
    wanted = _WANTED.get(kind) or schema.model_fields[section].description or "a name in quotes"
    return wrong_type(f"In {where}: {key}", value, wanted)
