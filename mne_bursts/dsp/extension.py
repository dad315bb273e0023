"""Lay stretches out on a track, and continue each past its ends by linear prediction.

A mirror image puts a kink at the end, which spreads mains and alpha over all bands, and can
cancel the envelope of a burst that the end cuts. A prediction carries such rhythms on.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from .._types import Array
from .compiled import compiled
from .intervals import cache_by_bounds, lengths
from .windows import squared

_N_WINDOWS = 8
_WINDOW_IN_ORDERS = 10
_MAX_ORDER = 256
_MAX_POOLS = 64  # that are fitted at once; their windows take more memory than their samples


def lay_out(
    data: Sequence[Array],
    bounds: Array,
    origins: Array,
    units: Array,
    in_time: Array | None,
    fade: Array,
    out: Array,
) -> None:
    """Copy each row's stretches to their origins, less their offsets and in its unit, and predict.

    ``fade`` tapers a prediction to zero, and sets its length. One predictor serves all stretches of
    a row, which ``in_time`` puts in order. Without that, each has its own.
    """
    for pools in _pools(lengths(bounds)) if in_time is None else [in_time[None]]:
        first = bounds[pools[0]]
        order = min(max(fade.size // 8, 2), _MAX_ORDER, int(lengths(first).min()))
        shifts = bounds[pools[:, 0], 0] - first[0, 0]
        weights = _predictors(data, first, shifts, units, order)[..., ::-1].copy()
        path, places = np.empty(order + fade.size), (bounds[pools], origins[pools])
        for samples, unit, own, laid in zip(data, units, weights, out, strict=True):
            _copy_and_predict(samples, *places, 1 / unit, own, fade, path, laid)


def _pools(sizes: Array) -> Iterator[Array]:
    """Give the stretches of one length together, each as a pool of its own."""
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)[:, None]
        yield from np.array_split(alike, -(-len(alike) // _MAX_POOLS))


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
    samples: Array,
    bounds: Array,
    origins: Array,
    scale: float,
    weights: Array,
    fade: Array,
    path: Array,
    laid: Array,
) -> None:
    """Predict outwards from both ends, around the level of the last few samples.

    ``bounds`` and ``origins`` are by pool and stretch, and ``weights`` by pool. The oldest sample's
    weight comes first. ``path`` is workspace.
    """
    order = weights.shape[1]
    for index in range(origins.size):
        pool, k = index // origins.shape[1], index % origins.shape[1]
        first, size = bounds[pool, k, 0], bounds[pool, k, 1] - bounds[pool, k, 0]
        offset = (samples[first] + samples[first + size - 1]) / 2
        source, target = np.uint64(first), np.uint64(origins[pool, k])  # unsigned, for vector code
        for n in range(np.uint64(size)):
            laid[target + n] = (samples[source + n] - offset) * scale
        for direction in range(-1, 2, 2):
            end, level = origins[pool, k] + (direction > 0) * (size - 1), 0.0
            for i in range(order):
                level += laid[end - direction * i] / order
            for i in range(order):
                path[order - 1 - i] = laid[end - direction * i] - level
            for i in range(fade.size):
                value = 0.0
                for j in range(order):
                    value += weights[pool, j] * path[np.uint64(i + j)]
                path[order + i] = value
                laid[end + direction * (i + 1)] = (level + value) * fade[i]


def fit_predictor(data: Array, bounds: Array, unit: float, order: int) -> Array:
    """Return the weights with which a sample follows from those before it, the latest first."""
    return _predictors([data], bounds, np.zeros(1, int), np.array([unit]), order)[0, 0]


def _predictors(
    data: Sequence[Array], bounds: Array, shifts: Array, units: Array, order: int
) -> Array:
    """Fit a predictor to each row, for each shift of the stretches.

    It rests on the mean autocorrelation of a few tapered windows, spread over the longer stretches.
    """
    starts, taper, n_fft = _place_windows(bounds, order)
    samples = (starts + shifts[:, None])[..., None] + np.arange(taper.size)
    windows = np.array([row.take(samples) for row in data]) / units[:, None, None, None]
    windows -= windows.sum(axis=-1, keepdims=True) / taper.size
    windows *= taper
    shares = 1 / (np.vecdot(windows, windows) + 1e-30)  # each counts the same, artefact or not
    power = (shares[..., None, :] @ squared(fft.rfft(windows, n_fft)))[..., 0, :]
    covariances = fft.irfft(power, n_fft)[..., : order + 1].reshape(-1, order + 1)
    # Or the equations are nearly singular for filtered data.
    covariances[:, 0] += 1e-7 * covariances[:, 0] + 1e-30
    weights = np.zeros((len(covariances), order))
    _levinson(covariances, weights)
    return weights.reshape(len(data), len(shifts), order)


@compiled
def _levinson(covariances: Array, weights: Array) -> None:
    """Solve the Yule-Walker equations of each row. SciPy takes a call, and far longer, for each."""
    for row in range(len(weights)):
        lags, own, error = covariances[row], weights[row], covariances[row, 0]
        for m in range(own.size):
            left = lags[m + 1]
            for j in range(m):
                left -= own[j] * lags[m - j]
            own[m] = reflection = left / error
            for j in range((m + 1) // 2):
                a, b = own[j], own[m - 1 - j]
                own[j], own[m - 1 - j] = a - reflection * b, b - reflection * a
            error *= 1 - reflection * reflection


@cache_by_bounds
def _place_windows(bounds: Array, order: int) -> tuple[Array, Array, int]:
    """Return the windows' starts, their taper, and a length for their transform."""
    size = min(_WINDOW_IN_ORDERS * order, int(lengths(bounds).max()))
    ends = np.maximum(lengths(bounds) - size + 1, 0).cumsum()
    ranks = np.arange(1, 2 * _N_WINDOWS, 2) * ends[-1] // (2 * _N_WINDOWS)
    starts = ranks + (bounds[:, 1] - size + 1 - ends)[ends.searchsorted(ranks, "right")]
    position = (np.arange(size) + 0.5) / size
    return starts, (position * (1 - position)) ** 2, fft.next_fast_len(size + order, real=True)
