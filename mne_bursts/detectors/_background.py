"""Measure a channel's spectrum around a band, and fit its aperiodic part."""

from typing import NamedTuple

import numpy as np

from ..dsp.aperiodic import Aperiodic, fit_aperiodic
from ..dsp.band import Band
from ..dsp.spectrum import Spectrum, measure_spectrum, window_size
from ..dsp.stretches import Stretches
from ._base import UnusableChannelError

MIN_WINDOW_CYCLES = 6  # of the band's lower edge
MIN_TOTAL_CYCLES = 50
_WINDOW_CYCLES = 6.5  # of the lowest frequency that is fitted
_MIN_FLANK = 1.12  # the ratio of a flank's edges
_BELOW_NYQUIST = 0.92  # anti-alias filters bend the spectrum above this


class Surroundings(NamedTuple):
    """The frequencies that the background is fitted on, and where artefacts are looked for."""

    flanks: tuple[Band, Band]
    above: Band


def surroundings(band: Band, sfreq: float, passband: Band) -> Surroundings:
    """Choose the frequencies around a band, or raise if the recording has too few."""
    highpass, lowpass = passband
    ceiling = min(lowpass, _BELOW_NYQUIST * sfreq / 2)
    lowest = max(min(band.low / 4, 4.0), min(2 * highpass, np.sqrt(highpass * band.low)))
    lower = Band(float(lowest), 0.95 * band.low)
    upper = Band(1.03 * band.high, min(max(2 * band.high, 45.0), ceiling))
    for side, flank in (("below", lower), ("above", upper)):
        if flank.high < _MIN_FLANK * flank.low:
            raise ValueError(
                f"The data holds {passband}, which leaves too little {side} the band ({band}) to "
                "fit a background. Give less filtered data or a narrower band, or use "
                "method='percentile', which needs none."
            )
    top = min(max(2.5 * band.high, 45.0), 1.1 * lowpass, 0.97 * sfreq / 2)
    start = min(1.2 * band.high, (band.high + top) / 2)
    # The search's rate, at least twice the band's upper edge, limits how wide this may be.
    return Surroundings((lower, upper), Band(start, min(top, start + 1.3 * band.high)))


def spectrum_around(signal: Stretches, band: Band, gain_window: float | None) -> Spectrum:
    """Measure the spectrum, as finely as the stretches allow."""

    def compute() -> Spectrum:
        (lower, upper), above = surroundings(band, signal.sfreq, signal.passband)
        size = window_size(signal, _WINDOW_CYCLES / min(band.low / 4, 4.0))
        resolution = signal.sfreq / size
        if resolution > band.low / (MIN_WINDOW_CYCLES - 0.5):
            raise UnusableChannelError(
                f"the usable stretches are too short to measure a background for {band}. They "
                f"need {MIN_WINDOW_CYCLES / band.low:.2g} s each: give longer ones, or use "
                "method='percentile'"
            )
        flanks = flanks_at(resolution, (lower, upper))
        top = max(above.high, flanks[1].high) + 3 * resolution
        return measure_spectrum(signal, size, top, flanks, gain_window)

    return signal.remember(("spectrum", band, gain_window), compute)


def flanks_at(resolution: float, flanks: tuple[Band, Band]) -> tuple[Band, Band]:
    """Keep the flanks clear of the lowest bins, which are biased, and at least two bins wide."""
    lower, upper = flanks
    lowest = min(max(lower.low, 2.5 * resolution), lower.high - 2 * resolution)
    highest = max(upper.high, upper.low + 2 * resolution)
    return Band(lowest, lower.high), Band(upper.low, highest)


def fit_background(
    signal: Stretches, band: Band, gain_window: float | None
) -> tuple[Spectrum, Aperiodic]:
    """Measure the spectrum and fit it."""
    if signal.duration < MIN_TOTAL_CYCLES / band.low:
        raise UnusableChannelError(
            f"{signal.duration:.3g} s of usable data is too short to measure a background for "
            f"{band}. Give at least {MIN_TOTAL_CYCLES / band.low:.2g} s, learn it from a longer "
            "recording with reference=, or use method='percentile'"
        )
    spectrum = spectrum_around(signal, band, gain_window)
    flanks = flanks_at(spectrum.freqs[0], surroundings(band, signal.sfreq, signal.passband).flanks)
    return spectrum, fit_aperiodic(spectrum, band, flanks)
