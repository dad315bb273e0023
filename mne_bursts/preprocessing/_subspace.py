"""The rank and a basis of multichannel data. Re-referencing or interpolation lowers the rank."""

import numpy as np
from scipy import linalg

from .._types import Array

_NULL = 1e-10  # a smaller share of the largest variance is rounding, even in single precision


def signal_basis(data: Array) -> Array:
    """Return an orthonormal basis, shape (n_channels, rank), of data with one row per channel."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(data)))
    return directions[:, variances > _NULL * variances[-1]]


def data_rank(data: Array) -> int:
    """Return the number of linearly independent channels."""
    return signal_basis(data).shape[1]


def channel_like_basis(data: Array) -> Array:
    """Return the orthonormal basis of the data that lies nearest to some of its channels."""
    basis = signal_basis(data)
    chosen = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return basis @ linalg.polar(basis[chosen].T)[0]
