"""Several pairs of groups, each classified by several models, as one table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from .._checks import RandomState, check_count, check_type, listing, make_generator
from .._log import Verbose, warn
from ..dsp.permutations import ALPHA, warn_if_hopeless
from ..stats import ranks
from ..stats.selection import Selector, select_pair
from ..stats.subjects import Columns, check_table, columns_of, feature_columns
from ._evaluation import Evaluation, evaluate

_CONTROLS = {"group": ["HC", "CTL", "control", "controls"]}
_PARKINSON: dict[str, Sequence[Selector]] = {
    "on vs controls": ({"medication": "on"}, _CONTROLS),
    "off vs controls": ({"medication": "off"}, _CONTROLS),
    "off vs on": ({"medication": "off"}, {"medication": "on"}),
}


def evaluate_contrasts(
    table: pd.DataFrame,
    features: Columns = None,
    contrasts: Mapping[str, Sequence[Selector]] | None = None,
    by: Columns = "eyes",
    subject: str = "subject",
    *,
    classifiers: Mapping[str, Any] | None = None,
    n_neighbors: int = 1,
    cv: Any = 5,
    n_permutations: int = 0,
    n_jobs: int | None = None,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Run :func:`evaluate` for each contrast, condition and classifier.

    The defaults are the six contrasts of resting EEG in Parkinson's disease: patients on and off
    medication against controls, and off against on, each with the eyes open and closed.

    Parameters
    ----------
    table : DataFrame
        One row per segment.
    features : list of str | None
        The columns to classify by. By default all that hold floats and aren't used otherwise.
    contrasts : dict | None
        For each name, the positive and the negative class, as in
        ``{"off vs controls": ({"medication": "off"}, {"group": "HC"})}``. A list allows several
        values, and letter case doesn't count. The default needs ``medication`` (on, off) and
        ``group`` (HC, CTL, control or controls for the controls, whose ``medication`` must be
        something else, such as none).
    by : str | list of str | None
        Evaluate each value of these columns apart. The default is ignored if there is no such
        column.
    subject : str
        The column that names the subject.
    classifiers : dict | None
        Estimators by name. By default an RBF SVM and nearest neighbours, each after standardising.
    n_neighbors : int
        The k of the default nearest neighbours.
    cv, n_permutations, n_jobs, random_state, verbose
        As in :func:`evaluate`. The classifiers of a contrast get the same folds.

    Returns
    -------
    DataFrame
        ``contrast``, the ``by`` columns, ``classifier``, ``n_subjects``, ``n_segments``, the
        metrics on new subjects, the ``_low`` and ``_high`` of ``accuracy`` and
        ``balanced_accuracy``, and the metrics again as ``group_...`` and ``leaky_...``. With
        permutations, also the ``p_value`` of the balanced accuracy, and ``p_corrected`` for all
        rows by Holm's method.

    Notes
    -----
    The default contrasts and classifiers are those of chih3997/BCI-final :footcite:`BCIFinal`, a
    study of the data of Cavanagh et al. (2018) :footcite:`CavanaghEtAl2018`. That study split the
    segments at random, which makes a score too good (Brookshire et al.
    2024) :footcite:`BrookshireEtAl2024`. Here whole subjects are held out, and the columns
    ``leaky_...`` show what the random split gives.

    The best of many rows is partly the luckiest. So ask for permutations, and judge by
    ``p_corrected``, which allows for the number of rows (Holm 1979) :footcite:`Holm1979`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    There are 12 subjects with 4 segments each, and the patients have far more beta:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from mne_bursts.decoding import evaluate_contrasts
    >>> table = pd.DataFrame({"subject": np.repeat(np.arange(12), 4)})
    >>> table["group"] = np.where(table["subject"] < 6, "PD", "HC")
    >>> table["beta"] = np.random.default_rng(0).normal(10 * (table["group"] == "PD"))
    >>> contrasts = {"PD vs HC": ({"group": "PD"}, {"group": "HC"})}
    >>> scores = evaluate_contrasts(table, ["beta"], contrasts, cv=3, random_state=0)
    >>> scores[["contrast", "classifier", "accuracy"]]
       contrast classifier  accuracy
    0  PD vs HC        SVM       1.0
    1  PD vs HC        kNN       1.0
    """
    check_table(table, subject)
    check_count("n_neighbors", n_neighbors, 1, 10**6)
    contrasts = _PARKINSON if contrasts is None else contrasts
    if classifiers is None:
        models = {"SVM": SVC(), "kNN": KNeighborsClassifier(n_neighbors)}
        classifiers = {name: make_pipeline(StandardScaler(), m) for name, m in models.items()}
    for name, given in (("contrasts", contrasts), ("classifiers", classifiers)):
        check_type(name, given, Mapping, "a dict by name")
        if not given:
            raise ValueError(f"{name}={{}} is empty. Give at least one, or None.")
    splits = columns_of(table, "by", None if by == "eyes" and "eyes" not in table else by)
    table = table.reset_index(drop=True)
    sides = {name: select_pair(table, name, pair) for name, pair in contrasts.items()}
    used = {key for pair in contrasts.values() for side in pair for key in side}
    features = _features(table, features, [subject, *splits, *used], subject)
    options = {"cv": cv, "n_permutations": n_permutations, "n_jobs": n_jobs, "verbose": verbose}
    rng, rows = make_generator(random_state), []
    for name, (positive, negative) in sides.items():
        part = table[positive | negative]
        cells: Any = part.groupby(splits, dropna=False, observed=True) if splits else [((), part)]
        for key, cell in cells:
            where, seed = dict(zip(splits, key, strict=True)), int(rng.integers(2**31))
            X, y = cell[features].to_numpy(float), positive[cell.index]
            for label, model in classifiers.items():
                try:
                    result = evaluate(
                        model, X, y, groups=cell[subject], random_state=seed, **options
                    )
                except ValueError as error:
                    raise ValueError(f"The contrast {listing([name, *key])}: {error}") from error
                sizes = {"n_subjects": cell[subject].nunique(), "n_segments": len(cell)}
                scores = _scores(result)
                rows.append({"contrast": name, **where, "classifier": label, **sizes, **scores})
    out = pd.DataFrame(rows)
    return with_corrected_p(out, n_permutations) if n_permutations else out


