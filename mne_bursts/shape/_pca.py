"""The principal components of waveforms, and how much of their variance chance would explain."""

from typing import NamedTuple

import numpy as np

from .._log import progress
from .._types import Array

_BLOCK = 0.04  # seconds of a waveform that stay together when waveforms are mixed


class Components(NamedTuple):
    """A robust scaling of each time point, and the principal components after it."""

    centre: Array
    scale: Array
    mean: Array
    loadings: Array  # (components, times)
    variance_ratio: Array

    @classmethod
    def of(cls, waveforms: Array, n_components: int) -> "Components":
        """Fit them. Each component's largest loading is positive."""
        low, centre, high = np.percentile(waveforms, [25, 50, 75], axis=0)
        if not (high > low).all():
            raise ValueError(
                "Half of the waveforms or more are the same. There is no motif to fit."
            )
        scaled = (waveforms - centre) / (high - low)
        scaled -= (mean := scaled.mean(axis=0))
        variances, vectors = np.linalg.eigh(scaled.T @ scaled)
        loadings = vectors.T[::-1][:n_components]
        largest = np.take_along_axis(loadings, np.abs(loadings).argmax(axis=1)[:, None], axis=1)
        shares = variances[::-1][:n_components] / variances.sum()
        return cls(centre, high - low, mean, loadings * np.sign(largest), shares)

    def scaled(self, waveforms: Array) -> Array:
        """Scale waveforms, and centre them, as those of the fit were."""
        return (waveforms - self.centre) / self.scale - self.mean

    def scores(self, waveforms: Array) -> Array:
        """Return (waveforms, components). A row doesn't depend on the others, even in rounding."""
        return np.vecdot(self.scaled(waveforms)[:, None], self.loadings)


def mixed_variance_ratios(
    scaled: Array, n_components: int, sfreq: float, n_permutations: int, rng: np.random.Generator
) -> Array:
    """Refit to waveforms whose blocks of time are each taken from another burst."""
    size, (n_waveforms, n_times) = max(round(_BLOCK * sfreq), 1), scaled.shape
    mixed, ratios = np.empty_like(scaled), []
    for _ in progress(range(n_permutations), n_permutations, "Refitting"):
        for first in range(0, n_times, size):
            block = slice(first, first + size)
            mixed[:, block] = scaled[rng.permutation(n_waveforms), block]
        variances = np.linalg.eigvalsh(mixed.T @ mixed)[::-1]
        ratios.append(variances[:n_components] / variances.sum())
    return np.array(ratios)
