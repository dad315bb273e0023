"""Bursts that were found beforehand, as the ``X`` of ``BurstFeatures``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne

from .._checks import check_type, listing
from ..dsp.band import Band
from ..recording import Picks
from ..results import Bursts, contents_of
from ..results.summary import averageable
from ._input import check_alike


@dataclass(frozen=True, eq=False)
class FoundBursts:
    """Stands in for ``EpochInput``, and for the epochs that it gives."""

    results: list[Bursts]
    tmin = 0.0  # no array can follow

    @classmethod
    def of(cls, items: Sequence[Any]) -> Self:
        """Check that all are bursts of Epochs, on the same channels."""
        for index, each in enumerate(items):
            check_type(f"X[{index}]", each, Bursts, "Bursts, like the others")
            contents_of(each).trials("BurstFeatures")
            check_alike(f"X[{index}]", each.info, "X[0]", items[0].info)
        return cls(list(items))

    @property
    def first_info(self) -> mne.Info:
        """The channels and the sampling rate."""
        return self.results[0].info

    @property
    def columns(self) -> list[str]:
        """The columns that can be averaged."""
        return list(averageable(contents_of(self.results[0])).values())

    @property
    def bands(self) -> dict[str, Band | None]:
        """Each band by its label. None stands for each channel's own peak."""
        stored = self.results[0].params["bands"]
        return {label: None if edges == "peak" else Band(*edges) for label, edges in stored.items()}

    def common_info(self) -> mne.Info:
        """Describe the channels, with no date."""
        return self.first_info.set_meas_date(None)

    def as_epochs(self, ch_names: list[str], picks: Picks) -> Self:
        """Keep some channels."""
        return type(self)([each.pick(ch_names) for each in self.results])

    def in_bands(self, labels: list[str]) -> list[Bursts]:
        """Return the results, or raise unless each has these bands."""
        for each in self.results:
            if (own := contents_of(each).labels) != labels:
                raise ValueError(
                    f"X has the bands {listing(own)} beside {listing(labels)}. Detect all bursts "
                    "in the same way."
                )
        return self.results
