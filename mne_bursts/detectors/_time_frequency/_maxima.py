"""The local maxima of a spectrogram, and their full widths at half the power.

Only a few rows are held at once, but each over the whole recording, so time has no blocks at whose
boundaries an event could be lost. A sweep up through the rows finds the maxima and their upper
edges, and a sweep down their lower edges.

Positions count full-rate samples of the track, of which a row holds every ``len(weights)``-th.
``weights`` interpolates the others.
"""

import math
from typing import Any

import numpy as np

from ..._types import Array
from ...dsp.compiled import compiled
from ...dsp.spans import Spans
from ._spectrogram import Spectrogram, interpolator

# Positions are on the track. `first` to `last` are above half the power; `start` to `stop` is the
# span reported. `below` and `above` are the half-widths in Hz, and NaN until they are known.
_EVENT = np.dtype(
    [(name, np.int64) for name in ("row", "peak", "first", "last", "start", "stop")]
    + [(name, float) for name in ("power", "sum", "below", "above", "previous")]
    + [("cut", np.bool_)],
    align=True,
)

_CHUNK = 256
#: Between two of a row's values, the power is at most this many times the larger.
HEADROOM = 1.15


def find_maxima(
    spectrogram: Spectrogram, rows: Array, least: Array, min_cycles: float | None
) -> Spans:
    """Find the maxima (3 x 3, at the full rate) in some rows, whose power exceeds ``least``.

    With ``min_cycles``, keep the wave trains: both widths can be measured, nothing in the rectangle
    that they span is larger, and they last so many cycles. Without, keep all, and where one side
    runs off an edge, double the other.
    """
    freqs, track = spectrogram.freqs, spectrogram.track
    weights, trains = interpolator(spectrogram.decim), min_cycles is not None
    ends = np.column_stack([track.origins, track.origins + np.diff(track.bounds)[:, 0] - 1])

    def follow(events: Array, index: int, step: int) -> tuple[Array, Array]:
        """Carry the open events on to a row; return those still open, and those that ended."""
        row, freq, previous = spectrogram.row(index), freqs[index], freqs[index - step]
        return _follow(events, row, weights, freqs, freq, previous, trains)

    pending, done = np.empty(0, _EVENT), []
    least_of = dict(zip(rows.tolist(), least / spectrogram.unit**2, strict=True))
    for index in range(rows[0], len(freqs)):
        if len(pending):
            pending, ended = follow(pending, index, 1)
            done.append(ended)
        if index in least_of:
            below, row, above = (
                spectrogram.row(min(max(index + step, 0), len(freqs) - 1)) for step in (-1, 0, 1)
            )
            shortest = (min_cycles or 0) * track.sfreq / freqs[index]
            lowest = max(least_of[index], spectrogram.floor)
            found = _maxima(below, row, above, weights, ends, lowest, shortest, trains)
            found["row"] = index
            pending = _join(pending, found)
    waiting = _join(pending[: 0 if trains else None], *done)
    waiting["previous"] = waiting["power"]

    pending, done = np.empty(0, _EVENT), []
    for index in range(rows[-1], -1, -1):
        if len(pending):
            pending, ended = follow(pending, index, -1)
            done.append(ended)
        pending = _join(pending, waiting[waiting["row"] == index])
    return _to_spans(_join(pending[: 0 if trains else None], *done), spectrogram)


def _join(*parts: Array) -> Array:
    # As bytes, since NumPy would first compare all fields of each part.
    return np.concatenate([part.view(np.uint8) for part in parts]).view(_EVENT)


def _to_spans(events: Array, spectrogram: Spectrogram) -> Spans:
    track, freqs, scale = spectrogram.track, spectrogram.freqs, spectrogram.unit**2
    stretch = track.stretch_at(events["peak"])
    begin, end = track.bounds[stretch].T
    shift = begin - track.origins[stretch]
    start, stop = events["start"] + shift, events["stop"] + shift
    freq, power = freqs[events["row"]], events["power"] * scale
    below, above = events["below"], events["above"]
    low = np.nan_to_num(freq - np.where(np.isnan(below), above, below), nan=freqs[0])
    high = np.nan_to_num(freq + np.where(np.isnan(above), below, above), nan=freqs[-1])
    columns = {
        "peak": events["peak"] + shift,
        "frequency": freq,
        "amplitude": np.sqrt(power),
        "energy": events["sum"] * scale / 2 / track.sfreq,
        # Within a period of an end, the wavelet's overhang may be what lowers the power.
        "truncated": events["cut"] | (np.minimum(start - begin, end - stop) < track.sfreq / freq),
        "power": power,
        "bandwidth": high - low,
        "low_frequency": low,
    }
    return Spans(start, stop, track.sfreq, columns)


