"""A night of deep-brain LFP beside a polysomnogram, with a wrong clock."""

from datetime import UTC, datetime, timedelta
from typing import Any

import mne
import numpy as np
from scipy.signal import lfilter
from scipy.signal.windows import hann, tukey

from .._checks import RandomState, check_number, check_type, make_generator
from .._types import Array

_LFP_RATE, _PSG_RATE = 250, 200
_START = datetime(2024, 1, 15, 22, 45, tzinfo=UTC)
# For each stage: its minutes in a sleep cycle, beta swells per minute, and movements per minute.
_CYCLE = {"W": (5, 5.0, 0.5), "N2": (25, 2.0, 0.4), "N3": (25, 1.0, 0.3), "REM": (35, 4.0, 1.5)}
_CHIN, _LEGS = ["Chin 1", "Chin 2"], ["Leg L", "Leg R"]
_SIDES = ["ZERO_TWO_LEFT", "ZERO_TWO_RIGHT"]


def simulate_night(
    duration: float = 5400.0,
    *,
    heartbeat: float = 3e-6,
    coupled: bool = True,
    random_state: RandomState = None,
) -> tuple[mne.io.RawArray, mne.io.RawArray, dict[str, Any]]:
    """Simulate what a Percept and a polysomnogram record in one night.

    Parameters
    ----------
    duration : float
        The length in seconds, from ten minutes to a day.
    heartbeat : float
        The heartbeat's size in the left lead, in volts. The background's SD is 3.4 µV.
    coupled : bool
        Whether, in REM, beta swells in the right lead during the 3 s before each movement.
    random_state : int | Generator | RandomState | None
        The seed.

    Returns
    -------
    lfp : Raw
        Two leads, with lost packets, a pause, and a clock that is hours off and drifts.
    psg : Raw
        Two chin and two leg channels and an ECG, with the sleep stages as annotations.
    truth : dict
        ``"offset"`` and ``"drift"`` as in :class:`~mne_bursts.sleep.Alignment`, and on the
        polysomnogram's clock ``"motor_events"`` and the movements of the ``"chin_alone"``.
    """
    seconds = int(check_number("duration", duration, 600, 86_400))
    check_number("heartbeat", heartbeat)
    check_type("coupled", coupled, bool, "True or False")
    rng = make_generator(random_state)
    minutes, swells, moves = np.transpose(list(_CYCLE.values()))
    stage = np.resize(np.repeat(np.arange(len(_CYCLE)), (60 * minutes).astype(int)), seconds)
    beats = np.cumsum(0.95 + lfilter([1], [1, -0.85], rng.normal(0, 0.03, 2 * seconds)))
    movements = _random_times(rng, moves[stage], 35)
    with_legs = rng.random(len(movements)) < 0.8
    psg = _polysomnogram(rng, seconds, beats, movements, with_legs)
    scored = np.array(list(_CYCLE))[stage[:-29:30]]
    psg.set_annotations(mne.Annotations(np.arange(0, seconds - 29, 30), 30, scored))

    offset, drift = rng.uniform(10, 60), rng.uniform(-50e-6, 50e-6)
    rate, n = _LFP_RATE / (1 + drift), _LFP_RATE * (seconds - 90)
    data = lfilter([1.5e-6], [1, -0.9], rng.normal(size=(2, n)))
    _add_at(data[0], (beats - offset) * rate, heartbeat * _qrs(rate))
    in_rem = movements[with_legs & (stage[movements.astype(int)] == list(_CYCLE).index("REM"))]
    extra: Any
    for row, extra in zip(data, ([], in_rem - 1.5 if coupled else []), strict=True):
        swell = np.zeros(n)
        centres = np.r_[_random_times(rng, swells[stage], 5), extra]
        _add_at(swell, (centres - offset) * rate, hann(3 * _LFP_RATE))
        row += 7e-6 * swell * np.sin(2 * np.pi * 19 * np.arange(n) / rate)
    lost = rng.choice(np.arange(2, n // _LFP_RATE // 2 - 1), 3, replace=False)
    gaps = mne.Annotations([*lost, n // _LFP_RATE // 2], [0.5] * 3 + [40], "BAD_ACQ_SKIP")
    for start, length in zip(gaps.onset * _LFP_RATE, gaps.duration * _LFP_RATE, strict=True):
        data[:, int(start) : int(start + length)] = 0
    lfp = mne.io.RawArray(data, mne.create_info(_SIDES, _LFP_RATE, "dbs"), verbose="error")
    lfp.set_meas_date(_START + timedelta(seconds=int(rng.uniform(-4, 4) * 3600)))
    lfp.set_annotations(gaps)
    truth = {"offset": offset, "drift": drift, "motor_events": movements[with_legs]}
    return lfp, psg, truth | {"chin_alone": movements[~with_legs]}


def _polysomnogram(
    rng: np.random.Generator, seconds: int, beats: Array, movements: Array, with_legs: Array
) -> mne.io.RawArray:
    data = rng.normal(size=(len(_CHIN + _LEGS) + 1, seconds * _PSG_RATE))
    left = rng.random(len(movements)) < 0.5
    per_muscle = [movements, movements, movements[with_legs & left], movements[with_legs & ~left]]
    for row, own in zip(data[:-1], per_muscle, strict=True):
        gain, centres = np.ones(row.size), own + 1 + rng.uniform(0, 0.4, len(own))
        _add_at(gain, centres * _PSG_RATE, 12 * tukey(2 * _PSG_RATE, 0.1))
        row *= 2e-6 * gain
    data[-1] *= 30e-6
    _add_at(data[-1], beats * _PSG_RATE, 1e-3 * _qrs(_PSG_RATE))
    info = mne.create_info([*_CHIN, *_LEGS, "ECG"], _PSG_RATE, ["emg"] * 4 + ["ecg"])
    return mne.io.RawArray(data, info, verbose="error").set_meas_date(_START)


def _random_times(rng: np.random.Generator, per_minute: Array, apart: float) -> Array:
    times = np.flatnonzero(rng.random(per_minute.size) < per_minute / 60) + rng.uniform()
    times = times[(times > 35) & (times < per_minute.size - 15)]
    return times[np.diff(times, prepend=-apart) >= apart]


def _qrs(rate: float) -> Array:
    lags = np.arange(-round(0.06 * rate), round(0.06 * rate) + 1) / rate / 0.012
    return (1 - lags**2) * np.exp(-(lags**2) / 2)


def _add_at(samples: Array, centres: Array, shape: Array) -> None:
    starts = np.rint(centres).astype(int) - shape.size // 2
    starts = starts[(starts >= 0) & (starts <= samples.size - shape.size)]
    for start in starts:
        samples[start : start + shape.size] += shape
