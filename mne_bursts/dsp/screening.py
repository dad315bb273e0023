"""Find the samples of a channel that are no signal: missing, flat or absurd."""

from typing import NamedTuple

import numpy as np

from .compiled import compiled
from .intervals import Array, lengths, runs, subtract, within

FLAT_SECONDS = 1.0
# A step this many times the usual one is a fill value or a broken sample. No filter's stop band
# is deep enough to keep it out of the seconds around it.
MAX_STEP = 1e6
# Single precision resolves 1e-7 of the largest value; this leaves 1e-2 of a typical step.
_SINGLE_RANGE = 5e4
_N_PROBES = 512
# A step this small, of the usual one, is rounding: filtering leaves such steps in a drop-out.
_SILENT = 1e-9


class Screened(NamedTuple):
    """The stretches that remain, their typical step, the precision they need, and what was cut."""

    bounds: Array
    unit: float
    dtype: type
    has_flat: bool
    has_jumps: bool


def screen(data: Array, bounds: Array, sfreq: float) -> Screened:
    """Cut samples that aren't finite, flat runs and absurd jumps out of the stretches."""
    flat_size = max(round(FLAT_SECONDS * sfreq), 8)
    unit = _typical_step(data, bounds)
    tame = _is_tame(data, bounds, _SINGLE_RANGE * unit)
    if tame and not _may_be_flat(data, bounds, flat_size, _SILENT * unit):
        return Screened(bounds, unit, np.float32, False, False)

    finite = subtract(bounds, runs(~np.isfinite(data)))
    bounds = _without_flat(data, finite, flat_size, _SILENT * unit)
    has_flat = bool(lengths(bounds).sum() < lengths(finite).sum())
    unit, has_jumps = _typical_step(data, bounds), False
    if not _is_tame(data, bounds, MAX_STEP / 2 * unit):
        with np.errstate(invalid="ignore", over="ignore"):
            jumps = np.flatnonzero(np.abs(np.diff(data)) > MAX_STEP * unit) + 1
        cut = subtract(bounds, np.column_stack([jumps, jumps]))
        has_jumps = len(cut) > len(bounds)
        bounds = _without_flat(data, cut[lengths(cut) > 2], flat_size, _SILENT * unit)
    dtype = np.float32 if _is_tame(data, bounds, _SINGLE_RANGE * unit) else np.float64
    return Screened(bounds, unit, dtype, has_flat, has_jumps)


def _without_flat(data: Array, bounds: Array, size: int, silent: float) -> Array:
    """Drop constant runs of ``size`` samples or more, and stretches that are constant."""
    with np.errstate(invalid="ignore", over="ignore"):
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


@compiled
def _probe_steps(data: Array, bounds: Array, n_probes: int) -> Array:
    room = 0
    for k in range(len(bounds)):
        room += bounds[k, 1] - bounds[k, 0] - 1
    every = max(room // n_probes, 1)
    steps, n, skip = np.empty(room // every + 1), 0, 0
    for k in range(len(bounds)):
        i = bounds[k, 0] + skip
        while i < bounds[k, 1] - 1:
            steps[n] = abs(data[i + 1] - data[i])
            n += 0 < steps[n] < np.inf
            i += every
        skip = i - (bounds[k, 1] - 1)
    return steps[:n]


@compiled
def _is_tame(data: Array, bounds: Array, limit: float) -> bool:
    """Tell whether each stretch is finite, and stays within ``limit`` of its first sample."""
    for k in range(len(bounds)):
        samples, n_tame = data[bounds[k, 0] : bounds[k, 1]], 0
        for i in range(samples.size):
            n_tame += abs(samples[i] - samples[0]) < limit
        if n_tame < samples.size:
            return False
    return True


@compiled
def _may_be_flat(data: Array, bounds: Array, size: int, silent: float) -> bool:
    """Look for three like samples in a row, among a few that no flat run can slip between."""
    for k in range(len(bounds)):
        every = max(min(size, bounds[k, 1] - bounds[k, 0]) // 3, 1)
        for i in range(bounds[k, 0], bounds[k, 1] - 2 * every, every):
            rise, next_rise = data[i + every] - data[i], data[i + 2 * every] - data[i + every]
            if max(abs(rise), abs(next_rise)) <= every * silent:
                return True
    return False
