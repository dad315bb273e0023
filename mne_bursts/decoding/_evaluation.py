"""Cross-validation that holds out whole subjects, and its result."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold

from .._checks import RandomState, check_count, check_option, check_permutations, make_generator
from .._html import ShowsFacts
from .._log import Verbose, log_level, warn
from .._parallel import check_n_jobs
from .._types import Array, AxesLike, Figure
from ..dsp.permutations import share_reaching, warn_if_few
from ._fitting import check_classifier, cross_validate
from ._folds import has_all_classes, mixed_folds, outer_folds, with_inner_folds
from ._labelled_data import LabelledData
from ._predictions import METRICS, Intervals, Predictions

_MAX_LEAKY_FOLDS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(ShowsFacts):
    """The result of :func:`evaluate`.

    Attributes
    ----------
    metrics : dict
        ``accuracy``, ``balanced_accuracy``, ``precision``, ``recall``, ``f1`` and ``auc`` of all
        held-out segments together. The AUC ranks only segments of the same fold.
    group_metrics : dict
        The same, with one majority vote for each subject and label.
    leaky_metrics : dict
        The same for segments split at random, so that each test subject was trained on too. It
        says nothing of new subjects: don't report it as an accuracy.
    intervals, group_intervals : dict
        The 95 % interval of each of ``metrics`` and ``group_metrics``. It counts subjects.
    p_value : float | None
        How often permuted labels reach this balanced accuracy; None with no permutations.
    permutation_scores : ndarray
        The balanced accuracy of each permutation.
    confusion, group_confusion : DataFrame
        Counts of segments and of votes, by true label (rows) and predicted label (columns).
    predictions : DataFrame
        For each segment: ``subject``, ``fold``, ``label``, ``predicted``, and the ``score`` of the
        positive class, or else of the predicted one. Scores of two folds can't be compared.
    pos_label : label | None
        The positive class; None if the metrics are means over the classes.
    best_params : list of dict
        What a search chose in each fold.
    """

    metrics: dict[str, float]
    group_metrics: dict[str, float]
    leaky_metrics: dict[str, float]
    intervals: Intervals
    group_intervals: Intervals
    p_value: float | None
    permutation_scores: Array
    confusion: pd.DataFrame
    group_confusion: pd.DataFrame
    predictions: pd.DataFrame
    pos_label: Any
    best_params: list[dict[str, Any]]

    def _facts(self) -> dict[str, str]:
        low, high = self.intervals["accuracy"]
        n_subjects = self.predictions["subject"].nunique()
        facts = {
            "Data": f"{len(self.predictions)} segments, {n_subjects} subjects",
            "Accuracy on new subjects": f"{self.metrics['accuracy']:.2f} ({low:.2f} to {high:.2f})",
            "By their votes": f"{self.group_metrics['accuracy']:.2f}",
            "Leaky, by segments": f"{self.leaky_metrics['accuracy']:.2f}",
        }
        if self.p_value is not None:
            facts["p"] = f"{self.p_value:.2g}"
        return facts | ({} if self.pos_label is None else {"Positive": str(self.pos_label)})

    def to_data_frame(self) -> pd.DataFrame:
        """Return the metrics as a table.

        Returns
        -------
        DataFrame
            One row per ``metric``: ``segments`` and ``subjects`` (by votes), each with its ``_low``
            and ``_high``, and ``leaky``.
        """
        rows = [
            (
                name,
                *(self.metrics[name], *self.intervals[name]),
                *(self.group_metrics[name], *self.group_intervals[name]),
                self.leaky_metrics[name],
            )
            for name in METRICS
        ]
        columns = [unit + end for unit in ("segments", "subjects") for end in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["metric", *columns, "leaky"])

    def plot(self, *, axes: AxesLike = None, show: bool = True, leaky: bool = True) -> Figure:
        """Draw the metrics, the confusion matrix, each subject's accuracy and the permutations.

        Parameters
        ----------
        axes : list of Axes | None
            Four, or three if there were no permutations.
        show : bool
            Whether to show the figure.
        leaky : bool
            Whether to mark the scores that a split by segments gives. Leave them out of a paper.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_evaluation

        return plot_evaluation(self, axes, show, leaky)


