"""Compare two levels of a factor, over subjects."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import (
    RandomState,
    check_option,
    check_permutations,
    check_type,
    listing,
    make_generator,
    suggestion,
)
from .._files import loosely
from .._log import warn
from .._prose import counted
from .._types import Array
from ..dsp import permutations
from ..dsp.averages import ratio
from ..dsp.clusters import cluster_masses, cluster_p
from ..recording.adjacency import neighbours
from . import ranks
from .subjects import (
    Columns,
    check_table,
    feature_columns,
    pair_subjects,
    split_columns,
    subject_means,
)

_BY_PERMUTATION = ("max", "cluster")

_ROUNDING = 1e-10  # a difference below this share of the largest value counts as 0
_LEAST_VARIANCE = 1e-12  # of the values' mean square; it keeps t finite where they don't vary


class Permuted(NamedTuple):
    """Batches of t-values with a column for each test, and their degrees of freedom."""

    batches: Iterator[Array]
    n_free: int

    def by_maximum(self) -> Array:
        """Rank each t among the largest of each permutation."""
        first = np.abs(next(self.batches))
        maxima = [first.max(axis=1), *(np.abs(t).max(axis=1) for t in self.batches)]
        return permutations.share_reaching(first[0], np.concatenate(maxima), _ROUNDING)

    def by_cluster(self, adjacency: Any) -> tuple[Array, Array]:
        """Return the p-value of each test's cluster, and its mass, which is 0 outside any."""
        n = self.n_free + 1
        sums = ((t * np.sqrt(n / (n - 1 + t**2)))[..., None] for t in self.batches)
        masses, maxima = cluster_masses((s.astype(np.float32) for s in sums), n, adjacency)
        return cluster_p(masses[:, 0], maxima), masses[:, 0]


