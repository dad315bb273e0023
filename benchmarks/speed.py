"""Each detector timed beside its peer, alternately, on one core: 10 minutes at 500 Hz.

    python benchmarks/speed.py [METHOD ...]

The methods that search a spectrogram get 2 channels and 76 frequencies, and the others 32 channels.
With MNE_BURSTS_TEST_DATA, the default is also timed on a real recording of the usual size, and so
is a whole script with its imports. The script's first run waits for the compiler.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from contenders import mne_script, neurodsp_dual
from scenes import BAND, add_bursts, band_power, coloured_noise

import mne_bursts

SFREQ = 500.0
FREQS = np.arange(2.0, 40.0, 0.5)


def morlet_power(raw: mne.io.BaseRaw) -> np.ndarray:
    """MNE's transform alone, with no search for events."""
    return mne.time_frequency.tfr_array_morlet(
        raw.get_data()[None], SFREQ, FREQS, n_cycles=7, output="power", verbose="error"
    )


PEERS = {"calibrated": neurodsp_dual, "percentile": mne_script, "dual_threshold": neurodsp_dual}
#: The methods that search a spectrogram, and their bands.
BANDS = {"spectral_events": BAND, "wave_trains": (2.5, 34.0)}
SCRIPTS = (
    """import sys, mne, mne_bursts
raw = mne.io.read_raw(sys.argv[1])
raw.bursts.detect().summary()""",
    """import sys, mne, neurodsp.burst
raw = mne.io.read_raw(sys.argv[1])
for x in raw.get_data():
    mask = neurodsp.burst.detect_bursts_dual_threshold(x, raw.info["sfreq"], (1, 2), (13, 30))
    neurodsp.burst.compute_burst_stats(mask, raw.info["sfreq"])""",
)


def recording(n_channels: int, seconds: float, sfreq: float = SFREQ) -> mne.io.BaseRaw:
    rng, n = np.random.default_rng(0), int(seconds * sfreq)
    data = np.array([coloured_noise(rng, n, sfreq, 1.5) for _ in range(n_channels)])
    for x in data:
        add_bursts(rng, x, sfreq, rate=0.8, amplitude=np.sqrt(8 * band_power(x, sfreq)))
    info = mne.create_info(n_channels, sfreq, "eeg")
    return mne.io.RawArray(2e-5 * data / data.std(), info, verbose="error")


def on_a_cap(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Give 32 channels the names and positions of electrodes."""
    montage = mne.channels.make_standard_montage("biosemi32")
    raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
    return raw.set_montage(montage)


def detect(raw: mne.io.BaseRaw, method: str, **options: Any) -> object:
    band = BANDS.get(method, BAND)
    return mne_bursts.detect(raw, band, method, verbose=False, **options).to_data_frame()


def show(name: str, mine: float, peer: str, theirs: float, note: str = "") -> None:
    print(f"{name:16}{mine:7.3f} s   {peer:14}{theirs:7.3f} s {theirs / mine:7.1f}x   {note}")


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def usual_recording(path: Path) -> None:
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    mine, theirs = best_times(partial(detect, raw, "calibrated"), partial(neurodsp_dual, raw))
    show("64 ch x 2 min", mine, "neurodsp_dual", theirs)


def whole_script(path: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        run = partial(subprocess.run, env=env, check=True, capture_output=True)
        ours, peer = (partial(run, [sys.executable, "-c", code, path]) for code in SCRIPTS)
        (first,) = best_times(ours, repeats=1)
        mine, theirs = best_times(ours, peer)
    show("whole script", mine, "neurodsp_dual", theirs, f"first run: {first / mine:.1f}x as long")


def main() -> None:
    warnings.filterwarnings("ignore", "Channel")
    if folder := os.environ.get("MNE_BURSTS_TEST_DATA"):
        path = next(Path(folder).rglob("S001R03.edf"))
        usual_recording(path)
        whole_script(path)
    for method in sys.argv[1:] or [*PEERS, *BANDS]:
        peer, raw = PEERS.get(method, morlet_power), recording(32 if method in PEERS else 2, 600)
        options = {} if method in PEERS else {"freqs": FREQS, "n_cycles": 7}
        ours = partial(detect, raw, method, **options)
        mine, theirs, two = best_times(ours, partial(peer, raw), partial(ours, n_jobs=2))
        show(method, mine, peer.__name__, theirs, f"n_jobs=2: {mine / two:.2f}x")


if __name__ == "__main__":
    main()
