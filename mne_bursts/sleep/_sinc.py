"""Resample at any ratio and offset, with a windowed sinc."""

import math

import numpy as np

from .._types import Array
from ..dsp.compiled import compiled

_HALF = 32  # zero crossings to either side: the gain is flat up to 0.91 of the lower Nyquist
_PHASES = 2048
_KAISER_BETA = 8.0


def resample(data: Array, bounds: Array, first: float, step: float, out: Array) -> Array:
    """Put the signal's value at ``first + step * i`` into ``out[i]``, wherever a stretch holds it.

    No stretch reaches into another. Returns what was filled, with a row for each stretch.
    """
    widen = step if step > 1.001 else 1.0
    half = math.ceil(_HALF * widen)
    lags = np.arange(-half + 1, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(lags / widen) * np.i0(_KAISER_BETA * np.sqrt(1 - (lags / half) ** 2))
    taps /= taps.sum(axis=1, keepdims=True)
    filled = np.ceil((bounds - 0.5 - first) / step).astype(np.int64).clip(0, out.size)
    for (begin, end), (start, stop) in zip(bounds, filled, strict=True):
        if stop > start:
            padded = np.pad(data[begin:end], half + 1, "edge")
            _interpolate(padded, first + step * start - begin + 2, step, taps, out[start:stop])
    return filled


@compiled
def _interpolate(padded: Array, first: float, step: float, taps: Array, out: Array) -> None:
    for i in range(out.size):
        place = first + step * i
        window, total = padded[int(place) :], 0.0
        weights = taps[round((place - int(place)) * _PHASES)]
        for j in range(weights.size):
            total += window[j] * weights[j]
        out[i] = total
