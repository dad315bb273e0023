"""Turn figures into the pictures of a report. Drawing takes most of a report's time."""

from io import BytesIO
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator
from PIL import Image

_DPI = 100
_COMPRESSION = 3  # of 9; higher levels are slower, and save little on such pictures
_TICKS_PER_INCH = 2.5  # upright, and half as many across; ticks are most of a panel's cost
_SMALLEST_FONT = 5  # points, to which a long title may shrink
_PLAIN = 0.01, 9999  # the range of numbers that fit into the margin without an exponent
# Margins in inches, for Matplotlib's default fonts.
_FOR_Y_LABEL, _FOR_NUMBERS, _FOR_X_AXIS, _FOR_TITLE, _SPARE = 0.4, 0.5, 0.55, 0.35, 0.25


class Picture(NamedTuple):
    """A figure as PNG, with its heading and caption."""

    heading: str
    caption: str
    png: bytes


def picture(heading: str, caption: str, figure: Figure) -> Picture:
    """Draw a figure, and close it. ``savefig`` would draw it twice, once for the layout."""
    plt.close(figure)
    figure.set_dpi(_DPI)
    canvas, file = FigureCanvasAgg(figure), BytesIO()
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.save(file, "png", compress_level=_COMPRESSION)
    return Picture(heading, caption, file.getvalue())


def with_fixed_margins(figure: Figure, row_labels: bool = False) -> Figure:
    """Lay out a grid of panels by rule. Matplotlib's own layout takes longer than the drawing.

    ``row_labels`` says that the y axis has names in place of numbers.
    """
    figure.set_layout_engine(None)
    figure.set_dpi(_DPI)
    renderer = FigureCanvasAgg(figure).get_renderer()

    def inches(text: Text) -> float:
        font = text.get_fontproperties()
        return renderer.get_text_width_height_descent(text.get_text(), font, False)[0] / _DPI

    made: list[Any] = figure.axes
    n_rows, n_columns = made[0].get_gridspec().get_geometry()
    labels = max(map(inches, made[0].get_yticklabels())) + 0.1 if row_labels else _FOR_NUMBERS
    legends = sum(each.get_window_extent(renderer).y1 / _DPI for each in figure.legends)
    left, bottom = _FOR_Y_LABEL + labels, _FOR_X_AXIS + legends
    across, down = left + 0.1, _FOR_TITLE + (_FOR_X_AXIS if made[0].get_xlabel() else 0.1)
    width, height = figure.get_size_inches()
    panel_width = (width - left - _SPARE - across * (n_columns - 1)) / n_columns
    panel_height = (height - bottom - _FOR_TITLE - down * (n_rows - 1)) / n_rows
    edges = left / width, bottom / height, 1 - _SPARE / width, 1 - _FOR_TITLE / height
    figure.subplots_adjust(*edges, across / panel_width, down / panel_height)
    for ax in made:
        ax.minorticks_off()
        if (
            not _PLAIN[0] <= np.abs(ax.get_ylim()).max() <= _PLAIN[1]
            and ax.get_yscale() == "linear"
            and not row_labels
        ):
            ax.yaxis.set_major_formatter("{x:.2g}")  # a common factor would run into the title
        for axis, size in ((ax.xaxis, panel_width / 2), (ax.yaxis, panel_height)):
            if isinstance(locator := axis.get_major_locator(), MaxNLocator):
                locator.set_params(nbins=int(np.clip(_TICKS_PER_INCH * size, 3, 6)))
            _keep_ticks_in_view(axis)
        for title in (each for each in ax.get_children() if isinstance(each, Text)):
            points = float(title.get_fontsize())
            while inches(title) > panel_width + _SPARE and points > _SMALLEST_FONT:
                points -= 0.5
                title.set_fontsize(points)
    return figure


def _keep_ticks_in_view(axis: Axis) -> None:
    """Spare Matplotlib the ticks beyond the limits, which it would build and then not draw."""
    # Ticks that a plot has set itself are left alone, since they may have a list of names to match.
    if not isinstance(axis.get_major_locator(), FixedLocator):
        ticks, (low, high) = np.asarray(axis.get_majorticklocs()), sorted(axis.get_view_interval())
        inside = np.isclose(ticks, ticks.clip(low, high), atol=0)
        axis.set_major_locator(FixedLocator(ticks[inside].tolist()))
