"""Agreement with neurodsp, and time in bursts at rest and in movement, on real recordings.

MNE_BURSTS_TEST_DATA=FOLDER python benchmarks/real_data.py
"""

import os
import sys
from pathlib import Path

import mne

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.real_data import agreement_with_neurodsp, cortex_raw, motor_raw, occupancy_by_state

RUNS = {"one fist": (3, 7, 11), "both fists or feet": (5, 9, 13), "all": (3, 5, 7, 9, 11, 13)}


def main() -> None:
    mne.set_log_level("error")
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    print(f"Agreement, pd_cortex: {agreement_with_neurodsp(cortex_raw(folder))[0]:.2%}")
    for subject, run in ((1, 1), (1, 5), (7, 3)):
        shares = agreement_with_neurodsp(motor_raw(folder, subject, run))
        print(f"Agreement, S{subject} R{run}: {shares.mean():.2%}, at least {shares.min():.2%}")
    for subject, last in ((1, 13), (7, 9)):
        for name, runs in RUNS.items():
            table = occupancy_by_state(folder, subject, [run for run in runs if run <= last])
            print(f"Subject {subject}, {name}:", (100 * table).round(1).to_dict("index"))


if __name__ == "__main__":
    main()
