"""Time in which nothing was recorded is left out, and large artefacts are flagged."""

import warnings

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_bursts.dsp.dropouts import quiet_runs
from mne_bursts.dsp.screening import screen
from tests import real_recordings
from tests.planted_snr import with_bursts
from tests.signals import ONSETS, SFREQ, as_raw, heartbeat_is_expected, noise, plant


def lost(data, sfreq=SFREQ):
    return screen(data, np.array([[0, data.size]]), sfreq).lost


@given(st.integers(0, 999), st.integers(1, 20), st.booleans())
def test_a_still_run_is_found_wherever_it_lies(start, n_steps, with_jump):
    data = np.cumsum(np.resize([1.0, 1.0, -1.0], 1100))
    data[start + 1 :] = np.r_[np.full(n_steps, data[start]), data[start + 1 : -n_steps]]
    data[-1] += 50 * with_jump
    runs = quiet_runs(data, np.array([[0, data.size]]), 500.0, 1.0)[0]
    assert runs.tolist() == ([[start, start + n_steps + 1]] if n_steps >= 0.015 * 500 else [])


@given(
    st.sampled_from(["dead", "zeroed", "saturated"]),
    st.sampled_from([0.02, 0.05, 0.1, 0.3, 0.9, 5, 60]),
    st.sampled_from([0, 1e-4, 0.02]),
    st.sampled_from([100.0, 250.0, 1000.0]),
    st.sampled_from(["calibrated", "percentile"]),
    st.integers(0, 999),
)
def test_dropouts_give_the_rate_of_the_same_time_marked_bad(
    kind, seconds, offset, sfreq, method, seed
):
    rng = np.random.default_rng(seed)
    data = with_bursts(noise(120, 2, sfreq, seed, 1.5), rng, 10, sfreq=sfreq).get_data()
    count, size, spread = int(np.clip(30 / seconds, 1, 30)), round(seconds * sfreq), data.std()
    starts = np.rint((np.arange(count) * 118 / count + rng.uniform(0.5, 2, count)) * sfreq).astype(
        int
    )
    data += offset
    for start in starts:
        fills = {
            "dead": rng.normal(0, spread / 1000, size),
            "zeroed": 0,
            "saturated": offset + 30 * spread,
        }
        data[:, start : start + size] = fills[kind]
    raw = as_raw(data, sfreq)
    marked = raw.copy().set_annotations(mne.Annotations(starts / sfreq, seconds, "BAD"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(flat stretches|uncertain background)")
        found, wanted = (
            x.bursts.detect(method=method).summary().rate.mean() for x in (raw, marked)
        )
    assert found == pytest.approx(wanted, rel=0.1)


@pytest.mark.parametrize("share", [0.1, 0.45, 0.55, 0.9])
@pytest.mark.parametrize("weaker", [300, 1e5])
def test_a_dead_electrode_is_found_whatever_share_of_the_time_it_takes(share, weaker):
    data, size = noise(100, 1)[0], round(share * 25_000)
    data[1000 : 1000 + size] = np.random.default_rng(0).normal(0, data.std() / weaker, size)
    assert lost(data) == pytest.approx(100 * share, abs=0.3)


def test_one_warning_says_how_much_and_the_channels_are_flagged():
    data = plant(noise(), ONSETS)
    data[0, 1000:1500], data[1, 1000:2250] = 0, np.random.default_rng(0).normal(0, 1e-9, 1250)
    data[2, 1000:1025] = 0
    raw = as_raw(data)
    with pytest.warns(RuntimeWarning, match=r"'C3', 'Cz': flat stretches.*: 2.* to 5.* s in all"):
        bursts = raw.bursts.detect()
    flags = bursts.quality(raw)
    assert flags.dropout.all()
    assert flags.dropout_time.tolist() == pytest.approx([2, 5, 0.1], abs=0.03)
    assert bursts.summary().analysed_time.tolist() == pytest.approx([58, 55, 59.9], abs=0.03)


def _changed(change):
    data, times = noise(120, 1, 1000.0)[0], np.arange(120_000) / 1000
    return change(data, times, data.std())


@pytest.mark.parametrize(
    "change",
    [
        lambda x, t, sd: np.round(x / sd),  # a coarse resolution
        lambda x, t, sd: np.round(mne.filter.filter_data(x, 1000, 1, 30) / sd * 20),
        lambda x, t, sd: mne.filter.filter_data(x, 1000, 18, 22),
        lambda x, t, sd: x[::4].repeat(4),
        lambda x, t, sd: x + 1e3 * sd * np.sin(2 * np.pi * 130 * t) * (t > 30),  # a stimulator
        lambda x, t, sd: x + 300 * sd * np.sin(2 * np.pi * 20 * t) * (t % 8 > 2),
        lambda x, t, sd: x * np.where(t > 90, 100, 1),  # a loose electrode
        lambda x, t, sd: x * np.where(t > 90, 0.1, 1),
        lambda x, t, sd: x * (t < 119.3),  # the padding of a file
    ],
)
def test_live_signals_are_not_taken_for_dead(change):
    assert lost(_changed(change), 1000.0) == 0


def test_a_muscle_may_be_still():
    data = noise(60, 1) * np.where(np.arange(15_000) % 1000 < 300, 1e-3, 1)
    assert (
        as_raw(data, types="emg")
        .bursts.detect(method="percentile", picks="emg")
        .summary()
        .analysed_time[0]
        == 60
    )


def test_real_saturation_is_left_out_and_nothing_else(data_dir):
    # Two runs lie at ±327 µV. A third, of 8 samples, is as brief as coarse rounding may give.
    for excerpt, seconds in {5: (13 + 21) / 200, 6: 0}.items():
        data = real_recordings.sleep_raw(data_dir, excerpt).get_data()[0]
        assert lost(data, 200.0) == pytest.approx(seconds)
    assert not any(lost(row, 160.0) for row in real_recordings.motor_raw(data_dir, 8, 5).get_data())


def test_pops_are_flagged_and_strong_bursts_are_not():
    data = plant(noise(), ONSETS, amplitude=1e-4)
    for first in (1000, 7000):
        data[1, first : first + 100] += 2e-4 * np.exp(-np.arange(100) / 25)
    raw = as_raw(data)
    assert raw.bursts.detect(method="percentile").quality(raw).artefact.tolist() == [
        False,
        True,
        False,
    ]


@heartbeat_is_expected
def test_the_artefacts_of_the_real_percept_are_flagged_until_they_are_marked(data_dir):
    raw = real_recordings.percept_raw(data_dir).crop(170, 205)
    assert raw.bursts.detect(method="percentile").quality(raw).artefact[0]
    raw.annotations.append(186, 5, "BAD")
    assert not raw.bursts.detect(method="percentile").quality(raw).artefact[0]


@given(st.floats(8, 45), st.sampled_from([0.05, 0.001]), st.integers(0, 999))
def test_the_turn_of_a_strong_wave_is_no_dropout(freq, weaker, seed):
    data = plant(weaker * noise(60, 1, seed=seed), ONSETS, 1.2, freq, taper=0.2)[0]
    assert lost(data) == 0
