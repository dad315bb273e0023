"""The live detector beside the usual script: its delay, its false alarms and its speed.

    python benchmarks/live_detection.py [latency] [bands] [speed] [day] [lsl] [real]

The script is favoured, because its threshold is set on the very noise that it is then tried on.
Ours is fitted on two other minutes, which hold bursts. "real" needs MNE_BURSTS_TEST_DATA.
"""

import os
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scenes import BACKGROUNDS, BAND, add_bursts, band_power, coloured_noise
from scipy import signal

from mne_bursts import io, live, simulation

SFREQ, FIT, TRIED = 250.0, 120, 900  # Hz, and seconds


def as_raw(data: np.ndarray, sfreq: float = SFREQ) -> mne.io.BaseRaw:
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "ecog"))


def script_onsets(noise: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The usual script's alarms in ``data``, at the level that gives two a minute in ``noise``."""
    sections = signal.butter(2, BAND, "bandpass", fs=SFREQ, output="sos")
    quiet, busy = signal.lfilter(np.ones(25), 25, np.abs(signal.sosfilt(sections, [noise, data])))

    def alarms(is_on: np.ndarray) -> np.ndarray:
        times = np.flatnonzero(is_on) / SFREQ
        return times[np.diff(times, prepend=-1) > 0.1]

    levels = np.linspace(quiet.max(), np.median(quiet), 1000)
    return alarms(busy > next(q for q in levels if len(alarms(quiet > q)) >= 2 * TRIED / 60))


def race(background: str, decibels: float, seed: int) -> list[float]:
    rng, split = np.random.default_rng(seed), int(FIT * SFREQ)
    noise, gain = BACKGROUNDS[background](rng, int((FIT + TRIED) * SFREQ), SFREQ)
    data, amplitude = noise.copy(), np.sqrt(2 * band_power(noise, SFREQ) * 10 ** (decibels / 10))
    truth = add_bursts(rng, data, SFREQ, 0.5, amplitude) - FIT
    begins, ends = truth[truth[:, 0] > 1].T
    noise, data = 1e-5 * gain * np.array([noise, data]) / noise.std()
    detector = live.LiveDetector().fit(as_raw(data[:split]))
    ours, false = (detector.replay(as_raw(x[split:])).to_data_frame().onset for x in (data, noise))
    row = []
    for onsets in ours.to_numpy(), script_onsets(noise[split:], data[split:]):
        known = np.r_[onsets, np.inf][onsets.searchsorted(begins)]
        row += [np.mean(known <= ends), 1e3 * np.median((known - begins)[known <= ends])]
    return [*row, 60 * len(false) / TRIED]


def latency() -> None:
    columns = ["caught", "delay", "script caught", "script delay", "false alarms"]
    for decibels in (6, 10):
        runs = {
            name: [race(name, decibels, seed) for seed in range(21, 26)] for name in BACKGROUNDS
        }
        table = pd.DataFrame({name: np.mean(own, axis=0) for name, own in runs.items()}, columns).T
        table.loc["mean"] = table.mean()
        false = np.array(list(runs.values()))[..., -1]
        print(
            f"{decibels} dB; false alarms {false.min():.1f} to {false.max():.1f}",
            table.round(2),
            sep="\n",
        )


def bands() -> None:
    rng = np.random.default_rng(0)
    for band, sfreq in [((4, 8), 250), ((8, 13), 250), (BAND, 128), (BAND, 1000), ((60, 90), 1000)]:
        data = 1e-5 * np.array([coloured_noise(rng, 1320 * sfreq, sfreq, 1.5) for _ in range(6)])
        calibration, rest = (as_raw(part, sfreq) for part in np.split(data, [FIT * sfreq], axis=1))
        ratios = [
            60
            * live.LiveDetector(band, false_alarms=asked)
            .fit(calibration)
            .replay(rest)
            .summary()
            .rate.mean()
            / asked
            for asked in (0.5, 2, 10)
        ]
        print(
            f"{band} at {sfreq} Hz: false alarms over 0.5, 2 and 10 asked for:", np.round(ratios, 2)
        )


def speed() -> None:
    data = 1e-5 * np.random.default_rng(0).normal(size=(64, 60_000))
    for method in ("calibrated", "envelope"):
        detector, seconds = live.LiveDetector(method=method).fit(as_raw(data, 1000)), []
        for chunk in np.split(data, 6000, axis=1):
            start = time.perf_counter()
            detector.push(chunk)
            seconds.append(time.perf_counter() - start)
        first, rare = 1e3 * seconds[0], 1e3 * np.percentile(seconds, 99.9)
        print(
            f"{method}: {60 / sum(seconds):.0f} times real time; "
            f"first {first:.2f} ms, 99.9th percentile {rare:.2f} ms"
        )


def day() -> None:
    data = 1e-5 * np.random.default_rng(0).normal(size=(2, 15_000))
    detector = live.LiveDetector().fit(as_raw(data))
    tracemalloc.start()
    for hour in range(24):
        for chunk in np.split(data, 10, axis=1) * 60:
            detector.push(chunk)
        if hour in (0, 23):
            print(f"After {hour + 1} h: {tracemalloc.get_traced_memory()[0] / 1e3:.0f} kB")
    tracemalloc.stop()


def lsl() -> None:
    live.stay_local()
    from mne_lsl.lsl import StreamInfo, StreamInlet, StreamOutlet, local_clock, resolve_streams
    from mne_lsl.stream import StreamLSL

    raw, _ = simulation.simulate_raw(90, 1000, rate=1, random_state=0)
    detector, name = live.LiveDetector().fit(raw), f"benchmark {os.getpid()}"
    description = StreamInfo(name, "eeg", 3, 1000, "float64", name)
    description.set_channel_info(raw.info)
    outlet, stream, delays = StreamOutlet(description), StreamLSL(5, name=name).connect(), []
    with live.attach(detector, stream, name=f"{name} markers", timeout=10, max_jitter=1):
        inlet = StreamInlet(resolve_streams(5, f"{name} markers")[0])
        inlet.open_stream(5)
        start = local_clock()
        # As from an amplifier, a chunk of 10 ms leaves when its last sample has been taken.
        for index, chunk in enumerate(np.split(raw.get_data()[:, :20_000], 2000, axis=1), 1):
            while (left := start + index / 100 - local_clock()) > 0:
                if stamp := inlet.pull_sample(left)[1]:
                    delays.append(1e3 * (local_clock() - stamp))
            outlet.push_chunk(chunk.T.copy(), start + index / 100)
    stream.disconnect()
    print(
        f"{len(delays)} markers came {np.median(delays):.1f} ms after their sample, "
        f"and at most {max(delays):.1f} ms"
    )


def real() -> None:
    folder, tables, on, off = Path(os.environ["MNE_BURSTS_TEST_DATA"]), [], 0, 0
    with np.load(folder / "pd_ecog/rest_250hz_uv.npz") as strips:
        for raw in (as_raw(1e-6 * own) for own in strips.values() if own.shape[1] > 60 * SFREQ):
            detector = live.LiveDetector().fit(raw.copy().crop(0, 45))
            replayed, offline = detector.replay(raw.crop(45)), raw.bursts.detect()
            tables.append(live.compare(replayed, offline).to_data_frame().query("score > 20"))
            on, off = np.add(
                [on, off], [b.summary().total_duration.sum() for b in (replayed, offline)]
            )
    table = pd.concat(tables)
    print(
        f"ECoG of {len(tables)} patients: {table.caught.mean():.1%} of {len(table)} strong bursts, "
        f"after {1e3 * table.delay.median():.0f} ms; on for {on / off:.2f} of the offline time"
    )
    path = folder / "percept/streaming.json"
    ours, device = (
        live.percept_power(io.read_raw_percept(path), 11.72),
        io.read_raw_percept(path, "power"),
    )
    theirs = device.get_data("POWER_ONE_THREE_RIGHT")[0][
        np.rint(2 * ours.time).astype(int).clip(upper=device.n_times) - 1
    ]
    mine, theirs = ours.power[theirs > 0], theirs[theirs > 0]
    errors, r = np.abs(mine / theirs - 1), np.corrcoef(np.log(mine), np.log(theirs))[0, 1]
    print(f"Percept's power: off by {errors.median():.1%}, at most {errors.max():.1%}; r = {r:.4f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", "Channel|The stimulation")
    for part in sys.argv[1:] or ["latency", "bands", "speed", "day", "lsl", "real"]:
        globals()[part]()
