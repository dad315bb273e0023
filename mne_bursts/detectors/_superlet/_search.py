"""Find the bursts of one stretch: peel its trials, and keep the peaks that pass the rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..._types import Array
from ...dsp.band import Band
from ...dsp.compiled import compiled
from ...dsp.kernels import mne_filter
from ...dsp.stretches import Stretches
from ._transform import Transform, pieces

# These times are for beta. For a slower band they are longer by as much as its cycles are.
_BETA = 13.0  # Hz
_MAX_SHIFT = 0.03  # seconds from the spectrogram's peak to the central extremum
_HALF_WAVEFORM = 0.13  # seconds that must be usable on each side of it
#: Continuous data is searched in trials of this many seconds, as long as those of a usual task.
#: They overlap by half, and each counts the peaks in its middle half.
_TRIAL = 2.0
_LONGEST_EPOCH = 10.0  # seconds; a longer one is searched like continuous data

#: What is known of each burst. The times count samples from the start of its stretch.
FIELDS = ("peak", "half_width", "frequency", "low_frequency", "bandwidth", "power", "polarity")

_WIDTH_IN_SD = 2.355  # of a Gaussian, at half its height
_TAIL = 4.5  # standard deviations, beyond which a Gaussian is under 1/20,000 of its height

_cached_filter = lru_cache(maxsize=2048)(mne_filter)


def shortest_trial(band: Band) -> float:
    """Return the seconds below which under a third of a trial lies far enough from its ends."""
    return 3 * _HALF_WAVEFORM * _slowness(band)


def _slowness(band: Band) -> float:
    return max(_BETA / band.low, 1)


@dataclass(frozen=True)
class Search:
    """What the stretches of one channel share. ``aperiodic`` is in the signal's own unit."""

    signal: Stretches
    band: Band
    transform: Transform
    aperiodic: Array
    n_std: float

    def bursts(self, samples: Array) -> Iterator[tuple[float, ...]]:
        """Give the ``FIELDS`` of each burst in a stretch's samples, the highest first."""
        freqs, sfreq, size = self.transform.freqs, self.signal.sfreq, samples.size
        shift, margin = self._samples(_MAX_SHIFT), int(self._samples(_HALF_WAVEFORM))
        peaks = np.concatenate(list(self._peaks(samples)))
        peaks = peaks[np.argsort(-peaks[:, 4], kind="stable")]
        own = freqs[peaks[:, 0].astype(int)]
        peaks = peaks[(own >= self.band.low) & (own <= self.band.high)]
        taken = np.zeros(size, bool)
        for (row, at, rows, half), amplitude in zip(
            peaks[:, :4].astype(int).tolist(), peaks[:, 5].tolist(), strict=True
        ):
            sure = half - int(shift)  # it covers this much, wherever its extremum lies
            if sure >= 0 and taken[max(at - sure, 0) : at + sure + 1].any():
                continue
            start = max(at - half, 0)
            own_band = Band(freqs[max(row - rows, 0)], freqs[min(row + rows, len(freqs) - 1)])
            if not (found := _central_extremum(samples[start : at + half], own_band, sfreq)):
                continue
            peak, is_peak = start + found[0], found[1]
            covered = taken[max(peak - half, 0) : peak + half + 1]
            if abs(peak - at) < shift and margin <= peak <= size - margin and not covered.any():
                covered[:] = True
                width, power = rows * (freqs[1] - freqs[0]), (amplitude * self.signal.unit) ** 2
                yield peak, half, freqs[row], freqs[row] - width, 2 * width, power, is_peak

    def _peaks(self, samples: Array) -> Iterator[Array]:
        """Give what ``_peel`` finds in each trial, with times in samples, and each amplitude."""
        size, decim = samples.size, self.transform.decim
        is_epoch = self.signal.epoch_ranks is not None
        whole = size <= self._samples(_LONGEST_EPOCH if is_epoch else _TRIAL)
        margin = decim * round(self._samples(_TRIAL) / 4 / decim)
        core = size if whole else 2 * margin
        for start, stop in pieces(size, max(self.transform.piece // core, 1) * core):
            first = max(start - margin, 0)
            values = self.transform.of(samples, first, min(stop + margin, size), self.signal.unit)
            for begin in range(start, stop, core):
                left, right = max(begin - margin, 0) - first, begin + core + margin - first
                trial = values[:, left // decim : -(-right // decim)]
                peaks = _peel(np.maximum(trial - self.aperiodic[:, None], 0), self.n_std)
                amplitudes = trial[tuple(peaks[:, :2].astype(int).T)]
                peaks[:, [1, 3]] *= decim
                peaks[:, 1] += first + left
                own = (peaks[:, 1] >= begin) & (peaks[:, 1] < begin + core)
                yield np.column_stack([peaks, amplitudes])[own]

    def _samples(self, seconds: float) -> float:
        return round(seconds * _slowness(self.band) * self.signal.sfreq, 6)


@compiled
def _peel(rest: Array, n_std: float) -> Array:
    """Subtract a Gaussian at the highest point until that is under ``n_std`` SD of what is left.

    ``rest`` has the shape (frequencies, times), and is changed. For each peak that has a width on
    both axes, return its row and column, its half-widths in rows and columns, and its height.
    """
    n_rows, n_columns = rest.shape
    # Each column's maximum, sum and sum of squares are renewed only where a Gaussian reaches.
    tops, sums, squares = np.empty(n_columns, rest.dtype), np.empty(n_columns), np.empty(n_columns)
    first, last = 0, n_columns
    peaks, n_peaks = np.empty((64, 5)), 0
    while True:
        _sum_up(rest, first, last, tops[first:last], sums[first:last], squares[first:last])
        column = int(tops.argmax())
        row, height = int(rest[:, column].argmax()), tops[column]
        variance = squares.sum() / rest.size - (sums.sum() / rest.size) ** 2
        if height <= n_std * math.sqrt(max(variance, 0.0)):
            return peaks[:n_peaks]
        rows, columns = _half_width(rest[:, column], row), _half_width(rest[row], column)
        if rows and columns:
            if n_peaks == len(peaks):
                peaks = np.concatenate((peaks, peaks))
            for j, value in enumerate((row, column, rows, columns)):  # a slice compiles slowly
                peaks[n_peaks, j] = value
            peaks[n_peaks, 4] = height
            n_peaks += 1
        low, up = _gaussian(row, rows or max((n_rows - row) // 2, 1), n_rows)
        first, along = _gaussian(column, columns or max((n_columns - column) // 2, 1), n_columns)
        last, along = first + along.size, along.astype(rest.dtype)
        for i in range(up.size):
            target, size = rest[low + i, first:last], rest.dtype.type(height * up[i])
            for j in range(along.size):
                target[j] -= size * along[j]


@compiled
def _sum_up(rest: Array, first: int, last: int, tops: Array, sums: Array, squares: Array) -> None:
    tops[:], sums[:], squares[:] = -np.inf, 0.0, 0.0
    for i in range(len(rest)):
        values = rest[i, first:last]
        for j in range(values.size):
            value = values[j]
            tops[j] = value if value > tops[j] else tops[j]
            sums[j] += value
            squares[j] += value * value


@compiled
def _half_width(values: Array, at: int) -> int:
    """Count the steps to the nearest value at or below half of that at ``at``; 0 with none."""
    half = values[at] / 2
    for steps in range(1, max(at + 1, values.size - at)):
        before, after = at - steps, at + steps
        if (before >= 0 and values[before] <= half) or (
            after < values.size and values[after] <= half
        ):
            return steps
    return 0


@compiled
def _gaussian(centre: int, half_width: int, size: int) -> tuple[int, Array]:
    """Return where a Gaussian begins on an axis of this size, and its values from there."""
    spread = 2 * half_width / _WIDTH_IN_SD
    reach = int(_TAIL * spread)
    first = max(centre - reach, 0)
    values = np.empty(min(centre + reach + 1, size) - first)
    for i in range(values.size):
        values[i] = math.exp(-(((first + i - centre) / spread) ** 2) / 2)
    return first, values


def _central_extremum(piece: Array, band: Band, sfreq: float) -> tuple[int, bool] | None:
    """Return the extremum of a piece's band that is nearest its middle, and whether it is a peak.

    That is the first sample after the phase has passed a multiple of pi.
    """
    phase = np.angle(_analytic(piece, band, sfreq))
    folded = phase % np.pi
    minima = np.flatnonzero((folded[1:-1] < folded[:-2]) & (folded[1:-1] < folded[2:])) + 1
    if not minima.size:
        return None
    nearest = int(minima[np.abs(minima - piece.size / 2).argmin()])
    # The extremum lies between this sample and the one before.
    return nearest, bool(np.cos(phase[nearest - 1 : nearest + 1]).sum() > 0)


def _analytic(piece: Array, band: Band, sfreq: float) -> Array:
    """Band-pass as ``mne.filter.filter_data`` does, and take the Hilbert transform."""
    size = piece.size
    below, above = _cached_filter(sfreq, band.low, None), _cached_filter(sfreq, None, band.high)
    mirrored = np.r_[2 * piece[0] - piece[:0:-1], piece, 2 * piece[-1] - piece[-2::-1]]
    # MNE's band-pass is the sum of its high-pass and low-pass, less the signal itself.
    half = min(max(below.size, above.size) // 2, 2 * size)
    taps = np.zeros(2 * half + 1)
    for part in (below, above, -np.ones(1)):
        own = min(part.size // 2, half)
        taps[half - own : half + own + 1] += part[part.size // 2 - own : part.size // 2 + own + 1]
    n_fft = fft.next_fast_len(2 * size + half + 1, real=True)
    filtered = fft.irfft(fft.rfft(mirrored, n_fft) * fft.rfft(taps, n_fft), n_fft)
    spectrum = fft.rfft(filtered.take(np.arange(size) + size - 1 + half, mode="wrap"))
    spectrum[1 : (size + 1) // 2] *= 2
    return fft.ifft(spectrum, size)
