"""The tables of a BIDS tree, however a spreadsheet or an editor has saved them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .._checks import listing
from .._files import MISSING, loosely, plain_label, read_text
from ..results.tsv import MAX_BYTES, plain_name, read_cells

#: The columns from which mne-bids names an event, in the order in which it prefers them.
NAME_COLUMNS = ("trial_type", "stim_type", "value")

_MISSING = ("", "n/a", "na", "nan", "#n/a")
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d{1,2}|\d{4,})$")  # 1,234 may be a thousand and more
_COLUMNS = {
    name.lower(): name
    for name in (
        *("type", "units", "status", "x", "y", "z", "acq_time"),
        *("duration", *NAME_COLUMNS, "sample", "channel", "HED"),
    )
}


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


def read_sidecar(path: Path, key: str) -> pd.DataFrame:
    """Read a recording's table, in which "NA" or "1,2" may be a name: as text, with ``n/a``.

    The index is the line's number. The columns that BIDS defines are spelled as it spells them.
    """
    check_present(path)
    lines = enumerate(re.split(r"\r\n?|\n", read_text(path, MAX_BYTES)), 1)
    rows = {number: line.split("\t") for number, line in lines if line.strip()}
    header = [_unquoted(cell) for cell in rows.pop(min(rows))] if rows else [key]
    regular = len(set(header)) == len(header) and {len(r) for r in rows.values()} <= {len(header)}
    if key in header and regular:
        table = pd.DataFrame(list(rows.values()), list(rows), header, object).map(_unquoted)
    else:
        table = pd.concat(read_cells(path, [key], "give every row a value or n/a", others=True))
    spelled = {name: _COLUMNS.get(plain_name(name), name) for name in table.columns}
    table = table.rename(columns={old: new for old, new in spelled.items() if new not in table})
    cells = table.drop(columns="", errors="ignore").map(str.strip).astype(object)
    return cells.mask(cells.map(str.lower).isin(["", MISSING, "#n/a"]), MISSING)


def _unquoted(cell: str) -> str:
    quoted = re.fullmatch(r'"((?:[^"]|"")*)"', cell := cell.strip())
    return quoted[1].replace('""', '"') if quoted else cell


def write_sidecar(table: pd.DataFrame, path: Path) -> None:
    """Write a table for mne-bids, which knows no quotes."""
    rows = [table.columns, *table.astype(object).to_numpy()]
    lines = ("\t".join(re.sub(r"[\t\r\n]", " ", str(cell)) for cell in row) for row in rows)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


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
