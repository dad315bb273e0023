"""
Hands against feet: ERD/S, slow potentials and bursts
=====================================================

Real EEG of one person who clenches both fists or moves both feet on a cue (PhysioNet; Schalk et al.
2004). MNE downloads it, unless it finds it under ``MNE_DATASETS_EEGBCI_PATH``. The last figure asks
whether the drop in beta power is fewer bursts or weaker ones.
"""

import matplotlib.pyplot as plt
import mne

from mne_bursts import motor, preprocessing

CHANNELS = [
    "FC3",
    "FCz",
    "FC4",
    "C5",
    "C3",
    "Cz",
    "C4",
    "C6",
    "CP3",
    "CPz",
    "CP4",
    "P3",
    "Pz",
    "P4",
]
REST, MOVING = (-2.0, -0.5), (0.5, 3.5)

paths = mne.datasets.eegbci.load_data(1, [5, 9, 13], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True) for path in paths])
mne.datasets.eegbci.standardize(raw)
raw.set_montage(mne.channels.make_standard_montage("biosemi64"), on_missing="ignore")
raw.annotations.rename({"T1": "hands", "T2": "feet"})
raw.set_eeg_reference("average").pick(CHANNELS)

# %%
# Each movement lasts 4 s. This person's EEG is large, so the limit is above the usual 100 µV.
filtered = raw.copy().filter(0.3, 70)
epochs = mne.Epochs(filtered, None, ["hands", "feet"], -2.5, 4, baseline=None, preload=True)
found = preprocessing.find_bad_epochs(epochs, amplitude=200e-6)
epochs = preprocessing.drop_bad_epochs(epochs, found)
print(found.sum(), epochs)

# %%
maps = {name: epochs[name].bursts.erds(REST, random_state=0) for name in epochs.event_id}
maps["hands"].plot_layout(show=False)
maps["hands"].plot_topomap("beta", [(0.5, 2), (2, 3.5)], show=False)
motor.interval_spectra(epochs["hands"], {"rest": REST, "moving": (0.5, 2)}).plot(
    ["C3", "Cz", "C4"], show=False
)

# %%
# Giving the epochs in place of events keeps the rejected ones out.
potentials = motor.mrcp(raw, epochs, tmin=-2.5, tmax=4)
potentials.plot_layout(show=False)
potentials.plot(["C3", "Cz", "C4"], show=False)
print(potentials.peaks(0, 1.5).query("ch_name == 'Cz'"))

# %%
# While the hands move, bursts are far fewer and hardly weaker. Mind that a burst which weakens
# enough to fall under the threshold also counts as one fewer.
bursts = epochs.bursts.detect(picks="C3")
table = bursts.to_data_frame()
figure, axes = plt.subplots(3, 2, sharex=True, sharey="row", figsize=(9, 7.5), layout="constrained")
for name, (top, middle, bottom) in zip(["hands", "feet"], axes.T, strict=True):
    maps[name].plot("C3", axes=top, show=False)
    top.set_title(name.capitalize())
    probability = bursts.to_evoked(name).crop(-2, 3.5)
    middle.plot(probability.times, 100 * probability.data[0], color="black")
    middle.set(ylabel="Epochs in a beta burst (%)")
    own = table[table.condition == name]
    bottom.plot(own.peak_time, 1e6 * own.amplitude, ".", color="black")
    bottom.set(xlabel="Time (s)", ylabel="Burst amplitude (µV)", xlim=(-2, 3.5))
    for state, (start, end) in {"rest": REST, "moving": MOVING}.items():
        inside = own[own.peak_time.between(start, end)]
        rate = len(inside) / (end - start) / probability.nave
        size = 1e6 * inside.amplitude.median()
        print(f"{name}, {state}: {rate:.2f} bursts a second, of {size:.0f} µV")
plt.show()
