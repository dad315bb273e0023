"""Find the line that relates two clocks, from a heartbeat that both recorded.

A search over every offset and drift, on 40 minutes, gives candidates. Each is then refined and
judged on the whole night. Correlations add up along the line, so a beat may be far under the noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from .._types import Array
from ..dsp.compiled import compiled
from ..dsp.intervals import lengths
from ..dsp.stretches import Stretches
from ..dsp.windows import sliding
from ._sinc import resample

SFREQ = 125.0
MAX_DRIFT = 120e-6
_QRS = (5.0, 40.0)  # Hz
_SEARCH_WINDOW = 25_000  # samples
_SEARCH_WINDOWS = 12
_WINDOW = 7500
_REACH = 500  # samples to either side of a candidate line
_UP = 4  # the factor by which correlations are upsampled
_OWN_PEAK = 0.25  # seconds to either side that belong to the match itself
_PART = 10  # windows that are pooled for each point of the figure


class Match(NamedTuple):
    """ECG time = offset + (1 + drift) * LFP time, and the evidence for it."""

    offset: float
    drift: float
    z: float  # the peak, in SD of the other lags, with its polarity
    margin: float  # the peak over the highest of them
    error: float  # the standard error at the worse end of the night, in seconds
    lags: Array
    profile: Array
    parts: Array  # (n, 3): the LFP time, own lag and z of each ten minutes


def qrs_band(channel: Stretches, whiten: bool) -> Array:
    """Return the QRS band at ``SFREQ``, with an even level, and zero where it is unusable."""
    out = np.zeros(int(channel.data.size * SFREQ / channel.sfreq))
    filled = resample(channel.data, channel.bounds, 0, channel.sfreq / SFREQ, out)
    filled = filled[lengths(filled) >= 2 * SFREQ]
    freqs = np.linspace(0, SFREQ / 2, 65)
    gain = np.interp(freqs, [_QRS[0] / 2, *_QRS, _QRS[1] + 8], [0, 1, 1, 0])
    if whiten and len(filled):
        windows = np.concatenate([sliding(out[a:b], 128, 1280) for a, b in filled])
        density = np.median(signal.periodogram(windows, window="hann", detrend="linear")[1], axis=0)
        gain /= np.sqrt(density + 1e-12 * density.max())
    taps = signal.detrend(signal.firwin2(129, freqs, gain, fs=SFREQ))
    even = np.zeros(out.size, np.float32)
    for start, stop in filled:
        band = signal.oaconvolve(np.pad(out[start:stop], 64, "edge"), taps, "valid")
        # Dividing by the mean size over a few beats keeps an artefact from outweighing the night.
        level = ndimage.uniform_filter1d(np.abs(band), int(4 * SFREQ))
        even[start:stop] = band / np.maximum(level, 1e-6 * level.mean() + 1e-300)
    return np.clip(even, -5, 5) if whiten else even


def candidate_lines(lfp: Array, ecg: Array, part: float) -> list[tuple[float, float]]:
    """Return a few likely pairs of offset and drift, from the stretch at this part of the LFP."""
    size = min(_SEARCH_WINDOW, lfp.size)
    starts = np.flatnonzero(sliding(lfp, size, size).any(axis=1)) * size
    first = round(part * max(len(starts) - _SEARCH_WINDOWS, 0))
    starts = starts[first : first + _SEARCH_WINDOWS]
    if not len(starts):
        return []
    starts = starts[starts < starts[0] + 2 * _SEARCH_WINDOWS * size]
    rows = _correlations(ecg, sliding(lfp, size)[starts])
    middle = starts.mean()
    n_drifts = int(MAX_DRIFT * np.ptp(starts) / 2) + 1
    drifts = np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * n_drifts + 1) * (len(starts) > 1)
    # At index j of the sum, the middle window starts at sample j - lead of the ECG.
    lead = round(np.ptp(starts)) + size
    shifts = np.rint(np.outer(1 + drifts, starts - middle)).astype(np.int64) + size - 1 - lead
    best, which = _best_sums(rows, shifts, ecg.size + 2 * lead)
    found = []
    for _ in range(2):
        place = int(best.argmax())
        drift = drifts[which[place]]
        found.append(((place - lead - middle - drift * (middle + size / 2)) / SFREQ, float(drift)))
        best[max(place - _REACH // 2, 0) : place + _REACH // 2] = 0
    return found


def _correlations(ecg: Array, windows: Array) -> Array:
    """Correlate each window with the whole ECG, whose blocks are transformed only once."""
    size = windows.shape[1]
    n_fft, n_out = fft.next_fast_len(5 * size, real=True), ecg.size + size - 1
    step = n_fft - size + 1
    blocks = fft.rfft(sliding(np.pad(ecg, (size - 1, n_fft + size)), n_fft, step))
    rows = np.empty((len(windows), len(blocks), step), np.float32)
    for row, spectrum in zip(rows, fft.rfft(windows, n_fft).conj(), strict=True):
        row[:] = fft.irfft(blocks * spectrum, n_fft)[:, :step]
    flat = rows.reshape(len(windows), -1)
    flat[:, n_out:] = 0
    return flat


def fit_line(lfp: Array, ecg: Array, offset: float, drift: float) -> Match | None:
    """Fit the line on all of the night. None if less than a few minutes overlap."""
    starts = np.arange(lfp.size // _WINDOW) * _WINDOW
    times = (starts + _WINDOW / 2) / SFREQ
    places = (offset + drift * times) * SFREQ + starts
    padded = np.pad(ecg, _WINDOW + _REACH)
    firsts = np.rint(places).astype(int) + _WINDOW
    keep = (firsts >= 0) & (firsts <= ecg.size + _WINDOW)
    own, other = (
        sliding(lfp, _WINDOW)[starts[keep]],
        sliding(padded, _WINDOW + 2 * _REACH)[firsts[keep]],
    )
    live = own.any(axis=1) & other.any(axis=1)
    if live.sum() < 2:
        return None
    n_fft = fft.next_fast_len(_WINDOW + 2 * _REACH, real=True)
    cross = fft.rfft(other[live], n_fft) * fft.rfft(own[live], n_fft).conj()
    rows = np.ascontiguousarray(fft.irfft(cross, _UP * n_fft)[:, : 2 * _REACH * _UP + 1])
    times, rest = times[keep][live], _UP * (places - np.rint(places))[keep][live]
    middle, fine = times.mean(), _UP * SFREQ

    # The search knew the drift to a few samples over its 40 minutes.
    most = max(20e-6, 2 * MAX_DRIFT * _SEARCH_WINDOW / SFREQ / max(np.ptp(times), 400))
    most = min(most, 1.0 / np.abs(times - middle).max())
    changes = np.linspace(-most, most, 2 * int(most * np.abs(times - middle).max() * fine) + 3)
    shifts = np.rint(np.outer(changes, times - middle) * fine + rest).astype(np.int64)
    lags = np.arange(-_REACH * _UP, _REACH * _UP + 1) / fine
    best, which = _best_sums(rows, shifts, lags.size)
    peak = int(np.where(np.abs(lags) < 1, best, 0).argmax())
    change, lags = changes[which[peak]], lags - lags[peak]
    aligned = np.array([np.roll(row, -n) for row, n in zip(rows, shifts[which[peak]], strict=True)])
    profile, others = aligned.sum(axis=0), np.abs(lags) > _OWN_PEAK
    profile /= profile[others].std()
    z = float(profile[peak])

    parts = []
    for first in range(0, len(times), _PART):
        total = aligned[first : first + _PART].sum(axis=0)
        top = np.abs(total).argmax()
        parts.append(
            (times[first : first + _PART].mean(), lags[top], abs(total[top]) / total.std())
        )
    share = aligned[:, peak] / aligned[:, peak].sum()
    centre = share @ times
    spread = np.sqrt(max(share @ (times - centre) ** 2, (_WINDOW / SFREQ) ** 2))
    leverage = np.hypot(1, np.abs(times - centre).max() / spread)
    error = float(leverage * np.hypot(1 / (2 * np.pi * 20 * z), 0.3 / fine))
    offset += (peak / fine - _REACH / SFREQ) - change * middle
    margin = abs(z) / float(np.abs(profile[others]).max())
    return Match(
        float(offset), drift + float(change), z, margin, error, lags, profile, np.array(parts)
    )


@compiled
def _best_sums(rows: Array, shifts: Array, size: int) -> tuple[Array, Array]:
    """Add up the rows under each set of shifts; return each place's largest size, and its set."""
    best, which = np.zeros(size, np.float32), np.zeros(size, np.int32)
    for begin in range(0, size, 4096):
        end = min(begin + 4096, size)
        for k in range(len(shifts)):
            total = np.zeros(end - begin, np.float32)
            for w in range(len(rows)):
                first, stop = max(begin, -shifts[k, w]), min(end, rows.shape[1] - shifts[k, w])
                if stop > first:
                    at, to = np.uint64(first + shifts[k, w]), np.uint64(first - begin)
                    for i in range(np.uint64(stop - first)):
                        total[to + i] += rows[w, at + i]
            for i in range(np.uint64(end - begin)):
                j = np.uint64(begin) + i
                value, so_far, its = abs(total[i]), best[j], which[j]
                best[j] = value if value > so_far else so_far
                which[j] = np.int32(k) if value > so_far else its
    return best, which
