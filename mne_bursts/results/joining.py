"""Join results: other channels or bands of one recording, or runs one after another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from ..recording import JOIN, Marks, Timeline, Trials
from ..recording.device import DEVICE
from .assigning import storable
from .contents import ChannelBand, Contents
from .json_values import jsonable
from .table import added_columns

# As in mne.concatenate_raws and mne.concatenate_epochs, so that the joined data suits the result.
_JOIN_MARKS = ["BAD boundary", JOIN]
_EPOCHS_APART = 10.0  # seconds


def concatenate(parts: Sequence[Contents]) -> Contents:
    """Build what ``concatenate_bursts`` describes."""
    first, params = parts[0], _joined_params(parts)
    for index, part in enumerate(parts):
        _check_alike(f"bursts_list[{index}]", part, first)
    keys = [[series[:2] for series in part.series] for part in parts]
    names = list(dict.fromkeys(name for part in parts for name in part.ch_names))
    number_of = {key: n for n, key in enumerate(product(names, params["bands"]))}
    times_given = pd.Series([key for own in keys for key in own]).value_counts()
    if len(times_given) < len(number_of) or set(times_given) not in ({1}, {len(parts)}):
        raise ValueError(
            "The results in bursts_list have neither the same channels and bands, nor each "
            "channel once in each band. Use pick() to make it so."
        )
    if times_given.max() == 1:
        timeline, shifts = _shared_timeline(parts), [0] * len(parts)
    else:
        timeline = _timeline_of_runs([part.timeline for part in parts])
        sizes = [part.timeline.n_epochs * part.timeline.n_times for part in parts]
        shifts = np.cumsum([0, *sizes[:-1]]).tolist()

    pieces: dict[tuple[str, str], list[ChannelBand]] = {key: [] for key in number_of}
    rows, overhang = [], []
    for part, own, shift in zip(parts, keys, shifts, strict=True):
        for key, series in zip(own, part.series, strict=True):
            searched = None if series.searched is None else series.searched + shift
            pieces[key].append(series._replace(bounds=series.bounds + shift, searched=searched))
        numbers = np.array([number_of[key] for key in own])
        table, *others = (
            each.rows.assign(
                series=numbers[each.rows["series"]],
                **{place: each.rows[place] + shift for place in ("start", "stop", "peak")},
            )
            for each in part.tables()
        )
        rows.append(table)
        overhang += others
    channels = {channel.name: channel for part in reversed(parts) for channel in part.channels}
    return Contents(
        _joined_rows(rows),
        [_joined_series(own) for own in pieces.values()],
        [channels[name] for name in names],
        timeline,
        params,
        _joined_rows(overhang) if overhang else None,
    )


def joined_trials(parts: Sequence[Trials]) -> Trials:
    """Put epochs one after another. Those without some metadata get missing values."""
    metadata = None
    if any(part.metadata is not None for part in parts):
        tables = [pd.DataFrame(p.metadata, index=range(len(p.numbers))) for p in parts]
        metadata = pd.concat(tables, ignore_index=True)
    return Trials(
        np.concatenate([part.numbers for part in parts]),
        [name for part in parts for name in part.conditions],
        np.concatenate([part.event_times for part in parts]),
        metadata,
    )


def _check_alike(name: str, part: Contents, first: Contents) -> None:
    def facts(contents: Contents, other: Contents) -> dict[str, Any]:
        timeline, shared = contents.timeline, set(other.ch_names)
        source = "Epochs" if timeline.trials else "Raw"
        # Only results of EEG have a reference, and their bands are compared one by one.
        own = ("bands", "eeg_reference", DEVICE)
        params = {key: value for key, value in contents.params.items() if key not in own}
        return params | {
            "inst": f"{source}TFR" if timeline.of_tfr else source,
            "sfreq": timeline.sfreq,
            "(tmin, n_times)": timeline.trials and (round(timeline.tmin, 9), timeline.n_times),
            "added columns": sorted(added_columns(contents.rows)),
            **{
                f"the type and unit of {channel.name}": (channel.type, channel.unit)
                for channel in contents.channels
                if channel.name in shared
            },
        }

    theirs, ours = facts(part, first), facts(first, part)
    for key in ours | theirs:
        if theirs.get(key) != ours.get(key):
            raise ValueError(
                f"{name} has {key}={theirs.get(key)!r:.60}, but bursts_list[0] has "
                f"{ours.get(key)!r:.60}. Detect and select all in the same way, or join their "
                "tables with pandas.concat."
            )


def _joined_params(parts: Sequence[Contents]) -> dict[str, Any]:
    bands: dict[str, Any] = {}
    for part in parts:
        for label, edges in part.params["bands"].items():
            if bands.setdefault(label, edges) != edges:
                raise ValueError(
                    f"The band {label!r} is {bands[label]} in one result and {edges} in another. "
                    "Detect with the same edges, or give each band a label of its own."
                )
    params = parts[0].params | {"bands": bands}
    if texts := dict.fromkeys(part.params[DEVICE] for part in parts if DEVICE in part.params):
        params[DEVICE] = " In another run: ".join(texts)
    references = {part.params["eeg_reference"] for part in parts if "eeg_reference" in part.params}
    if len(references) > 1:
        raise ValueError(
            f"The results have different EEG references ({listing(sorted(references))}). Give all "
            "data the same reference, and detect again."
        )
    return params | {"eeg_reference": references.pop()} if references else params


def _shared_timeline(parts: Sequence[Contents]) -> Timeline:
    def facts(timeline: Timeline) -> Any:
        trials = timeline.trials
        epochs = trials and (trials.numbers, trials.conditions)
        clock = timeline.meas_date, timeline.epoch_starts, timeline.tmin, timeline.n_times
        return jsonable([clock, epochs, vars(timeline.marks)])

    for index, part in enumerate(parts):
        if facts(part.timeline) != facts(parts[0].timeline):
            raise ValueError(
                f"bursts_list[{index}] has other channels or bands than bursts_list[0], and also "
                "other times, epochs or annotations. Detect both in the same data or, to join "
                "runs, on the same channels and bands."
            )
    return parts[0].timeline


def _timeline_of_runs(runs: list[Timeline]) -> Timeline:
    first = runs[0]
    if first.of_tfr:
        raise ValueError(
            "Bursts of TFRs can't be put one after another, as a TFR has its own clock. Join the "
            "data before you compute the TFR."
        )
    marks = Marks.of(None)
    if first.trials is None:
        n_times = 0
        for run in runs:
            start = first.first_time + n_times / first.sfreq
            if n_times:
                marks += Marks(np.full(2, start), np.zeros(2), _JOIN_MARKS, [(), ()])
            marks += _moved_marks(run, start - run.first_time)
            n_times += run.n_times
        return replace(first, n_times=n_times, marks=marks)
    tmax = first.tmin + (first.n_times - 1) / first.sfreq
    pause = int((_EPOCHS_APART + tmax) * first.sfreq) / first.sfreq
    trials, delay, n_before = [], 0.0, 0
    for run in runs:
        assert run.trials is not None
        numbers, times = run.trials.numbers + n_before, run.trials.event_times + delay
        trials.append(replace(run.trials, numbers=numbers, event_times=times))
        marks += _moved_marks(run, delay)
        delay, n_before = times.max() + pause, numbers.max() + 1
    return replace(first, marks=marks, trials=joined_trials(trials))


def _moved_marks(run: Timeline, delay: float) -> Marks:
    """Delay a run's annotations, cut to its own time so that none reaches into another run."""
    marks, starts = run.marks, run.epoch_starts
    begin, end = starts.min(), starts.max() + run.n_times / run.sfreq
    onset, stop = np.maximum(marks.onset, begin), np.minimum(marks.onset + marks.duration, end)
    moved = replace(marks, onset=onset + delay, duration=stop - onset)
    return moved.select(np.flatnonzero(stop >= onset).tolist())


