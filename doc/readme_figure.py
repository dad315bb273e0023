"""Draw the figure of the README: python doc/readme_figure.py."""

from pathlib import Path

import matplotlib.pyplot as plt

from mne_bursts.simulation import simulate_raw

raw, _ = simulate_raw(300, ch_names=["C3"], rate=0.7, alpha_amplitude=10e-6, random_state=0)
figure, (left, right) = plt.subplots(
    1, 2, figsize=(11, 3.6), width_ratios=[1.9, 1], layout="constrained"
)
bursts = raw.bursts.detect()
bursts.plot(raw, tmin=20.5, tmax=24.5, axes=left, show=False)
bursts.plot_background(axes=right, show=False)
figure.savefig(Path(__file__).parent / "_static/bursts.png", dpi=130)
