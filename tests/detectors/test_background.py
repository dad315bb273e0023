"""The default detector's background: its values, its stated error, and the warnings about it."""

import warnings

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import read_bursts
from mne_bursts.detectors import Band
from mne_bursts.detectors._calibrated import surroundings
from tests.recording_files import FILES
from tests.signals import (
    ONSETS,
    as_raw,
    bursty_raw,
    doubt_is_expected,
    noise,
    per_minute,
    plant,
    shaped_noise,
)


def power_law(f):
    return f**-1.5


def with_hump(height, centre, width):
    return lambda f: power_law(f) * (1 + height * np.exp(-(np.log(f / centre) ** 2) / 2 / width**2))


def log_errors(bursts, density):
    """By channel, the mean in the band of the log of the fit over the true density."""
    table = bursts.background().query("13 <= frequency <= 30")
    errors = np.log(table.aperiodic / (1e-12 * density(table.frequency)))
    return errors.groupby(table.ch_name, sort=False).mean().to_numpy()


def unrecorded(raw):
    return as_raw(raw.get_data(), names=raw.ch_names)


@given(st.floats(0.2, 3), st.floats(-6, 6), st.integers(0, 100))
def test_a_power_laws_exponent_and_power_are_found(exponent, decades, seed):
    data = shaped_noise(lambda f: 10**decades * (f / 20) ** -exponent, 300, 1, seed)
    row = as_raw(data).bursts.detect().thresholds.iloc[0]
    power = 1e-12 * 10**decades * 17 * np.mean((np.linspace(13, 30, 999) / 20) ** -exponent)
    assert row.exponent == pytest.approx(exponent, abs=0.15)
    assert_allclose([row.band_power, row.background_power], power, rtol=0.08)


def test_bursts_add_to_the_bands_power_and_not_to_the_backgrounds():
    onsets = np.arange(2, 598, 2)
    bursts = plant(np.zeros(150_000), onsets, amplitude=5e-6)
    table = as_raw(noise(600) + bursts).bursts.detect().thresholds
    assert_allclose(table.band_power, 1e-12 + np.mean(bursts**2), rtol=0.06)
    assert_allclose(table.background_power, 1e-12, rtol=0.08)


def test_the_table_has_the_rhythm_outside_the_band_as_background():
    data = plant(noise(300), np.arange(1, 297, 3), 2.0, 9, 10e-6, taper=1)
    data[1] = 0
    with pytest.warns(RuntimeWarning, match="Cz.*flat"):
        bursts = as_raw(data).bursts.detect({"low": "low_beta", "high": "high_beta"})
    table = bursts.background()
    assert set(table.ch_name + table.band) == {"C3low", "C3high", "C4low", "C4high"}
    assert bursts.thresholds.exponent.isna().tolist() == [False, False, True, True, False, False]
    alpha, beta = (table.query(f"band == 'low' and frequency == {freq}") for freq in (9, 18))
    assert (alpha.background > 20 * alpha.aperiodic).all()
    assert_allclose(beta.background, beta.aperiodic, rtol=0.03)


def test_other_methods_have_no_background():
    bursts = bursty_raw().bursts.detect(method="percentile")
    assert "exponent" not in bursts.thresholds
    with pytest.raises(ValueError, match=r"'percentile' fitted none.*calibrated"):
        bursts.background()


def test_files_of_the_first_release_have_the_new_tables():
    bursts = read_bursts(FILES / "version_1.tsv")  # 1/f noise of 1 µV, with bursts
    table = bursts.thresholds
    assert_allclose(table.exponent, 1, atol=0.5)
    assert_allclose(table.background_power, 1e-12, rtol=0.35)
    assert (table.band_power > 2 * table.background_power).all()
    assert bursts.background().ch_name.unique().tolist() == table.ch_name.tolist()


@doubt_is_expected
@pytest.mark.parametrize("seconds", [60, 300])
@pytest.mark.parametrize(
    ("measured", "true"),
    [
        (power_law, power_law),
        (lambda f: 1 / (18**3 + f**3),) * 2,
        (lambda f: 1 / (25**4 + f**4),) * 2,
        (with_hump(1, 20, 0.3), power_law),
        (with_hump(4, 20, 0.3), power_law),
        (with_hump(4, 15, 0.25), power_law),
    ],
    ids=["power law", "knee", "sharp knee", "hump", "high hump", "hump at the edge"],
)
def test_the_stated_error_covers_the_true_one(measured, true, seconds):
    bursts = as_raw(shaped_noise(measured, seconds, 30), names=30).bursts.detect()
    stated = bursts.thresholds.background_error
    assert np.mean(np.abs(log_errors(bursts, true)) < 2 * stated) >= 0.75
    assert stated.median() < (0.1 if measured is power_law else 0.5)


