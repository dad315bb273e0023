"""How far each channel's rate moves when real EEG or ECoG is filtered or cut, and from run to run.

MNE_BURSTS_TEST_DATA=FOLDER python benchmarks/stability.py
"""

import os
import sys
import warnings
from itertools import combinations
from pathlib import Path

import mne
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.real_recordings import ecog_raw, motor_runs
from tests.stability import PICKS, TREATMENTS, changes, per_minute, referenced

PAIRS = {1: (3, 5), 3: (5, 9), 7: (5, 9)}  # two runs of each subject
#: These filters reach into the frequencies that the background is fitted on.
HARSHER = {
    "1-45 Hz, Butterworth": lambda raw: raw.filter(1, 45, method="iir"),
    "1-40 Hz, Butterworth": lambda raw: raw.filter(1, 40, method="iir"),
    "1-35 Hz": lambda raw: raw.filter(1, 35),
}


def main() -> None:
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel")
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    six = [(subject, run) for subject, runs in PAIRS.items() for run in runs]
    raws = [referenced(folder, *each) for each in six]
    others = [referenced(folder, *each, "eeg") for each in motor_runs(folder) if each not in six]
    print(f"| Treatment | {len(raws) * len(PICKS)} traces | {len(others) * 64} others | ECoG |")
    found = [changes(each, TREATMENTS | HARSHER) for each in (raws, others, [ecog_raw(folder)])]
    for name in found[0]:
        cells = (" / ".join(f"{value:.0f}" for value in each[name]) for each in found)
        print(f"| {name} | " + " | ".join(cells) + " |")

    first, second = per_minute(raws[::2]), per_minute(raws[1::2])
    print(f"Run against run: r = {np.corrcoef(first, second)[0, 1]:.3f}")
    tasks = [each for each in motor_runs(folder) if each[1] > 2]
    rates = {each: per_minute([referenced(folder, *each, "eeg")]) for each in tasks}
    pairs = np.hstack([[rates[a], rates[b]] for a, b in combinations(tasks, 2) if a[0] == b[0]])
    print(f"All {pairs.shape[1] // 64} pairs of runs: r = {np.corrcoef(pairs)[0, 1]:.3f}")


if __name__ == "__main__":
    main()
