"""Take the values to correlate from a table: for each feature and split, each subject's rows."""

from collections.abc import Iterator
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
    means = subject_means(
        table if not within else table[[*keys, *features, *others]],
        splits,
        [*features, *others],
        subject,
    )
    n_values = table.groupby(keys, dropna=False, observed=True)[target].nunique()
    varying = n_values[n_values > 1].index.get_level_values(subject).unique().tolist()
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
    data = table.astype(dict.fromkeys([*features, *others], float)) if within else means
    scored = data[data[target].notna()]
    if (n_scored := scored[subject].nunique()) < (
        n_least := 2 if within else spearman.least_rows(len(others) - 1)
    ):
        raise ValueError(
            f"{n_scored} subject(s) have a value of {target!r}, which gives no test however many "
            f"trials there are. Give at least {n_least}."
        )
    if unscored := data.loc[~data[subject].isin(scored[subject]), subject].unique().tolist():
        warn(f"The subjects {listing(unscored, 4)} have no {target!r}, and are left out.")
    # Every subject should have every channel and band, but a split by group holds only some.
    groups = [name for name in splits if name not in ("ch_name", "band")]
    expected = scored.groupby(groups or (lambda _: 0), dropna=False, observed=True)[subject]
    scored = scored.assign(**{"": expected.transform("nunique")})
    cells: Any = scored.groupby(splits, dropna=False, sort=False, observed=True) if splits else []
    for feature in features:
        for key, cell in list(cells) or [((), scored)]:
            complete = cell.dropna(subset=[feature, *others])
            where = dict(zip(splits, key, strict=True))
            rows = complete[[feature, *others]].to_numpy(float)
            yield Sample(feature, where, rows, complete[subject].to_numpy(), cell[""].iloc[0])
