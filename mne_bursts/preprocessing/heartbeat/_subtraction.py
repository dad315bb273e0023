"""Fit one minute's mean heartbeat to each of its beats."""

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp import intervals
from ...dsp.windows import squared
from ._minutes import Minute
from ._qrs import QRS_BAND
from ._segments import QRS_REACH, RAMP, Segments, artefact_weights

#: The most seconds before and after the R peak that a template spans. They hold the P and T waves.
BEFORE, AFTER = 0.35, 0.6
_MAX_SPAN = 1.3  # intervals between beats; the T wave of one may overlap the next one's P wave
_MAX_ROUNDS = 12  # of fitting, since overlapping waves are told apart only step by step
_SETTLED = 0.01  # the fit is done when a round changes it by this share of the noise's power
_DOUBT = 1.5  # the mean's power must be this many times that of its noise, which it tops by chance
_TOP = 70.0, 100.0  # Hz over which a template fades; above lies a stimulator, and no heart
_MAX_SHIFT = 0.008  # seconds in one round; the fit of a shift is linear only this far
_CUT = 0.06  # seconds from a gap within which a QRS complex is cut by it
_STEPS = 8  # for each sample, at which a cut beat is tried
_CUT_GAIN = 12.0  # noise variances that a cut beat must explain


def fit_heartbeats(minute: Minute, places: Array) -> Array:
    """Return the heartbeats at these places of a minute, as a signal to be subtracted from it.

    The template is the mean of the beats. Each beat has its own size and shift, by least squares
    that weigh each frequency by the noise around that beat.
    """
    sfreq, values = minute.signal.sfreq, minute.values()
    share = min(_MAX_SPAN * np.median(np.diff(places)) / sfreq / (BEFORE + AFTER), 1)
    edges = intervals.runs(minute.usable).ravel()
    cut = np.abs(places[:, None] - edges).min(axis=1) < _CUT * sfreq
    places = places[~cut] if 2 * cut.sum() < cut.size else places
    segments = Segments.around(places, sfreq, share * BEFORE, share * AFTER)
    overlap = np.maximum(segments.added(segments.taper, values.size), 1)[segments.places]
    slope = -2j * np.pi * segments.freqs
    sizes, shifts = np.ones(places.size), np.zeros(places.size)
    beats, fitted, template = 0 * overlap, np.zeros(values.size), 0 * slope
    for _ in range(_MAX_ROUNDS):
        # Where a beat runs into a gap, its own fit stands in for the missing samples.
        unexplained = segments.levelled(minute.bridged(values - fitted)[segments.places])
        rows = beats + unexplained / overlap  # beats that overlap share what is unexplained
        spectra, last = segments.spectra(rows, shifts), template
        template, noise = _template(spectra, sizes, segments)

        rest = spectra - template
        sizes = 1 + _shrunk(*_amounts(rest, template, noise, segments))
        rest += np.outer(1 - sizes, template) + np.outer(shifts, slope * template)
        wanted = _shrunk(*_amounts(rest, slope * template, noise, segments))
        step = np.clip(wanted - shifts, -_MAX_SHIFT, _MAX_SHIFT)
        shifts += step
        beats = segments.waves(np.outer(sizes, template), shifts)
        beats -= np.linspace(beats[:, 0], beats[:, -1], beats.shape[1], axis=1)
        fitted = segments.added(beats, values.size)
        change = squared(template - last) + np.mean(step**2) * squared(slope * template)
        if np.mean((change / noise.min(axis=0))[segments.freqs <= QRS_BAND.high]) < _SETTLED:
            break
    wave = _STEPS * fft.irfft(template, _STEPS * segments.n_fft)[: _STEPS * segments.times.size]
    edges = edges[(edges >= minute.margin) & (edges < values.size - minute.margin)]
    edges = edges[np.abs(edges[:, None] - places).min(axis=1) > 3 * QRS_REACH * sfreq / 2]

    def beat_at(edge: int) -> tuple[float, Array]:
        return _cut_beat(minute, values - fitted, edge, wave, segments.times[0])

    # Fit the edge with the clearest beat first. Otherwise that beat could be mistaken for the
    # T wave of a beat at the other end of the gap.
    for edge in sorted(edges, key=lambda edge: -beat_at(edge)[0]):
        fitted += beat_at(edge)[1]
    return fitted


