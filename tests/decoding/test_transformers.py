"""The features, against their definitions, and what all transformers share."""

import pickle

import mne
import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from mne_bursts.decoding import FIVE_REGIONS, BandPower, BurstFeatures, ERDSFeatures, WaveletEntropy
from mne_bursts.detectors import Percentile
from tests.real_data import fists_against_feet
from tests.signals import (
    NAMES,
    ONSETS,
    Marked,
    as_raw,
    bursty_raw,
    epochs_of,
    mark,
    noise,
    overlap_is_expected,
    plant,
)

INFO = mne.create_info(NAMES, 250.0, "eeg")
each_transformer = pytest.mark.parametrize(
    "kind", [BandPower, WaveletEntropy, ERDSFeatures, BurstFeatures]
)


@pytest.fixture
def epochs():
    return epochs_of(bursty_raw())


def table(transformer, X, train=None):
    return (
        transformer.set_output(transform="pandas").fit(X if train is None else train).transform(X)
    )


@given(st.integers(130, 900), st.sampled_from([100.0, 160.0, 600.6]), st.integers(0, 99))
def test_band_power_is_the_plain_definition(size, sfreq, seed):
    data = np.random.default_rng(seed).normal(5, 1, (2, 1, 3 * size))
    freqs, density = periodogram(data[:, 0], sfreq, "hann")
    edges = np.array([2, 4, 8, 13, 30, 45]) - 1e-9
    wanted = np.add.reduceat(density, freqs.searchsorted(edges), axis=1)[:, :5] * freqs[1]
    scales = {
        "absolute": wanted,
        "log": np.log10(wanted),
        "relative": wanted / wanted.sum(1)[:, None],
    }
    for scale, values in scales.items():
        power = BandPower(scale=scale, info=mne.create_info(1, sfreq, "eeg"))
        np.testing.assert_allclose(power.fit_transform(data), values, 1e-9, 1e-12)


@pytest.mark.parametrize(
    ("size", "sfreq", "level", "order"),
    [(5000, 500.0, 8, 2), (1600, 160.0, 6, 2), (100, 500.0, 6, 3), (512, 250.0, 7, 1)],
)
def test_entropy_is_the_plain_definition(size, sfreq, level, order):
    data = noise(20, 1)[0, :size]
    padded = np.pad(data, (0, -size % 2**level), "reflect")
    scales = pywt.swt(padded, "sym4", level, norm=True)
    p = np.concatenate([scales[0][0][:size], *(detail[:size] for _, detail in scales)]) ** 2
    p /= p.sum()
    wanted = -np.sum(p * np.log(p)) if order == 1 else np.log(np.sum(p**order)) / (1 - order)
    entropy = WaveletEntropy(order=order, info=mne.create_info(1, sfreq, "eeg"))
    assert entropy.fit_transform(data[None, None]).item() == pytest.approx(wanted / np.log(p.size))


@pytest.mark.parametrize(
    ("relative_to", "wanted"), [("trial", [-75, -75]), ("training", [-95, -55])]
)
def test_erds_gives_a_planted_change_and_potential(relative_to, wanted):
    times = np.arange(-500, 500) / 250
    trial = np.sin(2 * np.pi * 20 * times) * np.where(times < 0, 1, 0.5) - 3 * (times > 0)
    epochs = mne.EpochsArray(np.outer([1, 3], trial)[:, None], mne.pick_info(INFO, [0]), tmin=-2)
    erds = ERDSFeatures((None, -0.1), [(0.5, None)], "beta", "percent", relative_to=relative_to)
    result = table(erds, epochs)
    assert result.beta_erds_C3.tolist() == pytest.approx(wanted, abs=0.1)
    assert result.potential_C3.tolist() == pytest.approx([-3, -9], abs=0.02)


