"""Join the subjects that two groups share, and show how they change."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..._drawing.layout import colour, plain, spread_out
from ..._types import Array
from ...results.averaging import half_interval

#: One split's values: for each group, a Series that is indexed by subject.
Samples = list["pd.Series[float]"]
_JOINING: dict[str, Any] = {"colors": "0.55", "linewidths": 0.6, "zorder": 0.5}
_INSET = 0.33  # of the panel's width, for the differences


class Pair(NamedTuple):
    """Two neighbouring groups that have the same subjects, and the name of their difference."""

    a: int
    b: int
    name: str

    def values(self, samples: Samples) -> pd.DataFrame:
        """Return both values of each subject that has both."""
        return pd.concat(
            [samples[self.a], samples[self.b]], axis=1, join="inner", ignore_index=True
        )

    def differences(self, samples: Samples) -> Array:
        """Return the first value less the second, as ``stats.compare`` does."""
        return -np.diff(self.values(samples).to_numpy(float))[:, 0]


def find_pairs(subjects: "pd.Series[Any]", group: Array, names: list[str]) -> list[Pair]:
    """Return the neighbouring groups that have at least two subjects in common."""
    members = [set(subjects[group == code]) for code in range(len(names))]
    return [
        Pair(a, b, f"{names[a]} \N{MINUS SIGN} {names[b]}")
        for a, b in pairwise(range(len(names)))
        if len(members[a] & members[b]) > 1
    ]


def join_points(ax: Axes, first: Array, second: Array) -> None:
    """Draw a line from each point (x, y) of one set to its partner in the other."""
    ax.add_collection(LineCollection(list(np.stack([first, second], axis=1)), **_JOINING))


def draw_differences(
    ax: Axes, cells: list[Samples], pairs: list[Pair], places: list[str], unit: str
) -> None:
    """Give the right part of a panel of means to the subjects' differences, on their own axis."""
    left, right = ax.get_xlim()
    ax.spines["bottom"].set_bounds(left, right)
    ax.set_xlim(left, left + (right - left) / (0.96 - _INSET))
    inset = ax.inset_axes((1 - _INSET, 0, _INSET, 1))
    inset.spines[["top", "left"]].set_visible(False)
    inset.yaxis.set(label_position="right", ticks_position="right")
    inset.axhline(0, color="0.5", linewidth=0.7, linestyle=":")
    names = []
    for x, (samples, place, pair) in enumerate(
        (samples, place, pair)
        for samples, place in zip(cells, places, strict=True)
        for pair in pairs
    ):
        values = pair.differences(samples)
        names.append(", ".join(filter(None, [place, pair.name * (len(pairs) > 1)])))
        if len(values):
            inset.scatter(x - 0.15 + 0.3 * spread_out(len(values)), values, 12, "0.5", linewidths=0)
            inset.errorbar(
                x + 0.2, values.mean(), half_interval(values), marker="o", c="k", ms=4, lw=1
            )
    crowded = len(names) > 2 or max(map(len, names)) > 12 / len(names)
    inset.set_xticks(range(len(names)), map(plain, names), rotation=90 * crowded)
    label = pairs[0].name if len(pairs) == 1 else "Paired difference"
    label = label.replace(" \N{MINUS SIGN} ", " \N{MINUS SIGN}\n") if len(label) > 24 else label
    inset.set(xlim=(-0.6, len(names) - 0.4), ylabel=plain(f"{label} ({unit})" if unit else label))


def draw_strip(ax: Axes, samples: Samples, pairs: list[Pair]) -> str:
    """Draw each group's subjects in a row under the densities. Of one pair, say how it differs."""
    top, ticks = ax.get_ylim()[1], ax.get_yticks()
    rows = -top * (0.08 + 0.3 * np.linspace(0, 1, len(samples)))
    for code, values in enumerate(samples):
        ax.scatter(values, np.full(len(values), rows[code]), 12, colour(code), linewidths=0)
    for pair in pairs:
        both = pair.values(samples).to_numpy(float)
        ends = (
            np.column_stack([own, 0 * own + rows[g]])
            for own, g in zip(both.T, pair[:2], strict=True)
        )
        join_points(ax, *ends)
    ax.set(yticks=ticks[(ticks >= 0) & (ticks <= top)], ylim=(-0.46 * top, top))
    ax.spines["left"].set_bounds(0, top)
    if len(pairs) > 1 or len(changes := pairs[0].differences(samples)) < 2:
        return ""
    mean, half = changes.mean(), half_interval(changes)
    digits = int(np.clip(1 - np.floor(np.log10(half or abs(mean) or 1)), 0, 30))
    numbers = "{:{f}} [{:{f}}, {:{f}}]".format(
        mean, mean - half, mean + half, f=f".{digits}f" if digits < 6 else ".2g"
    )
    return f"{pairs[0].name}: " + numbers.replace("-", "\N{MINUS SIGN}")
