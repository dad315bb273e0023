"""Each channel's mean spectrum, free of artefacts and of slow changes of gain."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp.band import Band
from ...dsp.intervals import enumerate_ranges, lengths
from ...dsp.kernels import Kernel, blur, shaped_kernel
from ...dsp.stretches import Stretches
from ...dsp.windows import hann, interpolate, sliding
from ._batch import Batch
from ._frequencies import Surroundings, share_in

_MIN_TOTAL_CYCLES, _MIN_WINDOW_CYCLES = 50, 6  # of the band's lower edge, for any spectrum at all
_WINDOW_SECONDS = 2.0  # resolves an alpha peak from the band above it
_WINDOW_CYCLES = 26  # the same resolution, in proportion, for lower bands
_OVERLAP = 4  # so many windows hold each sample, so it doesn't matter where the first one starts
_WINDOWS_PER_SPAN = 2.08  # independent Hann windows in the time that one of them lasts
_LOG_VARIANCE = 2.46  # that each bin of a Hann window adds to a mean of logs
_OUTLIER_SD = 4.0  # a window whose level is this far from the gain has no weight
_RHYTHMIC = 0.15  # a bin whose dispersion is this much above the others' has half the weight
_CHANCE_GAIN = 3.0  # the gain is followed if its variance is over this many times that by chance
_KNOTS = 16  # the gain is estimated so many times in each of its windows
_TINY = 1e-12  # of the squared typical step


class Spectra(NamedTuple):
    """Each channel's power density at its typical gain, and how that gain changes."""

    freqs: Array
    density: Array  # (n_channels, n_freqs), in units of Stretches.unit squared per Hz
    error: Array  # (n_channels, 1): the relative standard error of one bin
    centres: Array  # the samples at which the gain is known, in order of time
    log_gain: Array  # (n_channels, n_centres): the log of the power, relative to the density
    gain_error: Array  # (n_channels, 1)


def why_too_short(signal: Stretches, band: Band) -> str | None:
    """Say why the data is too short for a spectrum, if it is."""
    if signal.duration * band.low < _MIN_TOTAL_CYCLES:
        return (
            f"{signal.duration:.3g} s of usable data is too short to measure a background for "
            f"{band}. Give at least {_MIN_TOTAL_CYCLES / band.low:.2g} s, learn it from a longer "
            "recording with reference=, or use method='percentile'"
        )
    if round(_window_duration(signal, band) * band.low) < _MIN_WINDOW_CYCLES:
        return (
            f"the usable stretches are too short to measure a background for {band}. They need "
            f"{_MIN_WINDOW_CYCLES / band.low:.2g} s each: give longer ones, or use "
            "method='percentile'"
        )
    return None


def measure_spectra(batch: Batch, gain_window: float | None) -> Spectra:
    """Average the periodograms, as Welch does, but each divided by the gain at its time.

    A window whose broadband level is far from the gain holds an artefact, and has less weight.
    """

    def compute() -> Spectra:
        freqs, centres, power = _periodograms(batch)
        level, noise = _broadband_level(freqs, power, batch.around)
        duration = batch.stack.duration
        redundancy = max(centres.size / (_WINDOWS_PER_SPAN * duration * (freqs[1] - freqs[0])), 1)
        share = 1.0 if gain_window is None else gain_window / duration
        log_gain, gain_error = _gain(level, noise, redundancy, share)
        weights = _biweight((level - log_gain) / noise)
        weights /= weights.sum(axis=1, keepdims=True)
        log_gain -= log_gain.mean(axis=1, keepdims=True)
        density = (weights * np.exp(-log_gain)).astype(power.dtype)[:, None] @ power
        error = np.sqrt(redundancy * np.square(weights).sum(axis=1, keepdims=True))
        return Spectra(freqs, density[:, 0].astype(float), error, centres, log_gain, gain_error)

    return batch.stack.remember(("spectra", batch.band, gain_window), compute)


def _broadband_level(freqs: Array, power: Array, around: Surroundings) -> tuple[Array, Array]:
    """Return each window's log power in the flanks, and its standard deviation on plain noise.

    A rhythm that comes and goes says nothing of the gain, so bins of high dispersion count less.
    The flanks are weighed so that a tilt of the spectrum around the band cancels.
    """
    flanks = np.array([share_in(freqs, around.below), share_in(freqs, around.above)])
    used = flanks.any(axis=0)
    # No index needs clipping, but that mode spares NumPy's check of each.
    logs = np.log(power.take(np.flatnonzero(used), axis=2, mode="clip"))
    # Products with a row of ones take these means several times as fast as NumPy's own.
    over_time, over_freqs = (np.full(n, 1 / n, logs.dtype) for n in logs.shape[1:])
    logs -= (over_time @ logs)[:, None]
    own = logs - (logs @ over_freqs)[..., None]
    dispersion = over_time @ np.square(own, out=own) + _TINY
    excess = np.maximum(dispersion / np.median(dispersion, axis=1, keepdims=True) - 1, 0)
    flanks = flanks.compress(used, axis=1)[:, None] / (1 + (excess / _RHYTHMIC) ** 2)
    flanks /= flanks.sum(axis=2, keepdims=True)
    below, above = (flanks * np.log(freqs[used])).sum(axis=2, keepdims=True)
    lower = np.clip((above - np.log(around.band).mean()) / (above - below), 0, 0.5)
    weights = lower * flanks[0] + (1 - lower) * flanks[1]
    level = logs @ weights.astype(logs.dtype)[..., None]
    noise = np.sqrt(_LOG_VARIANCE * np.square(weights).sum(axis=1, keepdims=True))
    return level[..., 0].astype(float), noise


