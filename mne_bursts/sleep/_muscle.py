"""The power of the EMG."""

import numpy as np

from .._types import Array
from ..dsp.compiled import compiled
from ..dsp.running import RATE, Trace, grid_step, window_centres
from ..dsp.stretches import Stretches

_EMG_WINDOW = 0.15


def muscle_power(signal: Stretches, rate: float = RATE) -> Trace:
    """Return the variance of the signal within 0.15 s, which no offset changes."""
    size, step = max(round(_EMG_WINDOW * signal.sfreq), 2) | 1, grid_step(signal.sfreq, rate)
    samples = window_centres(signal, size, step)
    return Trace(samples, _variances(signal.data, samples - size // 2, size)[None], step)


@compiled
def _variances(data: Array, starts: Array, size: int) -> Array:
    out = np.empty(starts.size)
    for k in range(starts.size):
        window, total, squares = data[starts[k] :], 0.0, 0.0
        for i in range(size):
            total += window[i] - window[0]
            squares += (window[i] - window[0]) ** 2
        out[k] = max(squares - total**2 / size, 0) / (size - 1)
    return out
