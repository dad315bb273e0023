"""Fit the two constants that turn a rate of false alarms into a threshold, and check other bands.

    python benchmarks/calibration.py

Run it after any change to the search, and put the constants into
``mne_bursts/detectors/_calibrated/_threshold.py``.
"""

import mne
import numpy as np

import mne_bursts

SFREQ = 250.0
ASKED = (0.1, 0.5, 2.0, 10.0, 30.0)


def white_noise(n_channels: int, seed: int) -> mne.io.BaseRaw:
    data = np.random.default_rng(seed).normal(size=(n_channels, int(3600 * SFREQ)))
    return mne.io.RawArray(data, mne.create_info(n_channels, SFREQ, "eeg"), verbose="error")


def per_minute(bursts: mne_bursts.Bursts) -> float:
    return 60 * bursts.summary().rate.mean()


def fit_constants() -> None:
    raw = white_noise(64, seed=1000)
    results = [mne_bursts.detect(raw, false_alarms=rate, verbose=False) for rate in ASKED]
    scores = np.array([bursts.thresholds.threshold.mean() for bursts in results])
    rates = np.array([per_minute(bursts) for bursts in results])
    volume = 60 * (30 - 13)  # seconds times hertz
    power, level = np.polyfit(np.log(scores), np.log(rates / volume) + scores, 1)
    print(f"_RATE = {np.exp(level):.3g}\n_RATE_POWER = {power:.3g}")
    print(
        "beta, found over asked:", dict(zip(ASKED, (rates / ASKED).round(2).tolist(), strict=True))
    )


def check_others() -> None:
    raw = white_noise(12, seed=1001)
    cases = {
        str(band): (raw, band)
        for band in ("theta", "alpha", "low_beta", "gamma", (17, 23), (4, 40), (60, 90))
    }
    for seconds in (0.6, 1.0, 4.0):
        epochs = mne.make_fixed_length_epochs(raw, seconds, preload=True, verbose="error")
        cases[f"beta, epochs of {seconds:g} s"] = epochs, "beta"
    for name, (inst, band) in cases.items():
        found = [
            per_minute(mne_bursts.detect(inst, band, false_alarms=r, verbose=False)) / r
            for r in ASKED[1:4]
        ]
        print(f"{name:24}", *(f"{ratio:5.2f}" for ratio in found))


if __name__ == "__main__":
    fit_constants()
    check_others()
