"""The space that some channels span: a reference or an interpolation takes dimensions from it."""

import numpy as np
from scipy import linalg

from .._types import Array

_NULL = 1e-10  # of the largest variance; the rounding of single precision is well below it


def span(data: Array) -> Array:
    """Return an orthonormal basis, shape (n_channels, rank), of data with one row per channel."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(data)))
    return directions[:, variances > _NULL * variances[-1]]


def channel_like_basis(data: Array) -> Array:
    """Return the orthonormal basis of the data that lies nearest to some of its channels."""
    basis = span(data)
    chosen = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return basis @ linalg.polar(basis[chosen].T)[0]
