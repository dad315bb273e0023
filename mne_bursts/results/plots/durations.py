"""Classes of duration, as bars."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ..._checks import check_option, check_type
from ..._drawing.layout import COLOURS, add_legend, colour, finish, panels, write_in_middle
from ..._types import AxesLike
from ...recording import Picks
from ..columns import shown
from ..durations import CLASS_FEATURES, class_table, duration_classes
from ..parts import Contents
from .choose import choose_series, conditions_shown, title

_MAX_TICKS = 10


def plot_classes(
    contents: Contents,
    picks: Picks,
    feature: str,
    edges: Any,
    by: str | None,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_duration_classes`` describes."""
    check_option("feature", feature, CLASS_FEATURES[1:])
    check_type("by", by, (str, type(None)), "the name of one column")
    if by == "auto":
        by = "condition" if conditions_shown(contents) else None
    chosen, low = choose_series(contents, picks, band, axes, 3), class_table(edges)["low"]
    table = duration_classes(contents.pick([channel.name for channel, _, _ in chosen]), edges, by)
    table["group"] = table.iloc[:, 2].map(str) if by else "All"
    groups = sorted(set(table["group"]))
    if len(groups) > len(COLOURS):
        raise ValueError(
            f"by={by!r} gives {len(groups)} groups, but {len(COLOURS)} can be told apart. Select "
            "some of them first."
        )
    figure, made = panels(axes, len(chosen), (3.75, 2.4), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (channel, series, _) in zip(made, chosen, strict=True):
        how, width = shown(feature, channel), 0.86 / len(groups)
        own = table[(table["ch_name"] == series.ch_name) & (table["band"] == series.label)]
        for index, name in enumerate(groups):
            rows = own[own["group"] == name]
            left = np.arange(len(low)) + 0.07 + index * width
            bars = ax.bar(left, how.scale * rows[feature], width, align="edge", color=colour(index))
            count = f" (n = {rows['n_bursts'].sum()})" * (len(chosen) == 1)
            key[name + count] = bars[0]
        if not own["n_bursts"].any():
            write_in_middle(ax, "No bursts" if len(series.bounds) else "Not analysed")
        # The bars stand between the edges of their class, and the last class is open.
        every = -(-len(low) // (_MAX_TICKS // 2))
        ticks = np.arange(len(low))[::-every][::-1]
        labels = [f"{1e3 * edge:g}" for edge in low.iloc[ticks]]
        ax.set_xticks(ticks, [*labels[:-1], f"{labels[-1]}+"])
        ax.set_xticks(range(len(low)), minor=True)
        ax.set(xlim=(0, len(low)), xlabel="Duration (ms)", ylabel=how.label, ylim=(0, None))
        ax.set_title(title(series), loc="left", size="medium")
    if by or len(chosen) == 1:
        add_legend(made, key, axes is None)
    return finish(figure, show)
