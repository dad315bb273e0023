"""The rate over time of the bursts in each quartile of a motif's score."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._types import Array
from ..dsp import intervals
from ..results.binning import Binned, in_bins
from ..results.contents import Contents
from ..results.table import long_table

QUARTILES = (1, 2, 3, 4)
_STEP, _SMOOTHING = 0.05, 0.1  # seconds, as in Bursts.time_course
#: A Raw has no events to average over, so its rate needs long bins. There are about this many.
_BINS_OF_RAW = 10


def quartile_of(scores: Array, edges: Array) -> Array:
    """Return 1 to 4 for each score, and 0 for NaN."""
    return np.where(np.isnan(scores), 0, edges.searchsorted(scores) + 1)


def motif_rates(
    subjects: Sequence[Sequence[Contents]],
    edges: dict[str, Array],
    half_width: float,
    step: float | None,
    smoothing: float | None,
) -> pd.DataFrame:
    """Build the table that ``Motifs.rates`` describes. ``edges`` are each score's quartiles."""
    results = [run for runs in subjects for run in runs]
    owners = np.repeat(np.arange(len(subjects)), [len(runs) for runs in subjects])
    kinds = {each.timeline.trials is None for each in results}
    if len(kinds) > 1:
        raise ValueError("bursts mixes results of Raw and of Epochs. Give one kind.")
    if kinds.pop():
        lengths = [np.ptp(each.extent()) for each in results]
        step = min(max(lengths) / _BINS_OF_RAW, *lengths) if step is None else step
        smoothing = smoothing or 0.0
    step = _STEP if step is None else step
    smoothing = _SMOOTHING if smoothing is None else smoothing
    results = [_where_scored(each, half_width) for each in results]
    tables = []
    for name, own in edges.items():
        for quartile in QUARTILES:
            parts = [_pooled(_only(each, name, own, quartile), step, smoothing) for each in results]
            times, binned = _stacked(parts, owners)
            average = binned.over_subjects() if len(subjects) > 1 else binned.over_epochs(False)
            axes = {"component": [name], "quartile": [quartile], "time": times}
            columns = dict(zip(("rate", "low", "high", "n"), average, strict=True))
            tables.append(long_table(axes, columns))
    return pd.concat(tables, ignore_index=True)


def _where_scored(contents: Contents, half_width: float) -> Contents:
    """Narrow the analysed time to where a burst's whole waveform fits, and so has a score."""
    half, keep, series = int(half_width * contents.timeline.sfreq), [], []
    for each, rows in contents.each():
        inner = each.as_searched.bounds + np.array([half, -half])
        bounds = intervals.intersect(each.bounds, inner[intervals.lengths(inner) > 0])
        series.append(each._replace(bounds=bounds))
        keep.append(intervals.locate(bounds, contents.rows["peak"].to_numpy()[rows]) >= 0)
    return replace(contents, series=series, rows=contents.rows[np.concatenate(keep)], overhang=None)


def _only(contents: Contents, name: str, edges: Array, quartile: int) -> Contents:
    own = quartile_of(contents.rows[name].to_numpy(float), edges) == quartile
    return replace(contents, rows=contents.rows[own])


def _pooled(contents: Contents, step: float, smoothing: float) -> tuple[Array, Binned]:
    """Count in bins, and add the channels up."""
    times, (amounts, seconds, sigma) = in_bins(contents, "rate", step, smoothing)
    seconds = np.broadcast_to(seconds, amounts.shape).sum(axis=1, keepdims=True)
    return times, Binned(amounts.sum(axis=1, keepdims=True), seconds, sigma)


def _stacked(parts: Sequence[tuple[Array, Binned]], owners: Array) -> tuple[Array, Binned]:
    """Join the results over the times of all. Rows are subjects, or the epochs of the only one."""
    times = np.unique(np.concatenate([own for own, _ in parts]))
    sizes = [len(binned.amounts) for _, binned in parts]
    amounts, seconds = np.zeros((2, sum(sizes), 1, times.size))
    for stop, size, (own, binned) in zip(np.cumsum(sizes), sizes, parts, strict=True):
        place = slice(stop - size, stop), slice(None), times.searchsorted(own)
        amounts[place], seconds[place] = binned.amounts, binned.seconds
    joined = Binned(amounts, seconds, parts[0][1].sigma)
    return times, joined.summed(np.repeat(owners, sizes)) if owners[-1] else joined
