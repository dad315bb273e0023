"""The controller against closed forms, and the Percept's power against the device's own."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import Bursts, io, live
from mne_bursts.live import Controller
from tests.real_recordings import percept_raw
from tests.signals import as_raw, noise

RAMPS = {"limits": (1e-3, 3e-3), "ramp_up": 4, "ramp_down": 8}


def corners(result):
    return result.to_data_frame()[["time", "current"]].to_numpy().T


def test_steps_with_two_thresholds():
    power = np.repeat([50, 25, 10, 50], [3, 4, 5, 18])
    result = Controller(20, 30, onset=(2, 1.2), **RAMPS).replay(power, 1)
    # It rises from 1.2 s, holds from 3, falls from 9, holds from 12, and rises from 13.2.
    times, milliamps = [0, 1.2, 3, 9, 12, 13.2, 16.9, 30], [1, 1, 1.9, 1.9, 1.15, 1.15, 3, 3]
    grid = np.arange(0, 30, 0.05)
    assert_allclose(1e3 * np.interp(grid, *corners(result)), np.interp(grid, times, milliamps))
    row = result.summary().iloc[0]
    assert (row.time_above, row.time_between, row.time_below) == (21, 4, 5)
    assert 1e3 * row.mean_current == pytest.approx(np.trapezoid(milliamps, times) / 30)
    assert row.switches_per_minute == pytest.approx(2 * 5)
    assert all(
        "Open loop" in text
        for text in (row.note, repr(result), result.plot().axes[1].get_title("left"))
    )


def test_a_ramp_of_power_crosses_each_threshold_at_its_time():
    times = np.arange(0, 40, 0.01)
    currents = Controller(10.005, 20.005, onset=1, **RAMPS).push(times, 100)
    assert_allclose(1e3 * currents, np.interp(times + 0.01, [21.01, 25.01], [1, 3]))


def test_one_threshold_never_holds_and_blanking_ignores_the_signal():
    values = np.repeat([1, 0], [1, 11])
    assert_allclose(1e3 * Controller(0.5, **RAMPS).push(values, 1)[:4], [1.5, 1.25, 1, 1])
    blanked = Controller(0.5, blanking=2, onset=(1, 0), **RAMPS).push(values, 1)
    assert_allclose(1e3 * blanked[:5], [1.5, 2, 2.5, 2.25, 2])
    assert_allclose(Controller(0.5, limits=(0, 1)).push([0, 1, 1, 0], 1), [0, 1, 1, 0])


@given(
    st.lists(st.sampled_from([0, 25, 50, np.nan]), min_size=1, max_size=60),
    st.integers(0, 60),
    st.sampled_from([None, 30]),
    st.sampled_from([0, 0.5, 1.2]),
    st.sampled_from([0, 0.5, 1.3]),
)
def test_chunks_change_nothing_and_no_ramp_is_too_steep(values, cut, upper, onset, blanking):
    controller = Controller(20, upper, onset=onset, blanking=blanking, **RAMPS)
    whole = controller.push(values, 2)
    controller.reset()
    assert_allclose(
        np.r_[controller.push(values[:cut], 2), controller.push(values[cut:], 2)], whole
    )
    steps = 1e3 * np.diff(whole, prepend=1e-3)
    assert np.all((steps < 0.25 + 1e-9) & (steps > -0.125 - 1e-9))
    assert_allclose(steps[np.isnan(values)], 0, atol=1e-9)


def test_bursts_and_tables_keep_their_times_and_gaps():
    table = pd.DataFrame({"ch_name": "C3", "onset": [2, 10], "duration": [1, 3]})
    bursts = Bursts.from_data_frame(table, as_raw(noise(20, 1)))
    row = Controller(0.5, limits=(0, 2e-3)).replay(bursts).summary().iloc[0]
    assert_allclose([row.time_above, row.mean_current, row.switches_per_minute], [4, 4e-4, 12])
    power = pd.DataFrame({"ch_name": "a", "time": [3, 6, 9, 60, 63], "power": [9, 9, 0, 9, 0]})
    row = Controller(5, limits=(0, 1)).replay(power).summary().iloc[0]
    assert_allclose([row.time_above, row.time_below, row.mean_current], [9, 6, 0.6])


def test_bad_settings_are_refused():
    for options, message in [
        ({"upper": 1}, "upper=1"),
        ({"limits": (2, 1)}, "reversed"),
        ({"onset": -1}, "onset"),
    ]:
        with pytest.raises(ValueError, match=message):
            Controller(2, **{"limits": (0, 1)} | options)
    with pytest.raises(ValueError, match="An array needs sfreq"):
        Controller(2, limits=(0, 1)).replay([1, 2])


@pytest.mark.parametrize("sfreq", [250, 1000])
def test_the_power_of_a_sinusoid_follows_parseval(sfreq):
    data = 2e-6 * np.sin(2 * np.pi * 19.53 * np.arange(20 * sfreq) / sfreq)
    table = live.percept_power(as_raw(data[None], sfreq), 19.53)
    assert_allclose(table.time, 3.5 + 3 * np.arange(6))
    assert_allclose(table.power, 0.0195 * 256 * (3 / 8 * 249) * 2**2 / 4, rtol=0.01)


def test_the_real_power_is_the_devices(data_dir):
    ours = live.percept_power(percept_raw(data_dir), 11.72)
    device = io.read_raw_percept(data_dir / "percept/streaming.json", "power")
    samples = np.rint(2 * (ours.time - device.first_time)).astype(int)
    theirs = np.r_[device.get_data("POWER_ONE_THREE_RIGHT")[0], 0, 0][samples]
    mine, theirs = ours.power[theirs > 0], theirs[theirs > 0]
    assert np.median(np.abs(mine / theirs - 1)) < 0.05
    assert np.corrcoef(np.log(mine), np.log(theirs))[0, 1] > 0.99


def test_settings_are_read_from_a_report(data_dir):
    controller = Controller.from_percept(data_dir / "percept/demo_trend_logs.json", "left")
    assert (controller.lower, controller.upper, controller.ramp_up) == (30, 50, 138)
    assert_allclose([*controller.limits, *controller.onset], [2.5e-3, 3.3e-3, 1.2, 1.2])
    with pytest.raises(ValueError, match="has no 'limits', 'onset', 'ramp_up'"):
        Controller.from_percept(data_dir / "percept/streaming.json", "right")
    with pytest.raises(ValueError, match="senses on the left in no group"):
        Controller.from_percept(data_dir / "percept/streaming.json", "left")
