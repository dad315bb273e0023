"""Spatial filters with bursts, and the windows and arrays of the other transformers."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_bursts.decoding import BurstFeatures, CSPBurstFeatures
from mne_bursts.decoding._csp import learn_csp
from mne_bursts.recording.electrodes import standard_montage
from tests.planted_sources import spread
from tests.signals import SFREQ, Marked, mark, noise, plant

NAMES = [row + place for row in ("FC", "C", "CP") for place in "3z4"]
INFO = mne.create_info(NAMES, SFREQ, "eeg").set_montage(standard_montage())


def trials(centres=("C3", "C4"), n=40, seed=0, amplitude=4e-6):
    """Trials of 2 s, with a burst under the electrode of their class."""
    X = noise(2.0 * n, 9, seed=seed).reshape(9, n, -1).transpose(1, 0, 2).copy()
    y, rng = np.arange(n) % len(centres), np.random.default_rng(seed)
    for trial, label in zip(X, y, strict=True):
        source = plant(np.zeros(500), [rng.uniform(0.2, 1.2)], 0.6, amplitude=amplitude)
        trial += np.outer(spread(INFO, centres[label]), source)
    return X, y


def accuracy(X, y, info=INFO):
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    model = make_pipeline(CSPBurstFeatures("beta", info=info), StandardScaler(), lda)
    return cross_val_score(model, X, y, cv=3, error_score="raise").mean()


def test_the_first_patterns_are_the_planted_sources():
    features = CSPBurstFeatures("beta", 2, info=INFO).fit(*trials(amplitude=8e-6))
    assert sorted(NAMES[row] for row in np.abs(features.patterns_).argmax(axis=1)) == ["C3", "C4"]
    titles = [ax.get_title() for ax in features.plot_patterns(show=False).axes[:2]]
    assert titles == ["CSP1, 13\N{EN DASH}30 Hz", "CSP2, 13\N{EN DASH}30 Hz"]


def test_the_filters_are_those_of_mne_if_the_trials_of_a_class_are_alike():
    X, y = trials(n=2)
    X -= X.mean(axis=2, keepdims=True)
    ours = learn_csp(X[[0, 1] * 3], y[[0, 1] * 3], np.zeros(9), 4)
    theirs = mne.decoding.CSP().fit(X, y)
    for own, wanted in zip(ours, (theirs.filters_, theirs.patterns_), strict=True):
        assert (np.abs(np.corrcoef(own, wanted[:4]).diagonal(4)) > 0.99).all()


def test_one_trial_with_an_artefact_does_not_take_the_first_filter():
    X, y = trials(amplitude=3e-6)
    X[0, 1] *= 6
    (first,) = CSPBurstFeatures("beta", 1, info=INFO).fit(X, y).patterns_
    assert NAMES[first.argmax()] in ("C3", "C4")


def test_the_named_columns_hold_the_power_and_the_time_in_bursts():
    X, y = trials(amplitude=10e-6)
    features = CSPBurstFeatures(info=INFO).set_output(transform="pandas")
    table = features.fit_transform(X, y)
    weights = features.filters_[features.component_names_.index("beta_CSP1")]
    power = mne.filter.filter_data(weights @ X, SFREQ, 14, 30).var(axis=1)
    strong = power > np.median(power)
    assert_allclose(table.beta_power_CSP1[strong], np.log10(power[strong]), atol=0.05)
    assert table.beta_occupancy_CSP1[strong].mean() == pytest.approx(0.6 / 2, abs=0.1)
    # Noise has bursts in most trials, which it wouldn't at the usual rate of false alarms.
    assert np.mean(table.beta_occupancy_CSP4 > 0) > 0.3


@pytest.mark.parametrize("centres", [("C3", "C4"), ("C3", "Cz", "C4")])
def test_classes_are_told_apart_in_data_of_reduced_rank(centres):
    X, y = trials(centres, 60, amplitude=6e-6)
    X -= X.mean(axis=1, keepdims=True)
    X[:, 0] = 0
    assert accuracy(X.astype(np.float32), y) > 0.85


def test_labels_that_mean_nothing_give_chance():
    X, y = trials(n=120, amplitude=0)
    assert accuracy(X, y) == pytest.approx(0.5, abs=0.17)


def test_a_type_of_sensor_with_a_small_unit_counts_too():
    X, y = trials()
    types = ["eeg" if name[0] == "F" else "mag" for name in NAMES]
    X[:, :3], X[:, 3:] = trials(seed=1, amplitude=0)[0][:, :3], 1e-8 * X[:, 3:]
    assert accuracy(X, y, mne.create_info(NAMES, SFREQ, types)) > 0.85


def test_a_trials_features_depend_on_neither_its_company_nor_its_form_nor_the_scale():
    X, y = trials()
    epochs = mne.EpochsArray(X, INFO)
    features = pickle.loads(pickle.dumps(clone(CSPBurstFeatures(n_jobs=2)).fit(epochs, y)))
    wanted = features.transform(epochs)
    assert_allclose(features.transform(X[3:4]), wanted[3:4], 1e-6)
    assert_allclose(features.transform([epochs[:5].reorder_channels(NAMES[::-1])]), wanted[:5])
    assert_allclose(CSPBurstFeatures(info=INFO).fit_transform(1e6 * X, y), wanted, 1e-5)


def test_a_trial_with_a_gap_is_left_out_of_the_filters_and_filled():
    X, y = trials()
    X[0, 2, 100] = np.nan
    with pytest.warns(RuntimeWarning, match="not finite in some epochs"):
        values = (features := CSPBurstFeatures(info=INFO)).fit_transform(X, y)
    assert_allclose(features.filters_, CSPBurstFeatures(info=INFO).fit(X[1:], y[1:]).filters_)
    assert_allclose(values[0], np.median(values[1:], axis=0))


def test_a_search_varies_the_false_alarms():
    assert CSPBurstFeatures().set_params(method__gain_window=None).method.false_alarms == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e, y: (e, 0 * y), "one class"),
        (lambda e, y: (e, None), "requires y"),
        (lambda e, y: (e, y[1:]), "39 labels, but X has 40"),
        (lambda e, y: (e.pick(NAMES[:3]), y), "n_components=4 is more than the 3"),
        (lambda e, y: (e.pick(NAMES[:4]).set_eeg_reference(), y), "more than the 3 independent"),
        (lambda e, y: (e.filter(8, 30), y), "less filtered"),
        (lambda e, y: (mne.EpochsArray(e.filter(8, 30).get_data(), INFO), y), "band-passed"),
    ],
)
def test_what_can_not_be_fitted_is_explained(change, message):
    X, y = trials()
    with pytest.raises(ValueError, match=message):
        CSPBurstFeatures().fit(*change(mne.EpochsArray(X, INFO), y))


def test_windows_have_their_own_columns_and_an_array_keeps_the_times_of_the_fit():
    data = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 2, 500))
    mark(data[0, 0, 100:150], 2)
    mark(data[1, 1, 300:450], 4)
    epochs = mne.EpochsArray(data, mne.create_info(["C3", "C4"], SFREQ, "eeg"), tmin=-1)
    features = BurstFeatures(
        {"a": "beta", "b": "alpha"},
        Marked(),
        ["n_bursts", "occupancy"],
        boxes={"long": {"duration": (0.4, None)}},
        windows={"before": (-1, 0), "after": (0, 1)},
    ).set_output(transform="pandas")
    table = features.fit(epochs).transform(data)
    assert table.a_before_n_bursts_C3.tolist() == table.b_before_n_bursts_C3.tolist() == [1, 0]
    assert table.b_after_occupancy_C4.tolist() == [0, 0.6]
    assert table.a_after_rate_in_long_C4.tolist() == [0, 1]
    assert table.to_numpy().sum() == pytest.approx(2 * (1 + 0.2 + 1 + 0.6 + 1))
    assert_allclose(features.set_params(info=epochs.info, tmin=-1).fit_transform(data), table)
    with pytest.raises(ValueError, match=r"windows\['before'\]"):
        features.set_params(tmin=0).fit(data)


def test_a_trial_with_a_dead_channel_is_filled_but_a_flat_reference_is_no_fault():
    X, y = trials()
    X -= X[:, :1]
    features = CSPBurstFeatures("beta", 2, info=INFO, fill_value=None).fit(X, y)
    X[1, NAMES.index("C3")] = 0
    with pytest.warns(RuntimeWarning, match="^'C3' are marked bad, flat or not finite in some"):
        assert np.isnan(features.transform(X[:3])).any(axis=1).tolist() == [False, True, False]
    with pytest.raises(ValueError, match="no usable data: 'C3' are"):
        features.transform(X[1:2])


def test_an_array_must_have_the_times_of_the_epochs_that_were_fitted():
    X, _ = trials()
    features = BurstFeatures(method="percentile").fit(mne.EpochsArray(X, INFO, tmin=-0.5))
    with pytest.raises(ValueError, match=r"375 samples in an epoch, but .* had 500"):
        features.transform(X[..., 125:])
    del features.n_times_, features.tmin_  # as in the pickles of versions up to 0.5.0
    with pytest.raises(ValueError, match="X is an array, which tells neither"):
        features.transform(X)
