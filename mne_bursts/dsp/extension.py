"""Continue a signal past its ends by linear prediction.

A mirror image puts a kink at the end, which spreads mains and alpha over all bands, and can
cancel the envelope of a burst that the end cuts. A prediction carries such rhythms on.
"""

import numpy as np
from scipy import fft, linalg, signal

from .intervals import Array, lengths
from .windows import hann, take_windows

_N_WINDOWS = 12


def extend(data: Array, bounds: Array, unit: float, order: int, n: int) -> tuple[Array, Array]:
    """Predict ``n`` samples before and after each stretch; both have shape (n_stretches, n).

    No stretch may be shorter than ``order``. ``unit`` is the size of a typical sample.
    """
    denominator = _fit_predictor(data, bounds, unit, order)
    first = take_windows(data, bounds[:, 0], order)
    last = take_windows(data, bounds[:, 1] - order, order)[:, ::-1]
    recent = np.concatenate([first, last])  # the sample at the very end comes first
    level = recent.mean(axis=1, keepdims=True)
    state = (level - recent) @ linalg.hankel(denominator[1:])
    impulse = signal.lfilter([1.0], denominator, signal.unit_impulse(n))
    predicted = level + state @ linalg.toeplitz(np.r_[impulse[0], np.zeros(order - 1)], impulse)
    return predicted[: len(bounds), ::-1], predicted[len(bounds) :]


def _fit_predictor(data: Array, bounds: Array, unit: float, order: int) -> Array:
    """Solve the Yule-Walker equations on a few windows, spread over the longer stretches."""
    size = min(10 * order, int(lengths(bounds).max()))
    room = np.maximum(lengths(bounds) - size + 1, 0)
    ends = np.cumsum(room)
    places = (2 * np.arange(_N_WINDOWS) + 1) * ends[-1] // (2 * _N_WINDOWS)
    which = np.searchsorted(ends, places, "right")
    windows = take_windows(data, bounds[which, 0] + places - (ends - room)[which], size)
    windows = (windows - windows.mean(axis=1, keepdims=True)) * (hann(size) / unit)
    n_fft = fft.next_fast_len(size + order, real=True)
    power = np.abs(fft.rfft(windows, n_fft)) ** 2
    # Each window counts the same, so that one artefact doesn't set the model.
    weights = 1 / np.maximum(power.sum(axis=1), 1e-30)
    covariance = fft.irfft(weights @ power, n_fft)[: order + 1]
    covariance[0] += 1e-7 * covariance[0] + 1e-30  # filtered data is all but singular
    return np.r_[1.0, -linalg.solve_toeplitz(covariance[:-1], covariance[1:], check_finite=False)]
