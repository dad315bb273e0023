"""Band power beside mne-features; with MNE_BURSTS_TEST_DATA, also scores and cleaning on real EEG.

python benchmarks/classification.py
"""

import os
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne_features.feature_extraction import extract_features
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from speed import best_times

from mne_bursts import decoding

sys.path.append(str(Path(__file__).parents[1]))
from tests import real_data

RHYTHMS = {"mu": "alpha", "beta": "beta"}


def speed() -> None:
    for shape, sfreq in (((300, 32, 5000), 500.0), ((200, 64, 640), 160.0)):
        data = np.random.default_rng(0).normal(size=shape)
        power = decoding.BandPower(info=mne.create_info(shape[1], sfreq, "eeg"))
        options = {"pow_freq_bands__freq_bands": np.array([2.0, 4, 8, 13, 30, 45])}
        mine, theirs = best_times(
            lambda p=power, x=data: p.fit_transform(x),
            lambda x=data, s=sfreq, o=options: extract_features(x, s, ["pow_freq_bands"], o),
            repeats=3,
        )
        print(f"Band power of {shape}: {mine:.2f} s, {theirs / mine:.1f} times as fast")


def contrasts(data_dir: Path) -> None:
    table = real_data.pd_segments(data_dir)
    runs = pd.concat(decoding.evaluate_contrasts(table, random_state=seed) for seed in range(20))
    cells = runs.groupby(["contrast", "eyes", "classifier"], sort=False)
    print(cells[["leaky_accuracy", "accuracy"]].agg(["mean", "min", "max"]).round(2).to_string())

    table = table.query("eyes == 'open' and medication != 'on'")
    subjects, rng = pd.factorize(table.subject)[0], np.random.default_rng(0)
    model, rows = make_pipeline(StandardScaler(), KNeighborsClassifier(1)), []
    for seed in range(200):
        y = rng.permutation(np.arange(subjects.max() + 1) % 2)[subjects]
        result = decoding.evaluate(model, table.iloc[:, 4:], y, groups=subjects, random_state=seed)
        low, high = result.intervals["accuracy"]
        rows.append(
            (result.leaky_metrics["accuracy"], result.metrics["accuracy"], low <= 0.5 <= high)
        )
    print("Random labels: leaky, by subject, intervals that hold 0.5:", np.mean(rows, 0).round(3))


def movements(data_dir: Path) -> None:
    transformers = {
        "ERDSFeatures()": (decoding.ERDSFeatures(), -2),
        "ERDSFeatures, own trial": (decoding.ERDSFeatures(relative_to="trial"), -2),
        "BandPower, mu and beta": (decoding.BandPower(RHYTHMS), 0.5),
        "BurstFeatures, percentile": (decoding.BurstFeatures(RHYTHMS, "percentile"), 0.5),
        "BurstFeatures, calibrated": (decoding.BurstFeatures(RHYTHMS), 0.5),
        "WaveletEntropy()": (decoding.WaveletEntropy(), 0.5),
    }
    print("Subject 1, motor strip and all channels; subjects 3 and 7, motor strip")
    for name, given in transformers.items():
        cases = ((True, 1), (False, 1), (True, 3), (True, 7))
        print(
            f"{name:28}",
            *(f"{real_data.fists_against_feet(data_dir, *given, *c):.2f}" for c in cases),
        )


def cleaning(data_dir: Path) -> None:
    for eyes in ("open", "closed"):
        raw = real_data.resting_raw(data_dir, 1, eyes)
        ratios = [real_data.cleaning_ratios(raw, random_state=seed) for seed in range(3)]
        print(f"Eyes {eyes}, SD at Fp1 and occipital alpha, by seed:", np.round(ratios, 2).tolist())


if __name__ == "__main__":
    mne.set_log_level("error")
    speed()
    if folder := os.environ.get("MNE_BURSTS_TEST_DATA"):
        for part in (contrasts, movements, cleaning):
            part(Path(folder))
