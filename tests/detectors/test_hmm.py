"""The hidden Markov model against planted bursts and hmmlearn's own Gaussian model."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_bursts import read_bursts
from mne_bursts.decoding import BurstFeatures
from mne_bursts.detectors import _hmm
from mne_bursts.simulation import score
from tests.real_recordings import motor_raw
from tests.signals import ONSETS, as_raw, assert_same, epochs_of, near, noise, plant

TEN_DB = np.sqrt(2 * 10) * 1e-6


def planted(seed=0):
    return as_raw(plant(noise(60, 1, seed=seed), ONSETS, amplitude=TEN_DB))


@pytest.mark.parametrize(("seed", "low_pass"), [(0, None), (1, None), (2, 32)])
def test_bursts_at_10_db_are_found_where_they_are(seed, low_pass):
    raw = planted(seed).filter(None, low_pass, h_trans_bandwidth=2)
    table = raw.bursts.detect(method="hmm").to_data_frame()
    truth = table.iloc[[0] * len(ONSETS)].assign(onset=ONSETS, duration=0.4).reset_index()
    assert score(table, truth)["f1"] > 0.8
    middles = (table.onset + table.duration / 2)[table.duration > 0.3]
    assert np.median(middles % 4) == pytest.approx(2.2, abs=0.03)


def test_every_run_gives_the_same_on_any_number_of_threads():
    raw = as_raw(noise(15, 2))
    assert_same(raw.bursts.detect(method="hmm"), raw.bursts.detect(method="hmm", n_jobs=2))


def test_the_states_probabilities_are_those_of_hmmlearns_gaussian_model():
    from hmmlearn.hmm import GaussianHMM

    rng = np.random.default_rng(0)
    lags, roots = rng.normal(size=(200, 23)), np.eye(23) + 0.03 * rng.normal(size=(3, 23, 23))
    covariances, transitions = roots @ roots.transpose(0, 2, 1), rng.dirichlet([5] * 3, 3)
    peer = GaussianHMM(3, "full")
    peer.startprob_, peer.transmat_ = np.full(3, 1 / 3), transitions
    peer.means_, peer.covars_ = np.zeros((3, 23)), covariances
    likelihoods, _ = _hmm._likelihoods(lags, covariances)
    ours = _hmm._chain(transitions).predict_proba(likelihoods, [120, 80])
    assert_allclose(ours, peer.predict_proba(lags, [120, 80]), atol=1e-9)


def test_references_that_are_each_too_short_are_fitted_together():
    raw = planted()
    parts = [raw.copy().crop(start, start + 7.9) for start in range(0, 48, 8)]
    with pytest.raises(ValueError, match=r"7.9 s of usable data is too short.*at least 10 s"):
        raw.bursts.detect(method="hmm", reference=parts[0])
    bursts = raw.bursts.detect(method="hmm", reference=parts)
    assert near(bursts.to_data_frame(), ONSETS + 0.2).all()
    assert "averaged" not in bursts.methods()


def test_a_channel_with_too_little_data_or_no_convergence_is_named():
    data = noise(12, 2)
    data[1, 2000:] = np.nan
    with pytest.warns(RuntimeWarning) as caught:
        as_raw(data).bursts.detect(method="hmm", max_iter=3)
    first, second = (str(each.message) for each in caught)
    assert "'C3': the hidden Markov model has not converged" in first
    assert "'Cz': 8 s of usable data is too short" in second


def test_a_band_that_the_model_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="holds only 1-45 Hz"):
        planted().bursts.detect((40, 60), "hmm")


def test_a_fitted_transformer_can_be_pickled():
    epochs = epochs_of(planted())
    fitted = BurstFeatures(method="hmm").fit(epochs)
    assert_allclose(pickle.loads(pickle.dumps(fitted)).transform(epochs), fitted.transform(epochs))


def test_without_the_extra_saved_bursts_open_and_detection_names_it(monkeypatch, tmp_path):
    planted().bursts.detect(method="hmm").save(tmp_path / "hmm.tsv")
    _hmm._chain_class.cache_clear()
    monkeypatch.setitem(sys.modules, "hmmlearn.base", None)
    assert "hidden Markov model" in read_bursts(tmp_path / "hmm.tsv").methods()
    with pytest.raises(ImportError, match=r'pip install "mne-bursts\[hmm\]"'):
        as_raw(np.nan * noise()).bursts.detect(method="hmm")


def test_a_reference_with_other_filters_is_refused():
    raw = planted()
    with pytest.raises(ValueError, match="leave 1-35 Hz and another's 1-45 Hz"):
        raw.bursts.detect(method="hmm", reference=raw.copy().filter(1, 35))
    assert len(raw.bursts.detect(method="hmm", reference=raw.copy().filter(1, 45))) >= len(ONSETS)


def test_a_pop_that_takes_the_burst_state_gets_a_warning(data_dir):
    raw = motor_raw(data_dir, 1, 3).load_data().set_eeg_reference().pick("C3")
    raw[0, 2000:2010] = raw.get_data()[0, 2000:2010] + 500e-6
    with pytest.warns(RuntimeWarning, match="the burst state may stand for an artefact"):
        assert len(raw.bursts.detect(method="hmm")) == 1


def test_pops_that_take_another_state_get_a_warning(data_dir):
    raw = motor_raw(data_dir, 1, 3).load_data().pick("Cz")
    for start in 3000, 9000, 15000:
        pop = 500e-6 * np.exp(-np.arange(160) / 8)
        raw[0, start : start + 160] = raw.get_data()[0, start : start + 160] + pop
    with pytest.warns(RuntimeWarning, match="taken one of the three states|heart's rhythm") as said:
        raw.bursts.detect(method="hmm")
    assert "taken one of the three states" in str(said[0].message)
