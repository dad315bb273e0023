"""Decoding with spatial filters beside its peers, and events across channels.

    python benchmarks/many_channels.py [decoding] [events]

The decoding needs MNE_BURSTS_TEST_DATA. It tells movements apart within one person, from 0.5 to
3.5 s after the cue, and holds out one run at a time.
"""

import os
import sys
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from speed import best_times, recording

from mne_bursts.decoding import BurstFeatures, CSPBurstFeatures
from mne_bursts.detectors import Calibrated
from mne_bursts.recording.electrodes import standard_montage

sys.path.append(str(Path(__file__).parents[1]))
from tests.planted_sources import two_sources
from tests.real_recordings import motor_raw, motor_runs
from tests.stability import referenced

DATA = Path(os.environ.get("MNE_BURSTS_TEST_DATA", ""))
STRIP = [row + place for row in ("FC", "C", "CP") for place in "531z246"]
FISTS, FEET = {1: (3, 7, 11), 7: (3, 7)}, {1: (5, 9, 13), 7: (5, 9), 3: (5, 9)}
#: The events of the two classes, and each subject's runs.
TASKS = {
    "Left against right fist": ((["T1"], ["T2"]), FISTS),
    "Fists against feet": ((["T1"], ["T2"]), FEET),
    "Moving against rest": ((["T1", "T2"], ["T0"]), FISTS | {3: FEET[3]}),
}


def trials(classes: tuple, subject: int, runs: tuple, band: tuple) -> tuple:
    """Return the trials, their labels, their runs, and the info."""
    names, parts = [name for own in classes for name in own], []
    for run in runs:
        raw = referenced(DATA, subject, run, STRIP).filter(*band)
        epochs = mne.Epochs(raw, None, names, 0.5, 3.5, baseline=None, preload=True)
        labels = epochs.events[:, 2] == epochs.event_id[names[-1]]
        parts.append((epochs.get_data(), labels, np.full(len(epochs), run)))
    return *map(np.concatenate, zip(*parts, strict=True)), epochs.info


def model(*steps: object) -> object:
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return make_pipeline(*steps, StandardScaler(), lda)


def accuracy(steps: list, X: np.ndarray, y: np.ndarray, runs: np.ndarray) -> float:
    return np.mean(cross_val_predict(model(*steps), X, y, groups=runs, cv=LeaveOneGroupOut()) == y)


def decoding() -> None:
    print("Task, subject: CSPBurstFeatures, MNE's CSP, tangent space, BurstFeatures, shuffled")
    rows, rng, bands = [], np.random.default_rng(0), {"mu": (8, 14), "beta": (14, 30)}
    for task, (classes, subjects) in TASKS.items():
        for subject, runs in subjects.items():
            X, y, groups, info = trials(classes, subject, runs, (1, None))
            filtered = trials(classes, subject, runs, (8, 30))[0]
            ours = [CSPBurstFeatures(info=info)]
            plain = BurstFeatures(bands, Calibrated(30), ["occupancy"], info=info)
            shuffled = [accuracy(ours, X, rng.permutation(y), groups) for _ in range(12)]
            rows.append(
                [
                    accuracy(ours, X, y, groups),
                    accuracy([CSP(4, reg="oas")], filtered, y, groups),
                    accuracy([Covariances("oas"), TangentSpace()], filtered, y, groups),
                    accuracy([plain], X, y, groups),
                    np.mean(shuffled),
                ]
            )
            print(f"{task}, {subject}:", np.round(rows[-1], 2))
    print("Mean:", np.mean(rows, axis=0).round(3))

    X, y, groups, info = trials(TASKS["Moving against rest"][0], 1, FISTS[1], (1, None))
    mine, theirs = best_times(
        lambda: CSPBurstFeatures(info=info).fit_transform(X, y),
        lambda: CSP(4, reg="oas").fit_transform(mne.filter.filter_data(X, 160, 8, 30), y),
    )
    print(f"Fitting {len(X)} trials: {mine:.2f} s, {mine / theirs:.1f} times MNE's filter and CSP")
    for features in (CSPBurstFeatures(info=info), BurstFeatures(info=info)):
        (one,) = best_times(partial(model(features).fit(X, y).predict, X[:1]), repeats=20)
        print(f"One trial, {type(features).__name__}: {1e3 * one:.0f} ms, 1/{3 / one:.0f} of it")


def events() -> None:
    for amplitude in (4e-6, 8e-6, 16e-6):
        raw, onsets = two_sources(300, amplitude=amplitude)
        wide = raw.bursts.detect().across_channels().query("n_channels >= 3")
        right = np.mean(wide.ch_name == np.where(wide.frequency < 20.5, "C3", "C4"))
        planted = sum(map(len, onsets.values()))
        print(f"{1e6 * amplitude:g} µV: {len(wide)} events of {planted}, {right:.0%} placed right")

    raw = recording(306, 600, 250.0)
    ring = sum(np.eye(306, k=k) for k in range(1, 5))
    bursts = raw.bursts.detect()
    mine, theirs = best_times(partial(bursts.across_channels, ring), raw.bursts.detect, repeats=2)
    print(f"306 channels, {len(bursts)} bursts: {mine / theirs:.2f} of the detection's time")

    for subject, run in dict(reversed(motor_runs(DATA))).items() if DATA.name else ():
        raw = motor_raw(DATA, subject, run).load_data().set_eeg_reference()
        bursts = raw.set_montage(standard_montage()).bursts.detect()
        found, table = bursts.across_channels(), bursts.to_data_frame()
        wide = found[found.n_channels >= 3]
        lengthened = wide.duration.median() / table.duration.median()
        print(
            f"Subject {subject}: {len(table)} bursts, {len(found)} events, {len(wide)} of them on "
            f"3 to {found.n_channels.max()} channels, {np.sum(found.n_channels > 20)} on over 20; "
            f"those on 3 or more last {lengthened:.1f} times as long as a burst"
        )


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel")
    for part in sys.argv[1:] or ["decoding", "events"]:
        {"decoding": decoding, "events": events}[part]()
