"""Power over long times, and its crossings of a running threshold."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .band import Band
from .band_power import filtered_power, tapered_filters
from .compiled import compiled
from .intervals import enumerate_ranges, lengths
from .stretches import Stretches
from .windows import hann, take_windows

RATE = 20.0  # values a second, about
WINDOW = 0.5  # seconds
_BATCH = 2**17  # values of the windows that are held at once
_LEAST_HISTORY = 1.0  # seconds that a threshold rests on


class Trace(NamedTuple):
    """Values, shape (n_rows, n), at the usable ``samples`` that are multiples of ``step``."""

    samples: Array
    values: Array
    step: int

    def on_grid(self, n_samples: int) -> Array:
        """Return the values at every multiple of the step; NaN where there is none."""
        grid = np.full((len(self.values), -(-n_samples // self.step)), np.nan)
        grid[:, self.samples // self.step] = self.values
        return grid


def grid_step(sfreq: float, rate: float = RATE) -> int:
    """Return the step in samples that gives about this many values a second."""
    return max(round(sfreq / rate), 1)


def spectrogram(signal: Stretches, freqs: Array, summed: bool = False) -> Trace:
    """Return the power density in Hann windows of half a second, or its sum over ``freqs``."""
    size, step = round(WINDOW * signal.sfreq), grid_step(signal.sfreq)
    filters = tapered_filters(hann(size), np.arange(size), freqs, signal.sfreq)
    filters *= np.sqrt(2 / signal.sfreq / np.sum(hann(size) ** 2))
    samples = window_centres(signal, size, step)
    values, batch = np.empty((1 if summed else len(freqs), len(samples))), _BATCH // size + 1
    for first in range(0, len(samples), batch):
        windows = take_windows(signal.data, samples[first : first + batch] - size // 2, size)
        values[:, first : first + batch] = filtered_power(windows, filters, summed)
    return Trace(samples, values, step)


def band_power(signal: Stretches, band: Band) -> Trace:
    """Return the mean square of a band, from the spectrogram."""
    n_bins = max(round((band.high - band.low) * WINDOW), 1)
    width = (band.high - band.low) / n_bins
    trace = spectrogram(signal, band.low + width * (np.arange(n_bins) + 0.5), summed=True)
    return trace._replace(values=trace.values * width)


def thresholds(
    trace: Trace, signal: Stretches, window: float, n_std: float, floor: float = 0
) -> Array:
    """Return, for each value of one row, the mean plus some SD of the window that ends there.

    The window takes the usable values in it, across gaps but not across epochs.
    """
    least = min(_LEAST_HISTORY, window / 2) * signal.sfreq / trace.step
    reach = window * signal.sfreq - 0.5
    found = _thresholds(trace.values[0], trace.samples, reach, signal.epoch_size, n_std, least)
    return np.maximum(found, floor, out=found)


def crossings(trace: Trace, signal: Stretches, limits: Array, refractory: float) -> Array:
    """Find where one row rises above ``limits``, which has a threshold for each of its values.

    Each event lasts until the row falls below the threshold that it crossed. Returns their
    samples, shape (n, 2).
    """
    samples, values, sfreq = trace.samples, trace.values[0], signal.sfreq
    edges = np.searchsorted(samples, signal.bounds)
    found = _events(values, limits, samples, edges, refractory * sfreq)
    first, stop, stretch = found.T
    # What is still above at the last value of its stretch lasts to the end of that.
    ends = samples[np.minimum(stop, len(samples) - 1)]
    ends = np.where(stop == edges[stretch, 1], signal.bounds[stretch, 1], ends)
    return np.column_stack([samples[first], ends])


def window_centres(signal: Stretches, size: int, step: int) -> Array:
    """Return the multiples of ``step``, counted in each epoch, whose window lies in a stretch."""
    zero = signal.bounds[:, :1] // signal.epoch_size * signal.epoch_size
    inner = -(-(signal.bounds - zero + np.array([size // 2, size // 2 + 1 - size])) // step)
    counts = np.maximum(lengths(inner), 0)
    return np.repeat(zero, counts) + step * enumerate_ranges(inner[:, 0], counts)[0]


@compiled
def _thresholds(
    values: Array, samples: Array, reach: float, epoch_size: int, n_std: float, least: float
) -> Array:
    out = np.full(values.size, np.inf)
    total, squares, highest, first, epoch = 0.0, 0.0, 0.0, 0, 0
    for i in range(values.size):
        total, squares = total + values[i], squares + values[i] ** 2
        highest = max(highest, squares)
        if samples[i] >= epoch + epoch_size:
            epoch = samples[i] - samples[i] % epoch_size
        while samples[first] < max(samples[i] - reach, epoch):
            total, squares, first = total - values[first], squares - values[first] ** 2, first + 1
        if squares < 1e-4 * highest:  # sum anew, or a past artefact's rounding error stays
            total, squares = values[first : i + 1].sum(), (values[first : i + 1] ** 2).sum()
            highest = squares
        n = i + 1 - first
        if n >= max(least, 2):
            out[i] = total / n + n_std * np.sqrt(max(squares - total**2 / n, 0) / (n - 1))
    return out


@compiled
def _events(values: Array, thresholds: Array, samples: Array, edges: Array, rest: float) -> Array:
    found, n = np.empty((values.size // 2 + 1, 3), np.int64), 0
    for k in range(len(edges)):
        for i in range(edges[k, 0] + 1, edges[k, 1]):
            rises = values[i] > thresholds[i] and values[i - 1] <= thresholds[i - 1] < np.inf
            if rises and (n == 0 or samples[i] - samples[found[n - 1, 0]] > rest):
                stop = i + 1
                while stop < edges[k, 1] and values[stop] >= thresholds[i]:
                    stop += 1
                found[n, 0], found[n, 1], found[n, 2] = i, stop, k
                n += 1
    return found[:n]
