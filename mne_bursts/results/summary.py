"""Summaries of bursts per channel or region, band, part of the time and class of duration."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._checks import check_count, check_number, check_option, check_type, listing, suggestion
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..dsp.averages import ratio
from ..dsp.band import Band
from ..dsp.band_power import energy_in_band
from ..dsp.stretches import Stretches
from ..recording import Instance, is_unusable
from ..recording.device import currents_of, settings_among
from ..recording.regions import Regions, among, named_channels
from .across_channels import of_regions
from .assigning import warn_of_unjudged
from .columns import FEATURES, OTHER_FEATURES, TEN_FEATURES, WINDOW_FEATURES
from .contents import NO_PEAK, ChannelBand, Contents, warnings_by_message
from .selecting import window_spans
from .signals import reopen, searched_signal
from .table import added_columns, apart_from, epoch_table, make_table, series_columns, text_column

_MAX_WINDOWS = 1000
CONVENTIONS = (None, "mehrtash")
_MAX_KINDS = 200  # of bursts; a column with more values than this holds measures, and not labels
#: Gives a channel's signal-to-noise ratio, or raises ValueError with the reason why it has none.
SNRMeasure = Callable[[Stretches, Band], float]
DEFAULT_EDGES = tuple(tenths / 10 for tenths in range(1, 10))
CLASS_FEATURES = ["analysed_time", "n_bursts", "share", "rate", "occupancy", "mean_amplitude"]
_CELLS = 2**21  # channels times pieces of time, whose coincidence is counted at once
_MAX_CLASSES = 200
_MANY_SHORT = 0.1  # the default detector has about 3 % under the first of the default edges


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


def check_windows(windows: Any) -> None:
    """Raise unless this names some windows. Their times are checked where they are used."""
    check_type("windows", windows, Mapping, "a dict such as {'before': (-1, 0)}")
    check_count("The number of windows", len(windows), 1, _MAX_WINDOWS)


def in_windows(contents: Contents, groups: Groups, windows: Any) -> Groups:
    """Split each group further, into some windows of each epoch."""
    check_windows(windows)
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
    texts = sorted(text for text in set(timeline.marks.description) if not is_unusable(text))
    # The time under BAD marks is analysed only if the user has asked for that.
    if not contents.params.get("reject_by_annotation", True):
        texts = sorted(set(timeline.marks.description))
    members: dict[str, list[int]] = {text: [] for text in texts}
    if not timeline.marks.description:
        raise ValueError(
            "by='annotation' needs annotations, but the data had none. Set them before detecting."
        )
    for index, text in enumerate(timeline.marks.description):
        members.get(text, []).append(index)
    kinds = [timeline.marks.select(indices) for indices in members.values()]

    def layers(series: ChannelBand) -> Iterable[tuple[Array, Array]]:
        for group, kind in enumerate(kinds):
            pieces = intervals.intersect(series.bounds, timeline.inside(kind, series.ch_name))
            yield pieces, np.full(len(pieces), group)

    labels = pd.DataFrame({"annotation": texts}, dtype=str)
    return Groups(labels.join(currents_of(texts)) if settings_among(texts) else labels, layers)


def summarise(
    contents: Contents,
    by: Any = None,
    convention: str | None = None,
    windows: Any = None,
    columns: Any = None,
    inst: Instance | None = None,
    regions: Regions = None,
    snr: SNRMeasure | None = None,
    combine: str = "mean",
) -> pd.DataFrame:
    """Build the table that ``Bursts.summary`` describes. ``snr`` measures that column."""
    check_option("combine", combine, ["mean", "events"])
    if combine == "events" and regions is None:
        raise ValueError("combine='events' joins the channels of a region. Give regions too.")
    members = None if regions is None else members_of(regions, contents.make_info())
    if members is not None:
        contents = contents.pick([name for own in members.values() for name in own])
    check_option("convention", convention, CONVENTIONS)
    if convention is not None and by != "epoch" and (by or contents.timeline.trials is not None):
        raise ValueError(
            f"convention={convention!r} describes single epochs, so by={by!r} doesn't suit it. "
            "Give by='epoch', and average the rows."
        )
    keys, averaged = as_list("by", by), as_list("columns", columns)
    of_bursts = _labels(contents, keys) if keys else []
    for name in averaged:
        _check_averaged(contents, name)
    groups = split_time(contents, [key for key in keys if key not in of_bursts], of_bursts)
    groups = groups if windows is None else in_windows(contents, groups, windows)
    of_signal = {} if inst is None else signal_columns(contents, groups, inst, snr)
    if "snr" in of_signal and "snr" in [*keys, *groups.labels]:  # the user's column keeps its name
        of_signal["band_snr"] = of_signal.pop("snr")
    index = np.arange(len(contents.series) * len(groups.labels))
    series, group = np.divmod(index, max(len(groups.labels), 1))
    where = pd.DataFrame(series_columns(contents.series, series))
    labels = groups.labels.iloc[group].reset_index(drop=True)

    def features_of(part: Contents) -> tuple[dict[str, Array], Array]:
        values = _measure(part, groups, averaged, windows is not None)
        analysed = values["analysed_time"] > 0
        if convention is not None:
            further = {name: own for name, own in values.items() if name not in FEATURES}
            values = _ten_features(values, contents) | further
        return values, analysed

    def table_of(part: Contents) -> pd.DataFrame:
        values, analysed = features_of(part)
        values |= of_signal
        named = apart_from([*where, *values], labels)
        values |= contents.no_peak(series)
        table = pd.concat([where, named, pd.DataFrame(values)], axis=1)
        if members is None:
            return table
        table = region_means(table, list(values), analysed, members)
        if combine == "events":
            table = table.assign(**features_of(of_regions(part, members))[0])
        return table

    kinds = [key for key in keys if key in of_bursts]
    return _for_each_kind(contents, kinds, table_of) if kinds else table_of(contents)


def feature_by_channel(contents: Contents, feature: str) -> tuple[str, pd.DataFrame]:
    """Return the name of a column of the summary, and its values as channels by bands.

    ``feature`` may also name a column of the bursts, or its mean.
    """
    means = averageable(contents)
    of_bursts = feature in means.values() and feature not in FEATURES
    name = f"mean_{feature}" if of_bursts else feature
    check_option("feature", name, FEATURES | means)
    summary = summarise(contents, columns=None if name in FEATURES else means[name])
    values = summary[name].to_numpy(float).reshape(-1, len(contents.labels))
    return name, pd.DataFrame(values, contents.ch_names, contents.labels)


def averageable(contents: Contents) -> dict[str, str]:
    """Return the columns of the bursts that hold numbers or flags, by the name of their mean."""
    table = make_table(replace(contents, rows=contents.rows[:0]))
    numbers = [name for name in table.columns if pd.api.types.is_numeric_dtype(table[name])]
    return {f"mean_{name}": name for name in numbers if name != "epoch"}


def as_list(name: str, given: Any) -> list[Any]:
    """Check an argument that names one column, several or none."""
    if given is None:
        return []
    items = list(given) if isinstance(given, list | tuple) and len(given) else [given]
    if not all(isinstance(item, str) for item in items):
        raise ValueError(f"{name}={given!r} is not known. Give a column's name, or a list.")
    return list(dict.fromkeys(items))


def _labels(contents: Contents, keys: list[str]) -> list[str]:
    """Return the columns of the bursts by which a summary can be split."""
    added, of_time = added_columns(contents.rows), time_keys(contents)
    taken = {*of_time, *FEATURES, *TEN_FEATURES, *WINDOW_FEATURES, *OTHER_FEATURES}
    # A user may have a column snr, since the measured one is then called band_snr.
    taken = (taken | {"window", "low", "high"}) - {"snr"}
    for name in sorted(taken.intersection(added, keys)):
        # A measure such as the method's score is no label, so the metadata's column is meant.
        if not (name in of_time and contents.rows[name].dtype.kind == "f"):
            raise ValueError(
                f"by={name!r} is ambiguous: the summary or the metadata has that name too. "
                "Assign the bursts' column under another."
            )
    names = ["truncated", *added, *(["harmonic"] if "harmonic_share" in added else [])]
    return [name for name in names if name not in taken]


def _for_each_kind(
    contents: Contents, columns: list[str], table_of: Callable[[Contents], pd.DataFrame]
) -> pd.DataFrame:
    """Summarise the bursts with each value in some columns apart, over the same analysed time."""
    levels = [_levels(values) for _, values in make_table(contents)[columns].items()]
    if (count := math.prod(map(len, levels))) > _MAX_KINDS:
        raise ValueError(
            f"by={columns!r} gives {count} kinds of bursts, but a summary takes {_MAX_KINDS}. To "
            "average a column, name it in columns."
        )
    kinds = reduce(partial(pd.merge, how="cross"), (each.to_frame() for each in levels))
    shape = [len(each) for each in levels]

    def codes(part: Contents) -> Array:
        if not set(columns) <= set(table := make_table(part)):
            warn_of_unjudged(len(table))
            return np.full(len(table), -1)
        table = table[columns].astype(object)
        own = [pd.Index(each.astype(object)).get_indexer(table[each.name]) for each in levels]
        return np.where(np.min(own, axis=0) < 0, -1, np.ravel_multi_index(own, shape, "clip"))

    def only(kind: int) -> Contents:
        masks = (own == kind for own in coded)
        return contents.map_rows(lambda part: part.rows[next(masks)])

    coded = [codes(part) for part in contents.tables()] if count else []
    tables = [table_of(only(kind)) for kind in range(count)] or [table_of(contents)]
    row, kind = np.divmod(np.arange(len(tables[0]) * count), max(count, 1))
    table = pd.concat(tables).iloc[kind * len(tables[0]) + row].reset_index(drop=True)
    place = next(i for i, name in enumerate(table) if name in ("analysed_time", "TBN"))
    parts = table.iloc[:, :place], kinds.iloc[kind].reset_index(drop=True), table.iloc[:, place:]
    return pd.concat(parts, axis=1)


def _levels(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return a column's values in order. Flags and categories give all, also those not in use."""
    known = values
    if isinstance(values.dtype, pd.CategoricalDtype):
        known = pd.Series(values.cat.categories, dtype=values.dtype, name=values.name)
    elif pd.api.types.is_bool_dtype(values):
        known = pd.Series([False, True], dtype=values.dtype, name=values.name)
    return pd.concat([known, values[values.isna()]]).drop_duplicates().sort_values()


