"""A group's classes of duration."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ..._checks import RandomState
from ..._drawing.layout import add_legend, colour, finish, panels, plain
from ..._prose import p_equals
from ..._types import AxesLike
from ...dsp.averages import half_interval
from ...results.columns import shown
from ...results.plots.distributions import name_classes
from .._duration_classes import class_values
from .groups import channel_of_type


def plot_duration_classes(
    table: pd.DataFrame,
    factor: str,
    levels: Sequence[Any] | None = None,
    feature: str = "share",
    subject: str = "subject",
    *,
    paired: bool | None = None,
    random_state: RandomState = None,
    n_permutations: int = 9999,
    ch_type: str | None = "dbs",
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the share of bursts in each class of duration, for two groups or conditions.

    The bars are the means over subjects, with their 95 % intervals. A line joins each subject's two
    points. The title gives the test across the classes.

    Parameters
    ----------
    table, factor, levels, feature, subject, paired, random_state, n_permutations
        As in :func:`mne_bursts.stats.compare_duration_classes`.
    ch_type : str | None
        The channels' type, which gives amplitudes their unit.
    axes : Axes | None
        The panel to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    how = shown(feature, channel_of_type(ch_type))
    classes = class_values(table, factor, levels, feature, subject, paired)
    p_value = classes.test(n_permutations, random_state)["p_value"]
    count = len(classes.low)
    figure, (ax,) = panels(axes, 1, (float(np.clip(1 + 0.65 * count, 4.5, 12)), 2.8))
    values = [how.scale * own for own in classes.values]
    places = np.arange(count) + np.array([[0.38], [0.62]])  # of the points, inside the intervals
    key: dict[str, Artist] = {}
    for code, (level, own) in enumerate(zip(classes.levels, values, strict=True)):
        middle, mean = np.arange(count) + 0.29 + 0.42 * code, own.mean(axis=0)
        bars = ax.bar(middle, mean, 0.42, color=colour(code), alpha=0.45)
        key[f"{level} (n = {len(own)})"] = bars[0]
        halves = [half_interval(column) for column in own.T]
        ax.errorbar(middle + 0.1 * (2 * code - 1), mean, halves, fmt="none", c="k", linewidth=1)
        ax.plot(places[code], own.T, "o", color=colour(code), markersize=2.5, zorder=3)
    if classes.paired:
        ends = np.broadcast_to(places[:, None], (2, *values[0].shape))
        ax.plot(ends.reshape(2, -1), np.reshape(values, (2, -1)), color="0.4", linewidth=0.5)
    name_classes(ax, classes.low, count if axes is None and count <= 12 else 5)
    ax.set(ylabel=plain(how.label), ylim=(0, None))
    ax.set_title(f"Across the classes, {p_equals(p_value)}", loc="left", size="medium")
    add_legend([ax], key, axes is None)
    return finish(figure, show)
