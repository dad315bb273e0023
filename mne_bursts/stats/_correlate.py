"""Correlate features with a clinical score, or with behaviour."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import (
    RandomState,
    check_option,
    check_permutations,
    check_type,
    listing,
    make_generator,
)
from .._log import progress, warn
from .._prose import counted
from .._types import Array
from ..dsp.permutations import ALPHA, smallest_p_of_pairs, warn_if_hopeless
from . import ranks, spearman
from .subjects import Columns, check_table, feature_columns, split_columns, subject_means


def correlate(
    table: pd.DataFrame,
    target: str,
    features: str | Sequence[str],
    by: Columns = "ch_name",
    subject: str = "subject",
    *,
    covariates: Columns = None,
    within: bool = False,
    random_state: RandomState = None,
    correction: str | None = "holm",
    n_permutations: int = 9999,
) -> pd.DataFrame:
    """Test whether features rise or fall with a score, by Spearman's rank correlation.

    Between subjects, each subject's rows are averaged first. The p-value then comes from permuting
    the subjects, and the interval from resampling them. Within subjects, each gets its own
    correlation over its trials, and Wilcoxon's signed-rank test compares those with 0.

    Parameters
    ----------
    table : DataFrame
        Summaries or features of all subjects, with any number of rows for each.
    target : str
        The column of the score, such as a clinical rating or a reaction time.
    features : str | list of str
        The columns to test.
    by : str | list of str | None
        Test each value of these columns apart. A ``band`` column is always among them.
    subject : str
        The column that names the subject.
    covariates : str | list of str | None
        Columns whose ranks are first regressed out of both sides. ``"band_power"`` matters most,
        since more power alone gives more bursts: see :func:`mne_bursts.features`. ``rho`` is
        what a straight line leaves. The test takes out a curve, or strong covariates would fool it.
    within : bool
        Whether to correlate over each subject's trials, and not over the subjects.
    random_state : int | Generator | RandomState | None
        The seed.
    correction : "holm" | "fdr" | None
        How to correct for all rows of the result, as in :func:`compare`.
    n_permutations : int
        The number of permutations. If there are no more than this, each is taken once.

    Returns
    -------
    DataFrame
        One row per ``feature`` and split: ``n`` (subjects), ``rho``, its uncorrected 95 % interval
        ``rho_low`` to ``rho_high``, ``p_value`` and ``p_corrected``. Within subjects, ``rho`` is
        the centre of the subjects' own, as Hodges and Lehmann estimate it.

    Notes
    -----
    The correlation of Spearman (1904) :footcite:`Spearman1904` uses only ranks, so it finds any
    steady rise or fall, and one extreme subject can't make it. With covariates, what is permuted is
    the part of the ranks that they leave unexplained, as in Freedman and Lane
    (1983) :footcite:`FreedmanLane1983`. The test within subjects is that of Wilcoxon
    (1945) :footcite:`Wilcoxon1945`. The corrections are those of Holm (1979) :footcite:`Holm1979`
    and of Benjamini and Hochberg (1995) :footcite:`BenjaminiHochberg1995`.

    A correlation doesn't show a cause. Age, medication or the power of the band can move both the
    feature and the score, so give such columns as ``covariates``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The rate of bursts rises with a clinical score in six patients:

    >>> import pandas as pd
    >>> from mne_bursts.stats import correlate
    >>> table = pd.DataFrame({"subject": range(6), "updrs": [8, 15, 21, 30, 33, 47]})
    >>> table["rate"] = [0.2, 0.4, 0.3, 0.5, 0.6, 0.7]
    >>> correlate(table, "updrs", "rate", random_state=0)[["n", "rho", "p_value"]].round(3)
       n    rho  p_value
    0  6  0.943    0.017
    """
    check_option("correction", correction, ranks.CORRECTIONS)
    check_permutations(n_permutations, math.ceil(1 / ALPHA))
    # Each test starts from the same seed, so that its result doesn't depend on the others.
    seed = make_generator(random_state).integers(2**63)
    rows, short = [], []
    tests = list(samples(table, target, features, by, subject, covariates, within))
    for sample in progress(tests, len(tests), "Correlating"):
        if within:
            rhos, has_covariates = sample.own_rhos(), sample.rows.shape[1] > 2
            found = spearman.within(rhos, sample.own_rhos(curved=True) if has_covariates else rhos)
        else:
            found = spearman.between(sample.rows, n_permutations, np.random.default_rng(seed))
        rows.append({"feature": sample.feature, **sample.where, **found._asdict()})
        if np.isnan(found.rho) or found.n < sample.n_expected:
            short.append(" ".join(map(str, [sample.feature, *sample.where.values()])))
    if short:
        warn(
            f"For {listing(short, 4)}, values are missing, don't vary, or follow the covariates "
            "exactly. Such subjects are left out there: see n. Where rho is NaN, there is no test."
        )
    result = pd.DataFrame(rows)
    result["p_corrected"] = ranks.corrected(result["p_value"].to_numpy(), correction)
    _warn_if_hopeless(result.dropna(subset="p_value"), within, n_permutations, correction)
    return result


def _warn_if_hopeless(
    tested: pd.DataFrame, within: bool, n_permutations: int, correction: str | None
) -> None:
    """Warn if not even a perfect correlation could be significant."""
    if not len(tested):
        return
    n, n_tests = int(tested["n"].max()), len(tested) if correction == "holm" else 1
    by_subjects = smallest_p_of_pairs(n) if within else 2 / math.factorial(n)
    lowest = by_subjects if within else max(by_subjects, 1 / (n_permutations + 1))
    cause = f"{n} subjects" if lowest == by_subjects else f"{n_permutations} permutations"
    remedy = "Give more, or test fewer channels and features." if n_tests > 1 else "Give more."
    warn_if_hopeless(lowest * n_tests, f"{cause} and {counted(len(tested), 'test')}", remedy)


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
        rows = complete[[feature, *others]].to_numpy(float)
        where = dict(zip(splits, key, strict=True))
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
