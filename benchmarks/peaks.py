"""How exactly spectral_peaks finds planted peaks, and how often it finds one in plain noise.

python benchmarks/peaks.py
"""

import sys
from pathlib import Path

import mne
import numpy as np

from mne_bursts import spectral_peaks

sys.path.append(str(Path(__file__).parents[1]))
from tests.planted_peaks import BACKGROUNDS, with_peaks

if __name__ == "__main__":
    mne.set_log_level("error")
    freqs = np.random.default_rng(1).uniform(9, 34, 200)
    for seconds in (20, 60, 300):
        for seed, background in enumerate(BACKGROUNDS, seconds):
            table = spectral_peaks(with_peaks(background, freqs, seconds, seed=seed))
            near = (table.frequency - freqs[table.ch_name.astype(int)]).abs() <= 0.5
            plain = spectral_peaks(with_peaks(background, [None] * 200, seconds, seed=seed + 9))
            print(
                f"{seconds} s, {background}: {near.sum() / 200:.1%} within 0.5 Hz; "
                f"a peak in {plain.ch_name.nunique() / 200:.1%} of the plain ones"
            )
