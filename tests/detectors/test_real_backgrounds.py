"""The default detector on real recordings: plausible backgrounds, and counts that stay put."""

import numpy as np
import pytest

from tests import real_recordings as real
from tests.real_data import agreement_with_experts, fit_over_spectrum
from tests.signals import doubt_is_expected, heartbeat_is_expected
from tests.stability import TREATMENTS, changes, per_minute, referenced

pytestmark = [doubt_is_expected, heartbeat_is_expected]


def test_filters_and_cuts_that_leave_beta_alone_leave_its_rate_alone(data_dir):
    raws = [referenced(data_dir, *each) for each in ((1, 5), (6, 3), (8, 5), (32, 3))]
    for name, found in changes(raws, TREATMENTS).items():
        assert (found <= [4, 10, 40]).all(), (name, found)


def test_two_runs_of_a_person_give_like_rates(data_dir):
    first, second = (
        per_minute(referenced(data_dir, *each, "eeg") for each in runs)
        for runs in (((1, 9), (6, 3), (7, 3)), ((1, 13), (6, 5), (7, 7)))
    )
    assert np.corrcoef(first, second)[0, 1] > 0.77


def test_a_spectrum_that_may_be_a_knee_or_a_hump_has_a_large_error(data_dir):
    raw = referenced(data_dir, 1, 5, ["O2"])
    whole, cut = (each.bursts.detect() for each in (raw, raw.copy().crop(0.3)))
    assert len(cut) == pytest.approx(len(whole), rel=0.15)
    assert whole.thresholds.background_error[0] > 0.2


@pytest.mark.parametrize("filter_in_info", [False, True])
def test_subthalamic_backgrounds_are_plausible(data_dir, filter_in_info):
    bursts = real.stn_raw(data_dir, filter_in_info).bursts.detect()
    assert np.sum(fit_over_spectrum(bursts) > 1.35) <= 2
    table = bursts.thresholds.set_index("ch_name")
    assert (table.exponent > -1e-9).all()
    assert table.band_power["p2_on_left"] > 3 * table.background_power["p2_on_left"]


@pytest.mark.parametrize(
    "read",
    [
        real.stimulated_raw,
        real.meg_source_raw,
        real.ieeg_raw,
        real.percept_raw,
        real.cortex_raw,
        lambda folder: real.touch_epochs(folder, 1),
        lambda folder: real.sleep_raw(folder, 5),
        lambda folder: real.motor_raw(folder, 3, 2),
    ],
)
def test_every_kind_of_recording_gets_a_background_under_its_spectrum(data_dir, read):
    table = read(data_dir).bursts.detect().thresholds
    assert (table.background_power < 1.15 * table.band_power).all()
    assert (table.background_power > table.band_power / 10).all()


def test_spindles_are_those_that_experts_marked(data_dir):
    assert agreement_with_experts(data_dir).mean() >= 0.55
