"""The envelope of a band: thresholds, runs, and what is measured on a burst."""

import copy
import math
from typing import Any

import numpy as np

from .._checks import check_number
from .._types import Array
from .compiled import compiled
from .filterbank import Track
from .intervals import within
from .spans import Spans


class Envelope:
    """The amplitude of one channel in one band, over its usable stretches.

    It is held at a reduced rate. What goes in and comes out is in the channel's own unit and
    samples. Get one from :meth:`Stretches.envelope`.
    """

    def __init__(self, analytic: Array, track: Track, decim: int, unit: Any) -> None:
        self._analytic = analytic  # of a batch, this has a row for each channel, as has the unit
        self._track = track
        self._decim = decim
        self._unit = unit
        self._values = np.abs(analytic)

    def _row(self, row: int) -> "Envelope":
        one = copy.copy(self)
        one._analytic, one._values = self._analytic[row], self._values[row]
        one._unit = float(self._unit[row])
        return one

    def values(self) -> Array:
        """Return the envelope over all usable time.

        Returns
        -------
        ndarray, shape (n_values,)
            Evenly spaced values, at the reduced rate.
        """
        return self._usable().astype(float) * self._unit

    def percentile(self, q: float) -> float:
        """Return a percentile of the envelope over all usable time.

        Parameters
        ----------
        q : float
            From 0 to 100.

        Returns
        -------
        float
            The amplitude.
        """
        values = self._usable()
        rank = round(q / 100 * (values.size - 1))
        values.partition(rank)
        return float(values[rank]) * self._unit

    def smoothed(self, seconds: float) -> "Envelope":
        """Average the envelope in a centred, moving window.

        Parameters
        ----------
        seconds : float
            The window's length. Near an end of a stretch, only its part inside counts.

        Returns
        -------
        Envelope
            The smoothed envelope.
        """
        half = check_number("seconds", seconds, 0) * self._track.sfreq / self._decim / 2
        if half <= 0.5:  # the window lies within one value
            return self
        smoothed = copy.copy(self)
        smoothed._values = _moving_mean(self._values, self._track.reduced(self._decim), half)
        return smoothed

    def runs_above(self, threshold: float, reaching: float | None = None) -> Spans:
        """Find where the envelope stays above a threshold.

        Parameters
        ----------
        threshold : float
            An amplitude.
        reaching : float | None
            If given, keep only the runs that reach this amplitude somewhere.

        Returns
        -------
        Spans
            The runs, their ends interpolated to the channel's own samples.
        """
        track, low = self._track, float(threshold) / self._unit
        high = low if reaching is None else float(reaching) / self._unit
        ends = runs_on_track(self._values, track.bounds, track.origins, self._decim, low, high)
        return Spans(*ends, track.sfreq)

    def measure(self, spans: Spans, rows: Array | None = None) -> dict[str, Array]:
        """Return the ``peak`` sample, ``amplitude``, ``energy`` and ``frequency`` of each burst.

        The frequency is the mean of the instantaneous frequency, weighted by power. In a batch,
        ``rows`` has each burst's channel.

        :meta private:
        """
        track, decim = self._track, self._decim
        start, stop = spans.start, spans.stop
        rows = np.zeros(len(spans), int) if rows is None else rows
        analytic, values = np.atleast_2d(self._analytic, self._values)
        unit = np.atleast_1d(self._unit)[rows]
        if not within(track.bounds, np.column_stack([start, stop])).all():
            raise ValueError("A burst to be measured is empty, or leaves the usable data.")
        shift = track.position_of(start) - start
        # Value i stands for the time from i to i + 1 on this axis.
        left, right = ((edge + shift - 0.5) / decim + 0.5 for edge in (start, stop))
        top, power, rotation = left.astype(int), np.zeros(len(spans)), np.zeros(len(spans), complex)
        _accumulate(analytic, values, rows, left, right, top, power, rotation)

        # The peak is the vertex of a parabola through the three highest values.
        before, at, after = values[rows, top + np.array([[-1], [0], [1]])].astype(float)
        curvature = np.where(at > np.maximum(before, after), 2 * at - before - after, np.inf)
        offset = (after - before) / (2 * curvature)
        return {
            "peak": np.clip(np.rint((top + offset) * decim).astype(int) - shift, start, stop - 1),
            "amplitude": (at + (after - before) * offset / 4) * unit,
            "energy": power * (decim / 2 / track.sfreq * unit * unit),
            "frequency": np.abs(np.angle(rotation)) * (track.sfreq / decim / (2 * np.pi)),
        }

    def analytic_at(self, samples: Array) -> Array:
        """Interpolate the analytic signal at usable samples. Its real part is the band's signal.

        :meta private:
        """
        index, rest = np.divmod(self._track.position_of(samples), self._decim)
        here, there = self._analytic[index], self._analytic[index + 1]
        part = rest / self._decim
        size = (1 - part) * np.abs(here) + part * np.abs(there)
        phase = np.angle(here) + part * np.angle(there * here.conj())
        return size * self._unit * np.exp(1j * phase)

    def _usable(self) -> Array:
        return gather(self._values, self._track.bounds, self._track.origins, self._decim)


