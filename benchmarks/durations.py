"""The median duration that is reported for bursts of one true length, by strength (simulated).

python benchmarks/durations.py
"""

import mne
import numpy as np
from scenes import add_bursts, band_power, coloured_noise

import mne_bursts

SFREQ, FREQ, STRENGTHS, N_SEEDS = 250.0, 20.0, (6, 10, 15), 5  # strengths in dB over the band


def reported(seconds: float, strength: float, seed: int) -> np.ndarray:
    """The durations of the found bursts whose peak lies in a planted one."""
    rng = np.random.default_rng(seed)
    x = coloured_noise(rng, int(900 * SFREQ), SFREQ, 1.0)
    amplitude = np.sqrt(2 * band_power(x, SFREQ) * 10 ** (strength / 10))
    truth = add_bursts(rng, x, SFREQ, 0.5, amplitude, (FREQ, FREQ), (seconds * FREQ,) * 2)
    raw = mne.io.RawArray(2e-5 * x[None] / x.std(), mne.create_info(1, SFREQ, "eeg"))
    found = mne_bursts.detect(raw).to_data_frame()
    peaks = found.peak_time.to_numpy()[:, None]
    return found.duration[((peaks > truth[:, 0]) & (peaks < truth[:, 1])).any(axis=1)].to_numpy()


def main() -> None:
    mne.set_log_level("error")
    print("| True | " + " | ".join(f"{each} dB" for each in STRENGTHS) + " | 6 dB over 15 dB |")
    for seconds in (0.1, 0.15, 0.2, 0.3, 0.7, 2.0):
        medians = [
            1e3 * np.median(np.hstack([reported(seconds, each, seed) for seed in range(N_SEEDS)]))
            for each in STRENGTHS
        ]
        cells = " | ".join(f"{value:.0f} ms" for value in [1e3 * seconds, *medians])
        print(f"| {cells} | {medians[0] / medians[-1]:.2f} |")


if __name__ == "__main__":
    main()
