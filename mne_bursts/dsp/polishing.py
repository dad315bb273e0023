"""Estimate an accepted atom's frequency, place and length once more, off any grid.

The search averages over a neighbourhood of its coarse grid, which pulls each estimate towards that
grid: histograms of duration and frequency would show its teeth.
"""

import math
from dataclasses import replace

import numpy as np

from .atoms import Atoms, handicap
from .compiled import compiled
from .intervals import Array

_LOG_LENGTHS = np.arange(-4, 5) * 0.1
_SHIFTS = np.arange(-3, 4) / 16  # times the length
_MAX_FREQ_STEP = 0.25  # over the length
_SHARPEST = 40.0  # a stronger burst is tempered, or its estimates would snap to this grid


def polish(signal: Array, atoms: Atoms, reach: int) -> Atoms:
    """Return the posterior means around each atom. ``reach`` is the room at the signal's ends."""
    cycles = (atoms.length * atoms.freq)[:, None] * np.exp(_LOG_LENGTHS)
    centre, length, freq = _polish(
        signal, atoms.centre, atoms.length, atoms.freq, atoms.power, handicap(cycles), reach
    )
    return replace(atoms, centre=centre, length=length, freq=freq)[
        np.argsort(centre, kind="stable")
    ]


@compiled
def _polish(
    signal: Array,
    centres: Array,
    lengths: Array,
    freqs: Array,
    powers: Array,
    handicaps: Array,
    reach: int,
) -> Array:
    out, twice = np.empty((3, centres.size)), np.empty(2 * reach + 3, np.complex128)
    stretches = np.exp(_LOG_LENGTHS)
    evidence = np.empty((_LOG_LENGTHS.size, _SHIFTS.size))
    for a in range(centres.size):
        length, half = lengths[a], min(int(lengths[a]) + 2, reach)
        first = round(centres[a]) - half
        window, middle = signal[first : first + 2 * half + 1], centres[a] - first
        freq = freqs[a] + _freq_step(window, middle, length, freqs[a])
        sums = twice[: window.size + 1]
        _integrate_twice(window, freq, sums)
        for i in range(_LOG_LENGTHS.size):
            for j in range(_SHIFTS.size):
                evidence[i, j] = _power(sums, middle + _SHIFTS[j] * length, stretches[i] * length)
        scale, best = (
            min(powers[a], _SHARPEST) / (evidence.max() + 1e-30),
            min(powers[a], _SHARPEST),
        )
        total, shift, log_length = 0.0, 0.0, 0.0
        for i in range(_LOG_LENGTHS.size):
            for j in range(_SHIFTS.size):
                weight = math.exp(evidence[i, j] * scale - best - handicaps[a, i])
                total += weight
                shift += weight * _SHIFTS[j]
                log_length += weight * _LOG_LENGTHS[i]
        out[0, a] = centres[a] + length * shift / total
        out[1, a], out[2, a] = length * math.exp(log_length / total), freq
    return out


@compiled
def _freq_step(window: Array, middle: float, length: float, freq: float) -> float:
    """Take one step of Newton's method towards the frequency of the highest power."""
    turn, phasor = np.exp(-2j * math.pi * freq), 1 + 0j
    m0, m1, m2 = 0j, 0j, 0j
    for i in range(window.size):
        lag = i - middle
        value = window[i] * phasor * min(max(2 - 4 * abs(lag) / length, 0.0), 1.0)
        m0, m1, m2 = m0 + value, m1 + lag * value, m2 + lag * lag * value
        phasor *= turn
    curvature = (m2 * m0.conjugate()).real - (m1 * m1.conjugate()).real
    if not curvature > 0:
        return 0.0
    step = (m1 * m0.conjugate()).imag / curvature / (2 * math.pi)
    return min(max(step, -_MAX_FREQ_STEP / length), _MAX_FREQ_STEP / length)


@compiled
def _integrate_twice(window: Array, freq: float, sums: Array) -> None:
    """Demodulate, and sum twice: ``sums[k]`` weighs each sample ``i < k`` by ``k - i``."""
    turn, phasor, once = np.exp(-2j * math.pi * freq), 1 + 0j, 0j
    sums[0] = 0
    for i in range(window.size):
        once += window[i] * phasor
        sums[i + 1] = sums[i] + once
        phasor *= turn


@compiled
def _power(sums: Array, middle: float, length: float) -> float:
    """Return the squared output of a trapezoid of this length, up to a constant factor."""
    output = 0j
    for corner, sign in ((-0.5, 1.0), (-0.25, -1.0), (0.25, -1.0), (0.5, 1.0)):
        place = max(middle + corner * length, 0.0)
        k = min(int(place), sums.size - 2)
        output += sign * (sums[k] + (place - k) * (sums[k + 1] - sums[k]))
    return (output.real**2 + output.imag**2) / length**3
