"""Does one person respond? Cross-validation and a test over that person's trials.

A block is a series of consecutive trials of one run that have the same label. In a design with
mixed labels, most blocks are one or two trials long.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import RandomState, check_permutations, listing, make_generator
from .._html import ShowsFacts
from .._log import Verbose, log_level, warn
from .._parallel import check_n_jobs
from .._prose import counted, p_value
from .._types import Array, AxesLike, Figure
from ..dsp.permutations import shuffles, smallest_p, warn_if_few
from ._evaluation import confusion_table, p_value_of, prediction_table
from ._fitting import check_classifier, cross_validate
from ._folds import Folds, folds_of
from ._labelled_data import LabelledData, as_indexable, class_codes, factorize
from ._predictions import Intervals

_FEWEST_BLOCKS = 7  # with fewer, the order within one run can't be significant by itself
_ENOUGH_DRAWS = 499  # to tell, within 0.01, what p-values a design of uneven blocks can reach

_N_STRETCHES = 5  # folds of a single run, so that each model learns from four fifths of it
_IN_ORDER = "Give the trials in the order in which they were recorded."


@dataclass(frozen=True, eq=False, repr=False)
class TrialEvaluation(ShowsFacts):
    """The result of :func:`evaluate_trials`.

    Attributes
    ----------
    p_value : float | None
        How often permuted labels reach this balanced accuracy; None with no permutations.
    smallest_p_value : float
        What a perfect response would give, with these blocks and this many permutations.
    metrics : dict
        ``accuracy``, ``balanced_accuracy``, ``precision``, ``recall``, ``f1`` and ``auc`` of all
        held-out trials together. The AUC ranks only trials of the same fold.
    intervals : dict
        The 95 % interval of each metric. It counts blocks of trials.
    permutation_scores : ndarray
        The balanced accuracy of each permutation.
    confusion : DataFrame
        Counts of trials, by true label (rows) and predicted label (columns).
    predictions : DataFrame
        For each trial: ``run``, ``block``, ``fold``, ``label``, ``predicted``, and the ``score`` of
        the positive class, or else of the predicted one.
    pos_label : label | None
        The positive class; None if the metrics are means over the classes.
    best_params : list of dict
        What a search chose in each fold.
    """

    p_value: float | None
    smallest_p_value: float
    metrics: dict[str, float]
    intervals: Intervals
    permutation_scores: Array
    confusion: pd.DataFrame
    predictions: pd.DataFrame
    pos_label: Any
    best_params: list[dict[str, Any]]

    def _facts(self) -> dict[str, str]:
        score, (low, high) = self.metrics["balanced_accuracy"], self.intervals["balanced_accuracy"]
        n_blocks, n_runs = self.predictions[["block", "run"]].nunique()
        facts = {
            "Data": f"{len(self.predictions)} trials, {n_blocks} blocks, {counted(n_runs, 'run')}",
            "Balanced accuracy on new trials": f"{score:.2f} ({low:.2f} to {high:.2f})",
        }
        if self.p_value is not None:
            smallest = f" (the smallest possible is {p_value(self.smallest_p_value)})"
            facts["p"] = p_value(self.p_value) + smallest
        orders = self.predictions.drop_duplicates("block").groupby("run")["label"].agg(tuple)
        if n_runs > 1 and orders.nunique() == 1 and n_blocks < _FEWEST_BLOCKS * n_runs:
            facts["Caution"] = (
                "all runs have their few blocks in the same order, so a drift that repeats in each "
                "run can pass for a response"
            )
        return facts

    def to_data_frame(self) -> pd.DataFrame:
        """Return the metrics as a table.

        Returns
        -------
        DataFrame
            One row per ``metric``: its value on the ``trials``, ``trials_low`` and ``trials_high``.
        """
        rows = [(name, value, *self.intervals[name]) for name, value in self.metrics.items()]
        return pd.DataFrame(rows, columns=["metric", "trials", "trials_low", "trials_high"])

    def plot(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw the metrics, the confusion matrix, the trials in their order, and the permutations.

        Parameters
        ----------
        axes : list of Axes | None
            Four, or three if there were no permutations.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_trial_evaluation

        return plot_trial_evaluation(self, axes, show)


def evaluate_trials(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    runs: Any = None,
    n_permutations: int = 999,
    n_jobs: int | None = None,
    random_state: RandomState = None,
    pos_label: Any = None,
    verbose: Verbose = None,
) -> TrialEvaluation:
    """Test whether one person's trials differ by their label, as when a patient follows a command.

    Each trial is classified once, by a model that was fitted on other runs or, with one run, on
    other stretches of it.

    Parameters
    ----------
    estimator : classifier
        Any of scikit-learn's kind. It is cloned, and fitted anew for each fold and permutation. So
        compute slow features first, if they are learned without the labels.
    X : Epochs | list of Epochs | ndarray | DataFrame
        The trials, **in the order in which they were recorded**. They must not overlap in time.
    y : array, shape (n_trials,)
        The labels.
    runs : array, shape (n_trials,) | None
        Each trial's run. Each run needs at least two labels. With None, all trials are one run.
    n_permutations : int
        How often to repeat it all with permuted labels. With 0 there is no p-value.
    n_jobs : int | None
        The number of processes. The result doesn't depend on it.
    random_state : int | Generator | RandomState | None
        The seed of the permutations. The estimator keeps its own.
    pos_label : label | None
        As in :func:`evaluate`.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    TrialEvaluation
        The p-value of the balanced accuracy, the metrics, their intervals and the predictions.

    Notes
    -----
    The signal drifts, so trials that are close in time are alike even if nobody responds. A test
    that takes each trial for independent then finds a response wherever the labels come in blocks
    (Goldfine et al. 2013) :footcite:`GoldfineEtAl2013`. Here, consecutive trials with one label
    form a *block*, which is never split between training and test data. The permutations exchange
    the labels of whole blocks within each run, and the intervals count blocks. If the labels are
    mixed, most blocks are single trials.

    So the evidence grows with the number of blocks, and much less with their length. One run needs
    at least seven blocks, and you get a warning if the design can't give a p-value of 0.05.

    If all runs have the same few blocks in the same order, a drift that repeats in each run can't
    be told from a response. Begin some runs with another label.

    A small p-value says that the trials differ, and not why. A cue's sound, a muscle's activity or
    anything else that comes with the label can make them differ too. A large p-value doesn't show
    that the person can't respond.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    One feature is higher while the person moves. The other only drifts, and tells nothing:

    >>> import numpy as np
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from mne_bursts.decoding import evaluate_trials
    >>> rng, y = np.random.default_rng(0), np.tile(np.repeat(["move", "rest"], 4), 8)
    >>> response = 3 * (y == "move") + rng.normal(size=64)
    >>> drift = rng.normal(size=64).cumsum()
    >>> for X in (response[:, None], drift[:, None]):
    ...     result = evaluate_trials(GaussianNB(), X, y, n_permutations=99, random_state=0)
    ...     print(result.p_value <= 0.05)
    True
    False
    """
    check_classifier(estimator)
    check_permutations(n_permutations, 0)
    check_n_jobs(n_jobs)
    blocks, rng = Blocks.of(X, y, runs), make_generator(random_state)
    draws = blocks.permuted(max(n_permutations, _ENOUGH_DRAWS), rng)
    data, smallest = blocks.data, blocks.smallest_p(draws)
    positive, seed = data.positive(pos_label), int(rng.integers(2**31))
    if n_permutations:
        design = f"{len(blocks.labels)} blocks of trials in {counted(len(blocks.run_names), 'run')}"
        remedy = "Record more blocks, which may be shorter, or mix the labels trial by trial."
        warn_if_few(smallest, design, n_permutations, remedy)
    draws, smallest = draws[: n_permutations + 1], max(smallest, 1 / (n_permutations + 1))
    n_fits = (1 + n_permutations) * len(np.unique(blocks.folds))
    with log_level(verbose):
        results = cross_validate(estimator, map(blocks.design, draws), n_fits, seed, n_jobs)
        held_out, best_params, messages = next(results)
        null = np.array([each.predictions.balanced_accuracy() for each in results])
    for message in messages:
        warn(message)
    # Whole blocks can't keep the classes' sizes exactly, so a permutation's score may fall just
    # short of what would be a tie. It counts unless it is a whole trial short.
    p_value = p_value_of(held_out, null + 0.999 / len(data.y))
    places = {"run": blocks.run_names[blocks.runs[data.groups]], "block": data.groups}
    return TrialEvaluation(
        None if p_value is None else max(p_value, smallest),
        smallest,
        held_out.metrics(positive),
        held_out.intervals(positive),
        null,
        confusion_table(held_out, data.classes),
        prediction_table(places, held_out, data.classes, positive),
        None if positive is None else data.classes.tolist()[positive],
        best_params,
    )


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
        same_run = np.diff(runs) == 0
        if np.count_nonzero(~same_run) > runs.max():
            raise ValueError(f"runs returns to a run after another has begun. {_IN_ORDER}")
        if isinstance(X, mne.BaseEpochs) and (np.diff(X.events[:, 0])[same_run] < 0).any():
            raise ValueError(f"X has epochs that are not in order of time. {_IN_ORDER}")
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
