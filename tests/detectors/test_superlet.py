"""The superlet detector, against its definition and its authors' results."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_bursts.detectors import Superlet
from mne_bursts.detectors._superlet._transform import Transform
from tests import peers, plain_superlet, real_recordings
from tests.signals import ONSETS, as_raw, bursty_raw, noise, per_minute, plant, shaped_noise

ROWS = tuple(np.flatnonzero(plain_superlet.SEARCHED).tolist())


def as_epochs(trials, sfreq=250.0):
    return mne.EpochsArray(trials[:, None], mne.create_info(["C3"], sfreq, "eeg"))


@pytest.mark.parametrize(("sfreq", "decim", "start"), [(160.0, 1, 0), (1000.0, 3, 1500)])
def test_the_transform_is_that_of_the_definition(sfreq, decim, start):
    x, rows = noise(4.3, 1, sfreq), ROWS[::4]
    wanted = plain_superlet.superlet(x, sfreq, plain_superlet.FREQS[list(rows)])[0]
    found = 1e-6 * Transform(rows, sfreq, decim).of(x[0], start, x.size, 1e-6)
    assert np.percentile(np.abs(found / wanted[:, start::decim] - 1), 99) < 2e-3


def test_the_bursts_of_noise_are_those_of_the_definition():
    trials = noise(30, 1, seed=3).reshape(20, -1)
    wanted = plain_superlet.detect(trials, 250.0, (9e-7, 0.3))
    found = as_epochs(trials).bursts.detect(method="superlet", aperiodic=(9e-7, 0.3))
    assert min(plain_superlet.matched(found.to_data_frame(), wanted, 1e-6, 1e-6)) > 0.93


def test_the_transform_and_the_bursts_of_real_meg_are_the_authors(data_dir):
    trial = real_recordings.touch_epochs(data_dir, 1).get_data()[0, 0]
    theirs = peers.read(data_dir, "danclab_subject01_superlet_trial0").drop(columns="frequency")
    ours = Transform(ROWS, 600.0, 1).of(trial, 0, 600, 1 / peers.DANCLAB_SCALE)
    assert_allclose(ours[:, ::10], theirs, rtol=5e-3)
    ours, theirs, shares = peers.superlet_bursts(data_dir, aperiodic=peers.danclab_fit(data_dir))
    assert min(shares) > 0.95
    both = ours.round(5).merge(theirs.round(5), on=["epoch", "peak_time", "frequency"])
    assert (both.polarity_x == both.polarity_y).all()
    assert np.isclose(both.bandwidth, both.fwhm_freq).mean() > 0.98
    assert np.isclose(both.duration_x, both.duration_y)[~both.truncated].mean() > 0.98


@pytest.mark.parametrize("sign", [1, -1])
def test_a_planted_burst_has_its_frequency_power_and_polarity(sign):
    times = np.arange(15000) / 250
    swells = sum(np.exp(-(((times - onset) / 0.25) ** 2) / 2) for onset in ONSETS)
    raw = as_raw(0.05 * noise(60, 1) + sign * 1e-5 * swells * np.cos(2 * np.pi * 20 * times))
    table = raw.bursts.detect(method="superlet").query("power > 2e-11").to_data_frame()
    assert_allclose(table.peak_time, ONSETS, atol=0.009)
    assert_allclose(table.frequency, 20, atol=0.15)
    assert (table.polarity == (sign > 0)).all()
    # Under a Gaussian of SD s, the wavelet with an SD of w passes s / hypot(s, w).
    passed = 0.25 / np.hypot(0.25, 0.04 * np.arange(1, 9))
    assert_allclose(
        np.sqrt(table.power),
        1e-5 * np.prod(passed ** np.r_[[1] * 7, 0.23]) ** (1 / 7.23),
        rtol=0.02,
    )


def fit_of(raw, **params):
    return raw.bursts.detect(method="superlet", **params).thresholds.iloc[0]


def test_the_power_law_lies_under_the_peaks_and_ignores_filters_and_artefacts():
    plain = fit_of(as_raw(shaped_noise(lambda f: f**-2.0, 40, 1)))
    mean = plain_superlet.superlet(shaped_noise(lambda f: f**-2.0, 40, 1), 250.0, [20.0]).mean()
    assert plain.aperiodic_amplitude * 20**-plain.aperiodic_exponent == pytest.approx(mean, rel=0.1)
    peaked = shaped_noise(lambda f: f**-2.0 + 0.05 * np.exp(-((f - 20) ** 2) / 8), 40, 1)
    peaked[0, 5000:5003] += 1e-3
    raw = as_raw(peaked)
    assert fit_of(raw).threshold == pytest.approx(plain.threshold, rel=0.45)
    assert fit_of(raw.copy().filter(2, 45)).threshold == pytest.approx(
        fit_of(raw).threshold, rel=0.02
    )
    assert fit_of(raw, fit_range=(17, 23)).threshold > 2 * plain.threshold


def test_noise_gives_about_200_bursts_a_minute_however_it_is_cut():
    raw = as_raw(noise(60, 1))
    for inst in (raw, *(mne.make_fixed_length_epochs(raw, s, preload=True) for s in (3, 30))):
        assert per_minute(inst, method="superlet") == pytest.approx(215, rel=0.1)
    assert per_minute(raw, method="superlet", n_std=5) < 100


def test_bursts_do_not_overlap_and_most_survive_a_crop():
    raw = as_raw(noise(40, 1))
    whole, cut = (
        r.bursts.detect(method="superlet").to_data_frame() for r in (raw, raw.copy().crop(0.4))
    )
    assert (whole.onset[1:].to_numpy() > (whole.onset + whole.duration)[:-1]).all()
    assert np.isin(np.rint(250 * cut.peak_time) + 100, np.rint(250 * whole.peak_time)).mean() > 0.75


def test_an_offset_is_no_burst_at_the_ends_of_an_epoch():
    trials = plant(noise(40, 1), np.arange(0.8, 40, 2), amplitude=3e-6).reshape(20, -1)
    plain, offset = (
        as_epochs(trials + level).bursts.detect(method="superlet") for level in (0, 0.01)
    )
    assert (
        min(
            plain_superlet.matched(
                *(b.query("amplitude > 3e-6").to_data_frame() for b in (plain, offset))
            )
        )
        > 0.7
    )
    assert offset.to_data_frame().power.max() < (5e-6) ** 2


def test_a_slower_band_has_longer_trials_and_margins():
    raw = as_raw(plant(noise(60, 1), ONSETS, 1.2, 6))
    table = raw.bursts.detect("theta", "superlet").query("amplitude > 8e-6").to_data_frame()
    assert len(set((table.peak_time - 2) // 4)) == len(ONSETS)
    assert table.duration.median() > 0.8


def test_the_figures_show_the_superlet():
    raw = bursty_raw().pick("C3").set_annotations(mne.Annotations(3, 1, "BAD_x"))
    bursts = raw.bursts.detect(method="superlet")
    top = bursts.to_data_frame().nlargest(1, "amplitude").iloc[0]
    freqs, power = bursts.plot_event(raw).axes[2].lines[0].get_xydata().T
    assert (freqs[power.argmax()], power.max()) == pytest.approx(
        (top.frequency, 1e12 * top.power), rel=0.05
    )
    image = bursts.plot(raw, tmin=0, tmax=5).axes[0].collections[0].get_array()
    assert np.ma.getmaskarray(image).mean() == pytest.approx(0.2, abs=0.01)


def test_epochs_with_no_room_for_a_waveform_are_refused():
    with pytest.raises(ValueError, match=r"at least 0\.39 s"):
        as_epochs(noise(15, 1).reshape(50, -1)).bursts.detect(method="superlet")


def test_band_passed_data_is_warned_of():
    with pytest.warns(RuntimeWarning, match="pass only 13-30 Hz"):
        bursty_raw().pick("C3").filter(13, 30).bursts.detect(method="superlet")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_std": 0}, ValueError, "n_std=0"),
        ({"fit_range": (40, 4)}, ValueError, "upper edge of fit_range"),
        ({"fit_range": 40}, TypeError, "no pair"),
        ({"aperiodic": (-1, 1)}, ValueError, "amplitude of aperiodic"),
        ({"band": (2, 6)}, ValueError, "within 4-117 Hz"),
        ({"band": (4.0, 4.2)}, ValueError, "between two of the superlet's frequencies"),
        ({"fit_range": (60, 100)}, ValueError, "too little to fit"),
    ],
)
def test_bad_parameters_are_named(options, error, message):
    with pytest.raises(error, match=message):
        bursty_raw().filter(None, 45).bursts.detect(method=Superlet, **options)
