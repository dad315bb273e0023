"""Removing a heartbeat: planted ones come out, and nothing else is touched."""

import tracemalloc

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch

from mne_bursts.preprocessing import remove_heartbeat
from mne_bursts.simulation import score
from tests import real_recordings as real
from tests.hearts import (
    SHAPES,
    beat_times,
    fibrillating,
    heartbeats,
    lead,
    share_on_beats,
    train,
    with_ecg,
)
from tests.signals import DATE, SFREQ, as_raw, doubt_is_expected, noise, plant

pytestmark = doubt_is_expected
SECONDS = 120


def left_over(cleaned, brain, sfreq=SFREQ):
    """The power of the error in 13-30 Hz, over that of the brain's signal."""
    freqs, power = welch(
        np.array([cleaned.get_data()[0] - brain, brain]), sfreq, nperseg=int(sfreq)
    )
    error, own = power[:, (freqs >= 13) & (freqs <= 30)].sum(axis=1)
    return error / own


def reason_for(raw, **options):
    """Check that the first channel comes back unchanged, and return why."""
    cleaned, report = remove_heartbeat(raw, **options)
    assert_array_equal(cleaned.get_data(), raw.get_data())
    row = report.to_data_frame().iloc[0]
    assert (row.detected, row.n_beats, len(report.annotations)) == (False, 0, 0)
    return row.reason


@given(
    st.sampled_from(list(SHAPES)),
    st.floats(5, 30),
    st.sampled_from([1, -1]),
    st.floats(45, 110),
    st.sampled_from([128.0, 250.0, 1000.0]),
    st.integers(0, 1000),
)
@settings(max_examples=20)
def test_a_planted_heartbeat_comes_out(shape, size, sign, per_minute, sfreq, seed):
    brain = noise(SECONDS, 1, sfreq, seed, exponent=1.5)[0]
    times = beat_times(SECONDS, per_minute, seed)
    raw = lead(brain, times, sign * size, shape, sfreq)
    before = raw.get_data()
    cleaned, report = remove_heartbeat(raw)
    assert_array_equal(raw.get_data(), before)
    assert left_over(cleaned, brain, sfreq) < max(0.13, 0.0017 * per_minute)  # each fit errs
    row, onsets = report.to_data_frame().iloc[0], report.annotations.onset
    assert row.heart_rate == pytest.approx(60 / np.median(np.diff(times)), rel=0.02)
    assert np.mean(np.abs(times[1:-2, None] - onsets).min(axis=1) < 0.04) > 0.97
    assert len(onsets) <= len(times)


@pytest.mark.parametrize("size", [1, 3, 10])
@pytest.mark.parametrize("shape", ["QRS", "biphasic"])
def test_the_bursts_are_those_without_the_heartbeat(shape, size):
    brain = plant(noise(300, 1, exponent=1.5)[0], np.arange(1, 298, 2.3), amplitude=3e-6)
    cleaned = remove_heartbeat(lead(brain, beat_times(300), size, shape))[0]
    found, expected = (each.bursts.detect() for each in (cleaned, as_raw(brain, names=["STN"])))
    assert score(found.to_data_frame(), expected.to_data_frame())["f1"] > 0.92
    assert_allclose(found.summary().occupancy, expected.summary().occupancy, rtol=0.1)


def test_the_report_has_the_planted_size_and_power():
    brain, times = noise(SECONDS, 1)[0], beat_times(SECONDS)
    heart = 30e-6 * heartbeats(times, brain.size, SFREQ, sizes=1)
    report = remove_heartbeat(as_raw([brain + heart, brain]))[1]
    table = report.to_data_frame()
    freqs, density = welch(heart, SFREQ, nperseg=2500)
    power = 0.1 * density[(freqs >= 13) & (freqs < 30)].sum()
    assert table.detected.tolist() == [True, False]
    assert_allclose(table["size"], [np.ptp(heart), np.nan], rtol=0.06)
    assert_allclose(table.coverage, [1, 0], atol=0.03)
    assert_allclose(table.band_power_before, [1e-12 + power, 1e-12], rtol=0.1)
    assert_allclose(table.band_power_after, 1e-12, rtol=0.12)
    trace, beat, spectrum = report.plot().axes
    assert np.ptp(beat.lines[0].get_ydata()) == pytest.approx(1e6 * np.ptp(heart), rel=0.1)
    assert np.ptp(beat.lines[1].get_ydata()) < 3
    assert (trace.get_ylabel(), spectrum.get_yscale()) == ("Amplitude (µV)", "log")
    assert "no sharp waves" in report.plot("Cz").axes[1].texts[0].get_text()


