"""Average segments around events, and test them against circular shifts of the events."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .compiled import compiled
from .intervals import Array

LEAST_EVENTS = 3


class Layered(NamedTuple):
    """Each has the shape (n_rows, n_times)."""

    mean: Array
    sem: Array
    p_values: Array
    p_corrected: Array
    z: Array


def layer_rows(
    values: Array,
    references: Array | None,
    starts: Array,
    size: int,
    n_permutations: int,
    rng: np.random.Generator,
) -> Layered:
    """Test the segments of ``size`` values from ``starts``, in rows that are NaN where unusable.

    Each segment loses the value of ``references`` at its start, or else all lose their grand mean.
    """
    n = values.shape[1]
    wrapped = np.concatenate([values, values[:, :size]], axis=1)
    centre = np.array([[np.nanmedian(row) if np.isfinite(row).any() else 0] for row in values])
    usable = np.isfinite(wrapped).astype(float)
    wrapped = np.nan_to_num(wrapped - centre)
    levels = np.zeros_like(values) if references is None else references - centre

    def average(shift: int) -> tuple[Array, Array, Array]:
        count, total, squares = _sums(wrapped, usable, levels, (starts + shift) % n, size)
        count[count < LEAST_EVENTS] = np.nan
        mean = total / count
        sem = np.sqrt(np.maximum(squares / count - mean**2, 0) / (count - 1))
        if references is None:
            known = np.nansum(count, axis=1, keepdims=True)
            mean -= np.nansum(mean * count, axis=1, keepdims=True) / np.maximum(known, 1)
        return mean, np.where(sem > 0, sem, np.nan), count

    def score(mean: Array, _: Array, count: Array) -> Array:
        return mean * np.sqrt(count) / spread

    # The shifts judge the mean against the row's whole spread, not against that at its own time.
    # Power is skewed, and t is at its largest where by chance no event has a burst.
    spread = np.sqrt((wrapped**2).sum(axis=1) / np.maximum(usable.sum(axis=1), 1))[:, None] + 1e-300
    mean, sem, count = average(0)
    t, z = np.abs(mean / sem), score(mean, sem, count)
    # A shift of less than a segment would still see the effect, so none is drawn.
    room = max(n - 2 * size, 0)
    shifts = size + rng.integers(room, size=n_permutations) if room else np.empty(0, int)
    largest = np.sort([np.nanmax(np.abs(score(*average(s))), initial=0) for s in shifts])
    share = (len(largest) + 1 - largest.searchsorted(np.abs(z))) / (len(largest) + 1)
    # The true place is itself one of the few that the time holds, which bounds p from below.
    corrected = np.where(np.isnan(t), np.nan, (share * room + size) / (room + size))
    return Layered(mean, sem, 2 * stats.t.sf(t, count - 1), corrected, z)


@compiled
def _sums(values: Array, usable: Array, levels: Array, starts: Array, size: int) -> Array:
    sums = np.zeros((3, len(values), size))
    for row in range(len(values)):
        count, total, squares = sums[0, row], sums[1, row], sums[2, row]
        for start in starts:
            level, own, known = levels[row, start], values[row, start:], usable[row, start:]
            if np.isfinite(level):
                for i in range(size):
                    value = (own[i] - level) * known[i]
                    count[i] += known[i]
                    total[i] += value
                    squares[i] += value * value
    return sums
