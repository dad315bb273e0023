"""From atoms that overlap to bursts that don't."""

import math
from typing import NamedTuple

import numpy as np

from .atoms import Atoms
from .compiled import compiled
from .intervals import Array

_CLAIM = 0.45  # of its length, to either side, in which an atom tolerates no other
_CORE = 0.375  # of its length, to either side, where the taper is above one half
# Above 1, two atoms replace one only if they explain clearly more: a strong burst is never quite
# the shape of an atom, and would otherwise fall apart.
_FAVOUR_WHOLE = 1.25
_MIN_GROWTH_GAIN = 1.5  # in log likelihood
_PAUSE_LOSS = 8.0  # a loss of log likelihood that shows a pause, whatever comes after it
_SAME_FREQUENCY = 0.3  # the frequency of a real burst wanders by as much


class Chains(NamedTuple):
    """Bursts made of one or more atoms, in the atoms' units."""

    first_atom: Array
    start: Array
    stop: Array
    freq: Array
    score: Array


def choose(atoms: Atoms, cost: float) -> Atoms:
    """Pick the atoms that don't overlap and have the highest total score, less a cost for each."""
    claim = _CLAIM * atoms.length
    order = np.argsort(atoms.centre + claim, kind="stable")
    starts, stops = (atoms.centre - claim)[order], (atoms.centre + claim)[order]
    worth = np.minimum((atoms.score[order] / cost) ** _FAVOUR_WHOLE - 1, 1e8)
    return atoms[order[_best_schedule(starts, stops, worth)]]


@compiled
def _best_schedule(starts: Array, stops: Array, worth: Array) -> Array:
    """Mark the disjoint intervals of the highest total worth. They are sorted by their stops."""
    totals, earlier = np.zeros(worth.size + 1), np.empty(worth.size, np.int64)
    for i in range(worth.size):
        j = i
        while j > 0 and stops[j - 1] > starts[i]:
            j -= 1
        earlier[i] = j
        totals[i + 1] = max(totals[i], totals[j] + worth[i])
    chosen, i = np.zeros(worth.size, np.bool_), worth.size
    while i > 0:
        chosen[i - 1] = totals[i] > totals[i - 1]
        i = earlier[i - 1] if chosen[i - 1] else i - 1
    return chosen


def chain(signal: Array, atoms: Atoms, stretch: Array, reach: int) -> Chains:
    """Let each atom grow for as long as its rhythm goes on, and join those that meet.

    This is how a burst comes to be longer than the longest atom. The atoms are in order of time,
    ``stretch`` says which stretch each lies in, and each may grow to ``reach`` from its centre.
    """
    if not len(atoms):
        return Chains(np.empty(0, int), *np.empty((4, 0)))
    back, ahead = _grown_core(signal, atoms.centre, atoms.length, atoms.freq, atoms.power, reach)
    core = _CORE * atoms.length
    # A grown end is the point of half amplitude; the burst's own taper goes a little further.
    start = atoms.centre - np.maximum(atoms.length / 2, (back > core) * (back + 0.5 / atoms.freq))
    stop = atoms.centre + np.maximum(atoms.length / 2, (ahead > core) * (ahead + 0.5 / atoms.freq))

    period = 2 / (atoms.freq[1:] + atoms.freq[:-1])
    gap = (atoms.centre - back)[1:] - (atoms.centre + ahead)[:-1]
    tolerance = np.maximum(
        _SAME_FREQUENCY / period, 0.5 / np.minimum(atoms.length[1:], atoms.length[:-1])
    )
    same_stretch = stretch[1:] == stretch[:-1]
    joined = same_stretch & (gap < period) & (np.abs(np.diff(atoms.freq)) < tolerance)

    # Neighbours that stay apart share their overlap.
    border = ((atoms.centre + core)[:-1] + (atoms.centre - core)[1:]) / 2
    border = np.clip(border, atoms.centre[:-1], atoms.centre[1:])
    clash = ~joined & same_stretch & (stop[:-1] > start[1:])
    stop[:-1] = np.where(clash, np.minimum(stop[:-1], border), stop[:-1])
    start[1:] = np.where(clash, np.maximum(start[1:], border), start[1:])

    first, last = np.flatnonzero(np.r_[True, ~joined]), np.flatnonzero(np.r_[~joined, True])
    freq = np.add.reduceat(atoms.freq * atoms.power, first) / np.add.reduceat(atoms.power, first)
    return Chains(first, start[first], stop[last], freq, np.maximum.reduceat(atoms.score, first))


@compiled
def _grown_core(
    signal: Array, centres: Array, lengths: Array, freqs: Array, powers: Array, reach: int
) -> Array:
    """Return how far before and after its centre each atom's rhythm keeps half its amplitude."""
    extents, steady = np.empty((2, centres.size)), np.empty(2 * reach + 1, np.complex128)
    for a in range(centres.size):
        first, core = round(centres[a]) - reach, _CORE * lengths[a]
        angle = -2 * math.pi * freqs[a]
        turn, phasor = complex(math.cos(angle), math.sin(angle)), 1 + 0j
        total, count = 0j, 0
        for i in range(steady.size):
            steady[i] = signal[first + i] * phasor
            phasor *= turn
            if abs(first + i - centres[a]) <= core:
                total, count = total + steady[i], count + 1
        to_one = count * total.conjugate() / (total.real**2 + total.imag**2 + 1e-30)
        for side in range(2):
            gain, highest, best, extents[side, a] = 0.0, 0.0, _MIN_GROWTH_GAIN, core
            for step in range(reach + 1):
                i = reach + (2 * side - 1) * step
                distance = abs(first + i - centres[a])
                if distance > core:  # the log likelihood gained if the rhythm goes on
                    gain += (2 * (steady[i] * to_one).real - 1) * powers[a] / count
                    if gain > best:
                        best, extents[side, a] = gain, distance + 0.5
                    highest = max(highest, gain)
                    if gain < highest - _PAUSE_LOSS:
                        break
    return extents
