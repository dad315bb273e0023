"""Both engines of ASR. CI also runs this file in an environment in which asrpy works."""

import os
from importlib.util import find_spec

import mne
import numpy as np
import pytest

from mne_bursts.preprocessing import _asr, clean
from tests.signals import as_raw, noise

ENGINE = os.environ.get("MNE_BURSTS_TEST_ASR", "mne-denoise")


def blinking(n_times=10_000, scale=1.0):
    """Six mixed channels; a strong artefact of one direction fills half a second at 10 and 30 s."""
    rng = np.random.default_rng(0)
    truth = (np.eye(6) + rng.uniform(0, 0.3, (6, 6))) @ noise(41, 6)[:, :n_times]
    artefact = np.zeros(n_times)
    for start in (2500, 7440):
        artefact[start : start + 125] = 3e-4 * np.hanning(125) * np.sin(np.arange(125) / 8)
    names = list("ABCDEF")
    data = truth + np.outer([1, 0.8, 0.3, 0, -0.2, 0.1], artefact)
    return as_raw(scale * data, names=names), as_raw(scale * truth, names=names)


@pytest.mark.parametrize(("n_times", "scale"), [(10_000, 1), (10_002, 1), (10_103, 1e-7)])
def test_an_artefact_goes_and_the_rest_stays_to_the_sample(n_times, scale):
    raw, truth = blinking(n_times, scale)
    cleaned, report = clean(raw, ENGINE, None)
    dirty, wanted = (clean(each, None, None)[0].get_data() for each in (raw, truth))
    data = cleaned.get_data()
    assert np.std(data - wanted) < 0.15 * np.std(dirty - wanted)
    np.testing.assert_allclose(data[:, 3500:6500], dirty[:, 3500:6500], atol=scale * 1e-14, rtol=0)
    np.testing.assert_allclose(data.sum(axis=0), 0, atol=scale * 1e-14)
    assert report.rank == 5
    assert 0.025 < report.asr_changed < 0.12
    assert report.asr_variance_removed == pytest.approx(1 - wanted.var() / dirty.var(), abs=0.03)


@pytest.mark.filterwarnings("ignore:The average reference is of")
def test_bad_spans_and_channels_teach_nothing():
    results = []
    for junk in (0.0, 1.0):
        data = blinking()[0].get_data()
        data[:, 4000:5000] += junk * noise(4, 6, seed=5) * 1e3
        data[5] *= 1 + 1e3 * junk
        raw = as_raw(data, names=list("ABCDEF"))
        raw.info["bads"] = ["F"]
        raw.annotations.append(16, 4, "BAD_cable")
        cleaned = clean(raw, ENGINE, None)[0]
        assert (cleaned.info["bads"], cleaned.annotations) == (["F"], raw.annotations)
        results.append(cleaned.get_data("data", reject_by_annotation="omit")[:5])
    np.testing.assert_allclose(*results, atol=1e-12, rtol=0)


def test_asrpy_on_a_new_numpy_names_the_remedy(monkeypatch):
    if not find_spec("asrpy"):
        monkeypatch.setattr(_asr, "require", lambda *_: None)
        monkeypatch.setattr(_asr, "version", lambda _: "0.0.8")
    monkeypatch.setattr(np, "__version__", "2.4.1")
    with pytest.raises(ImportError, match=r"NumPy 2.4.1.*mne-bursts\[asrpy\]"):
        clean(blinking()[0], "asrpy", None)


def test_a_zero_singular_value_that_lapack_rounds_up_changes_nothing(monkeypatch):
    """NumPy 2.5's LAPACK does so above 25 channels."""
    raw, floored = blinking()[0], []
    wanted = clean(raw, ENGINE, None)[0].get_data()

    def svd(matrix, compute_uv=True, **kwargs):
        if not compute_uv:
            return np.linalg.svd(matrix, compute_uv=False, **kwargs)
        left, values, right = np.linalg.svd(matrix, **kwargs)
        floored.append(values[-1] < 1e-15 * values[0])
        return left, np.maximum(values, 4e-15 * values[0]), right

    monkeypatch.setitem(np.linalg.pinv.__wrapped__.__globals__, "svd", svd)
    data = clean(raw, ENGINE, None)[0].get_data()
    assert any(floored)
    np.testing.assert_allclose(data, wanted, atol=1e-14, rtol=0)


@pytest.mark.parametrize("gain", [1e6, np.nan])
def test_an_engine_that_blows_up_is_an_error(monkeypatch, gain):
    for name in ("_denoise", "_asrpy"):
        monkeypatch.setattr(_asr, name, lambda *_: lambda part: gain * part)
    with pytest.raises(ValueError, match=r"ASR failed.*asr=None"):
        clean(blinking()[0], ENGINE, None)


@pytest.mark.parametrize(("l_freq", "stated"), [(None, 0), (0.1, 0), (None, 0.5)])
def test_offsets_and_drifts_stay_and_do_not_make_an_artefact_larger(l_freq, stated):
    times = np.arange(10_000) / 250
    slow = np.outer(np.linspace(-1, 1, 6), 0.02 + 1e-4 * np.sin(2 * np.pi * 0.1 * times))
    raw, truth = (as_raw(each.get_data() + slow, names=list("ABCDEF")) for each in blinking())
    raw.info = mne.Info({**raw.info, "highpass": stated})
    data = clean(raw, ENGINE, None, l_freq=l_freq)[0].get_data()
    dirty, wanted = (clean(each, None, None, l_freq=l_freq)[0].get_data() for each in (raw, truth))
    assert np.std(data - wanted) < 0.2 * np.std(dirty - wanted)
