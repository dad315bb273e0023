"""Removing a heartbeat: from a real Percept recording, and from signals in which one was planted.

    MNE_BURSTS_TEST_DATA=FOLDER python benchmarks/heartbeat.py

Each planted case has bursts whose times are known, and is compared with the same signal without
the heartbeat. A heartbeat's size is its R peak over the signal's standard deviation.
"""

import os
import sys
import warnings
from itertools import product
from pathlib import Path

import mne
import numpy as np
from contenders import ours
from scenes import add_bursts, band_power, coloured_noise, f1_score

from mne_bursts.preprocessing import remove_heartbeat

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import real_recordings as real
from tests.hearts import SHAPES, beat_times, heartbeats, share_on_beats
from tests.signals import as_raw

SIZES = 1, 2, 3, 6, 10


def signals(folder: Path) -> dict[str, list[tuple[np.ndarray, float]]]:
    rng = np.random.default_rng(0)
    stimulated = real.stimulated_raw(folder).filter(1, 100).resample(250).get_data("STN")[0]
    return {
        "Simulated, 3 min": [
            (1e-6 * coloured_noise(rng, 45_000, 250.0, exponent), 250.0) for exponent in (1, 1.5, 2)
        ],
        "`dbs_on`, 1 min": [(stimulated, 250.0)] * 3,
        "`stn_on_off`, 1 min": [(x, 100.0) for x in real.stn_raw(folder).get_data()[::4]],
    }


def measure(x: np.ndarray, sfreq: float, truth: np.ndarray) -> np.ndarray:
    """The F1 of the default detector, and its seconds in bursts."""
    (found,) = ours(as_raw(x, sfreq, ["lead"], "dbs"))
    return np.array([f1_score(found, truth), np.diff(found).sum()])


def planted(x: np.ndarray, sfreq: float, seed: int) -> np.ndarray:
    """By case, the change of F1 and of the time in bursts: as is, cleaned, and with an ECG."""
    rng, x = np.random.default_rng(seed), x.copy()
    truth = add_bursts(rng, x, sfreq, 0.7, np.sqrt(8 * band_power(x, sfreq)))
    clean, rows = measure(x, sfreq, truth), []
    for shape, size in product(SHAPES, SIZES):
        times = beat_times(x.size / sfreq, rng.uniform(55, 95), int(rng.integers(2**31)))
        lead = x + size * x.std() * heartbeats(times, x.size, sfreq, shape)
        ecg = 1e-3 * heartbeats(times, x.size, sfreq) + rng.normal(0, 2e-5, x.size)
        raw = as_raw([lead, ecg], sfreq, ["lead", "heart"], ["dbs", "misc"])
        cleaned = [remove_heartbeat(raw, ecg=ecg)[0].get_data("lead")[0] for ecg in (None, "heart")]
        found = np.array([measure(each, sfreq, truth) for each in (lead, *cleaned)])
        rows.append(np.c_[found[:, 0] - clean[0], 100 * (found[:, 1] / clean[1] - 1)])
    return np.array(rows)


def main() -> None:
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel")
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    raw = real.percept_raw(folder)
    for name, each in (("As read", raw), ("Cleaned", remove_heartbeat(raw)[0])):
        bursts = each.bursts.detect()
        print(f"{name}: {len(bursts)} bursts, {share_on_beats(bursts, raw):.0%} on a beat")

    print(
        "| Signal | Heartbeat | Change of F1 | Change of the time in bursts | Cases near enough |"
    )
    for name, each in signals(folder).items():
        cases = np.concatenate([planted(*pair, seed) for seed, pair in enumerate(each)])
        treatments = "Left in", "Removed", "Removed, with an ECG"
        for treatment, (f1, time) in zip(treatments, cases.transpose(1, 2, 0), strict=True):
            near = np.sum((np.abs(f1) <= 0.05) & (np.abs(time) <= 15))
            print(
                f"| {name} | {treatment} | {f1.mean():+.3f} ({f1.min():+.2f} to {f1.max():+.2f}) | "
                f"{time.mean():+.0f} % ({time.min():+.0f} to {time.max():+.0f}) | "
                f"{near} of {f1.size} |"
            )


if __name__ == "__main__":
    main()
