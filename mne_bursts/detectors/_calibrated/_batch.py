"""Channels that are worked on at once, because a short recording's time goes into NumPy's calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...dsp.filterbank import FilterBank, Track, decimation
from ...dsp.stretches import Stretches, stacked
from ._frequencies import Surroundings, surroundings

_OVERSAMPLING = 1.1  # an analytic signal needs one sample for each cycle, and its filter an edge


@dataclass(frozen=True, eq=False)
class Batch:
    """Channels of one recording that have the same usable stretches and precision.

    Arrays that come from a batch have a row for each channel. No row depends on another.
    """

    signals: Sequence[Stretches]
    band: Band

    @cached_property
    def stack(self) -> Stretches:
        """All channels, with a row for each."""
        return stacked(self.signals)

    @cached_property
    def around(self) -> Surroundings:
        """The frequencies around the band."""
        return surroundings(self.band, self.stack.sfreq, self.stack.passband)

    @cached_property
    def decim(self) -> int:
        """The one decimation that all steps work at."""
        return max(decimation(self.stack.sfreq, _OVERSAMPLING * self.around.artefacts.high), 2)

    @property
    def rate(self) -> float:
        """The reduced sampling rate in Hz."""
        return self.stack.sfreq / self.decim

    @cached_property
    def bank(self) -> FilterBank:
        """The channels' block spectra."""
        return self.stack.bank(self.band, also=self.decim)[0]

    @property
    def track(self) -> Track:
        """Where the stretches lie in a filter's output."""
        return self.bank.track

    @cached_property
    def bounds(self) -> Array:
        """The usable stretches, as ranges of the reduced track."""
        return self.track.reduced(self.decim)

    @cached_property
    def to_si(self) -> Array:
        """What turns a density, which is in the channel's typical steps, into SI units."""
        return np.square(self.stack.unit)[:, None]
