"""The tables of a BIDS tree, however a spreadsheet or an editor has saved them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .._checks import listing
from .._files import loosely, plain_label
from ..results.tsv import read_cells

_MISSING = ("", "n/a", "na", "nan", "#n/a")
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d{1,2}|\d{4,})$")  # 1,234 may be a thousand and more


def check_present(path: Path) -> None:
    """Raise if the path is a link to nothing."""
    if os.path.lexists(path) and not path.exists():
        raise FileNotFoundError(
            f"{path} is a link to a file that isn't there. In a DataLad data set, fetch it with "
            "'datalad get'."
        )


def read_table(path: Path, key: str) -> pd.DataFrame:
    """Read a table that has the column ``key``: as text, with None for what is missing.

    The columns' names are in lower case, and the index is the line's number.
    """
    check_present(path)
    cells = pd.concat(read_cells(path, [key], "give every row a value or n/a", others=True))
    return pd.DataFrame(
        [[_value(text) for text in row] for row in cells.to_numpy()],
        cells.index,
        cells.columns,
        object,
    )


def _value(text: str) -> str | None:
    return None if loosely(text) in _MISSING else _DECIMAL_COMMA.sub(r"\1.\2", text.strip())


def read_rows(path: Path, key: str, prefix: str, labels: Iterable[str]) -> pd.DataFrame:
    """Return the rows of these subjects or sessions that the table has, indexed by their labels.

    The table may lack the prefix, or have lost letter case or leading zeros.
    """
    table, labels = read_table(path, key), list(labels)
    if table[key].isna().any():
        line = table[key].isna().idxmax()
        raise ValueError(f"{path}, line {line}: {key} is missing. Fill it in, or drop the row.")
    ids = pd.Series([re.sub(rf"(?i)^{prefix}-", "", text) for text in table[key]], table.index)
    table, loose = table.drop(columns=key), ids.map(plain_label)
    rows = {}
    for label in labels:
        own = table[ids == label]
        if not len(own):
            own = table[(loose == plain_label(label)) & ~ids.isin(labels)]
        if len(own) > 1 and len(own.columns) and len(own.drop_duplicates()) > 1:
            raise ValueError(
                f"{path} has different rows for {prefix}-{label}, in the lines "
                f"{listing(own.index)}. Keep one."
            )
        if len(own):
            rows[label] = own.iloc[0].tolist()
    return pd.DataFrame(list(rows.values()), list(rows), table.columns, object)
