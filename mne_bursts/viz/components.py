"""The counts of independent components by class."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._layout import colour, panels, plain

STEPS = {
    "raw": ("Unfiltered", "0.75"),
    "filtered": ("Filtered", colour(0)),
    "asr": ("After ASR", colour(2)),
    "ica": ("After ICA", colour(1)),
}


def plot_components(table: pd.DataFrame) -> Figure:
    """Draw a panel for each condition of a table of counts."""
    conditions = list(table.groupby("condition", sort=False))
    figure, made = panels(None, len(conditions), (4.0, 2.6), n_columns=2, sharex=True)
    for ax, (condition, counts) in zip(made, conditions, strict=True):
        draw_classes(ax, counts)
        ax.set_title(plain(str(condition)), loc="left", size="medium")
    return figure


def draw_classes(ax: Axes, table: pd.DataFrame) -> None:
    """Draw the number of components in each class, with a bar for each step."""
    counts = table.set_index("step").loc[:, "brain":"other"]
    height, places = 0.8 / len(counts), np.arange(counts.shape[1])
    for index, (step, row) in enumerate(counts.iterrows()):
        label, shade = STEPS[str(step)]
        ax.barh(places + height * (index + 0.5) - 0.4, row, height, color=shade, label=label)
    ax.set_yticks(places, [name.replace("_", " ").capitalize() for name in counts.columns])
    ax.set(xlabel="Components (count)", ylim=(len(places) - 0.5, -0.5))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend(frameon=False, fontsize="small", loc="center right")
