"""
Cleaning resting EEG
====================

A minute of real EEG with the eyes open (PhysioNet; Schalk et al. 2004), through an average
reference, a filter, ASR, ICA and ICLabel. This needs the extra ``clean``.
"""

import matplotlib.pyplot as plt
import mne

from mne_bursts import decoding, preprocessing

(path,) = mne.datasets.eegbci.load_data(1, [1], update_path=False)
raw = mne.io.read_raw_edf(path)
mne.datasets.eegbci.standardize(raw)
raw.pick([name for names in decoding.FIVE_REGIONS.values() for name in names])
raw.set_montage("biosemi32")

cleaned, report = preprocessing.clean(raw, random_state=0)
print(report)
print(report.to_data_frame())
report.plot(show=False)

# %%
# The blinks are gone, but so is some brain signal: the spectrum has sunk at all frequencies.
# Relative power depends less on that than absolute power does.

segments = mne.make_fixed_length_epochs(cleaned, 10.0)
power = decoding.BandPower(scale="relative", regions="five").set_output(transform="pandas")
print(power.fit_transform(segments).filter(like="occipital").round(2))
plt.show()
