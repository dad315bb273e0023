"""Select bursts, or narrow a result to some epochs or times so that its rates stay right."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import (
    check_interval,
    check_number,
    check_option,
    check_type,
    listing,
    suggestion,
    unknown_option,
)
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..recording import Picks, Timeline, Trials, pick_names
from .annotations import check_events
from .assigning import values_for_overhang, warn_of_unjudged
from .contents import ChannelBand, Contents
from .table import epoch_table, make_table

# The columns that a query shouldn't select by, and the call that narrows the analysed time too.
_BETTER_CALLS = {
    "condition": "bursts['name of the condition']",
    "epoch": "bursts['epoch < 10']",
    "no_peak": "bursts.pick(the channels with a peak)",
    "onset": "bursts.crop(tmin, tmax)",
    "peak_time": "bursts.crop(tmin, tmax)",
}
Box = Mapping[str, Sequence[float | None]]
Limits = dict[str, tuple[float, float]]

_TOLERANCE = 1e-9  # relative: a value on a bound is inside, though it was rounded
_TEXT_OR_NAME = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[@.]\w+|`([^`]*)`|(\w+)""")
_OPERATOR = re.compile(r"[<>=&|~(]|\b(?:in|not|and|or)\b")


def picked(info: mne.Info, picks: Picks, exclude: Any) -> list[str]:
    """Return the names of a result's channels that ``picks`` has, and ``exclude`` hasn't."""
    names = list(exclude) if np.iterable(exclude) and not isinstance(exclude, str) else [exclude]
    for name in names:
        check_type("exclude", name, str, "a channel's name, or a list of names")
    unknown = [name for name in names if name not in info["ch_names"]]
    if "bads" in unknown:
        raise ValueError(
            "exclude='bads' can't work, as a result doesn't know which channels are bad. Give "
            "their names, as in exclude=raw.info['bads']."
        )
    if not (kept := [name for name in pick_names(info, picks) if name not in names]):
        raise ValueError(f"exclude={exclude!r:.60} leaves no channel. Exclude fewer.")
    if unknown:
        warn(
            f"exclude names {listing(unknown)}, where no bursts were looked for: bad, not picked, "
            f"or misspelled.{suggestion(unknown[0], info['ch_names'])}"
        )
    return kept


def query(contents: Contents, expr: str, scope: dict[str, Any]) -> Contents:
    """Keep the bursts that meet a condition."""
    table, meeting = make_table(contents), partial(_evaluate, expr=expr, scope=scope)
    try:
        masks = [meeting(table)]
    except ValueError as error:
        raise ValueError(
            f"expr={expr!r} is no condition on bursts ({error}). Use the columns "
            f"{listing(table, 20)}, as in 'duration > 0.2'."
        ) from error
    if contents.overhang is not None:
        if (mask := values_for_overhang(contents, meeting, masks[0])) is None:
            warn_of_unjudged(len(contents.overhang))
            mask = pd.Series(False, contents.overhang.index)
        masks.append(mask)
    selected = contents.map_rows(lambda part: part.rows[masks.pop(0).to_numpy()]).noting(expr)
    if used := [name for name in _BETTER_CALLS if name in _columns_in(expr)]:
        calls = " or ".join(dict.fromkeys(_BETTER_CALLS[name] for name in used))
        warn(
            f"query({expr!r}) selects by {listing(used)} but keeps all of the analysed time, so "
            f"rate and occupancy come out too low. To narrow that time too, use {calls}."
        )
    return selected


def by_key(contents: Contents, key: Any, scope: dict[str, Any]) -> Contents:
    """Keep the epochs that a key selects, or on a Raw the time under the annotations it names."""
    timeline, names = contents.timeline, key if isinstance(key, list | tuple) else [key]
    by_name = all(isinstance(name, str) for name in names)
    if timeline.trials is not None:
        narrowed = of_epochs(contents, chosen_epochs(timeline.trials, key, scope))
        return narrowed.noting(" or ".join(names) if by_name else "some epochs")
    if not timeline.marks.description or not by_name:
        raise ValueError(
            f"{key!r:.60} names no annotation. Bursts of a Raw are selected by the annotations "
            "that it had when they were detected, or by crop(), pick() and query()."
        )
    chosen = named(timeline.marks.description, key, "annotation")
    marks = timeline.marks.select(np.flatnonzero(chosen).tolist())
    narrowed = within(contents, [timeline.inside(marks, s.ch_name) for s in contents.series])
    if not any(len(series.bounds) for series in narrowed.series):
        raise ValueError(
            f"The annotations {key!r} have no duration, or cover none of the analysed time. To "
            "look at the time around events, cut Epochs and call in_epochs()."
        )
    return narrowed.noting(" or ".join(names))


