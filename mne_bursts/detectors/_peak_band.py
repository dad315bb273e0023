"""The band around a channel's own beta peak."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..recording.bands import PEAK_RANGE
from ._calibrated import Batch, learn_backgrounds, surroundings

_HALF_WIDTH = 3.0  # Hz
_MIN_PEAK = 1.15  # times the background
_PEAK_SD = 4.0


def check_flanks(sfreq: float, passband: Band) -> None:
    """Raise unless there is room to fit the background over which the peak must stand."""
    try:
        surroundings(PEAK_RANGE, sfreq, passband)
    except ValueError as error:
        raise ValueError(
            f"band='peak' needs the spectrum on both sides of {PEAK_RANGE}, but the data holds "
            f"only {passband}. Give less filtered data, or name the band."
        ) from error


def around(peak: float) -> Band:
    """Return the band around a peak."""
    return Band(peak - _HALF_WIDTH, peak + _HALF_WIDTH)


def find_peak(channels: Sequence[Stretches]) -> float | None:
    """Return the frequency of the highest peak over the background, in the mean of the channels."""
    step = 0.25
    freqs = np.arange(PEAK_RANGE.low - 2, PEAK_RANGE.high + 2 + step, step)
    ratios, variances = [], []
    for channel in channels:
        (fit,) = learn_backgrounds(Batch([channel], PEAK_RANGE), 30.0)
        ratios.append(np.interp(freqs, fit.freqs, np.exp(fit.log_measured - fit.log_density)))
        # A bin has twice the error of the fit, and the smoothing below averages some bins.
        variances.append(fit.error**2 * (1 + 4 * min(0.75 * (fit.freqs[1] - fit.freqs[0]), 1)))
    ratio = ndimage.gaussian_filter1d(np.mean(ratios, axis=0), 0.75 / step, mode="nearest")
    error = np.sqrt(np.sum(variances)) / len(channels)
    peaks, _ = signal.find_peaks(
        np.log(ratio), height=max(np.log(_MIN_PEAK), _PEAK_SD * error), prominence=error
    )
    # Dividing by a falling background moves the summit of a rhythm just outside onto the edge.
    peaks = peaks[(freqs[peaks] > PEAK_RANGE.low + 2 * step) & (freqs[peaks] <= PEAK_RANGE.high)]
    return float(freqs[peaks[ratio[peaks].argmax()]]) if peaks.size else None
