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
RATE = 250.0
#: Samples to either side of a beat's middle. A wide QRS complex lasts 0.16 s.
REACH = 20

_SHAPE_REACH = 82  # samples; a rhythm that is faster than a heart's shows its next wave within this
_LEVEL_SECONDS = 2.0  # the noise is evened out over this time, so that artefacts don't dominate
# The autocorrelation of the mean event, one wave later. A real heartbeat in a lead has 0.25, and a
# burst of three cycles 0.5.
_MAX_REPEAT = 0.4
# The energy by which events differ beyond the noise, over that of their mean. Heartbeats stay under
# 0.2, and bursts of differing frequency and length reach 0.5 to 3.
_MAX_SCATTER = 0.35
_MAX_QRS = 0.075  # seconds from its highest to its lowest point; a pulse wave takes longer
_LEAST_SHARPNESS = 0.7  # of its height that an event keeps in the band: a beat 0.9, a blink 0.5


class QRSBand(NamedTuple):
    """A minute at ``RATE``. Beats are given as places in these signals."""

    trace: Array  # with the slow waves
    plain: Array
    white: Array  # whitened, and with an even level
    usable: Array
    step: float  # the minute's samples for each of these

    @classmethod
    def of(cls, minute: Minute) -> Self:
        """Filter and resample in one Fourier transform."""
        values, (low, high), sfreq = minute.values(), minute.signal.passband, minute.signal.sfreq
        low, high = max(QRS_BAND.low, low), min(QRS_BAND.high, high)
        size = fft.next_fast_len(values.size, real=True)
        padded = np.pad(minute.bridged(values), (0, size - values.size), "edge")
        # The transform joins the two ends, so they are brought to one level.
        spectrum = fft.rfft(padded - np.linspace(padded[0], padded[-1], size))
        freqs, bins = fft.rfftfreq(size, 1 / sfreq), fft.rfftfreq(round(sfreq), 1 / sfreq)
        broad, band = (
            np.interp(freqs, [edge / 2, edge, high, 1.2 * high], [0, 1, 1, 0]) for edge in (1, low)
        )
        density = np.median(minute.periodograms(values), axis=0)
        # Where a filter has left next to nothing, nothing is to be gained.
        floor = 1e-4 * density[(bins >= low) & (bins <= high)].max(initial=0) + 1e-300
        gains = np.array(
            [broad, band, band * np.interp(freqs, bins, (1 + density / floor) ** -0.5)]
        )
        unit = math.sqrt(floor * size)  # keeps single precision in range

        n_out = fft.next_fast_len(round(size * RATE / sfreq), real=True)
        step, keep = size / n_out, int((values.size - 1) * n_out / size)
        filtered = (spectrum * gains / unit).astype(np.complex64)
        trace, plain, white = fft.irfft(filtered, n_out)[:, :keep]
        usable = minute.usable[(np.arange(keep) * step).astype(int)]
        level = ndimage.uniform_filter1d(np.abs(white), round(_LEVEL_SECONDS * RATE))
        level = np.maximum(level, _typical(level, usable))
        return cls(trace, plain, white / level, usable, step)

    def matched(self, template: Array) -> Array:
        """Correlate with a template, in units of the noise's standard deviation."""
        output = np.correlate(self.white, template.astype(self.white.dtype), "same")
        scaled: Array = self.usable * output * (0.6745 / _typical(output, self.usable))
        return scaled

    def first_outputs(self) -> list[Array]:
        """Match a brief pulse of either sign and symmetry. Any QRS complex resembles one."""
        lags = np.arange(-REACH, REACH + 1) / RATE
        pulse = hann(lags.size) * np.exp(2j * np.pi * 20 * lags - (lags / 0.02) ** 2)
        even, odd = self.matched(pulse.real), self.matched(pulse.imag)
        return [even, odd, -even, -odd]

    def height(self, output: Array) -> float:
        """Guess a beat's height from the highest peaks, as many as the slowest heart has beats."""
        peaks = np.sort(sliding(output, _SHAPE_REACH, _SHAPE_REACH).max(axis=1))
        count = math.ceil(self.usable.sum() / RATE * HEART_RATES[0] / 60)
        return float(peaks[-min(count, peaks.size)])

    def template(self, beats: Array) -> Array:
        """Average the whitened beats, and cut their QRS complex out."""
        mean = _around(self.white, beats, 2 * REACH).mean(axis=0)
        # With no negative frequencies, the size of a signal is its envelope.
        start = np.abs(fft.ifft(fft.rfft(mean), mean.size))[REACH:-REACH].argmax()
        template: Array = mean[start : start + 2 * REACH + 1] * np.sqrt(hann(2 * REACH + 1))
        return template

    def r_peaks(self, beats: Array) -> Array:
        """Move the beats to the largest deflection of their mean."""
        shift = np.abs(_around(self.plain, beats, REACH).mean(axis=0)).argmax() - REACH
        moved: Array = beats + shift
        return moved

    def objection(self, beats: Array, irregular: bool = False) -> str:
        """Say why these events don't have the shape of heartbeats, if they don't."""
        shape = np.median(_around(self.plain, beats, _SHAPE_REACH), axis=0)
        likeness = np.correlate(shape, shape, "full")[shape.size - 1 :]
        events = _around(self.white, beats, 2 * REACH)
        mean = events.mean(axis=0)
        # The noise is measured in the same way, halfway between the events.
        between = _around(self.white, (beats[1:] + beats[:-1]) / 2, 2 * REACH)
        scatter = np.median(np.square(events - mean).sum(axis=1))
        scatter -= np.median(np.square(between - between.mean(axis=0)).sum(axis=1))
        repeat = likeness[np.argmax(likeness < 0) :].max()
        if repeat > _MAX_REPEAT * likeness[0] or scatter > _MAX_SCATTER * mean @ mean:
            return "what recurs at a heart's pace is an oscillation, and not one sharp wave"
        # Blinks can come as often as an irregular heart, and look alike in the band.
        whole = np.ptp(np.median(_around(self.trace, beats, _SHAPE_REACH), axis=0))
        blunt = irregular and np.ptp(shape) < _LEAST_SHARPNESS * whole
        if blunt or abs(shape.argmax() - shape.argmin()) > _MAX_QRS * RATE:
            return "what recurs at a heart's pace is too slow a wave for a QRS complex"
        return ""


def _typical(values: Array, usable: Array) -> float:
    """Return the median size. Every fifth value is enough, as neighbours are alike."""
    return float(np.median(np.abs(values[usable][::5]))) + 1e-30


def _around(values: Array, beats: Array, reach: int) -> Array:
    return take_windows(np.pad(values, reach), np.rint(beats).astype(int), 2 * reach + 1)
