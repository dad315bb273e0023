"""Bursts from tables and from annotations."""

import mne
import numpy as np
import pandas as pd
import pytest
from mne.viz.utils import _merge_annotations
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_bursts import Bursts, read_bursts
from tests.real_recordings import motor_raw
from tests.signals import (
    DATE,
    ONSETS,
    bursty_raw,
    doubt_is_expected,
    epochs_of,
    heartbeat_is_expected,
)

PLACES = ["ch_name", "band", "onset", "duration", "peak_time", "truncated"]


def events(**columns):
    return pd.DataFrame({"ch_name": "C3", "onset": [2.0, 6.0], "duration": 0.4} | columns)


def test_planted_events_are_measured_and_keep_their_own_columns(tmp_path):
    table = pd.DataFrame(
        {"ch_name": "Cz", "onset": ONSETS, "duration": 0.4, "state": np.arange(14)}
    )
    bursts = Bursts.from_data_frame(table[::-1], bursty_raw())
    found = bursts.to_data_frame()
    assert_allclose(found.onset, ONSETS)
    assert_allclose(found.frequency, 20, atol=0.5)
    assert_allclose(found.amplitude.mean(), 11.5e-6, rtol=0.12)
    assert found.state.tolist() == list(range(14))
    assert bursts.summary()[["ch_name", "rate"]].to_numpy().tolist() == [["Cz", 14 / 60]]
    bursts.save(tmp_path / "a.tsv")
    assert read_bursts(tmp_path / "a.tsv") == bursts


@pytest.mark.parametrize("make", [lambda raw: raw, lambda raw: epochs_of(raw)[1:]])
def test_any_detectors_table_gives_its_result_back(method, make):
    raw = bursty_raw(first_samp=300).pick(["C3", "C4"])
    inst = make(raw.set_annotations(mne.Annotations(17.3, 0.3, "BAD")))
    bursts = inst.bursts.detect({"a": "beta", "b": (15, 25)}, method)
    table = bursts.to_data_frame()
    again = Bursts.from_data_frame(table, inst, {"a": "beta", "b": (15, 25)}, picks="all")
    assert_frame_equal(again.to_data_frame(), table)


def test_picks_name_the_channels_that_were_searched():
    summary = Bursts.from_data_frame(events(), bursty_raw(), picks="eeg").summary()
    assert summary.n_bursts.tolist() == [2, 0, 0]
    assert len(Bursts.from_data_frame(events()[:0], epochs_of(bursty_raw())).summary()) == 3


