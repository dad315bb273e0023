"""The default detector on signals whose background and bursts are known."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from tests.signals import ONSETS, SFREQ, as_raw, near, noise, plant

TEN_MINUTES = np.arange(150_000) / SFREQ


def per_minute(inst, *args, **options):
    summary = inst.bursts.detect(*args, **options).summary()
    return 60 * summary.n_bursts.sum() / summary.analysed_time.sum()


def background(seed=0, exponent=1.5):
    return noise(600, seed=seed, exponent=exponent)


@pytest.mark.parametrize("asked", [1, 2, 10])
@pytest.mark.parametrize("exponent", [0, 1, 2.5])
def test_noise_gives_the_false_alarms_that_were_asked_for(asked, exponent):
    raw = as_raw(noise(1800, seed=asked, exponent=exponent))
    assert 0.7 < per_minute(raw, false_alarms=asked) / asked < 1.4


@pytest.mark.parametrize("band", ["theta", "alpha", "low_beta", "gamma", (60, 90)])
def test_the_rate_holds_in_other_bands(band):
    assert 0.6 < per_minute(as_raw(noise(1800, seed=5)), band) / 2 < 1.6


def test_the_rate_holds_in_short_epochs():
    data = noise(1800, seed=6).reshape(3, -1, 250).transpose(1, 0, 2)
    assert 0.6 < per_minute(mne.EpochsArray(data, as_raw(noise(1)).info)) / 2 < 1.6


def knee():
    freqs = np.fft.rfftfreq(150_000, 1 / SFREQ)
    return as_raw(np.fft.irfft(np.fft.rfft(background(exponent=0)) / np.hypot(1, freqs / 12) ** 2))


def pops():
    data = background()
    data[:, 500::2500] += 200e-6
    return as_raw(data)


def twitches():
    return as_raw(background() + 8 * background(1, exponent=0) * (TEN_MINUTES % 10 < 0.3))


@pytest.mark.parametrize(
    "make",
    [
        knee,
        pops,
        twitches,
        lambda: as_raw(background() + 1e-4 * np.sin(2 * np.pi * 50 * TEN_MINUTES)),
        lambda: as_raw(background() * 2 ** np.sin(2 * np.pi * TEN_MINUTES / 200)),
        lambda: as_raw(plant(background(), np.arange(1, 598, 3), 1.2, 10, 15e-6, taper=1)),
        lambda: as_raw(background()).filter(1, 45),
        lambda: as_raw(background()).notch_filter(50),
        lambda: as_raw(sosfiltfilt(butter(2, 40, fs=SFREQ, output="sos"), background())),
        lambda: as_raw(sosfiltfilt(butter(4, 32, fs=SFREQ, output="sos"), background())),
    ],
    ids=["knee", "pops", "twitches", "mains", "gain", "alpha", "1-45", "notch", "40 Hz", "32 Hz"],
)
def test_what_is_no_beta_burst_adds_no_false_alarms(make):
    assert 0.5 < per_minute(make()) / 2 < 2


def test_a_strong_alpha_peak_does_not_lift_the_background():
    rng, data = np.random.default_rng(0), noise(300, 1)
    for onset in range(1, 297, 3):
        plant(data, [onset], rng.uniform(0.6, 2), rng.uniform(8.5, 11), 10e-6, taper=1)
        plant(data, [onset + 1, onset + 2.2], 0.3, rng.uniform(15, 28), 3e-6)
    freqs, fit = as_raw(data).bursts.detect().plot_background().axes[0].lines[2].get_data()
    band = (freqs >= 13) & (freqs <= 30)
    assert_allclose(fit[band], 1 / freqs[band] / np.log(30 / 13), rtol=0.1)


def test_a_line_inside_the_band_is_signal_unless_it_is_named():
    raw = as_raw(background() + 5e-6 * np.sin(2 * np.pi * 25 * TEN_MINUTES))
    assert (raw.bursts.detect().summary().occupancy > 0.9).all()
    assert per_minute(raw, lines=[25]) < 4


@given(st.floats(15, 28), st.floats(4, 12), st.integers(0, 100))
def test_planted_bursts_are_found_with_their_time_length_and_frequency(freq, cycles, seed):
    duration = cycles / freq
    raw = as_raw(plant(noise(60, 1, seed=seed), ONSETS, duration, freq, 8e-6))
    table = raw.bursts.detect().query("amplitude > 6e-6").to_data_frame()
    assert near(table, ONSETS + duration / 2).all()
    assert len(table) <= len(ONSETS) + 1
    assert table.duration.median() == pytest.approx(duration, rel=0.15)
    assert table.frequency.median() == pytest.approx(freq, abs=0.7)


@pytest.mark.parametrize("duration", [1.0, 3.0])
def test_a_burst_longer_than_any_atom_stays_whole(duration):
    raw = as_raw(plant(noise(60, 1), ONSETS, duration, 18, 5e-6, taper=0.1))
    table = raw.bursts.detect().query("amplitude > 4.5e-6").to_data_frame()
    assert_allclose(table.onset, ONSETS, atol=0.2)
    assert_allclose(table.duration, duration, atol=0.3)


def test_bursts_with_a_pause_between_them_stay_apart():
    raw = as_raw(plant(noise(60, 1), np.r_[ONSETS, ONSETS + 0.55], 0.4, 20, 6e-6))
    assert len(raw.bursts.detect().query("amplitude > 5e-6")) == 2 * len(ONSETS)


def test_a_burst_whose_frequency_glides_stays_whole():
    data, times = noise(60, 1), np.arange(200) / SFREQ
    for first in (ONSETS * SFREQ).astype(int):
        data[0, first : first + 200] += 8e-6 * np.sin(2 * np.pi * (23 - 4 * times) * times)
    assert len(as_raw(data).bursts.detect().query("amplitude > 5e-6")) == len(ONSETS)


def test_durations_and_frequencies_do_not_cluster_on_a_grid():
    rng, data = np.random.default_rng(0), noise(3000, 1)
    for onset in range(1, 2999):
        plant(data, [onset], rng.uniform(0.15, 0.55), rng.uniform(15, 28), 3e-6)
    table = as_raw(data).bursts.detect().to_data_frame()
    for values, edges in (
        (table.duration, np.arange(0.222, 0.47, 0.02)),
        (table.frequency, np.arange(16, 27, 0.5)),
    ):
        counts = np.histogram(values, edges)[0]
        assert counts.min() > 0.5 * counts.max()


def test_too_narrow_a_filter_names_the_percentile_method():
    raw = as_raw(noise()).filter(13, 30)
    with pytest.raises(ValueError, match=r"too little below the band.*method='percentile'"):
        raw.bursts.detect()
    assert len(raw.bursts.detect(method="percentile"))


@pytest.mark.parametrize("kind", ["fir", "iir"])
@pytest.mark.parametrize("edges", [(13, 30), (8, 45), (10, None)])
def test_a_narrow_filter_that_the_info_does_not_tell_is_warned_of(edges, kind):
    raw = as_raw(as_raw(noise(60, 1)).filter(*edges, method=kind).get_data())
    with pytest.warns(RuntimeWarning, match="band-passed.*percentile"):
        raw.bursts.detect()


def test_a_few_seconds_need_a_reference():
    short = as_raw(plant(noise(3), [1.0]))
    with pytest.raises(ValueError, match=r"too short to measure a background.*reference="):
        short.bursts.detect()
    table = short.bursts.detect(reference=as_raw(noise(seed=1))).to_data_frame()
    assert_allclose(table[table.amplitude > 7e-6].onset, [1.0] * 3, atol=0.05)


def test_a_burst_under_muscle_that_hardly_reaches_its_frequency_is_kept():
    data, onsets = background()[:1], np.arange(5.0, 595.0, 6.0)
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
    assert near(alone, onsets + 0.2).mean() < 0.06
    assert near(both, onsets + 0.2).mean() > 0.85
