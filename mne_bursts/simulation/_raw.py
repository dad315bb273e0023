"""A continuous recording with known bursts."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import fft
from scipy.signal.windows import tukey

from .._checks import RandomState, check_number, check_type, make_generator
from .._types import Array
from ..recording.electrodes import standard_montage

MAX_SAMPLES = 2 * 10**9
_BETA = (13.0, 30.0)
_MARGIN = 0.5  # seconds at either end with no burst
_PAUSE = 0.15  # seconds between two bursts, at least
_ALPHA: dict[str, Any] = {"rate": 0.3, "frequency": (8.5, 11), "n_cycles": (6, 20), "taper": 1}
_COLUMNS = ["onset", "duration", "frequency", "n_cycles", "amplitude"]


def simulate_raw(
    duration: float = 120.0,
    sfreq: float = 250.0,
    ch_names: Sequence[str] = ("C3", "Cz", "C4"),
    *,
    rate: float | Sequence[float] = 0.5,
    amplitude: float | Sequence[float] = 8e-6,
    frequency: tuple[float, float] = (15.0, 28.0),
    n_cycles: tuple[float, float] = (3.0, 10.0),
    taper: float = 0.5,
    noise: float = 2.5e-6,
    exponent: float = 1.5,
    alpha_amplitude: float = 0.0,
    random_state: RandomState = None,
) -> tuple[mne.io.RawArray, pd.DataFrame]:
    """Simulate EEG with tapered sinusoids on an aperiodic background.

    Parameters
    ----------
    duration : float
        The length in seconds.
    sfreq : float
        The sampling rate in Hz, above 60.
    ch_names : list of str
        The channels, which are independent. Names of the 10-05 system get their positions.
    rate : float | list of float
        The mean number of bursts a second, for all channels or for each. With 0 there are none.
    amplitude : float | list of float
        The bursts' peak amplitude in volts, for all channels or for each.
    frequency, n_cycles : tuple of float
        The ranges from which each burst's frequency (Hz) and length are drawn.
    taper : float
        The share of a burst that rises or falls: 0 is a square envelope and 1 a Hann window.
    noise : float
        The background's root mean square in 13-30 Hz, in volts.
    exponent : float
        Above 1 Hz, the background's power falls as ``1 / f**exponent``.
    alpha_amplitude : float
        The peak amplitude in volts of alpha spindles, which are part of the background.
    random_state : int | Generator | RandomState | None
        The seed.

    Returns
    -------
    raw : Raw
        The recording.
    truth : DataFrame
        One row per burst: ``ch_name``, ``onset``, ``duration``, ``frequency``, ``n_cycles`` and
        ``amplitude``, as in :meth:`Bursts.to_data_frame`.

    Examples
    --------
    >>> raw, truth = simulate_raw(60, ch_names=["C3", "C4"], rate=[1, 0], random_state=0)
    >>> set(truth.ch_name)
    {'C3'}
    """
    check_type("ch_names", ch_names, (list, tuple), "a list of names")
    if not ch_names or len(set(ch_names)) < len(ch_names):
        raise ValueError(f"ch_names={ch_names!r} is empty or repeats a name. Name each once.")
    check_number("sfreq", sfreq, 2 * _BETA[1], strict=True)
    longest = MAX_SAMPLES / sfreq / len(ch_names)
    n_times = round(check_number("duration", duration, 1, longest) * sfreq)
    frequency = _range("frequency", frequency, sfreq / 2)
    n_cycles = _range("n_cycles", n_cycles, np.inf)
    fastest = 1 / (_mean_length(frequency, n_cycles) + _PAUSE)
    rates = _per_channel("rate", rate, ch_names, fastest)
    amplitudes = _per_channel("amplitude", amplitude, ch_names, np.inf)
    check_number("taper", taper, 0, 1)
    check_number("noise", noise, 0)
    check_number("exponent", exponent, 0, 6)
    check_number("alpha_amplitude", alpha_amplitude, 0)
    rng = make_generator(random_state)

    data, rows = np.empty((len(ch_names), n_times)), []
    for x, name, how_often, height in zip(data, ch_names, rates, amplitudes, strict=True):
        x[:] = noise * _aperiodic(rng, n_times, sfreq, exponent)
        _add_bursts(rng, x, sfreq, amplitude=alpha_amplitude, **_ALPHA)
        planted = _add_bursts(rng, x, sfreq, how_often, height, frequency, n_cycles, taper)
        rows += [(name, *burst) for burst in planted]
    raw = mne.io.RawArray(data, mne.create_info(list(ch_names), sfreq, "eeg"), verbose="error")
    raw.set_montage(standard_montage(), on_missing="ignore", verbose="error")
    truth = pd.DataFrame(rows, columns=["ch_name", *_COLUMNS])
    return raw, truth.astype({"ch_name": str} | dict.fromkeys(_COLUMNS, float))


def _range(name: str, pair: Any, below: float) -> tuple[float, float]:
    if np.shape(pair) != (2,):
        raise TypeError(f"{name}={pair!r} is not a range. Give (lowest, highest).")
    low, high = (check_number(name, value, 0, below, strict=True) for value in pair)
    return low, check_number(f"The upper end of {name}", high, low)


def _per_channel(name: str, given: Any, ch_names: Sequence[str], most: float) -> list[float]:
    values = list(given) if np.iterable(given) else [given] * len(ch_names)
    if len(values) != len(ch_names):
        raise ValueError(f"{name}={given!r} doesn't fit {len(ch_names)} channels. Give one each.")
    return [check_number(name, value, 0, most) for value in values]


def _mean_length(frequency: tuple[float, float], n_cycles: tuple[float, float]) -> float:
    return float(np.mean(n_cycles) * np.mean(1 / np.linspace(*frequency, 1000)))


def _aperiodic(rng: np.random.Generator, n_times: int, sfreq: float, exponent: float) -> Array:
    """Return Gaussian noise whose expected power in the beta band is 1."""
    n_fft = fft.next_fast_len(n_times, real=True)
    density = np.maximum(fft.rfftfreq(n_fft, 1 / sfreq), 1.0) ** -exponent
    density /= np.mean(np.linspace(*_BETA, 1000) ** -exponent) * (_BETA[1] - _BETA[0])
    spectrum = fft.rfft(rng.normal(size=n_fft)) * np.sqrt(density * sfreq / 2)
    return fft.irfft(spectrum, n_fft)[:n_times]


def _add_bursts(
    rng: np.random.Generator,
    x: Array,
    sfreq: float,
    rate: float,
    amplitude: float,
    frequency: tuple[float, float],
    n_cycles: tuple[float, float],
    taper: float,
) -> list[tuple[float, ...]]:
    """Add bursts to ``x`` in place, and return a row of ``_COLUMNS`` for each."""
    planted: list[tuple[float, ...]] = []
    if not rate or not amplitude:
        return planted
    wait, time = max(1 / rate - _mean_length(frequency, n_cycles) - _PAUSE, 0.0), _MARGIN
    while True:
        freq = rng.uniform(*frequency)
        first = round((time + rng.exponential(wait)) * sfreq)
        size = max(round(rng.uniform(*n_cycles) / freq * sfreq), 1)
        if first + size > x.size - _MARGIN * sfreq:
            return planted
        phase = 2 * np.pi * (freq * np.arange(size) / sfreq + rng.uniform())
        x[first : first + size] += amplitude * tukey(size, taper) * np.sin(phase)
        planted.append((first / sfreq, size / sfreq, freq, size / sfreq * freq, amplitude))
        time = (first + size) / sfreq + _PAUSE
