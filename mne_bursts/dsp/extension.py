"""Lay stretches out on a track, and continue each past its ends by linear prediction.

A mirror image puts a kink at the end, which spreads mains and alpha over all bands, and can
cancel the envelope of a burst that the end cuts. A prediction carries such rhythms on.
"""

import numpy as np
from scipy import fft, linalg

from .._types import Array
from .compiled import compiled
from .intervals import cache_by_bounds, lengths
from .windows import squared, take_windows

_N_WINDOWS = 8
_WINDOW_IN_ORDERS = 10
_MAX_ORDER = 256


def lay_out(
    data: Array, bounds: Array, origins: Array, unit: float, fade: Array, out: Array
) -> None:
    """Copy each stretch to its origin, less its offset and in ``unit``, and add the predictions.

    ``fade`` tapers a prediction to zero, and sets its length.
    """
    order = min(max(fade.size // 8, 2), _MAX_ORDER, int(lengths(bounds).min()))
    weights = fit_predictor(data, bounds, unit, order)
    path = np.empty(order + fade.size)
    _copy_and_predict(data, bounds, origins, 1 / unit, weights[::-1].copy(), fade, path, out)


@compiled
def lay_out_detrended(data: Array, bounds: Array, origins: Array, unit: float, out: Array) -> None:
    """Copy each stretch to its origin, less its linear trend and in ``unit``."""
    for k in range(len(bounds)):
        source, target = data[bounds[k, 0] : bounds[k, 1]], out[origins[k] :]
        n, mean, slope = source.size, 0.0, 0.0
        for i in range(n):
            mean += source[i] / n
            slope += source[i] * (i - (n - 1) / 2)
        slope /= max(n * (n * float(n) - 1) / 12, 0.5)
        for i in range(n):
            target[i] = (source[i] - mean - slope * (i - (n - 1) / 2)) / unit


@compiled
def _copy_and_predict(
    data: Array,
    bounds: Array,
    origins: Array,
    scale: float,
    weights: Array,
    fade: Array,
    path: Array,
    out: Array,
) -> None:
    """Predict outwards from both ends, around the level of the last few samples.

    The oldest sample's weight comes first. ``path`` is workspace.
    """
    order = weights.size
    for k in range(len(bounds)):
        first, size = bounds[k, 0], bounds[k, 1] - bounds[k, 0]
        offset = (data[first] + data[first + size - 1]) / 2
        source, target = np.uint64(first), np.uint64(origins[k])  # unsigned, for vector code
        for n in range(np.uint64(size)):
            out[target + n] = (data[source + n] - offset) * scale
        for direction in range(-1, 2, 2):
            end, level = origins[k] + (direction > 0) * (size - 1), 0.0
            for i in range(order):
                level += out[end - direction * i] / order
            for i in range(order):
                path[order - 1 - i] = out[end - direction * i] - level
            for i in range(fade.size):
                value = 0.0
                for j in range(order):
                    value += weights[j] * path[np.uint64(i + j)]
                path[order + i] = value
                out[end + direction * (i + 1)] = (level + value) * fade[i]


def fit_predictor(data: Array, bounds: Array, unit: float, order: int) -> Array:
    """Return the weights with which a sample follows from those before it, the latest first."""
    covariance = _covariance(data, bounds, unit, order)
    # These are the Yule-Walker equations.
    weights: Array = linalg.solve_toeplitz(covariance[:-1], covariance[1:], check_finite=False)
    return weights


def _covariance(data: Array, bounds: Array, unit: float, order: int) -> Array:
    """Average the autocorrelation of a few tapered windows, spread over the longer stretches."""
    starts, taper, n_fft = _place_windows(bounds, order)
    windows = take_windows(data, starts, taper.size) / unit
    windows -= windows.sum(axis=1, keepdims=True) / taper.size
    windows *= taper
    shares = 1 / (np.vecdot(windows, windows) + 1e-30)  # each counts the same, artefact or not
    total = np.fft.irfft(shares @ squared(np.fft.rfft(windows, n_fft)), n_fft)[: order + 1]
    total[0] += 1e-7 * total[0] + 1e-30  # or the equations are nearly singular for filtered data
    return total


@cache_by_bounds
def _place_windows(bounds: Array, order: int) -> tuple[Array, Array, int]:
    """Return the windows' starts, their taper, and a length for their transform."""
    size = min(_WINDOW_IN_ORDERS * order, int(lengths(bounds).max()))
    ends = np.maximum(lengths(bounds) - size + 1, 0).cumsum()
    ranks = np.arange(1, 2 * _N_WINDOWS, 2) * ends[-1] // (2 * _N_WINDOWS)
    starts = ranks + (bounds[:, 1] - size + 1 - ends)[ends.searchsorted(ranks, "right")]
    position = (np.arange(size) + 0.5) / size
    return starts, (position * (1 - position)) ** 2, fft.next_fast_len(size + order, real=True)
