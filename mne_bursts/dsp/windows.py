"""Tapers, and windows cut from a signal."""

from functools import lru_cache

import numpy as np

from .._types import Array
from .intervals import enumerate_ranges, lengths


def sliding(data: Array, size: int, step: int = 1) -> Array:
    """Return a read-only view of every ``step``-th window along the last axis."""
    data = np.ascontiguousarray(data)
    shape = (*data.shape[:-1], max((data.shape[-1] - size) // step + 1, 0), size)
    strides = (*data.strides[:-1], step * data.itemsize, data.itemsize)
    view = np.ndarray(shape, data.dtype, data, strides=strides)
    view.flags.writeable = False
    return view


def take_windows(data: Array, starts: Array, size: int) -> Array:
    """Copy the windows that begin at ``starts``."""
    return sliding(data, size)[..., starts, :]


def tiles(bounds: Array, size: int) -> Array:
    """Return the starts of as many windows as fit side by side in the middle of each stretch."""
    counts, spare = np.divmod(lengths(bounds), size)
    numbers, _ = enumerate_ranges(0 * counts, counts)
    return np.repeat(bounds[:, 0] + spare // 2, counts) + size * numbers


@lru_cache(maxsize=64)
def hann(size: int) -> Array:
    """Return a Hann window with no zero at either end."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2


def squared(values: Array) -> Array:
    """Return the squared magnitude of complex values."""
    magnitude = np.abs(values)
    return np.square(magnitude, out=magnitude)


def interpolate(x: Array, known: Array, rows: Array) -> Array:
    """Do what ``np.interp`` does, for each row."""
    place = np.interp(x, known, np.arange(known.size, dtype=float))
    before = place.astype(int)
    steps = np.diff(rows, append=rows[..., -1:]).take(before, axis=-1)
    steps *= (place - before).astype(rows.dtype)
    return np.add(steps, rows.take(before, axis=-1), out=steps)
