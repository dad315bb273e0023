"""One event: when each channel sees it, and where those channels lie."""

from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import check_number, check_type
from ..._drawing.head import by_place, draw_head, scalp_channels
from ..._drawing.layout import draw_bars, finish, panels, plain
from ..._types import AxesLike
from ..across_channels import across_channels, number_events
from ..columns import shown
from ..contents import Contents
from .choose import epoch_name, span_times

_MOST_LABELS = 22
_COLOURS = "Oranges"


def plot_spread(
    contents: Contents, index: int | None, adjacency: Any, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``Bursts.plot_spread`` describes."""
    check_type("index", index, (Integral, type(None)), "a row of across_channels()")
    events = across_channels(contents, numbers := number_events(contents, adjacency))
    if not len(events):
        raise ValueError("There is no event to draw. Use plot() to see the data.")
    index = int(events["n_channels"].argmax() if index is None else index)
    check_number("index", index, 0, len(events) - 1)
    event, rows = events.iloc[index], contents.rows[numbers == index]
    rows = rows.sort_values("amplitude", ascending=False, kind="stable")
    names = [contents.series[number].ch_name for number in rows["series"]]
    by_name = {channel.name: channel for channel in contents.channels}
    channels = scalp_channels(contents.channels, by_name[names[0]].type)
    how = shown("amplitude", channels[0])
    amplitudes = how.scale * rows["amplitude"].to_numpy()

    figure, (bars, head) = panels(axes, 2, (4.0, 3.2), n_columns=2)
    at_channel = dict(zip(names[::-1], amplitudes[::-1], strict=True))
    values = np.array([at_channel.get(channel.name, 0.0) for channel in channels])
    info, values = by_place(channels, values)
    image = draw_head(head, info, values, _COLOURS, (0, amplitudes[0]), values > 0, "o", "linear")
    figure.colorbar(image, ax=head, label=f"{how.label}; 0 for no burst", shrink=0.8)

    row_of = {name: row for row, name in enumerate(dict.fromkeys(names))}
    times = span_times(contents, rows[["start", "stop"]].to_numpy())
    heights = np.array([row_of[name] for name in names])
    draw_bars(bars, times, heights - 0.4, 0.8, facecolor=image.to_rgba(amplitudes))
    step, margin = -(-len(row_of) // _MOST_LABELS), 0.1 * event["duration"]
    bars.set_yticks(range(0, len(row_of), step), [*map(plain, row_of)][::step], size="small")
    bars.set(xlim=(times.min() - margin, times.max() + margin), ylim=(len(row_of) - 0.5, -0.5))
    bars.set(xlabel="Time (s)", ylabel="Channel, by amplitude")
    heading = f"Event {index}, {event['frequency']:.1f} Hz"
    bars.set_title(heading + epoch_name(contents, rows["start"].iloc[0]), loc="left", size="medium")
    return finish(figure, show)
