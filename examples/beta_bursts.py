"""
Beta bursts in a continuous recording
=====================================

Detect, check the background, and look at the bursts. The recording is simulated, so the result can
be scored against the truth.
"""

import matplotlib.pyplot as plt

from mne_bursts.simulation import score, simulate_raw

raw, truth = simulate_raw(300, rate=[1.0, 0.5, 0.0], alpha_amplitude=10e-6, random_state=0)
raw.annotations.append(4, 1.5, "BAD_movement")

# %%
# C4 has no bursts. The default detector finds about two a minute there, as it was asked to; a
# percentile finds them in any signal.
for method in ("calibrated", "percentile"):
    result = raw.bursts.detect(method=method)
    print(result.summary()[["ch_name", "rate", "occupancy", "mean_duration"]])
    print(method, score(result.to_data_frame(), truth))

# %%
bursts = raw.bursts.detect()
bursts.plot_background(show=False)
bursts.plot(raw, show=False)
bursts.query("not truncated").plot_distributions(show=False)
bursts.to_epochs(raw, picks="C3").average().plot(show=False)
plt.show()
