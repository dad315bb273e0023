"""The hard cases of finding and fitting heartbeats. The method's constants are there for these."""

from types import SimpleNamespace

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_bursts.detectors._heartbeat import heart_paced
from mne_bursts.dsp.spans import Spans
from mne_bursts.preprocessing import remove_heartbeat
from tests.hearts import beat_times, heartbeats, lead, train, with_ecg
from tests.signals import SFREQ, as_raw, doubt_is_expected, noise

pytestmark = doubt_is_expected


@pytest.fixture(params=[0])
def seed(request):
    return request.param


def scene(seconds, seed, **options):
    return noise(seconds, 1, seed=seed, **options)[0], beat_times(seconds, seed=seed)


def errors(raw, brain, added=0):
    """What is left of the heartbeat, in standard deviations of the brain's signal."""
    cleaned = remove_heartbeat(raw)[0].get_data(reject_by_annotation="NaN")[0]
    return np.abs(np.nan_to_num(cleaned - brain - added))[500:-500] / brain.std()


def hum(raw, freq, amplitude):
    """Add a stimulator's line, and return it."""
    line = amplitude * np.sin(2 * np.pi * freq * raw.times)
    raw._data[0] += line
    return line


@pytest.mark.parametrize(
    ("start", "length", "stimulation"),
    [
        (0.004, 0.25, 0),
        (-0.22, 0.25, 0),
        (-0.29, 0.25, 0),
        (-0.11, 0.1, 0),
        (-0.01, 0.02, 0),
        (0.3, 0.25, 0),
        (0.15, 0.25, 30),
    ],
)
def test_a_huge_beat_comes_out_wherever_a_gap_cuts_it(start, length, stimulation, seed):
    brain, times = scene(120, seed)
    raw = lead(brain, times, 20)
    line = hum(raw, 110, stimulation * brain.std())
    raw.set_annotations(mne.Annotations(times[5:-5:6] + start, length, "BAD"))
    left = errors(raw, brain, line)
    worst = [left[int(time * SFREQ) - 600 :][:250].max() for time in times[5:-5:6]]
    assert np.quantile(worst, 0.85) < 2.8


def test_a_beat_on_the_border_of_two_minutes_counts_once(seed):
    times = np.arange(0.4, 600, 0.6)
    onsets = remove_heartbeat(lead(scene(600, seed)[0], times, 8))[1].annotations.onset
    assert len(onsets) == len(times)


def test_a_beat_that_peaks_later_in_another_lead_is_marked_once(seed):
    brain, times = noise(60, 2, seed=seed), beat_times(60, seed=seed)
    hearts = np.array([heartbeats(times + lag, brain.shape[1], SFREQ) for lag in (0, 0.04)])
    marks = remove_heartbeat(as_raw(brain + 8 * brain.std() * hearts))[1].annotations
    assert len(marks) == pytest.approx(len(times), abs=3)


def test_beats_are_found_between_loud_artefacts(seed):
    brain, times = scene(120, seed)
    raw = lead(brain, times, 4)
    raw._data += np.random.default_rng(seed).normal(0, 15 * brain.std(), brain.size) * (
        raw.times % 10 < 2
    )
    onsets, calm = remove_heartbeat(raw)[1].annotations.onset, times[np.abs(times % 10 - 6) < 3]
    assert np.mean((np.abs(calm[:, None] - onsets) < 0.03).any(axis=1)) > 0.95


def test_a_clear_minute_helps_to_find_faint_beats_in_the_others(seed, monkeypatch):
    brain, times = scene(1800, seed)
    heart = heartbeats(times, brain.size, SFREQ, sizes=np.where(times < 60, 6, 1.7))
    raw = as_raw(brain + brain.std() * heart)
    helped = remove_heartbeat(raw)[1].to_data_frame().coverage[0]
    monkeypatch.setattr("mne_bursts.preprocessing.heartbeat._search._KNOWN_SHARE", 1)
    assert helped > remove_heartbeat(raw)[1].to_data_frame().coverage[0] + 0.05


def test_brief_bursts_of_differing_shapes_are_no_heartbeats(seed):
    raw = as_raw(train(scene(120, seed)[0], (2, 6), (10, 30), 20e-6, seed))
    assert_array_equal(remove_heartbeat(raw)[0].get_data(), raw.get_data())


def test_minutes_that_do_not_follow_the_ecg_are_unchanged(seed):
    brain, times = scene(240, seed)
    raw = with_ecg(lead(brain, times[times < 50], 3), times)
    changed = (remove_heartbeat(raw)[0].get_data()[0] != brain).reshape(4, -1).mean(axis=1) > 0.5
    assert changed[0]
    assert changed[1:].sum() <= 1  # one minute in a hundred passes by chance


