"""Each detector timed beside its peer, alternately, on one core: 32 channels, 10 min, 500 Hz.

python benchmarks/speed.py [METHOD ...]
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from contenders import mne_script, neurodsp_dual
from scenes import BAND, add_bursts, band_power, coloured_noise

import mne_bursts

SFREQ = 500.0
PEERS = {"calibrated": neurodsp_dual, "percentile": mne_script, "dual_threshold": neurodsp_dual}


def recording(n_channels: int, seconds: float) -> mne.io.BaseRaw:
    rng, n = np.random.default_rng(0), int(seconds * SFREQ)
    data = np.array([coloured_noise(rng, n, SFREQ, 1.5) for _ in range(n_channels)])
    for x in data:
        add_bursts(rng, x, SFREQ, rate=0.8, amplitude=np.sqrt(8 * band_power(x, SFREQ)))
    info = mne.create_info(n_channels, SFREQ, "eeg")
    return mne.io.RawArray(2e-5 * data / data.std(), info, verbose="error")


def detect(raw: mne.io.BaseRaw, method: str) -> object:
    return mne_bursts.detect(raw, BAND, method, n_jobs=1, verbose=False).to_data_frame()


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def main() -> None:
    raw = recording(32, 600)
    for method in sys.argv[1:] or PEERS:
        peer = PEERS[method]
        mine, theirs = best_times(partial(detect, raw, method), partial(peer, raw))
        print(f"{method:16}{mine:7.3f} s   {peer.__name__:14}{theirs:7.3f} s {theirs / mine:7.1f}x")


if __name__ == "__main__":
    main()
