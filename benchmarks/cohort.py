"""The participant level beside the first release, on two workers, and its memory.

    python benchmarks/cohort.py [N_RECORDINGS]

Each recording has 32 channels and 10 minutes at 500 Hz. A time includes the command's start. The
first release is taken from the repository's history. It and today's code are run in turn, since a
machine's speed drifts. Memory is the peak of a serial run. This needs Linux.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import mne
from memory import megabytes
from speed import on_a_cap, recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.bids_trees import add_recording, digests
from tests.processes import dask_cluster, started

FIRST_RELEASE = "f14b4ea"
N_TURNS = 3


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


def first_release(folder: Path) -> Path:
    """Unpack it. ``python -m`` takes the package from the current folder, if it is there."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", FIRST_RELEASE, "mne_bursts"]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    asked = [sys.executable, "-c", "import mne_bursts; print(mne_bursts.__version__)"]
    version = subprocess.run(asked, cwd=folder, check=True, capture_output=True, text=True).stdout
    print("The first release has the version", version.strip())
    return folder


def main(n_recordings: int = 24) -> None:
    mne.set_log_level("error")
    raw = on_a_cap(recording(32, 600)).set_montage(None)
    with tempfile.TemporaryDirectory() as name:
        folder, subjects = Path(name), [f"{number:03}" for number in range(n_recordings)]
        for subject in subjects:
            add_recording(folder / "raw", raw, subject)
        first = first_release(folder / "first")
        with chdir(first):
            run(folder / "raw", "--participant-label", subjects[0])  # waits for the compiler
        run(folder / "raw", "--participant-label", subjects[0])
        few = run(folder / "raw", "--participant-label", *subjects[:4])[1]
        for _ in range(N_TURNS):
            with chdir(first):
                before = run(folder / "raw")[0]
            serial, peak, tables = run(folder / "raw")
            now, then = serial / n_recordings, before / n_recordings
            print(f"{now:.2f} s a recording, against {then:.2f} s: {now / then:.2f}")
        print(f"{peak:.0f} MB, and {few:.0f} MB for 4 recordings")
        runs = {"two processes": run(folder / "raw", "--n-jobs", 2)}
        with dask_cluster(folder) as (address, _):
            runs["two Dask workers"] = run(folder / "raw", "--scheduler", address)
        for label, (seconds, _, own) in runs.items():
            print(f"{label}: {serial / seconds:.2f}x; {len(own)} tables, the same: {own == tables}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