def test_none_of_many_channels_follows_the_ecg_by_chance(seed):
    ecg = 1e-3 * heartbeats(beat_times(30, seed=seed), 7500, SFREQ) + noise(30, 1)[0]
    info = mne.create_info(201, SFREQ, 200 * ["eeg"] + ["ecg"])
    raw = mne.io.RawArray(np.vstack([noise(30, 200, seed=seed), ecg]), info)
    assert not remove_heartbeat(raw)[1].to_data_frame().detected.any()


def test_little_of_the_noise_in_the_mean_of_faint_beats_is_subtracted(seed):
    brain, times = scene(600, seed)
    raw = with_ecg(lead(brain, times, 1), times)
    error = remove_heartbeat(raw)[0].get_data()[0] - brain
    # The heart has no power up there, and a plain mean of 70 beats would hold 1/70 of the brain's.
    high = mne.filter.filter_data(np.vstack([error, brain]), SFREQ, 55, 65).var(axis=1)
    assert high[0] / high[1] < 0.2 / 70


def test_stimulation_in_step_with_a_paced_heart_stays_whole(seed):
    brain = scene(60, seed, sfreq=1000.0)[0]
    raw = lead(brain, np.arange(0.5, 60), 8, sfreq=1000.0)
    assert errors(raw, brain, hum(raw, 130, 10 * brain.std())).mean() < 0.25


def test_beats_are_lined_up_where_the_ecgs_times_are_off(seed):
    brain, times = scene(60, seed)
    seen = times + np.random.default_rng(seed).uniform(-0.015, 0.015, times.size)
    assert errors(with_ecg(lead(brain, times, 30), seen), brain).max() < 3.5


def pace_of(times, amplitudes=1, seconds=120):
    """The evidence that bursts at these times keep a heart's pace."""
    peaks = np.rint(times * SFREQ).astype(int)
    columns = {"peak": peaks, "amplitude": np.broadcast_to(amplitudes, peaks.shape)}
    signal = SimpleNamespace(sfreq=SFREQ, duration=seconds, epoch_size=round(seconds * SFREQ))
    return heart_paced(Spans(peaks, peaks + 1, SFREQ, columns), 0 * peaks, signal).get(0, [0])[0]


def test_bursts_at_random_times_keep_no_pace(seed):
    rng = np.random.default_rng(seed)
    assert sum(pace_of(rng.uniform(0, 120, n)) > 0 for n in range(10, 310)) <= 2


def test_a_dozen_beats_keep_a_pace(seed):
    assert pace_of(beat_times(20, seed=seed, variability=0.01)[:14], seconds=12)


def test_the_pace_shows_among_as_many_other_bursts(seed):
    others = np.random.default_rng(seed).uniform(0, 120, 100)
    assert pace_of(np.r_[beat_times(120, 45, seed, 0.02)[1:], others])


def test_the_pace_shows_among_many_weak_bursts(seed):
    rng, times = np.random.default_rng(seed), beat_times(60, 50, seed)[1:]
    weak = rng.uniform(0, 60, 400)
    assert pace_of(np.r_[times, weak], np.r_[times * 0 + 2, rng.random(weak.size)], 60)


def test_the_pace_shows_where_each_beat_makes_several_bursts(seed):
    rng, times = np.random.default_rng(seed), beat_times(120, seed=seed)[1:]
    parts = (times[:, None] + rng.uniform(0, 0.04, (times.size, 6))).ravel()
    assert pace_of(parts, np.repeat(rng.random(times.size), 6) + 1e-3 * rng.random(parts.size)) > 60


def test_a_steadier_rhythm_of_true_bursts_does_not_hide_a_heartbeat(seed):
    brain = noise(120, 3, seed=seed)
    tapping = [train(each, (4, 4), (20, 20), 8e-6) for each in brain[:2]]
    heart = lead(brain[2], beat_times(60, seed=seed), 8).get_data()[0]
    with pytest.warns(RuntimeWarning, match="heart's rhythm"):
        as_raw([*tapping, heart]).bursts.detect()


@pytest.mark.parametrize(("height", "width"), [(1e5, 1), (1e3, 10), (1e4, 50)])
def test_one_huge_spike_spoils_nothing_around_it(height, width):
    brain = noise(120, 1)[0]
    raw, spike = lead(brain, beat_times(120), 6), np.zeros(brain.size)
    spike[7000 : 7000 + width] = height * brain.std()
    plain = remove_heartbeat(raw)[0].get_data()[0]
    cleaned = remove_heartbeat(raw.apply_function(lambda x: x + spike))[0].get_data()[0]
    far = np.abs(np.arange(brain.size) - 7000) > 400
    assert np.std((cleaned - brain)[far]) < 1.15 * np.std((plain - brain)[far])
    assert cleaned[7000] == pytest.approx(height * brain.std(), rel=0.02)
