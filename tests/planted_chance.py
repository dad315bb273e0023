"""Signals for the tests against chance: with bursts or coupling, and their twins without."""

import mne
import numpy as np
from scipy.signal.windows import tukey

from tests.signals import SFREQ, as_raw, noise, shaped_noise


def steady_rhythm(seconds, seed, n_channels=1):
    """Gaussian noise with a beta peak. Its amplitude swells and fades, but only by chance."""

    def density(freqs):
        return 1 / freqs + 0.6 * np.exp(-((freqs - 20) ** 2) / 8)

    # A piece of a longer signal, so that its ends don't meet.
    return shaped_noise(density, seconds + 7, n_channels, seed)[:, : round(seconds * SFREQ)]


def burst_train(seconds, rng, rate=0.6):
    """Return onsets, durations and frequencies of bursts that don't overlap."""
    durations = rng.uniform(0.25, 0.5, round(4 * rate * seconds) + 9)
    onsets = np.cumsum(durations + 0.2 + rng.exponential(1 / rate, durations.size))
    onsets -= durations
    keep = onsets < seconds - 1
    return onsets[keep], durations[keep], rng.uniform(17, 24, keep.sum())


def waves(seconds, train, rng, amplitude=5e-6, delay=0.0, phases=None):
    """Return the bursts of a train as a signal. Their phases are random unless they are given."""
    data = np.zeros(round(seconds * SFREQ))
    phases = rng.uniform(0, 2 * np.pi, len(train[0])) if phases is None else phases
    for onset, duration, freq, phase in zip(*train, phases, strict=True):
        first, size = round((onset + delay) * SFREQ), round(duration * SFREQ)
        cosine = np.cos(2 * np.pi * freq * np.arange(size) / SFREQ + phase)
        data[first : first + size] = amplitude * tukey(size, 0.5) * cosine
    return data


def bursting(seconds, seed, n_channels=1):
    """Independent channels of bursts in noise."""
    rng = np.random.default_rng(seed)
    own = [waves(seconds, burst_train(seconds, rng), rng) for _ in range(n_channels)]
    return noise(seconds, n_channels, seed=seed) + own


def with_same_spectrum(data, seed):
    """Gaussian noise whose expected spectrum is the smoothed periodogram of one channel."""
    power = np.convolve(np.abs(np.fft.rfft(data[0])) ** 2, np.ones(25) / 25, "same")
    white = np.random.default_rng(seed).normal(size=2 * data.shape[1])
    gain = np.sqrt(np.interp(np.arange(data.shape[1] + 1) / 2, np.arange(power.size), power))
    return np.fft.irfft(np.fft.rfft(white) * gain)[None, : data.shape[1]] / data.shape[1] ** 0.5


def lagged_pair(seconds, seed, lag=0.04, gain=1.0):
    """Two channels with the same bursts, in which Cz comes later and has phases of its own."""
    rng = np.random.default_rng(seed)
    train = burst_train(seconds, rng)
    own = [waves(seconds, train, rng), gain * waves(seconds, train, rng, delay=lag)]
    return as_raw(noise(seconds, 2, seed=seed) + own)


def phase_locked_pair(seconds, seed, angle):
    """Two channels with the same bursts, whose phases differ by an angle."""
    rng = np.random.default_rng(seed)
    train = burst_train(seconds, rng)
    phases = rng.uniform(0, 2 * np.pi, len(train[0]))
    own = [waves(seconds, train, rng, phases=phases + shift) for shift in (0, angle)]
    return as_raw(noise(seconds, 2, seed=seed) + own)


def with_common_reference(seconds, seed):
    """Two channels of independent noise, both against a third site that bursts."""
    return as_raw(noise(seconds, 2, seed=seed + 1) - bursting(seconds, seed))


def responding_epochs(n_epochs, seed):
    """Independent channels that both burst after "early" and "late" events, at those times."""
    rng, data = np.random.default_rng(seed), noise(3 * n_epochs, 2, seed=seed)
    codes = 1 + np.arange(n_epochs) % 2
    for channel in data:
        onsets = 3 * np.arange(n_epochs) + codes - 0.5 + rng.uniform(0, 0.6, n_epochs)
        train = onsets, np.full(n_epochs, 0.3), np.full(n_epochs, 20.0)
        channel += waves(3 * n_epochs, train, rng)
    events = np.column_stack([750 * np.arange(n_epochs), 0 * codes, codes])
    data = data.reshape(2, n_epochs, -1).transpose(1, 0, 2)
    info = mne.create_info(["C3", "Cz"], SFREQ, "eeg")
    return mne.EpochsArray(data, info, events, 0, {"early": 1, "late": 2})
