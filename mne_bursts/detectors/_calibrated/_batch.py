"""Channels that are worked on at once, because a short recording's time goes into NumPy's calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...dsp.filterbank import FilterBank, Track, decimation
from ...dsp.stretches import Stretches
from ._frequencies import Surroundings, surroundings

_OVERSAMPLING = 1.1  # an analytic signal needs one sample for each cycle, and its filter an edge


@dataclass(frozen=True, eq=False)
class Batch:
    """Channels of one recording that have the same usable stretches and precision.

    Arrays that come from a batch have a row for each channel. No row depends on another.
    """

    signals: Sequence[Stretches]
    band: Band

    @property
    def first(self) -> Stretches:
        """A channel that stands for all, in what they have in common."""
        return self.signals[0]

    @cached_property
    def around(self) -> Surroundings:
        """The frequencies around the band."""
        return surroundings(self.band, self.first.sfreq, self.first.passband)

    @cached_property
    def decim(self) -> int:
        """The one decimation that all steps work at."""
        return max(decimation(self.first.sfreq, _OVERSAMPLING * self.around.artefacts.high), 2)

    @property
    def rate(self) -> float:
        """The reduced sampling rate in Hz."""
        return self.first.sfreq / self.decim

    @cached_property
    def banks(self) -> list[FilterBank]:
        """Each channel's block spectra."""
        return [signal.bank(self.band, also=self.decim)[0] for signal in self.signals]

    @property
    def track(self) -> Track:
        """Where the stretches lie in a filter's output."""
        return self.banks[0].track

    @cached_property
    def bounds(self) -> Array:
        """The usable stretches, as ranges of the reduced track."""
        return self.track.reduced(self.decim)

    @cached_property
    def to_si(self) -> Array:
        """What turns a density, which is in the channel's typical steps, into SI units."""
        return np.square([[signal.unit] for signal in self.signals])
