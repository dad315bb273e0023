"""The recordings under MNE_BURSTS_TEST_DATA, as MNE objects."""

import warnings

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

from mne_bursts.io import read_raw_percept
from tests.signals import as_raw


def motor_path(data_dir, subject, run):
    folder = data_dir / "motor_eeg/MNE-eegbci-data/files/eegmmidb/1.0.0"
    return folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf"


def motor_raw(data_dir, subject, run):
    raw = mne.io.read_raw_edf(motor_path(data_dir, subject, run))
    mne.datasets.eegbci.standardize(raw)
    return raw


def motor_runs(data_dir):
    """List the (subject, run) of every file."""
    paths = sorted((data_dir / "motor_eeg").rglob("*.edf"))
    return [(int(path.stem[1:4]), int(path.stem[5:])) for path in paths]


def fist_epochs(data_dir):
    """Subject 1 clenches the "left" or the "right" fist for 4 s. The reference is the average."""
    return mne.Epochs(fist_raw(data_dir, 1), None, ["left", "right"], -2, 8, None, preload=True)


def cortex_raw(data_dir):
    return as_raw(1e-6 * np.load(data_dir / "pd_cortex/m1_1000hz.npy"), 1000.0, ["M1"], "ecog")


def touch_epochs(data_dir, subject):
    """The second before each faint touch, which was "felt" or "missed"."""
    content = loadmat(data_dir / f"shin_meg/subject{subject:02}.mat")
    data, felt = content["prestim_raw_yes_no"], content["YorN"].ravel().astype(int)
    events = np.column_stack([600 * np.arange(len(felt)), 0 * felt, felt + 1])
    info = mne.create_info(["SI"], 600.0, "mag")
    return mne.EpochsArray(data[:, None], info, events, 0, {"missed": 1, "felt": 2})


def stn_raw(data_dir, filter_in_info=False):
    """Twenty subthalamic traces as the channels of one Raw. They were filtered at 4-48 Hz."""
    with np.load(data_dir / "stn_on_off/rest_100hz.npz") as traces:
        raw = as_raw(1e-6 * np.array(list(traces.values())), 100.0, list(traces), "dbs")
    if filter_in_info:
        with raw.info._unlock():
            raw.info.update(highpass=4.0, lowpass=48.0)
    return raw


def stimulated_raw(data_dir):
    data = 1e-3 * np.load(data_dir / "dbs_on/ecog_stn_1000hz.npy")
    return as_raw(data, 1000.0, ["ECoG", "STN"], ["ecog", "dbs"])


def meg_source_raw(data_dir):
    return as_raw(1e-13 * np.load(data_dir / "rest_meg/motor_250hz.npy"), 250.0, ["motor"], "mag")


def ieeg_raw(data_dir):
    return mne.io.read_raw(next((data_dir / "pd_ieeg_bids").rglob("*.vhdr"))).pick(range(9))


def percept_raw(data_dir):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The stimulation changes")
        return read_raw_percept(data_dir / "percept/streaming.json")


def sleep_raw(data_dir, excerpt):
    """Half an hour of sleep, with the spindles of both experts as annotations."""
    folder = data_dir / "spindles"
    raw = as_raw(1e-6 * np.loadtxt(folder / f"excerpt{excerpt}.txt", skiprows=1), 200.0, ["Cz"])
    paths = (folder / f"Visual_scoring{expert}_excerpt{excerpt}.txt" for expert in (1, 2))
    onsets, durations = np.vstack([np.loadtxt(path, skiprows=1) for path in paths]).T
    return raw.set_annotations(mne.Annotations(onsets, durations, "spindle"))


def ecog_raw(data_dir):
    """The first two channels of each patient who has two minutes. They were filtered at 1-45 Hz."""
    with np.load(data_dir / "pd_ecog/rest_250hz_uv.npz") as strips:
        data = np.concatenate([own[:2] for own in strips.values() if own.shape[1] == 30_000])
    return as_raw(1e-6 * data, 250.0, [f"ch{index}" for index in range(len(data))], "ecog")


def fist_raw(data_dir, subject):
    """The runs in which a subject clenches the "left" or the "right" fist, with "rest" between."""
    runs = {1: (3, 7, 11), 7: (3, 7)}[subject]
    raw = mne.concatenate_raws([motor_raw(data_dir, subject, run) for run in runs])
    raw.annotations.rename({"T0": "rest", "T1": "left", "T2": "right"})
    return raw.load_data().set_eeg_reference()


def rest_and_movement(data_dir, subject):
    """Epochs of "rest" and of "move" by turns, with their run in the metadata."""
    raw = fist_raw(data_dir, subject)
    raw.annotations.rename({"left": "move", "right": "move"})
    epochs = mne.Epochs(raw, None, ["rest", "move"], 0.5, 4, None, preload=True)
    epochs.metadata = pd.DataFrame({"run": epochs.events[:, 0] // 20_000})  # 125 s each
    return epochs
