"""Folds that hold out whole subjects, also inside a search."""

import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier
from sklearn.pipeline import FeatureUnion, Pipeline

from .._types import Array

Folds = list[tuple[Array, Array]]

# These pass all rows to their steps, in order. So a fold's row numbers hold inside them too.
_PASS_ALL_ROWS = (Pipeline, FeatureUnion, ColumnTransformer, VotingClassifier)
_DEFAULT_FOLDS = 5


def labels_of_subjects(y: Array, subjects: Array) -> Array:
    """Mark, in an array of (subjects, classes), which labels each subject has."""
    has = np.zeros((subjects.max() + 1, y.max() + 1), bool)
    has[subjects, y] = True
    return has


def outer_folds(cv: Any, y: Array, subjects: Array, seed: int) -> Folds:
    """Make the folds. A splitter must test each segment once, and keep each subject whole."""
    if isinstance(cv, Integral):
        return _stratified_folds(int(cv), y, subjects, seed, "cv")
    folds = _splitter_folds(cv, y, subjects)
    if _leaks(folds, subjects):
        raise ValueError(
            f"cv={cv!r} puts a subject into both training and test data. Give a number of folds, "
            "or a splitter of groups such as StratifiedGroupKFold()."
        )
    if not np.array_equal(np.sort(np.concatenate([test for _, test in folds])), np.arange(len(y))):
        raise ValueError(
            f"cv={cv!r} doesn't test each segment once. Give a number of folds, or a splitter "
            "such as StratifiedGroupKFold()."
        )
    return folds


def has_all_classes(y: Array, parts: Iterable[Array]) -> bool:
    """Tell whether each of some sets of rows holds every class."""
    return all(len(np.unique(y[rows])) == y.max() + 1 for rows in parts)


def mixed_folds(y: Array, subjects: Array, seed: int) -> Folds:
    """Make folds that each test every class, if they can all train on every class too."""
    n_folds = min(labels_of_subjects(y, subjects).sum(axis=0).min(), _DEFAULT_FOLDS)
    folds = _stratified_folds(int(n_folds), y, subjects, seed, "cv")
    return folds if has_all_classes(y, (train for train, _ in folds)) else []


def inner_cv_names(estimator: Any) -> list[str]:
    """Return the names of the estimator's ``cv`` parameters, at any depth."""
    params = estimator.get_params(deep=True)
    names = [k for k, v in params.items() if k.split("__")[-1] == "cv" and not isinstance(v, str)]
    for name in names:
        path = name.split("__")[:-1]
        above = [estimator, *(params.get("__".join(path[:n])) for n in range(1, len(path)))]
        for holder in above[: len(path)]:
            if not isinstance(holder, _PASS_ALL_ROWS):
                raise ValueError(
                    f"The estimator's {name} lies inside a {type(holder).__name__}, where its "
                    "folds can't be made to hold out whole groups. Use one search, outermost or "
                    "in a Pipeline."
                )
    for name, grids in params.items():
        if name.endswith(("param_grid", "param_distributions")):
            _check_candidates(grids if isinstance(grids, list) else [grids])
    return names


def _check_candidates(grids: list[dict[str, Any]]) -> None:
    for values in (values for grid in grids for values in grid.values()):
        for value in values if isinstance(values, list | tuple) else ():
            if hasattr(value, "fit") and inner_cv_names(value):
                raise ValueError(
                    f"The search tries a {type(value).__name__}, whose own folds can't be made to "
                    "hold out whole groups. Put its parameters into the search instead."
                )


def with_inner_folds(estimator: Any, y: Array, subjects: Array, seed: int, unit: str) -> Any:
    """Return a clone whose own folds hold out whole subjects, or whatever the ``unit`` is."""
    subjects = np.unique(subjects, return_inverse=True)[1]
    params, folds = estimator.get_params(deep=True), {}
    for name in inner_cv_names(estimator):
        cv = params[name]
        if hasattr(cv, "split") and not _leaks(own := _splitter_folds(cv, y, subjects), subjects):
            folds[name] = own
            continue
        if cv is None:
            cv = max(min(_DEFAULT_FOLDS, subjects.max() + 1), 2)
        elif not isinstance(cv, Integral):
            cv = np.clip(len(own if hasattr(cv, "split") else cv), 2, max(subjects.max() + 1, 2))
        folds[name] = _stratified_folds(int(cv), y, subjects, seed, f"The estimator's {name}", unit)
    return clone(estimator).set_params(**folds)


def _stratified_folds(
    n_folds: int, y: Array, subjects: Array, seed: int, name: str, unit: str = "subjects"
) -> Folds:
    """Deal the subjects out like cards. Those that have the same labels come in a row."""
    if (n_subjects := subjects.max() + 1) < n_folds:
        raise ValueError(
            f"{name}={n_folds} asks for more folds than there are {unit} to split "
            f"({n_subjects}). Give fewer folds, or more {unit}."
        )
    rng, fold = np.random.default_rng(seed), np.empty(n_subjects, int)
    kind = np.unique(labels_of_subjects(y, subjects), axis=0, return_inverse=True)[1].ravel()
    order = np.concatenate([rng.permutation(np.flatnonzero(kind == k)) for k in np.unique(kind)])
    fold[order] = np.arange(n_subjects) % n_folds
    return folds_of(fold[subjects])


def folds_of(fold: Array) -> Folds:
    """Hold out, in turn, the rows that have each number."""
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]


def _splitter_folds(cv: Any, y: Array, subjects: Array) -> Folds:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        return list(cv.split(np.zeros((len(y), 1)), y, subjects))


def _leaks(folds: Folds, subjects: Array) -> bool:
    return any(np.isin(subjects[test], subjects[train]).any() for train, test in folds)