def _gain(level: Array, noise: Array, redundancy: float, share: float) -> tuple[Array, Array]:
    """Smooth the level over this ``share`` of the windows. Also return the standard error.

    It is one step of an M-estimate from the running median, so it keeps steps and skips artefacts.
    """
    last = level.shape[1] - 1
    half = max(round(share * last / 2), 2)
    if share >= 1 or half > last:
        return np.median(level, axis=1, keepdims=True) + 0 * level, 0 * noise
    knots = np.append(np.arange(0, last, max(2 * half // _KNOTS, 1)), last)
    mirrored = last - np.abs(last - np.abs(knots[:, None] + np.arange(-half, half + 1)))
    near = np.sort((level / noise).astype(np.float32).take(mirrored, axis=1), axis=2)
    weights = _biweight(near - near[..., half, None])
    at_knots = noise * np.vecdot(weights, near) / weights.sum(axis=2)
    local = interpolate(np.arange(last + 1), knots, at_knots)
    variance = 1.1 * noise**2 * redundancy / (2 * half + 1)  # the biweight is 91 % efficient
    spread = local.var(axis=1, keepdims=True) + _TINY
    follow = np.maximum(1 - _CHANCE_GAIN * variance / spread, 0)
    log_gain = follow * local + (1 - follow) * local.mean(axis=1, keepdims=True)
    return log_gain, np.sqrt(follow * variance)


def _biweight(deviations: Array) -> Array:
    """Return Tukey's weights for deviations in standard deviations. None is quite zero."""
    weights: Array = np.square(np.maximum(1 - np.square(deviations / _OUTLIER_SD), 1e-6))
    return weights


def _window_duration(signal: Stretches, band: Band) -> float:
    """Return the seconds of the longest useful window that fits most of the usable time."""
    sizes = np.sort(lengths(signal.bounds))
    typical = sizes[sizes.cumsum().searchsorted(sizes.sum() / 3)] / signal.sfreq
    wanted = max(_WINDOW_CYCLES / band.low, _WINDOW_SECONDS)
    return float(min(wanted, signal.duration / 4, typical))


def _periodograms(batch: Batch) -> tuple[Array, Array, Array]:
    """Return the frequencies, the windows' centres, and their densities; in order of time."""
    signal, around, track, rate = batch.stack, batch.around, batch.track, batch.rate
    wanted = _window_duration(signal, around.band) * rate
    size = int(wanted + 1e-6)
    size = fft.prev_fast_len(size) if size > 64 else size
    starts = _place_windows(batch.bounds, size, wanted)
    shifts = (track.bounds[:, 0] - track.origins)[track.stretch_at(starts * batch.decim)]
    centres = (starts + size / 2) * batch.decim + shifts
    order = np.argsort(signal.in_time(centres))

    first = max(int(min(around.below.low, around.whitened.low) * size / rate), 1)
    stop = min(int(around.artefacts.high * size / rate) + 2, size)
    freqs = np.arange(first, stop) * rate / size
    kernel = _differentiator(around.artefacts.high, signal.sfreq, batch.bank.reach)
    analytic = batch.bank.analytic(kernel, batch.decim)
    power: Array = np.empty((len(analytic), starts.size, freqs.size), signal.dtype)
    gain = np.maximum(batch.bank.gain(kernel, freqs), 1e-3)
    scale = (2 / (rate * np.square(hann(size)).sum() * gain**2)).astype(power.dtype)
    starts, taper = starts[order], hann(size).astype(analytic.dtype)
    # A channel's windows are finished while the processor's cache still holds them.
    for all_windows, own in zip(sliding(analytic, size), power, strict=True):
        windows = all_windows[starts]
        windows *= taper
        np.abs(fft.fft(windows, overwrite_x=True)[:, first:stop], out=own)
        own *= own
        own *= scale
        own += _TINY / signal.sfreq
    return freqs, centres[order], power


@lru_cache(maxsize=64)
def _differentiator(top: float, sfreq: float, half: int) -> Kernel:
    """Return a filter whose gain grows with frequency, so that slow waves don't leak upwards."""
    edges = np.array([blur(half, sfreq), min(top + blur(half, sfreq), sfreq / 2)])
    return shaped_kernel(edges, edges / edges[1], sfreq, half)


def _place_windows(bounds: Array, size: int, wanted: float) -> Array:
    """Spread windows over each stretch that holds one.

    Their number goes by the ``wanted`` size, so it is the same at every sampling rate.
    """
    bounds = bounds[lengths(bounds) >= size]
    room = lengths(bounds) - size
    counts = np.rint(_OVERLAP * np.maximum(lengths(bounds) / wanted - 1, 0)).astype(int) + 1
    rank = enumerate_ranges(np.zeros_like(counts), counts)[0]
    step = np.repeat(room / np.maximum(counts - 1, 1), counts)
    return np.repeat(bounds[:, 0] + (counts == 1) * room // 2, counts) + (rank * step).astype(int)
