"""The power of narrow bands over time, in epochs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import detrend

from .intervals import Array
from .rates import nominal_rate

_BATCH = 2**21  # values of the windows that are held at once


def half_length(bandwidth: float, sfreq: float) -> int:
    """Return how many samples a band's filter reaches to either side."""
    return int(np.ceil(nominal_rate(sfreq) / bandwidth)) - 2


def band_power(
    trials: Array, sfreq: float, freqs: Array, bandwidth: float, samples: range
) -> Array:
    """Return the mean square of each band, shape (n_trials, n_freqs, n_samples).

    A band's filter is a Hann window of ``2 / bandwidth`` seconds, whose gain is a half at the
    band's edges. It is so short that the ``samples`` can keep it wholly inside the epoch, where no
    padding enters.
    """
    half = half_length(bandwidth, sfreq)
    lags = np.arange(-half, half + 1)
    taper = np.cos(np.pi * lags * bandwidth / (2 * sfreq)) ** 2
    taper *= np.sqrt(2) / taper.sum()
    phases = 2 * np.pi * np.outer(lags, freqs) / sfreq
    # Filters that are free of a trend give nothing for the data's offset and drift.
    filters = detrend(np.hstack([np.cos(phases), np.sin(phases)]) * taper[:, None], axis=0)
    windows = sliding_window_view(trials, lags.size, axis=1)
    windows = windows[:, samples.start - half : samples.stop - half : samples.step]
    power = np.empty((len(trials), len(freqs), len(samples)))
    step = max(_BATCH // windows[0].size, 1)
    for row in range(0, len(trials), step):
        part = windows[row : row + step]
        squares = (part.reshape(-1, lags.size) @ filters).reshape(len(part), -1, 2, len(freqs)) ** 2
        power[row : row + step] = (squares[:, :, 0] + squares[:, :, 1]).transpose(0, 2, 1)
    return power
