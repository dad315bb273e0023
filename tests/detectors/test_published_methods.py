"""The published detectors against their definitions and their peers."""

import mne
import numpy as np
import pytest
from neurodsp.burst import detect_bursts_dual_threshold
from numpy.testing import assert_allclose
from scipy.signal import firwin, hilbert, lfilter

from tests.real_data import smoothed_against_plain
from tests.real_recordings import cortex_raw, motor_raw, stn_raw
from tests.signals import ONSETS, SFREQ, as_raw, mask_of, noise, plain_runs, plant


def plain_envelope(data, sfreq=SFREQ):
    return np.abs(hilbert(mne.filter.filter_data(data, sfreq, 13, 30)))


@pytest.mark.parametrize(("percentile", "min_duration"), [(75, 0.1), (60, 0.0), (90, 0.05)])
@pytest.mark.parametrize("sfreq", [160.0, 1000.0])
def test_percentile_equals_the_plain_script(percentile, min_duration, sfreq):
    data = plant(noise(60, 1, sfreq), ONSETS, amplitude=3e-6, sfreq=sfreq)[0]
    envelope = plain_envelope(data, sfreq)
    threshold = np.percentile(envelope, percentile)
    expected = np.zeros(data.size, bool)
    for start, stop in plain_runs(envelope > threshold):
        expected[start:stop] = (stop - start) / sfreq >= min_duration
    bursts = as_raw(data, sfreq).bursts.detect(
        method="percentile", percentile=percentile, min_duration=min_duration
    )
    found = mask_of(bursts.to_data_frame(), data.size, sfreq)
    assert np.sum(found & expected) / np.sum(found | expected) > 0.96
    assert bursts.thresholds.threshold[0] == pytest.approx(threshold, rel=0.01)


@pytest.mark.parametrize("smoothing", [0.05, 0.2, 0.33])
@pytest.mark.parametrize("sfreq", [100.0, 160.0, 1000.0])
def test_a_smoothed_percentile_equals_the_plain_script(smoothing, sfreq):
    raw = as_raw(plant(noise(120, 1, sfreq), ONSETS, amplitude=3e-6, sfreq=sfreq), sfreq)
    ratios = smoothed_against_plain(raw, smoothing)
    assert_allclose(ratios[["duration", "amplitude"]], 1, atol=0.03)


def test_smoothing_doubles_real_durations_as_in_the_plain_script(data_dir):
    eeg = motor_raw(data_dir, 1, 3).pick(["C3", "C4"])
    for raw in (eeg, cortex_raw(data_dir), stn_raw(data_dir)):
        assert smoothed_against_plain(raw).duration.median() == pytest.approx(1, abs=0.02)
    short, long = (eeg.bursts.detect(method="percentile", smoothing=s).summary() for s in (0, 0.2))
    assert (long.mean_duration / short.mean_duration).between(1.6, 2.2).all()


def test_smoothing_reaches_across_no_gap_and_leaves_the_energy():
    data = plant(noise(20, 1), [9.6], amplitude=1e-4, taper=0.2)
    raw = as_raw(data).set_annotations(mne.Annotations(10, 0, "EDGE"))
    options = {"percentile": 95, "min_duration": 0, "reference": as_raw(10 * noise(20, 1))}
    table = raw.bursts.detect(method="percentile", smoothing=0.3, **options).to_data_frame()
    assert (table.onset + table.duration).tolist() == pytest.approx([10])
    assert table.energy[0] == pytest.approx(np.sum(data[0, 2400:2500] ** 2) / SFREQ, rel=0.1)
    with pytest.raises(ValueError, match="smoothing=200 is out of range"):
        raw.bursts.detect(method="percentile", smoothing=200)


@pytest.mark.parametrize(("low", "high", "min_cycles"), [(1, 2, 3), (1.2, 1.5, 1)])
def test_dual_threshold_agrees_with_neurodsp(low, high, min_cycles):
    data = plant(noise(60, 1, 500.0), ONSETS, amplitude=3e-6, sfreq=500.0)[0]
    expected = detect_bursts_dual_threshold(
        data, 500.0, (low, high), (13, 30), min_n_cycles=min_cycles
    )
    bursts = as_raw(data, 500.0).bursts.detect(
        method="dual_threshold", low=low, high=high, min_cycles=min_cycles
    )
    assert 0.05 < expected.mean() < 0.5
    assert np.mean((mask_of(bursts.to_data_frame(), data.size, 500.0) == expected)[250:-250]) > 0.99


@pytest.mark.parametrize("name", ["calibrated", "percentile", "dual_threshold"])
def test_a_clear_burst_is_measured_as_its_closed_form_says(name):
    data = plant(0.05 * noise(60, 1), ONSETS, duration=1.2, freq=22, taper=0.2)
    table = as_raw(data).bursts.detect(method=name).query("amplitude > 5e-6").to_data_frame()
    assert_allclose(table.onset + table.duration / 2, ONSETS + 0.6, atol=0.1)
    assert_allclose(table.amplitude, 10e-6, rtol=0.03)
    assert_allclose(table.frequency, 22, atol=0.2)
    # The square of a Tukey window has the mean 1 - 5 / 8 * taper.
    assert_allclose(table.energy, 10e-6**2 / 2 * 1.2 * (1 - 5 / 8 * 0.2), rtol=0.03)


def test_the_ten_features_equal_their_definition():
    data = noise(12, 1, 500.0).reshape(12, 1, 500)
    epochs = mne.EpochsArray(data, mne.create_info(["C3"], 500.0, "eeg"), tmin=-0.2)
    found = epochs.bursts.features(method="peaks", convention="mehrtash")
    for trial, (_, row) in zip(data[:, 0], found.iterrows(), strict=True):
        x = lfilter(firwin(101, [13, 30], pass_zero=False, fs=500), 1, trial)
        runs = plain_runs(x > (x.mean() + 1.5 * x.std(ddof=1)) * 1.05)
        lengths = 2 * (runs[:, 1] - 1 - runs[:, 0])
        tops = np.array([a + x[a:b].argmax() for a, b in runs])
        energies = [np.sum(x[a:b] ** 2) for a, b in runs]
        expected = {
            **{"TBN": len(runs), "TBT": sum(lengths), "ABT": lengths.mean(), "MBT": max(lengths)},
            **{"ABA": x[tops].mean(), "MBA": x[tops].max(), "ABOT": 2 * (tops.mean() + 1)},
            **{"MBOT": 2 * (tops[x[tops].argmax()] + 1)},
            **{"ABE": np.mean(energies), "MBE": max(energies)},
        }
        assert list(found)[-10:] == list(expected)
        assert_allclose(row[list(expected)].to_numpy(float), list(expected.values()), rtol=1e-9)
