"""Time courses against a plain version of their definition, and against planted rates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_bursts import Bursts, TimeCourse
from tests import planted_rates as planted
from tests.signals import bursty_raw, epochs_of, mask_of


@pytest.fixture(scope="module")
def epochs():
    return planted.blank_epochs({"a": 9, "b": 4}, np.random.default_rng(0), bad_share=0.5)


@pytest.fixture(scope="module")
def bursts(epochs):
    rates = {"a": planted.steady(2), "b": planted.steady(1)}
    return planted.poisson_bursts(epochs, rates, np.random.default_rng(0))


@pytest.mark.parametrize(("step", "smoothing"), [(0.05, 0.1), (0.25, 0), (0.1, 0.3)])
def test_the_rate_is_smoothed_counts_over_smoothed_seconds(epochs, bursts, step, smoothing):
    course, size = bursts.time_course(step=step, smoothing=smoothing), round(100 * step)
    times = np.arange(-2 + step / 2, 3, step)
    assert_allclose(course.times, times)
    apart = np.abs(np.subtract.outer(times, times))
    kernel = np.exp(-0.5 * (apart / (smoothing or 1e-9)) ** 2) * (apart < 4 * smoothing + step / 2)
    table = bursts.to_data_frame().query("ch_name == 'ch1'")
    for index, marks in enumerate(epochs.get_annotations_per_epoch()):
        usable = np.ones(500)
        for onset, duration, _ in marks:
            usable[round(100 * (onset + 2)) : round(100 * (onset + 2 + duration))] = 0
        seconds = usable.reshape(-1, size).sum(axis=1) / 100
        peaks = table.peak_time[table.epoch == index]
        counts = np.histogram(peaks + 1e-6, np.r_[times - step / 2, 3])[0]
        wanted = kernel @ counts / np.where(seconds > 0, kernel @ seconds, np.nan)
        assert_allclose(course.data[index, 1], wanted, atol=1e-9)
    assert np.isnan(course.data).any()


def test_occupancy_is_the_share_of_each_bins_samples():
    bursts = epochs_of(bursty_raw()).bursts.detect(picks="C3")
    course, table = bursts.time_course("occupancy", 0.1, 0), bursts.to_data_frame()
    for index in range(14):
        mask = mask_of(table[table.epoch == index].eval("onset = onset + 1"), 750)
        assert_allclose(course.data[index, 0], mask.reshape(-1, 25).mean(axis=1))
    cropped = bursts.crop(0.3, 1).time_course("occupancy", 0.1, 0)
    assert_allclose(cropped.data, course.data[..., 13:20])


def test_planted_rates_are_recovered_with_bad_spans_and_unequal_conditions():
    rates = {"often": planted.dip_and_rebound, "seldom": planted.steady(0.5)}
    rng = np.random.default_rng(0)
    epochs, peaks = planted.bursting_epochs(rates, {"often": 2400, "seldom": 800}, rng, 0.3)
    course = epochs.bursts.detect(false_alarms=0.2).time_course()
    for error in planted.errors_by_window(course, epochs, peaks).values():
        assert np.abs(error).max() < 0.1


def test_the_interval_covers_the_true_rate_and_has_a_width_at_zero():
    rng, covered, widths = np.random.default_rng(1), [], []
    epochs = planted.blank_epochs({"a": 15}, rng, 40)
    for _ in range(3):
        bursts = planted.poisson_bursts(epochs, {"a": planted.steady(0.4)}, rng, 0.3)
        table = bursts.time_course().average()
        covered.append(np.mean((table.low <= 0.4) & (table.high >= 0.4)))
        widths += table.high[table.rate == 0].tolist()
    assert 0.93 < np.mean(covered) < 0.98
    assert min(widths) > 0.1


def test_the_mean_weighs_epochs_by_their_analysed_time(bursts):
    table = bursts.time_course(step=1, smoothing=0).average()
    windows = {start: (start, start + 1) for start in range(-2, 3)}
    wanted = bursts.summary("condition", windows=windows).sort_values(
        ["condition", "ch_name"], kind="stable"
    )
    assert_allclose(table.rate, wanted.rate)


def test_selections_and_tables_agree_with_the_array(bursts):
    course = bursts.time_course()
    assert_allclose(course["b"].data, bursts["b"].time_course().data)
    assert_allclose(course.pick(["ch1", "ch0"]).data, course.data[:, ::-1])
    table = course["b"].to_data_frame()
    assert list(table) == ["epoch", "condition", "ch_name", "time", "rate", "analysed_time"]
    assert_allclose(table.rate, course["b"].data.ravel())
    assert table.epoch.unique().tolist() == bursts["b"].summary("epoch").epoch.unique().tolist()


def test_runs_are_pooled_and_subjects_count_the_same(bursts):
    course = bursts["a"].time_course()
    parts = [course[:2], course[2:]]
    pd.testing.assert_frame_equal(TimeCourse.of_runs(parts).average(), course.average())
    means = [part.average().rate for part in parts]
    assert_allclose(
        TimeCourse.of_subjects(parts).average().rate, pd.concat(means, axis=1).mean(axis=1)
    )
    lacking = TimeCourse.of_subjects([parts[0].pick("ch1"), [parts[1]]]).average()
    assert_allclose(lacking.query("ch_name == 'ch0'").rate, means[1][:100])


def test_the_edge_zone_is_the_median_duration_and_a_cycle(epochs):
    table = pd.DataFrame(
        {"ch_name": "ch0", "epoch": 0, "onset": [-2, -1.5, -1], "duration": [0.1, 0.3, 0.9]}
    )
    course = Bursts.from_data_frame(
        table, epochs, (20, 40), reject_by_annotation=False
    ).time_course()
    assert course.params["interior"] == pytest.approx((-1.65, 2.66))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.time_course("power"), "measure='power' is not known"),
        (lambda b: b.time_course(step=50), "step=50 is out of range"),
        (lambda b: b.time_course(step=0.001), "step=0.001 is out of range"),
        (lambda b: b.time_course(smoothing=100), "smoothing=100 is out of range"),
        (lambda b: b.time_course()["c"], "condition='c' is not known"),
        (
            lambda b: bursty_raw().bursts.detect().time_course(),
            "needs bursts that were found in Epochs",
        ),
        (lambda b: TimeCourse.of_runs([b.time_course(), b.crop(0).time_course()]), "other times"),
        (
            lambda b: TimeCourse.of_runs([b.time_course(), b.time_course(smoothing=0)]),
            "smoothing=0",
        ),
    ],
)
def test_bad_input_is_refused(bursts, call, message):
    with pytest.raises(ValueError, match=message):
        call(bursts)
