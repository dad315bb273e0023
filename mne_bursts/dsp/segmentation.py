"""From atoms that overlap to bursts that don't."""

from typing import NamedTuple

import numpy as np

from .atoms import Atoms
from .intervals import Array
from .windows import take_windows, tukey

_CLAIM = 0.45  # of its length, to either side, in which an atom tolerates no other
_CORE = 0.375  # of its length, to either side, where the taper is above one half
# Above 1, two atoms replace one only if they explain clearly more: a strong burst is never quite
# the shape of an atom, and would otherwise fall apart.
_FAVOUR_WHOLE = 1.25
_MIN_GROWTH_GAIN = 1.5  # in log likelihood
_SAME_FREQUENCY = 0.15


class Chains(NamedTuple):
    """Bursts made of one or more atoms, in the atoms' units."""

    first_atom: Array
    start: Array
    stop: Array
    freq: Array
    score: Array


def choose(atoms: Atoms, cost: float) -> Atoms:
    """Pick the atoms that don't overlap and have the highest total score, less a cost for each."""
    atoms = atoms[np.argsort(atoms.centre + _CLAIM * atoms.length, kind="stable")]
    claim = _CLAIM * atoms.length
    previous = np.searchsorted(atoms.centre + claim, atoms.centre - claim, "right").tolist()
    worth = ((atoms.score / cost) ** _FAVOUR_WHOLE - 1).clip(max=1e8).tolist()
    totals, total = [0.0], 0.0
    for value, before in zip(worth, previous, strict=True):
        value += totals[before]
        if value > total:
            total = value
        totals.append(total)
    improved = np.r_[False, np.diff(totals) > 0]
    latest = np.maximum.accumulate(improved * np.arange(len(totals))).tolist()
    chosen, index = [], latest[-1]
    while index:
        chosen.append(index - 1)
        index = latest[previous[index - 1]]
    return atoms[np.array(chosen[::-1], int)]


def chain(signal: Array, atoms: Atoms, stretch: Array, reach: int) -> Chains:
    """Let each atom grow for as long as its rhythm goes on, and join those that meet.

    This is how a burst comes to be longer than the longest atom. The atoms are in order of time,
    ``stretch`` says which stretch each lies in, and each may grow to ``reach`` from its centre.
    """
    if not len(atoms):
        return Chains(np.empty(0, int), *np.empty((4, 0)))
    back, ahead = _grown_core(signal, atoms, reach)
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
    freq = np.add.reduceat(atoms.freq * atoms.score, first) / np.add.reduceat(atoms.score, first)
    return Chains(first, start[first], stop[last], freq, np.maximum.reduceat(atoms.score, first))


def _grown_core(signal: Array, atoms: Atoms, reach: int) -> tuple[Array, Array]:
    """Return how far before and after its centre each atom's rhythm keeps half its amplitude."""
    middle = np.rint(atoms.centre).astype(int)
    steps = np.arange(-reach, reach + 1, dtype=np.float32)
    lags = steps - (atoms.centre - middle).astype(np.float32)[:, None]
    phase = steps * (-2 * np.pi * atoms.freq).astype(np.float32)[:, None]
    windows = take_windows(signal, middle - reach, len(steps)) * (
        np.cos(phase) + 1j * np.sin(phase)
    )
    position = lags / atoms.length.astype(np.float32)[:, None]
    taper = tukey(position)
    energy = np.sum(taper**2, axis=1)
    amplitude = np.sum(windows * taper, axis=1) / energy
    # The log likelihood that each sample gains if the rhythm goes on through it.
    gains = 2 * (windows / amplitude[:, None]).real - 1
    gains *= (np.abs(position) > _CORE) * (atoms.score / energy).astype(np.float32)[:, None]
    rows = np.arange(len(atoms))
    extents = []
    for side in (slice(reach, None, -1), slice(reach, None)):
        total = np.cumsum(gains[:, side], axis=1)
        best = total.argmax(axis=1)
        grown = np.abs(lags[:, side][rows, best]) + 0.5
        extents.append(np.where(total[rows, best] > _MIN_GROWTH_GAIN, grown, _CORE * atoms.length))
    return extents[0], extents[1]
