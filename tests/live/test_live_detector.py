"""The causal detectors: planted bursts, plain versions, and any division into chunks."""

import copy
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_bursts import Bursts, live, read_bursts, stats
from mne_bursts.live import LiveDetector
from tests.real_recordings import percept_raw
from tests.signals import as_raw, doubt_is_expected, noise, plant

pytestmark = doubt_is_expected
ONSETS = np.arange(2, 58, 2.0)
METHODS = ["calibrated", "envelope"]


@pytest.fixture(scope="module")
def fitted():
    calibration = as_raw(plant(noise(120, 2, seed=1), np.arange(3, 115, 4), amplitude=4e-6))
    return {method: LiveDetector(method=method).fit(calibration) for method in METHODS}


def fresh(detector):
    detector = copy.deepcopy(detector)
    detector.reset()
    return detector


def per_minute(detector, data, sfreq=250):
    return 60 * detector.replay(as_raw(data, sfreq)).summary().rate.mean()


@pytest.mark.parametrize("sfreq", [128.0, 250.0, 1000.0])
def test_planted_bursts_are_known_soon_and_end_soon(sfreq):
    detector = LiveDetector(false_alarms=0.01).fit(as_raw(noise(120, 1, sfreq, 1), sfreq))
    data = plant(noise(60, 1, sfreq), ONSETS, amplitude=8e-6, sfreq=sfreq)
    table = detector.replay(as_raw(data + 0.3, sfreq)).to_data_frame()
    assert_allclose(table.onset - ONSETS, 0.1, atol=0.07)
    assert_allclose(table.onset + table.duration - ONSETS, 0.5, atol=0.17)
    assert table.frequency.median() == pytest.approx(20, abs=0.5)
    assert table.amplitude.median() == pytest.approx(9e-6, rel=0.15)


@pytest.mark.parametrize(
    ("band", "asked"), [("beta", 2), ("beta", 15), ("alpha", 5), ((60, 90), 5)]
)
def test_false_alarms_come_as_often_as_asked(band, asked):
    detector = LiveDetector(band, false_alarms=asked).fit(as_raw(noise(300, 3, 500, 1, 2), 500))
    assert 0.6 < per_minute(detector, noise(900, 3, 500, 2, 2), 500) / asked < 1.6


def test_gain_muscle_and_pops_hardly_add_false_alarms(fitted):
    data, rng = noise(900, 2), np.random.default_rng(0)
    drifting = data * 2 ** np.sin(np.arange(data.shape[1]) / 250 / 240 * 2 * np.pi)
    for first in range(500, data.shape[1] - 2000, 2500):
        data[:, first : first + 100] += 2e-5 * rng.normal(size=(2, 100))
        data[:, first + 1200 : first + 1250] += 5e-5 * np.exp(-np.arange(50) / 5)
    assert per_minute(fitted["calibrated"], drifting) < 4
    assert per_minute(fitted["calibrated"], data) < 5  # of twelve artefacts a minute


@pytest.mark.parametrize("frequency", [9.5, 38])
def test_a_new_rhythm_beside_the_band_is_seldom_taken_for_one_in_it(fitted, frequency):
    data = plant(noise(60, 2), ONSETS, 1.0, frequency, 5e-6, taper=1)
    assert per_minute(fitted["calibrated"], data) < 8


def test_the_envelope_is_the_usual_script():
    data, sections = noise(60, 1), signal.butter(2, (13, 30), "bandpass", fs=250, output="sos")
    rectified = np.abs(signal.sosfilt(sections, data[0] - data[0, 0]))
    envelope = signal.lfilter(np.ones(25) / 25, 1, rectified)[24:]
    for params, level in (
        ({"percentile": 60}, np.percentile(envelope, 60)),
        ({"threshold": 1e-6}, 1e-6),
    ):
        on = LiveDetector(method="envelope", **params).fit(as_raw(data)).push(data)
        assert_array_equal(on[0, 24:], envelope > level)


