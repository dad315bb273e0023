"""The checks on real recordings: agreement with peers and definitions, and known effects.

MNE_BURSTS_TEST_DATA=FOLDER python benchmarks/real_data.py
"""

import os
import sys
import warnings
from pathlib import Path

import mne
import numpy as np
from contenders import ours
from scenes import add_bursts

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import plain_spectrogram, real_data
from tests.real_data import agreement_with_neurodsp, occupancy_by_state
from tests.real_recordings import cortex_raw, motor_raw, motor_runs, stn_raw

RUNS = {"one fist": (3, 7, 11), "both fists or feet": (5, 9, 13), "all": (3, 5, 7, 9, 11, 13)}


def missed_of_planted(folder: Path) -> float:
    """The share of bursts, 10 dB over the aperiodic background of real EEG, that none overlaps."""
    rng, missed = np.random.default_rng(0), []
    for subject, run in motor_runs(folder)[1::2]:
        raw = motor_raw(folder, subject, run).load_data()
        raw.set_eeg_reference().pick(["Fp1", "F7", "Fz", "C3", "Cz", "C4", "T7", "Pz", "Oz"])
        sfreq, data, planted = raw.info["sfreq"], raw.get_data(), []
        fits = raw.bursts.detect().background().query("13 <= frequency <= 30")
        for x, density in zip(
            data, fits.groupby("ch_name", sort=False).aperiodic.mean(), strict=True
        ):
            planted.append(add_bursts(rng, x, sfreq, 0.5, np.sqrt(20 * 17 * density)))
        for found, truth in zip(ours(mne.io.RawArray(data, raw.info)), planted, strict=True):
            missed += [not np.any((found[:, 0] < b) & (found[:, 1] > a)) for a, b in truth]
    return float(np.mean(missed))


def main() -> None:
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel")
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    print(f"Planted in real EEG, and missed: {missed_of_planted(folder):.1%}")
    print("Spindles, F1 by sample:", real_data.agreement_with_experts(folder).round(2))
    for told in (False, True):
        ratios = real_data.fit_over_spectrum(stn_raw(folder, told).bursts.detect())
        print(f"Subthalamic fits, filter in info: {told}:", ratios.nlargest(4).round(2).to_dict())
    print(f"Agreement, pd_cortex: {agreement_with_neurodsp(cortex_raw(folder))[0]:.2%}")
    for subject, run in ((1, 1), (1, 5), (7, 3)):
        shares = agreement_with_neurodsp(motor_raw(folder, subject, run))
        print(f"Agreement, S{subject} R{run}: {shares.mean():.2%}, at least {shares.min():.2%}")
    for subject, last in ((1, 13), (7, 9)):
        for name, runs in RUNS.items():
            table = occupancy_by_state(folder, subject, [run for run in runs if run <= last])
            print(f"Subject {subject}, {name}:", (100 * table).round(1).to_dict("index"))
        table = occupancy_by_state(folder, subject, [r for r in RUNS["all"] if r <= last], True)
        print(f"Subject {subject}, average reference:", (100 * table).round(1).to_dict("index"))
    for reference in (False, True):
        print("ERD, average reference:", reference, real_data.erd_of_fists(folder, reference))
    for subject in (1, 2):
        shares = real_data.agreement_with_toolbox(folder, subject)
        print(f"Toolbox, subject {subject}: {shares[0]:.1%} of ours, {shares[1]:.1%} of theirs")
    for case in (((15, 29), "spectral_events", "rate"), ("beta", "calibrated", "occupancy")):
        print("Fewer before felt:", *case, real_data.subjects_with_fewer_before_felt(folder, *case))
    for name in plain_spectrogram.PLAIN:
        shares = [
            plain_spectrogram.agreement(raw, name, (4, 30), np.arange(2, 60, 0.5))[0]
            for run in (1, 2, 5)
            for raw in (motor_raw(folder, 1, run).pick(each) for each in ("C3", "Fp1", "Oz"))
        ]
        print(f"Plain definition, {name}: {np.mean(shares):.1%}, at least {min(shares):.1%}")


if __name__ == "__main__":
    main()
