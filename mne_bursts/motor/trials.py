"""What the analyses of epochs share: their intervals, and each channel's whole trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import check_interval, listing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..dsp.rates import CLOCK_ERROR
from ..recording import Recording


def times_within(name: str, interval: Any, times: Array) -> Array:
    """Mark the times in an interval, ends included. It may overshoot them by one sample at most."""
    start, end = check_interval(name, interval, times[0], times[-1])
    step = times[1] - times[0]
    # Amplifiers' clocks differ slightly. A sample that is meant to lie on an end must stay inside.
    slack = 1e-9 + np.minimum(CLOCK_ERROR * np.abs(times), step / 4)
    inside = (times >= start - slack) & (times <= end + slack)
    if start < times[0] - 1.01 * step or end > times[-1] + 1.01 * step or not inside.any():
        raise ValueError(
            f"{name}=({start:g}, {end:g}) is too short, or not within the times that there are, "
            f"{times[0]:.3g} to {times[-1]:.3g} s. Choose from those."
        )
    return inside


def whole_trials(recording: Recording, ch_name: str, data: Array) -> tuple[Array, Array]:
    """Return a channel's epochs that are usable from end to end, and mark which they are."""
    timeline = recording.timeline
    whole = intervals.within(recording.stretches(ch_name, data)[0].bounds, timeline.epoch_bounds)
    return data.reshape(timeline.n_epochs, -1)[whole], whole


def report_losses(ch_names: Sequence[str], counts: Array, total: int, least: int) -> None:
    """Raise if no channel has ``least`` usable epochs; warn of those that have lost any."""
    names, why = np.array(ch_names), "flat, marked BAD, cut by a join, or not finite"
    if counts.max() < least:
        raise ValueError(
            f"No channel has {least} usable epochs: of {total}, at least {total - counts.max()} "
            f"are {why}. Check the data and its annotations."
        )
    if (short := counts < least).any():
        warn(f"The channels {listing(names[short].tolist())} are {why}, so their values are NaN.")
    if (partly := ~short & (counts < total)).any():
        warn(
            f"Up to {total - counts[partly].min()} of {total} epochs are {why} on the channels "
            f"{listing(names[partly].tolist())}, and are left out there."
        )
