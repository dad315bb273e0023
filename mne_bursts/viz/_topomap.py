"""A feature of the bursts over the head."""

import mne
import numpy as np
from matplotlib.figure import Figure

from .._checks import check_option, listing
from ..dsp.intervals import Array
from ..results.contents import Channel, Contents
from ..results.summary import FEATURES, summarise
from ._choose import choose_labels
from ._layout import AxesLike, finish, panels, plain
from ._units import shown

SCALP_TYPES = ("eeg", "mag", "grad", "csd")
MIN_PLACES = 3


def placed_channels(contents: Contents, ch_type: str) -> list[Channel]:
    """Return the channels of a type that have a position."""
    return [
        channel
        for channel in contents.channels
        if channel.type == ch_type and np.isfinite(channel.loc[:3]).all() and any(channel.loc[:3])
    ]


def plot_topomap(
    contents: Contents,
    feature: str,
    ch_type: str | None,
    band: str | None,
    vlim: tuple[float | None, float | None],
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_topomap`` describes."""
    check_option("feature", feature, FEATURES)
    labels, channels = choose_labels(contents, band), _channels(contents, ch_type)
    how = shown(feature, channels[0])
    summary = summarise(contents, None, None).set_index(["band", "ch_name"])[feature]
    figure, made = panels(axes, len(labels), (4.2, 2.8), n_columns=3)
    for ax, label in zip(made, labels, strict=True):
        values = how.scale * summary.loc[label].loc[[ch.name for ch in channels]].to_numpy(float)
        info, values = _by_place(channels, values)
        ax.set_title(plain(f"Bursts, {label}"), size="medium")
        if len(values) < MIN_PLACES:
            ax.set_axis_off()
            message = f"{how.name}:\ntoo few channels have a value"
            ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
            continue
        low = values.min() if vlim[0] is None else vlim[0]
        high = values.max() if vlim[1] is None else vlim[1]
        image, _ = mne.viz.plot_topomap(
            values,
            info,
            axes=ax,
            cmap="viridis",
            vlim=(low, high if high > low else low + 1),
            contours=0,
            extrapolate="head",
            res=128,
            show=False,
        )
        ax.figure.colorbar(image, ax=ax, shrink=0.8, label=how.label)
    return finish(figure, show)


def _channels(contents: Contents, ch_type: str | None) -> list[Channel]:
    found = list(dict.fromkeys(channel.type for channel in contents.channels))
    on_scalp = [kind for kind in SCALP_TYPES if kind in found]
    if not on_scalp:
        raise ValueError(
            f"A topography needs EEG or MEG channels, but these are {listing(found)}. "
            "Plot a column of summary() instead."
        )
    ch_type = ch_type or on_scalp[0]
    check_option("ch_type", ch_type, on_scalp)
    channels = placed_channels(contents, ch_type)
    if len(channels) < MIN_PLACES:
        raise ValueError(
            f"A topography needs {MIN_PLACES} {ch_type} channels with positions, but there are "
            f"{len(channels)}. Call set_montage() on the data before detecting."
        )
    return channels


def _by_place(channels: list[Channel], values: Array) -> tuple[mne.Info | None, Array]:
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
