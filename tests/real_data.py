"""Readers for the recordings under MNE_BURSTS_TEST_DATA."""

import mne
import numpy as np
from scipy.io import loadmat

from tests.signals import as_raw


def motor_path(data_dir, subject, run):
    folder = data_dir / "motor_eeg/MNE-eegbci-data/files/eegmmidb/1.0.0"
    return folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf"


def motor_raw(data_dir, subject, run):
    raw = mne.io.read_raw_edf(motor_path(data_dir, subject, run))
    mne.datasets.eegbci.standardize(raw)
    return raw


def cortex_raw(data_dir):
    return as_raw(1e-6 * np.load(data_dir / "pd_cortex/m1_1000hz.npy"), 1000.0, ["M1"], "ecog")


def touch_epochs(data_dir, subject):
    """The second before each faint touch, which was "felt" or "missed"."""
    content = loadmat(data_dir / f"shin_meg/subject{subject:02}.mat")
    data, felt = content["prestim_raw_yes_no"], content["YorN"].ravel().astype(int)
    events = np.column_stack([600 * np.arange(len(felt)), 0 * felt, felt + 1])
    info = mne.create_info(["SI"], 600.0, "mag")
    return mne.EpochsArray(data[:, None], info, events, 0, {"missed": 1, "felt": 2})
