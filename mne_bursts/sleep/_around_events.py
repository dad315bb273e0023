"""Power around events, averaged and tested."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import RandomState, check_number
from .._log import warn
from ..dsp import running
from ..recording import Picks
from ..recording.bands import fixed_band
from ._layers import Layers
from ._shift_test import LEAST_EVENTS
from .power import Power
from .segments import event_times

_LONGEST = 600.0  # seconds to either side
_AROUND = 5.0


def layer(
    raw: mne.io.BaseRaw,
    onsets: Any,
    picks: Picks,
    band: str | Sequence[float] | None = None,
    tmin: float = -10,
    tmax: float = 10,
    scale: str | None = None,
    random_state: RandomState = None,
    *,
    within: Any = None,
    n_permutations: int = 1000,
) -> Layers:
    """Average power around events, subtract the grand mean, and test each time. After Jeřábek.

    The test is over the events of this recording, and speaks of it alone.

    Parameters
    ----------
    raw : Raw
        The recording.
    onsets : Annotations | array of float
        Motor events for the LFP, or bursts' onsets for the EMG. Times are on the axis of
        ``raw.times``, which ``Annotations.onset`` of a cropped Raw is not: give the Annotations.
    picks : str | list
        The channels.
    band : tuple of float | str | None
        The band whose power to take, in windows of 0.5 s. None is the whole signal's, over 0.15 s,
        as suits EMG.
    tmin, tmax : float
        The seconds around each event.
    scale : "sqrt" | "log" | "loglog" | None
        What to apply to power over its median: the root suits LFP, and the others EMG. ``"loglog"``
        is ``log(1 + log(1 + x))``. None keeps power as it is.
    random_state : int | Generator | RandomState | None
        The seed.
    within : array of float, shape (2,) or (n, 2) | None
        The start and end of one or more stretches, or rows of :func:`stage_segments`. Only their
        events count, and are shifted among them. By default the whole recording.
    n_permutations : int
        The number of shifts.

    Returns
    -------
    Layers
        The means and their tests.
    """
    check_number("tmax", tmax, check_number("tmin", tmin, -_LONGEST, _LONGEST) + 0.2, _LONGEST)
    power = Power(raw, picks, band, None, scale)
    return _warned(
        power.layer(
            event_times("onsets", onsets, raw), tmin, tmax, within, n_permutations, random_state
        )
    )


def layer_spectrogram(
    raw: mne.io.BaseRaw,
    onsets: Any,
    picks: Picks,
    band: str | Sequence[float] = (4, 44),
    scale: str | None = "sqrt",
    random_state: RandomState = None,
    *,
    within: Any = None,
    n_permutations: int = 1000,
) -> Layers:
    """Test the spectrogram of the 10 s around each event against its mean in the 10 s before them.

    Parameters
    ----------
    raw, onsets, picks, scale, random_state, within, n_permutations
        As in :func:`layer`.
    band : tuple of float | str
        The frequencies, which are taken 2 Hz apart.

    Returns
    -------
    Layers
        The mean changes and their tests, by frequency and time.
    """
    edges = fixed_band(band)
    power = Power(
        raw, picks, band, np.arange(edges.low, edges.high + 1e-9, 1 / running.WINDOW), scale
    )
    times = event_times("onsets", onsets, raw)
    return _warned(power.layer(times, -_AROUND, _AROUND, within, n_permutations, random_state))


def _warned(layers: Layers) -> Layers:
    if np.isnan(layers.p_values).all():
        warn(
            f"Fewer than {LEAST_EVENTS} events have usable data around them, so all values are NaN."
        )
    return layers