def compare(
    table: pd.DataFrame,
    factor: str,
    levels: Sequence[Any],
    features: str | Sequence[str],
    by: Columns = "ch_name",
    subject: str = "subject",
    *,
    paired: bool | None = None,
    correction: str | None = "holm",
    adjacency: Any = None,
    random_state: RandomState = None,
    n_permutations: int = 9999,
) -> pd.DataFrame:
    """Test whether two groups or conditions differ, with one value for each subject.

    A subject's rows are averaged first.

    Parameters
    ----------
    table : DataFrame
        Summaries or features of all subjects, with any number of rows for each.
    factor : str
        The column that tells the groups or conditions apart.
    levels : tuple
        Two of its values, a and b.
    features : str | list of str
        The columns to test.
    by : str | list of str | None
        Test each value of these columns apart. A ``band`` column is always among them.
    subject : str
        The column that names the subject.
    paired : bool | None
        By default, the levels are paired if they have the same subjects. Give False if two groups
        reuse their labels for different people.
    correction : "holm" | "fdr" | "max" | "cluster" | None
        How to correct for all rows of the result. ``"fdr"`` holds the share of false findings, and
        the others the chance of any. ``"max"`` and ``"cluster"`` permute the subjects, so they can
        work with few subjects and many channels. ``"cluster"`` is the most sensitive to an effect
        that neighbouring channels share, but it speaks only for the cluster as a whole.
    adjacency : Info | array | sparse array | None
        Which channels are neighbours, for ``"cluster"``. Give the Info of a recording with its
        positions, or a matrix whose rows are in the order that the channels have in the table.
    random_state : int | Generator | RandomState | None
        The seed of the permutations.
    n_permutations : int
        Their number. If there are no more than this, each is taken once.

    Returns
    -------
    DataFrame
        One row per feature and split: ``n_a`` and ``n_b`` (subjects), ``paired``, ``median_a``,
        ``median_b``, two effect sizes, ``p_value`` and ``p_corrected``. ``auc`` is the chance that
        a is above b, in two random subjects or, if paired, within one. ``difference`` is a less b,
        as Hodges and Lehmann estimate it. ``_low`` and ``_high`` give their uncorrected 95 %
        intervals. With ``"cluster"``, the rows of a cluster share their ``p_corrected``, and the
        column ``cluster`` numbers them from the strongest on; it is 0 outside any cluster.

    Notes
    -----
    Different subjects get the test of Mann and Whitney (1947) :footcite:`MannWhitney1947`, and the
    same subjects the signed-rank test of Wilcoxon (1945) :footcite:`Wilcoxon1945`. Both are
    two-sided and use only ranks, so they need no normal distribution. With up to 50 subjects a
    level, tied values get an exact test.

    The interval of ``auc`` is that of Newcombe (2006) :footcite:`Newcombe2006`, or for pairs that
    of Wilson (1927) :footcite:`Wilson1927`. The corrections are those of Holm
    (1979) :footcite:`Holm1979` and of Benjamini and Hochberg
    (1995) :footcite:`BenjaminiHochberg1995`.

    Ranks of a few subjects reach their extreme by chance at one of many channels. So ``"max"`` and
    ``"cluster"`` take Student's t of the pairs, or Welch's t of the groups. ``"max"`` judges it by
    the largest t of each permutation (Nichols and Holmes 2002) :footcite:`NicholsHolmes2002`, and
    never gives less than ``p_value``. ``"cluster"`` sums it over neighbours that have one sign and
    p < 0.05, and judges that sum by the largest (Maris and Oostenveld
    2007) :footcite:`MarisOostenveld2007`. A cluster stays within one feature and band.

    The test counts subjects, and not epochs or bursts. You get a warning if there are too few for
    anything to be significant. The test doesn't allow for other differences between the groups,
    such as age. If the smaller group varies much more than the larger, too many tests come out
    significant.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Every patient has a higher rate than every control, so the AUC is 1:

    >>> import pandas as pd
    >>> from mne_bursts.stats import compare
    >>> table = pd.DataFrame({"subject": range(8), "group": ["PD"] * 4 + ["HC"] * 4})
    >>> table["rate"] = [0.9, 0.7, 0.8, 1.1, 0.4, 0.6, 0.3, 0.5]
    >>> compare(table, "group", ("PD", "HC"), "rate")[["n_a", "auc", "p_value"]].round(3)
       n_a  auc  p_value
    0    4  1.0    0.029
    """
    check_table(table, subject)
    check_option("factor", factor, [name for name in table if name != subject])
    check_option("correction", correction, (*ranks.CORRECTIONS, *_BY_PERMUTATION))
    check_permutations(n_permutations, math.ceil(1 / permutations.ALPHA))
    rng = make_generator(random_state)
    check_type("paired", paired, (bool, type(None)), "True, False or None")
    a, b = check_levels(table[factor], levels)
    splits = split_columns(table, by, [factor, subject])
    features = feature_columns(table, features, [*splits, factor, subject])
    joined = _neighbours(table, splits, subject, correction, adjacency)
    means = subject_means(table[table[factor].isin([a, b])], [*splits, factor], features, subject)
    paired, subjects = pair_subjects(means, factor, (a, b), subject, paired)

    # Count the subjects that each test should have, to warn of missing ones. Every subject should
    # have every channel and band, but another split, such as by group, holds only some of them.
    others = [name for name in splits if name not in ("ch_name", "band")]
    in_a, in_b = (means[subject].isin(own) for own in subjects)
    tested = means[in_a.where(means[factor] == a, in_b)]
    by_level = tested.groupby([*others, factor], dropna=False, observed=True)
    sizes = by_level[subject].transform("nunique")
    cells: Any = means.groupby(splits, dropna=False, sort=False, observed=True) if splits else []
    rows, short, values = [], [], []
    for key, cell in list(cells) or [((), means)]:
        sides = [
            cell[cell[factor] == level].set_index(subject)[features].reindex(own).to_numpy()
            for level, own in zip((a, b), subjects, strict=True)
        ]
        values.append(sides)
        expected = sizes.reindex(cell.index).groupby(cell[factor] == a).max().sum()
        for index, feature in enumerate(features):
            row = _test_row(sides[0][:, index], sides[1][:, index], paired)
            rows.append({"feature": feature, **dict(zip(splits, key, strict=True)), **row})
            if min(row["n_a"], row["n_b"]) < 2 or row["n_a"] + row["n_b"] < expected:
                short.append(" ".join(map(str, (feature, *key))))
    if short:
        warn(
            f"Some subjects have no value for {listing(short, 4)}, and are left out there: see n_a "
            "and n_b. With fewer than two, there is no test."
        )
    result = pd.DataFrame(rows)
    p_values = result["p_value"].to_numpy(float)
    if correction in _BY_PERMUTATION:
        has_test = ~np.isnan(p_values)
        of_a, of_b = (np.hstack(side)[:, has_test] for side in zip(*values, strict=True))
        permute = permute_pairs if paired else permute_groups
        permuted = permute(of_a, of_b, n_permutations, rng)
        result = result.join(_by_permutation(result[has_test], splits, permuted, joined))
    else:
        result["p_corrected"] = ranks.corrected(p_values, correction)
    _warn_if_hopeless(result.dropna(subset="p_value"), paired, correction)
    order = np.argsort([features.index(name) for name in result["feature"]], kind="stable")
    return result.iloc[order].reset_index(drop=True)


