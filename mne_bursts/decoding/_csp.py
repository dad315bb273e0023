"""Common spatial patterns.

MNE's CSP takes each sample for an independent one, and so hardly shrinks its covariances. What a
few dozen trials leave uncertain is how they differ, so here the trials are counted.
"""

import numpy as np
from scipy.linalg import eigh

from .._types import Array

# A direction with less than this share of the largest variance holds only rounding. Data that was
# saved in single precision has about 1e-13 there.
_NO_VARIANCE = 1e-10


def learn_csp(trials: Array, y: Array, types: Array, n_components: int) -> tuple[Array, Array]:
    """Return the filters and the patterns of band-passed trials. Each source has a power of 1."""
    covariance = np.asarray(sum(trial @ trial.T for trial in trials)) / trials[:, 0].size
    # Each type of sensor gets the same mean variance, or teslas would vanish beside volts.
    scale = np.sqrt([covariance.diagonal()[types == kind].mean() or 1.0 for kind in types])
    variances, directions = eigh(covariance / np.outer(scale, scale))
    basis = directions[:, variances > _NO_VARIANCE * variances[-1]].T / scale
    if len(basis) < n_components:
        raise ValueError(
            f"n_components={n_components} is more than the {len(basis)} independent signals that "
            f"the {len(types)} channels hold. Take fewer components, or pick more channels."
        )
    classes = np.array([_shrunk_covariance(basis @ trials[y == each]) for each in np.unique(y)])
    ranked = []
    for own in classes if len(classes) > 2 else classes[:1]:  # two classes pose one problem
        rest = (classes.sum(axis=0) - own) / (len(classes) - 1)
        shares, vectors = eigh(own, own + rest)
        ranked.append(vectors.T[np.argsort(-np.abs(shares - 0.5))])
    filters = np.stack(ranked, axis=1).reshape(-1, len(basis))[:n_components] @ basis
    filters /= np.sqrt(np.vecdot(filters, filters @ covariance))[:, None]
    patterns = filters @ covariance
    signs = np.sign(np.take_along_axis(patterns, np.abs(patterns / scale).argmax(1)[:, None], 1))
    return signs * filters, signs * patterns


def _shrunk_covariance(trials: Array) -> Array:
    """Average the trials' covariances, and shrink that towards a sphere as Ledoit and Wolf do."""
    count, size = trials.shape[0], trials.shape[2]
    mean: Array = sum(trial @ trial.T for trial in trials) / (count * size)
    sphere = np.trace(mean) / len(mean) * np.eye(len(mean))
    error = sum(np.sum((trial @ trial.T / size - mean) ** 2) for trial in trials) / count**2
    weight = error / max(np.sum((mean - sphere) ** 2), error, 1e-300)
    return mean + weight * (sphere - mean)
