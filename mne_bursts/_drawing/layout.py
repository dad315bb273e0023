"""What all figures share: panels, colours, and text that stays text."""

import string
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from .._checks import check_number, check_type
from .._types import Array, AxesLike

# The palette of Okabe and Ito, which the colour-blind can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
NOT_ANALYSED = "0.87"
#: The id of the letter that ``make_panels`` gives a panel.
PANEL_LETTER = "panel_letter"
_MAX_PANELS = 100
_LEGEND_ROWS = 3  # fit under the panels; more would squeeze them
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")

_MAX_INCHES = 100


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
    bars = PolyCollection(bar_corners(times, bottom, height))  # type: ignore[arg-type]
    # Snapped to pixels, bars that are thinner than one would vanish.
    bars.set(linewidth=0, snap=False, **style)
    ax.add_collection(bars, autolim=False)
    return bars


def mark_stretches(ax: Axes, times: Array, level: int, shade: str) -> None:
    """Draw bars along the bottom of a panel. An outline lets even a single moment be seen."""
    style: dict[str, Any] = {"color": shade, "transform": ax.get_xaxis_transform()}
    draw_bars(ax, times, 0.01 + 0.04 * level, 0.02, **style).set_linewidth(1.5)


def bar_corners(times: Array, bottom: Array | float, height: float) -> Array:
    """Return the four corners of a rectangle for each row (start, stop) of ``times``."""
    y = np.broadcast_to(bottom, len(times))[:, None] + np.array([0, 0, height, height])
    return np.stack([times[:, [0, 1, 1, 0]], y], axis=-1)


def draw_mean(ax: Axes, x: Array, mean: Array, low: Array, high: Array, shade: str) -> Artist:
    """Draw a curve with its interval as a band, and return the curve."""
    ax.fill_between(x, low, high, color=shade, alpha=0.18, linewidth=0)
    return ax.plot(x, mean, color=shade, linewidth=1.3)[0]


def spread_out(count: int) -> Array:
    """Return offsets from -0.5 to 0.5, spread evenly by steps of the golden ratio."""
    return (np.arange(count) * 0.618 + 0.5) % 1 - 0.5


def name_places(ax: Axes, names: Sequence[str], inches: float) -> None:
    """Name the x ticks 0, 1, ... Turn the names upright if they need more width than ``inches``."""
    crowded = len(names) > 1 and text_width(names) * len(names) > inches
    ax.set_xticks(range(len(names)), map(plain, names), rotation=90 if crowded else 0)


def text_width(names: Iterable[str]) -> float:
    """Return how many inches the longest of some labels takes, with a gap."""
    size = FontProperties(size=plt.rcParams["xtick.labelsize"])
    lines = (f"{line} " for name in names for line in str(name).split("\n"))
    widths = (text_to_path.get_text_width_height_descent(line, size, False)[0] for line in lines)
    return max(widths) / 72


def panel_width(ax: Axes) -> float:
    """Return a panel's width in inches."""
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def on_common_axes(figures: Iterable[Figure]) -> None:
    """Give the panels that show the same measure in the same unit the same range."""
    alike: dict[tuple[int, str], list[Axes]] = {}
    for figure in figures:
        for index, ax in enumerate(figure.axes):
            alike.setdefault((index, ax.get_ylabel()), []).append(ax)
    for panels in alike.values():
        bottoms, tops = zip(*(ax.get_ylim() for ax in panels), strict=True)
        for ax in panels:
            ax.set_ylim(min(bottoms), max(tops))


def write_in_middle(ax: Axes, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(0.5, 0.5, plain(text), ha="center", va="center", transform=ax.transAxes)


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
        figure: Any = made[0].figure
        n_columns = int(np.clip(figure.get_figwidth() / entry, 1, len(entries)))
        figure.legend(handles, labels, loc="outside lower center", ncols=n_columns, frameon=False)
        further_rows = max(-(-len(entries) // n_columns) - _LEGEND_ROWS, 0)
        figure.set_figheight(figure.get_figheight() + 0.25 * further_rows)
    elif any(text.get_gid() == PANEL_LETTER for text in made[0].texts):
        _legend_above(made[0], handles, labels)
    else:
        made[0].legend(handles, labels, loc=loc, fontsize="small")


def _legend_above(ax: Axes, handles: list[Artist], labels: list[str]) -> None:
    """Put a legend between a panel and its title, and move the title and the row's letters up."""
    entry = 0.35 + 0.05 * max(map(len, labels))  # inches
    n_columns = int(np.clip(panel_width(ax) / entry, 1, len(labels)))
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "borderpad": 0}
    style |= {"handlelength": 1.2, "columnspacing": 1, "labelspacing": 0.25, "borderaxespad": 0.2}
    legend = ax.legend(
        handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=n_columns, **style
    )
    pad = 6 + 1.3 * legend.prop.get_size_in_points() * -(-len(labels) // n_columns)
    ax.set_title(ax.get_title("left"), loc="left", size="medium", pad=pad)
    for other in ax.figure.axes:
        for text in other.texts:
            if text.get_gid() == PANEL_LETTER and _top_row(other) == _top_row(ax):
                text.set_y(max(pad, text.get_position()[1]))


def _top_row(ax: Axes) -> int | None:
    place = ax.get_subplotspec()
    return place.get_topmost_subplotspec().rowspan.start if place else None


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure if that is wanted, and the backend can."""
    if show and plt.get_backend().lower() not in _FILE_BACKENDS:
        plt.show()
    return figure


def make_panels(
    layout: str, size: tuple[float, float] = (10, 6.5)
) -> tuple[Figure, dict[str, Axes]]:
    """Make a figure whose panels have letters, to pass as ``axes`` to the package's plots.

    Legends stand above these panels, where they hide no data.

    Parameters
    ----------
    layout : str
        Rows of letters, with a semicolon between the rows. A letter that is repeated spans those
        places, and a full stop leaves one empty. ``"AAB;CDE"`` has a wide panel A.
    size : tuple of float
        The width and the height, in inches.

    Returns
    -------
    figure : Figure
        The figure.
    axes : dict of Axes
        Each panel by its letter.

    Examples
    --------
    >>> figure, axes = make_panels("AB;CC")
    >>> sorted(axes)
    ['A', 'B', 'C']
    """
    check_type("layout", layout, str, "rows of letters, such as 'AAB;CDE'")
    if not set(layout) & set(string.ascii_letters):
        raise ValueError(f"layout={layout!r} has no letter. Give rows such as 'AAB;CDE'.")
    width, height = (check_number("size", each, 0, _MAX_INCHES, strict=True) for each in size)
    figure, axes = plt.subplot_mosaic(layout, figsize=(width, height), layout="constrained")
    for letter, ax in axes.items():
        ax.spines[["top", "right"]].set_visible(False)
        style: dict[str, Any] = {"size": "x-large", "weight": "bold", "gid": PANEL_LETTER}
        ax.annotate(letter, (0, 1), (-40, 6), "axes fraction", "offset points", **style)
    return figure, axes
