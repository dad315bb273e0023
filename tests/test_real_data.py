"""Real recordings, against reference values, a peer and what is known of the brain."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_bursts.stats import compare
from tests.plain_spectrogram import PLAIN, agreement
from tests.real_data import (
    agreement_with_neurodsp,
    agreement_with_toolbox,
    erd_of_fists,
    occupancy_by_state,
    subjects_with_fewer_before_felt,
)
from tests.real_recordings import cortex_raw, ieeg_raw, motor_path, motor_raw
from tests.signals import doubt_is_expected, heartbeat_is_expected, mask_of

pytestmark = doubt_is_expected


@heartbeat_is_expected
def test_the_opening_example_runs_on_an_edf_file(data_dir):
    raw = mne.io.read_raw_edf(motor_path(data_dir, 1, 1))
    bursts = raw.bursts.detect()
    assert bursts.summary().ch_name.tolist() == raw.ch_names
    annotated = bursts.annotate(raw)
    assert len(annotated.annotations) == len(raw.annotations) + len(bursts)
    annotated.plot(show=False).canvas.draw()


def test_the_ten_features_equal_matlabs(data_dir):
    trial = pd.read_csv(data_dir / "gvs/trial.tsv", sep="\t")
    expected = pd.read_csv(data_dir / "gvs/expected_features.tsv", sep="\t", index_col="ch_name")
    epochs = mne.EpochsArray(trial.to_numpy().T[None], mne.create_info(list(trial), 500, "eeg"))
    found = epochs.bursts.features(method="peaks", convention="mehrtash").set_index("ch_name")
    assert expected.size == 30
    assert_allclose(found.loc[expected.index, expected.columns], expected, rtol=1e-9)


@pytest.mark.parametrize("recording", [None, (1, 1), (1, 5), (7, 3)])
def test_dual_threshold_agrees_with_neurodsp(data_dir, recording):
    raw = motor_raw(data_dir, *recording) if recording else cortex_raw(data_dir)
    assert agreement_with_neurodsp(raw).min() >= 0.98


@pytest.mark.parametrize(("subject", "runs"), [(1, [3, 5, 7, 9, 11, 13]), (7, [3, 5, 7, 9])])
def test_moving_leaves_less_time_in_bursts(data_dir, subject, runs):
    occupancy = occupancy_by_state(data_dir, subject, runs)
    assert (occupancy["move"] < occupancy["rest"]).all()


def test_a_patients_cortex_bursts_near_17_hz(data_dir):
    table = cortex_raw(data_dir).bursts.detect().to_data_frame()
    assert np.average(table.frequency, weights=table.energy) == pytest.approx(17, abs=1.5)
    in_burst = mask_of(table, 10_000, 1000)
    assert not in_burst[:3000].any()  # the rhythm sets in after three seconds
    assert in_burst[[4400, 6860, 7600, 8800]].all()


def test_the_subthalamic_nucleus_bursts_though_it_is_read_in_volts(data_dir):
    summary = ieeg_raw(data_dir).bursts.detect(picks=[0, 1, 2]).summary()
    assert (summary.rate > 10 * 2 / 60).all()
    assert summary.mean_frequency.between(15, 22).all()


def test_felt_touches_follow_fewer_bursts_in_epochs_of_a_second(data_dir):
    assert subjects_with_fewer_before_felt(data_dir, (15, 29), "spectral_events", "rate") >= 8
    assert subjects_with_fewer_before_felt(data_dir, "beta", "calibrated", "occupancy") > 5


@pytest.mark.parametrize("subject", [1, 2])
def test_spectral_events_are_those_of_the_authors_toolbox(data_dir, subject):
    assert min(agreement_with_toolbox(data_dir, subject)) >= 0.95


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize(("run", "ch_name"), [(5, "C3"), (2, "Oz")])
def test_the_events_of_real_eeg_equal_the_plain_definition(data_dir, name, run, ch_name):
    raw = motor_raw(data_dir, 1, run).pick(ch_name)
    assert agreement(raw, name, (4, 30), np.arange(2, 60, 0.5))[0] >= 0.95


def test_the_real_cohort_is_compared_by_subjects(data_dir):
    table = pd.read_csv(data_dir / "gvs/cohort_features.tsv.gz", sep="\t")
    rows = table.query("ch_name == 'C3' and gvs == 'off' and medication != 'on'")
    result = compare(rows, "group", ("HC", "PD"), ["ABT", "ABA"])
    assert_allclose(result.p_value, [0.296, 0.0058], rtol=0.005)
    assert (result.n_a[0], result.n_b[0], result.paired[0]) == (22, 20, False)


def test_clenching_both_fists_desynchronises_mu_and_beta(data_dir):
    found = erd_of_fists(data_dir, average_reference=True)
    assert (found.erds < -30).all()
    assert (found.significant > 0.2).all()
