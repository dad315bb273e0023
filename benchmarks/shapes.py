"""Cycles, motifs and the superlet: speed, planted shapes, and agreement with their peers.

    python benchmarks/shapes.py [speed | planted | peers]

``speed`` needs bycycle. ``peers`` needs MNE_BURSTS_TEST_DATA, and ``speed`` uses it if it is set.
"""

import os
import sys
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from speed import best_times, recording, show

from mne_bursts import shape

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import peers, plain_superlet, planted_shapes, real_recordings

FOLDER = os.environ.get("MNE_BURSTS_TEST_DATA")


def bycycle(raw: mne.io.BaseRaw) -> None:
    """Its shape features alone, without its own search for bursts."""
    from bycycle.features import compute_shape_features

    for x in raw.get_data():
        compute_shape_features(x, raw.info["sfreq"], (13, 30))


def superlet(epochs: mne.BaseEpochs) -> None:
    epochs.bursts.detect(method="superlet").to_data_frame()


def speed() -> None:
    raws = {"500 Hz": recording(2, 300), "1000 Hz": recording(1, 60, 1000.0)}
    trials = {"3 s, 500 Hz": mne.make_fixed_length_epochs(recording(1, 30), 3, preload=True)}
    if FOLDER:
        raws["real EEG"] = real_recordings.motor_raw(Path(FOLDER), 1, 1).pick(range(8)).load_data()
        trials["real MEG"] = real_recordings.touch_epochs(Path(FOLDER), 1)[:40]
    for name, raw in raws.items():
        mine, theirs = best_times(partial(shape.cycles, raw), partial(bycycle, raw))
        show("cycles", mine, "bycycle", theirs, name)
    for name, epochs in trials.items():
        plain = partial(plain_superlet.detect, epochs.get_data()[:, 0], epochs.info["sfreq"])
        fit = epochs.bursts.detect(method="superlet").thresholds.filter(like="aperiodic").iloc[0]
        mine, whole, part = best_times(
            partial(superlet, epochs), plain, partial(plain, tuple(fit)), repeats=3
        )
        show("superlet", mine, "plain", whole, name)
        show("superlet", mine, "given the fit", part, name)


def planted() -> None:
    for kinds in (("slow", "fast"), ("left", "right")):
        for method in ("calibrated", "superlet"):
            aucs = [planted_shapes.separation(method, kinds, seed) for seed in range(0, 60, 3)]
            first, three = (f"{own.min():.2f} to {own.max():.2f}" for own in np.transpose(aucs))
            print(f"{kinds}, {method}: AUC of pc1 {first}, of three scores {three}")


def with_peers() -> None:
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    for name in peers.SIGNALS:
        same, volts = (peers.equal_cycles(folder, name, scale) for scale in (1e6, 1))
        errors = (100 * peers.ratio_errors(folder, name)).round(2)
        print(f"{name}: {same:.2%} of cycles equal, {volts:.2%} in volts; ratios {errors} %")
    for name, fit in (("their fit", peers.danclab_fit(folder)), ("our fit", None)):
        ours, theirs, shares = peers.superlet_bursts(folder, aperiodic=fit)
        print(
            f"superlet, {name}: {len(ours)} and {len(theirs)} bursts, matched {np.round(shares, 3)}"
        )
    ours = peers.motifs_of_their_bursts(folder)[0].explained_variance_ratio_
    theirs = peers.read(folder, "danclab_subject01_pca_variance").explained_variance_ratio
    print(f"The largest relative error of 20 variances: {np.abs(ours / theirs - 1).max():.1g}")


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["speed", "planted", "peers"]:
        {"speed": speed, "planted": planted, "peers": with_peers}[part]()
