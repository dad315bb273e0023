"""Time courses and correlations: planted rates, null sets, and speed beside the detection.

    python benchmarks/time_courses.py [planted | null | speed | real]

``real`` needs MNE_BURSTS_TEST_DATA.
"""

import os
import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from speed import best_times, recording

from mne_bursts import stats

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import planted_rates, real_data, real_recordings

N_SETS = 200


def planted(rng: np.random.Generator) -> None:
    rates = {"often": planted_rates.dip_and_rebound, "seldom": planted_rates.steady(0.3)}
    for bad_share in (0, 0.5):
        counts = {"often": 2400, "seldom": 800}
        epochs, peaks = planted_rates.bursting_epochs(rates, counts, rng, bad_share)
        for false_alarms in (0.2, 2):
            course = epochs.bursts.detect(false_alarms=false_alarms).time_course()
            errors = planted_rates.errors_by_window(course, epochs, peaks)
            worst = {name: f"{own[np.abs(own).argmax()]:+.1%}" for name, own in errors.items()}
            print(f"BAD in {bad_share:.0%} of epochs, false_alarms={false_alarms}: {worst}")


def null(rng: np.random.Generator) -> None:
    for name, make in planted_rates.null_tests(rng).items():
        print(f"{name:42}{np.mean(planted_rates.null_p_values(make, N_SETS, rng) <= 0.05):6.1%}")
    for name, p_value in planted_rates.null_correlations(rng).items():
        print(f"correlation {name:30}{np.mean([p_value() <= 0.05 for _ in range(N_SETS)]):6.1%}")


def speed(rng: np.random.Generator) -> None:
    epochs = mne.make_fixed_length_epochs(recording(64, 4000, 250.0), 4, preload=True)
    bursts = epochs.bursts.detect()
    course = bursts.time_course()
    jobs = {
        "detection": epochs.bursts.detect,
        "rate": lambda: bursts.time_course().data,
        "occupancy": lambda: bursts.time_course("occupancy").data,
        "test against the baseline": lambda: stats.compare_time_courses(course, baseline=(0, 1)),
        "test of two conditions": lambda: stats.compare_time_courses(course[:400], course[400:]),
    }
    times = best_times(*jobs.values(), repeats=3)
    for name, seconds in zip(jobs, times, strict=True):
        print(f"{name:28}{seconds:6.2f} s {seconds / times[0]:6.2f} of the detection")


def real(rng: np.random.Generator) -> None:
    folder = Path(os.environ["MNE_BURSTS_TEST_DATA"])
    windows = {"before": (-2, 0), "moving": (0.5, 4), "after": (5, 7)}
    bursts = real_recordings.fist_epochs(folder).bursts.detect(picks="C3")
    print(bursts.summary("condition", windows=windows).pivot_table("rate", "condition", "window"))
    raws = {
        "EEG": real_recordings.motor_raw(folder, 1, 3),
        "STN": real_recordings.stn_raw(folder),
        "MEG": real_recordings.meg_source_raw(folder),
    }
    for name, raw in raws.items():
        off = (real_data.smoothed_against_plain(raw).duration - 1).abs()
        print(
            f"smoothing, {name}: mean duration off by {off.median():.1%}, at most {off.max():.1%}"
        )
    # Nothing in a real signal can be locked to events at random times.
    raw = real_recordings.meg_source_raw(folder)
    flagged = []
    for _ in range(N_SETS):
        samples = 250 * (rng.uniform(3, 8) + np.sort(rng.choice(98, 40, False)) * 6)
        events = np.column_stack([samples, 0 * samples, 1 + (rng.random(40) < 0.4)]).astype(int)
        epochs = mne.Epochs(raw, events, None, -2, 3, None, preload=True)
        course = epochs.bursts.detect().time_course()
        tests = {
            "against the baseline": stats.compare_time_courses(
                course, baseline=(-2, 0), random_state=rng
            ),
            "two conditions": stats.compare_time_courses(
                course["1"], course["2"], random_state=rng
            ),
        }
        flagged.append({name: test.mask.any() for name, test in tests.items()})
    print(pd.DataFrame(flagged).mean().map("{:.1%}".format))


def main() -> None:
    warnings.filterwarnings("ignore", "Channel")
    mne.set_log_level("error")
    parts = {each.__name__: each for each in (planted, null, speed, real)}
    for name in sys.argv[1:] or list(parts)[:3]:
        parts[name](np.random.default_rng(0))


if __name__ == "__main__":
    main()
