"""
Is it more than the spectrum implies?
=====================================

Any rhythm swells and fades by chance, and a detector calls the swells bursts. Surrogates tell
whether there is more to them. They have the spectrum of the data, and random phases.

Both signals here are simulated, so that we know the answer. One has bursts. The other is a steady
rhythm: noise that is filtered to have the same spectrum.
"""

import numpy as np

from mne_bursts import io, simulation, stats, viz

raw, _ = simulation.simulate_raw(random_state=0)
bursting = raw.get_data("C3")[0]
white = np.random.default_rng(1).normal(size=bursting.size)
spectrum = np.sqrt(np.convolve(np.abs(np.fft.rfft(bursting)) ** 2, np.ones(15) / 15, "same"))
steady = np.fft.irfft(np.fft.rfft(white, norm="ortho") * spectrum, bursting.size)
both = io.from_array([bursting, steady], raw.info["sfreq"], ch_names=["Bursts", "Steady"])

# %%
# The detector finds bursts in both signals. Only in the first do they differ from the surrogates.
table = stats.surrogate_test(both, random_state=0)
print(table[["ch_name", "feature", "observed", "expected", "p_corrected"]].round(2))
viz.plot_surrogates(table)

# %%
# The sweep asks the same without a choice of threshold. True bursts stay long as the threshold
# rises, while the swells of a steady rhythm shrink.
sweep = stats.threshold_sweep(both, random_state=0)
print(sweep.summary())
sweep.plot()
