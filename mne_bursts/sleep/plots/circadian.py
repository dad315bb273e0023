"""The figure of a trend log by the time of day."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..._checks import check_type
from ..._drawing.layout import add_legend, colour, finish, panels, plain
from ..._types import AxesLike
from .. import Circadian

_LONGEST_NAME = 40  # characters
_DAY: dict[str, Any] = {"color": "0.75", "linewidth": 0.5}
_FIT: dict[str, Any] = {"color": colour(1), "linewidth": 2.0}


def plot_circadian(
    result: Circadian, events: pd.DataFrame | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Circadian.plot`` describes."""
    rows = result.to_data_frame().to_dict("records")
    styles = event_styles(events)
    key: dict[str, Artist] = {
        "One day": Line2D([], [], **_DAY),
        "Hourly means": Line2D([], [], **_FIT),
    }
    figure, made = panels(axes, len(rows), (4.5, 2.6), n_columns=2)
    for ax, row in zip(made, rows, strict=True):
        values, profile = (
            table[table["hemisphere"] == row["hemisphere"]]
            for table in (result._values, result.profile)
        )
        # One line holds all days. It breaks at midnight, and where over an hour is missing.
        hours, days = values["hour"].to_numpy(), values["day"].to_numpy()
        breaks = np.flatnonzero((np.diff(hours) > 1) | (days[1:] != days[:-1])) + 1
        line = (np.insert(each, breaks, np.nan) for each in (hours, values["power"].to_numpy()))
        ax.plot(*line, **_DAY)
        clock = np.arange(49) / 2
        ax.plot(clock, np.interp(clock, profile["hour"], profile["power"], period=24), **_FIT)
        ax.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
        ax.set(xlim=(0, 24), xlabel="Local time (h)", ylabel="Power (relative to the day's mean)")
        heading = (
            f"{str(row['hemisphere']).capitalize()}, {row['n_days']} days: "
            f"{row['variance_explained']:.0%} explained, p = {row['p_value']:.2g}"
        )
        ax.set_title(plain(heading), loc="left", size="medium")
        if events is not None:
            times = events["local_time"].dt
            key |= mark_events(ax, events, times.hour + times.minute / 60, styles)
    add_legend(made, key, axes is None)
    return finish(figure, show)


def event_styles(events: pd.DataFrame | None) -> dict[str, dict[str, Any]]:
    """Check a table of the patient's events, and give a marker to each of the commonest kinds."""
    if events is None:
        return {}
    check_type("events", events, pd.DataFrame, "the table of read_percept_events()")
    if not {"time", "local_time", "event", "hemisphere", "amplitude"} <= set(events):
        raise ValueError("events lacks some columns. Give the table of read_percept_events().")
    names = events.drop_duplicates(["time", "event"])["event"].value_counts().index
    return {
        name: {"marker": marker, "color": colour(index + 2), "linestyle": "", "markersize": 4}
        for index, (name, marker) in enumerate(zip(names, "vo^sDP", strict=False))
    }


def mark_events(
    ax: Axes, events: pd.DataFrame, places: Any, styles: dict[str, dict[str, Any]]
) -> dict[str, Artist]:
    """Mark each kind of event in a row of its own, above the data. Return the legend's entries."""
    bottom, top = ax.get_ylim()
    step, key = 0.06 * (top - bottom), {}
    for row, (name, style) in enumerate(styles.items()):
        own = np.unique(places[events["event"] == name].dropna())
        label = f"{textwrap.shorten(name, _LONGEST_NAME, placeholder='...')} (n = "
        count = events["time"][events["event"] == name].nunique()
        key[f"{label}{count})"] = ax.plot(own, np.full(len(own), top + row * step), **style)[0]
    ax.set_ylim(bottom, top + len(styles) * step)
    return dict(key)
