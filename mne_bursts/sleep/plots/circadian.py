"""The figure of a trend log by the time of day."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..._drawing.layout import add_legend, colour, finish, panels, plain
from ..._types import AxesLike
from .. import Circadian

_DAY: dict[str, Any] = {"color": "0.75", "linewidth": 0.5}
_FIT: dict[str, Any] = {"color": colour(1), "linewidth": 2.0}


def plot_circadian(result: Circadian, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``Circadian.plot`` describes."""
    rows = result.to_data_frame().to_dict("records")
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
    key = {"One day": Line2D([], [], **_DAY), "Hourly means": Line2D([], [], **_FIT)}
    add_legend(made, dict(key), axes is None)
    return finish(figure, show)