def _template(spectra: Array, sizes: Array, segments: Segments) -> tuple[Array, Array]:
    """Return the spectrum of the mean beat, and the power of the noise around each beat."""
    scatter = squared(spectra - np.outer(sizes, sizes @ spectra / (sizes @ sizes)))
    scatter += 1e-12 * scatter.mean() + 1e-300
    weights = artefact_weights(scatter)
    wave = fft.irfft((weights * sizes) @ spectra / (weights @ sizes**2), segments.n_fft)
    own = segments.smoothed(scatter)
    usual = weights @ own / weights.size

    # Wiener's filter: where the mean is only noise, nothing is subtracted. The QRS complex and the
    # slow waves around it have different spectra, so each has its own.
    qrs = np.sin(np.pi / 2 * np.clip((QRS_REACH - np.abs(segments.times)) / RAMP + 0.5, 0, 1)) ** 2
    template = np.zeros(usual.size, complex)
    for window in (qrs, 1 - qrs):
        part = fft.rfft(wave[: window.size] * window, segments.n_fft)
        share = np.square(window * segments.taper).sum() / np.square(segments.taper).sum()
        by_chance = _DOUBT * share * usual / (weights @ sizes**2)
        template += part * np.maximum(
            1 - by_chance / (segments.smoothed(squared(part)) + 1e-300), 0
        )
    return template * np.interp(segments.freqs, _TOP, [1, 0]), np.maximum(own, usual)


def _amounts(spectra: Array, shape: Array, noise: Array, segments: Segments) -> tuple[Array, Array]:
    """Return how much of ``shape`` each spectrum holds, and the variance of that by chance."""
    precision = ((segments.freqs >= QRS_BAND.low) & (segments.freqs <= _TOP[0])) / noise
    information = precision @ squared(shape) + 1e-30
    return ((spectra * precision) @ shape.conj()).real / information, 1 / (2 * information)


def _shrunk(amounts: Array, errors: Array) -> Array:
    """Draw amounts towards 0 as far as they may be noise.

    Plain least squares would take a part of the brain's signal out with each weak beat.
    """
    variance = max(np.average(amounts**2 - errors, weights=errors.min() / errors), 0)
    shrunk: Array = amounts * variance / (variance + errors)
    return shrunk


def _cut_beat(
    minute: Minute, rest: Array, edge: int, wave: Array, start: float
) -> tuple[float, Array]:
    """Fit a beat whose QRS complex the end of a stretch may have cut, or return zeros.

    The first value is the energy that it explains.
    ``wave`` has ``_STEPS`` values for each sample, from ``start`` seconds after the R peak on.
    """
    sfreq = minute.signal.sfreq
    lags = start * sfreq + np.arange(wave.size) / _STEPS
    tried = edge + np.arange(-1.5 * _CUT * sfreq, 1.5 * _CUT * sfreq, 1 / _STEPS)
    near = edge + np.arange(-round(3 * QRS_REACH * sfreq), round(3 * QRS_REACH * sfreq))
    near = near[minute.usable[near]]
    # Differences over 16 ms hold the QRS complex, and not the slow waves under it.
    lag = max(round(0.016 * sfreq), 1)
    if near.size <= 4 * lag:
        return 0.0, np.zeros(rest.size)
    trials = np.interp(near - tried[:, None], lags, wave, 0, 0)
    shapes, seen = trials[:, lag:] - trials[:, :-lag], rest[near[lag:]] - rest[near[:-lag]]
    gains = 2 * shapes @ seen - np.square(shapes).sum(axis=1)
    best = gains.argmax()
    if gains[best] < _CUT_GAIN * np.mean(np.square(seen - shapes[best])):
        return 0.0, np.zeros(rest.size)
    size = np.clip(shapes[best] @ seen / np.square(shapes[best]).sum(), 0.7, 1.3)
    beat: Array = size * np.interp(np.arange(rest.size) - tried[best], lags, wave, 0, 0)
    return gains[best], beat
