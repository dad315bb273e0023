"""Join the bursts that several channels see at once into one event."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._types import Array
from ..dsp import intervals
from ..recording.adjacency import neighbours
from .contents import ChannelBand, Contents
from .table import make_table

#: Two bursts are one if they share over this much of the shorter one's time, and if the higher
#: frequency is at most this many times the lower.
SHARED_TIME, FREQUENCY_RATIO = 0.5, 1.15
_OF_STRONGEST = ["ch_name", "band", "epoch", "condition", "onset", "duration", "peak_time"]
_OF_STRONGEST += ["frequency", "amplitude"]


def number_events(contents: Contents, adjacency: Any) -> Array:
    """Return each burst's event. They are numbered by band, and then in order of time."""
    if adjacency is None and len(contents.channels) > 1:
        adjacency = contents.make_info()
    joined = sparse.triu(neighbours(adjacency, contents.ch_names), 1, "csr")
    (start, stop), freq = contents.spans.T, contents.rows["frequency"].to_numpy()
    pairs = [np.empty((2, 0), int)]
    for label in contents.labels:
        own = [np.arange(rows.start, rows.stop) for _, rows in contents.each(label)]
        for rows, others in zip(own, np.split(joined.indices, joined.indptr[1:-1]), strict=True):
            theirs = np.concatenate([rows[:0], *(own[other] for other in others)])
            # A channel's bursts are in order of onset, so those that can overlap one are a range.
            first = np.maximum.accumulate(stop[rows]).searchsorted(start[theirs], "right")
            counts = np.maximum(start[rows].searchsorted(stop[theirs]) - first, 0)
            a, b = rows[intervals.enumerate_ranges(first, counts)[0]], theirs.repeat(counts)
            shared = np.minimum(stop[a], stop[b]) - np.maximum(start[a], start[b])
            same = shared > SHARED_TIME * np.minimum(stop[a] - start[a], stop[b] - start[b])
            same &= np.maximum(freq[a], freq[b]) <= FREQUENCY_RATIO * np.minimum(freq[a], freq[b])
            pairs.append(np.array([a[same], b[same]]))
    a, b = np.hstack(pairs)
    graph = sparse.coo_array((np.ones(len(a), bool), (a, b)), (len(start),) * 2)
    event = connected_components(graph, directed=False)[1]
    band = contents.rows["series"].to_numpy() % len(contents.labels)
    order = np.lexsort((start, band))
    return pd.factorize(event[order])[0][order.argsort()]


def _event_rows(rows: pd.DataFrame, event: Array) -> pd.DataFrame:
    """Return each event's strongest burst, drawn out from the first onset to the last end."""
    members = rows.groupby(event)
    by_strength = np.argsort(-rows["amplitude"].to_numpy(), kind="stable")
    strongest = by_strength[np.unique(event[by_strength], return_index=True)[1]]
    return rows.iloc[strongest].assign(
        start=members["start"].min().to_numpy(), stop=members["stop"].max().to_numpy()
    )


def across_channels(contents: Contents, event: Array) -> pd.DataFrame:
    """Build the table that ``Bursts.across_channels`` describes, from ``number_events``."""
    table = make_table(replace(contents, rows=_event_rows(contents.rows, event)))
    n_channels = contents.rows["series"].groupby(event).nunique().to_numpy(int)
    return table.filter(_OF_STRONGEST).assign(n_channels=n_channels)


def of_regions(contents: Contents, members: dict[str, list[str]]) -> Contents:
    """Make each region one channel, whose bursts are its events. All its channels are neighbours.

    The result serves for a summary alone, since it keeps the list of the true channels.
    """
    tables = [part.rows.assign(inside=part is contents) for part in contents.tables()]
    every = pd.concat(tables, join="inner").sort_values(["series", "start"], ignore_index=True)
    series: list[ChannelBand] = []
    events = []
    for region, names in members.items():
        for label in contents.labels:
            own = replace(contents, rows=every, overhang=None).pick(names, [label])
            event = number_events(own, np.ones((len(names),) * 2))
            events.append(_event_rows(own.rows, event).assign(series=len(series)))
            # A join between files splits the analysed time of all channels, and still must.
            edges = np.unique(np.concatenate([each.bounds for each in own.series]))
            bounds = intervals.union(np.concatenate([each.bounds for each in own.series]))
            joins = edges[np.all([_splits(each.bounds, edges) for each in own.series], axis=0)]
            bounds = intervals.subtract(bounds, np.column_stack([joins, joins]))
            series.append(own.series[0]._replace(ch_name=region, bounds=bounds))
    rows = pd.concat(events, ignore_index=True)
    inside = rows.pop("inside")
    return replace(contents, rows=rows[inside], overhang=rows[~inside], series=series)


def _splits(bounds: Array, edges: Array) -> Array:
    """Mark the places between two samples that no stretch reaches across."""
    return ~intervals.within(bounds, np.column_stack([edges - 1, edges + 1]))