def crop(contents: Contents, tmin: float | None, tmax: float | None) -> Contents:
    """Keep the same window of each epoch."""
    window = window_spans(contents.timeline, "(tmin, tmax)", (tmin, tmax))
    if tmin is None and tmax is None:
        return contents
    step = f"from {tmin:g} s" if tmax is None else f"to {tmax:g} s"
    if tmin is not None and tmax is not None:
        step = f"{tmin:g} {step}"
    return within(contents, [window] * len(contents.series)).noting(step)


def window_spans(timeline: Timeline, name: str, window: Any) -> Array:
    """Return each epoch's samples from a window's start up to, but not including, its end."""
    begin, end = timeline.tmin, timeline.tmin + timeline.n_times / timeline.sfreq
    times = np.array(check_interval(name, window, begin, end))
    samples = timeline.first_samples(times)
    # MNE rounds an epoch's ends to samples, so the times that it was given may lie just outside.
    inside = samples[0] >= -1 and samples[1] <= timeline.n_times + 1
    samples = samples.clip(0, timeline.n_times)
    if not inside or samples[0] == samples[1]:
        raise ValueError(
            f"{name}=({times[0]:g}, {times[1]:g}) holds no sample, or is not within the times that "
            f"there are, {begin:g} to {end:g} s. Choose from those."
        )
    return timeline.epoch_bounds[:, :1] + samples


def within(contents: Contents, windows: Sequence[Array]) -> Contents:
    """Narrow the analysed time of each series to its own sorted, disjoint spans."""
    series = []
    for each, window in zip(contents.series, windows, strict=True):
        bounds = intervals.intersect(each.bounds, window)
        narrowed = each._replace(bounds=bounds, searched=each.as_searched.bounds)
        series.append(each if np.array_equal(bounds, each.bounds) else narrowed)
    kept: list[pd.DataFrame] = []
    reaching_in: list[pd.DataFrame] = []
    for is_overhang, part in enumerate(replace(contents, series=series).tables()):
        peaks, spans = part.rows["peak"].to_numpy(), part.spans
        inside, touches = np.zeros((2, len(peaks)), bool)
        for each, rows in part.each():
            inside[rows] = not is_overhang and intervals.locate(each.bounds, peaks[rows]) >= 0
            touches[rows] = intervals.overlap(each.bounds, spans[rows]) > 0
        kept.append(part.rows[inside].reset_index(drop=True))
        reaching_in += filter(len, [part.rows[touches & ~inside]])
    overhang = None
    if reaching_in:
        overhang = pd.concat(reaching_in, join="inner").sort_values(
            ["series", "start"], ignore_index=True
        )
    return replace(contents, rows=kept[0], series=series, overhang=overhang)


def of_epochs(contents: Contents, chosen: Array) -> Contents:
    """Keep the epochs at some indices, and count their samples as if there had been no others."""
    timeline = contents.timeline
    position = np.full(timeline.n_epochs, -1)
    position[chosen] = np.arange(len(chosen))

    def moved(spans: Array) -> tuple[Array, Array]:
        """Return the spans that remain in their new order, and which rows they were."""
        epoch = spans[:, 0] // timeline.n_times
        order = np.argsort(position[epoch], kind="stable")[np.sum(position[epoch] < 0) :]
        return (spans + timeline.n_times * (position[epoch] - epoch)[:, None])[order], order

    def rows_of(part: Contents) -> pd.DataFrame:
        places = ["start", "stop", "peak"]
        samples, order = moved(part.rows[places].to_numpy())
        rows = part.rows.iloc[order].assign(**dict(zip(places, samples.T, strict=True)))
        return rows.sort_values("series", kind="stable")

    def series_of(each: ChannelBand) -> ChannelBand:
        searched = None if each.searched is None else moved(each.searched)[0]
        return each._replace(bounds=moved(each.bounds)[0], searched=searched)

    return replace(
        contents.map_rows(rows_of),
        series=[series_of(each) for each in contents.series],
        timeline=replace(timeline, trials=contents.trials("").select(chosen)),
    )


