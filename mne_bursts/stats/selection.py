"""Choose the rows of a table by the values of some columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_option, listing
from .._files import plain_label
from .._types import Array

Selector = Mapping[str, Any]


def select_pair(table: pd.DataFrame, name: str, pair: Any) -> tuple[Array, Array]:
    """Mark the rows on the two sides of a contrast, which must not be empty or overlap."""
    check_pair(name, pair)
    a, b = (select_rows(table, side, f"The contrast {name!r}") for side in pair)
    for side, rows in zip(pair, (a, b), strict=True):
        if not rows.any():
            present = "; ".join(
                f"{key} has {listing(table[key].dropna().unique().tolist())}" for key in side
            )
            raise ValueError(f"The contrast {name!r}: no row has {dict(side)}. Here {present}.")
    check_apart(name, a, b)
    return a, b


def check_apart(name: str, a: Array, b: Array) -> None:
    """Raise if a row is on both sides of a contrast."""
    if (a & b).any():
        raise ValueError(
            f"The contrast {name!r}: {np.sum(a & b)} rows are on both sides. Name more columns, so "
            "that the sides exclude each other."
        )


def check_pair(name: str, pair: Any) -> None:
    """Raise unless a contrast consists of two selectors."""
    two = isinstance(pair, list | tuple) and len(pair) == 2
    if not two or not all(isinstance(side, Mapping) and side for side in pair):
        raise TypeError(
            f"The contrast {name!r} is {pair!r}. Give two sides, each with columns and their "
            "values, as in ({'group': 'PD'}, {'group': 'HC'})."
        )


def select_rows(table: pd.DataFrame, selector: Selector, name: str) -> Array:
    """Mark the rows that match in every column named. Values are compared by ``plain_label``."""
    keep = np.ones(len(table), bool)
    for column, given in selector.items():
        check_option(f"{name}: column", column, list(table))
        options = given if isinstance(given, list | tuple | set) else [given]
        wanted, values = set(map(plain_label, options)), table[column]
        matching = [value for value in values.dropna().unique() if plain_label(value) in wanted]
        keep &= values.isin(matching).to_numpy()
    return keep
