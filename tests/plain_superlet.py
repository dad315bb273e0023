"""The superlet detector, written step by step from its definition, with no thought of speed."""

import mne
import numpy as np
import pandas as pd
from scipy.signal import argrelmin, fftconvolve, hilbert

FREQS = np.linspace(1, 120, 400)
SEARCHED = (FREQS >= 10) & (FREQS <= 33)


def superlet(trials, sfreq, freqs):
    """Return the amplitudes as (trials, frequencies, times)."""
    logs = np.zeros((len(trials), len(freqs), trials.shape[1]))
    for row, freq in enumerate(freqs):
        order = 1 + 39 * (freq - 1) / 119
        for i in range(1, int(np.ceil(order)) + 1):
            spread, length = 4 * i / (5 * freq), 2 * 20 * i / (2 * np.pi * freq) * sfreq
            times = (np.arange(np.ceil(length)) - (length - 1) / 2) / sfreq
            gaussian = np.exp(-((times / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
            wavelet = gaussian * np.exp(2j * np.pi * freq * times) * 2 / sfreq
            moduli = np.abs(fftconvolve(trials, wavelet[None], "same", axes=1))
            logs[:, row] += min(order - i + 1, 1) / order * np.log(moduli)
    return np.exp(logs)


def half_width(values, at):
    steps = [np.flatnonzero(side <= values[at] / 2) for side in (values[at:], values[at::-1])]
    return min((each[0] for each in steps if each.size), default=None)


def peaks(rest):
    rows, columns = np.indices(rest.shape)
    while rest.max() >= 2 * rest.std():
        row, column = np.unravel_index(rest.argmax(), rest.shape)
        tall, wide = half_width(rest[:, column], row), half_width(rest[row], column)
        if tall and wide:
            yield row, column, tall, wide
        tall = tall or max((rest.shape[0] - row) // 2, 1)
        wide = wide or max((rest.shape[1] - column) // 2, 1)
        distance = ((rows - row) / (2 * tall)) ** 2 + ((columns - column) / (2 * wide)) ** 2
        rest = rest - rest[row, column] * np.exp(-distance * 2.355**2 / 2)


def detect(trials, sfreq, aperiodic=None):
    """Return a table of the beta bursts. Without ``aperiodic``, all frequencies are fitted."""
    if aperiodic is None:
        amplitudes = superlet(trials, sfreq, FREQS)
        slope, offset = np.polyfit(np.log(FREQS), np.log(amplitudes.mean(axis=(0, 2))), 1)
        amplitudes, aperiodic = amplitudes[:, SEARCHED], (np.exp(offset), -slope)
    else:
        amplitudes = superlet(trials, sfreq, FREQS[SEARCHED])
    freqs, margin, found = FREQS[SEARCHED], int(0.13 * sfreq), []
    excess = np.maximum(amplitudes - aperiodic[0] * freqs[:, None] ** -aperiodic[1], 0)
    for number, (trial, rest) in enumerate(zip(trials, excess, strict=True)):
        kept = []
        for row, column, tall, wide in peaks(rest):
            if not 13 <= freqs[row] <= 30:
                continue
            start, edges = max(column - wide, 0), freqs.take([row - tall, row + tall], mode="clip")
            piece = mne.filter.filter_data(
                trial[start : column + wide], sfreq, *edges, verbose="error"
            )
            (minima,) = argrelmin(np.angle(hilbert(piece)) % np.pi)
            if not minima.size:
                continue
            peak = start + minima[np.abs(minima - piece.size / 2).argmin()]
            fits = abs(peak - column) / sfreq < 0.03 and margin <= peak <= trial.size - margin
            if fits and all(abs(peak - other) > wide + own for other, own in kept):
                kept.append((peak, wide))
                found.append((number, peak / sfreq, freqs[row], 2 * wide / sfreq))
    return pd.DataFrame(found, columns=["epoch", "peak_time", "frequency", "duration"])


def matched(a, b, seconds=0.0051, hertz=0.61):
    """Return the shares of two tables' bursts that the other has too."""
    pairs = a.reset_index(names="a").merge(b.reset_index(names="b"), on="epoch")
    near = (pairs.peak_time_x - pairs.peak_time_y).abs() < seconds
    pairs = pairs[near & ((pairs.frequency_x - pairs.frequency_y).abs() < hertz)]
    return pairs.a.nunique() / len(a), pairs.b.nunique() / len(b)
