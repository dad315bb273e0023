"""A classifier's predictions and their metrics, with subjects weighted for the bootstrap."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .._types import Array

METRICS = ("accuracy", "balanced_accuracy", "precision", "recall", "f1", "auc")
_CELLS = 2**21  # resamples times predictions, handled at once


class Predictions(NamedTuple):
    """For each segment or vote: its subject, its class, the predicted one, each class's score."""

    subjects: Array
    truth: Array
    predicted: Array
    scores: Array

    def votes(self) -> Self:
        """Take the majority for each subject and label. The mean score breaks a tie."""
        n_classes = self.scores.shape[1]
        units, unit = np.unique(self.subjects * n_classes + self.truth, return_inverse=True)
        counts, sums = np.zeros((2, len(units), n_classes))
        np.add.at(counts, (unit, self.predicted), 1)
        np.add.at(sums, unit, self.scores)
        scores = sums / counts.sum(axis=1, keepdims=True)
        winner = np.where(counts == counts.max(axis=1, keepdims=True), scores, -np.inf).argmax(1)
        return type(self)(*np.divmod(units, n_classes), winner, scores)

    def confusion(self) -> Array:
        """Count by subject, true class and predicted class."""
        counts = np.zeros((self.subjects.max() + 1, *[self.scores.shape[1]] * 2), int)
        np.add.at(counts, (self.subjects, self.truth, self.predicted), 1)
        return counts

    def metrics(self, positive: int | None) -> dict[str, float]:
        """Return the metrics for one positive class, or with None their mean over the classes."""
        values = self.weighted(np.ones((1, self.subjects.max() + 1)), positive)
        return dict(zip(METRICS, values[:, 0].tolist(), strict=True))

    def weighted(self, weights: Array, positive: int | None) -> Array:
        """Return (metrics, resamples), for weights of shape (resamples, subjects)."""
        counts = np.tensordot(weights, self.confusion(), 1)
        hits = np.einsum("rkk->rk", counts)
        actual, predicted = counts.sum(axis=2), counts.sum(axis=1)
        classes = list(range(hits.shape[1])) if positive is None else [positive]
        by_class = (hits / np.maximum(predicted, 1), hits / actual, 2 * hits / (actual + predicted))
        return np.array(
            [
                hits.sum(axis=1) / actual.sum(axis=1),
                by_class[1].mean(axis=1),
                *(values[:, classes].mean(axis=1) for values in by_class),
                np.mean([self._auc(weights, each) for each in classes], axis=0),
            ]
        )

    def _auc(self, weights: Array, positive: int) -> Array:
        """Return each resample's AUC: how often a positive scores above a negative."""
        rank = np.unique(self.scores[:, positive], return_inverse=True)[1]
        shape = (rank.max() + 1, weights.shape[1])
        sides = [
            sparse.csr_array((side.astype(float), (rank, self.subjects)), shape)
            for side in (self.truth == positive, self.truth != positive)
        ]
        areas, n_parts = [], min(len(weights) * shape[0] // _CELLS + 1, len(weights))
        for part in np.array_split(weights, n_parts):
            positives, negatives = (side @ part.T for side in sides)
            beaten = negatives.cumsum(axis=0) - negatives / 2  # a tie counts half
            wins = np.sum(positives * beaten, axis=0)
            areas.append(wins / positives.sum(axis=0) / negatives.sum(axis=0))
        return np.concatenate(areas)
