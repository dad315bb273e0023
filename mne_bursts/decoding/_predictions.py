"""A classifier's predictions, their metrics, and the intervals of those."""

from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from .._types import Array
from ..dsp.averages import ratio

METRICS = ("accuracy", "balanced_accuracy", "precision", "recall", "f1", "auc")
Intervals = dict[str, tuple[float, float]]

_Z = float(stats.norm.ppf(0.975))
# Each group also trains the models that test the others, so the folds' scores rise and fall
# together. On noise, that makes the variance of an accuracy up to 1 + 2 / pi times what independent
# tests would give, and that of an AUC up to twice. benchmarks/conclusions.py measures the coverage.
_SHARED_TRAINING = 2.0


class Predictions(NamedTuple):
    """For each segment or vote: its group and fold, its class, the predicted one, and the scores.

    A group is a subject, or a block of trials. It lies within one fold.
    """

    groups: Array
    folds: Array
    truth: Array
    predicted: Array
    scores: Array  # (n, n_classes); only those of one fold can be compared with each other

    def votes(self) -> Self:
        """Take the majority for each group and label. The mean score breaks a tie."""
        n_classes = self.scores.shape[1]
        units, first, unit, _ = np.unique_all(self.groups * n_classes + self.truth)
        counts, sums = np.zeros((2, len(units), n_classes))
        np.add.at(counts, (unit, self.predicted), 1)
        np.add.at(sums, unit, self.scores)
        scores = sums / counts.sum(axis=1, keepdims=True)
        winner = np.where(counts == counts.max(axis=1, keepdims=True), scores, -np.inf).argmax(1)
        return type(self)(self.groups[first], self.folds[first], self.truth[first], winner, scores)

    def confusion(self) -> Array:
        """Count by group, true class and predicted class."""
        counts = np.zeros((self.groups.max() + 1, *[self.scores.shape[1]] * 2), int)
        np.add.at(counts, (self.groups, self.truth, self.predicted), 1)
        return counts

    def balanced_accuracy(self) -> float:
        """Return the mean over the classes of the share that is predicted right."""
        hits = np.bincount(self.truth, self.truth == self.predicted)
        return float(np.mean(hits / np.bincount(self.truth)))

    def metrics(self, positive: int | None) -> dict[str, float]:
        """Return the metrics for one positive class, or with None their mean over the classes."""
        return dict(zip(METRICS, self.jackknife(positive)[:, 0].tolist(), strict=True))

    def intervals(self, positive: int | None) -> Intervals:
        """Return Wilson's 95 % interval of each metric, for its effective number of cases.

        That number follows from how much the metric varies between groups. A few groups may agree
        by chance, so one more is counted that is either wholly right or wholly wrong.
        """
        values = self.jackknife(positive)
        score, left_out = values[:, 0], values[:, 1:]
        left_out = np.where(np.isnan(left_out), score[:, None], left_out)
        variance = (left_out.shape[1] - 1) * left_out.var(axis=1)
        n = np.maximum(self._n_groups(positive), 1e-9)
        n_cases = (score * (1 - score) + 1 / (4 * n)) / (variance + 1 / (4 * n**2))
        low, high = _wilson(score, n_cases / _SHARED_TRAINING)
        return dict(zip(METRICS, zip(low.tolist(), high.tolist(), strict=True), strict=True))

    def jackknife(self, positive: int | None) -> Array:
        """Return (metrics, 1 + groups): the metrics of all groups, and then without each."""
        by_group, classes = self.confusion(), self._classes(positive)
        total = by_group.sum(axis=0, keepdims=True)
        counts = np.concatenate([total, total - by_group])
        hits = np.einsum("rkk->rk", counts)
        actual, predicted = counts.sum(axis=2), counts.sum(axis=1)
        by_class = (
            ratio(hits, predicted, 0),
            ratio(hits, actual),
            ratio(2 * hits, actual + predicted),
        )
        return np.array(
            [
                hits.sum(axis=1) / actual.sum(axis=1),
                by_class[1].mean(axis=1),
                *(values[:, classes].mean(axis=1) for values in by_class),
                np.mean([self._auc(each) for each in classes], axis=0),
            ]
        )

    def _classes(self, positive: int | None) -> list[int]:
        return list(range(self.scores.shape[1])) if positive is None else [positive]

    def _n_groups(self, positive: int | None) -> Array:
        """Return the number of groups that each metric rests on."""
        counts, classes = self.confusion(), self._classes(positive)
        actual, predicted = (counts.any(axis=axis).sum(axis=0) for axis in (2, 1))
        balanced = min(len(actual) ** 2 / np.sum(1 / actual), len(counts))
        recalled = actual[classes].min()
        return np.array(
            [len(counts), balanced, predicted[classes].min(), recalled, recalled, actual.min()]
        )

    def _auc(self, positive: int) -> Array:
        """Return how often a positive scores above a negative of its fold; also without each group.

        Two folds have different models, whose scores can't be ranked together.
        """
        in_fold, in_group = (self._pairs(positive, cells) for cells in (self.folds, self.groups))
        # A pair is counted from both of its ends, which may lie in one group.
        of_group = np.zeros((self.groups.max() + 1, 2))
        np.add.at(of_group, self.groups, in_fold - in_group / 2)
        total = in_fold.sum(axis=0) / 2
        right, pairs = np.vstack([total, total - of_group]).T
        return ratio(right, pairs)

    def _pairs(self, positive: int, cells: Array) -> Array:
        """Count for each row those of the other class in its cell: in the right order, and all."""
        is_positive, n = self.truth == positive, len(self.truth)
        rank = np.unique(self.scores[:, positive], return_inverse=True)[1]
        # Sort by cell, class and score, and look each row up in the other class of its cell.
        own, other = n * (2 * cells + is_positive), n * (2 * cells + ~is_positive)
        first, lower, upper, stop = np.sort(own + rank).searchsorted(
            [other, other + rank, other + rank + 1, other + n]
        )
        below, others = (lower + upper) / 2 - first, stop - first  # a tie counts half
        return np.column_stack([np.where(is_positive, below, others - below), others])


def _wilson(share: Array, n: Array) -> tuple[Array, Array]:
    k = _Z**2 / n
    half = np.sqrt(k * share * (1 - share) + k**2 / 4)
    low, high = ((share + k / 2 + side * half) / (1 + k) for side in (-1, 1))
    return low.clip(0, share), high.clip(share, 1)