def with_corrected_p(scores: pd.DataFrame, n_permutations: int) -> pd.DataFrame:
    """Add Holm's correction over all rows, and warn if the permutations are too few for it."""
    if 1 / (n_permutations + 1) <= ALPHA:  # else each evaluation has warned already
        warn_if_hopeless(
            len(scores) / (n_permutations + 1),
            f"n_permutations={n_permutations} and Holm's correction for {len(scores)} tests",
            f"Give at least {round(len(scores) / ALPHA) - 1} permutations.",
        )
    return scores.assign(p_corrected=ranks.holm(scores["p_value"].to_numpy()))


def _features(table: pd.DataFrame, features: Columns, keys: list[str], subject: str) -> list[str]:
    if features is not None:
        return feature_columns(table, features, keys)
    floats = [n for n in table.columns if pd.api.types.is_float_dtype(table[n]) and n not in keys]
    varying = table.groupby(subject, observed=True)[floats].nunique().max() > 1
    if varying.any() and (fixed := [name for name in floats if not varying[name]]):
        warn(
            f"The columns {listing(fixed)} never vary within a subject, yet count as features. "
            "If they aren't, name the features."
        )
    return feature_columns(table, floats, keys)


def _scores(result: Evaluation) -> dict[str, float]:
    row = dict(result.metrics)
    for name in ("accuracy", "balanced_accuracy"):
        row[f"{name}_low"], row[f"{name}_high"] = result.intervals[name]
    for prefix, metrics in (("group", result.group_metrics), ("leaky", result.leaky_metrics)):
        row |= {f"{prefix}_{name}": value for name, value in metrics.items()}
    return row if result.p_value is None else row | {"p_value": result.p_value}
