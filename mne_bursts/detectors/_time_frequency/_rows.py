"""Compiled steps on one row of a spectrogram.

Positions count full-rate samples of the track, of which a row holds every ``len(weights)``-th.
``weights`` interpolates the others.
"""

import math

import numpy as np

from ..._types import Array
from ...dsp.compiled import compiled

_CHUNK = 256
#: Between two of a row's values, the power is at most this many times the larger.
HEADROOM = 1.15


@compiled
def value_at(row: Array, weights: Array, position: int) -> float:
    """Return the power at a position."""
    index, phase = divmod(position, len(weights))
    if phase == 0:
        return float(row[index])
    total = 0.0
    for k in range(6):
        total += weights[phase, k] * row[index - 2 + k]
    return total


@compiled
def local_peak(row: Array, weights: Array, index: int, first: int, last: int) -> tuple[int, float]:
    """Go from a row's value to the nearest maximum between the positions ``first`` and ``last``."""
    decim = len(weights)
    if decim == 1:
        return index, float(row[index])
    curvature = 2 * row[index] - row[index - 1] - row[index + 1]
    offset = (
        min(max((row[index + 1] - row[index - 1]) / (2 * curvature), -1), 1)
        if curvature > 0
        else 0.0
    )
    position = min(max(round((index + offset) * decim), first), last)
    top = value_at(row, weights, position)
    for step in (1, -1):
        while first <= position + step <= last:
            value = value_at(row, weights, position + step)
            if value <= top:
                break
            position, top = position + step, value
    return position, top


@compiled
def chunk_statistics(row: Array) -> Array:
    """Return the minimum, maximum and sum of each chunk, so that a long plateau can be skipped."""
    chunks = np.empty((row.size // _CHUNK, 3))
    for c in range(len(chunks)):
        values = row[c * _CHUNK : (c + 1) * _CHUNK]
        low, high, total = values[0], values[0], 0.0
        for i in range(_CHUNK):
            low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
        chunks[c, 0], chunks[c, 1], chunks[c, 2] = low, high, total
    return chunks


@compiled
def half_width(
    row: Array, chunks: Array, decim: int, peak: int, top: float, end: int, step: int, most: float
) -> float:
    """Return how far from ``peak`` the power falls to half of ``top``, going in steps of +-1.

    The answer is NaN if the position ``end`` comes first, and -1 if a value above ``most`` does.
    """
    half, i = top / 2, peak // decim + 1 if step > 0 else (peak - 1) // decim
    place, before = peak, top
    # The first value past the stretch is read too, as the power may halve just before the end.
    while step * (i * decim - end) < decim:
        c = i // _CHUNK
        if i % _CHUNK == (0 if step > 0 else _CHUNK - 1):
            far = i + step * (_CHUNK - 1)
            whole = c < len(chunks) and step * (far * decim - end) <= 0
            if whole and half < chunks[c, 0] and chunks[c, 1] <= most:
                place, before, i = far * decim, float(row[far]), far + step
                continue
        if row[i] <= half:
            cross = place + (i * decim - place) * (before - half) / (before - row[i])
            return abs(cross - peak) if step * (cross - end) <= 0 else np.nan
        if row[i] > most:
            return -1.0
        place, before, i = i * decim, float(row[i]), i + step
    return np.nan


@compiled
def exceeds(row: Array, weights: Array, first: int, last: int, top: float) -> bool:
    """Tell whether the power is above ``top`` anywhere from ``first`` to ``last``."""
    decim = len(weights)
    begin, end = first // decim, -(-last // decim)
    for i in range(begin, end + 1):
        if row[i] * HEADROOM > top:
            rising = i > begin and row[i - 1] > row[i]
            if rising or (i < end and row[i + 1] > row[i]):
                continue
            if local_peak(row, weights, i, first, last)[1] > top:
                return True
    return False


@compiled
def integral(row: Array, chunks: Array, decim: int, start: int, stop: int) -> float:
    """Return the sum of the power from the position ``start`` to the one before ``stop``."""
    left, right = (start - 0.5) / decim + 0.5, (stop - 0.5) / decim + 0.5
    i, total = int(left), 0.0
    while i < math.ceil(right):
        if i % _CHUNK == 0 and left <= i and i + _CHUNK <= right:
            total, i = total + chunks[i // _CHUNK, 2], i + _CHUNK
        else:
            total, i = total + row[i] * (min(right, i + 1.0) - max(left, float(i))), i + 1
    return total * decim
