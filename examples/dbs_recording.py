"""
A DBS recording with a heartbeat (simulated)
============================================

A lead records off and on medication, and picks up the heartbeat. This example removes it, detects
bursts around the beta peak, and compares the two recordings under one threshold. **The data is
simulated.** For a Medtronic Percept, read each recording with ``io.read_raw_percept(path)``.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_bursts import preprocessing
from mne_bursts.simulation import simulate_raw


def simulate_lead(rate: float, n_cycles: tuple[int, int], seed: int) -> mne.io.BaseRaw:
    """Five minutes with bursts near 19 Hz, and a heartbeat of 40 µV."""
    options = {"frequency": (18, 20), "n_cycles": n_cycles, "amplitude": 6e-6, "random_state": seed}
    raw, truth = simulate_raw(300, ch_names=["STN"], rate=rate, **options)
    beats = np.cumsum(np.random.default_rng(seed).normal(0.85, 0.03, 400))
    lags = raw.times - beats[np.searchsorted(beats, raw.times - 0.5)]
    waves = [(-0.17, 0.025, 0.1), (0, 0.01, 1), (0.03, 0.01, -0.5), (0.26, 0.05, 0.3)]  # P, R, S, T
    heart = sum(size * np.exp(-(((lags - at) / width) ** 2) / 2) for at, width, size in waves)
    print(f"Planted: {len(truth)} bursts")
    return raw.apply_function(lambda x: x + 40e-6 * heart).set_channel_types({"STN": "dbs"})


recordings = {"off": simulate_lead(0.5, (5, 16), 0), "on": simulate_lead(0.25, (4, 8), 1)}

# %%
# Check for a heartbeat and remove it. A lead that has none would come back unchanged. Without this
# step, ``detect`` warns, and most of its bursts are heartbeats.
cleaned = {}
for state, raw in recordings.items():
    cleaned[state], report = preprocessing.remove_heartbeat(raw)
    print(state, report)
report.plot(show=False)

# %%
# Both recordings serve as the reference, so they share one band around the peak and one threshold.
figure, axes = plt.subplots(2, figsize=(8, 5), sharey=True, layout="constrained")
for ax, (state, raw) in zip(axes, cleaned.items(), strict=True):
    bursts = raw.bursts.detect("peak", reference=list(cleaned.values()))
    print(state, bursts.summary()[["n_bursts", "rate", "occupancy", "mean_duration"]], sep="\n")
    bursts.plot(raw, tmin=20, tmax=30, axes=ax, show=False)
    ax.set_title(f"{state.capitalize()} medication", loc="right", size="medium")
    key = ax.get_legend()
    key.remove()
labels = [text.get_text() for text in key.get_texts()]
figure.legend(key.legend_handles, labels, loc="outside lower center", ncols=3, frameon=False)
plt.show()
