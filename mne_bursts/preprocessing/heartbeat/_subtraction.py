"""Cut a segment around each beat of a minute, and fit the mean heartbeat to each."""

from typing import NamedTuple, Self

import numpy as np
import scipy
from scipy import fft, ndimage

from ..._types import Array
from ...dsp import intervals
from ...dsp.windows import squared
from ._minutes import Minute
from ._qrs import QRS_BAND

# The most seconds before and after the R peak that a template spans. They hold the P and T waves.
_BEFORE, _AFTER = 0.35, 0.6
_MAX_SPAN = 1.3  # intervals between beats; the T wave of one may overlap the next one's P wave
_MAX_ROUNDS = 12  # of fitting, since overlapping waves are told apart only step by step
_TOLERANCE = 0.01  # the fit is done when a round changes it by this share of the noise's power
# Wiener's filter takes the noise to be this many times its estimate, which noise often exceeds.
_OVERSUBTRACTION = 1.5
_ROLL_OFF = 70.0, 100.0  # Hz over which a template fades; higher up is a stimulator, but no heart
_MAX_SHIFT = 0.008  # seconds in one round; the fit of a shift is linear only this far
_NEAR_GAP = 0.06  # seconds; a QRS complex this near a gap is partly lost in it
_UPSAMPLING = 8  # a beat that a gap cuts is tried at this many positions per sample
_MIN_CUT_GAIN = 12.0  # the energy that such a beat must explain, in noise variances
#: The seconds to either side of the R peak that hold the QRS complex.
QRS_REACH = 0.1
_FADE_SECONDS = 0.06  # over which each end of a segment fades
_SMOOTHING = 7.0  # Hz over which a spectrum's power is averaged


class BeatSegments(NamedTuple):
    """Where to cut a segment around each beat, and how to transform it. All have one length."""

    places: Array  # (n_beats, n_samples), in the minute
    times: Array  # from the R peak
    taper: Array
    n_fft: int
    freqs: Array
    delays: Array  # the seconds by which each beat comes after its nearest sample

    @classmethod
    def around(cls, places: Array, sfreq: float, before: float, after: float) -> Self:
        """Cut so many seconds before and after each place."""
        lags, nearest = np.arange(-round(before * sfreq), round(after * sfreq)), np.rint(places)
        n_fft = fft.next_fast_len(lags.size, real=True)
        taper = scipy.signal.windows.tukey(lags.size, 2 * _FADE_SECONDS / (before + after))
        index, freqs = nearest.astype(int)[:, None] + lags, fft.rfftfreq(n_fft, 1 / sfreq)
        return cls(index, lags / sfreq, taper, n_fft, freqs, (places - nearest) / sfreq)

    def detrended(self, rows: Array) -> Array:
        """Subtract the line through the two ends of each row."""
        start = (1 - self.taper) * self.taper * (self.times < 0)
        first, last = (rows @ end / end.sum() for end in (start, start[::-1]))
        return rows - np.linspace(first, last, self.taper.size, axis=1)

    def spectra(self, rows: Array, shifts: Array | float = 0.0) -> Array:
        """Detrend and taper the rows, and return their spectra with the R peaks aligned."""
        spectra = fft.rfft(self.detrended(rows) * self.taper, self.n_fft)
        spectra *= self._phase_ramps(shifts)
        return spectra

    def waves(self, spectra: Array, shifts: Array) -> Array:
        """Turn aligned spectra back into waveforms, each at its own beat's time."""
        waves = fft.irfft(spectra * self._phase_ramps(shifts).conj(), self.n_fft)
        return waves[:, : self.taper.size]

    def overlap_add(self, rows: Array, size: int) -> Array:
        """Add up the segments in a signal of this size."""
        values = np.broadcast_to(rows, self.places.shape)
        return np.bincount(self.places.ravel(), values.ravel(), size)

    def smoothed(self, power: Array) -> Array:
        """Average each spectrum's power over neighbouring frequencies."""
        width = 2 * round(_SMOOTHING / 2 / self.freqs[1]) + 1
        return ndimage.convolve1d(power, np.full(width, 1 / width))

    def _phase_ramps(self, shifts: Array | float) -> Array:
        angles = (2 * np.pi * np.outer(self.delays + shifts, self.freqs)).astype(np.float32)
        return np.cos(angles) + 1j * np.sin(angles)


