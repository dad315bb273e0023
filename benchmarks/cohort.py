"""The participant level on one worker and on two, and its memory.

    python benchmarks/cohort.py [N_RECORDINGS]

Each recording has 32 channels and 10 minutes at 500 Hz. A time includes the command's start.
Memory is the peak of a serial run. This needs Linux.
"""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import mne
from memory import megabytes
from speed import on_a_cap, recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.bids_trees import add_recording, digests
from tests.processes import dask_cluster, started


def run(root: Path, *options: object) -> tuple[float, float, dict[str, str]]:
    """Return the seconds, the megabytes and the tables."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        with started("mne_bursts", "run", root, out, "participant", *options) as process:
            while process.poll() is None:
                with suppress(KeyError):  # it has just ended
                    peak = megabytes("VmHWM", process.pid)
                time.sleep(0.05)
        if process.returncode:
            raise RuntimeError(f"The run with {options} failed.")
        return time.perf_counter() - start, peak, digests(Path(out), "sub-*.tsv")


def main(n_recordings: int = 16) -> None:
    mne.set_log_level("error")
    raw = on_a_cap(recording(32, 600)).set_montage(None)
    with tempfile.TemporaryDirectory() as name:
        folder, subjects = Path(name), [f"{number:03}" for number in range(n_recordings)]
        for subject in subjects:
            add_recording(folder / "raw", raw, subject)
        run(folder / "raw", "--participant-label", subjects[0])  # waits for the compiler
        few = run(folder / "raw", "--participant-label", *subjects[:4])[1]
        serial, peak, tables = run(folder / "raw")
        print(f"{serial / n_recordings:.2f} s a recording")
        print(f"{peak:.0f} MB, and {few:.0f} MB for 4 recordings")
        runs = {"two processes": run(folder / "raw", "--n-jobs", 2)}
        with dask_cluster(folder) as (address, _):
            runs["two Dask workers"] = run(folder / "raw", "--scheduler", address)
        for label, (seconds, _, own) in runs.items():
            print(f"{label}: {serial / seconds:.2f}x; {len(own)} tables, the same: {own == tables}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
