"""What a result consists of."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from typing import Any, NamedTuple, Self

import mne
import numpy as np
import pandas as pd

from .._checks import check_option, listing
from .._types import Array
from ..dsp import intervals
from ..dsp.averages import ratio
from ..dsp.band import Band
from ..recording import Timeline, Trials
from ..recording.bands import PEAK_OPTIONS, PEAK_RANGE
from ..recording.channels import Channel, make_info
from ..recording.device import DEVICE
from ..recording.patterns import PATTERNS

#: The parameter that marks bursts of epochs which were found in their Raw.
FOUND_IN_RAW = "found_in_raw"
#: What a result's parameters hold beside the detector's own. One of those that has such a name is
#: kept with the suffix.
RESERVED_PARAMS = frozenset(
    {"method", "band", "bands", "version", "n_references", "reject_by_annotation"}
    | {"selection", "fundamental", "motif_fit", "source_subject", "eeg_reference"}
    | {*PEAK_OPTIONS, DEVICE, FOUND_IN_RAW, PATTERNS}
)
OWN_SUFFIX = "_parameter"
NO_PEAK = "no_peak"
#: How the names of the live detector's methods begin.
LIVE = "live_"


#: The topics of the warnings that flag a channel.
HEARTBEAT, POOR_FIT = "heartbeat", "poor_fit"


class ChannelWarning(NamedTuple):
    """What a detection warned of on one channel."""

    message: str
    topic: str = "other"


def warnings_by_message(warned: Iterable[tuple[str, str]]) -> list[str]:
    """Write one sentence for each message, from pairs of a channel and a message."""
    channels: dict[str, list[str]] = {}
    for ch_name, message in dict.fromkeys(warned):
        channels.setdefault(message, []).append(ch_name)
    return [
        f"{'Channels' if len(names) > 1 else 'Channel'} {listing(names)}: {message}."
        for message, names in channels.items()
    ]


class ChannelBand(NamedTuple):
    """One channel in one band: the stretches that were analysed, and what was learned there.

    Saved files and pickles call these a result's ``series``, and so does the code. Once a
    selection has narrowed ``bounds``, ``searched`` holds the stretches that the detector saw.
    ``warnings`` is None if no record of them was kept, as for the events of other tools.
    """

    ch_name: str
    label: str
    band: Band
    bounds: Array
    learned: dict[str, Any]
    searched: Array | None = None
    warnings: tuple[ChannelWarning, ...] | None = None

    @property
    def as_searched(self) -> Self:
        """The series as it was before any selection of times."""
        return self if self.searched is None else self._replace(bounds=self.searched, searched=None)


Series = ChannelBand  # pickles of 0.1.0 look for it here, as they do for Channel


@dataclass(frozen=True, eq=False)
class Contents:
    """The parts of a ``Bursts``.

    ``rows`` has one row per burst, in order of series and then of time. It counts in samples of
    the timeline (``start``, ``stop``, ``peak``), so that no rounding of times can creep in.

    After a selection of times, the rows are the bursts that peak in the analysed time, at their
    whole length. ``overhang`` has those that peak outside and reach in. They add to the time in
    bursts, and to nothing else.
    """

    rows: pd.DataFrame
    series: list[ChannelBand]
    channels: list[Channel]
    timeline: Timeline
    params: dict[str, Any]
    overhang: pd.DataFrame | None = None

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return [channel.name for channel in self.channels]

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

    def range_of(self, label: str) -> Band:
        """Return a band's edges. For ``band="peak"``, that is where the peak was looked for."""
        edges = self.params["bands"][label]
        return Band(*self.params.get("peak_range", PEAK_RANGE) if edges == "peak" else edges)

    def no_peak(self, index: Array) -> dict[str, Array]:
        """Return the column that marks where ``band="peak"`` found none, if it was used."""
        labels = [label for label, edges in self.params["bands"].items() if edges == "peak"]
        marks = [
            each.label in labels
            and each.band == self.range_of(each.label)
            # A result of an earlier version keeps no frequency.
            and np.isnan(each.learned.get("peak_frequency", np.nan))
            for each in self.series
        ]
        return {NO_PEAK: np.array(marks, bool)[index]} if labels else {}

    def seconds(self, series: ChannelBand) -> float:
        """Return the analysed time of a series."""
        return float(intervals.lengths(series.bounds).sum() / self.timeline.sfreq)

    def extent(self) -> tuple[float, float]:
        """Return when an epoch begins and ends, or what a selection of times has left of it."""
        timeline, spans = self.timeline, self.timeline.epoch_bounds
        if any(series.searched is not None and len(series.bounds) for series in self.series):
            spans = np.concatenate([series.bounds for series in self.series])
        first, last = timeline.times(spans[:, 0]).min(), timeline.times(spans[:, 1] - 1).max()
        return float(first), float(last + 1 / timeline.sfreq)

    def tables(self) -> list[Self]:
        """Return the result, and after it one whose rows are the overhang, if there is any."""
        if self.overhang is None:
            return [self]
        return [self, replace(self, rows=self.overhang, overhang=None)]

    def map_rows(self, make: Callable[[Self], pd.DataFrame]) -> Self:
        """Replace the rows by what a function makes of the result, and likewise the overhang."""
        rows, *others = (make(each).reset_index(drop=True) for each in self.tables())
        return replace(self, rows=rows, overhang=next(filter(len, others), None))

    def noting(self, step: str) -> Self:
        """Add a step to the selections that the parameters list."""
        steps = [*self.params.get("selection", []), step]
        return replace(self, params=self.params | {"selection": steps})

    def pick(self, ch_names: Collection[str], labels: Collection[str] | None = None) -> Self:
        """Keep those of some channels that there are, in some bands or in all."""
        names, labels = set(ch_names), labels or self.labels
        keep = np.array([each.ch_name in names and each.label in labels for each in self.series])
        number = keep.cumsum() - 1

        def picked(part: Contents) -> pd.DataFrame:
            rows = part.rows[keep[part.rows["series"]]]
            return rows.assign(series=number[rows["series"]])

        bands = {label: edges for label, edges in self.params["bands"].items() if label in labels}
        return replace(
            self.map_rows(picked),
            series=list(compress(self.series, keep)),
            channels=[channel for channel in self.channels if channel.name in names],
            params=self.params | {"bands": bands},
        )

    def in_burst(self, label: str | None = None) -> Iterator[tuple[ChannelBand, Array]]:
        """Go through the series with their analysed time in bursts, overlaps counted once."""
        spans = [part.spans for part in self.tables()]
        for own in zip(*(part.each(label) for part in self.tables()), strict=True):
            joined = np.concatenate([s[rows] for s, (_, rows) in zip(spans, own, strict=True)])
            series = own[0][0]
            yield series, intervals.intersect(intervals.union(joined), series.bounds)

    def occupancy_by_epoch(self) -> Array:
        """Return that column of the summary as (epochs, series), in a fraction of its time."""
        epochs = self.timeline.epoch_bounds
        shares = [
            ratio(intervals.overlap(spans, epochs), intervals.overlap(series.bounds, epochs))
            for series, spans in self.in_burst()
        ]
        return np.transpose(shares)

    def bands(self, band: str | None) -> list[str]:
        """Check a ``band`` argument, and return its label or else those of all bands."""
        if band is None:
            return self.labels
        check_option("band", band, self.labels)
        return [band]

    def one_band(self, band: str | None) -> str:
        """Check a ``band`` argument, which may be left out if there is only one."""
        if band is None and len(self.labels) > 1:
            raise ValueError(f"band=None is ambiguous here. Choose from {listing(self.labels)}.")
        return self.bands(band or None)[0]

    def trials(self, what: str) -> Trials:
        """Return the epochs, or raise because ``what`` needs them."""
        if self.timeline.trials is None:
            raise ValueError(
                f"{what} needs bursts that were found in Epochs, but these come from a Raw. "
                "Call in_epochs(epochs) first, or use summary(by='annotation')."
            )
        return self.timeline.trials

    def check_date(self, name: str, date: datetime | None) -> None:
        """Raise if the date of an argument shows that it is from another recording."""
        if None not in (date, self.timeline.meas_date) and date != self.timeline.meas_date:
            raise ValueError(
                f"{name} has another measurement date than the data in which the bursts were "
                "found. Give the same recording."
            )

    def make_info(self) -> mne.Info:
        """Build the measurement info of the channels."""
        info = make_info(self.channels, self.timeline.sfreq)
        info.set_meas_date(self.timeline.meas_date)
        return info
