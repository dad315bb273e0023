"""The spatial patterns of components, each over the head."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .._types import Array, AxesLike
from ..recording.channels import Channel
from .head import by_place, draw_head, scalp_channels
from .layout import finish, panels, plain


def plot_patterns(
    sensors: Sequence[Channel],
    patterns: dict[str, Array],
    ch_type: str | None,
    n_columns: int,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw patterns by their titles. A pattern has no scale or sign, so its extreme becomes 1."""
    channels = scalp_channels(sensors, ch_type)
    own = [list(sensors).index(channel) for channel in channels]
    figure, made = panels(axes, len(patterns), (2.3, 1.9), n_columns=n_columns)
    for ax, (title, pattern) in zip(made, patterns.items(), strict=True):
        values = pattern[own]
        if channels[0].type == "grad":  # the two at one place may have opposite signs
            values = np.abs(values)
        info, values = by_place(channels, values)
        image = draw_head(
            ax, info, values / (values[np.abs(values).argmax()] or 1), "RdBu_r", (-1, 1)
        )
        ax.set_title(plain(title), size="medium")
    shrink = 0.8 / -(-len(made) // n_columns)
    figure.colorbar(image, ax=made, label="Weight (relative)", ticks=[-1, 0, 1], shrink=shrink)
    return finish(figure, show)
