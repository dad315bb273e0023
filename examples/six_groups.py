"""
The ten features in six groups (simulated)
==========================================

Controls, and patients on and off medication, each with and without vestibular stimulation. **The
cohort is simulated**: beta is stronger off medication, and the stimulation does nothing.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from mne_bursts import stats, viz
from mne_bursts.simulation import simulate_raw

rng = np.random.default_rng(0)
GAINS = {"control": {None: 1.0}, "patient": {"off": 1.5, "on": 1.1}}
FEATURES = ["TBN", "TBT", "ABT", "MBT", "ABA", "MBA", "ABOT", "MBOT", "ABE", "MBE"]

tables = []
for group, gains in GAINS.items():
    for number in range(12):
        size = 8e-6 * rng.lognormal(0, 0.2)
        for medication, gain in gains.items():
            for stimulation in ("off", "on"):
                raw, _ = simulate_raw(30, 500, rate=1.5, amplitude=size * gain, random_state=rng)
                epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
                table = epochs.bursts.features(method="peaks", convention="mehrtash")
                labels = {"group": group, "medication": medication, "stimulation": stimulation}
                tables.append(table.assign(subject=f"{group}{number}", **labels))
table = pd.concat(tables)

# %%
factors = ["group", "medication", "stimulation"]
viz.plot_groups(table, factors, ["TBN", "ABT", "ABA"], "density", show=False)
viz.plot_groups(table, factors, FEATURES, "means", show=False)

# %%
# Different people are independent; the same people are found to be paired. Each call corrects for
# its ten features and three channels.
columns = ["feature", "ch_name", "n_a", "n_b", "paired", "auc", "p_value", "p_corrected"]
resting = table[table.stimulation == "off"]
for rows, factor, levels in (
    (resting[resting.medication != "on"], "group", ("patient", "control")),
    (resting, "medication", ("off", "on")),
    (table[table.medication == "off"], "stimulation", ("on", "off")),
):
    result = stats.compare(rows, factor, levels, FEATURES)
    print(factor, result.nsmallest(3, "p_value")[columns], sep="\n")
plt.show()
