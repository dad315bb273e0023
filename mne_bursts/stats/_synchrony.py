"""The synchrony of two channels' phases, in a seed's bursts and between them."""

from typing import NamedTuple, Self

import numpy as np

from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..dsp.windows import tiles

_PIECE = 0.1  # seconds
_POINTS = 10  # in a piece; neighbouring samples of a band's phase add nothing
_LEAST_PIECES = 2  # the debiased index compares pairs of them
#: Below this share of the cross-spectrum, its imaginary part is the filter's rounding.
_ROUNDING = 1e-4
COLUMNS = ("plv_in", "plv_between", "wpli_in", "wpli_between")


class Pieces(NamedTuple):
    """Pieces of a seed's analytic signal: the middles of its bursts, and as many between them."""

    band: Band
    spans: Array  # (in and between, pieces, 2)
    samples: Array  # (in and between, pieces, points)
    analytic: Array  # likewise

    @classmethod
    def of(
        cls, signal: Stretches, band: Band, bursts: Array, between: Array, rng: np.random.Generator
    ) -> Self:
        """Cut them. Those between bursts are drawn at random, and don't overlap."""
        size = max(round(_PIECE * signal.sfreq), 1)
        inside = (bursts.sum(axis=1) - size) // 2
        inside = inside[intervals.within(signal.bounds, inside[:, None] + [0, size])]
        outside = tiles(intervals.intersect(between, signal.bounds), size)
        count = min(len(inside), len(outside))
        starts = np.array([rng.permutation(each)[:count] for each in (inside, outside)])[..., None]
        samples = starts + np.unique(((np.arange(_POINTS) + 0.5) * size / _POINTS).astype(int))
        analytic = _analytic(signal, band, samples)
        return cls(band, starts + np.array([0, size]), samples, analytic)

    def synchrony(self, other: Stretches) -> dict[str, float]:
        """Return the phase-locking values, and the debiased weighted phase lag indices."""
        usable = [np.flatnonzero(intervals.within(other.bounds, spans)) for spans in self.spans]
        if (count := min(map(len, usable))) < _LEAST_PIECES:
            return dict.fromkeys(COLUMNS, np.nan)
        kept = np.arange(2)[:, None], np.array([own[:count] for own in usable])
        cross = self.analytic[kept] * _analytic(other, self.band, self.samples[kept]).conj()
        locking = np.abs(np.exp(1j * np.angle(cross)).mean(axis=(1, 2)))
        # The points of a piece aren't independent, so each piece is one observation.
        means = cross.mean(axis=2)
        lagged = np.where(np.abs(means.imag) > _ROUNDING * np.abs(means), means.imag, 0)
        squares = np.sum(lagged**2, axis=1)
        above, below = (np.sum(each, axis=1) ** 2 - squares for each in (lagged, np.abs(lagged)))
        index = np.divide(above, below, out=np.zeros(2), where=np.count_nonzero(lagged, axis=1) > 1)
        return dict(zip(COLUMNS, [*locking, *index], strict=True))


def _analytic(signal: Stretches, band: Band, samples: Array) -> Array:
    if not samples.size:
        return np.zeros(samples.shape, complex)
    return signal.envelope(band).analytic_at(samples.ravel()).reshape(samples.shape) / signal.unit
