"""Split the analysed time into the groups of a summary: epochs, annotations and windows."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_count, check_option, check_type
from .._types import Array
from ..dsp import intervals
from .parts import ChannelBand, Contents
from .selecting import window_spans
from .table import apart_from, epoch_table, text_column

_MAX_WINDOWS = 1000


class Groups(NamedTuple):
    """The groups' labels, and a function that cuts a series' analysed time into their pieces.

    Groups may overlap, so it gives several layers, each of disjoint pieces with their group.
    """

    labels: pd.DataFrame
    layers: Callable[[ChannelBand], Iterable[tuple[Array, Array]]]


def time_keys(contents: Contents) -> list[str]:
    """Return the names by which the analysed time can be split."""
    return [*(_epochs(contents) if contents.timeline.trials else ()), "annotation"]


def split_time(contents: Contents, keys: list[Any], others: list[str]) -> Groups:
    """Split by some of :func:`time_keys`. An error also offers ``others``."""
    if not keys:
        return Groups(pd.DataFrame(index=[0]), lambda s: [(s.bounds, np.zeros(len(s.bounds), int))])
    if keys == ["annotation"]:
        return _by_annotation(contents)
    if "annotation" in keys:
        raise ValueError(
            f"by={keys!r} combines 'annotation' with more, which can't be. Give it alone."
        )
    for key in keys:
        if key in ("epoch", "condition"):
            contents.trials(f"by={key!r}")
        check_option("by", key, [*time_keys(contents), *others])
    known, n_times = _epochs(contents), contents.timeline.n_times
    keys = ["epoch", "condition"] if keys == ["epoch"] else keys
    group = known.groupby(keys, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    labels = known[keys].iloc[np.unique(group, return_index=True)[1]]
    return Groups(labels, lambda s: [(s.bounds, group[s.bounds[:, 0] // n_times])])


def in_windows(contents: Contents, groups: Groups, windows: Any) -> Groups:
    """Split each group further, into some windows of each epoch."""
    check_type("windows", windows, Mapping, "a dict such as {'before': (-1, 0)}")
    check_count("The number of windows", len(windows), 1, _MAX_WINDOWS)
    spans = [window_spans(contents.timeline, f"windows[{k!r}]", v) for k, v in windows.items()]

    def layers(series: ChannelBand) -> Iterable[tuple[Array, Array]]:
        for pieces, group in groups.layers(series):
            for index, window in enumerate(spans):
                inside = intervals.intersect(pieces, window)
                yield inside, group[intervals.locate(pieces, inside[:, 0])] * len(spans) + index

    outer, inner = np.divmod(np.arange(len(groups.labels) * len(spans)), len(spans))
    labels = apart_from(["window"], groups.labels).iloc[outer]
    return Groups(labels.assign(window=text_column(list(map(str, windows)), inner)), layers)


def _epochs(contents: Contents) -> pd.DataFrame:
    trials = contents.trials("")
    table = epoch_table(trials)
    return table if trials.metadata is None else table.join(apart_from(table, trials.metadata))


def _by_annotation(contents: Contents) -> Groups:
    timeline = contents.timeline
    members: dict[str, list[int]] = {text: [] for text in sorted(set(timeline.marks.description))}
    if not members:
        raise ValueError(
            "by='annotation' needs annotations, but the data had none. Set them before detecting."
        )
    for index, text in enumerate(timeline.marks.description):
        members[text].append(index)
    kinds = [timeline.marks.select(indices) for indices in members.values()]

    def layers(series: ChannelBand) -> Iterable[tuple[Array, Array]]:
        for group, kind in enumerate(kinds):
            pieces = intervals.intersect(series.bounds, timeline.inside(kind, series.ch_name))
            yield pieces, np.full(len(pieces), group)

    return Groups(pd.DataFrame({"annotation": list(members)}), layers)
