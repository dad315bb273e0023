"""What all figures share: panels, colours, and text that stays text."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._types import Array, AxesLike

# The palette of Okabe and Ito, which the colour-blind can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
NOT_ANALYSED = "0.87"
_MAX_PANELS = 100
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def colour(index: int) -> str:
    """Return the colour of the band or group with this index."""
    return COLOURS[index % len(COLOURS)]


def plain(text: str) -> str:
    """Keep Matplotlib from reading a name as a formula."""
    return text.replace("$", r"\$")


def count_axes(axes: AxesLike) -> int:
    """Return how many axes were given."""
    return 0 if axes is None else np.array(axes, object).size


def panels(
    axes: AxesLike,
    count: int,
    size: tuple[float, float],
    n_columns: int = 1,
    sharex: bool = False,
    projection: str | None = None,
) -> tuple[Figure, list[Axes]]:
    """Check the axes given, or make a figure with ``count`` panels of ``size`` inches each."""
    if axes is not None:
        given = list(np.array(axes, object).ravel())
        if not all(isinstance(ax, Axes) for ax in given):
            raise TypeError(f"axes={axes!r} has the wrong type. Give Matplotlib Axes, or None.")
        if len(given) != count:
            raise ValueError(f"axes holds {len(given)} Axes, but this plot needs {count}.")
        return given[0].figure.figure, given
    if count > _MAX_PANELS:
        raise ValueError(
            f"This asks for {count} panels, but a figure takes {_MAX_PANELS}. Pick fewer channels."
        )
    n_columns = min(n_columns, count)
    n_rows = -(-count // n_columns)
    # MNE's reports shear a figure whose width in pixels is a hair under a whole number.
    inches = np.round(4 * np.array([size[0] * n_columns, size[1] * n_rows + 0.8])) / 4
    figure = plt.figure(figsize=tuple(inches), layout="constrained")
    made: list[Axes] = []
    for index in range(count):
        shared = made[0] if sharex and made else None
        made.append(
            figure.add_subplot(n_rows, n_columns, index + 1, sharex=shared, projection=projection)
        )
        made[-1].spines[["top", "right"]].set_visible(False)
    return figure, made


def draw_bars(
    ax: Axes, times: Array, bottom: Array | float, height: float, **style: object
) -> PolyCollection:
    """Draw a rectangle for each row (start, stop) of ``times``, all as one artist."""
    y = np.broadcast_to(bottom, len(times))[:, None] + np.array([0, 0, height, height])
    bars = PolyCollection(list(np.stack([times[:, [0, 1, 1, 0]], y], axis=-1)))
    # Snapped to pixels, bars that are thinner than one would vanish.
    bars.set(linewidth=0, snap=False, **style)
    ax.add_collection(bars, autolim=False)
    return bars


def not_analysed_key() -> dict[str, Artist]:
    """Return the legend's entry for time that was left out."""
    return {"Not analysed": Patch(color=NOT_ANALYSED)}


def add_legend(
    made: Sequence[Axes], entries: dict[str, Artist], own_figure: bool, loc: Any = "best"
) -> None:
    """Put a legend under a figure of our own, or else into the first of the user's axes."""
    handles, labels = list(entries.values()), [plain(label) for label in entries]
    if own_figure:
        entry = 0.6 + 0.075 * max(map(len, labels))  # inches
        n_columns = min(len(entries), int(made[0].figure.bbox.width / made[0].figure.dpi / entry))
        made[0].figure.legend(
            handles, labels, loc="outside lower center", ncols=max(n_columns, 1), frameon=False
        )
    else:
        made[0].legend(handles, labels, loc=loc, fontsize="small")


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure if that is wanted, and the backend can."""
    if show and plt.get_backend().lower() not in _FILE_BACKENDS:
        plt.show()
    return figure
