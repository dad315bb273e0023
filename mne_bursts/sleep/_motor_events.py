"""Movements that show on the chin and a leg together."""

from collections.abc import Sequence

import mne
import numpy as np

from .._checks import check_number, check_option, check_type, listing
from .._log import Verbose, log_level, logger, progress, warn
from .._types import Array
from ..dsp import intervals, running
from ..recording import Recording, make_annotations
from .power import muscle_power

_RATE = 100.0  # values of power a second
_TWITCH = 0.2  # seconds
_HUGE_FLOOR = 0.01  # volts


def motor_events(
    raw: mne.io.BaseRaw,
    chin: str | Sequence[str],
    legs: str | Sequence[str],
    *,
    window: float = 30.0,
    n_std: float = 5.0,
    refractory: float = 3.0,
    max_lag: float = 5.0,
    floor: float = 0.0,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Find the moments at which the EMG rises on all chin channels and on at least one leg.

    Parameters
    ----------
    raw : Raw
        The polysomnogram, or the joined recording.
    chin, legs : str | list of str
        The channels' names.
    window, n_std, refractory : float
        What makes an onset on one channel: see :class:`~mne_bursts.detectors.Onsets`.
    max_lag : float
        The seconds within which the onsets must lie.
    floor : float
        The least root mean square, in volts, that counts. In deep sleep the relative rule fires on
        tiny changes.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Annotations
        Each is called ``motor_event``, and lasts from the earliest onset to the latest end. A
        twitch of under 0.2 s in one channel, just before the movement, is ignored.

    Notes
    -----
    The rule follows Jeřábek (2023) :footcite:`Jerabek2023`. The power of each channel's
    electromyogram (EMG) is taken over 0.15 s. An onset is a moment at which it rises ``n_std``
    standard deviations above its mean in the ``window`` before. Asking for onsets on the chin and
    on a leg together leaves out the twitches of a single muscle. ``floor`` is this package's
    addition.

    The threshold follows the signal, so a movement soon after a large one can be missed. These
    events are not the limb movements of clinical sleep scoring, which have rules of their own.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    All the simulated movements of both the chin and a leg are found:

    >>> from mne_bursts.simulation import simulate_night
    >>> from mne_bursts.sleep import motor_events
    >>> _, psg, truth = simulate_night(600, random_state=0)
    >>> events = motor_events(psg, ["Chin 1", "Chin 2"], ["Leg L", "Leg R"], verbose=False)
    >>> len(events) == len(truth["motor_events"]) > 0
    True
    """
    check_type("raw", raw, mne.io.BaseRaw, "a Raw")
    chin, legs = _names("chin", chin, raw), _names("legs", legs, raw)
    if both := [name for name in chin if name in legs]:
        raise ValueError(f"chin and legs both name {listing(both)}. Give each channel once.")
    check_number("window", window, 1)
    settings = {"n_std": n_std, "refractory": refractory, "max_lag": max_lag, "floor": floor}
    for name, value in settings.items():
        check_number(name, value, 0)
    recording, sfreq = Recording(raw, chin + legs, True, "raw"), raw.info["sfreq"]
    onsets, rises, usable = {}, {}, {}
    with log_level(verbose), recording.open() as read:
        for name in progress(chin + legs, len(chin + legs), "Finding movements"):
            signal = recording.stretches(name, read(name))[0]
            power = muscle_power(signal, _RATE)
            limits = running.thresholds(power, signal, window, n_std, floor**2)
            onsets[name] = running.crossings(power, signal, limits, refractory)
            rises[name] = running.crossings(power, signal, limits, 0)
            usable[name] = signal.bounds
        watched = intervals.union(np.concatenate([usable[name] for name in legs]))
        for name in chin:
            watched = intervals.intersect(watched, usable[name])
        _check_watched(intervals.lengths(watched).sum() / raw.n_times)
        onsets_by_group, rises_by_group = (
            _merged([*(each[name] for name in chin), np.concatenate([each[name] for name in legs])])
            for each in (onsets, rises)
        )
        found = _coincident(onsets_by_group, len(chin) + 1, max_lag * sfreq)
        spans = [
            _without_twitches(rises_by_group, first, max_lag * sfreq, sfreq) for first in found
        ]
        logger.info(f"Found {len(spans)} motor events.")
    if not spans and floor > _HUGE_FLOOR:
        warn(f"floor={floor:g} leaves no movement. It is in volts: 10 µV is 10e-6.")
    return make_annotations(raw.info, raw.first_time, np.array(spans).reshape(-1, 2), "motor_event")


def _names(argument: str, given: str | Sequence[str], raw: mne.io.BaseRaw) -> list[str]:
    check_type(argument, given, (str, list, tuple), "a list of channel names")
    names = [given] if isinstance(given, str) else list(dict.fromkeys(given))
    for name in names or [""]:
        check_option(argument, name, raw.ch_names)
    return names


def _check_watched(share: float) -> None:
    what = "a chin channel, or every leg, is flat, marked BAD or not finite"
    if not share:
        raise ValueError(f"No movement can be found, as {what} throughout. Leave that channel out.")
    if share < 0.95:
        warn(f"For {1 - share:.0%} of the time {what}, and no movement can be found then.")


def _merged(groups: list[Array]) -> Array:
    """Return the start, stop and group of all spans, in order of time."""
    rows = np.concatenate([np.insert(spans, 2, n, axis=1) for n, spans in enumerate(groups)])
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _coincident(rows: Array, n_groups: int, max_lag: float) -> list[int]:
    """Return the onsets after which every group has an onset within ``max_lag``."""
    stops, found, first = rows[:, 0].searchsorted(rows[:, 0] + max_lag, "right"), [], 0
    while first < len(rows):
        if len(set(rows[first : stops[first], 2])) == n_groups:
            found.append(int(rows[first, 0]))
            first = stops[first]
        else:
            first += 1
    return found


def _without_twitches(rises: Array, first: int, max_lag: float, sfreq: float) -> tuple[int, int]:
    """Return a movement's span, without brief twitches before it in channels that rise again.

    Noise crosses the threshold about once a minute, and would make one movement in ten early.
    """
    begin, end = rises[:, 0].searchsorted([first, first + max_lag + 0.5])
    own = rises[begin:end]
    while len(own) > 1 and own[0, 2] in own[1:, 2] and own[0, 1] - own[0, 0] < _TWITCH * sfreq:
        alone = own[1:][own[1:, 1] - own[1:, 0] >= _TWITCH * sfreq]
        if not len(alone) or own[0, 1] + _TWITCH * sfreq > alone[0, 0]:
            break
        own = own[1:]
    return int(own[0, 0]), int(own[:, 1].max())
