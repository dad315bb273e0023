"""Find the samples of a channel that are no signal: missing, flat or absurd."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .intervals import cache_by_bounds, enumerate_ranges, lengths, runs, subtract, within

FLAT_SECONDS = 1.0
# A step this many times the usual one is a fill value or a broken sample. No filter's stop band
# is deep enough to keep it out of the seconds around it.
MAX_STEP = 1e6
# Single precision is used up to this many typical steps. It then resolves 1 % of one step.
_SINGLE_RANGE = 5e4
_N_PROBES = 512
# A step under this share of the usual one is rounding, as a filter leaves it in a drop-out.
_SILENT = 1e-9


class Screened(NamedTuple):
    """The stretches that remain, their typical step, the precision they need, and what was cut."""

    bounds: Array
    unit: float
    dtype: type
    has_flat: bool
    has_jumps: bool


@np.errstate(invalid="ignore", over="ignore")
def screen(data: Array, bounds: Array, sfreq: float) -> Screened:
    """Cut samples that aren't finite, flat runs and absurd jumps out of the stretches."""
    flat_size = max(round(FLAT_SECONDS * sfreq), 8)
    unit = _typical_step(data, bounds)
    in_range = _stays_within(data, bounds, _SINGLE_RANGE * unit)
    if in_range and not _may_be_flat(data, bounds, flat_size, _SILENT * unit):
        return Screened(bounds, unit, np.float32, False, False)

    finite = subtract(bounds, runs(~np.isfinite(data)))
    bounds = _without_flat(data, finite, flat_size, _SILENT * unit)
    has_flat = bool(lengths(bounds).sum() < lengths(finite).sum())
    unit, has_jumps = _typical_step(data, bounds), False
    if not _stays_within(data, bounds, MAX_STEP / 2 * unit):
        jumps = np.flatnonzero(np.abs(np.diff(data)) > MAX_STEP * unit) + 1
        cut = subtract(bounds, np.column_stack([jumps, jumps]))
        has_jumps = len(cut) > len(bounds)
        bounds = _without_flat(data, cut[lengths(cut) > 2], flat_size, _SILENT * unit)
    dtype = np.float32 if _stays_within(data, bounds, _SINGLE_RANGE * unit) else np.float64
    return Screened(bounds, unit, dtype, has_flat, has_jumps)


def _without_flat(data: Array, bounds: Array, size: int, silent: float) -> Array:
    """Drop constant runs of ``size`` samples or more, and stretches that are constant."""
    steps = np.diff(data)
    flat = runs(np.abs(steps, out=steps) <= silent) + np.array([0, 1])
    constant = within(flat, bounds) & (lengths(bounds) >= size // 8)
    return subtract(bounds[~constant], flat[lengths(flat) >= size])


def _typical_step(data: Array, bounds: Array) -> float:
    """Return the median size of the steps that aren't silent, from a regular sample of them."""
    for n_probes in (_N_PROBES, data.size):
        steps = _probe_steps(data, bounds, n_probes)
        if steps.size:
            steps.sort()
            steps = steps[steps >= _SILENT * steps[9 * steps.size // 10]]
            return float(steps[steps.size // 2])
    return 1.0


def _probe_steps(data: Array, bounds: Array, n_probes: int) -> Array:
    samples = _probes(bounds, n_probes) if n_probes > _N_PROBES else _few_probes(bounds, n_probes)
    steps = np.abs(data[samples + 1] - data[samples])
    return steps[(steps > 0) & (steps < np.inf)]


def _probes(bounds: Array, n_probes: int) -> Array:
    ends = np.cumsum(lengths(bounds) - 1)
    room = int(ends[-1]) if ends.size else 0
    ranks = np.arange(0, room, max(room // n_probes, 1))
    return ranks + (bounds[:, 1] - 1 - ends)[ends.searchsorted(ranks, "right")]


_few_probes = cache_by_bounds(_probes)


def _stays_within(data: Array, bounds: Array, limit: float) -> bool:
    """Tell whether each stretch is finite, and stays within ``limit`` of its first sample."""
    if not len(bounds):
        return True
    used, edges, first = data[: bounds[-1, 1]], bounds.ravel()[:-1], data[bounds[:, 0]]
    rise = np.maximum.reduceat(used, edges)[::2] - first
    fall = first - np.minimum.reduceat(used, edges)[::2]
    return bool(np.maximum(rise, fall).max() < limit)


def _may_be_flat(data: Array, bounds: Array, size: int, silent: float) -> bool:
    """Test quickly for flat runs, on triplets of samples of which every such run must hold one."""
    before, middle, after = data[_triplets(bounds, size)]
    highest = np.maximum(np.abs(middle - before), np.abs(after - middle))
    return bool((highest <= size * silent).any())


@cache_by_bounds
def _triplets(bounds: Array, size: int) -> Array:
    every = np.maximum(np.minimum(size, lengths(bounds)) // 3, 1)
    counts = np.maximum((lengths(bounds) - 1) // every - 1, 0)
    step = np.repeat(every, counts)
    middle = np.repeat(bounds[:, 0], counts) + step * enumerate_ranges(0 * counts + 1, counts)[0]
    return np.array([middle - step, middle, middle + step])
