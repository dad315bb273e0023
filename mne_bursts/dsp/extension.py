"""Lay stretches out on a track, and continue each past its ends by linear prediction.

A mirror image puts a kink at the end, which spreads mains and alpha over all bands, and can
cancel the envelope of a burst that the end cuts. A prediction carries such rhythms on.
"""

import numpy as np

from .compiled import compiled
from .intervals import Array

_N_WINDOWS = 8
_WINDOW_IN_ORDERS = 10
_MAX_ORDER = 256


@compiled
def lay_out(
    data: Array, bounds: Array, origins: Array, unit: float, fade: Array, out: Array
) -> None:
    """Copy each stretch to its origin, less its offset and in ``unit``, and add the predictions.

    ``fade`` tapers a prediction to zero, and sets its length.
    """
    order = min(max(fade.size // 8, 2), _MAX_ORDER)
    for k in range(len(bounds)):
        order = min(order, bounds[k, 1] - bounds[k, 0])
    weights = _predictor(_covariance(data, bounds, unit, order))
    scale = 1 / unit
    for k in range(len(bounds)):
        source = data[bounds[k, 0] : bounds[k, 1]]
        target = out[origins[k] : origins[k] + source.size]
        offset = (source[0] + source[-1]) / 2
        for i in range(source.size):
            target[i] = (source[i] - offset) * scale
        _continue(out, origins[k], -1, weights, fade)
        _continue(out, origins[k] + source.size - 1, 1, weights, fade)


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
def _continue(out: Array, end: int, direction: int, weights: Array, fade: Array) -> None:
    """Predict onwards from the sample ``end``, around the level of the last few samples."""
    order = weights.size
    path = np.empty(order + fade.size)
    level = 0.0
    for i in range(order):
        path[order - 1 - i] = out[end - direction * i]
        level += path[order - 1 - i] / order
    for i in range(order):
        path[i] -= level
    for i in range(fade.size):
        recent, value = path[i : i + order], 0.0
        for j in range(order):
            value += weights[j] * recent[j]
        path[order + i] = value
        out[end + direction * (i + 1)] = (level + value) * fade[i]


@compiled
def _covariance(data: Array, bounds: Array, unit: float, order: int) -> Array:
    """Average the autocorrelation of a few tapered windows, spread over the longer stretches."""
    size = 0
    for k in range(len(bounds)):
        size = max(size, min(_WINDOW_IN_ORDERS * order, bounds[k, 1] - bounds[k, 0]))
    room = 0
    for k in range(len(bounds)):
        room += max(bounds[k, 1] - bounds[k, 0] - size + 1, 0)
    total, window = np.zeros(order + 1), np.zeros(size + order)
    for n in range(_N_WINDOWS):
        place, k = (2 * n + 1) * room // (2 * _N_WINDOWS), 0
        while place > bounds[k, 1] - bounds[k, 0] - size:
            place -= max(bounds[k, 1] - bounds[k, 0] - size + 1, 0)
            k += 1
        samples = data[bounds[k, 0] + place : bounds[k, 0] + place + size]
        mean, energy = 0.0, 1e-30
        for i in range(size):
            mean += samples[i] / size
        for i in range(size):
            position = (i + 0.5) / size
            window[i] = (samples[i] - mean) / unit * (position * (1 - position)) ** 2
            energy += window[i] ** 2
        for lag in range(order + 1):
            later, product = window[lag : lag + size], 0.0
            for i in range(size):
                product += window[i] * later[i]
            total[lag] += product / energy  # each window counts the same, artefact or not
    total[0] += 1e-7 * total[0] + 1e-30  # filtered data is all but singular
    return total


@compiled
def _predictor(covariance: Array) -> Array:
    """Solve the Yule-Walker equations by Levinson's recursion. The oldest sample comes first."""
    order = covariance.size - 1
    weights, before, error = np.zeros(order), np.zeros(order), covariance[0]
    for m in range(order):
        reflection = covariance[m + 1]
        for j in range(m):
            before[j] = weights[order - 1 - j]
            reflection -= before[j] * covariance[m - j]
        reflection /= error
        for j in range(m):
            weights[order - 1 - j] = before[j] - reflection * before[m - 1 - j]
        weights[order - 1 - m] = reflection
        error *= 1 - reflection**2
    return weights
