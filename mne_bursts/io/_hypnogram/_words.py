"""The form in which words are compared."""

import re
import unicodedata

from ..._files import loosely


def fold(text: str) -> str:
    """Drop letter case, outer spaces and accents."""
    if text.isascii():
        return text.strip().lower()
    letters = unicodedata.normalize("NFKD", loosely(text).replace("\N{MINUS SIGN}", "-"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def by_word(groups: dict[str, str]) -> dict[str, str]:
    """Turn each meaning's words, which are separated by spaces, into each word's meaning."""
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


def quote_cell(cell: str) -> str:
    """Quote a cell for a message, unless it has words, which may be someone's name."""
    worded = re.search(r"[^\W\d]{3}", cell) and not cell.startswith("#")
    return "its text" if worded else f"{fold(cell)[:40]!r}"
