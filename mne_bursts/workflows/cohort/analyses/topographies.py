"""The cohort's bursts over the head: in each condition, and on the sides of each contrast."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...._drawing.head import SCALP_TYPES
from ...._drawing.layout import plain
from ...._types import Array
from ....dsp.permutations import ALPHA
from ....recording.channels import Channel
from ....results.columns import shown
from ....results.plots.topomap import draw_feature
from ....results.quality import MUSCLE
from ...reports.figures import channels_of_head, head_panels, head_title
from ...reports.page import add_figure
from .._analysis import Analysis
from .._gathered import Group, analysed, cells, on_sides
from .comparisons import CompareSettings

_SECTION = "Topographies"
_OFTEN = 0.25  # of the subjects; with more of them flagged, muscle can move a channel's median


def _draw(group: Group) -> None:
    """Draw the median over subjects of the rate, or of the first feature that is compared.

    Occupancy stands beside it, since the rate saturates where bursts merge.
    """
    features = group.settings[CompareSettings].features
    drawn = {"rate" if "rate" in features else features[0]: ""}  # and what its heading adds
    drawn.setdefault("occupancy", ", time in bursts")
    for (name, summary), (feature, more) in product(group.summaries.items(), drawn.items()):
        summary = analysed(summary)
        for head in _heads(group, summary, group.splits()[:-1], "condition", feature):
            _by_condition(group, group.title(name, head.where) + more, head)
        for contrast, pair in group.contrasts.items():
            with suppress(ValueError):  # the test says why a contrast is left out
                table = on_sides(summary, contrast, pair)[0]
                for head in _heads(group, table, group.splits(pair), "side", feature):
                    tested = _significant(group, head, contrast=contrast, detection=name)
                    heading = f"{contrast}: {group.title(name, head.where)}{more}"
                    _by_side(group, heading, head, tested)


class _Heads(NamedTuple):
    """The maps of one figure: a part of the rows for each, and its medians in the shown unit."""

    where: dict[str, Any]
    feature: str
    channels: list[Channel]
    parts: dict[Any, pd.DataFrame]
    medians: list[Array]
    limits: tuple[float, float] = (0, 0)
    largest_difference: float = 0


def _heads(
    group: Group, table: pd.DataFrame, splits: list[str], part: str, feature: str
) -> Iterator[_Heads]:
    """Go through the figures. Those of one band and type of sensor share their range of colours."""
    alike: dict[tuple[str, str], list[_Heads]] = {}
    for where, cell in cells(table, [*splits, "band"]):
        present = [group.channels[name] for name in cell["ch_name"].unique()]
        by_type = {kind: own for kind in SCALP_TYPES if (own := channels_of_head(present, kind))}
        parts = dict(list(cell.groupby(part, sort=part == "side", observed=True)))
        for kind, channels in by_type.items():
            values = (_by_subject(rows, channels, feature).median() for rows in parts.values())
            medians = [shown(feature, channels[0]).scale * each.to_numpy(float) for each in values]
            place = where | ({"type": kind} if len(by_type) > 1 else {})
            head = _Heads(place, feature, channels, parts, medians)
            alike.setdefault((where["band"], kind), []).append(head)
    for heads in alike.values():
        known = pd.Series(np.concatenate([each for head in heads for each in head.medians]))
        largest = pd.Series(np.concatenate([np.ptp(head.medians, axis=0) for head in heads])).max()
        for head in heads:
            yield head._replace(limits=(known.min(), known.max()), largest_difference=largest)


def _by_subject(rows: pd.DataFrame, channels: list[Channel], column: str) -> pd.DataFrame:
    """Return each subject's mean, with a column for each channel."""
    means = rows.groupby(["subject", "ch_name"])[column].mean().unstack()
    return means.reindex(columns=[channel.name for channel in channels])


def _draw_parts(axes: list[Axes], head: _Heads) -> None:
    how = shown(head.feature, head.channels[0])
    for ax, (label, rows), median in zip(axes, head.parts.items(), head.medians, strict=False):
        muscle = _by_subject(rows, head.channels, MUSCLE).mean().to_numpy(float) > _OFTEN
        ax.set_title(plain(head_title(f"{label} (n = {rows['subject'].nunique()})")), size="medium")
        draw_feature(ax, head.channels, median, how, head.limits, marked=muscle)


def _by_condition(group: Group, heading: str, head: _Heads) -> None:
    figure = head_panels(len(head.parts))
    _draw_parts(figure.axes, head)
    caption = (
        "The median over subjects. A cross marks a channel that looks like muscle in over "
        f"{_OFTEN:.0%} of them."
    )
    add_figure(group.report, heading, caption, figure, _SECTION)


def _by_side(group: Group, heading: str, head: _Heads, significant: set[str]) -> None:
    if len(head.parts) < 2:
        return
    figure, channels, (a, b) = head_panels(3), head.channels, head.medians
    made, how = figure.axes, shown(head.feature, channels[0])
    _draw_parts(made, head)
    marked = np.array([channel.name in significant for channel in channels])
    made[2].set_title("The first less the second", size="medium")
    extent = head.largest_difference or 1.0
    limits = -extent, extent
    draw_feature(made[2], channels, a - b, how, limits, signed=True, marked=marked, marker="o")
    caption = (
        "The median over the subjects of each side, and the difference. A cross marks a channel "
        f"that looks like muscle in over {_OFTEN:.0%} of them. "
        + (
            "A dot marks a significant one."
            if marked.any()
            else "No tested channel is significant."
        )
    )
    add_figure(group.report, heading, caption, figure, _SECTION)


def _significant(group: Group, head: _Heads, **more: str) -> set[str]:
    if (tests := group.written.get("comparisons")) is None:
        return set()
    keep = tests["p_corrected"] <= ALPHA
    for column, value in (head.where | more | {"feature": head.feature}).items():
        if column in tests:
            keep &= tests[column] == value
    return set(tests["ch_name"][keep])


ANALYSIS = Analysis(on_group=_draw)
