"""The envelope of a band: thresholds, runs, and what is measured on a burst."""

import math

import numpy as np

from .compiled import compiled
from .filterbank import Track
from .intervals import Array
from .spans import Spans


class Envelope:
    """The amplitude of one channel in one band, over its usable stretches.

    It is held at a reduced rate. What goes in and comes out is in the channel's own unit and
    samples. Get one from :meth:`Stretches.envelope`.
    """

    def __init__(self, analytic: Array, track: Track, decim: int, unit: float) -> None:
        self._analytic = analytic
        self._track = track
        self._decim = decim
        self._unit = unit
        self._values = np.abs(analytic)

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
        start, stop = _runs(self._values, track.bounds, track.origins, self._decim, low, high)
        return Spans(start, stop, track.sfreq)

    def measure(self, spans: Spans) -> dict[str, Array]:
        """Measure bursts on this envelope.

        Parameters
        ----------
        spans : Spans
            Bursts that lie within usable stretches.

        Returns
        -------
        dict of ndarray
            ``"peak"`` (a sample), ``"amplitude"``, ``"energy"`` and ``"frequency"``, the mean of
            the instantaneous frequency weighted by power.
        """
        track, decim = self._track, self._decim
        peak, amplitude, power, turn = _measure(
            self._analytic,
            self._values,
            track.bounds,
            track.origins,
            decim,
            spans.start,
            spans.stop,
        )
        return {
            "peak": peak,
            "amplitude": amplitude * self._unit,
            "energy": power * (decim / 2 / track.sfreq * self._unit * self._unit),
            "frequency": turn * (track.sfreq / decim / (2 * np.pi)),
        }

    def analytic_at(self, samples: Array) -> Array:
        """Interpolate the analytic signal, whose real part is the band-passed signal.

        Parameters
        ----------
        samples : ndarray of int
            Usable samples of the channel.

        Returns
        -------
        ndarray of complex
            One value for each.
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
def _runs(
    values: Array, bounds: Array, origins: Array, decim: int, low: float, high: float
) -> tuple[Array, Array]:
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
def _measure(
    analytic: Array,
    values: Array,
    bounds: Array,
    origins: Array,
    decim: int,
    starts: Array,
    stops: Array,
) -> tuple[Array, Array, Array, Array]:
    """Return each burst's peak, its height, the sum of squares, and the mean step of the phase."""
    n, k = starts.size, 0
    peak, height, power, turn = np.empty(n, np.int64), np.empty(n), np.empty(n), np.empty(n)
    for b in range(n):
        while k > 0 and starts[b] < bounds[k, 0]:
            k -= 1
        while k + 1 < len(bounds) and starts[b] >= bounds[k, 1]:
            k += 1
        if not bounds[k, 0] <= starts[b] < stops[b] <= bounds[k, 1]:
            raise ValueError("A burst to be measured is empty, or leaves the usable data.")
        shift = origins[k] - bounds[k, 0]
        # Value i stands for the time from i to i + 1 on this axis.
        left, right = (
            (starts[b] + shift - 0.5) / decim + 0.5,
            (stops[b] + shift - 0.5) / decim + 0.5,
        )
        top, total, rotation = int(left), 0.0, 0j
        for i in range(int(left), math.ceil(right)):
            share = min(right, i + 1.0) - max(left, float(i))
            total += share * values[i] * values[i]
            rotation += share * (analytic[i + 1] * analytic[i].conjugate())
            if values[i] > values[top]:
                top = i
        before, at, after = float(values[top - 1]), float(values[top]), float(values[top + 1])
        lean = (
            (after - before) / (2 * (2 * at - before - after)) if at > max(before, after) else 0.0
        )
        peak[b] = min(max(round((top + lean) * decim) - shift, starts[b]), stops[b] - 1)
        height[b], power[b] = at + (after - before) * lean / 4, total
        turn[b] = abs(math.atan2(rotation.imag, rotation.real))
    return peak, height, power, turn
