"""
One burst on many channels, and the bursts of components
========================================================

Real EEG of one person who clenches the left or the right fist for 4 s after a cue (PhysioNet;
Schalk et al. 2004). MNE downloads it, unless it finds it under ``MNE_DATASETS_EEGBCI_PATH``.
"""

import mne
from mne.decoding import SSD

from mne_bursts import io

raw = mne.io.read_raw_edf(mne.datasets.eegbci.load_data(1, 3, update_path=False)[0], preload=True)
mne.datasets.eegbci.standardize(raw)
raw.set_montage(mne.channels.make_standard_montage("biosemi64"), on_missing="ignore")
raw.drop_channels(["T9", "T10"]).set_eeg_reference("average")  # that cap lacks these two

# %%
# Neighbouring channels see the same bursts. An event counts each once.
bursts = raw.bursts.detect()
events = bursts.across_channels()
print(f"{len(bursts)} bursts make {len(events)} events.")
bursts.plot_spread(events.query("ch_name == 'C3'")["n_channels"].idxmax())

# %%
# Spatio-spectral decomposition (SSD) finds the sources in which beta stands out most. They are
# taken from the broadband data, and their bursts keep the patterns.
band, flanks = {"l_freq": 15, "h_freq": 28}, {"l_freq": 12, "h_freq": 32}
ssd = SSD(raw.info, band, flanks, reg="oas", n_components=4).fit(raw.get_data())
components = io.from_decomposition(ssd, raw).bursts.detect()
components.plot_patterns()

# %%
# The same bursts, placed around the cues with no second detection.
epochs = mne.Epochs(io.from_decomposition(ssd, raw), None, ["T1", "T2"], -2, 8, baseline=None)
windows = {"moving": (0.5, 4), "after": (5, 7)}
print(components.in_epochs(epochs).summary(windows=windows)[["ch_name", "window", "rate"]])
