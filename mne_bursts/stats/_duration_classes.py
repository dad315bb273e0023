"""One test of whether bursts are spread differently over the classes of duration."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import RandomState, check_option, check_permutations, listing, make_generator
from .._log import warn
from .._types import Array
from ..dsp import permutations
from ._compare import check_levels, permute_groups, permute_pairs
from .subjects import check_table, feature_columns, pair_subjects, subject_means

_NESTED = ["ch_name", "hemisphere", "side"]  # what a subject has several of


class ClassValues(NamedTuple):
    """For each of two levels, a row for each subject and a column for each class."""

    levels: tuple[Any, Any]
    values: list[Array]
    low: Array
    paired: bool

    def test(self, n_permutations: int, random_state: RandomState) -> dict[str, Any]:
        """Rank the classes' sum of squared t-values among those of the permutations."""
        check_permutations(n_permutations, math.ceil(1 / permutations.ALPHA))
        (a, b), rng = self.values, make_generator(random_state)
        permute = permute_pairs if self.paired else permute_groups
        sums = np.concatenate(
            [np.sum(t**2, axis=1) for t in permute(a, b, n_permutations, rng).batches]
        )
        design = f"{len(a)} paired subjects" if self.paired else f"{len(a)} and {len(b)} subjects"
        smallest = permutations.smallest_p_of_groups(len(a), len(b))
        smallest = permutations.smallest_p_of_pairs(len(a)) if self.paired else smallest
        permutations.warn_if_few(smallest, design, n_permutations)
        p_value = float(permutations.share_reaching(sums[0], sums, 1e-6))
        facts = {"n_a": len(a), "n_b": len(b), "paired": self.paired}
        return facts | {"statistic": float(sums[0]), "p_value": p_value}


def class_values(
    table: pd.DataFrame, factor: str, levels: Any, feature: str, subject: str, paired: bool | None
) -> ClassValues:
    """Average each subject's channels, and keep the subjects that have a value in every class."""
    check_table(table, subject)
    if not {"duration_class", "low"} <= set(table):
        raise ValueError("table has no classes. Join the subjects' Bursts.duration_classes().")
    check_option("factor", factor, [name for name in table if name != subject])
    feature_columns(table, feature, [factor, subject], "feature")
    if "band" in table and factor != "band" and table["band"].nunique() > 1:
        raise ValueError(f"table has the bands {listing(table['band'].unique())}. Select one.")
    levels = check_levels(
        table[factor], table[factor].dropna().unique() if levels is None else levels
    )
    table = table[table[factor].isin(levels)]
    if table.groupby("low")["duration_class"].nunique().max() > 1 or (
        table.groupby(subject, observed=True)["low"].nunique().min() < table["low"].nunique()
    ):
        raise ValueError("The subjects' classes differ. Give all the same edges.")
    nested = [name for name in _NESTED if name not in (factor, subject)]
    means = subject_means(
        table.drop(columns=nested, errors="ignore"), [factor, "low"], [feature], subject
    )
    wide = means.pivot(index=[factor, subject], columns="low", values=feature)
    if len(empty := wide.index[wide.isna().any(axis=1)]):
        cases = listing(f"{who} ({level})" for level, who in empty)
        warn(f"{cases} lack {feature!r} in some class, as with no bursts, and are left out.")
    wide = wide.dropna()
    paired, subjects = pair_subjects(wide.reset_index(), factor, levels, subject, paired)
    values = [
        wide.loc[[(level, who) for who in own]].to_numpy()
        for level, own in zip(levels, subjects, strict=True)
    ]
    return ClassValues(levels, values, wide.columns.to_numpy(float), paired)


def compare_duration_classes(
    table: pd.DataFrame,
    factor: str,
    levels: Sequence[Any] | None = None,
    feature: str = "share",
    subject: str = "subject",
    *,
    paired: bool | None = None,
    random_state: RandomState = None,
    n_permutations: int = 9999,
) -> pd.DataFrame:
    """Test whether two groups or conditions differ in their classes of duration, in one test.

    Parameters
    ----------
    table : DataFrame
        The :meth:`~mne_bursts.Bursts.duration_classes` of all subjects, in one band. A subject's
        channels, hemispheres or sides are averaged first, so that a patient counts once.
    factor : str
        The column that tells the groups or conditions apart.
    levels : tuple | None
        Two of its values. It may be left out if there are only two.
    feature : str
        The column to test.
    subject, paired, random_state, n_permutations
        As in :func:`compare`.

    Returns
    -------
    DataFrame
        One row: ``n_a`` and ``n_b`` (subjects), ``paired``, the ``statistic`` and its ``p_value``.

    See Also
    --------
    mne_bursts.viz.plot_duration_classes : Draw the classes, with this test.

    Notes
    -----
    The statistic is the sum over the classes of the squared t-values. It is ranked among those of
    permutations that exchange the levels within subjects, or the subjects between groups (Nichols
    and Holmes 2002) :footcite:`NicholsHolmes2002`. That takes the place of the interaction in the
    analysis of variance of Tinkhauser et al. (2017) :footcite:`TinkhauserEtAl2017a`, and holds
    although shares add up to 1 and are not normal. To find which classes differ, use
    :func:`compare` with ``by="duration_class"``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    All of six patients have more long bursts off medication:

    >>> import pandas as pd
    >>> from mne_bursts.stats import compare_duration_classes
    >>> rows = [
    ...     (patient, state, name, low, abs(long + 0.01 * patient * (state == "on") - (low == 0)))
    ...     for patient in range(6)
    ...     for state, long in (("off", 0.6), ("on", 0.3))
    ...     for name, low in (("short", 0), ("long", 0.4))
    ... ]
    >>> table = pd.DataFrame(rows, columns=["subject", "state", "duration_class", "low", "share"])
    >>> print(compare_duration_classes(table, "state")["p_value"][0])
    0.03125
    """
    values = class_values(table, factor, levels, feature, subject, paired)
    return pd.DataFrame([values.test(n_permutations, random_state)])
