"""
Decode trials as they arrive
============================

A pipeline is fitted on two runs of PhysioNet's real motor data, and tells both fists from both feet
in a third. mne-lsl's player streams that run, and its ``EpochsStream`` cuts the trials. With an
amplifier, leave the player out and connect to its stream. This needs the extra ``live``.
"""

import os
import time

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_lsl.player import PlayerLSL
from mne_lsl.stream import EpochsStream, StreamLSL
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_bursts import decoding, live

live.stay_local()
STRIP = [row + place for row in ("FC", "C", "CP") for place in "531z246"]
EVENTS, TMAX = {"T1": 1, "T2": 2}, 3.5


def read_run(run: int) -> tuple[mne.io.BaseRaw, mne.Epochs]:
    """Prepare a run only in ways that work live too: no filter that looks ahead."""
    raw = mne.io.read_raw_edf(
        mne.datasets.eegbci.load_data(1, run, update_path=False)[0], preload=True
    )
    mne.datasets.eegbci.standardize(raw)
    raw.set_eeg_reference().pick(STRIP)
    events = mne.events_from_annotations(raw, EVENTS)[0]
    return raw, mne.Epochs(raw, events, EVENTS, 0, TMAX, baseline=None, preload=True)


training = [read_run(run)[1] for run in (5, 9)]
classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
model = make_pipeline(decoding.CSPBurstFeatures(), StandardScaler(), classifier)
model.fit(training, np.concatenate([epochs.events[:, 2] for epochs in training]))

# %%
# The cues travel in a trigger channel. To save you two minutes, the player is told ten times the
# sampling rate. The pipeline gets plain arrays, and assumes the rate of its training data.
raw, epochs = read_run(13)
speed, lead_in = 10, 30 * 160  # samples of silence, in which LSL connects
data = np.pad(raw.get_data(), [(0, 1), (lead_in, 0)])
data[-1, lead_in + epochs.events[:, 0]] = epochs.events[:, 2]
info = mne.create_info([*STRIP, "STI"], speed * raw.info["sfreq"], ["eeg"] * len(STRIP) + ["stim"])
name, predicted = f"motor run {os.getpid()}", []
with PlayerLSL(mne.io.RawArray(data, info), 80, name=name, source_id=name):
    stream = StreamLSL(10, name=name).connect(0.01, timeout=10)
    trials = EpochsStream(
        stream, len(epochs), EVENTS, "STI", tmin=0, tmax=TMAX / speed + 0.01, baseline=None
    ).connect(0.01)
    deadline = time.monotonic() + 60
    while len(predicted) < len(epochs) and time.monotonic() < deadline:
        if count := trials.n_new_epochs:
            new = trials.get_data(count, STRIP)[..., : len(epochs.times)]
            predicted += model.predict(new).tolist()
        time.sleep(0.01)
    trials.disconnect()
    stream.disconnect()

# %%
# The labels are those that the pipeline gives offline.
assert predicted == model.predict(epochs).tolist()
truth = epochs.events[:, 2]
figure, ax = plt.subplots(figsize=(6, 2.2), layout="constrained")
ax.plot(np.arange(len(truth)) + 1, truth, "o", markersize=11, fillstyle="none", label="Cue")
ax.plot(np.arange(len(truth)) + 1, predicted, "x", label="Decoded live")
ax.set_yticks([1, 2], ["Fists", "Feet"])
ax.set(xlabel="Trial", ylim=(0.6, 2.4), title=f"{np.mean(predicted == truth):.0%} correct")
ax.legend(loc="center", ncols=2, frameon=False)
plt.show()
