"""From a table of trials to one value for each subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_option, listing, suggestion
from .._log import warn
from ..results.contents import NO_PEAK
from ..results.table import check_data_frame

Columns = str | Sequence[str] | None

# These may look like conditions, but they number trials or are measures with few values.
_NO_LABELS = {"epoch", "truncated", "n_bursts", "TBN"}
_NUMBERED_LABELS = {"session", "ses", "visit"}


def check_table(table: pd.DataFrame, subject: str) -> None:
    """Raise unless each row of the table names its subject. Warn of rows that don't compare."""
    check_data_frame(table, "a DataFrame, such as the joined summaries")
    if subject not in table:
        raise ValueError(
            f"subject={subject!r} is not a column of the table.{suggestion(subject, table)} "
            "Statistics count subjects, so each row must name one, as after "
            "summary.assign(subject='01')."
        )
    if NO_PEAK in table and table[NO_PEAK].nunique() > 1:
        warn(
            "table mixes bands around a peak with the wider one of channels that have none, whose "
            f"bursts can't be compared. Keep the rows in which {NO_PEAK} is False."
        )


def columns_of(table: pd.DataFrame, name: str, given: Columns) -> list[str]:
    """Check an argument that names one column, or several."""
    if given is None:
        return []
    columns = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    for column in columns:
        check_option(name, column, list(table))
    return list(dict.fromkeys(map(str, columns)))


def split_columns(table: pd.DataFrame, by: Columns, factors: list[str]) -> list[str]:
    """Return the columns to split by: ``by``, and the band, which is never averaged over."""
    if isinstance(by, str) and by == "ch_name" and by not in table:
        by = None
    columns = [*columns_of(table, "by", by), *(["band"] if "band" in table else [])]
    return [column for column in dict.fromkeys(columns) if column not in factors]


def feature_columns(
    table: pd.DataFrame, features: Columns, keys: list[str], name: str = "features"
) -> list[str]:
    """Check that the features are numbers."""
    columns = columns_of(table, name, features)
    if not columns:
        raise ValueError(f"{name}={features!r} is empty. Name at least one column.")
    for column in columns:
        if column in keys or not pd.api.types.is_numeric_dtype(table[column].infer_objects()):
            raise TypeError(f"{name} names {column!r}, which holds labels or text. Give numbers.")
        if np.isinf(table[column].to_numpy(float, na_value=np.nan)).any():
            raise ValueError(f"The column {column!r} has infinite values. Make them NaN.")
    return columns


def subject_means(
    table: pd.DataFrame, keys: list[str], features: list[str], subject: str
) -> pd.DataFrame:
    """Average the rows of each subject and key. Warn if that pools conditions, such as sessions."""
    if table[subject].isna().any():
        raise ValueError(f"Some rows have no {subject!r}. Fill it in, or drop them.")
    table = table.astype(dict.fromkeys(features, float)).reset_index(drop=True)
    groups = table.groupby([*keys, subject], dropna=False, sort=False, observed=True)
    labels = [
        name
        for name in table
        if name not in {*keys, subject, *features, *_NO_LABELS} and _is_label(table[name])
    ]
    cell = groups.ngroup()
    mixed = [name for name in labels if table[name].astype(str).groupby(cell).nunique().max() > 1]
    if mixed:
        warn(
            f"The values are averaged over {listing(mixed)}, which varies within a subject. To "
            "keep them apart, select rows first, or split by it; if it is meant, drop the column."
        )
    return groups[features].mean().reset_index()


def pair_subjects(
    means: pd.DataFrame, factor: str, levels: tuple[Any, Any], subject: str, paired: bool | None
) -> tuple[bool, list[list[Any]]]:
    """Tell whether the levels are paired, and which subjects count in each."""
    a, b = (means.loc[means[factor] == level, subject].unique().tolist() for level in levels)
    both = [name for name in a if name in set(b)]
    single = [name for name in a + b if name not in set(both)]
    if paired is None:
        paired = bool(both)
        if 0 < len(both) < len(single):
            raise ValueError(
                f"levels={levels!r} are partly paired: {listing(both, 4)} have both, and "
                f"{len(single)} subjects only one. Keep those in one level, or give paired=True to "
                "test the pairs alone."
            )
    for level, own in zip(levels, (both, both) if paired else (a, b), strict=True):
        if len(own) < 2:
            kind = "paired subject" if paired else "subject"
            raise ValueError(
                f"The level {level!r} has {len(own)} {kind}(s), which gives no test however many "
                "trials there are. Give at least two."
            )
    if paired and single:
        warn(
            f"The levels are partly paired. The {len(both)} subjects with both are tested as "
            f"pairs, and {listing(single)} left out."
        )
    return paired, [both, both] if paired else [a, b]


def _is_label(values: pd.Series) -> bool:
    if not pd.api.types.is_numeric_dtype(values) or values.name in _NUMBERED_LABELS:
        return True
    return not pd.api.types.is_float_dtype(values) and values.nunique() == 2
