"""The default detector on signals whose background and bursts are known."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from mne_bursts.detectors import Calibrated
from tests.signals import (
    ONSETS,
    SFREQ,
    as_raw,
    assert_same,
    bursty_raw,
    doubt_is_expected,
    near,
    noise,
    per_minute,
    plant,
    shaped_noise,
)

TEN_MINUTES = np.arange(150_000) / SFREQ
MANY_ONSETS = np.arange(2.0, 596.0, 3.0)


def background(seed=0, exponent=1.5):
    return noise(600, seed=seed, exponent=exponent)


def found_at(data, onsets, duration):
    """The table of the bursts whose peak lies in a planted one."""
    table = as_raw(data).bursts.detect().to_data_frame()
    lags = np.subtract.outer(table.peak_time.to_numpy(), onsets)
    return table[((lags > 0) & (lags < duration)).any(axis=1)]


# Each range for a rate leaves four standard deviations of its count.


@pytest.mark.parametrize("asked", [1, 2, 10])
@pytest.mark.parametrize("exponent", [0, 1, 2.5])
def test_noise_gives_the_false_alarms_that_were_asked_for(asked, exponent):
    raw = as_raw(noise(4800 / asked, seed=asked, exponent=exponent))
    assert 0.75 < per_minute(raw, false_alarms=asked) / asked < 1.4


@pytest.mark.parametrize("band", ["theta", "alpha", "low_beta", "gamma", (60, 90)])
def test_the_rate_holds_in_other_bands(band):
    assert 0.7 < per_minute(as_raw(noise(2400, seed=5)), band) / 2 < 1.45


@pytest.mark.parametrize("n_times", [125, 250])
def test_the_rate_holds_in_short_epochs(n_times):
    data = noise(1800, seed=6).reshape(3, -1, n_times).transpose(1, 0, 2)
    epochs = mne.EpochsArray(data, as_raw(noise(1)).info)
    assert 0.75 < per_minute(epochs, false_alarms=10) / 10 < 1.15


@doubt_is_expected
def test_the_rate_holds_in_recordings_so_short_that_the_fit_is_uncertain():
    assert per_minute(as_raw(noise(10, 600), names=600)) / 2 < 1.6


@pytest.mark.parametrize("knee", [8, 12, 18, 25])
@pytest.mark.parametrize("exponent", [2, 4])
def test_the_rate_holds_under_a_knee(knee, exponent):
    data = shaped_noise(lambda f: 1 / (1 + (f / knee) ** exponent), n_channels=8)
    assert 0.7 < per_minute(as_raw(data, names=8)) / 2 < 1.8


def pops():
    data = background()
    data[:, 500::2500] += 200e-6
    return as_raw(data)


def twitches():
    return as_raw(background() + 8 * background(1, exponent=0) * (TEN_MINUTES % 10 < 0.3))


NO_BURSTS = {
    "floor": lambda: as_raw(shaped_noise(lambda f: 1 + (20 / f) ** 3)),
    "pops": pops,
    "twitches": twitches,
    "mains": lambda: as_raw(background() + 1e-4 * np.sin(2 * np.pi * 50 * TEN_MINUTES)),
    "a line": lambda: as_raw(background() + 1e-4 * np.sin(2 * np.pi * 36.2 * TEN_MINUTES)),
    "gain": lambda: as_raw(background() * 2 ** np.sin(2 * np.pi * TEN_MINUTES / 200)),
    "alpha": lambda: as_raw(plant(background(), MANY_ONSETS, 1.2, 10, 15e-6, taper=1)),
    "alpha at 12 Hz": lambda: as_raw(plant(background(), MANY_ONSETS, 1.2, 12, 1e-5, taper=1)),
    "1-45 Hz": lambda: as_raw(background()).filter(1, 45),
    "notch": lambda: as_raw(background()).notch_filter(50),
}


@pytest.mark.parametrize("name", NO_BURSTS)
def test_what_is_no_beta_burst_adds_no_false_alarms(name):
    assert 0.3 < per_minute(NO_BURSTS[name]()) / 2 < 2


def test_a_line_inside_the_band_is_signal_unless_it_is_named():
    raw = as_raw(background() + 5e-6 * np.sin(2 * np.pi * 25 * TEN_MINUTES))
    assert (raw.bursts.detect().summary().occupancy > 0.9).all()
    assert per_minute(raw, lines=[25]) < 4


@given(st.floats(15, 28), st.floats(4, 12), st.integers(0, 100))
def test_planted_bursts_are_found_with_their_time_length_and_frequency(freq, cycles, seed):
    duration = cycles / freq
    table = found_at(plant(noise(60, 1, seed=seed), ONSETS, duration, freq, 8e-6), ONSETS, duration)
    assert near(table, ONSETS + duration / 2).all()
    assert len(table) <= len(ONSETS) + 1
    assert table.duration.median() == pytest.approx(duration, rel=0.15)
    assert table.frequency.median() == pytest.approx(freq, abs=0.7)


@pytest.mark.parametrize("duration", [0.15, 0.3, 0.7])
def test_durations_do_not_depend_on_strength(duration):
    weak, strong = (
        found_at(
            plant(background(exponent=1), MANY_ONSETS, duration, 20, size), MANY_ONSETS, duration
        )
        for size in np.sqrt(2e-12 * 10 ** np.array([0.6, 1.5]))  # 6 and 15 dB
    )
    assert 0.9 < weak.duration.median() / strong.duration.median() < 1.18
    assert strong.duration.median() == pytest.approx(duration, rel=0.1)


@pytest.mark.parametrize("duration", [0.2, 1.0, 2.5])
@pytest.mark.parametrize("amplitude", [1e-5, 1e-3])
def test_a_score_is_the_energy_over_the_backgrounds_density(duration, amplitude):
    onsets = MANY_ONSETS[::20]
    bursts = plant(np.zeros(TEN_MINUTES.size), onsets, duration, 20, amplitude, taper=0.2)
    table = found_at(shaped_noise(lambda f: 1 / f, n_channels=1) + bursts, onsets, duration)
    energy = np.sum(bursts**2) / SFREQ / len(onsets)
    assert len(table) == len(onsets)  # however strong, it doesn't ring or fall apart
    assert table.score.median() == pytest.approx(energy / (1e-12 / 20), rel=0.25)


@pytest.mark.parametrize("duration", [1.0, 2.5])
def test_a_burst_longer_than_any_template_stays_whole(duration):
    data = plant(noise(600, 1), MANY_ONSETS[::2], duration, 18, 5e-6, taper=0.1)
    table = found_at(data, MANY_ONSETS[::2], duration)
    assert np.sum(abs(table.duration - duration) < 0.2) > 0.9 * len(MANY_ONSETS[::2])


def test_bursts_with_a_pause_between_them_stay_apart():
    onsets = np.r_[MANY_ONSETS, MANY_ONSETS + 0.55]
    table = found_at(plant(noise(600, 1), onsets, 0.4, 20, 6e-6), onsets, 0.4)
    assert len(table) == pytest.approx(len(onsets), rel=0.02)


def test_a_burst_whose_frequency_glides_stays_whole():
    data, times = noise(600, 1), np.arange(200) / SFREQ
    for first in (MANY_ONSETS * SFREQ).astype(int):
        data[0, first : first + 200] += 8e-6 * np.sin(2 * np.pi * (23 - 4 * times) * times)
    assert len(found_at(data, MANY_ONSETS, 0.8)) == pytest.approx(len(MANY_ONSETS), rel=0.03)


def test_neighbours_of_very_different_frequency_stay_apart():
    data = plant(plant(noise(), ONSETS, 0.4, 16, taper=0.2), ONSETS + 0.4, 0.4, 26, taper=0.2)
    table = as_raw(data).bursts.detect().to_data_frame().query("score > 40")
    assert len(table) >= 1.8 * 3 * len(ONSETS)


def test_durations_and_frequencies_do_not_cluster_on_a_grid():
    rng, data = np.random.default_rng(0), noise(6000, 1)
    for onset in range(1, 5999):
        plant(data, [onset], rng.uniform(0.15, 0.55), rng.uniform(15, 28), 3e-6)
    table = as_raw(data).bursts.detect().to_data_frame()
    for values, edges in (
        (table.duration, np.arange(0.222, 0.47, 0.02)),
        (table.frequency, np.arange(16, 27, 0.5)),
    ):
        counts = np.histogram(values, edges)[0]
        assert counts.min() > 0.55 * counts.max()


def test_a_burst_under_muscle_that_hardly_reaches_its_frequency_is_kept():
    data, onsets = noise(1800, 1, exponent=1.5), np.arange(5.0, 1795.0, 6.0)
    high_pass = butter(2, 30, "highpass", fs=SFREQ, output="sos")
    rng = np.random.default_rng(0)
    for first in np.rint((onsets - 0.3) * SFREQ).astype(int):
        data[0, first : first + 250] += (
            7e-6 * np.hanning(250) * sosfiltfilt(high_pass, rng.normal(size=250))
        )
    alone, both = (
        as_raw(x).bursts.detect().to_data_frame()
        for x in (data, plant(data.copy(), onsets, freq=17, amplitude=8e-6))
    )
    assert near(alone, onsets + 0.2).mean() < 0.12
    assert near(both, onsets + 0.2).mean() > 0.85


@pytest.mark.parametrize("method", ["calibrated", "percentile", "dual_threshold"])
def test_a_channels_bursts_do_not_depend_on_the_others_in_its_batch(method):
    data = plant(noise(60, 20), ONSETS, amplitude=4e-6) * np.geomspace(1, 1e3, 20)[:, None]
    data[3, 4000:5000] = np.nan
    raw = as_raw(data, names=20)
    alone = [
        raw.bursts.detect(method=method, picks=[name]).to_data_frame() for name in raw.ch_names
    ]
    together = raw.bursts.detect(method=method).to_data_frame()
    pd.testing.assert_frame_equal(together, pd.concat(alone, ignore_index=True), check_exact=True)


def test_a_subclass_has_its_own_find_called():
    class Long(Calibrated):
        def find(self, signal, band, threshold):
            return super().find(signal, band, threshold).at_least(0.3)

    raw = bursty_raw()
    assert_same(raw.bursts.detect(method=Long()), raw.bursts.detect().query("duration >= 0.3"))


def test_too_narrow_a_filter_names_the_percentile_method():
    raw = as_raw(noise()).filter(13, 30)
    with pytest.raises(ValueError, match=r"too little below the band.*method='percentile'"):
        raw.bursts.detect()
    assert len(raw.bursts.detect(method="percentile"))


def test_a_few_seconds_need_a_reference():
    short = as_raw(plant(noise(3), [1.0]))
    with pytest.raises(ValueError, match=r"too short to measure a background.*reference="):
        short.bursts.detect()
    table = short.bursts.detect(reference=as_raw(noise(seed=1))).to_data_frame()
    assert_allclose(table[table.amplitude > 7e-6].onset, [1.0] * 3, atol=0.08)


def test_the_shortest_recording_holds_fifty_cycles():
    assert len(as_raw(noise(3.9)).bursts.detect().summary()) == 3
    with pytest.raises(ValueError, match=r"at least 3\.8 s"):
        as_raw(noise(3.8)).bursts.detect()
