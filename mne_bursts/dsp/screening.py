"""Find the samples of a channel that are no signal: missing, flat, dead or absurd."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .compiled import compiled
from .dropouts import FLAT_SECONDS, JUMP, find_dropouts, quiet_runs
from .intervals import cache_by_bounds, lengths, runs, subtract, within

# A step this many times the usual one is a fill value or a broken sample. No filter's stop band
# is deep enough to keep it out of the seconds around it.
MAX_STEP = 1e6
# Single precision is used up to this many typical steps. It then resolves 1 % of one step.
_SINGLE_RANGE = 5e4
_N_PROBES = 512
# A step under this share of the usual one is rounding, as a filter leaves it in a drop-out.
_SILENT = 1e-9
# If this share of the steps is so many times the median, that may be the step of a dead electrode.
_LOUD_SHARE, _LOUD = 0.03, 10.0


class Screened(NamedTuple):
    """The stretches that remain, their typical step, the precision they need, and what was cut."""

    bounds: Array
    unit: float
    dtype: type
    lost: float  # the seconds that were flat or dead
    has_jumps: bool


@np.errstate(invalid="ignore", over="ignore")
def screen(data: Array, bounds: Array, sfreq: float, of_brain: bool = True) -> Screened:
    """Cut samples that aren't finite, flat runs and absurd jumps out of the stretches.

    A brain's signal is never still, so there brief and faint runs are cut too. That of a muscle or
    a heart may well be.
    """
    unit, loud = _typical_steps(data, bounds)
    n_outside, n_jumps = _count_large(data, bounds, _SINGLE_RANGE * unit, JUMP * unit)
    if not (n_outside or loud or len(quiet_runs(data, bounds, sfreq, unit, n_jumps > 0)[0])):
        return Screened(bounds, unit, np.float32, 0.0, False)

    finite, flat_size = (
        subtract(bounds, runs(~np.isfinite(data))),
        max(round(FLAT_SECONDS * sfreq), 8),
    )
    bounds = _without_flat(data, finite, flat_size, _SILENT * unit)
    for rare in (True, False) if of_brain else ():
        unit, loud = _typical_steps(data, bounds)
        if step := loud if rare else unit:
            bounds = subtract(bounds, find_dropouts(data, bounds, sfreq, step, rare))
    lost = float(lengths(finite).sum() - lengths(bounds).sum()) / sfreq
    unit, has_jumps = _typical_steps(data, bounds)[0], False
    n_outside, n_jumps = _count_large(data, bounds, _SINGLE_RANGE * unit, MAX_STEP * unit)
    if n_jumps:
        jumps = np.flatnonzero(np.abs(np.diff(data)) > MAX_STEP * unit) + 1
        cut = subtract(bounds, np.column_stack([jumps, jumps]))
        has_jumps = len(cut) > len(bounds)
        bounds = _without_flat(data, cut[lengths(cut) > 2], flat_size, _SILENT * unit)
        n_outside = _count_large(data, bounds, _SINGLE_RANGE * unit, np.inf)[0]
    return Screened(bounds, unit, np.float64 if n_outside else np.float32, lost, has_jumps)


def _without_flat(data: Array, bounds: Array, size: int, silent: float) -> Array:
    """Drop constant runs of ``size`` samples or more, and stretches that are constant."""
    steps = np.diff(data)
    flat = runs(np.abs(steps, out=steps) <= silent) + np.array([0, 1])
    constant = within(flat, bounds) & (lengths(bounds) >= size // 8)
    return subtract(bounds[~constant], flat[lengths(flat) >= size])


def _typical_steps(data: Array, bounds: Array) -> tuple[float, float]:
    """Return the median of a sample of the steps that aren't silent, and that of any far larger."""
    for n_probes in (_N_PROBES, data.size):
        samples = (
            _probes(bounds, n_probes) if n_probes > _N_PROBES else _few_probes(bounds, n_probes)
        )
        steps = np.abs(data.take(samples + 1) - data.take(samples))
        steps.sort()
        steps = steps[steps.searchsorted(0, "right") : steps.searchsorted(np.inf)]
        if steps.size:
            steps = steps[steps.searchsorted(_SILENT * steps[9 * steps.size // 10]) :]
            loud = steps[steps.searchsorted(_LOUD * (usual := steps[steps.size // 2]), "right") :]
            is_common = loud.size > _LOUD_SHARE * steps.size
            return float(usual), float(loud[loud.size // 2]) if is_common else 0
    return 1.0, 0.0


def _probes(bounds: Array, n_probes: int) -> Array:
    ends = np.cumsum(lengths(bounds) - 1)
    room = int(ends[-1]) if ends.size else 0
    ranks = np.arange(0, room, max(room // n_probes, 1))
    return ranks + (bounds[:, 1] - 1 - ends)[ends.searchsorted(ranks, "right")]


_few_probes = cache_by_bounds(_probes)


@compiled
def _count_large(data: Array, bounds: Array, limit: float, jump: float) -> tuple[int, int]:
    """Count the samples that aren't within ``limit`` of their stretch's first, and the jumps."""
    n_outside = n_jumps = 0
    for k in range(len(bounds)):
        samples = data[bounds[k, 0] : bounds[k, 1]]
        first, later = samples[0], samples[1:]
        n_outside += not abs(first - first) < limit  # it isn't finite
        for i in range(np.uint64(later.size)):
            n_outside += not abs(later[i] - first) < limit
            n_jumps += abs(later[i] - samples[i]) > jump
    return n_outside, n_jumps
