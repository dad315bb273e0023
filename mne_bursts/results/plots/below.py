"""Other channels, such as force or EMG, in strips under a figure's time axis."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..._checks import check_type, listing
from ..._drawing.layout import colour, draw_mean, plain
from ..._drawing.units import signal_unit
from ..._log import warn
from ..._types import Array
from ...dsp.averages import half_interval, ratio
from ...recording import Recording, Timeline, Trials
from ...recording.channels import Channel
from ..contents import Contents
from ..signals import reopen

_MOST_STRIPS = 4
_HEIGHT, _GAP = 0.65, 0.15  # inches
_MOST_POINTS = 20_000  # in one line; a longer signal is drawn by its extremes


class Strip(NamedTuple):
    """One channel, of shape (epochs, times), and the time axis that it has."""

    channel: Channel
    data: Array
    timeline: Timeline


def read_strips(below: Any, contents: Contents | None = None) -> list[Strip]:
    """Read all channels of ``below``. With ``contents``, it must have their time axis."""
    if below is None:
        return []
    kinds = mne.BaseEpochs if contents is None else (mne.io.BaseRaw, mne.BaseEpochs)
    check_type("below", below, kinds, "the data with some channels picked, such as its EMG")
    if len(names := below.ch_names) > _MOST_STRIPS:
        raise ValueError(
            f"below has {len(names)} channels ({listing(names)}), but a figure takes "
            f"{_MOST_STRIPS}. Choose some, as in inst.copy().pick({names[0]!r})."
        )
    if contents is None:
        recording = Recording(below, names, False, "below")
    else:
        recording = reopen(contents, below, names, "below")
    timeline = recording.timeline
    with recording.open() as read:
        return [
            Strip(Channel.of(below.info, name), read(name).reshape(-1, timeline.n_times), timeline)
            for name in names
        ]


def of_epoch(strips: list[Strip], index: int) -> list[Strip]:
    """Keep one epoch."""
    return [Strip(ch, data[[index]], replace(axis, trials=None)) for ch, data, axis in strips]


def of_conditions(strips: list[Strip], names: Iterable[str]) -> Array:
    """Mark the strips' epochs that have one of some conditions."""
    trials = strips[0].timeline.trials if strips else None
    marked = np.isin(trials.conditions if trials else [], names := sorted(set(names)))
    if trials and not marked.any():
        raise ValueError(f"below has no epoch of {listing(names)}. Give the same epochs.")
    return marked


def of_trials(strips: list[Strip], wanted: Trials) -> Array:
    """Mark the strips' epochs that are among some others. Joined runs go by their conditions."""
    alike = of_conditions(strips, wanted.conditions)
    if not strips or (trials := strips[0].timeline.trials) is None:
        return alike
    same = alike & np.isin(trials.event_times.round(6), wanted.event_times.round(6))
    if same.sum() == len(wanted.conditions):
        return same
    if alike.sum() != len(wanted.conditions):
        warn(
            f"below doesn't hold just the epochs of {listing(dict.fromkeys(wanted.conditions))} "
            "that are drawn above it, and all that it has are averaged. Give the same epochs."
        )
    return alike


def draw_below(
    made: Sequence[Axes], strips: list[Strip], own_figure: bool, curves: Sequence[Array] = ()
) -> None:
    """Hang the strips under each of some panels, which hand on the labels of their time axis.

    ``curves`` marks the epochs that have each colour. Without it, all epochs are averaged.
    """
    if not strips:
        return
    figure = made[0].figure.figure
    if own_figure:
        n_rows = len({place.rowspan.start for ax in made if (place := ax.get_subplotspec())})
        figure.set_figheight(figure.get_figheight() + n_rows * len(strips) * (_HEIGHT + _GAP))
    for panel in made:
        # In inches from the panel's lower edge, so that the layout leaves the right room.
        corner: Any = panel.transAxes
        inches = figure.dpi_scale_trans + ScaledTranslation(0, 0, corner)
        transform, above = blended_transform_factory(panel.transAxes, inches), panel
        for number, strip in enumerate(strips, 1):
            bounds = 0, -number * (_HEIGHT + _GAP), 1, _HEIGHT
            ax = panel.inset_axes(bounds, transform=transform, sharex=panel)
            ax.spines[["top", "right"]].set_visible(False)
            _draw(ax, strip, panel.get_xlim(), curves)
            above.set_xlabel("")
            above.tick_params(labelbottom=False)
            above = ax


def _draw(ax: Axes, strip: Strip, limits: tuple[float, float], curves: Sequence[Array]) -> None:
    """Draw one signal, or means over epochs with their 95 % intervals."""
    (unit, scale), timeline = signal_unit(strip.channel), strip.timeline
    times = timeline.times(np.arange(timeline.n_times))
    in_view = slice(*times.searchsorted(limits))
    times, data = times[in_view], scale * strip.data[:, in_view]
    if timeline.trials is not None:
        for index, chosen in enumerate(curves or [np.ones(len(data), bool)]):
            known = np.isfinite(own := data[chosen])
            mean = ratio(np.sum(own, axis=0, where=known), known.sum(axis=0))
            half = half_interval(own)
            draw_mean(ax, times, mean, mean - half, mean + half, colour(index))
    elif len(times) > _MOST_POINTS:
        starts = np.arange(0, len(times), len(times) * 4 // _MOST_POINTS)
        low, high = (extreme.reduceat(data[0], starts) for extreme in (np.fmin, np.fmax))
        ax.fill_between(times[starts], low, high, color="0.2", linewidth=0.6)
    else:
        ax.plot(times, data[0], color="0.2", linewidth=0.6)
    ax.set(xlim=limits, xlabel="Time (s)", ylabel=f"{plain(strip.channel.name)}\n({unit})")