def test_events_in_bad_data_are_cut_or_left_out():
    raw = bursty_raw().set_annotations(mne.Annotations([2.1, 5.5], [0.1, 2], "BAD"))
    with pytest.warns(RuntimeWarning, match="1 are left out, and 1 are cut short"):
        bursts = Bursts.from_data_frame(events(amplitude=1.0, note=["a", "b"]), raw)
    row = bursts.to_data_frame().iloc[0]
    assert (row.onset, row.duration, row.truncated, row.note) == (2.2, 0.2, True, "a")
    assert row.amplitude < 1e-4
    assert bursts.summary().analysed_time[0] == pytest.approx(57.9)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"start": 1}, "'start' is not kept"),
        ({"n_cycles": 3}, "'n_cycles' is not kept"),
        ({"when": pd.Timestamp(0)}, "'when' is not kept"),
        ({"onset": 2.0, "duration": [0.4, 0.4]}, "1 events repeat"),
    ],
)
def test_what_isnt_taken_as_it_stands_is_named(columns, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert len(Bursts.from_data_frame(events(**columns), bursty_raw())) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (events(ch_name="c3"), "on 'c3', which inst doesn't have. Did you mean 'C3'"),
        (events(onset=[2, 2000]), "Event 1: onset=2000 lies outside the data, 0 to 60 s"),
        (events(onset=[-1, 2]), "Event 0: onset=-1 lies outside"),
        (events(duration=400), "duration=400 gives an end that lies outside"),
        (events(duration=0), "shorter than a sample"),
        (events(onset=[np.nan, 1]), "is not a number"),
        (events(onset=["2", "x"]), "onset='x' is not a number"),
        (events(peak_time=9), "lies outside its event"),
        (events(frequency=200), "is impossible"),
        (events(amplitude=-1), "is impossible"),
        (events(band="mu"), r"band='mu' is not among 'beta'.*band=\{'mu'"),
        (events(epoch=0), "inst is continuous"),
        (
            events().rename(columns={"onset": "Onset"}),
            "lacks the column 'onset'. Did you mean 'Onset'",
        ),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        Bursts.from_data_frame(table, bursty_raw())


def test_events_of_epochs_need_their_epoch():
    epochs = epochs_of(bursty_raw())[2:]
    for columns, message in [
        ({}, "lacks the column 'epoch'"),
        ({"epoch": 0}, "not in epochs.selection"),
        ({"epoch": 2, "condition": "go/right"}, "not that of its epoch"),
    ]:
        with pytest.raises(ValueError, match=message):
            Bursts.from_data_frame(events(onset=[0, 1], **columns), epochs)


@pytest.mark.parametrize("name_channels", [False, True])
@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("crop", [0, 7.3])
def test_annotations_come_back_from_a_fif_file(tmp_path, date, crop, name_channels):
    raw = bursty_raw(first_samp=1234, date=date, names=["C3", "F/C", "C4"]).crop(crop)
    raw.annotations.append(raw.first_time + 20, 1, "BAD")
    bursts = raw.bursts.detect({"low_beta": "low_beta", "15-25Hz": (15, 25)}, "percentile")
    bursts.annotate(raw, name_channels=name_channels).save(tmp_path / "a_raw.fif", fmt="double")
    read = Bursts.from_annotations(mne.io.read_raw(tmp_path / "a_raw.fif"))
    assert read == bursts
    assert read.summary(by="annotation").empty


@doubt_is_expected
@heartbeat_is_expected
def test_real_bursts_come_back_from_a_cropped_fif_file(data_dir, tmp_path):
    raw = motor_raw(data_dir, 1, 3).crop(11.3, 100)
    bursts = raw.bursts.detect()
    bursts.annotate(raw).save(tmp_path / "a_raw.fif")
    read = Bursts.from_annotations(mne.io.read_raw(tmp_path / "a_raw.fif"), picks="eeg")
    mine, theirs = (each.to_data_frame() for each in (read, bursts))
    assert_frame_equal(mine[PLACES[:4]], theirs[PLACES[:4]], check_exact=True)
    assert_allclose(mine.amplitude, theirs.amplitude, rtol=1e-3)
    assert_allclose(read.summary().rate, bursts.summary().rate)


def test_edits_in_mnes_browser_stay_on_their_channel():
    raw = bursty_raw()
    table = pd.concat([events(), events(ch_name="C4")])
    marked = Bursts.from_data_frame(table, raw).annotate(raw, name_channels=True)
    _merge_annotations(2.3, 2.8, "burst_beta/C4", marked.annotations)  # what a drag calls
    found = Bursts.from_annotations(marked).to_data_frame()
    assert_allclose(found.duration, [0.4, 0.4, 0.8, 0.4])
    assert found.ch_name.tolist() == ["C3", "C3", "C4", "C4"]


def test_bursts_that_overlapping_epochs_mark_twice_give_a_warning():
    raw = bursty_raw()
    marked = epochs_of(raw, tmax=5).bursts.detect().annotate(raw)
    with pytest.warns(
        RuntimeWarning, match="repeat an earlier|come from Epochs that overlap"
    ) as said:
        Bursts.from_annotations(marked)
    assert "rates are too high" in str(said[-1].message)


def test_an_annotation_needs_a_channel_and_a_known_band():
    raw = bursty_raw().set_annotations(mne.Annotations(2, 0.4, "burst_mu"))
    with pytest.raises(
        ValueError, match=r"'burst_mu at 2.00 s' name no channel.*name_channels=True"
    ):
        Bursts.from_annotations(raw)
    with pytest.warns(RuntimeWarning, match="are put on 'Cz'"):
        assert Bursts.from_annotations(raw, (8, 13), picks="Cz").params["bands"] == {"mu": [8, 13]}
    raw.set_annotations(mne.Annotations([2, 6], 0.4, ["burst_mu/C3", "burst_beta/C3"]))
    with pytest.raises(ValueError, match=r"Give the edges, as in band=\{'mu'"):
        Bursts.from_annotations(raw)
    with pytest.warns(RuntimeWarning, match="1 bursts in 'mu' are not in band"):
        assert len(Bursts.from_annotations(raw, "beta")) == 1
    with pytest.raises(ValueError, match="No annotation of raw is called burst_"):
        Bursts.from_annotations(bursty_raw())
    assert len(Bursts.from_annotations(bursty_raw(), "beta")) == 0
