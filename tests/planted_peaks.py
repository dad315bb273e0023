"""Noise whose spectrum has a known peak, for tests and benchmarks."""

import mne
import numpy as np

BACKGROUNDS = {
    "1/f": lambda f: 1 / np.maximum(f, 1),
    "steep": lambda f: 1 / (1 + f**2.5),
    "knee": lambda f: 1 / (20**3 + f**3),
    "floor": lambda f: 1 / (1 + f**2) + 1e-3,
}


def with_peaks(background, freqs, duration, strength=3, seed=0):
    """A channel for each frequency, with a peak of SD 1.5 Hz, so many times the background."""
    density, n_times = BACKGROUNDS[background], 250 * duration
    f, rows = np.fft.rfftfreq(n_times, 1 / 250), []
    for peak, times in zip(freqs, np.broadcast_to(strength, len(freqs)), strict=True):
        bump = 0 if peak is None else times * density(peak) * np.exp(-((f - peak) ** 2) / 4.5)
        rows.append(density(f) + bump)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(len(rows), n_times)))
    data = np.fft.irfft(white * np.sqrt(rows), n_times)
    return mne.io.RawArray(1e-5 * data / data.std(), mne.create_info(len(rows), 250, "dbs"))
