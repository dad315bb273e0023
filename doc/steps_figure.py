"""Draw the default detector's steps: MNE_BURSTS_TEST_DATA=FOLDER python doc/steps_figure.py."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_bursts.detectors import Band
from mne_bursts.detectors._calibrated import Batch, learn_backgrounds
from mne_bursts.detectors._calibrated._background import whole_background
from mne_bursts.detectors._calibrated._templates import matched_filter
from mne_bursts.detectors._calibrated._whitening import whiten
from mne_bursts.recording import Recording

TMIN, TMAX, BLUE, ORANGE = 118.5, 122.5, "#0072B2", "#D55E00"

path = next(Path(os.environ["MNE_BURSTS_TEST_DATA"]).rglob("S007R09.edf"))
raw = mne.io.read_raw_edf(path, preload=True)
mne.datasets.eegbci.standardize(raw)
raw.set_eeg_reference().pick(["CP3"]).filter(1, 45)
bursts, data = raw.bursts.detect(), raw.get_data()[0]

batch = Batch([Recording(raw, ["CP3"], True).stretches("CP3", data)[0]], Band(13.0, 30.0))
spectra, _, background = whole_background(batch, learn_backgrounds(batch, 30.0), 30.0, ())
white = whiten(batch, spectra, background)
best = matched_filter(white, np.array([1e-3]))
first, stop = batch.bounds[0]
scores = np.zeros(stop - first)
centres = ((best.rise + best.fall) / 2 - first).astype(int)
scores[centres.clip(0, scores.size - 1)] = best.score
# The analytic signal is interpolated, so that its real part can be drawn.
finer = 8 * np.fft.ifft(np.fft.fft(white.values[0, first:stop]), 8 * scores.size).real

figure, axes = plt.subplot_mosaic(
    "AB;AC;AD", figsize=(11, 5.2), width_ratios=[1, 1.7], layout="constrained"
)
bursts.plot_background(axes=axes["A"], show=False)
axes["B"].plot(np.arange(finer.size) / (8 * batch.rate), finer, color="black", linewidth=0.7)
axes["C"].plot(np.arange(scores.size) / batch.rate, scores, color="black", linewidth=0.9)
axes["C"].axhline(bursts.thresholds.threshold[0], color=BLUE, label="Threshold")
axes["C"].legend(loc="upper left", frameon=False)
axes["D"].plot(raw.times, 1e6 * data, color="black", linewidth=0.7)
for burst in bursts.to_data_frame().itertuples():
    axes["D"].axvspan(
        burst.onset, burst.onset + burst.duration, color=ORANGE, alpha=0.2, linewidth=0
    )

axes["A"].set_title("A   Fit the background (steps 1 to 3)", loc="left", size="medium")
for key, title, label in (
    ("B", "Whiten the signal (step 4)", "Whitened signal"),
    ("C", "Score the best template at each time (steps 5 and 6)", "Score"),
    ("D", "Measure the bursts that remain (steps 7 and 8)", "CP3 (µV)"),
):
    ax = axes[key]
    times, values = ax.lines[0].get_data()
    shown = values[(times >= TMIN) & (times <= TMAX)]
    ax.set(xlim=(TMIN, TMAX), ylim=(1.1 * shown.min(), 1.1 * shown.max()), ylabel=label)
    ax.set_title(f"{key}   {title}", loc="left", size="medium")
    ax.tick_params(labelbottom=key == "D")
axes["D"].set_xlabel("Time (s)")
for ax in axes.values():
    ax.spines[["top", "right"]].set_visible(False)
figure.align_ylabels()
figure.savefig(Path(__file__).parent / "_static/steps.png", dpi=130)
