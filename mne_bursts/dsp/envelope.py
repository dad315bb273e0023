"""The envelope of a band: thresholds, runs, and what is measured on a burst."""

import numpy as np

from .filterbank import Track
from .intervals import Array, argmax_per_range, enumerate_ranges, lengths, runs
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
        self._spans = track.spans(decim)
        self._values = np.abs(analytic)
        self._gaps = track.gaps(decim)

    def values(self) -> Array:
        """Return the envelope over all usable time.

        Returns
        -------
        ndarray, shape (n_values,)
            Evenly spaced values, at the reduced rate.
        """
        return np.delete(self._values, self._gaps).astype(float) * self._unit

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
        values = self._values.copy()
        values[self._gaps] = np.inf
        rank = round(q / 100 * (values.size - self._gaps.size - 1))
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
        values, level = self._values, np.float64(threshold / self._unit)
        above = values > self._comparable(level)
        above[self._gaps] = False
        found = runs(above)
        if reaching is not None and len(found):
            high = np.flatnonzero(values >= self._comparable(reaching / self._unit))
            found = found[lengths(np.searchsorted(high, found)) > 0]
        first, last = found[:, 0], found[:, 1] - 1
        stretch = self._track.stretch_at(first * self._decim)
        rise = (first - self._overshoot(first, first - 1, level)) * self._decim
        fall = (last + self._overshoot(last, last + 1, level)) * self._decim
        shift, (begin, end) = self._track.shifts[stretch], self._track.bounds[stretch].T
        start = np.maximum(np.floor(rise).astype(int) + 1 + shift, begin)
        stop = np.minimum(np.ceil(fall).astype(int) + shift, end)
        return Spans(start, stop, self._track.sfreq)[stop > start]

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
        decim, sfreq = self._decim, self._track.sfreq
        n_samples = spans.stop - spans.start
        begin = self._track.position_of(spans.start)
        # Value i stands for the time from i - 0.5 to i + 0.5.
        left, right = (begin - 0.5) / decim + 0.5, (begin + n_samples - 0.5) / decim + 0.5
        first, last = left.astype(int), np.ceil(right).astype(int) - 1
        index, offsets = enumerate_ranges(first, last - first + 1)
        values = self._values[index]
        power = np.add.reduceat(values * values, offsets).astype(float)
        power -= (left - first) * self._values[first] ** 2
        power -= (last + 1 - right) * self._values[last] ** 2
        turn = np.add.reduceat(self._analytic[index + 1] * self._analytic[index].conj(), offsets)

        top = index[argmax_per_range(values, offsets)]
        before, at, after = (self._values[top + step].astype(float) for step in (-1, 0, 1))
        summit = (at > before) & (at > after)
        shift = (after - before) / np.where(summit, 2 * (2 * at - before - after), np.inf)
        peak = np.rint((top + shift) * decim).astype(int) - begin
        return {
            "peak": spans.start + np.clip(peak, 0, n_samples - 1),
            "amplitude": (at + (after - before) * shift / 4) * self._unit,
            "energy": power / 2 * decim / sfreq * self._unit**2,
            "frequency": np.abs(np.angle(turn)).astype(float) / (2 * np.pi) * sfreq / decim,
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

    def _comparable(self, level: float) -> float:
        """Keep a level within the range of the values' precision."""
        return min(float(level), float(np.finfo(self._values.dtype).max))

    def _overshoot(self, inside: Array, outside: Array, level: float) -> Array:
        """Return how far from ``inside`` to ``outside`` the envelope crosses the level."""
        high, low = self._values[inside], self._values[outside]
        # At a stretch's end the next value may still be above the level.
        return np.divide(high - level, high - low, out=np.full(high.size, 2.0), where=low < level)