def artefact_weights(power: Array) -> Array:
    """Weigh each segment: 1 if its whitened power is at most the median, and less if above."""
    level = (power / power.mean(axis=0)).mean(axis=1)
    return np.minimum(np.median(level) / level, 1)


def fit_heartbeats(minute: Minute, places: Array) -> Array:
    """Return the heartbeats at these places of a minute, as a signal to be subtracted from it.

    The template is the mean of the beats. Each beat has its own size and shift, by least squares
    that weigh each frequency by the noise around that beat.
    """
    sfreq, values = minute.signal.sfreq, minute.values()
    share = min(_MAX_SPAN * np.median(np.diff(places)) / sfreq / (_BEFORE + _AFTER), 1)
    edges = intervals.runs(minute.usable).ravel()
    cut = np.abs(places[:, None] - edges).min(axis=1) < _NEAR_GAP * sfreq
    places = places[~cut] if 2 * cut.sum() < cut.size else places
    segments = BeatSegments.around(places, sfreq, share * _BEFORE, share * _AFTER)
    overlap = np.maximum(segments.overlap_add(segments.taper, values.size), 1)[segments.places]
    slope = -2j * np.pi * segments.freqs
    sizes, shifts = np.ones(places.size), np.zeros(places.size)
    beats, fitted, template = 0 * overlap, np.zeros(values.size), 0 * slope
    for _ in range(_MAX_ROUNDS):
        # Where a beat runs into a gap, its own fit stands in for the missing samples.
        unexplained = segments.detrended(minute.bridged(values - fitted)[segments.places])
        rows = beats + unexplained / overlap  # beats that overlap share what is unexplained
        spectra, last = segments.spectra(rows, shifts), template
        template, noise = _template(spectra, sizes, segments)

        residual = spectra - template
        sizes = 1 + _shrunk(*_regress(residual, template, noise, segments))
        residual += np.outer(1 - sizes, template) + np.outer(shifts, slope * template)
        wanted = _shrunk(*_regress(residual, slope * template, noise, segments))
        step = np.clip(wanted - shifts, -_MAX_SHIFT, _MAX_SHIFT)
        shifts += step
        beats = segments.waves(np.outer(sizes, template), shifts)
        beats -= np.linspace(beats[:, 0], beats[:, -1], beats.shape[1], axis=1)
        fitted = segments.overlap_add(beats, values.size)
        change = squared(template - last) + np.mean(step**2) * squared(slope * template)
        if np.mean((change / noise.min(axis=0))[segments.freqs <= QRS_BAND.high]) < _TOLERANCE:
            break
    upsampled = fft.irfft(template, _UPSAMPLING * segments.n_fft)
    wave = _UPSAMPLING * upsampled[: _UPSAMPLING * segments.times.size]
    edges = edges[(edges >= minute.margin) & (edges < values.size - minute.margin)]
    edges = edges[np.abs(edges[:, None] - places).min(axis=1) > 3 * QRS_REACH * sfreq / 2]

    def beat_at(edge: int) -> tuple[float, Array]:
        return _fit_cut_beat(minute, values - fitted, edge, wave, segments.times[0])

    # Fit the edge with the clearest beat first. Otherwise that beat could be mistaken for the
    # T wave of a beat at the other end of the gap.
    for edge in sorted(edges, key=lambda edge: -beat_at(edge)[0]):
        fitted += beat_at(edge)[1]
    return fitted


