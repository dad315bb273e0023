"""What a Medtronic Percept computes from its signal, and how it is set to answer."""

from fractions import Fraction
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import signal

from .._checks import check_number, check_option, check_type, listing
from .._files import PathLike
from ..dsp.band import Band
from ..dsp.windows import sliding
from ..io.percept_file import entries, find, read_reports, word
from ..recording import Picks, Recording, pick_channels
from ..recording.bands import check_band
from ..recording.device import SIDES, UPDATES, kept

_SFREQ, _WINDOW, _STEP, _N_FFT, _N_BINS = 250, 250, 125, 256, 5
_SCALE = 0.0195e12  # the device's units per squared volt, as measured on one device at 11.7 Hz
#: Where a group's sensing channel has each argument of ``Controller``, and the factor to SI units.
_KEYS = {
    "lower": (["LowerLfpThreshold"], 1.0),
    "upper": (["UpperLfpThreshold"], 1.0),
    "limits": (["LowerLimitInMilliAmps", "UpperLimitInMilliAmps"], 1e-3),
    "onset": (["LowerThresholdOnsetInMilliSeconds", "UpperThresholdOnsetInMilliSeconds"], 1e-3),
    "ramp_up": (["TransitionUpInMilliSeconds"], 1e-3),
    "ramp_down": (["TransitionDownInMilliSeconds"], 1e-3),
    "blanking": (["DetectionBlankingDurationInMilliSeconds"], 1e-3),
}


def percept_power(
    raw: mne.io.BaseRaw, frequency: float, averaging: float = 3.0, *, picks: Picks = None
) -> pd.DataFrame:
    """Compute the band power that a Percept would report for a signal.

    Twice a second, the device takes the last second under a Hann window, and adds up the power of
    the five bins around the sensed frequency. It reports the mean of consecutive blocks. The scale
    was measured on one device at one frequency, so check it before you rely on a threshold.

    Parameters
    ----------
    raw : Raw
        The signal, in volts. Another rate is resampled to 250 Hz. If it was read from a Percept's
        file, the blocks end when the device's own did. Otherwise they begin with each stretch of
        good data.
    frequency : float
        The sensed frequency in Hz.
    averaging : float
        The length of a block in seconds, a multiple of 0.5.
    picks : str | list | slice | None
        The channels, as in :func:`~mne_bursts.detect`.

    Returns
    -------
    DataFrame
        One row per ``ch_name`` and block: the ``time`` of its end, on the axis of ``raw.times``,
        and its ``power`` in the device's units.
    """
    check_type("raw", raw, mne.io.BaseRaw, "a Raw")
    middle = round(check_number("frequency", frequency, 2.5, 120) * _N_FFT / _SFREQ)
    size = check_number("averaging", averaging, 0.5, 3600) * _SFREQ / _STEP
    if not np.isclose(size, count := round(size)):
        raise ValueError(
            f"averaging={averaging!r} is no multiple of 0.5 s, and it isn't known how a device "
            f"averages then. The nearest is averaging={max(count, 1) / 2:g}."
        )
    recording, sfreq = Recording(raw, pick_channels(raw.info, picks), True), raw.info["sfreq"]
    check_band(Band(frequency, frequency), recording)
    bins = middle + np.arange(_N_BINS) - _N_BINS // 2
    waves = np.exp(-2j * np.pi * np.outer(np.arange(_WINDOW), bins) / _N_FFT)
    waves *= np.hanning(_WINDOW)[:, None]
    up, down = Fraction(_SFREQ / sfreq).limit_denominator(1000).as_integer_ratio()
    rows = []
    for name, own in zip(recording.channels, recording.signals(), strict=True):
        for begin, stop in own.bounds:
            start = begin + round(_wait_for_block(raw, begin / sfreq, averaging) * sfreq)
            if stop - start <= sfreq:
                continue
            data = signal.resample_poly(
                own.data[start:stop] - own.data[start:stop].mean(), up, down
            )
            powers = np.sum(np.abs(sliding(data, _WINDOW)[::_STEP] @ waves) ** 2, axis=1)
            blocks = powers[: len(powers) // count * count].reshape(-1, count).mean(axis=1)
            ends = start / sfreq + (np.arange(1, len(blocks) + 1) * count + 1) * _STEP / _SFREQ
            rows += [(name, *pair) for pair in zip(ends, _SCALE * blocks, strict=True)]
    types = {"ch_name": str, "time": float, "power": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _wait_for_block(raw: mne.io.BaseRaw, time: float, averaging: float) -> float:
    """Return the seconds from a time until the device began the first window of a block."""
    time += raw.first_time
    ends = [end for start, end in kept(raw.info, UPDATES).get(UPDATES, []) if start <= time + 1]
    return (ends[-1] - _STEP / _SFREQ - time + 1e-6) % averaging if ends else 0.0


def adaptive_settings(path: PathLike, side: str, group: str | None) -> dict[str, Any]:
    """Return those arguments of ``Controller`` that a report has, and how its side senses."""
    check_option("side", side, SIDES)
    ((_, groups, _),) = read_reports([path], lambda report: _sensing_groups(report, side))
    if not groups:
        raise ValueError(f"{path} senses on the {side} in no group, and so has no such settings.")
    adaptive = [name for name, own in groups.items() if own.get("Mode")]
    options = [str(group).upper()] if group else adaptive or list(groups)
    if len(options) != 1 or options[0] not in groups:
        raise ValueError(
            f"{path} senses on the {side} in {listing(groups)}, and "
            f"{listing(adaptive) or 'none'} of them adapt. Name one, as in group='A'."
        )
    return groups[options[0]]


def _sensing_groups(report: dict[str, Any], side: str) -> dict[str, dict[str, Any]]:
    groups: dict[str, dict[str, Any]] = {}
    for group in entries(find(report, "Groups", "Final")):
        for channel in entries(find(group, "ProgramSettings", "SensingChannel")):
            if word(channel.get("HemisphereLocation")).lower() == side:
                given = channel | (channel.get("AdaptiveTherapy") or {})
                own: dict[str, Any] = {"Mode": word(given.get("Mode"))}
                for name, (keys, scale) in _KEYS.items():
                    if all(key in given for key in keys):
                        values = tuple(scale * float(given[key]) for key in keys)
                        own[name] = values if len(values) > 1 else values[0]
                sensing = channel.get("SensingSetup") or {}
                own["frequency"] = float(sensing.get("FrequencyInHertz", np.nan))
                own["averaging"] = (
                    float(sensing.get("AveragingDurationInMilliSeconds", np.nan)) / 1e3
                )
                groups[word(group.get("GroupId")).removeprefix("GROUP_")] = own
    return groups
