"""ERD/S maps on simulated epochs: their false findings, and their speed beside MNE's recipe.

    python benchmarks/erds.py [errors] [speed]

The recipe is that of MNE's ERDS example: a multitaper TFR, then a cluster test for each channel.
"""

import sys
import tracemalloc
from functools import partial

import mne
import numpy as np
from scenes import coloured_noise
from speed import best_times
from threadpoolctl import threadpool_limits

from mne_bursts.motor import erds, grand_average

BASELINE = (-3.5, -2.6)
N_SETS = 200


def noise_epochs(
    rng: np.random.Generator, shape: tuple[int, int], exponent: float, sfreq: float = 128.0
) -> mne.BaseEpochs:
    n_times = int(7 * sfreq)
    data = coloured_noise(rng, shape[0] * shape[1] * n_times, sfreq, exponent)
    info = mne.create_info(shape[1], sfreq, "eeg")
    return mne.EpochsArray(1e-5 * data.reshape(*shape, n_times), info, tmin=-4)


def recipe(epochs: mne.BaseEpochs) -> None:
    freqs = np.arange(6, 40)
    tfr = epochs.compute_tfr("multitaper", freqs, n_cycles=freqs, use_fft=True, decim=2)
    tfr.apply_baseline(BASELINE, mode="percent")
    for channel in tfr.data.swapaxes(0, 1):
        mne.stats.permutation_cluster_1samp_test(channel, n_permutations=1000, buffer_size=None)


def errors() -> None:
    rng = np.random.default_rng(0)
    halved = noise_epochs(rng, (160, 16), 1.0)
    halved.apply_function(lambda x: x * np.where(halved.times < 0, 1, 0.5**0.5))
    found = erds(halved, BASELINE, random_state=rng)
    by_band = found.data[..., found.times > 0.5].mean(axis=(0, 2))
    print(f"Power halves: {by_band.min():.1f} to {by_band.max():.1f} % in {len(by_band)} bands")
    print("| Epochs | Noise | Sets, cluster | Sets, FDR | Pixels, uncorrected |")
    for n_epochs in (10, 20, 60, 160):
        for name, exponent in (("white", 0.0), ("1/f", 1.0)):
            rows = []
            for _ in range(N_SETS):
                epochs = noise_epochs(rng, (n_epochs, 3), exponent)
                cluster, fdr, none = (
                    erds(epochs, BASELINE, correction=how, random_state=rng).mask
                    for how in ("cluster", "fdr", None)
                )
                rows.append([cluster.any(), fdr.any(), none.mean()])
            shares = " | ".join(f"{100 * share:.1f} %" for share in np.mean(rows, axis=0))
            print(f"| {n_epochs} | {name} | {shares} |", flush=True)
    quick = partial(erds, baseline=BASELINE, n_permutations=40, random_state=rng)
    cohorts = ([quick(noise_epochs(rng, (20, 1), 1.0)) for _ in range(15)] for _ in range(N_SETS))
    flagged = np.mean([grand_average(maps, random_state=rng).mask.any() for maps in cohorts])
    print(f"Grand averages of 15 subjects: {flagged:.1%} of {N_SETS}")


def speed() -> None:
    epochs = noise_epochs(np.random.default_rng(0), (160, 16), 1.0, 256.0)
    ours = partial(erds, epochs, BASELINE, random_state=0)
    with threadpool_limits(1):
        (mine,), (theirs,) = best_times(ours), best_times(partial(recipe, epochs), repeats=1)
    tracemalloc.start()
    ours()
    extra = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"{mine:.2f} s and {extra:.0f} MB, MNE {theirs:.1f} s, {theirs / mine:.0f}x")


if __name__ == "__main__":
    mne.set_log_level("error")
    for part in sys.argv[1:] or ["errors", "speed"]:
        {"errors": errors, "speed": speed}[part]()