def test_a_strong_alpha_peak_lifts_the_background_little():
    rng, data = np.random.default_rng(0), shaped_noise(lambda f: 1.2 / f, 300, 30)
    for x in data:
        for onset in range(1, 297, 3):
            plant(x, [onset], rng.uniform(0.6, 2), rng.uniform(8.5, 11), 10e-6, taper=1)
            plant(x, [onset + 1, onset + 2.2], 0.3, rng.uniform(15, 28), 3e-6)
    errors = log_errors(as_raw(data, names=30).bursts.detect(), lambda f: 1.2 / f)
    assert np.abs(errors).max() < 0.25


def test_a_doubt_is_a_flag_and_a_warning_only_if_most_channels_have_it():
    data = np.vstack(
        [
            shaped_noise(lambda f: 1 / (20**3.5 + f**3.5), 900, 1),  # in doubt, but with no bursts
            shaped_noise(with_hump(1, 20, 0.3), 900, 1),
            shaped_noise(with_hump(4, 20, 0.15), 900, 1),  # with bursts that are beyond doubt
        ]
    )
    raw = as_raw(data)
    assert raw.bursts.detect().quality(raw).poor_fit.tolist() == [False, True, False]
    assert raw.bursts.detect(picks=["C3", "Cz"]).quality(raw).poor_fit.tolist() == [False, True]
    with pytest.warns(RuntimeWarning, match="Channel 'Cz': the count .* rests on an uncertain"):
        raw.bursts.detect(picks="Cz")


@pytest.mark.parametrize("sfreq", [160.0, 500.0])
@pytest.mark.parametrize(("edge", "order"), [(35, 2), (40, 4), (45, 4), (50, 2)])
def test_a_gentle_low_pass_is_named(edge, order, sfreq):
    raw = as_raw(noise(sfreq=sfreq, seed=edge), sfreq)
    raw.filter(1, edge, method="iir", iir_params={"order": order, "ftype": "butter"})
    with pytest.warns(RuntimeWarning, match=f"'C4': the low-pass filter at {edge} Hz.*before filt"):
        raw.bursts.detect()


@doubt_is_expected
@given(
    st.sampled_from([35, 40, 45]),
    st.sampled_from(["auto", 2, 4]),
    st.floats(0, 3),
    st.integers(0, 99),
)
def test_mnes_default_low_pass_gets_no_warning(edge, transition, exponent, seed):
    raw = as_raw(plant(noise(60, 1, seed=seed, exponent=exponent), ONSETS, freq=29))
    assert len(raw.filter(1, edge, h_trans_bandwidth=transition).bursts.detect())


def test_a_gentle_low_pass_is_named_in_a_reference_and_in_epochs_of_a_second():
    raw = bursty_raw()
    bent = raw.copy().filter(None, 35, method="iir")
    with pytest.warns(RuntimeWarning, match="the low-pass filter at 35 Hz"):
        raw.bursts.detect(reference=[raw, bent])
    with pytest.warns(RuntimeWarning, match="the low-pass filter at 35 Hz"):
        mne.make_fixed_length_epochs(bent, 1, preload=True).bursts.detect()


@doubt_is_expected
@pytest.mark.parametrize("edge", [40, 44, 45, 46, 48])
def test_a_notch_before_mnes_default_low_pass_gets_no_warning(edge):
    raw = as_raw(noise(60, 16, 500.0), 500.0, [f"E{index}" for index in range(16)])
    raw.notch_filter(50).filter(1, edge)
    for inst in raw, mne.make_fixed_length_epochs(raw, 0.8, preload=True):
        assert len(inst.bursts.detect()) < 100


def test_a_gentle_low_pass_far_above_the_band_gets_no_warning():
    assert len(bursty_raw().filter(1, 60, method="iir").bursts.detect())


@doubt_is_expected
@pytest.mark.parametrize("part", ["peak", "low_beta", "high_beta", (10.5, 16.5), (26.25, 32.25)])
def test_a_part_of_beta_has_the_aperiodic_fit_of_beta(part):
    raw = as_raw(shaped_noise(with_hump(4, 20, 0.3), 120, 2))
    table = raw.bursts.detect({"whole": "beta", "part": part}).background()
    fits = table.pivot(index=["ch_name", "frequency"], columns="band", values="aperiodic")
    assert_allclose(fits.part, fits.whole, rtol=0.02)


@pytest.mark.parametrize("kind", ["fir", "iir"])
@pytest.mark.parametrize("edges", [(13, 30), (8, 45), (10, None)])
def test_a_band_pass_that_the_info_does_not_tell_is_warned_of(edges, kind):
    raw = unrecorded(as_raw(noise(60, 1)).filter(*edges, method=kind))
    with pytest.warns(RuntimeWarning, match="band-passed.*percentile"):
        raw.bursts.detect()


