"""The data, labels and subjects of an evaluation, with their bootstrap and permutation."""

from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import listing, suggestion
from .._files import loosely
from .._types import Array
from ..recording import load_epochs
from ._folds import labels_of_subjects, strata

_MAX_CLASSES = 100


@dataclass(frozen=True, eq=False)
class LabelledData:
    """Segments, each with a class and a subject.

    ``y`` holds indices into ``classes``, and ``subjects`` holds indices into ``names``.
    """

    X: Any
    y: Array
    subjects: Array
    classes: Array
    names: Array

    @classmethod
    def of(cls, X: Any, y: Any, groups: Any) -> Self:
        """Check that each segment has a label and a subject, and each class two subjects."""
        X, size = _as_indexable(X)
        y, classes = _factorize("y", y, size)
        subjects, names = _factorize("groups", groups, size)
        if not 2 <= len(classes) <= _MAX_CLASSES:
            raise ValueError(f"y has {len(classes)} class(es). Give 2 to {_MAX_CLASSES}.")
        if (few := labels_of_subjects(y, subjects).sum(axis=0) < 2).any():
            raise ValueError(
                f"Only one subject is in {few.sum()} of the {len(classes)} classes "
                f"({listing(classes[few].tolist())}), too few to learn from one and test on "
                "another. Give more subjects; within one person, give the runs as groups."
            )
        return cls(X, y, subjects, classes, names)

    def rows(self, index: Array) -> Any:
        """Return some segments, in the type that they came in."""
        if isinstance(self.X, list):
            return [self.X[i] for i in index]
        return self.X.iloc[index] if hasattr(self.X, "iloc") else self.X[index]

    def positive(self, pos_label: Any) -> int | None:
        """Return the index of the positive class; None if there are more than two and no choice."""
        classes = self.classes.tolist()
        if pos_label is None:
            return 1 if len(classes) == 2 else None
        if pos_label not in classes:
            raise ValueError(
                f"pos_label={pos_label!r} is not in y.{suggestion(pos_label, classes)} Choose from "
                f"{listing(classes)}."
            )
        return int(classes.index(pos_label))

    def resampled(self, count: int, rng: np.random.Generator) -> Array:
        """Draw subjects with replacement, within strata; return how often each is in each draw."""
        weights = np.zeros((count, len(self.names)))
        for members in strata(self.y, self.subjects):
            size = len(members)
            weights[:, members] = rng.multinomial(size, np.full(size, 1 / size), count)
        return weights

    def permuted(self, unit: str, rng: np.random.Generator) -> Self:
        """Permute the labels among the subjects that have one, and within each that has several."""
        has, y = labels_of_subjects(self.y, self.subjects), self.y.copy()
        single = np.flatnonzero(has.sum(axis=1) == 1)
        new = np.tile(np.arange(has.shape[1]), (len(has), 1))
        new[single] = rng.permutation(has[single].argmax(axis=1))[:, None]
        for subject in np.flatnonzero(has.sum(axis=1) > 1):
            if unit == "subjects":
                new[subject, has[subject]] = rng.permutation(np.flatnonzero(has[subject]))
            else:
                y[self.subjects == subject] = rng.permutation(y[self.subjects == subject])
        return replace(self, y=new[self.subjects, y])


def _as_indexable(X: Any) -> tuple[Any, int]:
    if isinstance(X, mne.BaseEpochs):
        X = load_epochs(X)
        return X, len(X)
    if isinstance(X, list | tuple):
        if len(X) and all(isinstance(each, mne.BaseEpochs) for each in X):
            X = [each[i] for each, size in map(_as_indexable, X) for i in range(size)]
        return list(X), len(X)
    if not getattr(X, "shape", None):
        raise TypeError(f"X is a {type(X).__name__}. Give Epochs, an array or a DataFrame.")
    return X, X.shape[0]


def _factorize(name: str, values: Any, size: int) -> tuple[Array, Array]:
    if np.shape(values) != (size,):
        raise ValueError(
            f"{name} has the shape {np.shape(values)}, but X has {size} segments. Give one value "
            "for each."
        )
    codes, known = pd.factorize(pd.Series(list(values)), sort=True)
    if (codes < 0).any():
        raise ValueError(f"{name} is missing for some segments. Fill it in, or drop them.")
    spellings = pd.Series([loosely(str(each)) for each in known])
    if (alike := spellings.duplicated(keep=False).to_numpy()).any():
        raise ValueError(
            f"{name} has {listing(known[alike].tolist())}, which would count as different. Spell "
            "them alike."
        )
    return codes, np.array(known.tolist())
