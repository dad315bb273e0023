"""The average spectrum of a channel, freed of artefacts and of slow changes of gain."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .band import Band
from .compiled import compiled
from .intervals import Array, enumerate_ranges, lengths
from .stretches import Stretches
from .windows import hann, squared

BINS_PER_ESTIMATE = 1.94  # neighbouring bins of a Hann window aren't independent
_BATCH = 2**16
_MAD_TO_SD = 1.4826
_TINY = 1e-12  # of the squared typical step
_OUTLIER_SD = 3.0
_GAIN_STEP = np.log(2.5)  # a larger change of power within the gain's window is a step


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A channel's power density at its typical gain, and how that gain changes.

    ``density`` is in units of ``Stretches.unit`` squared per Hz, and ``error`` is the relative
    standard error of one of its bins. ``log_gain`` is the log of the power, relative to
    ``density``, at the samples ``centres``, in order of time; ``gain_error`` is its standard error.
    """

    freqs: Array
    density: Array
    error: float
    centres: Array
    log_gain: Array
    gain_error: float


def window_size(signal: Stretches, seconds: float) -> int:
    """Return the longest window, up to ``seconds``, that fits most of the usable time."""
    sizes = np.sort(lengths(signal.bounds))
    typical = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 3)]
    wanted = min(seconds, signal.duration / 4) * signal.sfreq
    return int(fft.prev_fast_len(max(min(round(wanted), int(typical)), 2)))