def _neighbours(
    table: pd.DataFrame, splits: list[str], subject: str, correction: str | None, adjacency: Any
) -> pd.DataFrame | None:
    """Return which channels are neighbours, by their names, if there are to be clusters."""
    if (correction == "cluster") != (adjacency is not None):
        raise ValueError(
            f"correction={correction!r} and adjacency don't go together. For clusters, give "
            "correction='cluster' and adjacency=raw.info; for another correction, no adjacency."
        )
    if adjacency is None:
        return None
    if "ch_name" not in splits:
        raise ValueError("correction='cluster' needs the column 'ch_name'. Name it in by.")
    places, names = pd.factorize(table["ch_name"].astype(str))
    own_orders = pd.Series(places).groupby(table[subject].to_numpy()).unique()
    if not isinstance(adjacency, mne.Info) and any((np.diff(own) < 0).any() for own in own_orders):
        raise ValueError(
            "adjacency is a matrix, but the table doesn't settle the order of its channels: the "
            "subjects list them differently, or the first lacks some. Give an Info instead."
        )
    return pd.DataFrame(neighbours(adjacency, names.tolist()).toarray(), names, names)


def _by_permutation(
    tested: pd.DataFrame, splits: list[str], permuted: Permuted, joined: pd.DataFrame | None
) -> pd.DataFrame:
    """Return the corrected p-values of the rows that have a test, and their clusters."""
    if joined is None:
        p_values = np.maximum(permuted.by_maximum(), tested["p_value"])
        return pd.DataFrame({"p_corrected": p_values}, tested.index)
    apart = ["feature", *(name for name in splits if name != "ch_name")]
    family = tested.groupby(apart, dropna=False, observed=True).ngroup().to_numpy()
    channel = joined.index.get_indexer(pd.Index(tested["ch_name"].astype(str)))
    # Two rows are neighbours if their channels are, and all else is the same.
    places = family * len(joined) + channel
    blocks = sparse.kron(sparse.eye_array(family.max(initial=0) + 1), joined.to_numpy(), "csr")
    adjacency = sparse.csr_array(blocks)[places][:, places]
    adjacency.eliminate_zeros()
    p_values, masses = permuted.by_cluster(adjacency)
    keys = np.column_stack([-masses, family])
    numbers = np.where(masses > 0, np.unique(keys, axis=0, return_inverse=True)[1].ravel() + 1, 0)
    return pd.DataFrame({"p_corrected": p_values, "cluster": numbers}, tested.index)


def _warn_if_hopeless(tested: pd.DataFrame, paired: bool, correction: str | None) -> None:
    """Warn if not even groups that lie far apart everywhere could be significant."""
    if not len(tested) or tested["p_corrected"].min() <= permutations.ALPHA:
        return
    n_a, n_b = (int(tested[name].max()) for name in ("n_a", "n_b"))
    alone, n_tests = ranks.smallest_p(n_a, n_b, paired), len(tested) if correction == "holm" else 1
    if correction == "cluster" and not paired:
        alone = permutations.smallest_p_of_groups(n_a, n_b)
    design = f"{n_a} paired subjects" if paired else f"{n_a} and {n_b} subjects"
    needed = next(
        n for n in count(2) if ranks.smallest_p(n, n, paired) * n_tests <= permutations.ALPHA
    )
    remedy = f"Give at least {needed} {'subjects' if paired else 'in each group'}"
    if alone <= permutations.ALPHA:
        design += f" and Holm's correction for {counted(n_tests, 'test')}"
        remedy += ", test fewer features or a few regions, or give correction='max' or 'cluster'"
    permutations.warn_if_hopeless(alone * n_tests, design, f"{remedy}.")