def test_a_low_pass_inside_the_band_that_the_info_does_not_tell_is_implausible():
    raw = unrecorded(as_raw(noise(60, 1)).filter(1, 25))
    with pytest.warns(RuntimeWarning, match="no plausible background"):
        raw.bursts.detect()


@pytest.mark.parametrize("kind", ["fir", "iir"])
@pytest.mark.parametrize("edges", [(4, 48), (6, None), (7, 45), (1, 40), (1, 32), (1, 30), (1, 20)])
def test_a_filter_that_the_info_does_not_tell_gives_the_right_count_or_a_warning(edges, kind):
    raw = unrecorded(as_raw(noise(600, exponent=1.5)).filter(*edges, method=kind))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate = per_minute(raw)
    assert caught or 1 < rate < 4.4


@pytest.mark.parametrize(("freq", "width"), [(16.7, 0.5), (25, None), (35, 2)])
def test_a_notch_near_the_band_is_warned_of_unless_it_is_named(freq, width):
    raw = as_raw(noise(600)).notch_filter(freq, notch_widths=width)
    with pytest.warns(RuntimeWarning, match="has a dip.*lines="):
        raw.bursts.detect()
    assert 0.6 < per_minute(raw, lines=[freq]) < 4.4


def test_a_named_line_hides_no_bursts_two_hertz_away():
    data = plant(noise(120), np.arange(2, 118, 4), 2.0, 22, 1.2e-6)
    data += 3e-6 * np.sin(2 * np.pi * 20 * np.arange(data.shape[1]) / 250)
    table = as_raw(data).bursts.detect(lines=[20]).background().query("frequency == 22")
    assert_allclose(table.background, table.aperiodic, rtol=0.1)


@pytest.mark.parametrize(("depth", "warns"), [(0.95, False), (0.62, True)])
def test_a_dip_is_warned_of_once_it_is_deeper_than_real_ones(depth, warns):
    data = shaped_noise(lambda f: np.where(np.abs(f - 20) < 0.6, depth, 1) / f, 3600, 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        as_raw(data).bursts.detect()
    assert any("has a dip" in str(each.message) for each in caught) == warns


def test_a_notch_is_seen_in_half_a_minute():
    with pytest.warns(RuntimeWarning, match="has a dip"):
        as_raw(noise(30, 1)).notch_filter(16.7, notch_widths=0.5).bursts.detect()


@pytest.mark.parametrize(
    ("band", "sfreq", "passband", "expected"),
    [
        ((13, 30), 250, (0, 125), (4, 12.5, 31.2, 40, 33, 44)),
        ((13, 30), 250, (1, 40), (4, 12.5, 31.2, 40, 33, 44)),
        ((13, 30), 250, (6, 35), (6, 12.5, 31.2, 35, 33, 38.5)),
        ((13, 30), 80, (0, 40), (4, 12.5, 31.2, 36.8, 33, 36.8)),
        ((13, 21), 250, (0, 125), (4, 12.5, 31.2, 40, 23.1, 44)),
        ((13, 21), 250, (0, 30), (4, 12.5, 21.84, 30, 23.1, 33)),
        ((8, 14), 250, (0, 125), (4, 7.69, 14.56, 40, 15.4, 44)),
        ((4, 8), 250, (0, 125), (2, 3.85, 8.32, 26, 8.8, 28.6)),
        ((60, 90), 500, (0, 250), (18.46, 57.7, 93.6, 120, 99, 132)),
    ],
)
def test_the_frequencies_around_a_band_are_those_of_the_manual(band, sfreq, passband, expected):
    around = surroundings(Band(*band), sfreq, Band(*passband))
    assert_allclose([*around.below, *around.above, *around.artefacts], expected, rtol=2e-3)


@pytest.mark.parametrize(("passband", "side"), [((11.5, 45), "below"), ((1, 34), "above")])
def test_too_narrow_a_flank_is_refused(passband, side):
    with pytest.raises(ValueError, match=f"too little {side}.*percentile"):
        as_raw(noise()).filter(*passband).bursts.detect()


@given(st.floats(0.01, 2), st.sampled_from([(1, 45), (1, 40), (3, None)]), st.integers(0, 100))
@doubt_is_expected
def test_the_fit_hardly_moves_with_a_cut_or_a_filter(cut, edges, seed):
    raw = as_raw(plant(shaped_noise(with_hump(2, 18, 0.35), 120, 1, seed), ONSETS, amplitude=1e-6))
    before, after = (
        each.bursts.detect().thresholds.background_power[0]
        for each in (raw, raw.copy().filter(*edges).crop(cut))
    )
    assert after == pytest.approx(before, rel=0.06)
