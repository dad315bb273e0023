"""Waves and bursts of known shapes."""

import mne
import numpy as np
from scipy.signal.windows import tukey
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from mne_bursts import shape
from tests.signals import as_raw, noise

FAST = 1000.0


def skewed(times, freq=20.0, rise=0.3):
    """A wave from -1 to 1 of two half cosines, whose rise takes this share of each cycle."""
    phase = times * freq % 1
    return -np.cos(np.pi * np.where(phase < rise, phase / rise, 1 + (phase - rise) / (1 - rise)))


def arched(times, freq=20.0, harmonic=0.1):
    """A wave with sharp peaks and blunt troughs."""
    return np.cos(2 * np.pi * freq * times) + harmonic * np.cos(4 * np.pi * freq * times)


def raw_of(wave, seconds=10.0, noise_gain=0.02, seed=0, **options):
    """A steady wave of 10 µV, with a little noise."""
    clean = 1e-5 * wave(np.arange(round(seconds * FAST)) / FAST)
    return as_raw(clean + noise_gain * noise(seconds, 1, FAST, seed), FAST, **options)


def shaped_bursts(waves, seed=0, sfreq=FAST):
    """One burst of 0.6 s in every 2 s, each of its own wave, from 1 s on."""
    data, size = 0.1 * noise(2 * len(waves) + 1, 1, sfreq, seed), round(0.6 * sfreq)
    for index, wave in enumerate(waves):
        first = round((1 + 2 * index) * sfreq)
        data[0, first : first + size] += 1e-5 * tukey(size, 0.2) * wave(np.arange(size) / sfreq)
    return as_raw(data, sfreq)


#: Each kind's time, frequency, and the size of a harmonic that makes it lean left or right.
KINDS = {
    "slow": (0.8, 17, 0),
    "fast": (2.2, 25, 0),
    "left": (0.8, 20, 0.5),
    "right": (2.2, 20, -0.5),
}


def two_motifs(seed, n_epochs=40, kinds=("slow", "fast")):
    """Epochs of 3 s with one burst of each kind, which is upside down half of the time.

    "left" and "right" have the same frequency, length and power. They differ only in shape.
    """
    rng, times = np.random.default_rng(seed), np.arange(750) / 250
    data = noise(3 * n_epochs, 1, seed=seed).reshape(n_epochs, -1)
    for centre, freq, lean in map(KINDS.get, kinds):
        lag = times - centre - rng.uniform(-0.25, 0.25, (n_epochs, 1))
        wave = np.cos(2 * np.pi * freq * lag) + lean * np.sin(4 * np.pi * freq * lag)
        size = 12e-6 * rng.choice([-1, 1], (n_epochs, 1))
        data += size * np.exp(-((lag / 0.045) ** 2) / 2) * wave
    return mne.EpochsArray(data[:, None], mne.create_info(["C3"], 250.0, "eeg"))


def separation(method, kinds, seed=0):
    """Fit motifs to two subjects, and tell the kinds apart in a third.

    Return the AUC of the first score, and that of a linear discriminant of the first three.
    """
    subjects = [two_motifs(seed + k, kinds=kinds) for k in range(3)]
    pairs = [
        (e.bursts.detect(method=method).query("amplitude > 6e-6").crop(0.3, 2.7), e)
        for e in subjects
    ]
    motifs = shape.Motifs(3).fit(iter(pairs[:2]))
    known, new = (motifs.transform(*pair).to_data_frame() for pair in pairs[1:])
    scores = ["pc1", "pc2", "pc3"]
    model = LinearDiscriminantAnalysis().fit(known[scores], known.peak_time > 1.5)
    first, three = (
        roc_auc_score(new.peak_time > 1.5, values)
        for values in (new.pc1, model.decision_function(new[scores]))
    )
    return max(first, 1 - first), three
