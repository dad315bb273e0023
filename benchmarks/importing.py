"""What ``import mne_bursts`` adds to importing MNE's classes, in new processes.

python benchmarks/importing.py
"""

import subprocess
import sys

import numpy as np

CODE = """
from time import perf_counter as now
start = now()
import mne
mne.io.BaseRaw, mne.BaseEpochs, mne.time_frequency.BaseTFR
between = now()
import mne_bursts
print(between - start, now() - between)
"""

if __name__ == "__main__":
    runs = [subprocess.check_output([sys.executable, "-c", CODE]).split() for _ in range(7)]
    theirs, ours = np.median(np.array(runs, float), axis=0)
    print(f"MNE {theirs:.3f} s; mne_bursts adds {ours:.4f} s, or {ours / theirs:.1%}")
