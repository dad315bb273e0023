"""The beta bursts that a mu rhythm causes in each detector, and what flag_harmonics leaves of them.

    python benchmarks/harmonics.py

Simulated: six channels of ten minutes, with trains of mu at 9-12 Hz for half of the time. The arch
is a rectified sine, whose second harmonic has a fifth of its amplitude.
"""

import mne
import numpy as np
from scenes import add_bursts, band_power, coloured_noise, f1_score
from scipy import signal

import mne_bursts
from mne_bursts.detectors.methods import METHODS

SFREQ, SECONDS = 250.0, 600
MU = 10.0  # its amplitude, over the root mean square of the background in the beta band


def recording(shape: str, beta: bool = False) -> tuple[mne.io.BaseRaw, list[np.ndarray]]:
    rng, data, truth = np.random.default_rng(0), [], []
    for _ in range(6):
        x = coloured_noise(rng, int(SECONDS * SFREQ), SFREQ, 1.5)
        unit, first = np.sqrt(band_power(x, SFREQ)), 0
        while (first := first + int(rng.uniform(1, 3) * SFREQ)) < x.size - 3 * SFREQ:
            n = int(rng.uniform(1, 3) * SFREQ)
            phase = 2 * np.pi * (np.cumsum(np.linspace(*rng.uniform(9, 12, 2), n)) / SFREQ)
            arch = (2 / np.pi - np.abs(np.sin(phase / 2))) * 3 * np.pi / 4
            wave = {"none": 0, "sine": np.cos(phase), "arch": arch}[shape]
            x[first : first + n] += MU * unit * signal.windows.tukey(n) * wave
            first += n
        truth.append(add_bursts(rng, x, SFREQ, 0.3, np.sqrt(20) * unit) if beta else None)
        data.append(1e-6 * x / unit)
    return mne.io.RawArray(data, mne.create_info(6, SFREQ, "eeg")), truth


def per_minute(bursts: mne_bursts.Bursts) -> str:
    return f"{60 * bursts.summary().rate.mean():.1f}"


def main() -> None:
    mne.set_log_level("error")
    none, sine, arch = (recording(shape)[0] for shape in ("none", "sine", "arch"))
    print("| Bursts a minute | No mu | Sinusoidal mu | Arch | Arch, not flagged |")
    print("|---" * 5 + "|")
    for method in METHODS:
        found = [raw.bursts.detect(method=method) for raw in (none, sine, arch)]
        found.append(found[-1].flag_harmonics(arch).query("not harmonic"))
        print(f"| `{method}` | " + " | ".join(map(per_minute, found)) + " |")
    mixed, truth = recording("arch", beta=True)
    bursts = mixed.bursts.detect().flag_harmonics(mixed)
    ways = {
        "all": bursts,
        "not flagged": bursts.query("not harmonic"),
        "without mu": bursts.without(mixed.bursts.detect("alpha")),
    }
    for name, kept in ways.items():
        tables = (table for _, table in kept.to_data_frame().groupby("ch_name"))
        spans = (np.column_stack([t.onset, t.onset + t.duration]) for t in tables)
        print(f"With true beta too, F1 of {name}: {np.mean([*map(f1_score, spans, truth)]):.2f}")


if __name__ == "__main__":
    main()
