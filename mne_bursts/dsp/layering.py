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

    count, total, squares = _sums(wrapped, usable, levels, starts, size)
    count[count < LEAST_EVENTS] = np.nan
    mean = total / count
    sem = np.sqrt(np.maximum(squares / count - mean**2, 0) / (count - 1))
    sem[sem == 0] = np.nan
    if references is None:
        known = np.nansum(count, axis=1, keepdims=True)
        mean -= np.nansum(mean * count, axis=1, keepdims=True) / np.maximum(known, 1)
    # The shifts judge the mean against the row's whole spread, not against that at its own time.
    # Power is skewed, and t is at its largest where by chance no event has a burst.
    spread = np.sqrt((wrapped**2).sum(axis=1) / np.maximum(usable.sum(axis=1), 1))[:, None] + 1e-300
    t, z = np.abs(mean / sem), mean * np.sqrt(count) / spread

    # A shift of less than a segment would still see the effect, so none is drawn.
    room = max(n - 2 * size, 0) if len(starts) >= LEAST_EVENTS else 0
    shifts = size + rng.integers(room, size=n_permutations) if room else np.empty(0, int)
    a, b, c = (x.astype(np.float32, "C") for x in (wrapped / spread, usable, levels / spread))
    largest = np.sort(_largest(a, b, c, starts, size, np.sort(shifts), references is None))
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


@compiled
def _largest(
    values: Array,
    usable: Array,
    levels: Array,
    starts: Array,
    size: int,
    shifts: Array,
    centre: bool,
) -> Array:
    """Return the largest size of z under each shift, in rows whose spread is 1."""
    largest = np.zeros(shifts.size)
    count, total = np.empty(size, np.float32), np.empty(size, np.float32)
    for row in range(len(values)):
        for k in range(shifts.size):
            count[:], total[:] = 0, 0
            for unshifted in starts:
                start = (unshifted + shifts[k]) % levels.shape[1]
                level, own, known = levels[row, start], values[row, start:], usable[row, start:]
                if np.isfinite(level):
                    for i in range(size):
                        count[i] += known[i]
                        total[i] += (own[i] - level) * known[i]
            grand, n_known, highest = np.float32(0), np.float32(0), np.float32(0)
            for i in range(size):
                enough = np.float32(count[i] >= LEAST_EVENTS)
                count[i], total[i] = count[i] * enough, total[i] * enough
                grand, n_known = grand + total[i], n_known + count[i]
            grand = grand / n_known if centre and n_known > 0 else np.float32(0)
            for i in range(size):
                total[i] = (total[i] - grand * count[i]) ** 2 / (count[i] + np.float32(1e-9))
            for i in range(size):
                highest = total[i] if total[i] > highest else highest
            largest[k] = max(largest[k], np.sqrt(highest))
    return largest