def measure_spectrum(
    signal: Stretches, size: int, top: float, flanks: tuple[Band, Band], gain_window: float | None
) -> Spectrum:
    """Average the periodograms of windows of ``size`` samples, up to ``top`` Hz.

    The power in the two ``flanks`` tells the gain between them, and which windows hold artefacts.
    ``gain_window`` is the time in seconds over which the gain is taken to be smooth.
    """
    starts = _place_windows(signal.bounds, size)
    starts = starts[np.argsort(signal.in_time(starts))]
    freqs, power = _periodograms(signal, starts, size, top)
    sides = [(freqs >= low) & (freqs <= high) for low, high in flanks]
    n_local = 0
    if gain_window is not None and signal.duration > gain_window:
        n_local = max(int(gain_window / signal.duration * len(starts)), 4) | 1

    weights = _flank_weights(freqs, sides, np.sqrt(flanks[0].high * flanks[1].low))
    pilot = np.zeros(len(starts))
    if n_local:
        level = (np.log(power) @ weights.sum(axis=1).astype(power.dtype)).astype(float)
        pilot = ndimage.median_filter(level, n_local, mode="mirror")
        pilot -= _median(pilot)
    relative = power * np.exp(-pilot).astype(power.dtype)[:, None]
    relative *= np.log(2, dtype=power.dtype) / _median(relative[:: len(starts) // 128 + 1])
    # Bins with a rhythm that comes and goes vary more than noise does, and say little of the gain.
    unrest = np.mean(np.minimum(relative[:: len(starts) // 512 + 1], 20), axis=0)
    shares = weights.sum(axis=0)
    weights = weights / np.maximum(unrest / _median(unrest) / 1.15, 1)[:, None] ** 6
    weights /= weights.sum(axis=0)
    levels = np.log(np.minimum(relative, 20) @ weights.astype(power.dtype)).astype(float)
    noise = np.sqrt(BINS_PER_ESTIMATE * np.sum(weights**2, axis=0))
    clean = _typical(levels[:, 0], noise[0] * 1.3) & _typical(levels[:, 1], noise[1])
    if not clean.any():
        clean[:] = True

    log_gain, gain_error = pilot, 0.0
    if n_local:
        log_gain = _smooth(pilot + levels @ shares, clean, pilot, n_local // 2)
        log_gain -= _median(log_gain)
        variance = 1.1 * np.sum((shares * noise) ** 2) / (n_local * clean.mean())
        # Follow the gain only so far as it changes more than its estimate would by chance.
        trust = max(1 - 1.5 * variance / max(log_gain.var(), _TINY), 0.0)
        log_gain, gain_error = trust * log_gain, float(np.sqrt(trust * variance))
    mix = clean * np.exp(-log_gain) / clean.sum()
    density = (mix.astype(power.dtype) @ power).astype(float)
    error = float(np.sqrt(1.06 / clean.sum()))
    return Spectrum(freqs, density, error, starts + size / 2, log_gain, gain_error)


def _place_windows(bounds: Array, size: int) -> Array:
    """Spread windows over each stretch that holds one, overlapping by about half."""
    bounds = bounds[lengths(bounds) >= size]
    room = lengths(bounds) - size
    counts = np.rint(2 * room / size).astype(int) + 1
    rank = enumerate_ranges(np.zeros_like(counts), counts)[0]
    step = np.repeat(room / np.maximum(counts - 1, 1), counts)
    return np.repeat(bounds[:, 0] + (counts == 1) * room // 2, counts) + (rank * step).astype(int)


def _periodograms(signal: Stretches, starts: Array, size: int, top: float) -> tuple[Array, Array]:
    """Return the frequencies above 0, and the density in each window.

    The windows are differenced first, so that drift and slow waves don't leak upwards.
    """
    n_bins = min(int(top * size / signal.sfreq), size // 2)
    bins = np.arange(1, n_bins + 1)
    taper = hann(size - 1)
    scale = 2 / (signal.sfreq * np.sum(taper**2) * (2 * np.sin(np.pi * bins / size)) ** 2)
    power: Array = np.empty((len(starts), n_bins), signal.dtype)
    windows: Array = np.zeros((min(max(_BATCH // size, 1), len(starts)), size), signal.dtype)
    for row in range(0, len(starts), len(windows)):
        these = starts[row : row + len(windows)]
        _tapered_steps(signal.data, these, taper / signal.unit, windows)
        spectra = fft.rfft(windows[: len(these)])
        power[row : row + len(these)] = squared(spectra[:, 1 : n_bins + 1])
    power *= scale.astype(power.dtype)
    power += _TINY / signal.sfreq
    return bins * signal.sfreq / size, power


@compiled
def _tapered_steps(data: Array, starts: Array, taper: Array, windows: Array) -> None:
    for row in range(starts.size):
        earlier, later, window = data[starts[row] :], data[starts[row] + 1 :], windows[row]
        for i in range(taper.size):
            window[i] = (later[i] - earlier[i]) * taper[i]


def _flank_weights(freqs: Array, sides: list[Array], centre: float) -> Array:
    """Weigh the two flanks so that a tilt of the spectrum about ``centre`` is no change of gain."""
    below, above = (np.log(freqs[side]).mean() for side in sides)
    share = np.clip((above - np.log(centre)) / (above - below), 0.0, 0.5)
    return np.column_stack(
        [share * sides[0] / sides[0].sum(), (1 - share) * sides[1] / sides[1].sum()]
    )


def _median(values: Array) -> Array:
    """Return the median along the first axis; quicker than NumPy's for short arrays."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _typical(level: Array, noise: float) -> Array:
    """Mark the windows whose log power is neither an artefact nor a drop-out."""
    deviation = level - _median(level)
    spread = max(noise, _MAD_TO_SD * float(_median(-deviation[deviation <= 0])) * 0.9)
    return (deviation < _OUTLIER_SD * spread) & (deviation > -2 * _OUTLIER_SD * spread)


@compiled
def _smooth(level: Array, clean: Array, pilot: Array, half: int) -> Array:
    """Fit a line around each point, to the clean points on its side of any step in the pilot."""
    fitted = np.empty(level.size)
    for i in range(level.size):
        s0, s1, s2, t0, t1 = 0.0, 0.0, 0.5, 0.0, 0.0  # a small ridge keeps the slope sane
        for j in range(max(i - half, 0), min(i + half + 1, level.size)):
            if clean[j] and abs(pilot[j] - pilot[i]) < _GAIN_STEP:
                lag = (j - i) / half
                s0, s1, s2 = s0 + 1, s1 + lag, s2 + lag * lag
                t0, t1 = t0 + level[j], t1 + lag * level[j]
        fitted[i] = (s2 * t0 - s1 * t1) / (s0 * s2 - s1 * s1) if s0 >= 2 else pilot[i]
    return fitted
