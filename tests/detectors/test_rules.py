"""The rules that every detector keeps."""

import copy
import pickle
import warnings
from datetime import date
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample

import mne_bursts
from mne_bursts.recording import _recording, _spool
from mne_bursts.workflows import run_recording
from tests.signals import (
    DATE,
    NAMES,
    ONSETS,
    SFREQ,
    as_raw,
    assert_same,
    bursty_raw,
    epochs_of,
    for_brief_bursts,
    mask_of,
    near,
    noise,
    plant,
)

COLUMNS = "onset duration peak_time frequency n_cycles amplitude energy truncated".split()  # noqa: SIM905


@cache
def usual(method):
    """The bursts of ``bursty_raw()``, which many tests compare with."""
    return bursty_raw().bursts.detect(method=method)


def strong(table):
    """The bursts that can only be the planted ones."""
    return table[table.amplitude > 7e-6]


def test_the_input_is_not_changed(method):
    raw = bursty_raw().pick("C3").set_annotations(mne.Annotations(10, 1, "BAD_x"))
    epochs = epochs_of(raw, preload=False)
    data, keys, drop_log = raw.get_data(), set(vars(raw)), copy.deepcopy(epochs.drop_log)
    raw.bursts.detect(method=method).annotate(raw)
    epochs.bursts.detect(method=method)
    assert_array_equal(raw.get_data(), data)
    assert set(vars(raw)) == keys
    assert list(raw.annotations.description) == ["BAD_x"]
    assert (epochs.preload, epochs.drop_log) == (False, drop_log)


def test_the_number_of_jobs_changes_nothing(method):
    assert_same(usual(method), bursty_raw().bursts.detect(method=method, n_jobs=2))


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_streaming_changes_nothing(method, kind, tmp_path, monkeypatch):
    monkeypatch.setattr(_recording, "_BLOCK", 5000)
    raw = bursty_raw(first_samp=123).set_annotations(mne.Annotations(10, 1, "BAD_x"))
    raw.pick(NAMES[:2]).save(tmp_path / "raw.fif")
    lazy, loaded = (mne.io.read_raw(tmp_path / "raw.fif", preload=flag) for flag in (False, True))
    if kind == "epochs":
        lazy, loaded = epochs_of(lazy, preload=False), epochs_of(loaded)
    wanted = loaded.bursts.detect(method=method)
    for in_memory in 10**9, 0:
        monkeypatch.setattr(_spool, "_IN_MEMORY", in_memory)
        assert_same(lazy.bursts.detect(method=method, n_jobs=2), wanted)
    assert not lazy.preload


