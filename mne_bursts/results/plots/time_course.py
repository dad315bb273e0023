"""Mean time courses with their intervals, and the stretches in which a test found something."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..._drawing.layout import colour, draw_mean, plain, write_in_middle
from ..._types import Array
from ..binning import Average
from ..columns import Shown
from ..time_course import TimeCourseTest

_EDGE_ZONE: dict[str, Any] = {
    "facecolor": "0.97",
    "edgecolor": "0.8",
    "hatch": "////",
    "linewidth": 0,
}
_BAR: dict[str, Any] = {"linewidth": 3.5, "solid_capstyle": "butt"}
_BAR_ROW = 0.045  # of the panel's height
_GREYS = ("0", "0.5", "0.75")


def draw_courses(
    made: dict[str, Axes],
    times: Array,
    params: dict[str, Any],
    how: Shown,
    curves: dict[str, tuple[Average, int]],
    tests: list[TimeCourseTest],
) -> dict[str, Artist]:
    """Draw curves, each of so many epochs or subjects, in a panel per channel. Return the key."""
    averages = [average for average, _ in curves.values()]
    start, end = times[[0, -1]] + np.array([-0.5, 0.5]) * params["step"]
    ends = [
        (a, b) for a, b in ((start, params["interior"][0]), (params["interior"][1], end)) if a < b
    ]
    key: dict[str, Artist] = {}
    for row, (ch_name, ax) in enumerate(made.items()):
        for index, (name, (average, count)) in enumerate(curves.items()):
            mean, low, high = (how.scale * each[row] for each in average[:3])
            over = params["over"].removesuffix("s") if count == 1 else params["over"]
            key[f"{name} ({count} {over})"] = draw_mean(ax, times, mean, low, high, colour(index))
        if not any(average.n[row].any() for average in averages):
            write_in_middle(ax, "Not analysed")
        for span in ends:
            ax.axvspan(*span, zorder=0, **_EDGE_ZONE)
        if start < 0 < end:
            ax.axvline(0, color="0.4", linewidth=0.6, linestyle=":")
        top = how.scale * _highest(averages) / (1 - _BAR_ROW * (len(tests) + 0.5))
        ax.set(xlim=(start, end), ylim=(0, top), xlabel="Time (s)", ylabel=how.label)
        ax.set_title(plain(f"{ch_name}, {params['band']}"), loc="left", size="medium")
        key |= _draw_tests(ax, ch_name, tests, list(curves), list(made))
    return key | ({"Epoch's ends": Patch(**_EDGE_ZONE)} if ends else {})


def _highest(averages: list[Average]) -> float:
    """Return the top of all panels. The very wide interval of just two rows may leave them."""
    tops = [np.where(each.n > 2, each.high, 1.5 * each.mean) for each in averages]
    return float(np.nan_to_num(tops).max() or 1)


def _draw_tests(
    ax: Axes, ch_name: str, tests: list[TimeCourseTest], curves: list[str], drawn: list[str]
) -> dict[str, Artist]:
    """Draw a row of bars for each test. That of one curve against its baseline has its colour."""
    key: dict[str, Artist] = {}
    n_grey = 0
    for row, test in enumerate(tests):
        (name, *others), stretches = test.params["names"], test.stretches()
        if name in curves and not others:
            shade = colour(curves.index(name))
        else:
            shade, n_grey = _GREYS[n_grey % len(_GREYS)], n_grey + 1
        height = 1 - _BAR_ROW * (row + 0.5)
        for span in stretches.loc[stretches["ch_name"] == ch_name, ["start", "end"]].to_numpy():
            ax.plot(span, [height] * 2, color=shade, transform=ax.get_xaxis_transform(), **_BAR)
        tested = np.array(test.ch_names)[~np.isnan(test.p_values).all(axis=1)]
        if ch_name not in tested:
            place: dict[str, Any] = {"transform": ax.transAxes, "ha": "center", "va": "center"}
            ax.text(0.5, height, "not tested", color=shade, size="x-small", **place)
        found = stretches["ch_name"].isin(drawn).any()
        verdict = f"p \N{LESS-THAN OR EQUAL TO} {test.params['alpha']:g}" if found else "n.s."
        key[f"{test._title}: {verdict}"] = Line2D([], [], color=shade, **_BAR)
    return key
