"""A figure of lettered panels, for a paper."""

import string
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._checks import check_number, check_type
from .layout import PANEL_LETTER

_MAX_INCHES = 100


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