def test_a_heartbeat_that_turns_over_grows_and_stops_is_followed():
    brain, times = noise(480, 1)[0], beat_times(480)
    sizes = np.select([times < 120, times < 360], [-5, times / 30], 0)
    raw = as_raw(brain + brain.std() * heartbeats(times, brain.size, SFREQ, sizes=sizes))
    cleaned, report = remove_heartbeat(raw)
    assert left_over(cleaned, brain) < 0.2
    assert_array_equal(cleaned.get_data(tmin=425), raw.get_data(tmin=425))
    assert report.to_data_frame().coverage[0] == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("ecg", [False, True])
def test_beats_that_gaps_cut_come_out_and_the_gaps_stay(ecg):
    brain, times = noise(SECONDS, 1)[0], beat_times(SECONDS)
    raw = lead(brain, times, 10)
    raw = with_ecg(raw, times) if ecg else raw
    cuts = times[5:-5:9] + np.resize([-0.012, 0.008, -0.5, -0.51], len(times[5:-5:9]))
    raw.set_annotations(mne.Annotations(cuts, 0.5, "BAD_ACQ_SKIP"))
    gaps = np.isnan(raw.get_data(reject_by_annotation="NaN")[0])
    raw._data[:, gaps] = 0
    cleaned = remove_heartbeat(raw)[0].get_data()[0]
    assert not cleaned[gaps].any()
    assert np.abs(cleaned - brain)[~gaps][250:-250].max() < 3.5 * brain.std()


def test_values_that_are_missing_stay_missing():
    brain = noise(SECONDS, 1)[0]
    raw = lead(brain, beat_times(SECONDS), 6)
    raw._data[0, 5000:9000] = np.nan
    cleaned = remove_heartbeat(raw)[0].get_data()[0]
    assert_array_equal(np.isnan(cleaned), np.isnan(raw.get_data()[0]))
    assert np.nanstd(cleaned - brain) < 0.35 * brain.std()


@pytest.mark.parametrize(
    "times", [np.arange(0.4, SECONDS, 1.0), fibrillating(SECONDS)], ids=["paced", "irregular"]
)
@pytest.mark.parametrize("ecg", [False, True])
def test_a_paced_or_irregular_heart_comes_out(times, ecg):
    brain = noise(SECONDS, 1)[0]
    raw = lead(brain, times, 8)
    assert left_over(remove_heartbeat(with_ecg(raw, times) if ecg else raw)[0], brain) < 0.25


def test_an_ecg_finds_a_heartbeat_too_faint_to_find_without():
    brain, times = noise(SECONDS, 1)[0], beat_times(SECONDS)
    raw = lead(brain, times, 1)
    assert "no sharp waves" in reason_for(raw)
    cleaned, report = remove_heartbeat(with_ecg(raw, times))
    assert left_over(cleaned, brain) < 0.35 * left_over(raw, brain)
    assert_array_equal(cleaned.get_data("ECG"), with_ecg(raw, times).get_data("ECG"))
    assert np.abs(report.annotations.onset[:, None] - times).min(axis=1).max() < 0.005


@given(st.integers(0, 1000))
@settings(max_examples=10)
def test_a_channel_that_does_not_follow_the_ecg_is_unchanged(seed):
    raw = with_ecg(as_raw(noise(300, 1, seed=seed)), beat_times(300, seed=seed))
    assert "follows the ECG" in reason_for(raw)


@pytest.mark.parametrize("noise_sd", [0, 1])
def test_with_a_flat_or_noisy_ecg_the_channel_itself_is_searched(noise_sd):
    brain = noise(SECONDS, 1)[0]
    raw = with_ecg(lead(brain, beat_times(SECONDS), 6), np.empty(0), noise_sd)
    with pytest.warns(RuntimeWarning, match="'ECG' shows no heartbeat"):
        assert left_over(remove_heartbeat(raw, ecg="ECG")[0], brain) < 0.13


@pytest.mark.parametrize("fault", ["comes off", "is another's"])
def test_an_ecg_that_fails_does_not_hide_a_heartbeat(fault):
    brain, times = noise(240, 1)[0], beat_times(240)
    seen = times[times < 90] if fault == "comes off" else beat_times(240, 55, seed=1)
    assert left_over(remove_heartbeat(with_ecg(lead(brain, times, 6), seen))[0], brain) < 0.13


@pytest.mark.parametrize(
    ("times", "seconds", "why"),
    [
        (beat_times(4), 4, "too few beats"),
        (beat_times(1), 1, "too few beats"),
        (np.arange(1.0, 119, 1.9), 120, "too seldom or too often"),
        (np.arange(1.0, 119, 0.25), 120, "an oscillation|no sharp waves"),
        (np.sort(np.random.default_rng(0).uniform(0, 120, 140)), 120, "no sharp waves"),
    ],
    ids=["four beats", "one second", "too slow", "tremor", "spikes at random"],
)
def test_sharp_waves_that_may_be_no_heart_are_left_with_the_reason(times, seconds, why):
    reason = reason_for(lead(noise(seconds, 1)[0], times, 10))
    assert any(part in reason for part in why.split("|"))


