"""Find the samples of a channel that are no signal: missing, flat or absurd."""

from typing import NamedTuple

import numpy as np

from .intervals import Array, lengths, runs, subtract

FLAT_SECONDS = 1.0
# A step this many times the usual one is a fill value or a broken sample. No filter's stop band
# is deep enough to keep it out of the seconds around it.
MAX_STEP = 1e6
_N_PROBES = 1024


class Screened(NamedTuple):
    """The stretches that remain, the scale of their samples, and what was found."""

    bounds: Array
    unit: float
    spread: float
    has_flat: bool
    has_jumps: bool


def screen(data: Array, bounds: Array, sfreq: float) -> Screened:
    """Cut samples that aren't finite, flat runs and absurd jumps out of the stretches."""
    spread = _spread(data, bounds)
    if not np.isfinite(spread):
        bounds = subtract(bounds, runs(~np.isfinite(data)))
    n_finite = lengths(bounds).sum()
    bounds = _without_flat(data, bounds, round(FLAT_SECONDS * sfreq))
    has_flat = bool(lengths(bounds).sum() < n_finite)
    bounds = bounds[lengths(bounds) > 1]
    if not len(bounds):
        return Screened(bounds, 1.0, 0.0, has_flat, False)
    if has_flat or not np.isfinite(spread):
        spread = _spread(data, bounds)
    unit = _typical_step(data, bounds)
    has_jumps = False
    if spread > MAX_STEP * unit:
        with np.errstate(invalid="ignore", over="ignore"):
            jumps = np.flatnonzero(np.abs(np.diff(data)) > MAX_STEP * unit) + 1
        cut = subtract(bounds, np.column_stack([jumps, jumps]))
        has_jumps = len(cut) > len(bounds)
        bounds = _without_flat(data, cut[lengths(cut) > 2], round(FLAT_SECONDS * sfreq))
        spread = _spread(data, bounds)
    return Screened(bounds, unit, spread, has_flat, has_jumps)


def _extremes(data: Array, bounds: Array) -> tuple[Array, Array]:
    edges, within = bounds.ravel()[:-1], data[: bounds[-1, 1]]
    return np.minimum.reduceat(within, edges)[::2], np.maximum.reduceat(within, edges)[::2]


def _spread(data: Array, bounds: Array) -> float:
    if not len(bounds):
        return 0.0
    low, high = _extremes(data, bounds)
    return float(high.max()) - float(low.min())


def _without_flat(data: Array, bounds: Array, size: int) -> Array:
    """Drop constant runs of ``size`` samples or more, and stretches that are constant."""
    suspects = bounds[(data[bounds[:, 0]] == data[bounds[:, 1] - 1]) & (lengths(bounds) > 1)]
    if len(suspects):
        low, high = _extremes(data, suspects)
        bounds = subtract(bounds, suspects[low == high])
    probes = data[:: max(size // 4, 1)]  # a long flat run holds four of these in a row
    same = probes[1:] == probes[:-1]
    if not (same[2:] & same[1:-1] & same[:-2]).any():
        return bounds
    flat = runs(data[1:] == data[:-1]) + np.array([0, 1])
    return subtract(bounds, flat[lengths(flat) >= size])


def _typical_step(data: Array, bounds: Array) -> float:
    """Return the median size of the steps that aren't zero, from a regular sample of them."""
    room = lengths(bounds) - 1
    ends = np.cumsum(room)
    for n_probes in (min(_N_PROBES, ends[-1]), ends[-1]):
        places = np.arange(n_probes) * ends[-1] // n_probes
        index = places + (bounds[:, 0] - ends + room)[np.searchsorted(ends, places, "right")]
        with np.errstate(over="ignore"):
            steps = np.abs(data[index + 1] - data[index])
        steps = steps[steps > 0]
        if steps.size:
            return float(np.partition(steps, steps.size // 2)[steps.size // 2])
    return 1.0
