"""
Fewer bursts while moving
=========================

Real EEG of one person who clenches both fists or moves both feet on a cue (PhysioNet; Schalk et al.
2004). MNE downloads it, unless it finds it under ``MNE_DATASETS_EEGBCI_PATH``.
"""

import matplotlib.pyplot as plt
import mne

import mne_bursts

paths = mne.datasets.eegbci.load_data(7, [5, 9], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(path) for path in paths])
mne.datasets.eegbci.standardize(raw)
raw.annotations.rename({"T0": "rest", "T1": "fists", "T2": "feet"})

# %%
# The conditions alternate every few seconds, so one detection judges them all alike.
summary = mne_bursts.detect(raw, picks=["C3", "C4"]).summary(by="annotation")
print(summary.pivot_table("occupancy", "ch_name", "annotation"))

# %%
epochs = mne.Epochs(raw, event_id=["fists", "feet"], tmin=-3, tmax=7, baseline=None)
bursts = mne_bursts.detect(epochs, picks=["C3", "C4"])
bursts.plot_raster(show=False)
bursts.to_evoked().crop(-2.5, 6.5).plot(
    scalings=1, units="Burst probability", titles="C3 and C4", show=False
)
plt.show()