@pytest.mark.parametrize("method", METHODS)
@given(st.lists(st.integers(0, 3000), max_size=12), st.integers(0, 2999), st.integers(0, 99))
def test_chunks_pickling_and_later_samples_change_nothing(fitted, method, cuts, place, seed):
    data = plant(noise(12, 2, seed=seed), [1, 4, 9])
    data[0, place : place + seed], data[1, place // 2 : place // 2 + seed] = np.nan, 0
    whole, detector, parts = fresh(fitted[method]).push(data), fresh(fitted[method]), []
    for chunk in np.split(data, sorted(cuts), axis=1):
        parts.append(detector.push(chunk))
        detector = pickle.loads(pickle.dumps(detector))
    assert whole.any()
    assert_array_equal(np.hstack(parts), whole)
    data[:, place:] *= -3
    assert_array_equal(fresh(fitted[method]).push(data)[:, :place], whole[:, :place])


@pytest.mark.parametrize("method", METHODS)
def test_a_replay_is_what_push_gives_with_nan_for_bad_data(fitted, method, tmp_path):
    data = plant(noise(60, 2), ONSETS)
    raw = as_raw(data, first_samp=77)
    raw.set_annotations(mne.Annotations([10.2, 30], [3, 1], "BAD", ch_names=[[], ["Cz"]]))
    bursts = fitted[method].replay(raw)
    data[:, 2550:3300] = data[1, 7500:7750] = np.nan
    on, table = fresh(fitted[method]).push(data), bursts.to_data_frame()
    for row, name in zip(on, raw.ch_names, strict=True):
        edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2) / 250
        own = table[table.ch_name == name]
        assert_allclose(np.column_stack([own.onset, own.onset + own.duration]), edges)
        assert own.truncated[np.isclose(edges[:, 1], 10.2)].tolist() == [True]
    assert_allclose(bursts.summary().analysed_time, [57, 56], atol=0.8)
    bursts.save(tmp_path / "a.tsv")
    assert read_bursts(tmp_path / "a.tsv") == bursts
    assert "detected causally" in bursts.methods()
    bursts.plot(raw, tmax=5)


@pytest.mark.parametrize("junk", [np.nan, np.inf, 0.0, 1e3])
def test_it_recovers_after_a_gap(fitted, junk):
    data = plant(noise(60, 2), ONSETS)
    data[:, 1200:7700] = junk
    table = fitted["calibrated"].replay(as_raw(data)).crop(31).to_data_frame()
    assert len(table) == pytest.approx(2 * 13, abs=4)


def test_a_step_of_gain_is_followed(fitted):
    for factor in (5, 0.2):
        data = plant(noise(120, 2), 60 + ONSETS, amplitude=5e-6)
        data[:, 2500:] *= factor
        bursts = fitted["calibrated"].replay(as_raw(data))
        assert len(bursts.crop(0, 60)) < 16
        assert len(bursts.crop(60)) == pytest.approx(2 * 28 + 4, abs=8)


def test_each_channel_gets_its_own_peak_and_a_flat_one_none():
    data = noise(60, 3) * [[1], [1], [0]]
    plant(data[0], ONSETS, 1.0, 16, 4e-6)
    plant(data[1], ONSETS, 1.0, 26, 4e-6)
    with pytest.warns(RuntimeWarning, match="'C4': the signal is flat"):
        bursts = LiveDetector("peak").fit(as_raw(data)).replay(as_raw(data))
    assert_allclose(bursts.thresholds.low[:2], [13, 23], atol=0.3)
    assert_allclose(bursts.summary().mean_frequency, [16, 26, np.nan], atol=0.7)
    assert bursts.summary().analysed_time[2] == 0


