"""Summaries of bursts per channel, band and group."""

from collections.abc import Callable, Container, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_option
from .._types import Array
from ..dsp import intervals
from .columns import FEATURES
from .parts import ChannelBand, Contents
from .table import series_columns, text_column

CONVENTIONS = (None, "mehrtash")


class _Groups(NamedTuple):
    """The groups' labels, and a function that cuts a series' analysed time into their pieces.

    Groups may overlap, so it gives several layers, each of disjoint pieces with their group.
    """

    labels: pd.DataFrame
    layers: Callable[[ChannelBand], Iterable[tuple[Array, Array]]]


def summarise(contents: Contents, by: Any, convention: str | None) -> pd.DataFrame:
    """Build the table that ``Bursts.summary`` describes."""
    check_option("convention", convention, CONVENTIONS)
    if convention is not None and by != "epoch" and (by or contents.timeline.trials is not None):
        raise ValueError(
            f"convention={convention!r} describes single epochs, so by={by!r} doesn't suit it. "
            "Give by='epoch', and average the rows."
        )
    groups = _groups(contents, by)
    n_groups = len(groups.labels)
    cells = np.arange(len(contents.series) * n_groups)
    values = _measure(contents, groups)
    if convention is not None:
        values = _ten_features(values, contents)
    where = pd.DataFrame(series_columns(contents.series, cells // max(n_groups, 1)))
    labels = groups.labels.iloc[cells % max(n_groups, 1)].reset_index(drop=True)
    return pd.concat([where, apart_from([*where, *values], labels), pd.DataFrame(values)], axis=1)


def apart_from(taken: Container[str], metadata: pd.DataFrame) -> pd.DataFrame:
    """Give the suffix ``_metadata`` to the columns whose names are taken."""
    return metadata.rename(columns=lambda name: f"{name}_metadata" if name in taken else name)


def _groups(contents: Contents, by: Any) -> _Groups:
    timeline = contents.timeline
    if by is None:
        return _Groups(
            pd.DataFrame(index=[0]), lambda s: [(s.bounds, np.zeros(len(s.bounds), int))]
        )
    keys = list(dict.fromkeys(by)) if isinstance(by, list | tuple) and len(by) else [by]
    if keys == ["annotation"]:
        return _annotation_groups(contents)
    if len(keys) > 1 and "annotation" in keys:
        raise ValueError(
            f"by={by!r} combines 'annotation' with more, which can't be. Give it alone."
        )
    if timeline.trials is None and by not in ("epoch", "condition"):
        check_option("by", by, [None, "annotation"])
    trials = contents.trials(f"by={by!r}")
    order = np.arange(timeline.n_epochs)
    known = pd.DataFrame(
        {"epoch": trials.numbers, "condition": text_column(trials.conditions, order)}
    )
    if trials.metadata is not None:
        known = known.join(apart_from(known, trials.metadata))
    for key in keys:
        check_option("by", key, [*known, "annotation"])
    if keys == ["epoch"]:
        keys.append("condition")
    group = known.groupby(keys, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    labels = known[keys].iloc[np.unique(group, return_index=True)[1]]
    return _Groups(labels, lambda s: [(s.bounds, group[s.bounds[:, 0] // timeline.n_times])])


def _annotation_groups(contents: Contents) -> _Groups:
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

    return _Groups(pd.DataFrame({"annotation": list(members)}), layers)


def _measure(contents: Contents, groups: _Groups) -> dict[str, Array]:
    """Return each feature for each series and group. A burst belongs where its peak lies."""
    timeline, n_groups = contents.timeline, len(groups.labels)
    size = len(contents.series) * n_groups
    spans, peaks = contents.spans, contents.rows["peak"].to_numpy()
    analysed, occupied = np.zeros(size), np.zeros(size)
    members = []
    for index, (series, these) in enumerate(contents.each()):
        in_burst = intervals.union(spans[these])
        gaps = spans[these, 0][1:] - np.maximum.accumulate(spans[these, 1])[:-1]
        for pieces, group in groups.layers(series):
            cell = index * n_groups + group
            np.add.at(analysed, cell, intervals.lengths(pieces))
            np.add.at(occupied, cell, intervals.overlap(in_burst, pieces))
            piece = intervals.locate(pieces, peaks[these])
            # An interval is known only between two bursts of one uninterrupted piece.
            interval = np.full(len(piece), np.nan)
            interval[1:] = np.where(piece[1:] == piece[:-1], np.maximum(gaps, 0), np.nan)
            inside = np.flatnonzero(piece >= 0)
            members.append((these.start + inside, cell[piece[inside]], interval[inside]))
    row, cell, interval = (np.concatenate(parts) for parts in zip(*members, strict=True))

    bursts = contents.rows.iloc[row].reset_index(drop=True)
    bursts["duration"] = intervals.lengths(spans[row]) / timeline.sfreq
    bursts["peak_time"] = timeline.times(peaks[row])
    bursts["interval"] = interval / timeline.sfreq

    def per_cell(column: str, how: str, table: pd.DataFrame = bursts) -> Array:
        grouped = table[column].groupby(cell[table.index]).agg(how)
        return grouped.reindex(range(size)).to_numpy(float)

    count = np.bincount(cell, minlength=size)
    usable = np.where(analysed > 0, analysed, np.nan)
    by_strength = bursts.sort_values("amplitude", ascending=False, kind="stable")
    values = {
        "analysed_time": analysed / timeline.sfreq,
        "n_bursts": count,
        "rate": count / usable * timeline.sfreq,
        "occupancy": occupied / usable,
        "total_duration": np.nan_to_num(per_cell("duration", "sum")),
        "strongest_peak_time": per_cell("peak_time", "first", by_strength),
    }
    for name in FEATURES:
        if name not in values:
            how, column = name.split("_", 1)
            values[name] = per_cell(column, how)
    return {name: values[name] for name in FEATURES}


def _ten_features(values: dict[str, Array], contents: Contents) -> dict[str, Array]:
    """Convert to the definitions in ``TEN_FEATURES``."""
    sfreq, tmin = contents.timeline.sfreq, contents.timeline.tmin
    return {
        "TBN": values["n_bursts"],
        "TBT": 1e3 * (np.rint(values["total_duration"] * sfreq) - values["n_bursts"]) / sfreq,
        "ABT": 1e3 * np.maximum(values["mean_duration"] - 1 / sfreq, 0),
        "MBT": 1e3 * (np.rint(values["max_duration"] * sfreq) - 1) / sfreq,
        "ABA": values["mean_amplitude"],
        "MBA": values["max_amplitude"],
        "ABOT": 1e3 * (values["mean_peak_time"] - tmin + 1 / sfreq),
        "MBOT": 1e3 * (values["strongest_peak_time"] - tmin + 1 / sfreq),
        "ABE": values["mean_energy"] * sfreq,
        "MBE": values["max_energy"] * sfreq,
    }
