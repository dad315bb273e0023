"""The figures that a report shows of one detection."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ... import viz
from ..._drawing.head import SCALP_TYPES, placed_channels
from ..._drawing.layout import add_legend, colour, draw_bars, plain
from ..._prose import joined
from ...recording.channels import Channel, kind_of_signal
from ...results import contents_of
from ...results.columns import shown
from ...results.plots.topomap import draw_feature
from ...results.plots.traces import SIGNAL_KEY
from .channels import ShownChannels
from .inspection import Inspection
from .pictures import Picture, picture, with_fixed_margins

_BY_SETTING = ["rate", "occupancy", "mean_duration"]
_EXCERPT = 10.0  # seconds
_MOST_PANELS = 12  # of traces or spectra, which come for each channel and band
_HEAD = 3.6, 2.9  # inches
_FEWEST_ON_HEAD = 6  # fewer channels often lie in a row, and give a map of stripes
_HEADS_IN_ROW = 3
_HEAD_TITLE = 28  # characters


def burst_pictures(seen: Inspection) -> list[Picture]:
    """Draw the signal, the method's own checks, and all bursts in time, size and place."""
    # The user's style is set aside, since the margins of with_fixed_margins rest on the fonts.
    with plt.style.context(["default", {"axes.titley": 1.0}]):
        ranking = [seen.survey.picture()] if seen.survey else []
        return ranking + [picture(*each) for each in _figures(seen)]


def excerpt_start(seen: Inspection) -> float:
    """Return when the ten seconds around the first shown channel's middle burst begin."""
    table, times = seen.bursts.to_data_frame(), seen.inst.times
    peaks = table.loc[table["ch_name"] == seen.shown.names[0], "peak_time"]
    middle = peaks.iloc[len(peaks) // 2] if len(peaks) else contents_of(seen.bursts).extent()[0]
    return float(max(min(middle - _EXCERPT / 2, times[-1] - _EXCERPT), times[0]))


def channels_of_head(channels: Sequence[Channel], kind: str) -> list[Channel]:
    """Return the channels of a type that have a position, if they are enough for a topography."""
    placed = placed_channels(channels, kind) if kind in SCALP_TYPES else []
    return placed if len(placed) >= _FEWEST_ON_HEAD else []


def head_panels(count: int) -> Figure:
    """Make a figure with room for some heads and their colour bars."""
    n_columns = min(count, _HEADS_IN_ROW)
    n_rows = -(-count // n_columns)
    figure = Figure((_HEAD[0] * n_columns, _HEAD[1] * n_rows))
    for index in range(count):
        row, column = divmod(index, n_columns)
        corner = (column + 0.02) / n_columns, (n_rows - row - 0.98) / n_rows
        figure.add_axes((*corner, 0.68 / n_columns, 0.82 / n_rows))
    return figure


def head_title(text: str) -> str:
    """Break a title into two lines at most, so that it fits over a head."""
    return textwrap.fill(text, _HEAD_TITLE, max_lines=2, placeholder=" ...")


def _figures(seen: Inspection) -> Iterator[tuple[str, str, Figure]]:
    bursts, contents = seen.bursts, contents_of(seen.bursts)
    names = seen.shown.names[: max(_MOST_PANELS // len(contents.labels), 1)]
    where = seen.shown._replace(names=names)
    if seen.by_setting is not None:
        for label in contents.labels:
            figure = viz.plot_stimulation(bursts, _BY_SETTING, picks=names, band=label, show=False)
            caption = f"The bursts of {where} in each setting. The rate has its 95 % interval."
            yield f"Stimulation ({label})", caption, figure
    if seen.survey:  # its two sides were recorded one after the other
        for name in names:
            _, caption, figure = _excerpt(replace(seen, shown=ShownChannels([name], "the pair")))
            yield f"Signal ({name})", caption, figure
    else:
        yield _excerpt(replace(seen, shown=where))
    for heading, advice, figure in bursts._views.checks(names):
        yield heading, f"The spectra of {where}. {advice}", with_fixed_margins(figure)
    if len(bursts) and not seen.survey:
        yield _raster(seen, names)
    by_type: dict[str, list[Channel]] = {}
    for channel in contents.channels:
        by_type.setdefault(kind_of_signal(channel), []).append(channel)
    counts = seen.summary.groupby("ch_name")["n_bursts"].sum()
    for kind, channels in by_type.items():
        own = [channel.name for channel in channels if channel.name in seen.shown.names]
        if counts[own].sum():
            figure = with_fixed_margins(bursts.plot_distributions(picks=own, show=False))
            yield f"Distributions ({kind})", f"The bursts of {joined(own)}.", figure
        if len(bursts) and (placed := channels_of_head(channels, kind)):
            yield _topography(seen, kind, placed)


def _excerpt(seen: Inspection) -> tuple[str, str, Figure]:
    names = seen.shown.names
    traces = seen.bursts.plot(seen.inst, names, tmin=excerpt_start(seen), show=False)
    # A spectrogram has colour bars, for which the rule leaves no room.
    is_grid = len(traces.axes) == len(names) * len(contents_of(seen.bursts).labels)
    marks = ", with the bursts marked."
    if seen.planted is not None:
        _mark_planted(traces, names, seen.planted)
        marks = ". Bars mark the planted bursts, and shades those found."
    caption = f"An excerpt from {seen.shown}{marks}"
    return "Signal", caption, with_fixed_margins(traces) if is_grid else traces


def _mark_planted(figure: Figure, names: list[str], planted: pd.DataFrame) -> None:
    for ax, name in zip(figure.axes, names, strict=True):
        spans = planted.loc[planted["ch_name"] == name, ["onset", "duration"]].to_numpy().cumsum(1)
        bars = draw_bars(ax, spans, 0, 0.05, color=colour(1), transform=ax.get_xaxis_transform())
    figure.legends.pop()
    add_legend(figure.axes, SIGNAL_KEY | {"Planted burst": bars}, True)


def _raster(seen: Inspection, names: list[str]) -> tuple[str, str, Figure]:
    contents, times = contents_of(seen.bursts), seen.inst.times
    if contents.timeline.trials is not None:
        figure = with_fixed_margins(seen.bursts.plot_raster(names, show=False))
        return "Raster", "Each row is an epoch, and each bar a burst.", figure
    figure = seen.bursts.plot_raster(show=False)
    analysed = np.concatenate([series.bounds for series in contents.series])
    figure.axes[0].set_xlim(times[analysed.min()], times[analysed.max() - 1])
    caption = "Each row is a channel, and each bar a burst."
    return "Raster", caption, with_fixed_margins(figure, row_labels=True)


def _topography(seen: Inspection, kind: str, channels: list[Channel]) -> tuple[str, str, Figure]:
    labels, names = contents_of(seen.bursts).labels, [channel.name for channel in channels]
    figure, how = head_panels(len(labels)), shown("rate", channels[0])
    flagged = np.isin(names, seen.flagged())
    for ax, label in zip(figure.axes, labels, strict=True):
        rates = seen.summary[seen.summary["band"] == label].set_index("ch_name")["rate"]
        ax.set_title(plain(head_title(f"Bursts, {label}")), size="medium")
        draw_feature(ax, channels, rates[names].to_numpy(float), how, marked=flagged)
    caption = "The rate of bursts, seen from above with the nose at the top."
    caption += " A cross marks a flagged channel." if flagged.any() else ""
    return f"Topography ({kind})", caption, figure
