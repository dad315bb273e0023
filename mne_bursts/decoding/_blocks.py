"""One person's trials as runs and blocks, their folds, and how they are permuted.

A block is a series of consecutive trials of one run that have the same label. In a design with
mixed labels, most blocks are one or two trials long.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np

from .._checks import listing
from .._types import Array
from ..dsp.permutations import shuffles, smallest_p
from ._folds import Folds, folds_of
from ._labelled_data import LabelledData, as_indexable, class_codes, factorize

_N_STRETCHES = 5  # folds of a single run, so that each model learns from four fifths of it
_IN_ORDER = "Give the trials in the order in which they were recorded."


@dataclass(frozen=True, eq=False)
class Blocks:
    """``data`` has the blocks as its groups. The arrays have one value for each block."""

    data: LabelledData
    labels: Array
    runs: Array
    folds: Array
    run_names: Array

    @classmethod
    def of(cls, X: Any, y: Any, runs: Any) -> Self:
        """Check the design, and hold out whole runs, or else stretches of whole blocks."""
        X, size = as_indexable(X)
        y, classes = class_codes(y, size, "trials")
        runs, run_names = factorize("runs", [0] * size if runs is None else runs, size, "trials")
        _check_order(X, runs)
        begins = np.r_[True, (np.diff(y) != 0) | (np.diff(runs) != 0)]
        groups, labels, runs = begins.cumsum() - 1, y[begins], runs[begins]
        if (single := np.bincount(runs) == 1).any():
            raise ValueError(
                f"runs has {listing(run_names[single].tolist())}, in which all trials have one "
                "label. A response can't be told there from whatever else differs between runs. "
                "Leave such runs out; or, if each run is one block of a session, give runs=None."
            )
        folds = runs if len(run_names) > 1 else _stretches(len(labels), len(classes))
        if not _can_learn(labels, folds, len(classes)):
            raise ValueError(
                f"y has {len(labels)} blocks of trials with one label, in {len(run_names)} run(s). "
                "That is too few to learn each class from some and test it on others. "
                f"{_IN_ORDER} If they are, record more blocks."
            )
        data = LabelledData(X, y, groups, classes, np.arange(len(labels)), "blocks")
        return cls(data, labels, runs, folds, run_names)

    def permuted(self, n_permutations: int, rng: np.random.Generator) -> Array:
        """Return, for each permutation and block, the block whose label and fold it takes.

        The blocks of a run are lined up by label and fold, and then lined up again at random. Each
        takes what its middle falls on. So each label and fold keeps nearly its number of trials,
        whatever the blocks' lengths, and a classifier that leans to the larger class gains nothing
        from the real labels. A draw that leaves a class out of some training data is not used: it
        stays as it was.
        """
        sizes = np.bincount(self.data.groups)
        lined_up = np.lexsort((self.folds, self.labels, self.runs))
        ends, draws = sizes[lined_up].cumsum(), shuffles(lined_up, n_permutations, rng, self.runs)
        for draw in draws:
            middles = sizes[draw].cumsum() - sizes[draw] / 2 + rng.choice([-0.25, 0.25])
            draw[draw.copy()] = lined_up[ends.searchsorted(middles)]
            if not _can_learn(self.labels[draw], self.folds[draw], len(self.data.classes)):
                draw[:] = np.arange(len(draw))
        return draws

    def smallest_p(self, draws: Array) -> float:
        """Return how often blocks are divided as the real labels do, by chance and in the draws."""
        n_classes = len(self.data.classes)
        counts = np.zeros((len(self.run_names), n_classes), int)
        np.add.at(counts, (self.runs, self.labels), 1)
        pairs = np.sort(self.labels * n_classes + self.labels[draws])
        alike = np.count_nonzero(np.diff(pairs), axis=1) == n_classes - 1
        return max(smallest_p(counts), float(alike.mean()))

    def design(self, draw: Array) -> tuple[LabelledData, Folds]:
        """Return the labels and folds of one permutation."""
        of_trials = draw[self.data.groups]
        return replace(self.data, y=self.labels[of_trials]), folds_of(self.folds[of_trials])


def _can_learn(labels: Array, folds: Array, n_classes: int) -> bool:
    """Tell whether each class lies in two folds, so that all training data holds it."""
    cells = np.unique(folds * n_classes + labels)
    return bool(np.bincount(cells % n_classes, minlength=n_classes).min() > 1)


def _stretches(n_blocks: int, n_classes: int) -> Array:
    """Cut a run into stretches that hold whole turns, in which each class may have one block."""
    n_turns = max(n_blocks // n_classes, 1)
    turn = np.minimum(np.arange(n_blocks) // n_classes, n_turns - 1)
    return turn * min(_N_STRETCHES, n_turns) // n_turns


def _check_order(X: Any, runs: Array) -> None:
    same_run = np.diff(runs) == 0
    if np.count_nonzero(~same_run) > runs.max():
        raise ValueError(f"runs returns to a run after another has begun. {_IN_ORDER}")
    if isinstance(X, mne.BaseEpochs) and (np.diff(X.events[:, 0])[same_run] < 0).any():
        raise ValueError(f"X has epochs that are not in order of time. {_IN_ORDER}")
