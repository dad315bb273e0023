"""
What bursts look like
=====================

Real EEG of one person who clenches the left or the right fist after a cue (PhysioNet; Schalk et
al. 2004). MNE downloads it, unless it finds it under ``MNE_DATASETS_EEGBCI_PATH``. We measure the
shape of the cycles in each burst, and then look for motifs among whole waveforms.

The shape of a wave lies in its harmonics, so the data gets no band-pass. We only take out the slow
drift, which would otherwise become the first motif.
"""

import warnings

import mne

from mne_bursts import shape

paths = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True) for path in paths])
mne.datasets.eegbci.standardize(raw)
raw.set_eeg_reference("average").pick(["FC3", "C3", "CP3", "FC4", "C4", "CP4"]).filter(3, None)
epochs = mne.Epochs(raw, None, ["T1", "T2"], -2, 8, baseline=None, preload=True)
bursts = epochs.bursts.detect()

# %%
# A sinusoid has symmetries of 0.5 and ratios of 1. A few bursts lie at the very end of an epoch and
# can't be measured. They get NaN and a warning, which we expect here.
warnings.filterwarnings("ignore", ".*end of the usable data")
described = shape.describe(bursts, epochs)
columns = ["ch_name", "rise_decay_symmetry", "peak_trough_symmetry", "signed_sharpness_ratio"]
print(shape.ratios(described)[columns].round(2))

# %%
# In a study you would fit the motifs to a list with one pair for each subject. Each row of the
# figure is one way in which the waveforms differ. All motifs become rare during the movement.
motifs = shape.Motifs(n_components=3).fit([(bursts, epochs)])
print(motifs.test_components(random_state=0).round(3))
motifs.plot(motifs.transform(bursts, epochs), smoothing=0.25)