@compiled
def _maxima(
    below: Array,
    row: Array,
    above: Array,
    weights: Array,
    ends: Array,
    least: float,
    shortest: float,
    trains: bool,
) -> Array:
    """Return the maxima of one row, with their widths in time."""
    decim, chunks = len(weights), chunk_statistics(row)
    events, n = np.empty(256, _EVENT), 0
    for k in range(len(ends)):
        begin, end = ends[k, 0], ends[k, 1]
        zero, final, peak = begin // decim, end // decim, -1
        for i in _maxima_in_time(below, row, above, zero, final, least / HEADROOM):
            earlier = peak
            peak, top = local_peak(row, weights, i, begin, end)
            if peak == earlier or not top > least:
                continue
            near = (peak, max(peak - 1, begin), min(peak + 1, end))
            if _is_higher(below, weights, near, top) or _is_higher(above, weights, near, top):
                continue
            if n == len(events):
                events = np.concatenate((events, np.empty(n, _EVENT)))
            event = events[n]
            event.peak, event.power, event.previous = peak, top, top
            event.below, event.above = np.nan, np.nan
            if _measure_width(event, row, chunks, weights, begin, end, shortest, trains):
                event.sum = integral(row, chunks, decim, event.start, event.stop)
                n += 1
    return events[:n]


