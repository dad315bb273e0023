"""Find the time in which a channel recorded nothing: it was dead, zeroed or saturated.

All three leave a run of samples that hardly differ. No rule here depends on the data's unit.
"""

import math

import numpy as np

from .._types import Array
from .compiled import compiled
from .intervals import enumerate_ranges, lengths, subtract, union
from .windows import hann, sliding, squared

#: A constant run of this many seconds is no signal of any kind.
FLAT_SECONDS = 1.0

# A run ends at a step of this share of the usual one. A run's mean step must stay under the second
# share; in real EEG and LFP, that of a fifth of a second stays over it. Briefer runs come by chance
# more often, so the limit falls with the square of their length.
_QUIET, _FAINT, _FAINT_SECONDS = 0.2, 0.05, 0.2
_FEWEST_STEPS, _FEWEST_SECONDS = 4, 0.015  # a slow wave stands still for less at its turn
JUMP = 20.0  # usual steps; a quiet run between two such jumps is a drop-out, however brief
_NEAR = 6  # the steps beside a run, among which a jump must stand out too
_CHANCE = 1e-14  # that a run of equal samples comes from coarse rounding alone
_FEW_EQUAL = 100  # pairs of equal samples; far fewer say nothing of how such runs go on
# The spectra of the faint time and of the rest are compared in these Hz, in windows of so many
# seconds. A stimulator, or a strong rhythm, raises only some frequencies.
_COMPARED, _WINDOW = (8.0, 44.0), 0.25
_WEAKER = 100.0  # in power, at every frequency
_WHITE = 0.4  # an amplifier's noise falls more slowly than this power of the frequency


def quiet_runs(
    data: Array, bounds: Array, sfreq: float, step: float, has_jumps: bool = True
) -> tuple[Array, Array]:
    """Return the runs that vary far less than the usual ``step``, and which lie between jumps."""
    fewest = max(_FEWEST_STEPS, math.ceil(_FEWEST_SECONDS * sfreq))
    found = np.empty((data.size // 2 + 1, 3), np.int64)  # only the rows that are used take memory
    # Without jumps only long runs count, and each of those holds one of the steps looked at.
    stride = 1 if has_jumps else fewest
    found = found[: _quiet_runs(data, bounds, step, fewest, stride, sfreq, found)]
    return found[:, :2].copy(), found[:, 2] > 0


def find_dropouts(data: Array, bounds: Array, sfreq: float, step: float, rare: bool) -> Array:
    """Return the runs that hold no signal, if the live signal has the usual ``step``.

    With ``rare``, the live signal is the smaller part, and could as well be an artefact. The rest
    is then taken for dead only if it is white noise, which no brain's signal is.
    """
    runs, between_jumps = quiet_runs(data, bounds, sfreq, step)
    if not len(runs):
        return runs
    steps, live = np.diff(data), subtract(bounds, runs)
    # In a loud stretch, such as muscle, any two samples lie between large steps.
    before, after = runs[:, :1] - 1 - np.arange(_NEAR), runs[:, 1:] - 1 + np.arange(_NEAR)
    for sizes in (np.abs(steps.take(side, mode="clip")) for side in (before, after)):
        between_jumps &= sizes[:, 0] > JUMP / 2 * np.median(sizes[:, 1:], axis=1)
    faint = lengths(runs) > max(_FEWEST_STEPS, _longest_by_chance(steps, live))
    faint &= _is_dead(steps, runs[faint], live, sfreq, rare)
    return union(runs[faint if rare else faint | between_jumps])


def _longest_by_chance(steps: Array, live: Array) -> float:
    """Return the length of a run of equal samples that the data's resolution may just give."""
    equal = _within(steps, live) == 0
    # A smooth signal that has just stood still is likelier to go on so.
    again = np.count_nonzero(equal[1:] & equal[:-1]) / (np.count_nonzero(equal) + _FEW_EQUAL)
    share = max(np.count_nonzero(equal) / (equal.size + 1), again)
    return math.log(_CHANCE) / math.log(share) if share else 0.0


def _is_dead(steps: Array, faint: Array, live: Array, sfreq: float, rare: bool) -> bool:
    size, parts = round(_WINDOW * sfreq), [_within(steps, each) for each in (faint, live)]
    freqs = np.fft.rfftfreq(size, 1 / sfreq)
    compared = (freqs >= _COMPARED[0]) & (freqs <= _COMPARED[1])
    if min(map(len, parts)) < size or compared.sum() < 2:
        return not rare
    spectra = (squared(np.fft.rfft(sliding(part, size, size) * hann(size))) for part in parts)
    weak, strong = (np.median(each, axis=0)[compared] for each in spectra)
    if (strong <= _WEAKER * weak).any():
        return False
    if not rare:
        return True
    density = weak / np.sin(np.pi * freqs[compared] / sfreq) ** 2  # of the samples, not their steps
    return bool(-np.polyfit(np.log(freqs[compared]), np.log(density + 1e-300), 1)[0] < _WHITE)


def _within(steps: Array, spans: Array) -> Array:
    return steps[enumerate_ranges(spans[:, 0], lengths(spans) - 1)[0]]


@compiled
def _quiet_runs(
    data: Array, bounds: Array, step: float, fewest: int, stride: int, sfreq: float, found: Array
) -> int:
    """Write each run's first sample, the one after its last, and whether it lies between jumps.

    A brief run that ends a stretch within its range is left alone. Such zeros fill up most EDF
    files, and make no step that would pass for a burst.
    """
    count, quiet, jump = 0, _QUIET * step, JUMP * step
    for k in range(len(bounds)):
        start, end = bounds[k, 0], bounds[k, 1] - 1
        i = start
        while i < end:
            first, last, total, before, after = i, i, 0.0, 0.0, 0.0
            while last < end:
                after = abs(data[last + 1] - data[last])
                if not after < quiet:
                    break
                last, total = last + 1, total + after
            i = last + stride
            if last == first:
                continue
            while first > start:
                before = abs(data[first] - data[first - 1])
                if not before < quiet:
                    break
                first, total = first - 1, total + before
            n, jumps = last - first, before > jump and after > jump
            brevity = n / (_FAINT_SECONDS * sfreq) if n < _FAINT_SECONDS * sfreq else 1.0
            if jumps or (n >= fewest and total < n * step * _FAINT * brevity * brevity):
                below = above = False
                j = start if last == end and n + 1 < FLAT_SECONDS * sfreq else first
                while j < first and not (below and above):
                    below |= data[j] < data[first]
                    above |= data[j] > data[first]
                    j += 1
                found[count, 0], found[count, 1], found[count, 2] = first, last + 1, jumps
                count += not (below and above)
    return count