def _judged(
    held_out: Predictions, mixed: Predictions | None, positive: int | None
) -> tuple[dict[str, float], Intervals]:
    """Return the metrics and intervals. ``mixed`` stands by where some folds tested one class."""
    metrics, intervals = held_out.metrics(positive), held_out.intervals(positive)
    if mixed is None:
        return metrics, intervals
    others = mixed.intervals(positive)
    both = {
        name: (min(low, others[name][0]), max(high, others[name][1]))
        for name, (low, high) in intervals.items()
    }
    return metrics | {"auc": mixed.metrics(positive)["auc"]}, both | {"auc": others["auc"]}


def p_value_of(held_out: Predictions, null: Array) -> float | None:
    """Return how often permuted labels reach the balanced accuracy; None with no permutations."""
    observed = np.array([held_out.balanced_accuracy()])
    return float(share_reaching(observed, np.r_[observed, null])[0]) if null.size else None


def confusion_table(held_out: Predictions, classes: Array) -> pd.DataFrame:
    """Count by true label (rows) and predicted label (columns)."""
    table = pd.DataFrame(held_out.confusion().sum(axis=0), classes, classes)
    return table.rename_axis(index="label", columns="predicted")


def prediction_table(
    first: dict[str, Array], held_out: Predictions, classes: Array, positive: int | None
) -> pd.DataFrame:
    """List each segment's fold, label, prediction and score, after some other columns."""
    shown = held_out.predicted if positive is None else positive
    columns = {
        "fold": held_out.folds,
        "label": classes[held_out.truth],
        "predicted": classes[held_out.predicted],
        "score": held_out.scores[np.arange(len(held_out.truth)), shown],
    }
    return pd.DataFrame(first | columns)