def _check_averaged(contents: Contents, name: str) -> None:
    if name in added_columns(contents.rows) and name not in averageable(contents).values():
        raise TypeError(
            f"columns names {name!r}, which holds text and has no mean. To summarise each of its "
            f"values apart, give by={name!r}."
        )
    check_option("columns", name, list(averageable(contents).values()))
    if name == "interval":
        raise ValueError("The summary has a mean_interval of its own. Rename the column interval.")


def _measure(
    contents: Contents, groups: Groups, averaged: Sequence[str], with_ends: bool
) -> dict[str, Array]:
    """Return each feature for each series and group. A burst belongs where its peak lies."""
    timeline, n_groups = contents.timeline, len(groups.labels)
    size = len(contents.series) * n_groups
    spans, peaks = contents.spans, contents.rows["peak"].to_numpy()
    analysed, occupied = np.zeros(size), np.zeros(size)
    members = [(np.empty(0, int), np.empty(0, int), np.empty(0))]  # there may be no group
    each = zip(contents.each(), contents.in_burst(), strict=True)
    for index, ((series, these), (_, in_burst)) in enumerate(each):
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

    bursts = contents.rows[["amplitude", "energy", "frequency"]].iloc[row].reset_index(drop=True)
    bursts["duration"] = intervals.lengths(spans[row]) / timeline.sfreq
    bursts["peak_time"] = timeline.times(peaks[row])
    bursts["interval"] = interval / timeline.sfreq
    for name, own in make_table(contents)[list(averaged)].items() if averaged else ():
        bursts[name] = own.to_numpy(float, na_value=np.nan)[row]

    def per_cell(column: str, how: str, table: pd.DataFrame = bursts) -> Array:
        grouped = table[column].groupby(cell[table.index]).agg(how)
        return grouped.reindex(range(size)).to_numpy(float)

    count = np.bincount(cell, minlength=size)
    by_strength = bursts.sort_values("amplitude", ascending=False, kind="stable")
    special = {
        "analysed_time": analysed / timeline.sfreq,
        "n_bursts": count,
        "rate": ratio(count, analysed) * timeline.sfreq,
        "occupancy": ratio(occupied, analysed),
        "total_duration": np.nan_to_num(per_cell("duration", "sum")),
        "strongest_peak_time": per_cell("peak_time", "first", by_strength),
    }
    if with_ends:
        trials = bursts["peak_time"].groupby([cell, peaks[row] // timeline.n_times])
        for name, ends in zip(WINDOW_FEATURES, (trials.idxmin(), trials.idxmax()), strict=True):
            special[name] = per_cell("peak_time", "mean", bursts.loc[ends.to_numpy(int)])
    names = [*FEATURES, *(WINDOW_FEATURES if with_ends else ()), *(f"mean_{n}" for n in averaged)]
    return {
        name: special[name] if name in special else per_cell(*name.split("_", 1)[::-1])
        for name in names
    }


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


def signal_columns(
    contents: Contents, groups: Groups, inst: Instance, measure_snr: SNRMeasure | None
) -> dict[str, Array]:
    """Return ``band_power``, and ``snr`` if it can be measured, for each series and group."""
    if contents.timeline.of_tfr:
        raise ValueError("A TFR holds no signal. Detect on the Raw or Epochs to get band power.")
    recording = reopen(contents, inst, contents.ch_names)
    energy, samples = np.zeros((2, len(contents.series), len(groups.labels)))
    background, unfitted = np.full((len(contents.series), 1), np.nan), []
    with recording.open() as read:
        for index, series in enumerate(contents.series):
            signal = searched_signal(recording, series, read(series.ch_name))
            if not len(signal.bounds):
                continue
            for pieces, group in groups.layers(series):
                usable = intervals.intersect(pieces, signal.bounds)
                own = group[intervals.locate(pieces, usable[:, 0])]
                np.add.at(energy[index], own, energy_in_band(signal, series.band, usable))
                np.add.at(samples[index], own, intervals.lengths(usable))
            if measure_snr is None:
                continue
            try:
                # The channel's SNR leaves out artefacts. Its rows differ from it by their power.
                power = energy_in_band(signal, series.band, signal.bounds).sum() / signal.duration
                background[index] = power / (1 + measure_snr(signal, series.band))
            except ValueError as error:
                unfitted.append((series.ch_name, f"snr is NaN, because {error}"))
    for message in warnings_by_message(unfitted):
        warn(message)
    powers = ratio(energy * contents.timeline.sfreq, samples)
    snr = {} if measure_snr is None else {"snr": (powers / background - 1).ravel()}
    return {"band_power": powers.ravel()} | snr


def members_of(regions: Any, info: mne.Info) -> dict[str, list[str]]:
    """Return the analysed channels of each region. A result doesn't know why it lacks a channel."""
    ch_names = info["ch_names"]
    named = named_channels(regions, ch_names)
    members = among(named, info, ch_names)
    if absent := [name for own in named.values() for name in own if name not in ch_names]:
        warn(
            f"regions names {listing(dict.fromkeys(absent))}, where no bursts were looked for: "
            f"bad, not picked, or misspelled.{suggestion(absent[0], ch_names)} The regions are "
            "averaged over their other channels."
        )
    return members


def region_means(
    table: pd.DataFrame, features: list[str], analysed: Array, members: dict[str, list[str]]
) -> pd.DataFrame:
    """Average a table in which each channel has the same rows. ``analysed`` marks those to use."""
    ch_names, parts = table["ch_name"].to_numpy(), []
    values = np.where(analysed[:, None], table[features].to_numpy(float), np.nan)
    for region, own in members.items():
        rows = np.array([np.flatnonzero(ch_names == name) for name in own])
        means = ratio(np.nansum(values[rows], axis=0), np.sum(~np.isnan(values[rows]), axis=0))
        n_channels, part = analysed[rows].sum(axis=0), table.iloc[rows[0]].copy()
        # With no analysed time at all, a region has the zeros and NaNs that its channels have.
        part[features] = np.where(n_channels[:, None] > 0, means, part[features].to_numpy(float))
        parts.append(part.assign(ch_name=region, n_channels=n_channels))
    return pd.concat(parts, ignore_index=True)


def class_table(edges: Any) -> pd.DataFrame:
    """Check the lower edges of the classes, and return each one's name and both its edges."""
    edges = DEFAULT_EDGES if edges is None else edges
    if np.ndim(edges) != 1:
        raise TypeError(f"edges={edges!r} is no list. Give each class's lower edge, in seconds.")
    check_count("The number of edges", len(edges), 1, _MAX_CLASSES)
    # The last class is open, whether or not the user has said so.
    given = list(edges)[:-1] if len(edges) > 1 and list(edges)[-1] == np.inf else list(edges)
    low = np.array([round(check_number("edges", edge, 0), 9) for edge in given])
    if (np.diff(low) <= 0).any():
        raise ValueError(f"edges={low.tolist()} don't rise. Give them in order, each one once.")
    high = np.r_[low[1:], np.inf]
    names = [f"{a:g} to {b:g} s" for a, b in pairwise(low)]
    return pd.DataFrame(
        {"duration_class": [*names, f"{low[-1]:g} s or more"], "low": low, "high": high}
    )


def classify(contents: Contents, classes: pd.DataFrame) -> Contents:
    """Keep the bursts that are in a class of ``class_table``, and add their ``duration_class``."""
    least = np.ceil(np.round(classes["low"].to_numpy() * contents.timeline.sfreq, 6))  # samples
    names = pd.Index(classes["duration_class"])

    def classified(part: Contents) -> pd.DataFrame:
        code = least.searchsorted(intervals.lengths(part.spans), "right") - 1
        rows = part.rows.assign(duration_class=pd.Categorical.from_codes(code, names))
        return rows[(code >= 0) & ~part.rows["truncated"].to_numpy(bool)]

    counted, n_whole = contents.map_rows(classified), np.sum(~contents.rows["truncated"])
    if (n_short := n_whole - len(counted.rows)) > _MANY_SHORT * n_whole:
        warn(
            f"{n_short / n_whole:.0%} of the bursts are shorter than the first edge, "
            f"{classes['low'][0]:g} s, and are in no class. To count them, begin edges with 0."
        )
    return counted


def duration_classes(contents: Contents, edges: Any, by: Any) -> pd.DataFrame:
    """Build the table that ``Bursts.duration_classes`` describes."""
    classes = class_table(edges)
    table = summarise(classify(contents, classes), [*as_list("by", by), "duration_class"])
    counts = table["n_bursts"].to_numpy().reshape(-1, len(classes))
    table["share"] = ratio(counts, counts.sum(axis=1, keepdims=True)).ravel()
    bounds = classes[["low", "high"]].iloc[table["duration_class"].cat.codes].reset_index(drop=True)
    labels = apart_from(bounds, table.loc[:, :"duration_class"])
    return pd.concat([labels, bounds, table.filter([*CLASS_FEATURES, NO_PEAK])], axis=1)


def coincidence(contents: Contents, label: str) -> pd.DataFrame:
    """Build one band's part of the table that ``Bursts.coincidence`` describes."""
    pairs = list(contents.in_burst(label))
    names, n = np.array([series.ch_name for series, _ in pairs], object), len(pairs)
    sets = [in_burst for _, in_burst in pairs] + [series.bounds for series, _ in pairs]
    # Nothing changes between two neighbouring edges, so their pieces give exact sums.
    edges = np.unique(np.concatenate(sets))
    shared, step = np.zeros((2 * n, 2 * n)), _CELLS // n
    for first in range(0, len(edges) - 1, step):
        part = edges[first : first + step + 1]
        active = np.array([intervals.locate(spans, part[:-1]) >= 0 for spans in sets], float)
        shared += (active * np.diff(part)) @ active.T
    both, own, analysed = shared[:n, :n], shared[:n, n:], shared[n:, n:]
    observed, chance = ratio(both, analysed), ratio(own * own.T, analysed**2)
    a, b = np.nonzero(~np.eye(n, dtype=bool))
    table = {
        "ch_name": names[a],
        "other": names[b],
        "band": label,
        "analysed_time": analysed[a, b] / contents.timeline.sfreq,
        "coincidence": observed[a, b],
        "chance": chance[a, b],
        "ratio": ratio(observed, chance)[a, b],
    }
    return pd.DataFrame(table)
