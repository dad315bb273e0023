"""A panel for each channel: in a row, or at its place on the head."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._checks import listing
from .._log import warn
from .._types import Array, AxesLike
from ..recording import Picks, pick_names
from ..recording.channels import Channel, make_info
from .head import is_placed
from .layout import count_axes, panels, plain

_MAX_CHANNELS = 400
_ASPECT = 0.75  # of a panel with its title
_FILL = 0.9
_KEY = 0.13  # of the area, below the head, for the panel that carries the labels


def channel_indices(channels: Sequence[Channel], picks: Picks) -> list[int]:
    """Return the places of the picked channels; by default of all."""
    names = [channel.name for channel in channels]
    return [names.index(name) for name in pick_names(make_info(channels, 1.0), picks)]


def close_ups(
    channels: Sequence[Channel], picks: Picks, axes: AxesLike
) -> tuple[Figure, dict[int, Axes]]:
    """Make a titled panel for each of a few channels, by the channel's index."""
    indices = channel_indices(channels, picks)
    if picks is None:
        indices = indices[: count_axes(axes) or 3]
    figure, made = panels(axes, len(indices), (3.75 if len(indices) > 1 else 5.5, 2.5), n_columns=3)
    for ax, index in zip(made, indices, strict=True):
        ax.set_title(plain(channels[index].name), loc="left", size="medium")
    return figure, dict(zip(indices, made, strict=True))


def on_the_head(
    channels: Sequence[Channel], indices: list[int], axes: AxesLike
) -> tuple[Figure, Axes, dict[int, Axes], Axes]:
    """Make small panels, nose up. Return the figure, the area, those, and one for the labels."""
    if len(indices) > _MAX_CHANNELS:
        raise ValueError(
            f"A layout takes {_MAX_CHANNELS} channels, not {len(indices)}. Pick fewer."
        )
    centres, width = _fit(_places([channels[index] for index in indices]))
    side = float(np.clip(1.1 / width, 7, 15))
    top = centres[:, 1].max() + width * _ASPECT / 2
    figure, (area,) = panels(axes, 1, (side, side * (top + _KEY)))
    area.set(xlim=(0, 1), ylim=(-_KEY - 0.06, top))
    area.set_axis_off()
    size = _FILL * width, 0.72 * _ASPECT * width
    made = {}
    for index, centre in zip(indices, centres, strict=True):
        left, bottom = centre - width * np.array([_FILL, _ASPECT]) / 2
        made[index] = area.inset_axes((left, bottom, *size), transform=area.transData)
        made[index].set_title(plain(channels[index].name), size="small", pad=1.5)
        made[index].tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
        made[index].set_in_layout(False)
    key = area.inset_axes((0.07, -_KEY, 0.18, 0.85 * _KEY), transform=area.transData)
    key.spines[["top", "right"]].set_visible(False)
    return figure, area, made, key


def _places(channels: Sequence[Channel]) -> Array:
    """Flatten the positions around the top of the head, or fall back to a grid."""
    xyz = np.array([channel.loc[:3] for channel in channels])
    if unplaced := [channel.name for channel in channels if not is_placed(channel)]:
        problem = f"The channels {listing(unplaced)} have no position (see set_montage)"
    elif len(np.unique(xyz.round(4), axis=0)) < len(xyz):
        problem = "Some channels share one position (pick one for each place)"
    else:
        polar = np.arctan2(np.hypot(xyz[:, 0], xyz[:, 1]), xyz[:, 2])
        azimuth = np.arctan2(xyz[:, 1], xyz[:, 0])
        return polar[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    warn(f"{problem}, so all are drawn in a grid.")
    row, column = np.divmod(np.arange(len(xyz)), int(np.ceil(np.sqrt(len(xyz)))))
    return np.column_stack([column, -_ASPECT * row])


def _fit(places: Array) -> tuple[Array, float]:
    """Scale places into the unit square, and find the widest panels that don't overlap."""
    apart = np.abs(places[:, None] - places) / np.array([1, _ASPECT])
    width = apart.max(axis=2)[np.triu_indices(len(places), 1)].min(initial=np.inf)
    width = min(float(width), float(np.ptp(places, axis=0).max()) or 1.0)
    cell = width * np.array([1, _ASPECT])
    extent = np.ptp(places, axis=0) + cell
    centres = (places - places.min(axis=0) + cell / 2) / extent.max()
    centres[:, 0] += (1 - extent[0] / extent.max()) / 2
    return centres, width / extent.max()