@pytest.mark.parametrize("amplitude", [4e-6, 20e-6])
@pytest.mark.parametrize(("cycles", "freqs"), [((3, 3), (20, 20)), ((4, 10), (14, 29))])
def test_bursts_at_a_hearts_pace_are_no_heartbeats(cycles, freqs, amplitude):
    assert reason_for(as_raw(train(noise(SECONDS, 1)[0], cycles, freqs, amplitude)))


def test_blinks_as_frequent_as_heartbeats_are_left(data_dir):
    raw = real.motor_raw(data_dir, 3, 9).load_data().set_eeg_reference().pick(["Fpz"])
    assert reason_for(raw)


def test_a_channel_with_no_data_or_too_narrow_a_band_says_so():
    assert "no usable data" in reason_for(as_raw(np.zeros(5000)))
    assert "too little" in reason_for(as_raw(noise(30, 1)).filter(None, 8))


@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("preload", [False, True])
def test_the_beats_are_placed_rightly_on_a_cropped_recording(date, preload, tmp_path):
    brain, times = noise(SECONDS, 2), beat_times(SECONDS)
    data = brain + np.outer([1, -1], 25e-6 * heartbeats(times, brain.shape[1], SFREQ))
    as_raw(data, first_samp=777, date=date).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=preload).crop(10)
    cleaned, report = remove_heartbeat(raw)
    marks = cleaned.set_annotations(report.annotations).annotations
    assert raw.preload == preload
    assert np.abs(marks.onset[:, None] - raw.first_time + 10 - times).min(axis=1).max() < 0.01
    assert np.mean([names == ("C3", "Cz") for names in marks.ch_names]) > 0.95


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_and_an_offset_do_not_matter(scale):
    raw = lead(noise(60, 1)[0], beat_times(60), 6)
    scaled = remove_heartbeat(as_raw(scale * (raw.get_data() + 0.01)))[0].get_data() / scale - 0.01
    assert_allclose(scaled, remove_heartbeat(raw)[0].get_data(), atol=2e-8)


def test_memory_is_a_few_copies_of_the_channel_however_long_its_pauses():
    raw = lead(noise(1800, 1)[0], beat_times(1800), 6)
    raw.set_annotations(mne.Annotations(300, 900, "BAD_ACQ_SKIP"))
    remove_heartbeat(raw.copy().crop(0, 60))
    tracemalloc.start()
    remove_heartbeat(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 8 * raw.n_times


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"ecg": "EKG"}, ValueError, "ecg='EKG'"),
        ({"ecg": "Cz", "picks": "Cz"}, ValueError, "only the ECG"),
        ({"band": "peak"}, ValueError, "band='peak'"),
    ],
)
def test_bad_arguments_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        remove_heartbeat(as_raw(noise(5)), **options)


def test_epochs_are_refused():
    with pytest.raises(TypeError, match="before you cut epochs"):
        remove_heartbeat(mne.make_fixed_length_epochs(as_raw(noise(5))))


def test_the_bursts_of_a_real_lead_no_longer_fall_on_its_beats(data_dir):
    raw = real.percept_raw(data_dir)
    with pytest.warns(RuntimeWarning, match="heartbeat"):
        assert share_on_beats(raw.bursts.detect(), raw) > 0.85
    cleaned, report = remove_heartbeat(raw)
    assert share_on_beats(cleaned.bursts.detect(), raw) <= 0.25
    events = mne.preprocessing.find_ecg_events(raw, ch_name=raw.ch_names[0])[0]
    assert report.to_data_frame().n_beats[0] == pytest.approx(len(events), rel=0.03)


def test_a_heartbeat_as_large_as_the_stimulation_comes_out_of_a_real_lead(data_dir):
    brain = real.stimulated_raw(data_dir).get_data("STN")[0]
    cleaned = remove_heartbeat(lead(brain, beat_times(60), 6, sfreq=1000.0))[0]
    assert left_over(cleaned.crop(1, 59), brain[1000:59001], 1000.0) < 0.13


@pytest.mark.parametrize(
    "read",
    [
        real.stn_raw,
        real.cortex_raw,
        real.stimulated_raw,
        real.meg_source_raw,
        real.ieeg_raw,
        lambda folder: real.motor_raw(folder, 7, 3),
        lambda folder: real.motor_raw(folder, 8, 5),
    ],
)
def test_real_recordings_with_no_heartbeat_are_unchanged(data_dir, read):
    assert reason_for(read(data_dir))


def test_a_heartbeat_in_real_eeg_is_the_same_in_every_channel(data_dir):
    raw = real.motor_raw(data_dir, 3, 5).pick(["T9", "P7", "O1", "O2"])
    marks = remove_heartbeat(raw)[1].annotations
    assert len(marks) > 120
    assert np.mean([len(names) == 4 for names in marks.ch_names]) > 0.9
