"""Beta that is only the shape of a mu rhythm."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal.windows import tukey

from mne_bursts import read_bursts
from mne_bursts.workflows import run_cohort
from tests.bids_trees import add_recording, read_tsv
from tests.signals import SFREQ, as_raw, assert_same, near, noise

STARTS = np.arange(2.0, 118.0, 3.0)


def with_mu(offsets, order=2, scale=1.0):
    """Trains of mu, each with a multiple of its frequency at one of these phases."""
    data, times = noise(120, 1), np.arange(250) / SFREQ
    freqs = np.random.default_rng(1).uniform(9, 9.9, len(STARTS))
    for start, freq, offset in zip(STARTS, freqs, np.resize(offsets, len(STARTS)), strict=True):
        phase = 2 * np.pi * freq * times + start
        wave = 12e-6 * np.cos(phase) + 4e-6 * np.cos(order * phase + offset)
        data[0, round(start * SFREQ) :][:250] += tukey(250) * wave
    return as_raw(scale * data)


def flagged(inst, method="calibrated"):
    table = inst.bursts.detect(method=method).flag_harmonics(inst).to_data_frame()
    return near(table[table.harmonic], STARTS + 0.5, 0.5)


@settings(max_examples=10)
@given(st.floats(0, 6.28), st.sampled_from([2, 3]), st.sampled_from([1e-8, 1, 1e6]))
def test_a_harmonic_of_any_shape_is_flagged(offset, order, scale):
    assert flagged(with_mu(offset, order, scale)).all()


@pytest.mark.parametrize("method", ["percentile", "dual_threshold", "spectral_events"])
def test_the_bursts_of_other_detectors_are_flagged_too(method):
    assert flagged(with_mu(1.0), method).mean() > 0.9


def test_beta_at_twice_the_frequency_but_any_phase_is_not_flagged():
    assert not flagged(with_mu(np.linspace(0, 2 * np.pi, 13, endpoint=False))).any()


def test_beta_out_of_phase_with_the_channels_harmonic_stays():
    own = np.arange(len(STARTS)) % 8 == 0
    assert flagged(with_mu(np.pi * own)).tolist() == (~own).tolist()


def test_flags_of_epochs_are_saved_and_can_be_dropped(tmp_path):
    epochs = mne.make_fixed_length_epochs(with_mu(0).crop(1), 3, preload=True)
    bursts = epochs.bursts.detect(false_alarms=0.001).flag_harmonics(epochs)
    bursts.save(tmp_path / "a.tsv")
    assert_same(read_bursts(tmp_path / "a.tsv"), bursts)
    none = bursts.query("not harmonic").flag_harmonics(epochs)
    assert (len(bursts), len(none), none.to_data_frame().harmonic.dtype) == (39, 0, bool)


def test_what_cant_be_flagged_is_refused():
    raw = with_mu(0)
    bursts = raw.bursts.detect()
    with pytest.raises(ValueError, match="no harmonic in"):
        bursts.flag_harmonics(raw, "gamma")
    with pytest.raises(ValueError, match="outside the filter"):
        bursts.flag_harmonics(raw.copy().filter(13, 30))
    with pytest.raises(ValueError, match="bad or flat on 'C3'"):
        bursts.flag_harmonics(raw.set_annotations(mne.Annotations(2, 9, "BAD")))


def test_a_cohort_run_drops_harmonics_on_request(tmp_path):
    add_recording(tmp_path / "raw", with_mu(0), "01")
    strict = {"false_alarms": 0.001}
    config = {"detect": {"all": strict, "own": strict | {"drop_harmonics": True}}}
    run_cohort(tmp_path / "raw", tmp_path / "out", config=config)
    assert read_tsv(tmp_path / "out/group/summary.tsv").n_bursts.tolist() == [39, 0]
