"""The table of bursts."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._types import Array
from ..dsp import intervals
from ..dsp.spans import Spans
from ..recording import Trials
from .columns import BURST_COLUMNS, EVENT_COLUMNS
from .contents import NO_PEAK, ChannelBand, Contents

MEASURED = ("peak", "frequency", "amplitude", "energy")
PLACES = ("series", "start", "stop", "peak")
RESERVED = frozenset({*BURST_COLUMNS, *EVENT_COLUMNS, *PLACES, "harmonic", NO_PEAK})


def make_rows(found: Sequence[Spans], extra_columns: Sequence[str]) -> pd.DataFrame:
    """Join the bursts of each series."""
    names = dict.fromkeys(
        [*MEASURED, "truncated", *extra_columns, *(name for s in found for name in s.columns)]
    )
    columns = {
        "series": np.repeat(np.arange(len(found)), [len(spans) for spans in found]),
        "start": np.concatenate([spans.start for spans in found]),
        "stop": np.concatenate([spans.stop for spans in found]),
    }
    filled = [spans for spans in found if len(spans)]
    for name in names:
        parts = [s.columns[name] if name in s.columns else np.full(len(s), np.nan) for s in filled]
        dtype = {"peak": np.int64, "truncated": bool}.get(name, float)
        columns[name] = np.concatenate([np.empty(0, dtype), *parts]).astype(dtype, copy=False)
    return pd.DataFrame(columns, copy=False)


def check_data_frame(table: Any, wanted: str) -> None:
    """Raise unless the argument ``table`` is a DataFrame that has each column once."""
    check_type("table", table, pd.DataFrame, wanted)
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()]
        raise ValueError(f"table has the column {listing(repeated)} twice. Drop one.")


def added_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns that a method or the user has added."""
    return [name for name in rows.columns if name not in RESERVED]


def make_table(contents: Contents) -> pd.DataFrame:
    """Build the public table, in seconds and with names."""
    timeline, spans = contents.timeline, contents.spans
    rows = {name: contents.rows[name].to_numpy() for name in (*PLACES, *MEASURED, "truncated")}
    columns = series_columns(contents.series, rows["series"])
    if timeline.trials is not None:
        epoch = rows["start"] // timeline.n_times
        columns["epoch"] = timeline.trials.numbers[epoch]
        columns["condition"] = text_column(timeline.trials.conditions, epoch)
    duration = intervals.lengths(spans) / timeline.sfreq
    columns |= {
        "onset": timeline.times(rows["start"]),
        "duration": duration,
        "peak_time": timeline.times(rows["peak"]),
        "frequency": rows["frequency"],
        "n_cycles": duration * rows["frequency"],
        "amplitude": rows["amplitude"],
        "energy": rows["energy"],
        "truncated": rows["truncated"],
    }
    columns |= {name: contents.rows[name].array for name in added_columns(contents.rows)}
    if "harmonic_share" in columns:
        columns["harmonic"] = columns["harmonic_share"].astype(float) > 0.5
    return pd.DataFrame(columns | contents.no_peak(rows["series"]))


def make_events(contents: Contents, origin: float) -> pd.DataFrame:
    """Lay the table out as BIDS events, counted from ``origin`` on the acquisition's clock."""
    timeline, table = contents.timeline, make_table(contents).rename(columns={"ch_name": "channel"})
    for name, place in (("onset", "start"), ("peak_time", "peak")):
        table[name] = np.round(timeline.acquired(contents.rows[place].to_numpy()) - origin, 9) + 0.0
    table["trial_type"] = "burst_" + table["band"]
    first = ["onset", "duration", "trial_type", "channel"]
    return table[[*first, *table.columns.drop(first)]].sort_values("onset", kind="stable")


def series_columns(series: Sequence[ChannelBand], index: Array) -> dict[str, Any]:
    """Return the columns ``ch_name`` and ``band`` for rows that belong to these series."""
    return {
        "ch_name": text_column([each.ch_name for each in series], index),
        "band": text_column([each.label for each in series], index),
    }


def text_column(names: Sequence[str], index: Array) -> Any:
    """Return ``names[index]`` in pandas' own type for text."""
    return pd.Series(list(names), dtype=str).array.take(index)


def apart_from(taken: Container[str], metadata: pd.DataFrame) -> pd.DataFrame:
    """Give the suffix ``_metadata`` to the columns whose names are taken."""
    return metadata.rename(columns=lambda name: f"{name}_metadata" if name in taken else name)


def long_table(axes: dict[str, Any], values: dict[str, Array]) -> pd.DataFrame:
    """Lay out arrays with one row for each combination of their axes."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    columns = {name: np.broadcast_to(each, index.levshape).ravel() for name, each in values.items()}
    return pd.DataFrame(columns, index).reset_index()


def epoch_table(trials: Trials) -> pd.DataFrame:
    """Return each epoch's number and condition."""
    return pd.DataFrame({"epoch": trials.numbers, "condition": trials.conditions})
