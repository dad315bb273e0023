"""Cut a signal into cycles, and measure each on the unfiltered samples."""

from functools import lru_cache

import numpy as np
from scipy import fft

from .._types import Array
from ..dsp.band import Band
from ..dsp.compiled import compiled
from ..dsp.kernels import NEURODSP_CYCLES, hamming_taps
from ..dsp.rates import nominal_rate
from ..dsp.stretches import Stretches
from ..dsp.windows import sliding

_SHARPNESS_WIDTH = 0.005  # seconds on each side of an extremum, as in Cole et al. (2017)
_BLOCK_IN_TAPS = 6

#: The samples that mark a cycle. A midpoint is the last sample before its flank is half done.
POINTS = ("last_decay", "trough", "rise", "peak", "decay", "next_trough")


def measure_cycles(signal: Stretches, band: Band) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the ``POINTS`` of each whole cycle, and what is measured on it."""
    data, sfreq = signal.data, signal.sfreq
    width = sharpness_width(sfreq)
    filtered, origins = _band_passed(signal, _taps(band, sfreq))
    found, slopes = _find_cycles(data, filtered, signal.bounds, origins, width)
    last_decay, trough, rise, peak, decay, next_trough = found.T
    period = next_trough - trough

    def sharpness(at: Array) -> Array:
        return np.abs(data[at] - (data[at - width] + data[at + width]) / 2)

    return dict(zip(POINTS, found.T, strict=True)), {
        "period": period / sfreq,
        "amplitude": data[peak] - (data[trough] + data[next_trough]) / 2,
        "rise_decay_symmetry": (peak - trough) / period,
        "peak_trough_symmetry": (decay - rise) / (decay - last_decay),
        "peak_sharpness": sharpness(peak),
        "trough_sharpness": sharpness(trough),
        "rise_steepness": slopes[:, 0] * sfreq,
        "decay_steepness": slopes[:, 1] * sfreq,
    }


def sharpness_width(sfreq: float) -> int:
    """Return how many samples before and after an extremum its sharpness is measured."""
    return max(round(_SHARPNESS_WIDTH * nominal_rate(sfreq)), 1)


@lru_cache(maxsize=32)
def _taps(band: Band, sfreq: float) -> Array:
    """Return bycycle's filter, less its gain at 0 Hz. With that, an offset hides all crossings."""
    taps = hamming_taps(band, sfreq, NEURODSP_CYCLES)
    window = np.hamming(taps.size)
    return taps - window * (taps.sum() / window.sum())


def _band_passed(signal: Stretches, taps: Array) -> tuple[Array, Array]:
    """Filter the stretches, each padded with the levels of its ends; also say where each begins."""
    half, pieces, origins, size = taps.size // 2, [], [], 0
    for begin, end in signal.bounds.tolist():
        own = signal.data[begin:end]
        before, after = own[: taps.size].mean(), own[-taps.size :].mean()
        pieces += [np.full(half, before), own, np.full(half, after)]
        origins.append(size)
        size += own.size + 2 * half
    # Overlap-save. SciPy's oaconvolve takes three times as long, which is half of all the work.
    n_fft = 2 ** (_BLOCK_IN_TAPS * taps.size).bit_length()
    blocks = sliding(np.concatenate([*pieces, np.zeros(n_fft)]), n_fft, n_fft - 2 * half)
    filtered = fft.irfft(fft.rfft(blocks) * fft.rfft(taps, n_fft), overwrite_x=True)
    return filtered[:, 2 * half :].ravel(), np.array(origins, np.int64)


@compiled
def _find_cycles(
    data: Array, filtered: Array, bounds: Array, origins: Array, width: int
) -> tuple[Array, Array]:
    """Return the ``POINTS`` of each cycle, and the largest steps of its rise and its decay."""
    most = 0
    for i in range(filtered.size - 1):
        most += filtered[i] <= 0 < filtered[i + 1]
    points, slopes, n = np.empty((most, 6), np.int64), np.empty((most, 2)), 0
    for k in range(len(bounds)):
        begin, end = bounds[k]
        band = filtered[origins[k] : origins[k] + end - begin]
        # The latest three extrema and the flanks that lead to them, the newest last; -1 is none.
        crossing, first, second, to_first, to_second, step_to_second = -1, -1, -1, -1, -1, 0.0
        for i in range(band.size - 1):
            if (band[i] > 0) == (band[i + 1] > 0):
                continue
            last, crossing = crossing, begin + i
            if last < 0:
                continue
            sign, third = 1.0 if band[i] > 0 else -1.0, last
            for j in range(last + 1, crossing):
                if sign * data[j] > sign * data[third]:
                    third = j
            to_third, step = _flank(data, second, third, sign) if second >= 0 else (-1, 0.0)
            if sign < 0 and to_first >= 0 and first - width >= begin and second + width < end:
                # Assigning a whole row would take numba several seconds more to compile.
                for j, point in enumerate((to_first, first, to_second, second, to_third, third)):
                    points[n, j] = point
                slopes[n, 0], slopes[n, 1] = step_to_second, step
                n += 1
            first, second, to_first, to_second = second, third, to_second, to_third
            step_to_second = step
    return points[:n], slopes[:n]


@compiled
def _flank(data: Array, start: int, stop: int, sign: float) -> tuple[int, float]:
    """Return a flank's midpoint, and its largest step. ``sign`` is 1 for a rise."""
    height, level = data[stop] - data[start], (data[start] + data[stop]) / 2
    n_passes, step = 0, 0.0
    for i in range(start, stop):
        step = max(step, sign * (data[i + 1] - data[i]))
        n_passes += _passes(data[i], data[i + 1], level, sign)
    if not n_passes or sign * height < 0:  # it is level, or goes the wrong way
        return start + (stop + 1 - start) // 2, step
    seen, lower = 0, start
    for i in range(start, stop):
        if _passes(data[i], data[i + 1], level, sign):
            seen += 1
            lower = i if seen == (n_passes + 1) // 2 else lower
            if seen == n_passes // 2 + 1:
                return (lower + i) // 2, step
    return lower, step


@compiled
def _passes(before: float, after: float, level: float, sign: float) -> bool:
    return before <= level < after if sign > 0 else after <= level < before