def test_burst_features_and_boxes_are_in_their_named_columns():
    data = np.random.default_rng(0).uniform(-0.1, 0.1, (3, 2, 500))
    mark(data[0, 0, 100:150], 2)
    mark(data[0, 0, 300:400], 4)
    mark(data[1, 1, 50:75], 8)
    features = BurstFeatures(
        {"a": "beta", "b": "alpha"},
        Marked(),
        ["rate", "mean_amplitude", "TBN"],
        boxes={"long": {"duration": (0.4, None)}},
        info=mne.pick_info(INFO, [0, 1]),
    )
    result = table(features, data)
    assert result.a_rate_C3.tolist() == [1, 0, 0]
    assert result.b_TBN_Cz.tolist() == [0, 1, 0]
    assert result.b_rate_in_long_C3.tolist() == [0.5, 0, 0]
    assert result.a_rate_in_long_Cz.tolist() == [0, 0, 0]
    assert result.a_mean_amplitude_C3.tolist() == [3, 3, 3]
    gaps = table(features.set_params(fill_value=None), data).a_mean_amplitude_Cz
    assert gaps.isna().tolist() == [True, False, True]


def test_thresholds_come_from_the_training_data_alone():
    quiet, loud = (mne.make_fixed_length_epochs(as_raw(gain * noise()), 4) for gain in (1, 10))
    features = BurstFeatures(method=Percentile(min_duration=0), features="occupancy").fit(quiet)
    assert features.transform(quiet).mean() == pytest.approx(0.25, abs=0.01)
    assert features.transform(loud).mean() > 0.95


def test_the_default_detector_keeps_its_false_alarms_on_new_data():
    train, test = (mne.make_fixed_length_epochs(as_raw(noise(600, seed=s)), 4) for s in (0, 1))
    assert 60 * BurstFeatures(features="rate").fit(train).transform(test).mean() == pytest.approx(
        2, abs=0.8
    )


def test_an_epochs_bursts_do_not_depend_on_its_company(method):
    data = plant(noise(120), np.arange(6.0, 118, 3.7))
    data[:, 15000:] = 4 * data[:, 15000:] + 2e-5 * np.sin(np.arange(15000) / 4)
    data = data.reshape(3, 12, 2500).transpose(1, 0, 2)
    picks = "C3" if method == "superlet" else None  # which is slow
    features = BurstFeatures(method=method, picks=picks, info=INFO).fit(data[:4])
    together = features.transform(data)
    assert together[:, :3].any()
    alone = np.vstack([features.transform(epoch[None]) for epoch in data])
    np.testing.assert_allclose(alone, together, rtol=1e-3)


@each_transformer
def test_all_forms_of_input_give_the_same(kind, epochs):
    wanted = kind().fit_transform(epochs)
    assert np.isfinite(wanted).all()
    options = {"info": epochs.info} | ({"tmin": -1} if kind is ERDSFeatures else {})
    forms = [
        epochs.get_data(),
        [epochs[i] for i in range(14)],
        epochs_of(bursty_raw(), False),
        [epochs[:5], epochs[5:].reorder_channels(NAMES[::-1])],
    ]
    for X in forms:
        fitted = pickle.loads(pickle.dumps(clone(kind(n_jobs=2, **options)).fit(X)))
        np.testing.assert_allclose(fitted.transform(X), wanted, 1e-9)


@each_transformer
@pytest.mark.parametrize("flaw", ["bad", "flat", "nan", "marked"])
def test_an_unusable_channel_is_left_out_of_regions_and_filled_alone(kind, flaw, epochs):
    raw = bursty_raw(seed=1)
    if flaw == "marked":
        raw.annotations.append(0, 60, "BAD_lead", [("Cz",)])
    elif flaw == "bad":
        raw.info["bads"] = ["Cz"]
    else:
        raw[1] = 0.0 if flaw == "flat" else np.nan
    test = mne.Epochs(
        raw, epochs.events, None, -1, 2, None, reject_by_annotation=False, preload=True
    )
    with pytest.warns(RuntimeWarning, match="'Cz' are marked bad, flat") as caught:
        filled = table(kind(), test, epochs)
    assert len(caught) == 1
    medians = table(kind(), epochs).filter(like="Cz").median()
    np.testing.assert_allclose(filled.filter(like="Cz").iloc[0], medians)
    pooled = table(kind(regions={"left": ["C3", "Cz"]}), test, epochs)
    np.testing.assert_allclose(pooled, filled.filter(like="C3"))