def check_levels(values: pd.Series, levels: Any) -> tuple[Any, Any]:
    """Return two different values of a factor, or raise."""
    present = values.dropna().unique().tolist()
    pair = list(levels) if np.iterable(levels) and not isinstance(levels, str | set) else []
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(
            f"levels={levels!r} is not two levels in order. Take two of {listing(present)}."
        )
    for level in pair:
        if level not in present:
            raise ValueError(
                f"levels names {level!r}, which is not a value of {values.name!r}."
                f"{suggestion(level, present)} Choose from {listing(present)}."
            )
        others = (value for value in present if value not in pair)
        if alike := [value for value in others if loosely(str(value)) == loosely(str(level))]:
            raise ValueError(
                f"{values.name!r} has {listing(alike)} beside {level!r}, and those rows would be "
                "left out. Spell them alike."
            )
    return pair[0], pair[1]


def _test_row(a: Any, b: Any, paired: bool) -> dict[str, Any]:
    known = [~np.isnan(a + b)] * 2 if paired else [~np.isnan(a), ~np.isnan(b)]
    a, b = a[known[0]], b[known[1]]
    row = {"n_a": len(a), "n_b": len(b), "paired": paired}
    if min(len(a), len(b)) < 2:
        return row | dict.fromkeys(("median_a", "median_b", *ranks.RankTest._fields), np.nan)
    test = ranks.paired(a, b) if paired else ranks.independent(a, b)
    return row | {"median_a": np.median(a), "median_b": np.median(b)} | test._asdict()


def permute_pairs(a: Array, b: Array, n_permutations: int, rng: np.random.Generator) -> Permuted:
    """Flip the signs of differences. Rows are subjects, and NaN is a value that is missing."""
    n = np.count_nonzero(~np.isnan(a - b), axis=0)
    differences = _scaled(np.nan_to_num(a - b), np.r_[a, b])
    squares = np.sum(differences**2, axis=0)

    def t_values(signs: Array) -> Array:
        mean, variance = _moments(signs @ differences, squares, n)
        return np.nan_to_num(mean / np.sqrt(variance))

    rows = permutations.sign_flips(len(a), n_permutations, rng)
    return Permuted(map(t_values, permutations.in_batches(rows, a.shape[1])), len(a) - 1)


def permute_groups(a: Array, b: Array, n_permutations: int, rng: np.random.Generator) -> Permuted:
    """Exchange subjects between groups. Welch's t allows for one group varying more."""
    both = np.r_[a, b]
    values = _scaled(np.nan_to_num(both - np.nanmean(both, axis=0)), both)
    terms = values, values**2, 1.0 - np.isnan(both)
    n_free = len(both) - 2

    def t_values(in_a: Array) -> Array:
        sums = [[members @ each for each in terms] for members in (in_a, ~in_a)]
        means, variances = np.swapaxes([_moments(*own) for own in sums], 0, 1)
        variance, sizes = variances.sum(axis=0), np.array([own[-1] for own in sums])
        t = (means[0] - means[1]) / np.sqrt(variance)
        # A small group that varies much leaves fewer degrees of freedom than its permutations have.
        # So give the t that is as rare with all of them, by Wallace's approximation.
        own_free = variance**2 / np.sum(variances**2 / (sizes - 1), axis=0)
        power = (own_free - 0.5) / (n_free - 0.5)
        return np.nan_to_num(np.sign(t) * np.sqrt(n_free * ((1 + t**2 / own_free) ** power - 1)))

    rows = permutations.regroupings(len(a), len(both), n_permutations, rng)
    return Permuted(map(t_values, permutations.in_batches(rows, a.shape[1])), n_free)


def _scaled(differences: Array, values: Array) -> Array:
    """Give each column a mean square of 1, unless it holds nothing but the values' rounding."""
    differences = differences * (np.abs(differences) > _ROUNDING * np.nanmax(np.abs(values), 0))
    return ratio(differences, np.sqrt(np.mean(differences**2, axis=0)), 0)


def _moments(total: Array, squares: Array, n: Array) -> tuple[Array, Array]:
    """Return a mean and its variance, or NaN with fewer than two values."""
    n = np.where(n > 1, n, np.nan)
    return total / n, np.maximum(squares - total**2 / n, _LEAST_VARIANCE) / (n * (n - 1))
