"""Two sources of bursts that spread over 64 channels of EEG."""

import mne
import numpy as np

from mne_bursts.recording.electrodes import standard_montage
from tests.signals import SFREQ, noise, plant

CENTRES = {"C3": 18.0, "C4": 23.0}  # and the frequency there
NAMES = mne.channels.make_standard_montage("biosemi64").ch_names


def spread(info, centre, width=0.04):
    """A Gaussian of the distance from one electrode."""
    places = np.array([ch["loc"][:3] for ch in info["chs"]])
    distance = np.linalg.norm(places - places[info["ch_names"].index(centre)], axis=1)
    return np.exp(-((distance / width) ** 2) / 2)


def two_sources(seconds=120.0, seed=0, amplitude=8e-6):
    """Return the Raw, and the onsets of each source's bursts, which come at times of their own."""
    rng, data = np.random.default_rng(seed), noise(seconds, 64, seed=seed)
    info = mne.create_info(NAMES, SFREQ, "eeg")
    info.set_montage(standard_montage())
    onsets = {}
    for centre, freq in CENTRES.items():
        times = np.cumsum(rng.uniform(0.8, 3, int(seconds)))
        onsets[centre] = times[times < seconds - 1]
        source = plant(np.zeros(data.shape[1]), onsets[centre], freq=freq, amplitude=amplitude)
        data += np.outer(spread(info, centre), source)
    return mne.io.RawArray(data, info), onsets
