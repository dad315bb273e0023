"""Take the values to correlate from a table: for each feature and split, each subject's rows."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_option, check_type, listing
from .._log import warn
from .._types import Array
from . import spearman
from .subjects import Columns, check_table, feature_columns, split_columns, subject_means


class Sample(NamedTuple):
    """The complete rows of one test: the feature, the target, and then the covariates."""

    feature: str
    where: dict[str, Any]
    rows: Array
    subjects: Array
    n_expected: int  # subjects

    def own_rhos(self, curved: bool = False) -> Array:
        """Return each subject's own correlation; NaN for one with too few or constant values."""
        least = spearman.least_rows(self.rows.shape[1] - 2)
        parts = (self.rows[self.subjects == each] for each in pd.unique(self.subjects))
        return np.array(
            [spearman.rho(own, curved) if len(own) >= least else np.nan for own in parts]
        )


def samples(
    table: pd.DataFrame,
    target: str,
    features: Columns,
    by: Columns,
    subject: str,
    covariates: Columns,
    within: bool,
) -> Iterator[Sample]:
    """Check the arguments of ``correlate``, and give the sample of each test."""
    check_table(table, subject)
    check_type("within", within, bool, "True or False")
    check_option("target", target, [name for name in table if name != subject])
    splits = split_columns(table, by, [subject])
    keys = [*splits, subject]
    features = feature_columns(table, features, keys)
    others = feature_columns(table, target, keys, "target")
    if covariates is not None and len(covariates):
        others += feature_columns(table, covariates, keys, "covariates")
    if len({*features, *others}) < len(features) + len(others):
        raise ValueError("target, features and covariates share a column. Name each column once.")
    numbers = [*features, *others]
    # Within subjects no rows are averaged, so other columns may vary without a warning.
    means = subject_means(table[[*keys, *numbers]] if within else table, splits, numbers, subject)
    _check_varying(table, keys, target, within)
    data = table.astype(dict.fromkeys(numbers, float)).reset_index(drop=True) if within else means
    scored = _scored(data, target, subject, 2 if within else spearman.least_rows(len(others) - 1))
    # Every subject should have every channel and band, but a split by group holds only some.
    groups = [name for name in splits if name not in ("ch_name", "band")]
    people = scored.groupby(groups or (lambda _: 0), dropna=False, observed=True)[subject]
    n_expected = people.transform("nunique")
    cells: Any = scored.groupby(splits, dropna=False, sort=False, observed=True) if splits else []
    for feature, (key, cell) in product(features, list(cells) or [((), scored)]):
        complete = cell.dropna(subset=[feature, *others])
        rows, where = (
            complete[[feature, *others]].to_numpy(float),
            dict(zip(splits, key, strict=True)),
        )
        yield Sample(feature, where, rows, complete[subject].to_numpy(), n_expected[cell.index[0]])


def _check_varying(table: pd.DataFrame, keys: list[str], target: str, within: bool) -> None:
    """Check whether the target varies within subjects, whose column is the last of ``keys``."""
    n_values = table.groupby(keys, dropna=False, observed=True)[target].nunique()
    varying = n_values[n_values > 1].index.get_level_values(keys[-1]).unique().tolist()
    if within and not varying:
        raise ValueError(
            f"target={target!r} has one value for each subject, so nothing can vary with it within "
            "a subject. Give a row for each trial, or within=False."
        )
    if varying and not within:
        warn(
            f"target={target!r} varies within the subjects {listing(varying, 4)}, and is averaged "
            "for each. For a score from one visit, select that visit's rows. To correlate over "
            "each subject's trials, give within=True."
        )


def _scored(data: pd.DataFrame, target: str, subject: str, least: int) -> pd.DataFrame:
    """Return the rows that have a score, and name the subjects that have none."""
    scored = data[data[target].notna()]
    if (count := scored[subject].nunique()) < least:
        raise ValueError(
            f"{count} subject(s) have a value of {target!r}, which gives no test however many "
            f"trials there are. Give at least {least}."
        )
    if unscored := data.loc[~data[subject].isin(scored[subject]), subject].unique().tolist():
        warn(f"The subjects {listing(unscored, 4)} have no {target!r}, and are left out.")
    return scored
