"""
Left against right fist: the figure of a movement paper
=======================================================

Real EEG of one person who clenches the left or the right fist for 4 s after a cue (PhysioNet;
Schalk et al. 2004). MNE downloads it, unless it finds it under ``MNE_DATASETS_EEGBCI_PATH``. C3
lies over the motor cortex of the right hand. There, bursts become rare while either fist moves, and
they rebound after the right fist has stopped.

The cues are only 8.3 s apart, so the baseline still holds the end of the last trial's rebound. A
study of your own should leave more rest between its trials.
"""

import mne

from mne_bursts import stats, viz

paths = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True) for path in paths])
mne.datasets.eegbci.standardize(raw)
raw.set_montage(mne.channels.make_standard_montage("biosemi64"), on_missing="ignore")
raw.annotations.rename({"T1": "left", "T2": "right"})
raw.set_eeg_reference("average")
epochs = mne.Epochs(raw, None, ["left", "right"], -2, 8, baseline=None, preload=True)

# %%
# The tests count this person's epochs, so they say nothing about other people. Only C3 is tested,
# since all channels would need a larger correction. With 21 epochs a condition, bursts are few, so
# the curves are smoothed more than by default.
bursts = epochs.bursts.detect()
course = bursts.time_course(smoothing=0.25).pick("C3")
sides = [course["left"], course["right"]]
tests = [stats.compare_time_courses(side, baseline=(-1.5, 0), random_state=0) for side in sides]
tests.append(stats.compare_time_courses(*sides, random_state=0))
windows = {"before": (-1.5, 0), "moving": (0.5, 4), "after": (5, 7)}
print(bursts.pick("C3").summary("condition", windows=windows)[["condition", "window", "rate"]])

figure, axes = viz.make_panels("AAC;BBD;BBE", (11, 8.5))
bursts.plot_raster("C3", axes=axes["A"], show=False)
course.plot("C3", tests, axes=axes["B"], show=False)
bursts.plot_duration_classes("C3", axes=axes["C"], show=False)
bursts.plot_waveform(epochs, "C3", axes=axes["D"], show=False)
bursts["right"].crop(5, 7).plot_topomap(minus=bursts["left"].crop(5, 7), axes=axes["E"])
