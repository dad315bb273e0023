"""
Wave trains in patients and controls (simulated)
================================================

From preprocessing to AUC diagrams, with the check for harmonics. **The cohort is simulated**: the
patients have half as many beta trains of 16-22 Hz, and all have an arch-shaped mu rhythm.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_bursts import preprocessing, stats, viz
from mne_bursts.simulation import simulate_raw

rng = np.random.default_rng(0)


def record(beta_rate: float) -> mne.io.BaseRaw:
    """Simulate two minutes at C3. Squaring the mu trains gives them a harmonic in the beta band."""
    common = {"sfreq": 500, "ch_names": ["C3"], "taper": 1.0, "random_state": rng}
    rate = beta_rate * rng.lognormal(0, 0.25)
    raw, _ = simulate_raw(rate=rate, frequency=(16, 22), n_cycles=(5, 9), amplitude=9e-6, **common)
    mu, _ = simulate_raw(
        rate=0.2, frequency=(9, 11), n_cycles=(6, 12), amplitude=12e-6, noise=0, **common
    )
    wave = mu.get_data()[0]
    return raw.apply_function(lambda x: x + wave + wave**2 / 15e-6)


def preprocess(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Apply the X84 rule, notches, a zero-phase Butterworth of order 8, and decimation by 4."""
    raw.set_annotations(raw.annotations + preprocessing.annotate_outliers(raw))
    raw.notch_filter([50, 100, 150, 200])
    raw.filter(2, 240, method="iir", iir_params={"order": 8, "ftype": "butter"})
    return raw.resample(raw.info["sfreq"] / 4)


raws = [preprocess(record(rate)) for rate in [0.3] * 14 + [0.6] * 14]
trains = [raw.bursts.detect((2, 25), "wave_trains") for raw in raws]
patients, controls = trains[:14], trains[14:]

# %%
# One subject's trains, and one of them close up. Noise has wave trains too.
controls[0].plot(raws[14], tmax=8, show=False)
controls[0].query("frequency > 14").plot_event(raws[14], show=False)
viz.plot_scatter(patients, controls, "C3", show=False)

# %%
# A box that was chosen beforehand needs no correction. Values are in SI units: this is 20 µV².
box = {"frequency": (14, 24), "power": (20e-12, None), "n_cycles": (2, 5)}
result = stats.roc(patients, controls, "C3", box)
print(result)
result.plot(show=False)

# %%
# A search does. Each diagram is corrected for its own ranges, so four share the level of 0.05.
_, axes = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
for ax, vary in zip(axes.flat, ["frequency", "power", "n_cycles", "bandwidth"], strict=True):
    diagram = stats.auc_diagram(patients, controls, "C3", vary, box=box, random_state=0)
    print(diagram)
    diagram.plot(alpha=0.05 / 4, axes=ax, show=False)

# %%
# Is it the harmonic of mu? Drop what coincides with a strong mu train, and test again.
own = [each.without(each.query("8 <= frequency <= 12 and power > 40e-12")) for each in trains]
print("Without harmonics:", stats.roc(own[:14], own[14:], "C3", box))
plt.show()