def _template(spectra: Array, sizes: Array, segments: BeatSegments) -> tuple[Array, Array]:
    """Return the spectrum of the mean beat, and the power of the noise around each beat."""
    scatter = squared(spectra - np.outer(sizes, sizes @ spectra / (sizes @ sizes)))
    scatter += 1e-12 * scatter.mean() + 1e-300
    weights = artefact_weights(scatter)
    wave = fft.irfft((weights * sizes) @ spectra / (weights @ sizes**2), segments.n_fft)
    own = segments.smoothed(scatter)
    usual = weights @ own / weights.size

    # Wiener's filter: where the mean is only noise, nothing is subtracted. The QRS complex and the
    # slow waves around it have different spectra, so each has its own.
    fade = np.clip((QRS_REACH - np.abs(segments.times)) / _FADE_SECONDS + 0.5, 0, 1)
    qrs = np.sin(np.pi / 2 * fade) ** 2
    template = np.zeros(usual.size, complex)
    for window in (qrs, 1 - qrs):
        part = fft.rfft(wave[: window.size] * window, segments.n_fft)
        share = np.square(window * segments.taper).sum() / np.square(segments.taper).sum()
        by_chance = _OVERSUBTRACTION * share * usual / (weights @ sizes**2)
        gain = 1 - by_chance / (segments.smoothed(squared(part)) + 1e-300)
        template += part * np.maximum(gain, 0)
    return template * np.interp(segments.freqs, _ROLL_OFF, [1, 0]), np.maximum(own, usual)


def _regress(
    spectra: Array, shape: Array, noise: Array, segments: BeatSegments
) -> tuple[Array, Array]:
    """Regress each spectrum on ``shape``. Return the coefficients and their error variances."""
    precision = ((segments.freqs >= QRS_BAND.low) & (segments.freqs <= _ROLL_OFF[0])) / noise
    information = precision @ squared(shape) + 1e-30
    return ((spectra * precision) @ shape.conj()).real / information, 1 / (2 * information)


def _shrunk(estimates: Array, errors: Array) -> Array:
    """Shrink estimates towards 0, the more the larger their error variance (empirical Bayes).

    Plain least squares would take a part of the brain's signal out with each weak beat.
    """
    variance = max(np.average(estimates**2 - errors, weights=errors.min() / errors), 0)
    return estimates * variance / (variance + errors)


def _fit_cut_beat(
    minute: Minute, residual: Array, edge: int, wave: Array, start: float
) -> tuple[float, Array]:
    """Fit a beat that a gap cuts. Return the energy that it explains and its signal, or zeros.

    ``wave`` is the upsampled template, which begins ``start`` seconds after the R peak.
    """
    sfreq = minute.signal.sfreq
    lags = start * sfreq + np.arange(wave.size) / _UPSAMPLING
    tried = edge + np.arange(-1.5 * _NEAR_GAP * sfreq, 1.5 * _NEAR_GAP * sfreq, 1 / _UPSAMPLING)
    near = edge + np.arange(-round(3 * QRS_REACH * sfreq), round(3 * QRS_REACH * sfreq))
    near = near[minute.usable[near]]
    # Differences over 16 ms hold the QRS complex, and not the slow waves under it.
    lag = max(round(0.016 * sfreq), 1)
    if near.size <= 4 * lag:
        return 0.0, np.zeros(residual.size)
    trials = np.interp(near - tried[:, None], lags, wave, 0, 0)
    shapes, seen = trials[:, lag:] - trials[:, :-lag], residual[near[lag:]] - residual[near[:-lag]]
    gains = 2 * shapes @ seen - np.square(shapes).sum(axis=1)
    best = gains.argmax()
    if gains[best] < _MIN_CUT_GAIN * np.mean(np.square(seen - shapes[best])):
        return 0.0, np.zeros(residual.size)
    size = np.clip(shapes[best] @ seen / np.square(shapes[best]).sum(), 0.7, 1.3)
    beat = size * np.interp(np.arange(residual.size) - tried[best], lags, wave, 0, 0)
    return gains[best], beat