def overlaps(contents: Contents, other: Contents) -> Array:
    """Mark the bursts that overlap one of ``other`` on the same channel."""
    contents.check_date("other", other.timeline.meas_date)
    theirs = set(other.ch_names)
    if missing := [name for name in contents.ch_names if name not in theirs]:
        raise ValueError(
            f"other was not detected on {listing(missing)}, so it can't say what overlaps there. "
            "Detect both with the same picks."
        )
    mine, own = contents.timeline, contents.spans
    onset = other.timeline.acquired(other.spans[:, 0])
    duration = intervals.lengths(other.spans) / other.timeline.sfreq
    their_channel = np.array([s.ch_name for s in other.series])[other.rows["series"].to_numpy()]
    # The same epochs are compared one by one: they may overlap in time, as EpochsArray's do.
    same_axis = (mine.sfreq, mine.n_times) == (other.timeline.sfreq, other.timeline.n_times)
    same_axis = same_axis and np.array_equal(mine.epoch_starts, other.timeline.epoch_starts)
    if mine.of_tfr != other.timeline.of_tfr or (mine.of_tfr and mine.trials and not same_axis):
        raise ValueError("A TFR has its own clock. Detect both on the same TFR, or on neither.")
    if not same_axis and other.timeline.trials is not None:
        raise ValueError(
            "other comes from different epochs. Detect it on the same Epochs, or on the Raw."
        )
    if not same_axis:
        check_events(mine)
    hit = np.zeros(len(own), bool)
    for series, these in contents.each():
        here = their_channel == series.ch_name
        spans = other.spans[here] if same_axis else mine.spans(onset[here], duration[here])
        hit[these] = intervals.overlap(intervals.union(spans), own[these]) > 0
    return hit


def parse_box(box: Box | None, columns: Sequence[str], name: str = "box") -> Limits:
    """Check a box, and make its open ends infinite."""
    check_type(name, box, (Mapping, type(None)), "a dict such as {'frequency': (14, 24)}")
    for key in box or {}:
        check_option(name, key, columns)
    return {key: _limits(f"{name}[{key!r}]", pair) for key, pair in (box or {}).items()}


