"""Surrogates and coupling: what is planted, null sets, and the real recordings.

    python benchmarks/chance.py [surrogates | coupling | real]

``real`` needs MNE_BURSTS_TEST_DATA.
"""

import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from mne_bursts import stats

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import planted_chance as planted
from tests import real_recordings
from tests.signals import as_raw, noise

N_SETS = 200
FIRST_SEED = int(os.environ.get("SEED", "0"))


def flagged(name: str, test: Callable[[int], pd.DataFrame], n_sets: int = N_SETS) -> None:
    """Print the share of rows with p <= 0.05, and of sets with any corrected p that low."""
    tables = [test(seed) for seed in range(FIRST_SEED, FIRST_SEED + n_sets)]
    rows = np.mean([table["p_value"] <= 0.05 for table in tables])
    sets = np.mean([(table["p_corrected"] <= 0.05).any() for table in tables])
    print(f"{name:58} rows {rows:6.1%}   sets, corrected {sets:6.1%}", flush=True)


def in_epochs(data: np.ndarray, seconds: float) -> mne.BaseEpochs:
    return mne.make_fixed_length_epochs(as_raw(data), seconds, preload=True)


def surrogates() -> None:
    drift = np.linspace(0, 2e-3, 15000)
    mains = 1e-4 * np.sin(2 * np.pi * 50.03 * np.arange(15000) / 250)
    scenes: dict[str, Callable[[int], Any]] = {
        "planted bursts": lambda seed: as_raw(planted.bursting(60, seed)),
        "steady, their spectrum": lambda seed: as_raw(
            planted.with_same_spectrum(planted.bursting(60, seed), seed + 1)
        ),
        "steady, 10 s": lambda seed: as_raw(planted.steady_rhythm(10, seed)),
        "steady, with drift": lambda seed: as_raw(planted.steady_rhythm(60, seed) + drift),
        "steady, epochs of 2 s": lambda seed: in_epochs(planted.steady_rhythm(60, seed), 2),
        "the same with mains": lambda seed: in_epochs(planted.steady_rhythm(60, seed) + mains, 2),
        "noise, 3 channels": lambda seed: as_raw(noise(60, 3, seed=seed)),
    }
    tests: dict[str, Callable[[Any, int], pd.DataFrame]] = {
        "default": lambda inst, seed: stats.surrogate_test(inst, random_state=seed),
        "percentile": lambda inst, seed: stats.surrogate_test(
            inst, method="percentile", random_state=seed
        ),
        "sweep": lambda inst, seed: stats.threshold_sweep(inst, random_state=seed).summary(),
    }
    for scene, make in scenes.items():
        for name, test in tests.items():
            n_sets = N_SETS // 4 if scene.startswith("planted") else N_SETS
            flagged(f"{scene}: {name}", lambda seed, m=make, t=test: t(m(seed), seed), n_sets)


def coupled(inst: Any, method: str = "auto", phases: bool = False) -> pd.DataFrame:
    bursts = inst.bursts.detect(method=method)
    return stats.coupling(bursts, inst if phases else None, random_state=FIRST_SEED)


def coupling() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + 20)
    for method in ("calibrated", "percentile", "dual_threshold", "spectral_events", "superlet"):
        for gain in (1, 2):
            rows = pd.concat(
                coupled(planted.lagged_pair(120, s, gain=gain), method)[:1] for s in seeds
            )
            lags = 1e3 * rows[["lag", "centre_lag"]].agg(["min", "max"]).round(3)
            print(f"40 ms, {method}, the later {gain} times as strong: {lags.to_dict('list')}")
    scenes: dict[str, Callable[[int], Any]] = {
        "independent, 2 min": lambda seed: as_raw(planted.bursting(120, seed, 2)),
        "independent, 20 s": lambda seed: as_raw(planted.bursting(20, seed, 2)),
        "independent, 3 steady rhythms": lambda seed: as_raw(planted.steady_rhythm(60, seed, 3)),
        "independent, both respond to events": lambda seed: planted.responding_epochs(40, seed),
    }
    for scene, make in scenes.items():
        flagged(scene, lambda seed, make=make: coupled(make(seed)), 5 * N_SETS)
    for scene, make in {
        "common reference": lambda seed: planted.with_common_reference(120, seed),
        "a quarter cycle apart": lambda seed: planted.phase_locked_pair(120, seed, np.pi / 2),
    }.items():
        rows = pd.concat(coupled(make(seed), phases=True) for seed in seeds)
        print(scene, rows.filter(regex="plv|wpli").agg(["mean", "min", "max"]).round(2), sep="\n")


def real() -> None:
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    for read in (real_recordings.cortex_raw, real_recordings.meg_source_raw):
        for method in ("calibrated", "percentile"):
            table = stats.surrogate_test(read(folder), method=method, random_state=0)
            print(method, table.round(3).to_string(), sep="\n")
        print(stats.threshold_sweep(read(folder), random_state=0).summary())
    alpha = real_recordings.motor_raw(folder, 1, 2).get_data("Oz")[:, :9600]
    for seconds in (1, 3, 60):

        def test(seed: int, seconds: float = seconds) -> pd.DataFrame:
            raw = as_raw(planted.with_same_spectrum(alpha - alpha.mean(), seed), 160.0)
            epochs = mne.make_fixed_length_epochs(raw, seconds, preload=True)
            return stats.surrogate_test(epochs, random_state=seed)

        flagged(
            f"steady, with the spectrum of real alpha, epochs of {seconds} s", test, N_SETS // 2
        )
    stn = real_recordings.stn_raw(folder)
    tables = {
        m: stats.surrogate_test(stn, method=m, random_state=0) for m in ("auto", "percentile")
    }
    tables["sweep"] = stats.threshold_sweep(stn, random_state=0).summary()
    for name, table in tables.items():
        found = table["ch_name"][table["p_corrected"] <= 0.05].unique()
        print(f"STN, {name}: {len(found)} of 20, {sum('_off_' in ch for ch in found)} of them off")
    # Recordings of different people can't be coupled.
    table = stats.coupling(stn.bursts.detect(), random_state=0)
    strangers = table[table["ch_name"].str[:2] != table["other"].str[:2]]
    print(f"STN, {len(strangers)} pairs of strangers: {np.mean(strangers['p_value'] <= 0.05):.1%}")
    sides = table[(table["ch_name"].str[:6] == table["other"].str[:6])]
    print(f"STN, {len(sides)} pairs of sides: {np.sum(sides['p_value'] <= 0.05)} have p <= 0.05")


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel|Most of the data|.*over half of the time")
    for part in sys.argv[1:] or ["surrogates", "coupling", "real"]:
        {"surrogates": surrogates, "coupling": coupling, "real": real}[part]()
