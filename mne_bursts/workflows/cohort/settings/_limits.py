"""The limits that keep a small file of settings from taking much memory or time."""

import re
from collections.abc import Mapping

MAX_BYTES = 10**6
MAX_LINES = 100_000
MAX_DEPTH = 10
MAX_KEYS = 256  # in one table
MAX_VALUES = 20_000
MAX_LENGTH = 10_000  # characters of one key or value
_MAX_INTEGER = 2**63  # TOML's own

# A comment, or one of TOML's four kinds of string. One that is never closed matches all the same,
# so that no text is scanned twice.
_TEXT = re.compile(
    r"#[^\n]*+"
    r'|"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?",
    re.DOTALL,
)
_KEY_OR_VALUE = re.compile(r"[^\s=,\[\]{}][^\n=,\[\]{}]*+")


class LimitError(ValueError):
    """The settings are larger than any that a study needs."""


def check_toml(text: str) -> None:
    """Refuse what would be costly to parse: the work grows with the square of a key's parts."""
    bare = _TEXT.sub(lambda found: "" if found[0][0] == "#" else "x", text)
    n_parts = 0
    for found in _KEY_OR_VALUE.finditer(bare):
        item = found[0].rstrip()
        n_parts += item.count(".") + 1
        if item.count(".") >= MAX_DEPTH:
            raise LimitError(f"a key has more than {MAX_DEPTH} dotted parts, or text lacks quotes")
        _check_length(item)
        # A decimal number has two parts, and its key a third.
        if n_parts > 3 * MAX_VALUES:
            raise LimitError(f"there are more than {MAX_VALUES:,} keys and values")


def check_values(settings: object) -> None:
    """Refuse what would be costly to check, from a file or a dict."""
    pending, n_values = [(settings, 0)], 0
    while pending:
        value, depth = pending.pop()
        if isinstance(value, str):
            _check_length(value)
        elif isinstance(value, int) and not -_MAX_INTEGER <= value < _MAX_INTEGER:
            raise LimitError("a whole number has more than 64 bits")
        elif isinstance(value, Mapping | list | tuple):
            if depth == MAX_DEPTH:
                raise LimitError(f"they are nested more than {MAX_DEPTH} deep")
            if (n_values := n_values + len(value)) > MAX_VALUES:
                raise LimitError(f"there are more than {MAX_VALUES:,} values")
            if isinstance(value, Mapping):
                if len(value) > MAX_KEYS:
                    raise LimitError(f"a table has more than {MAX_KEYS} keys")
                value = [*value, *value.values()]
            pending += [(item, depth + 1) for item in value]


def _check_length(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise LimitError(f"a key or value has more than {MAX_LENGTH:,} characters")