@compiled
def gather(values: Array, bounds: Array, origins: Array, decim: int) -> Array:
    """Copy the values of a reduced track that lie in its stretches."""
    out, n = np.empty_like(values), 0
    for k in range(len(bounds)):
        size = -((bounds[k, 0] - bounds[k, 1]) // decim)
        source, target = values[origins[k] // decim :], out[n:]
        for i in range(size):
            target[i] = source[i]
        n += size
    return out[:n]


@compiled
def _moving_mean(values: Array, stretches: Array, half: float) -> Array:
    """Average from ``half`` before each value to ``half`` after it, which may be a fraction."""
    out, sums = np.zeros_like(values), np.zeros(values.size + 2)
    for k in range(len(stretches)):
        first, size = stretches[k, 0], stretches[k, 1] - stretches[k, 0]
        for i in range(size):
            sums[i + 1] = sums[i] + values[first + i]
        # The value on each side of the stretch is read when runs and peaks are interpolated.
        for i in range(-1, size + 1):
            centre = min(max(i, 0), size - 1) + 0.5
            left, right = max(centre - half, 0.0), min(centre + half, float(size))
            a, b = int(left), int(right)
            total = (
                sums[b] + (right - b) * values[first + b] - sums[a] - (left - a) * values[first + a]
            )
            out[first + i] = total / (right - left)
    return out


@compiled
def runs_on_track(
    values: Array, bounds: Array, origins: Array, decim: int, low: float, high: float
) -> tuple[Array, Array]:
    """Return the samples at which a reduced track's runs above ``low`` that reach ``high`` lie."""
    starts, stops = np.empty(values.size // 2, np.int64), np.empty(values.size // 2, np.int64)
    n = 0
    for k in range(len(bounds)):
        size = bounds[k, 1] - bounds[k, 0]
        zero = origins[k] // decim
        i, end = zero, zero - (-size // decim)
        while i < end:
            if not values[i] > low:
                i += 1
                continue
            first, top = i, values[i]
            while i < end and values[i] > low:
                top = max(top, values[i])
                i += 1
            start, stop = 0, size
            if first > zero:
                rise = first - (values[first] - low) / (values[first] - values[first - 1])
                start = math.floor((rise - zero) * decim) + 1
            if values[i] <= low:
                fall = i - 1 + (values[i - 1] - low) / (values[i - 1] - values[i])
                stop = min(math.ceil((fall - zero) * decim), size)
            if top >= high and stop > start:
                starts[n], stops[n] = bounds[k, 0] + start, bounds[k, 0] + stop
                n += 1
    return starts[:n].copy(), stops[:n].copy()


@compiled
def _accumulate(
    analytics: Array,
    envelopes: Array,
    rows: Array,
    left: Array,
    right: Array,
    top: Array,
    power: Array,
    rotation: Array,
) -> None:
    """Move ``top`` from each span's start to its highest value; sum its squares and phase steps."""
    for b in range(left.size):
        analytic, values = analytics[rows[b]], envelopes[rows[b]]
        i, edge, highest, total, turn = top[b], left[b], top[b], 0.0, 0j
        while edge < right[b]:
            next_edge = i + 1.0 if i + 1.0 < right[b] else right[b]
            total += (next_edge - edge) * values[i] * values[i]
            turn += (next_edge - edge) * (analytic[i + 1] * analytic[i].conjugate())
            highest = i if values[i] > values[highest] else highest
            i, edge = i + 1, next_edge
        top[b], power[b], rotation[b] = highest, total, turn