def evaluate(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    groups: Any,
    pos_label: Any = None,
    cv: Any = 5,
    n_permutations: int = 0,
    n_jobs: int | None = None,
    random_state: RandomState = None,
    permute: str = "subjects",
    verbose: Verbose = None,
) -> Evaluation:
    """Estimate how well a classifier does on subjects that it has never seen.

    Each subject is tested once, with all its segments, by a model that was fitted on others. The
    folds of a search inside the estimator, or of anything else with a ``cv`` parameter, hold out
    whole subjects too. For comparison, the segments are also split at random, which leaks.

    Parameters
    ----------
    estimator : classifier
        Any of scikit-learn's kind, such as a ``Pipeline`` or a ``GridSearchCV``. It is cloned.
    X : Epochs | list of Epochs | ndarray | DataFrame
        The segments, as the estimator takes them. The Epochs of a list count one after another.
    y : array, shape (n_segments,)
        The labels. A subject may have several, as on and off medication.
    groups : array, shape (n_segments,)
        Each segment's subject. For the trials of one person, use :func:`evaluate_trials`.
    pos_label : label | None
        The class for precision, recall and F1. By default the later of two in sorted order; for
        more, the mean over all.
    cv : int | splitter
        The number of folds, among which subjects are spread evenly by their labels; or a splitter
        that keeps subjects whole. Prefer a number: see the notes.
    n_permutations : int
        How often to repeat it all with permuted labels, for a p-value.
    n_jobs : int | None
        The number of processes. The result doesn't depend on it.
    random_state : int | Generator | RandomState | None
        The seed of folds and permutations. The estimator keeps its own.
    permute : "subjects" | "segments"
        Subjects with one label always exchange it as wholes. Within a subject with several,
        ``"subjects"`` swaps them as wholes too, as sessions need. ``"segments"`` shuffles them,
        which is right only for trials whose conditions came in random order.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Evaluation
        The metrics, their intervals, the p-value and the predictions.

    Notes
    -----
    Segments of one person are much alike. If some of them are in the training data and others in
    the test data, a classifier need only recognise the person. Brookshire et al.
    (2024) :footcite:`BrookshireEtAl2024` showed how far that inflates the accuracy on EEG. Report
    the score by subject, and never the leaky one.

    The p-value comes from permuting the labels, as in the first test of Ojala and Garriga
    (2010) :footcite:`OjalaGarriga2010`, but here a subject's segments change their label together.
    The models and their searches are those of scikit-learn (Pedregosa et al.
    2011) :footcite:`PedregosaEtAl2011`.

    The AUC compares only scores of the same fold, since each fold has a model of its own. The
    intervals are those of Wilson (1927) :footcite:`Wilson1927`. They count subjects, and allow for
    each of them being training data too. With a few subjects they are very wide. Use the p-value to
    tell whether a classifier beats chance.

    An interval's effective number of cases comes from how the score changes when one subject is
    left out. A few subjects may agree by chance, so one more is counted who is wholly right or
    wholly wrong. The number is then halved, since each subject trains the others' models too.

    The AUC uses the decision function, or else the probabilities; with over two classes, the other
    way round. A classifier with neither is ranked by its predicted labels.

    If a fold tests one class only, as ``LeaveOneGroupOut()`` does with patients and controls, its
    training data leans to the other class. That lowers the scores, on noise to far below chance.
    Up to five more folds, which each hold every class, then give the AUC, and each interval covers
    what both kinds of fold give. The other scores remain those of your folds, with a warning if
    they lie clearly lower.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Subjects differ, but their labels mean nothing. Only the leaky score is fooled:

    >>> import numpy as np
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from mne_bursts.decoding import evaluate
    >>> rng, groups = np.random.default_rng(0), np.repeat(np.arange(40), 5)
    >>> X = rng.normal(size=(40, 6))[groups] + 0.1 * rng.normal(size=(200, 6))
    >>> result = evaluate(KNeighborsClassifier(1), X, groups % 2, groups=groups, random_state=0)
    >>> result.leaky_metrics["accuracy"], result.metrics["accuracy"] < 0.7
    (1.0, True)
    """
    check_classifier(estimator)
    if not hasattr(cv, "split"):
        check_count("cv", cv, 2, 10**6)
    check_permutations(n_permutations, 0)
    check_option("permute", permute, ["subjects", "segments"])
    check_n_jobs(n_jobs)
    data, rng = LabelledData.of(X, y, groups), make_generator(random_state)
    positive, seed = data.positive(pos_label), int(rng.integers(2**31))
    folds = outer_folds(cv, data.y, data.groups, seed)
    if not has_all_classes(data.y, (train for train, _ in folds)):
        raise ValueError(f"cv={cv!r} leaves a class out of some training data. Give more folds.")
    n_leaky = min(len(folds), _MAX_LEAKY_FOLDS, np.bincount(data.y).min())
    by_segments = StratifiedKFold(n_leaky, shuffle=True, random_state=seed).split(data.y, data.y)
    designs = [(data, folds), (data, list(by_segments))]
    one_sided = not has_all_classes(data.y, (test for _, test in folds))
    with_all_classes = mixed_folds(data.y, data.groups, seed) if one_sided else []
    if with_all_classes:
        designs.append((data, with_all_classes))
    for train, _ in folds:
        # If the inner folds can't be made, raise now and not after hours of fitting.
        with_inner_folds(estimator, data.y[train], data.groups[train], seed, data.unit)
    if n_permutations:
        remedy = "Give more subjects. If the groups are one person's runs, use evaluate_trials()."
        warn_if_few(data.smallest_p(permute), f"{len(data.names)} groups", n_permutations, remedy)
    permuted = (data.permuted(permute, rng) for _ in range(n_permutations))
    repeats = ((each, outer_folds(cv, each.y, each.groups, seed)) for each in permuted)
    n_fits = sum(len(own) for _, own in designs) + len(folds) * n_permutations
    with log_level(verbose):
        results = cross_validate(estimator, chain(designs, repeats), n_fits, seed, n_jobs)
        (held_out, best_params, messages), leaky = next(results), next(results).predictions
        mixed = next(results).predictions if with_all_classes else None
        null = np.array([each.predictions.balanced_accuracy() for each in results])
    for message in messages:
        warn(message)

    votes = held_out.votes()
    metrics, intervals = _judged(held_out, mixed, positive)
    group_metrics, group_intervals = _judged(votes, mixed and mixed.votes(), positive)
    if mixed and metrics["balanced_accuracy"] < mixed.intervals(positive)["balanced_accuracy"][0]:
        warn(
            "Some folds test one class only, so their training data leans to the other. That "
            f"lowers the balanced accuracy to {metrics['balanced_accuracy']:.2f}, from "
            f"{mixed.balanced_accuracy():.2f} with folds that hold every class. Give cv a number "
            "of folds, no larger than the number of subjects in a class."
        )
    return Evaluation(
        metrics,
        group_metrics,
        leaky.metrics(positive),
        intervals,
        group_intervals,
        p_value_of(held_out, null),
        null,
        confusion_table(held_out, data.classes),
        confusion_table(votes, data.classes),
        prediction_table({"subject": data.names[data.groups]}, held_out, data.classes, positive),
        None if positive is None else data.classes.tolist()[positive],
        best_params,
    )
