"""What a result consists of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import mne
import numpy as np
import pandas as pd

from .._checks import check_option, listing
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..recording import Timeline, Trials
from ..recording.channels import Channel, make_info

#: What a result's parameters hold beside the detector's own. One of those that has such a name is
#: kept with the suffix.
RESERVED_PARAMS = frozenset(
    {"method", "band", "bands", "version", "n_references", "reject_by_annotation"}
    | {"selection", "fundamental"}
)
OWN_SUFFIX = "_parameter"


class ChannelBand(NamedTuple):
    """One channel in one band: the stretches that were analysed, and what was learned there.

    Saved files and pickles call these a result's ``series``, and so does the code.
    """

    ch_name: str
    label: str
    band: Band
    bounds: Array
    learned: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Contents:
    """The parts of a ``Bursts``.

    ``rows`` has one row per burst, in order of series and then of time. It counts in samples of
    the timeline (``start``, ``stop``, ``peak``), so that no rounding of times can creep in.
    """

    rows: pd.DataFrame
    series: list[ChannelBand]
    channels: list[Channel]
    timeline: Timeline
    params: dict[str, Any]

    @property
    def labels(self) -> list[str]:
        """The bands' labels."""
        return list(dict.fromkeys(series.label for series in self.series))

    @property
    def spans(self) -> Array:
        """The samples of each burst."""
        return self.rows[["start", "stop"]].to_numpy()

    def each(self, label: str | None = None) -> Iterator[tuple[ChannelBand, slice]]:
        """Go through the series, or those of one band, with the rows of each."""
        edges = np.searchsorted(self.rows["series"].to_numpy(), np.arange(len(self.series) + 1))
        for index, series in enumerate(self.series):
            if label in (None, series.label):
                yield series, slice(edges[index], edges[index + 1])

    def seconds(self, series: ChannelBand) -> float:
        """Return the analysed time of a series."""
        return float(intervals.lengths(series.bounds).sum() / self.timeline.sfreq)

    def pick(self, ch_names: Sequence[str]) -> Self:
        """Keep those of some channels that there are."""
        keep = np.array([series.ch_name in ch_names for series in self.series])
        rows = self.rows[keep[self.rows["series"]]].reset_index(drop=True)
        return replace(
            self,
            rows=rows.assign(series=(keep.cumsum() - 1)[rows["series"]]),
            series=[series for series in self.series if series.ch_name in ch_names],
            channels=[channel for channel in self.channels if channel.name in ch_names],
        )

    def in_burst(self, label: str) -> list[tuple[ChannelBand, Array]]:
        """Return each series of a band with its time in bursts, overlaps counted once."""
        spans = self.spans
        return [(series, intervals.union(spans[rows])) for series, rows in self.each(label)]

    def select(self, keep: Array, step: str) -> Self:
        """Keep some of the bursts, and note the step in the parameters."""
        params = self.params | {"selection": [*self.params.get("selection", []), step]}
        return replace(self, rows=self.rows[keep].reset_index(drop=True), params=params)

    def one_band(self, band: str | None) -> str:
        """Check a ``band`` argument, which may be left out if there is only one."""
        if band is None and len(self.labels) > 1:
            raise ValueError(f"band=None is ambiguous here. Choose from {listing(self.labels)}.")
        check_option("band", band or self.labels[0], self.labels)
        return band or self.labels[0]

    def trials(self, what: str) -> Trials:
        """Return the epochs, or raise because ``what`` needs them."""
        if self.timeline.trials is None:
            raise ValueError(
                f"{what} needs bursts that were found in Epochs, but these come from a Raw. "
                "Detect on Epochs, or use summary(by='annotation')."
            )
        return self.timeline.trials

    def make_info(self) -> mne.Info:
        """Build the measurement info of the channels."""
        info = make_info(self.channels, self.timeline.sfreq)
        info.set_meas_date(self.timeline.meas_date)
        return info