def _limits(name: str, pair: Any) -> tuple[float, float]:
    if np.shape(pair) != (2,):
        raise TypeError(f"{name}={pair!r} is no range. Give (low, high); None leaves one open.")
    low, high = (
        open_end if end is None or end == open_end else check_number(name, end)
        for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if low > high:
        raise ValueError(f"{name}={pair!r} is reversed. Give (low, high).")
    return low, high


def in_box(table: pd.DataFrame, limits: Limits) -> Array:
    """Mark the bursts in a box, bounds included."""
    keep = np.ones(len(table), bool)
    for key, (low, high) in limits.items():
        values = table[key].to_numpy()
        keep &= (values >= widen(low, -1)) & (values <= widen(high, 1))
    return keep


def widen(bounds: Any, direction: int) -> Any:
    """Move bounds outwards by a rounding error."""
    return bounds * (1 + direction * _TOLERANCE * np.sign(bounds))


def warn_if_unsearched(name: str, freqs: Array, bands: Iterable[Any]) -> None:
    """Warn if frequencies reach outside the bands, where nothing can have been found."""
    freqs, edges = freqs[np.isfinite(freqs)], np.array(list(bands))
    band = Band(edges.min(), edges.max())
    if np.any((freqs < widen(band.low, -1)) | (freqs > widen(band.high, 1))):
        warn(
            f"{name} reaches outside the band in which bursts were detected ({band}), so only that "
            "part of it is counted. Detect in a wider band."
        )


def are_equal(one: Contents, other: Contents) -> bool:
    """Tell whether two results have the same bursts, channels, bands and analysed time."""

    def facts(contents: Contents) -> list[Any]:
        timeline, trials = contents.timeline, contents.timeline.trials
        epochs = trials and (trials.numbers.tolist(), trials.conditions)
        times = [(s[:3], s.bounds.tolist(), spans.tolist()) for s, spans in contents.in_burst()]
        return [timeline.sfreq, timeline.tmin, epochs, times]

    return facts(one) == facts(other) and make_table(one).equals(make_table(other))


def _matching(names: Sequence[str], wanted: str) -> Array:
    """Mark the names that have all tags of ``wanted``. As in MNE, "a" also selects "a/b"."""
    tags = set(wanted.split("/"))
    fits = {name: tags <= set(name.split("/")) for name in set(names)}
    return np.array([fits[name] for name in names], bool)


def named(names: Sequence[str], wanted: Any, kind: str = "condition") -> Array:
    """Mark the names that match a key, or any of a list of keys, each of which must match one."""
    chosen = np.zeros(len(names), bool)
    for each in wanted if isinstance(wanted, list | tuple) and wanted else [wanted]:
        if not (matches := _matching(names, str(each))).any():
            raise unknown_option(kind, each, list(dict.fromkeys(names)))
        chosen |= matches
    return chosen


def chosen_epochs(trials: Trials, key: Any, scope: dict[str, Any]) -> Array:
    """Return the indices that a key selects, as on MNE's Epochs."""
    # In MNE, the metadata's index is epochs.selection.
    epochs, conditions = epoch_table(trials).assign(index=trials.numbers), trials.conditions
    if trials.metadata is not None:  # as in MNE, a query means the metadata's own "condition"
        epochs = epochs.drop(columns=trials.metadata.columns, errors="ignore").join(trials.metadata)
    if isinstance(key, np.ndarray | pd.Series | pd.Index | range):
        key = np.asarray(key).tolist()
    items = list(key) if isinstance(key, list | tuple) else [key]
    is_query = isinstance(key, str) and (key in epochs or _OPERATOR.search(key))
    if is_query and not _matching(conditions, key).any():
        try:
            indices = np.flatnonzero(_evaluate(epochs, key, scope))
        except ValueError as error:
            raise ValueError(
                f"{key!r} is none of the conditions {listing(dict.fromkeys(conditions))}, and no "
                f"query on the epochs' columns {listing(epochs, 20)} ({error}). To select single "
                "bursts, use query()."
            ) from error
    elif items and all(isinstance(item, str) for item in items):
        indices = np.flatnonzero(named(conditions, items))
    else:
        indices = _indices(key, items, len(conditions))
    if not indices.size:
        raise ValueError(f"{key!r:.60} matches no epoch, so no time would be left. Check it.")
    return indices


def _indices(key: Any, items: list[Any], count: int) -> Array:
    try:
        if key is None or isinstance(key, bool):
            raise IndexError  # NumPy would take these for a new axis
        indices: Array = np.arange(count)[key if isinstance(key, slice) else items]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"{key!r:.60} is no selection among {count} epochs. Give a condition, a list of them, "
            f"a query on the metadata, indices below {count}, or a mask of that length."
        ) from error
    if indices.ndim > 1 or len(set(indices.tolist())) < len(indices):
        raise ValueError(
            f"{key!r:.60} selects an epoch twice, so its bursts could not be told apart. Select "
            "each epoch once, and resample the summary instead."
        )
    return indices


def callers_variables() -> dict[str, Any]:
    """Return the variables of whoever called the calling function, for ``@name`` in a query."""
    frame = inspect.currentframe()
    caller = frame and frame.f_back and frame.f_back.f_back
    return caller.f_globals | dict(caller.f_locals) if caller else {}


def _evaluate(table: pd.DataFrame, expr: str, scope: dict[str, Any]) -> "pd.Series[bool]":
    """Mark the rows that meet a condition, or raise a ValueError that gives the cause alone."""
    # pandas would turn each column into a plain Series, whatever the table's class.
    columns = {name: table[name] for name in _columns_in(expr) if name in table}
    try:
        keep: Any = table.eval(
            expr, local_dict=scope, global_dict={}, resolvers=[columns], engine="python"
        )
    except (
        SyntaxError,
        NameError,
        LookupError,
        TypeError,
        AttributeError,
        NotImplementedError,
    ) as error:
        raise ValueError(str(error)) from error
    is_mask = isinstance(keep, pd.Series) and pd.api.types.is_bool_dtype(keep)
    if not is_mask or len(keep) != len(table):
        raise ValueError("it is not true or false for each row")
    return pd.Series(keep.to_numpy(bool, na_value=False), keep.index)


def _columns_in(expr: str) -> set[str]:
    """Return the names in a query, without those in quotes, its variables and its attributes."""
    return {quoted or plain for quoted, plain in _TEXT_OR_NAME.findall(expr)}
