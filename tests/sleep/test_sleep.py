"""Onsets, motor events, stages, and layering."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_bursts import sleep, viz
from mne_bursts.simulation import simulate_night
from mne_bursts.sleep._shift_test import layer_rows
from tests.signals import ONSETS, Marked, as_raw, marked_raw, noise, plant, too_few_are_expected

CHIN, LEGS = ["Chin 1", "Chin 2"], ["Leg L", "Leg R"]


@pytest.fixture(scope="module")
def night():
    lfp, psg, truth = simulate_night(random_state=0)
    return sleep.Alignment(truth["offset"], truth["drift"]).apply(lfp, psg), truth


def test_onsets_equal_the_plain_definition():
    data = plant(noise(300, 1, 240), np.arange(15, 290, 13), 3, 18, 3e-6, 240, taper=1)[0]
    freqs, times, density = signal.spectrogram(data, 240, "hann", 120, 108)
    power = pd.Series(density[(freqs >= 13) & (freqs <= 33)].sum(axis=0))
    for _ in range(2):
        power = power.rolling(51, 1, center=True).mean()
    above = power > power.rolling(200, 20).mean() + power.rolling(200, 20).std()
    expected = [-9.0]
    for time in times[above & ~above.shift(fill_value=True)]:
        expected += [time] if time - expected[-1] > 1 else []
    found = as_raw(data, 240).bursts.detect((13, 33), "onsets").to_data_frame()
    assert_allclose(found.onset[found.onset > 2], [t for t in expected if t > 2], atol=0.051)


def test_a_lost_packet_does_not_restart_the_window_of_an_onset():
    raw = as_raw(plant(noise(60, 1), [30], 3, 18, 9e-6, taper=1))
    whole = raw.bursts.detect(method="onsets").query("amplitude > 8e-6").to_data_frame()
    raw.set_annotations(mne.Annotations(27.5, 0.25, "BAD_ACQ_SKIP"))
    cut = raw.bursts.detect(method="onsets").query("amplitude > 8e-6").to_data_frame()
    assert cut.onset.item() == pytest.approx(whole.onset.item(), abs=0.2)


def test_swells_are_found_after_cropping_and_never_reach_into_bad_data():
    swells = np.arange(20, 290, 20)
    raw = as_raw(plant(noise(300, 1), swells, 3, 18, 9e-6, taper=1), first_samp=777)
    raw.set_annotations(mne.Annotations(102, 2, "BAD")).crop(9)
    table = raw.bursts.detect(method="onsets").query("amplitude > 8e-6").to_data_frame()
    table = table.drop_duplicates("peak_time", keep="last")  # noise may cross just before one
    assert_allclose(table.peak_time + 9, swells + 1.5, atol=0.5)
    assert -2.5 < np.median(table.onset + 9 - swells) < 0  # smoothing makes an onset early
    assert table[table.truncated].eval("onset + duration").item() == pytest.approx(93)


def test_movements_of_chin_and_leg_are_found_and_those_of_the_chin_alone_are_not(night):
    raw, truth = night
    raw = raw.copy().crop(100)
    found = sleep.motor_events(raw, CHIN, LEGS).onset
    close = np.abs(np.subtract.outer(found, truth["motor_events"][truth["motor_events"] > 100])) < 1
    assert min(close.any(axis=0).mean(), close.any(axis=1).mean()) >= 0.9
    assert np.mean(np.abs(np.subtract.outer(found, truth["chin_alone"])).min(axis=0) < 5) <= 0.1
    assert len(sleep.motor_events(raw, CHIN, LEGS, floor=1e-4)) == 0
    with pytest.raises(ValueError, match="Did you mean 'Chin 1'"):
        sleep.motor_events(raw, ["chin1"], LEGS)
    with pytest.raises(ValueError, match="flat"):
        sleep.motor_events(raw.apply_function(lambda x: 0 * x, CHIN[0]), CHIN, LEGS)


def test_the_stage_summary_equals_sums_done_by_hand():
    raw = marked_raw(
        {"C3": [(1, 0.5, 2), (12, 0.5, 2), (15, 0.9, 3)], "C4": [(50, 0.5, 2)]}, 70, first_samp=99
    )
    raw.set_annotations(mne.Annotations([0, 15, 30, 38], [15, 15, 8, 32], ["N2", "N2", "W", "REM"]))
    table = sleep.stage_summary(raw, raw.bursts.detect(method=Marked), [3, 7, 20], crop=5)
    assert table.stage.tolist() == ["N2", "N2", "REM", "REM", "W", "W"]
    columns = ["onset", "duration", "n_events", "n_bursts", "occupancy"]
    expected = [[5, 20, 2, 2, 0.07], [5, 20, 2, 0, 0], [43, 22, 0, 0, 0], [43, 22, 0, 1, 0.5 / 22]]
    assert_allclose(table[columns][:4].to_numpy(float), expected)
    assert table[columns][4:].isna().all(axis=None)
    assert table.note[::2].tolist() == [
        "",
        "no motor events",
        "no run of this stage lasts over 10 s",
    ]
    with pytest.warns(RuntimeWarning, match="crop=600 discards 100% of the scored time"):
        assert sleep.stage_summary(raw, raw.bursts.detect(method=Marked), []).segment.isna().all()


def test_stages_are_no_events_and_a_bad_emg_is_noted():
    raw = as_raw(noise())
    raw.set_annotations(
        mne.Annotations([0, 30, 40], [30, 30, 9], ["W", "N2", "BAD"], None, [[], [], ["Cz"]])
    )
    bursts = raw.bursts.detect(picks="C3")
    notes = sleep.stage_summary(raw, bursts, [5, 35], 0).note
    assert notes.str.contains("may be missed").tolist() == [False, True]
    with pytest.raises(ValueError, match="which are no events"):
        sleep.stage_summary(raw, bursts, raw.annotations, 0)


def test_mean_power_is_the_bands_mean_square(method):
    raw = as_raw(plant(noise(60, 1), [0], 30, taper=0))
    bursts = raw.bursts.detect(method=method)
    with pytest.raises(ValueError, match="read_hypnogram"):
        sleep.stage_summary(raw, bursts, [])
    raw.set_annotations(mne.Annotations([0, 30], 30, ["W", "N3"]))
    assert_allclose(sleep.stage_summary(raw, bursts, [], 1).mean_power, [5.1e-11, 1e-12], rtol=0.15)


def test_layers_equal_the_plain_definition():
    raw = as_raw(noise(60, 1, 200), 200)
    variance = pd.Series(raw.get_data()[0]).rolling(31, center=True).var().to_numpy()[::10]
    scaled = np.log(variance / np.nanmedian(variance))
    segments = np.array([scaled[int(20 * t) - 20 : int(20 * t) + 21] for t in ONSETS])
    found = sleep.layer(raw, ONSETS, "C3", None, -1, 1, "log")
    assert_allclose(found.mean[0], segments.mean(axis=0) - segments.mean(), atol=1e-9)
    assert_allclose(found.p_values[0], stats.ttest_1samp(segments, segments.mean()).pvalue)
    assert_allclose(found.times, np.arange(-20, 21) / 20)


@pytest.mark.parametrize("referenced", [False, True])
def test_corrected_p_values_are_those_of_every_shift_done_plainly(referenced):
    rng, size, starts = np.random.default_rng(0), 10, np.array([5, 40, 90, 170, 260])
    values, references = rng.exponential(size=(2, 300)), rng.normal(1, 0.2, (2, 300))
    spread = np.sqrt(np.mean((np.c_[values, values[:, :size]].T - np.median(values, 1)) ** 2, 0))

    def z(shift):
        rolled, levels = np.roll(values, -shift, 1), np.roll(references, -shift, 1)
        mean = np.mean([rolled[:, at : at + size] for at in starts], axis=0)
        level = levels[:, starts].mean(axis=1) if referenced else mean.mean(axis=1)
        return np.abs(mean.T - level).T * np.sqrt(5) / spread[:, None]

    share = np.mean([z(shift).max() >= z(0) for shift in range(10, 290)], axis=0)
    found = layer_rows(values, references if referenced else None, starts, size, 20_000, rng)
    assert_allclose(found.p_corrected, (280 * share + 10) / 290, atol=0.015)


@pytest.mark.parametrize("scale", ["sqrt", "log", "loglog"])
@too_few_are_expected
def test_scaled_layers_do_not_depend_on_the_unit(scale):
    a, b = (
        sleep.layer(as_raw(f * noise()), ONSETS, None, "beta", -2, 2, scale, 0) for f in (1, 1e6)
    )
    assert_allclose([a.mean, a.p_corrected], [b.mean, b.p_corrected], atol=1e-9)


def test_layering_finds_the_planted_beta_on_its_side_in_both_directions(night):
    raw, truth = night
    rem = sleep.stage_segments(raw, 60).query("stage == 'REM'")
    options = {"within": rem, "random_state": 0}
    found = sleep.layer(raw, truth["motor_events"], "dbs", (13, 33), scale="sqrt", **options)
    image = sleep.layer_spectrogram(raw, truth["motor_events"], "dbs", **options)
    for each in (found, image):
        assert each.z[1].max() > 2 * each.z[0].max()
        risen = each.to_data_frame().query("ch_name == 'ZERO_TWO_RIGHT' and p_corrected < 0.05")
        assert risen.time.median() == pytest.approx(-1.5, abs=0.3)
    assert risen.frequency.median() == pytest.approx(19, abs=1)
    onsets = raw.bursts.detect((13, 33), "onsets", picks="ZERO_TWO_RIGHT").to_data_frame().onset
    back = sleep.layer(raw, onsets, CHIN, scale="log", **options)
    assert 3 < back.times[back.mean[0].argmax()] < 7
    for each in (found, image):
        each.plot().canvas.draw()


def test_few_uncoupled_sets_of_events_are_flagged_and_too_few_give_nan():
    rng, raw = np.random.default_rng(0), as_raw(noise(900, 1, 100), 100)
    least = [
        sleep.layer(
            raw, rng.uniform(0, 899, 20), None, "beta", -3, 3, "sqrt", rng, n_permutations=100
        )
        for _ in range(100)
    ]
    assert sum(each.p_corrected.min() < 0.05 for each in least) <= 10
    with pytest.warns(RuntimeWarning, match="Fewer than 3 events"):
        sleep.layer(raw, [], None).plot().canvas.draw()
    with pytest.raises(ValueError, match="outside raw"):
        sleep.layer(raw, [5000], None)


def test_the_hypnogram_is_drawn_in_hours():
    ax = viz.plot_hypnogram(mne.Annotations([0, 1800], 1800, ["W", "N3"])).axes[0]
    assert ax.lines[0].get_xydata().tolist() == [[0, 4], [0.5, 4], [0.5, 0], [1, 0]]
    assert [label.get_text() for label in ax.get_yticklabels()][::4] == ["N3", "W"]


@pytest.mark.parametrize("with_references", [False, True])
def test_the_corrected_p_values_are_those_of_the_plain_definition(with_references):
    rng, size, n = np.random.default_rng(0), 20, 600
    values, starts = rng.normal(size=(2, n)), np.array([3, 90, 101, 300, 420, 579])
    values[:, rng.integers(0, n, 60)] = np.nan
    references = rng.normal(0, 0.3, (2, n)) if with_references else None
    centred = values - np.nanmedian(values, axis=1, keepdims=True)

    def z(shift):
        rows = values[:, (starts[:, None] + shift + np.arange(size)) % n]
        if with_references:
            rows = rows - references[:, (starts + shift) % n, None]
        count = np.isfinite(rows).sum(axis=1)
        rows = np.where(count[:, None] >= 3, rows, np.nan)
        rows -= 0 if with_references else np.nanmean(rows, axis=(1, 2), keepdims=True)
        spread = np.sqrt(np.nanmean(np.c_[centred, centred[:, :size]] ** 2, axis=1, keepdims=True))
        return np.abs(np.nansum(rows, axis=1)) / np.sqrt(np.maximum(count, 1)) / spread

    shifts = size + np.random.default_rng(1).integers(n - 2 * size, size=300)
    share = (1 + np.sum([z(shift).max() >= z(0) for shift in shifts], axis=0)) / 301
    found = layer_rows(values, references, starts, size, 300, np.random.default_rng(1)).p_corrected
    known = np.isfinite(found)
    assert_allclose(found[known], ((share * (n - 2 * size) + size) / (n - size))[known], atol=0.004)
    assert found[known].min() < 0.9
