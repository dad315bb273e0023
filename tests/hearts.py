"""Heartbeats with known times, to be planted in a signal."""

import mne
import numpy as np
from scipy.signal import lfilter

from tests.signals import SFREQ, as_raw, plant

_P, _T = (-0.17, 0.025, 0.12), (0.26, 0.05, 0.3)
#: Each wave's time and width in seconds, and its height.
SHAPES = {
    "QRS": [_P, (-0.025, 0.008, -0.15), (0, 0.01, 1), (0.028, 0.009, -0.3), _T],
    "inverted": [(-0.17, 0.025, -0.12), (0, 0.012, -1), (0.03, 0.01, 0.2), (0.26, 0.05, -0.3)],
    "biphasic": [_P, (0, 0.01, 1), (0.03, 0.011, -0.9), _T],
    "wide": [_P, (0, 0.02, 1), (0.055, 0.02, -0.45), (0.3, 0.06, -0.35)],
    "narrow, tall T": [_P, (0, 0.007, 1), (0.02, 0.007, -0.4), (0.25, 0.04, 0.7)],
}


def beat_times(seconds, per_minute=70, seed=0, variability=0.04):
    """Intervals that wander, and swing with the breath."""
    rng, count = np.random.default_rng(seed), int(2 * seconds * per_minute / 60) + 9
    wander = lfilter([0.44], [1, -0.9], rng.normal(size=count))
    breath = np.sin(2 * np.pi * np.arange(count) / 4.3)
    times = np.cumsum(60 / per_minute * np.exp(variability * (wander + 0.7 * breath)))
    return times[times < seconds + 1] - rng.uniform(0.3, 0.8)


def fibrillating(seconds, per_minute=80, seed=0):
    """Intervals that have nothing to do with one another."""
    draws = np.random.default_rng(seed).normal(size=int(3 * seconds))
    times = np.cumsum(np.maximum(60 / per_minute * np.exp(0.22 * draws), 0.35))
    return times[times < seconds]


def heartbeats(times, n_samples, sfreq, shape="QRS", sizes=None):
    """The beats as a signal. By default their size is 1, and swings by 15 % with the breath."""
    sizes = 1 + 0.15 * np.sin(2 * np.pi * times / 3.7) if sizes is None else sizes
    signal = np.zeros(n_samples)
    for time, size in zip(times, np.broadcast_to(sizes, times.shape), strict=True):
        index = np.arange(
            *np.clip((time + np.array([-0.3, 0.6])) * sfreq, 0, n_samples).astype(int)
        )
        for centre, width, height in SHAPES[shape]:
            signal[index] += (
                size * height * np.exp(-(((index / sfreq - time - centre) / width) ** 2) / 2)
            )
    return signal


def lead(brain, times, size, shape="QRS", sfreq=SFREQ):
    """A DBS channel with a heartbeat of so many standard deviations."""
    heart = size * brain.std() * heartbeats(times, brain.size, sfreq, shape)
    return as_raw(brain + heart, sfreq, ["STN"], "dbs")


def with_ecg(raw, times, noise_sd=2e-5):
    ecg = 1e-3 * heartbeats(times, raw.n_times, SFREQ)
    ecg += np.random.default_rng(1).normal(0, noise_sd, ecg.size)
    return as_raw([raw.get_data()[0], ecg], names=["STN", "ECG"], types=["dbs", "ecg"])


def train(data, cycles, freqs, amplitude, seed=0):
    """Plant a burst at each beat of a heart, with a length and a frequency from these ranges."""
    rng = np.random.default_rng(seed)
    for time in beat_times(data.size / SFREQ - 2, seed=seed)[1:]:
        freq = rng.uniform(*freqs)
        duration = rng.uniform(*cycles) / freq
        plant(data, [time - duration / 2], duration, freq, amplitude)
    return data


def share_on_beats(bursts, raw):
    """The share of bursts within 50 ms of a beat, as MNE finds those in the channel of ``raw``."""
    events = mne.preprocessing.find_ecg_events(raw, ch_name=raw.ch_names[0])[0]
    beats, peaks = events[:, 0] / raw.info["sfreq"], bursts.to_data_frame().peak_time.to_numpy()
    return np.mean(np.abs(peaks[:, None] - beats).min(axis=1) < 0.05)
