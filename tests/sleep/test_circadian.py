"""Trend logs in local time, and how much of their power follows the time of day."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_bursts.io import read_percept_trend
from mne_bursts.sleep import circadian
from tests.night_files import write_report


def write_log(path, stamps, offset):
    rows = [{"DateTime": stamp, "LFP": 5, "AmplitudeInMilliAmps": 1} for stamp in stamps]
    logs = {"LFPTrendLogs": {"HemisphereLocationDef.Left": {"day": rows}}}
    return write_report(path, logs, "DiagnosticData", ProgrammerUtcOffset=offset)


def trend_of(n_days, amplitude, peak=15.5, seed=0):
    """A daily cosine, slow noise with a variance of 0.01, and a level that changes each day."""
    rng = np.random.default_rng(seed)
    local = pd.date_range("2024-05-01 00:05", periods=144 * n_days, freq="10min")
    slow = np.convolve(rng.normal(size=local.size + 8), np.full(9, 0.1 / 3), "valid")
    power = 1 + amplitude * np.cos(2 * np.pi * (local.hour + local.minute / 60 - peak) / 24) + slow
    level = rng.uniform(10, 1000, n_days).repeat(144)
    return pd.DataFrame({"local_time": local, "hemisphere": "left", "power": level * power})


WINTER, SUMMER = "2024-03-30T23:30:00Z", "2024-04-02T10:00:00Z"


@pytest.mark.parametrize(
    ("offset", "tz", "expected"),
    [
        ("+02:00", None, ["01:30", "12:00"]),
        ("-03:30", None, ["20:00", "06:30"]),
        ("+02:00", "Europe/Berlin", ["00:30", "12:00"]),
        ("+67:47", "+05:45", ["05:15", "15:45"]),
    ],
)
def test_local_time_follows_the_files_offset_or_the_zone(offset, tz, expected, tmp_path):
    table = read_percept_trend(write_log(tmp_path / "a.json", [SUMMER, WINTER], offset), tz)
    assert table.local_time.dt.strftime("%H:%M").tolist() == expected
    assert table.time.dt.strftime("%H:%M").tolist() == ["23:30", "10:00"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_value_in_two_files_has_the_offset_of_the_earlier(order, tmp_path):
    paths = [
        write_log(tmp_path / "a.json", [WINTER], "+01:00"),
        write_log(tmp_path / "b.json", [WINTER, SUMMER], "+02:00"),
    ]
    assert read_percept_trend(paths[::order]).local_time.dt.hour.tolist() == [0, 12]


@pytest.mark.parametrize("offset", [None, "+67:47"])
def test_with_no_offset_there_is_no_local_time(offset, tmp_path):
    with pytest.warns(RuntimeWarning, match="ProgrammerUtcOffset.*tz="):
        table = read_percept_trend(write_log(tmp_path / "a.json", [WINTER, SUMMER], offset))
    with pytest.raises(ValueError, match="tz="):
        circadian(table)


def test_an_unknown_zone_is_refused():
    with pytest.raises(ValueError, match="tz='Europe/Atlantis'"):
        read_percept_trend("unread.json", "Europe/Atlantis")


@given(st.integers(0, 23), st.integers(0, 1000))
def test_a_planted_rhythm_has_its_peak_and_its_share_of_the_variance(hour, seed):
    trend = trend_of(30, 0.4, hour + 0.5, seed).sample(frac=0.95, random_state=seed)
    row = circadian(trend, seed, n_permutations=50).to_data_frame().iloc[0]
    assert row.variance_explained == pytest.approx(0.08 / 0.09, abs=0.03)
    assert abs((row.peak_hour - hour - 0.5 + 12) % 24 - 12) <= 2
    assert (row.p_value, row.n_days) == (1 / 51, 30)


def test_slow_noise_is_flagged_one_time_in_twenty():
    results = (circadian(trend_of(5, 0, seed=s), s, n_permutations=99) for s in range(200))
    flagged = np.mean([each.to_data_frame().p_value[0] <= 0.05 for each in results])
    assert 0.005 <= flagged <= 0.11


def test_censored_values_and_a_side_with_one_day_are_left_out():
    left, right = trend_of(4, 0.4), trend_of(1, 0.4).assign(hemisphere="right")
    left.loc[::7, "power"] = np.nan
    with pytest.warns(RuntimeWarning, match="'right' has power on fewer than 2 days"):
        result = circadian(pd.concat([left, right]), 0)
    assert result.to_data_frame().hemisphere.tolist() == ["left"]
    (ax,) = result.plot().axes
    assert ax.lines[1].get_ydata().max() == pytest.approx(1.4, abs=0.15)
    with pytest.raises(ValueError, match="longer log"):
        circadian(right)


def test_one_huge_value_is_warned_of():
    trend = trend_of(4, 0.2)
    trend.loc[100, "power"] *= 4
    with pytest.warns(RuntimeWarning, match="One value"):
        circadian(trend, 0)


def test_the_demo_logs_are_two_hours_ahead_of_utc(data_dir):
    table = read_percept_trend(data_dir / "percept/demo_trend_logs.json")
    assert set(table.local_time - table.time.dt.tz_localize(None)) == {timedelta(hours=2)}
    assert circadian(table, 0).to_data_frame().hemisphere.tolist() == ["left", "right"]