def test_bad_input_names_its_cause(fitted):
    detector, data = fresh(fitted["calibrated"]), noise(20, 2)
    for call, message in [
        (lambda: LiveDetector().push(data), "not fitted"),
        (lambda: LiveDetector().fit(as_raw(data[:, :1000])), "4 s of usable data"),
        (lambda: LiveDetector().fit(as_raw(data).filter(13, 30)), "method='envelope'"),
        (lambda: LiveDetector({"a": "alpha", "b": "beta"}), "several bands"),
        (lambda: LiveDetector(method="envelope", percentile=5, threshold=1), "only one"),
        (lambda: detector.push(data.T), r"in the shape \(2, n_samples\)"),
        (lambda: detector.push(1e6 * data), "times as large as the calibration"),
        (lambda: detector.replay(as_raw(1e3 * data)), "its unit differs"),
        (lambda: detector.replay(as_raw(data, 500)), "500 samples a second"),
        (lambda: detector.replay(as_raw(data, names=["C3", "x"])), "lacks .* 'Cz'"),
        (lambda: detector.replay(as_raw(data, types="mag")), "'C3' in T"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="Did you mean 'false_alarms'"):
        LiveDetector(false_alarm=1)


def test_a_comparison_equals_a_count_by_hand():
    raw = as_raw(noise(20, 1))

    def bursts(*spans):
        onset, duration = np.transpose(spans)
        table = {"ch_name": "C3", "onset": onset, "duration": duration}
        return Bursts.from_data_frame(pd.DataFrame(table), raw)

    offline = bursts((1, 0.4), (3, 0.4), (5, 0.4), (7, 0.4))
    result = live.compare(bursts((1.2, 0.4), (3.4, 0.2), (4.8, 0.4), (7.12, 0.6)), offline)
    assert_allclose(result.to_data_frame().delay, [0.2, np.nan, 0, 0.12])
    assert_allclose(result.summary().iloc[0, 1:].astype(float), [4, 0.75, 0.12, 1 / 20, 1])
    assert result.plot().axes[1].lines[0].get_ydata()[-1] == 75
    with pytest.raises(ValueError, match="Use one Raw"):
        live.compare(offline, raw.copy().crop(1).bursts.detect())


def test_real_ecog_is_caught(data_dir):
    with np.load(data_dir / "pd_ecog/rest_250hz_uv.npz") as strips:
        raw = as_raw(1e-6 * strips["p07"], names=list("abcdefg"), types="ecog")
    detector = LiveDetector().fit(raw.copy().crop(0, 45))
    result = live.compare(detector.replay(raw.crop(45)), raw.bursts.detect())
    assert result.to_data_frame().query("score > 20").caught.mean() > 0.9
    assert result.summary().time_ratio.max() < 1.3


def test_a_real_heartbeat_in_the_calibration_is_named(data_dir):
    with pytest.warns(RuntimeWarning, match="calibration has a heartbeat on 'ONE_THREE_RIGHT'"):
        LiveDetector().fit(percept_raw(data_dir).crop(0, 120))


def test_a_replay_must_be_filtered_like_the_calibration(fitted):
    raw = as_raw(plant(noise(60, 2), ONSETS)).filter(1, 40)
    with pytest.raises(ValueError, match=r"raw holds 1-40 Hz, but .* Filter both alike"):
        fitted["calibrated"].replay(raw)
    for detector in fitted["envelope"], LiveDetector().fit(raw):
        assert live.compare(detector.replay(raw), raw.bursts.detect()).summary().caught.min() > 0.9


def test_a_replay_must_be_referenced_like_the_calibration(fitted):
    raw = as_raw(plant(noise(60, 2), ONSETS))
    average = raw.copy().set_eeg_reference()
    with pytest.warns(RuntimeWarning, match="reference of raw, but not that of the calibration"):
        fitted["calibrated"].replay(average)
    with pytest.warns(RuntimeWarning, match="reference of the calibration, but not that of raw"):
        LiveDetector(method="envelope").fit(average).replay(raw)


def test_a_channel_that_went_bad_since_the_calibration_is_left_out(fitted):
    raw = as_raw(plant(noise(60, 2), ONSETS))
    raw.info["bads"] = ["C3"]
    with pytest.warns(RuntimeWarning, match="'C3' are marked as bad"):
        table = fitted["calibrated"].replay(raw).summary()
    assert_allclose(table.analysed_time, [0, 60], atol=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_a_replay_knows_its_own_data_from_other_data(fitted, method):
    raw = as_raw(plant(noise(60, 2), ONSETS))
    bursts = fitted[method].replay(raw)
    assert stats.coupling(bursts, raw, random_state=0).overlap.min() > 0.5
    with pytest.warns(RuntimeWarning, match="the energy of these bursts is not that of inst"):
        stats.coupling(bursts, as_raw(0.5 * noise(60, 2, seed=5)), random_state=0)


def test_a_comparison_notices_swapped_results_and_other_bands(fitted):
    raw = as_raw(plant(noise(60, 2), ONSETS))
    replayed = fitted["calibrated"].replay(raw)
    with pytest.raises(ValueError, match="Swap them"):
        live.compare(raw.bursts.detect(), replayed)
    with pytest.warns(RuntimeWarning, match=r"different bands on 'C3 \(13-30 Hz and 4-8 Hz"):
        live.compare(replayed, raw.bursts.detect("theta"))


def test_the_peak_band_takes_a_range_and_a_width_and_can_be_drawn():
    raw = as_raw(plant(noise(60, 1), ONSETS))
    bursts = LiveDetector("peak", peak_range=(15, 25), peak_width=8).fit(raw).replay(raw)
    assert_allclose(bursts.thresholds[["low", "high"]], [[16, 24]], atol=0.4)
    assert "within 4 Hz of each channel's highest peak between 15 and 25 Hz" in bursts.methods()
    peak = bursts.plot_background().axes[0].lines[-1].get_xdata()[0]
    assert peak == pytest.approx(20, abs=0.4)


@pytest.mark.parametrize(("volts", "frequency"), [(200e-6, 0.2), (500e-6, 0.1)])
def test_a_slow_drift_adds_no_false_alarms(fitted, volts, frequency):
    data = noise(600, 2, seed=3)
    drift = volts * np.sin(2 * np.pi * frequency * np.arange(data.shape[1]) / 250)
    without = per_minute(fitted["calibrated"], data)
    assert per_minute(fitted["calibrated"], data + drift) == pytest.approx(without, abs=0.5)
