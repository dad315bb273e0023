"""Correlate a complex signal with atoms.

These products are too thin for BLAS, which took over twice as long. Every inner loop runs over
neighbouring values, with indices that can't be negative, so that it compiles to vector code.
"""

import math

import numpy as np

from .compiled import compiled
from .intervals import Array

_BLOCK = 128  # steps at once, so that all stays in the fastest cache
_TEMPERED = 80.0  # a stronger burst is tempered, or its estimates would snap to the grid


def deal(signal: Array, period: int) -> Array:
    """Return the real and imaginary parts, shape (2, period, n), of every ``period``-th value."""
    whole = signal[: signal.size // period * period]
    return np.ascontiguousarray(whole.view(np.float32).reshape(-1, period, 2).T)


@compiled
def best_power(dealt: Array, step: int, atoms: Array) -> Array:
    """Return the highest power of any atom, for a first tap at each multiple of ``step``.

    ``atoms`` has shape (n_atoms, n_taps). The taps on either side of the middle one are each
    other's conjugates, which halves the products. ``step`` divides the period.
    """
    period, (n_atoms, n_taps) = dealt.shape[1], atoms.shape
    half, n_columns = n_taps // 2, max(dealt.shape[2] - n_taps // period - 1, 0)
    weights = np.zeros((n_atoms + n_atoms % 2, -(-n_taps // 4) * 4), np.float32)
    weights[:n_atoms, : half + 1] = atoms[:, half:].real
    weights[:n_atoms, half + 1 : n_taps] = atoms[:, half + 1 :].imag
    weights[:, 0] /= 2
    best = np.empty((n_columns, period // step), np.float32)
    folded = np.zeros((weights.shape[1], 2 * _BLOCK), np.float32)
    outputs, highest = (
        np.empty((len(weights), 2 * _BLOCK), np.float32),
        np.empty(_BLOCK, np.float32),
    )
    for column in range(0, n_columns, _BLOCK):
        n = min(_BLOCK, n_columns - column)
        for phase in range(period // step):
            _fold(dealt, column * period + phase * step + half, half, n, folded)
            _multiply(weights, folded, outputs)
            highest[:] = 0
            for row in range(n_atoms):
                for i in range(_BLOCK):
                    power = outputs[row, i] ** 2 + outputs[row, _BLOCK + i] ** 2
                    highest[i] = power if power > highest[i] else highest[i]
            for i in range(n):
                best[column + i, phase] = highest[i]
    return best.ravel()


@compiled
def _fold(dealt: Array, centre: int, half: int, n: int, folded: Array) -> None:
    """For each lag, add the values on both sides, and take i times their difference."""
    period, size, imag = dealt.shape[1], np.uint64(n), np.uint64(_BLOCK)
    for lag in range(half + 1):
        a, after = (centre + lag) % period, np.uint64((centre + lag) // period)
        b, before = (centre - lag) % period, np.uint64((centre - lag) // period)
        for i in range(size):
            folded[lag, i] = dealt[0, a, after + i] + dealt[0, b, before + i]
        for i in range(size):
            folded[lag, imag + i] = dealt[1, a, after + i] + dealt[1, b, before + i]
        if lag:
            for i in range(size):
                folded[half + lag, i] = dealt[1, b, before + i] - dealt[1, a, after + i]
            for i in range(size):
                folded[half + lag, imag + i] = dealt[0, a, after + i] - dealt[0, b, before + i]


@compiled
def _multiply(left: Array, right: Array, out: Array) -> None:
    """Multiply matrices. ``left`` has an even number of rows, and of columns a multiple of 4."""
    for half_row in range(len(left) // 2):
        row = 2 * half_row
        for i in range(out.shape[1]):
            out[row, i] = out[row + 1, i] = 0
        for quarter in range(left.shape[1] // 4):
            k = 4 * quarter
            a0, a1, a2, a3 = left[row, k], left[row, k + 1], left[row, k + 2], left[row, k + 3]
            b0, b1 = left[row + 1, k], left[row + 1, k + 1]
            b2, b3 = left[row + 1, k + 2], left[row + 1, k + 3]
            for i in range(out.shape[1]):
                r0, r1, r2, r3 = right[k, i], right[k + 1, i], right[k + 2, i], right[k + 3, i]
                out[row, i] += a0 * r0 + a1 * r1 + a2 * r2 + a3 * r3
                out[row + 1, i] += b0 * r0 + b1 * r1 + b2 * r2 + b3 * r3


@compiled
def best_atoms(signal: Array, centres: Array, atoms: Array) -> Array:
    """Return the index of the atom that has the highest power at each centre."""
    which, half = np.zeros(centres.size, np.int64), atoms.shape[1] // 2
    for c in range(centres.size):
        first, highest = centres[c] - half, np.float32(-1)
        for a in range(len(atoms)):
            total = np.complex64(0)
            for k in range(atoms.shape[1]):
                total += signal[first + k] * atoms[a, k]
            power = total.real * total.real + total.imag * total.imag
            if power > highest:
                which[c], highest = a, power
    return which


@compiled
def posterior_means(
    signal: Array,
    centres: Array,
    which: Array,
    to_zero: Array,
    fine: Array,
    gains: Array,
    handicaps: Array,
    values: Array,
) -> Array:
    """Weigh the fine atoms around each centre by their evidence.

    ``which`` chooses each centre's row of ``to_zero``, ``gains`` and ``handicaps``. ``fine`` has a
    row for the real and then for the imaginary part of each tap, and a column for each atom.
    Returns the highest power, the sum of the weights, and the mean of each row of ``values``.
    """
    n_taps, n_atoms = to_zero.shape[1], fine.shape[1]
    out = np.empty((2 + len(values), centres.size))
    window, outputs = np.zeros((2, len(fine)), np.float32), np.empty((2, n_atoms), np.float32)
    evidence = np.empty(n_atoms, np.float32)
    for c in range(centres.size):
        w, power = which[c], np.float32(0)
        for k in range(n_taps):
            value = signal[centres[c] - n_taps // 2 + k] * to_zero[w, k]
            window[0, 2 * k], window[0, 2 * k + 1] = value.real, -value.imag
            window[1, 2 * k], window[1, 2 * k + 1] = value.imag, value.real
        _multiply(window, fine, outputs)
        for a in range(n_atoms):
            evidence[a] = (outputs[0, a] ** 2 + outputs[1, a] ** 2) * gains[w, a]
        for a in range(n_atoms):
            power = max(power, evidence[a])
        scale = np.float32(1 / max(float(power) / _TEMPERED, 1.0))
        for a in range(n_atoms):
            evidence[a] = math.exp(
                max((evidence[a] - handicaps[w, a] - power) * scale, np.float32(-30))
            )
        total = evidence.sum()
        out[0, c], out[1, c] = power, total
        for v in range(len(values)):
            weighted = np.float32(0)
            for a in range(n_atoms):
                weighted += evidence[a] * values[v, a]
            out[2 + v, c] = weighted / total
    return out
