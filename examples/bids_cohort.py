"""
A BIDS cohort in one call (simulated)
=====================================

**The cohort is simulated**: the patients have twice as many beta bursts. Writing its EDF files
needs the package edfio. For your own data set, start at ``run_cohort``.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from mne_bids import BIDSPath, write_raw_bids

from mne_bursts import bids, viz
from mne_bursts.simulation import simulate_raw
from mne_bursts.workflows import run_cohort

scratch = tempfile.TemporaryDirectory()
root, out = Path(scratch.name, "raw"), Path(scratch.name, "derivatives")
groups = {f"{number:02}": ("PD", "HC")[number % 2] for number in range(8)}
for subject, group in groups.items():
    raw, _ = simulate_raw(60, rate={"PD": 0.8, "HC": 0.4}[group], random_state=int(subject))
    path = BIDSPath(subject, task="rest", root=root)
    write_raw_bids(raw, path, format="EDF", allow_preload=True, verbose="error")
people = pd.Series(groups, name="group").add_prefix("sub-").rename_axis("participant_id")
people.to_csv(root / "participants.tsv", sep="\t")

# %%
# The settings are those of a TOML file. With four subjects a side, only a single test can pass.
settings = {
    "contrasts": {"PD vs HC": [{"group": "PD"}, {"group": "HC"}]},
    "compare": {"features": "rate", "picks": "C3"},
}
print(run_cohort(root, out, config=settings))
print(pd.read_csv(out / "group/comparisons.tsv", sep="\t")[["ch_name", "auc", "p_corrected"]])
summary = pd.read_csv(out / "group/summary.tsv", sep="\t")
viz.plot_groups(summary, "group", ["rate", "mean_duration"], "means", show=False)

# %%
bids.read_derivative(path, out, "beta").plot_raster(show=False)
scratch.cleanup()
plt.show()
