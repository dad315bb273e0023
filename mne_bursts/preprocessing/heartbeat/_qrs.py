"""One minute in the band of the QRS complex: its matched filter, and a heartbeat's shape."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import fft, ndimage

from ..._types import Array
from ...dsp.band import Band
from ...dsp.windows import hann, sliding, take_windows
from ._minutes import Minute

#: The frequencies of a QRS complex. Below them lie the T wave and movements, and above them mains.
QRS_BAND = Band(5.0, 40.0)
#: Beats a minute. Hearts at rest keep to 40-150, and a minute's median may stray a little further.
HEART_RATES = 36.0, 160.0
#: The sampling rate of the search, whatever the recording's.
SEARCH_SFREQ = 250.0

_QRS_HALF = 20  # samples to either side of a beat's middle; a wide QRS complex lasts 0.16 s
_SHAPE_HALF = 82  # samples; a rhythm that is faster than a heart's shows its next wave within this
_LEVEL_SECONDS = 2.0  # the window of the gain control that keeps artefacts from dominating
# The autocorrelation of the mean event, one wave later. A real heartbeat in a lead has 0.25, and a
# burst of three cycles 0.5.
_MAX_REPEAT = 0.4
# How much the events differ from their mean, beyond the noise, as a share of the mean's energy.
# Heartbeats stay under 0.2, and bursts of differing frequency and length reach 0.5 to 3.
_MAX_SCATTER = 0.35
_MAX_QRS = 0.075  # seconds from its highest to its lowest point; a pulse wave takes longer
_MIN_SHARPNESS = 0.7  # the share of an event's height left in the band: a beat 0.9, a blink 0.5


class FilteredMinute(NamedTuple):
    """A minute, filtered and resampled to ``SEARCH_SFREQ``. Beats index these signals."""

    broadband: Array  # from 1 Hz to the top of the QRS band
    bandpassed: Array  # in the QRS band
    whitened: Array  # in the QRS band, with a flat spectrum and a constant level
    usable: Array
    step: float  # the recording's samples per sample of these signals

    @classmethod
    def of(cls, minute: Minute) -> Self:
        """Filter and resample in one Fourier transform."""
        values, (low, high), sfreq = minute.values(), minute.signal.passband, minute.signal.sfreq
        low, high = max(QRS_BAND.low, low), min(QRS_BAND.high, high)
        size = fft.next_fast_len(values.size, real=True)
        padded = np.pad(minute.bridged(values), (0, size - values.size), "edge")
        # The FFT treats the signal as periodic. Subtract a line, so that its ends make no step.
        spectrum = fft.rfft(padded - np.linspace(padded[0], padded[-1], size))
        freqs, bins = fft.rfftfreq(size, 1 / sfreq), fft.rfftfreq(round(sfreq), 1 / sfreq)
        broad, band = (
            np.interp(freqs, [edge / 2, edge, high, 1.2 * high], [0, 1, 1, 0]) for edge in (1, low)
        )
        density = np.median(minute.periodograms(values), axis=0)
        # The floor keeps whitening from amplifying frequencies that a filter has removed.
        floor = 1e-4 * density[(bins >= low) & (bins <= high)].max(initial=0) + 1e-300
        gains = np.array(
            [broad, band, band * np.interp(freqs, bins, (1 + density / floor) ** -0.5)]
        )
        unit = math.sqrt(floor * size)  # keeps single precision in range

        n_out = fft.next_fast_len(round(size * SEARCH_SFREQ / sfreq), real=True)
        step, keep = size / n_out, int((values.size - 1) * n_out / size)
        filtered = (spectrum * gains / unit).astype(np.complex64)
        broadband, bandpassed, whitened = fft.irfft(filtered, n_out)[:, :keep]
        usable = minute.usable[(np.arange(keep) * step).astype(int)]
        level = ndimage.uniform_filter1d(np.abs(whitened), round(_LEVEL_SECONDS * SEARCH_SFREQ))
        level = np.maximum(level, _median_abs(level, usable))
        return cls(broadband, bandpassed, whitened / level, usable, step)

    def matched(self, template: Array) -> Array:
        """Correlate with a template, in units of the noise's standard deviation."""
        output = np.correlate(self.whitened, template.astype(self.whitened.dtype), "same")
        return self.usable * output * (0.6745 / _median_abs(output, self.usable))

    def matched_pulses(self) -> list[Array]:
        """Match an even and an odd pulse of either sign. Any QRS complex resembles one of them."""
        lags = np.arange(-_QRS_HALF, _QRS_HALF + 1) / SEARCH_SFREQ
        pulse = hann(lags.size) * np.exp(2j * np.pi * 20 * lags - (lags / 0.02) ** 2)
        even, odd = self.matched(pulse.real), self.matched(pulse.imag)
        return [even, odd, -even, -odd]

    def height(self, output: Array) -> float:
        """Guess a beat's height: the n-th highest peak, where the slowest heart has n beats."""
        peaks = np.sort(sliding(output, _SHAPE_HALF, _SHAPE_HALF).max(axis=1))
        count = math.ceil(self.usable.sum() / SEARCH_SFREQ * HEART_RATES[0] / 60)
        return float(peaks[-min(count, peaks.size)])

    def template(self, beats: Array) -> Array:
        """Average the whitened beats, and cut their QRS complex out."""
        mean = _windows_around(self.whitened, beats, 2 * _QRS_HALF).mean(axis=0)
        # Without its negative frequencies the signal is analytic, so its magnitude is the envelope.
        start = np.abs(fft.ifft(fft.rfft(mean), mean.size))[_QRS_HALF:-_QRS_HALF].argmax()
        return mean[start : start + 2 * _QRS_HALF + 1] * np.sqrt(hann(2 * _QRS_HALF + 1))

    def r_peaks(self, beats: Array) -> Array:
        """Move the beats to the largest deflection of their mean."""
        mean = _windows_around(self.bandpassed, beats, _QRS_HALF).mean(axis=0)
        return beats + (np.abs(mean).argmax() - _QRS_HALF)

    def rejection_reason(self, beats: Array, irregular: bool) -> str:
        """Say why these events don't have the shape of heartbeats, if they don't."""
        shape = np.median(_windows_around(self.bandpassed, beats, _SHAPE_HALF), axis=0)
        autocorrelation = np.correlate(shape, shape, "full")[shape.size - 1 :]
        events = _windows_around(self.whitened, beats, 2 * _QRS_HALF)
        mean = events.mean(axis=0)
        # The noise is measured in the same way, halfway between the events.
        between = _windows_around(self.whitened, (beats[1:] + beats[:-1]) / 2, 2 * _QRS_HALF)
        scatter = np.median(np.square(events - mean).sum(axis=1))
        scatter -= np.median(np.square(between - between.mean(axis=0)).sum(axis=1))
        repeat = autocorrelation[np.argmax(autocorrelation < 0) :].max()
        if repeat > _MAX_REPEAT * autocorrelation[0] or scatter > _MAX_SCATTER * mean @ mean:
            return "what recurs at a heart's pace is an oscillation, and not one sharp wave"
        # Blinks can come as often as an irregular heart, and look alike in the band.
        whole = np.ptp(np.median(_windows_around(self.broadband, beats, _SHAPE_HALF), axis=0))
        blunt = irregular and np.ptp(shape) < _MIN_SHARPNESS * whole
        if blunt or abs(shape.argmax() - shape.argmin()) > _MAX_QRS * SEARCH_SFREQ:
            return "what recurs at a heart's pace is too slow a wave for a QRS complex"
        return ""


def _median_abs(values: Array, usable: Array) -> float:
    """Return the median absolute value. Every fifth is enough, as neighbours are alike."""
    return float(np.median(np.abs(values[usable][::5]))) + 1e-30


def _windows_around(values: Array, beats: Array, reach: int) -> Array:
    return take_windows(np.pad(values, reach), np.rint(beats).astype(int), 2 * reach + 1)