@for_brief_bursts
def test_the_order_of_the_epochs_changes_little(method):
    gain = 1 + 0.5 * (np.arange(75_000) // 500 % 2) + np.linspace(0, 2, 75_000)
    raw = as_raw(
        gain
        * plant(noise(300, 1 if method == "superlet" else 3), np.arange(0.7, 299), amplitude=2e-6)
    )
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    shuffled = epochs[np.argsort(np.arange(150) % 2, kind="stable")]
    a, b = (
        each.bursts.features(method=method).set_index(["ch_name", "epoch"]).n_bursts.sort_index()
        for each in (epochs, shuffled)
    )
    assert np.mean(a == b) > 0.95  # a burst at the threshold may tip either way


def test_a_channel_does_not_depend_on_the_others(method):
    every = usual(method).query("ch_name == 'Cz'").to_data_frame()
    alone = bursty_raw().bursts.detect(method=method, picks="Cz").to_data_frame()
    pd.testing.assert_frame_equal(every, alone, check_exact=True)


@for_brief_bursts
def test_the_table_is_in_seconds_hertz_and_volts(method):
    table = usual(method).to_data_frame()
    assert list(table)[:10] == ["ch_name", "band", *COLUMNS]
    assert near(strong(table), ONSETS + 0.2).all()
    assert strong(table).frequency.median() == pytest.approx(20, abs=0.5)
    assert 9e-6 < strong(table).amplitude.median() < 12e-6  # noise raises a maximum
    assert_allclose(table.n_cycles, table.duration * table.frequency)
    assert table.peak_time.between(table.onset, table.onset + table.duration).all()


@for_brief_bursts
def test_epochs_keep_their_numbers_conditions_and_times(method):
    epochs = epochs_of(bursty_raw()).drop([0, 3])
    table = strong(epochs.bursts.detect(method=method).to_data_frame())
    assert set(table.epoch) == set(range(len(ONSETS))) - {0, 3}
    assert_array_equal(table.condition, np.where(table.epoch % 2, "go/right", "go/left"))
    assert table.peak_time.between(0, 0.5).all()
    assert np.isin(table.onset, epochs.times).all()


def test_bad_channels_are_left_out_unless_named(method):
    raw = bursty_raw().crop(0, 30)
    raw.info["bads"] = ["Cz"]
    assert raw.bursts.detect(method=method).info.ch_names == ["C3", "C4"]
    assert raw.bursts.detect(method=method, picks="eeg").info.ch_names == ["C3", "C4"]
    assert raw.bursts.detect(method=method, picks=["Cz"]).info.ch_names == ["Cz"]


@pytest.mark.parametrize("filling", ["artefact", np.nan, np.inf, -np.inf])
def test_what_lies_in_a_bad_stretch_changes_nothing(method, filling):
    clean = bursty_raw().pick("C3").set_annotations(mne.Annotations(10.2, 5, "bad_movement"))
    data = clean.get_data()
    data[:, 2550:3800] = 1e3 * noise(5, 1) if filling == "artefact" else filling
    spoilt = as_raw(data).set_annotations(clean.annotations if filling == "artefact" else None)
    bursts = spoilt.bursts.detect(method=method)
    assert_same(bursts, clean.bursts.detect(method=method))
    assert_allclose(bursts.summary().analysed_time, 55)
    assert not mask_of(bursts.to_data_frame(), 15000)[2550:3800].any()


@pytest.mark.parametrize("method", ["calibrated", "percentile", "dual_threshold", "peaks"])
def test_a_burst_that_a_bad_stretch_cuts_is_truncated(method):
    # A crest is here, also after the 0.1 s by which "peaks" delays it.
    raw = bursty_raw().set_annotations(mne.Annotations(10.28, 1, "BAD_x"))
    table = raw.bursts.detect(method=method).to_data_frame()
    ends_there = np.isclose(table.onset + table.duration, 10.28)
    assert ends_there.any()
    assert table.truncated[ends_there].all()
    assert not table.truncated[table.onset.between(12, 58)].any()


def test_an_annotation_that_names_channels_applies_to_those_alone(method):
    raw = bursty_raw()
    whole = usual(method).summary()
    raw.set_annotations(mne.Annotations([10], [5], ["BAD_x"], ch_names=[["Cz"]]))
    summary = raw.bursts.detect(method=method).summary()
    assert_allclose(summary.analysed_time, [60, 55, 60])
    pd.testing.assert_frame_equal(summary.drop(1), whole.drop(1))
    ignored = raw.bursts.detect(method=method, reject_by_annotation=False).summary()
    pd.testing.assert_frame_equal(ignored, whole)


@for_brief_bursts
def test_nothing_reaches_across_the_join_of_two_files(method):
    first, second = plant(noise(30), [29.0], 1.0, taper=0), plant(noise(30, seed=1), [0], taper=0)
    joined = mne.concatenate_raws([as_raw(first), as_raw(second)])
    bursts = joined.bursts.detect(method=method)
    table = bursts.to_data_frame()
    assert near(table, [29.6, 30.2]).all() or method == "wave_trains"  # which need whole widths
    assert not ((table.onset < 30 - 1e-9) & (table.onset + table.duration > 30 + 1e-9)).any()
    assert_allclose(bursts.summary().analysed_time, 60)


@for_brief_bursts
def test_bad_annotations_count_inside_epochs_too(method):
    raw = bursty_raw(first_samp=500)
    raw.set_annotations(mne.Annotations([5.5], [1.5], ["BAD_x"], ch_names=[["C3"]]))
    events = np.column_stack([np.rint(ONSETS * SFREQ) + 500, 0 * ONSETS, 0 * ONSETS + 1])
    epochs = mne.Epochs(raw, events.astype(int), 1, -1, 2 - 1 / SFREQ, reject_by_annotation=False)
    summary = epochs.bursts.detect(method=method).summary(by="epoch")
    short = summary[summary.analysed_time != 3]
    assert short[["ch_name", "epoch", "analysed_time"]].to_numpy().tolist() == [["C3", 1, 1.5]]


@pytest.mark.parametrize("meas_date", [None, DATE])
@pytest.mark.parametrize("first_samp", [0, 777])
@for_brief_bursts
def test_times_stay_right_after_cropping(method, first_samp, meas_date):
    raw = bursty_raw(first_samp=first_samp, date=meas_date).pick("C3")
    raw.set_annotations(mne.Annotations([20, 31], [4, 1], ["BAD_x", "note"])).crop(9)
    bursts = raw.bursts.detect(method=method)
    table = bursts.to_data_frame()
    assert near(strong(table), np.setdiff1d(ONSETS[ONSETS > 9], 22) - 9 + 0.2).all()
    assert not mask_of(table, raw.n_times)[2750:3750].any()

    for annotated in (bursts.annotate(raw), raw.copy().set_annotations(bursts.to_annotations())):
        ours = annotated.annotations[annotated.annotations.description == "burst_beta"]
        assert_allclose(ours.onset - raw.first_time, np.sort(table.onset), atol=1e-5)
    kept = bursts.annotate(raw).annotations
    assert_allclose(kept.onset[kept.description != "burst_beta"] - raw.first_time, [11, 22])


@pytest.mark.parametrize("factor", [1e-7, 1e7, 1e-25, 1e25])
def test_the_scale_of_the_data_changes_nothing_else(method, factor):
    raw = bursty_raw().pick("C3")
    plain = usual(method).pick("C3").to_data_frame()
    scaled = as_raw(raw.get_data() * factor).bursts.detect(method=method).to_data_frame()
    assert_allclose(scaled[["onset", "duration"]], plain[["onset", "duration"]], atol=1.1 / SFREQ)
    assert_allclose(scaled.amplitude / factor, plain.amplitude, rtol=1e-3)
    assert_allclose(scaled.energy / factor**2, plain.energy, rtol=2e-2)


@pytest.mark.parametrize("sfreq", [160, 600, 2000])
def test_the_sampling_rate_changes_little(method, sfreq):
    other = as_raw(resample(bursty_raw().get_data(), 60 * sfreq, axis=1), sfreq)
    a, b = usual(method).summary(), other.bursts.detect(method=method).summary()
    assert b.occupancy.mean() == pytest.approx(a.occupancy.mean(), rel=0.07)
    # A finer step in time shows a few more maxima on the ridges of a spectrogram.
    assert b.n_bursts.sum() == pytest.approx(a.n_bursts.sum(), rel=0.15)


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_everything_works_with_no_bursts(method, kind, tmp_path):
    raw = bursty_raw(date=DATE).set_montage(mne.channels.make_standard_montage("biosemi64"))
    inst = raw if kind == "raw" else epochs_of(raw)
    full = inst.bursts.detect(method=method)
    empty = full.query("duration > 99")
    assert len(empty) == len(empty.to_annotations()) == len(empty.to_epochs(inst)) == 0
    assert empty.to_data_frame().dtypes.equals(full.to_data_frame().dtypes)
    summary = empty.summary()
    assert (summary[["n_bursts", "rate", "occupancy", "total_duration"]] == 0).all(axis=None)
    assert summary.filter(regex="mean|max|strongest").isna().all(axis=None)
    assert len(empty.annotate(raw).annotations) == len(empty.without(full)) == 0
    assert len(full.without(empty)) == len(full)
    assert (empty.coincidence().coincidence == 0).all()
    assert "0" in empty._repr_html_()
    empty.plot(inst, "C3").canvas.draw()
    if method == "calibrated":  # the other figures don't depend on the method
        empty.plot_topomap("mean_duration").canvas.draw()
        for figure in (empty.plot_raster(), empty.plot_distributions()):
            figure.canvas.draw()
    if kind == "epochs":
        assert not empty.to_evoked().data.any()
        assert (empty.summary("epoch", convention="mehrtash").TBN == 0).all()
    empty.save(tmp_path / "empty.tsv")
    assert_same(mne_bursts.read_bursts(tmp_path / "empty.tsv"), empty)


@pytest.mark.parametrize("flat", [["Cz"], ["Cz", "C4"], NAMES])
@pytest.mark.parametrize("level", [0, 3e-3])
def test_flat_channels_give_no_bursts_and_one_warning(method, flat, level):
    raw = bursty_raw().crop(0, 30).apply_function(lambda x: 0 * x + level, flat)
    with pytest.warns(RuntimeWarning, match="'Cz'.*flat") as caught:
        bursts = raw.bursts.detect({"a": "beta", "b": "low_beta"}, method)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    summary = bursts.summary()
    assert_array_equal(summary.n_bursts == 0, summary.ch_name.isin(flat))


@pytest.mark.parametrize("rounding", [0, 1e-15])
def test_a_drop_out_is_left_out_with_a_warning(method, rounding):
    data = bursty_raw().get_data()
    data[0, 2500:12500] *= rounding
    with pytest.warns(RuntimeWarning, match="'C3': flat stretches"):
        summary = as_raw(data).bursts.detect(method=method).summary()
    assert_allclose(summary.analysed_time, [20, 60, 60])


@pytest.mark.parametrize("size", [1e-2, 1e3, 1e30])
@for_brief_bursts
def test_a_huge_artefact_spoils_nothing_else_or_is_warned_of(method, size):
    data = bursty_raw().get_data("C3")
    data[:, 8000:8003] += size
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = as_raw(data).bursts.detect(method=method).to_data_frame()
    assert np.isfinite(table[["amplitude", "energy", "frequency"]]).all(axis=None)
    assert all("jumps" in str(w.message) or "artefact" in str(w.message) for w in caught)
    if method == "peaks" and size == 1e-2:  # its threshold rests on the SD, by definition
        assert "dominates the SD" in str(caught[0].message)
    elif method == "hmm" and size == 1e-2:  # its burst state is the one that follows the envelope
        assert "dominates the envelope" in str(caught[0].message)
    else:
        far = strong(table[(table.peak_time - 32).abs() > 1.2])
        assert near(far, ONSETS + 0.2).all()
        assert far.amplitude.max() < 15e-6


def test_an_offset_and_drift_change_little(method):
    raw = bursty_raw()
    drifting = as_raw(raw.get_data() + 1e-5 * (1 + raw.times / 60))
    a, b = usual(method).summary(), drifting.bursts.detect(method=method).summary()
    assert_allclose(b.occupancy, a.occupancy, rtol=0.1)


def test_it_obeys_the_log_level(method, capsys, caplog):
    raw = bursty_raw().pick("C3")
    mne.utils.logger.addHandler(caplog.handler)
    try:
        raw.bursts.detect(method=method, verbose="warning")
        assert (caplog.text, *capsys.readouterr()) == ("", "", "")
        bursts = raw.bursts.detect(method=method, verbose="info")
        assert f"Found {len(bursts)} bursts" in caplog.text
    finally:
        mne.utils.logger.removeHandler(caplog.handler)


def test_outputs_hold_no_identity_and_names_stay_text(method, tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", r"$\broken{$"]
    raw = bursty_raw(names=names)
    raw.info["subject_info"] = {"last_name": "Surname", "birthday": date(1951, 7, 23)}
    raw.info["device_info"] = {"type": "amplifier", "serial": "SN998877"}
    raw.info["description"] = "Surname at rest"
    out, page = tmp_path / "<img src=x>.tsv", tmp_path / "report.html"
    bursts = run_recording(raw, out, report=page, method=method, band={"<b>b": "beta"})
    texts = [path.read_text("utf-8") for path in tmp_path.iterdir()]
    for text in [*texts, str(pickle.dumps(bursts))]:
        assert not any(secret in text for secret in ("Surname", "1951-07", "SN998877"))
    for html in (page.read_text("utf-8"), bursts._repr_html_()):
        assert not any(markup in html for markup in (names[0], "<b>b", "<img src=x>"))
        assert "&lt;script&gt;alert(1)" in html
    assert "&lt;img src=x&gt;" in page.read_text("utf-8")
    assert "\n'=1+1\t" in out.read_text("utf-8")
    assert_same(mne_bursts.read_bursts(out), bursts)
