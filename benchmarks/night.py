"""Simulated nights: the clock's error, motor events, layering, and the time from files to report.

    python benchmarks/night.py [clocks] [layering] [speed]

The peer for speed is parsing the JSON files alone. Memory is the whole process's peak; needs Linux.
"""

import json
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne
import numpy as np
from memory import megabytes

from mne_bursts import sleep, workflows
from mne_bursts.simulation import simulate_night
from mne_bursts.sleep.segments import cropped_runs

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.night_files import write_night

CHIN, LEGS = ["Chin 1", "Chin 2"], ["Leg L", "Leg R"]


def clocks() -> None:
    for microvolts in (3, 0.5, 0.25, 0):
        errors, shares = [], []
        for seed in range(10):
            lfp, psg, truth = simulate_night(heartbeat=1e-6 * microvolts, random_state=100 + seed)
            events = sleep.motor_events(psg, CHIN, LEGS).onset
            close = np.abs(np.subtract.outer(events, truth["motor_events"])) < 1
            shares.append([close.any(axis=0).mean(), close.any(axis=1).mean()])
            try:
                found = sleep.align(lfp, psg)
            except sleep.AlignmentError:
                continue
            slope, ends = found.drift - truth["drift"], lfp.times[[0, -1]]
            errors.append(np.abs(found.offset - truth["offset"] + slope * ends).max())
        print(
            f"{microvolts} µV: {len(errors)} of 10, at most {1e3 * max(errors, default=0):.1f} ms"
        )
    print("Motor events, recall and precision:", np.mean(shares, axis=0).round(3))


def layering() -> None:
    for coupled, n_nights in ((True, 20), (False, 200)):
        flagged = []
        for seed in range(n_nights):
            lfp, psg, truth = simulate_night(coupled=coupled, random_state=200 + seed)
            rem = cropped_runs(psg, 600).query("stage == 'REM'")[["onset", "end"]].to_numpy()
            times = (truth["motor_events"] - truth["offset"]).clip(0, lfp.times[-1])
            found = sleep.layer(
                lfp,
                times,
                "ZERO_TWO_RIGHT",
                (13, 33),
                scale="sqrt",
                random_state=seed,
                within=rem - truth["offset"],
            )
            flagged.append(np.nanmin(found.p_corrected) < 0.05)
        print(f"Coupled {coupled}: {np.mean(flagged):.1%} of {n_nights} nights are flagged")


def run(files: tuple[list[Path], Path, Path], out: Path) -> tuple[float, float, float]:
    start = time.perf_counter()
    workflows.run_night(*files, out, verbose="error")
    middle, peak = time.perf_counter(), megabytes("VmHWM")
    for path in files[0]:
        json.loads(path.read_text())
    return middle - start, time.perf_counter() - middle, peak


def speed() -> None:
    for hours in (1, 2, 8):  # the first run also waits for the compiler
        with (
            tempfile.TemporaryDirectory() as name,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        ):
            files = write_night(Path(name), *simulate_night(3600 * hours, random_state=0)[:2])
            mine, parsing, peak = pool.submit(run, files, Path(name) / "out").result()
        print(f"{hours} h: {mine:.1f} s, {mine / parsing:.1f}x parsing the JSON, {peak:.0f} MB")


if __name__ == "__main__":
    mne.set_log_level("error")
    for part in sys.argv[1:] or ["clocks", "layering", "speed"]:
        {"clocks": clocks, "layering": layering, "speed": speed}[part]()