def _joined_rows(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or tables[:1]
    rows = pd.concat(filled, join="inner").sort_values("series", kind="stable", ignore_index=True)
    for name in added_columns(rows):
        rows[name] = storable(name, rows[name])
    return rows


def _joined_series(runs: list[ChannelBand]) -> ChannelBand:
    first = runs[0]
    if len(bands := {str(run.band) for run in runs}) > 1:
        raise ValueError(
            f"{first.ch_name} was searched in {listing(sorted(bands))}, around each run's own "
            "peak. Give the band's edges, or the same reference for all runs."
        )
    learned = first.learned
    if any(jsonable(run.learned) != jsonable(learned) for run in runs):
        numbers = {k: v for run in runs for k, v in run.learned.items() if isinstance(v, Real)}
        learned = {
            key: value if all(run.learned.get(key) == value for run in runs) else np.nan
            for key, value in numbers.items()
        }
    searched, warnings = None, None
    if any(run.searched is not None for run in runs):
        searched = np.concatenate([run.as_searched.bounds for run in runs])
    if all(run.warnings is not None for run in runs):
        warnings = tuple(dict.fromkeys(each for run in runs for each in run.warnings or ()))
    bounds = np.concatenate([run.bounds for run in runs])
    return first._replace(bounds=bounds, learned=learned, searched=searched, warnings=warnings)