@compiled
def _maxima_in_time(
    below: Array, row: Array, above: Array, first: int, last: int, least: float
) -> Array:
    """Return the maxima over time, except where a neighbouring row is higher all around."""
    found, n = np.empty((last - first) // 2 + 3, np.int64), 0
    found[0] = first
    n += row[first] >= row[min(first + 1, last)]
    earlier, here, later = row[first:last], row[first + 1 : last], row[first + 2 : last + 1]
    for i in range(here.size):
        found[n] = first + 1 + i
        n += (here[i] > least) & (here[i] > earlier[i]) & (here[i] >= later[i])
    found[n] = last
    n += row[last] > row[max(last - 1, first)]
    kept = 0
    for i in found[:n]:
        under = over = first < i < last
        for j in range(max(i - 1, first), min(i + 1, last) + 1):
            under, over = under & (below[j] > row[j]), over & (above[j] > row[j])
        found[kept] = i
        kept += not (under | over)
    return found[:kept]


@compiled
def _is_higher(other: Array, weights: Array, near: tuple[int, int, int], top: float) -> bool:
    """Tell whether a neighbouring row is higher at any of these positions."""
    for position in near:  # noqa: SIM110  (numba has no any() of a generator)
        if value_at(other, weights, position) > top:
            return True
    return False


@compiled
def _measure_width(
    event: Any,
    row: Array,
    chunks: Array,
    weights: Array,
    begin: int,
    end: int,
    shortest: float,
    trains: bool,
) -> bool:
    """Measure an event's width in time, and tell whether it may stay."""
    peak, top, decim = event.peak, event.power, len(weights)
    most = top if trains else np.inf
    back = half_width(row, chunks, decim, peak, top, begin, -1, most)
    if trains and not back > 0:
        return False
    ahead = half_width(row, chunks, decim, peak, top, end, 1, most)
    if trains and not (ahead > 0 and back + ahead >= shortest):
        return False
    event.cut = math.isnan(back + ahead)
    if math.isnan(back) and math.isnan(ahead):
        back, ahead = peak - begin + 0.5, end - peak + 0.5
    elif event.cut:
        back = ahead = ahead if math.isnan(back) else back
    event.first, event.last = math.ceil(peak - back), math.floor(peak + ahead)
    size = min(max(round(back + ahead), math.ceil(shortest - 1e-9), 1), end + 1 - begin)
    start = min(max(round(peak + (ahead - back - size + 1) / 2), peak + 1 - size), peak)
    event.start = min(max(start, begin), end + 1 - size)
    event.stop = event.start + size
    return not (trains and exceeds(row, weights, event.first, event.last, top))


@compiled
def _follow(
    events: Array,
    row: Array,
    weights: Array,
    freqs: Array,
    freq: float,
    previous: float,
    trains: bool,
) -> tuple[Array, Array]:
    """Find which events fall to half their power between the ``previous`` frequency and this."""
    is_open, ended = np.zeros(len(events), np.bool_), np.zeros(len(events), np.bool_)
    for e in range(len(events)):
        event = events[e]
        value, half = value_at(row, weights, event.peak), event.power / 2
        if value > half:
            event.previous = value
            is_open[e] = not (trains and exceeds(row, weights, event.first, event.last, 2 * half))
            continue
        share = (event.previous - half) / (event.previous - value)
        distance = abs(previous + share * (freq - previous) - freqs[event.row])
        if freq > previous:
            event.above = distance
        else:
            event.below = distance
        ended[e] = True
    return events[is_open], events[ended]


@compiled
def value_at(row: Array, weights: Array, position: int) -> float:
    """Return the power at a position."""
    index, phase = divmod(position, len(weights))
    if phase == 0:
        return float(row[index])
    total = 0.0
    for k in range(6):
        total += weights[phase, k] * row[index - 2 + k]
    return total


@compiled
def local_peak(row: Array, weights: Array, index: int, first: int, last: int) -> tuple[int, float]:
    """Go from a row's value to the nearest maximum between the positions ``first`` and ``last``."""
    decim = len(weights)
    if decim == 1:
        return index, float(row[index])
    curvature = 2 * row[index] - row[index - 1] - row[index + 1]
    offset = (
        min(max((row[index + 1] - row[index - 1]) / (2 * curvature), -1), 1)
        if curvature > 0
        else 0.0
    )
    position = min(max(round((index + offset) * decim), first), last)
    top = value_at(row, weights, position)
    for step in (1, -1):
        while first <= position + step <= last:
            value = value_at(row, weights, position + step)
            if value <= top:
                break
            position, top = position + step, value
    return position, top


@compiled
def chunk_statistics(row: Array) -> Array:
    """Return the minimum, maximum and sum of each chunk, so that a long plateau can be skipped."""
    chunks = np.empty((row.size // _CHUNK, 3))
    for c in range(len(chunks)):
        values = row[c * _CHUNK : (c + 1) * _CHUNK]
        low, high, total = values[0], values[0], 0.0
        for i in range(_CHUNK):
            low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
        chunks[c, 0], chunks[c, 1], chunks[c, 2] = low, high, total
    return chunks


@compiled
def half_width(
    row: Array, chunks: Array, decim: int, peak: int, top: float, end: int, step: int, most: float
) -> float:
    """Return how far from ``peak`` the power falls to half of ``top``, going in steps of +-1.

    The answer is NaN if the position ``end`` comes first, and -1 if a value above ``most`` does.
    """
    half, i = top / 2, peak // decim + 1 if step > 0 else (peak - 1) // decim
    place, before = peak, top
    # The first value past the stretch is read too, as the power may halve just before the end.
    while step * (i * decim - end) < decim:
        c = i // _CHUNK
        if i % _CHUNK == (0 if step > 0 else _CHUNK - 1):
            far = i + step * (_CHUNK - 1)
            whole = c < len(chunks) and step * (far * decim - end) <= 0
            if whole and half < chunks[c, 0] and chunks[c, 1] <= most:
                place, before, i = far * decim, float(row[far]), far + step
                continue
        if row[i] <= half:
            cross = place + (i * decim - place) * (before - half) / (before - row[i])
            return abs(cross - peak) if step * (cross - end) <= 0 else np.nan
        if row[i] > most:
            return -1.0
        place, before, i = i * decim, float(row[i]), i + step
    return np.nan


@compiled
def exceeds(row: Array, weights: Array, first: int, last: int, top: float) -> bool:
    """Tell whether the power is above ``top`` anywhere from ``first`` to ``last``."""
    decim = len(weights)
    begin, end = first // decim, -(-last // decim)
    for i in range(begin, end + 1):
        if row[i] * HEADROOM > top:
            rising = i > begin and row[i - 1] > row[i]
            if rising or (i < end and row[i + 1] > row[i]):
                continue
            if local_peak(row, weights, i, first, last)[1] > top:
                return True
    return False


@compiled
def integral(row: Array, chunks: Array, decim: int, start: int, stop: int) -> float:
    """Return the sum of the power from the position ``start`` to the one before ``stop``."""
    left, right = (start - 0.5) / decim + 0.5, (stop - 0.5) / decim + 0.5
    i, total = int(left), 0.0
    while i < math.ceil(right):
        if i % _CHUNK == 0 and left <= i and i + _CHUNK <= right:
            total, i = total + chunks[i // _CHUNK, 2], i + _CHUNK
        else:
            total, i = total + row[i] * (min(right, i + 1.0) - max(left, float(i))), i + 1
    return total * decim
