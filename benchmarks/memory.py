"""Extra memory and time for recordings that aren't preloaded, and for a tenth of their length.

    python benchmarks/memory.py

Each measurement has a process of its own, and the peer is MNE's ``load_data()`` alone. Extra memory
is the peak resident size over that after a first, short detection. Needs Linux.
"""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne
from speed import BANDS, PEERS, detect, recording

#: Channels, seconds and sampling rate, and the methods that are measured on them.
CASES = {(32, 3600, 500.0): [*PEERS, "peaks"], (2, 8 * 3600, 250.0): list(BANDS)}


def megabytes(key: str, process: int | str = "self") -> float:
    status = dict(re.findall(r"(\w+):\s+(\d+) kB", Path(f"/proc/{process}/status").read_text()))
    return int(status[key]) * 1024 / 1e6


def measure(path: Path, method: str) -> tuple[float, float]:
    raw = mne.io.read_raw(path, verbose="error")
    if method != "load_data":
        detect(raw.copy().crop(0, 40), method)
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    before, times = megabytes("VmRSS"), []
    for _ in range(3):
        start = time.perf_counter()
        detect(raw, method) if method != "load_data" else raw.copy().load_data(verbose="error")
        times.append(time.perf_counter() - start)
    return megabytes("VmHWM") - before, min(times)


def main() -> None:
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        paths = [Path(folder) / f"{name}_raw.fif" for name in ("short", "long")]
        for (n_channels, seconds, sfreq), methods in CASES.items():
            print(f"{seconds / 3600:g} h, {n_channels} channels, {sfreq:g} Hz")
            for path, length in zip(paths, (seconds / 10, seconds), strict=True):
                recording(n_channels, length, sfreq).save(path, overwrite=True, verbose="error")
            for method in ["load_data", *methods]:
                (_, short), (extra, long) = pool.map(measure, paths, [method] * 2)
                print(f"{method:16}{extra:5.0f} MB {long:6.2f} s {long / short:5.1f}x the tenth")


if __name__ == "__main__":
    main()
