"""Values over the head."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from .._checks import check_option, listing
from .._types import Array
from ..recording.channels import Channel

SCALP_TYPES = ("eeg", "mag", "grad", "csd")
MIN_PLACES = 3
_WHOLE_HEAD = 0.14  # metres
_MARK = {"markerfacecolor": "white", "markeredgecolor": "black", "markersize": 7}


def placed_channels(channels: Sequence[Channel], ch_type: str) -> list[Channel]:
    """Return the channels of a type that have a position."""
    return [channel for channel in channels if channel.type == ch_type and is_placed(channel)]


def is_placed(channel: Channel) -> bool:
    """Tell whether a channel has a position."""
    return bool(np.isfinite(channel.loc[:3]).all() and any(channel.loc[:3]))


def draw_head(
    ax: Axes,
    info: mne.Info,
    values: Array,
    colours: str,
    vlim: tuple[float, float],
    marked: Array | None = None,
    marker: str = "X",
    between: str = "cubic",
) -> AxesImage:
    """Draw values over the head, or only near the sensors if they cover a small part of it."""
    extent = np.ptp([ch["loc"][:2] for ch in info["chs"]], axis=0).min()
    reach = "head" if extent > _WHOLE_HEAD else "local"
    style = {"cmap": colours, "vlim": vlim, "contours": 0, "extrapolate": reach, "res": 128}
    style |= {"image_interp": between}
    if marked is not None and marked.any():
        style |= {"mask": marked, "mask_params": _MARK | {"marker": marker}}
    return mne.viz.plot_topomap(values, info, axes=ax, show=False, **style)[0]


def scalp_channels(given: Sequence[Channel], ch_type: str | None) -> list[Channel]:
    """Return the channels that a topography can show, or raise if there are too few."""
    found = list(dict.fromkeys(channel.type for channel in given))
    on_scalp = [kind for kind in SCALP_TYPES if kind in found]
    if not on_scalp:
        raise ValueError(
            f"A topography needs EEG or MEG channels, but these are {listing(found)}. "
            "Plot the channels one by one instead."
        )
    ch_type = ch_type or on_scalp[0]
    check_option("ch_type", ch_type, on_scalp)
    channels = placed_channels(given, ch_type)
    if len(channels) < MIN_PLACES:
        raise ValueError(
            f"A topography needs {MIN_PLACES} {ch_type} channels with positions, but there are "
            f"{len(channels)}. Call set_montage() on the data before analysing it, and keep "
            "enough channels. For sources, use to_stc()."
        )
    return channels


def by_place(channels: list[Channel], values: Array) -> tuple[mne.Info | None, Array]:
    """Average the channels that share a place, and describe the places as sensors of their own."""
    known = np.isfinite(values)
    if not known.any():
        return None, values[known]
    positions = np.array([channel.loc[:3] for channel in channels])[known]
    _, first, place = np.unique(positions.round(4), return_index=True, return_inverse=True, axis=0)
    means = np.bincount(place.ravel(), values[known]) / np.bincount(place.ravel())
    info = mne.create_info(len(first), 1.0, "eeg")
    for ch, position in zip(info["chs"], positions[first], strict=True):
        ch["loc"][:3] = position
    return info, means