def test_a_region_is_the_mean_of_its_channels():
    names = [name.upper() for own in FIVE_REGIONS.values() for name in own]
    epochs = mne.make_fixed_length_epochs(as_raw(noise(20, 32), names=names), 10)
    union = make_union(BandPower(regions="five"), WaveletEntropy(regions="five"))
    result, single = table(union, epochs), table(BandPower(), epochs)
    assert result.shape == (2, 30)
    np.testing.assert_allclose(
        result.bandpower__beta_temporal, (single.beta_T7 + single.beta_T8) / 2
    )


def test_a_search_varies_the_detector_and_finds_the_planted_class():
    epochs = epochs_of(as_raw(plant(noise(), ONSETS[::2])))
    model = make_pipeline(
        BurstFeatures(method="percentile"), StandardScaler(), LogisticRegression()
    )
    search = GridSearchCV(model, {"burstfeatures__method__percentile": [60, 90]}, cv=2)
    search.fit(epochs, epochs.events[:, 2])
    assert search.best_score_ == 1
    assert search.best_estimator_[0].method.percentile in (60, 90)
    assert model[0].method == "percentile"


@each_transformer
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: e.get_data(picks=[0, 1]), "has 2 channels"),
        (lambda e: e.get_data()[0], "shape"),
        (lambda e: e.copy().resample(125), "125 Hz, but the data given to fit of 250"),
        (lambda e: e.copy().drop_channels("Cz"), "other channels.*'Cz'"),
        (lambda e: e.copy().rename_channels({"Cz": "Pz"}), "other channels"),
        (lambda e: [e, e.copy().crop(0, 1)], "other times"),
        (lambda e: e.copy().apply_function(lambda x: 0 * x), "no usable data"),
        (lambda e: bursty_raw(), "is a Raw"),
    ],
)
def test_other_data_is_refused(kind, change, message, epochs):
    with pytest.raises((ValueError, TypeError), match=message):
        kind().fit(epochs).transform(change(epochs))


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (BandPower(regions="five"), "'frontal' is empty"),
        (BandPower(regions={"a": []}), "'a' is empty"),
        (BandPower(regions={"a": ["c3"]}), "Did you mean 'C3'"),
        (BandPower("peak"), "detection only"),
        (BandPower((100, 130)), "Nyquist"),
        (BandPower((10.05, 10.3)), "too short"),
        (BandPower(fill_value="mean"), "'median'"),
        (WaveletEntropy("morl"), "wavelet='morl'"),
        (WaveletEntropy(level=12), "at most 9"),
        (ERDSFeatures((-5, 0)), "not within"),
        (ERDSFeatures(intervals=(0, 1)), "no list of intervals"),
        (BurstFeatures(features=["rat"]), "Did you mean 'rate'"),
        (BurstFeatures(boxes={"a": {"power": (1, 2)}}), "'power' is not known"),
    ],
)
def test_bad_parameters_are_refused_in_fit(transformer, message, epochs):
    with pytest.raises((ValueError, TypeError), match=message):
        transformer.fit(epochs)


def test_lazy_epochs_that_lose_some_are_refused(epochs):
    raw = bursty_raw().set_annotations(mne.Annotations(6, 1, "BAD"))
    with pytest.raises(ValueError, match="drop_bad"):
        BandPower().fit(epochs_of(raw, preload=False))


@pytest.mark.parametrize(
    ("transformer", "tmin"),
    [(ERDSFeatures(), -2), (BurstFeatures({"mu": "alpha", "beta": "beta"}, "percentile"), 0.5)],
)
@overlap_is_expected
def test_fists_are_told_from_feet(data_dir, transformer, tmin):
    assert fists_against_feet(data_dir, transformer, tmin) >= 0.9
