"""Reading recordings from a BIDS tree, and writing bursts back as derivatives."""

import json
import shutil
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_bids import BIDSPath

from mne_bursts import bids, workflows
from tests.bids_trees import (
    add_recording,
    digests,
    eeg_tree,
    meg_tree,
    read_tsv,
    resting_tree,
    validator_errors,
)
from tests.signals import ONSETS, as_raw, assert_same, epochs_of, near, noise


@pytest.fixture(scope="module")
def meg(tmp_path_factory):
    return meg_tree(tmp_path_factory.mktemp("meg"))


@pytest.fixture
def eeg(tmp_path):
    return BIDSPath("01", task="rest", root=eeg_tree(tmp_path / "raw", ["01"]))


@settings(max_examples=10)
@given(st.floats(0, 20), st.sampled_from([250, 200, 333.0]))
def test_onsets_count_from_the_files_first_sample(meg, tmp_path_factory, tmin, sfreq):
    raw = bids.read_raw(meg).crop(tmin).load_data().resample(sfreq)
    written = bids.write_derivative(raw.bursts.detect(), meg, tmp_path_factory.mktemp("out"))
    table = read_tsv(written.fpath)
    assert list(table)[:4] == ["onset", "duration", "trial_type", "channel"]
    planted = ONSETS[(tmin + 0.5 < ONSETS) & (ONSETS != 10)]
    assert near(table.assign(peak_time=table.onset), planted, 0.06).all()
    assert near(table, planted + 0.2, 0.2).all()
    assert not table.onset.between(9.5, 11.49).any()


@pytest.mark.parametrize("kind", ["raw", "cropped", "epochs", "none"])
def test_a_derivative_reads_back_as_it_was(meg, tmp_path, kind):
    raw = bids.read_raw(meg)
    inst = epochs_of(raw) if kind == "epochs" else raw.crop(7.3 * (kind == "cropped"))
    bursts = inst.bursts.detect({"low": (13, 21), "high": (18, 30)})
    bursts = bursts.query("duration > 99") if kind == "none" else bursts
    written = bids.write_derivative(bursts, meg, tmp_path, "twoBands")
    assert written.basename == "sub-01_task-rest_run-1_desc-twoBands_events.tsv"
    by = "condition" if kind == "epochs" else "annotation"
    for again in bids.read_derivative(written), bids.read_derivative(meg, tmp_path, "twoBands"):
        assert_same(again, bursts)
        assert again.params == bursts.params
        if kind == "epochs":
            pd.testing.assert_frame_equal(again.summary(by), bursts.summary(by), check_exact=True)
    if kind == "epochs":
        assert near(read_tsv(written.fpath), ONSETS[ONSETS != 10] + 0.2, 0.2).all()
    assert not validator_errors(tmp_path)


def test_a_derivative_says_what_it_holds_and_whence(eeg):
    before = digests(eeg.root)
    bursts = bids.read_raw(eeg).bursts.detect()
    path = bids.write_derivative(bursts, eeg).fpath
    bids.write_derivative(bursts, eeg, desc="again")
    out = eeg.root / "derivatives" / "mne_bursts"
    sidecar = json.loads(path.with_suffix(".json").read_text())
    assert sidecar["Sources"] == ["bids:raw:sub-01/eeg/sub-01_task-rest_eeg.set"]
    assert all(sidecar[column]["Description"] for column in read_tsv(path))
    assert (sidecar["duration"]["Units"], sidecar["frequency"]["Units"]) == ("s", "Hz")
    assert sidecar["Versions"]["mne"] == mne.__version__
    described = json.loads((out / "dataset_description.json").read_text())
    assert (out / described["DatasetLinks"]["raw"]).resolve() == eeg.root
    assert described["GeneratedBy"][0]["Name"] == "mne_bursts"
    assert described["SourceDatasets"] == [{"URL": eeg.root.as_uri()}]
    assert read_tsv(out / "descriptions.tsv").desc_id.tolist() == ["desc-again", "desc-bursts"]
    assert before.items() <= digests(eeg.root).items()
    assert not validator_errors(out)


def test_what_would_lose_data_or_mislead_is_refused(eeg):
    raw = bids.read_raw(eeg)
    bursts = raw.bursts.detect()
    bids.write_derivative(bursts, eeg)
    before = digests(eeg.root)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        bids.write_derivative(bursts, eeg)
    for root in eeg.root, eeg.root / "sub-01":
        with pytest.raises(ValueError, match="raw data"):
            bids.write_derivative(bursts, eeg, root)
    with pytest.raises(ValueError, match="no BIDS label"):
        bids.write_derivative(bursts, eeg, desc="low_beta")
    with pytest.raises(ValueError, match="lasts 60 s"):
        bids.write_derivative(
            mne.concatenate_raws([raw, raw.copy()]).bursts.detect(), eeg, desc="a"
        )
    with pytest.raises(FileNotFoundError, match="sub-01_task-rest_eeg"):
        bids.read_raw(eeg.copy().update(task="other"))
    assert digests(eeg.root) == before


def test_the_validator_can_fail(eeg, tmp_path):
    path = bids.write_derivative(bids.read_raw(eeg).bursts.detect(), eeg, tmp_path / "out").fpath
    path.write_text(path.read_text().replace("onset", "start", 1))
    assert validator_errors(tmp_path / "out")


@pytest.mark.parametrize("change", ["order", "spelling", "other"])
def test_each_signal_keeps_its_name_if_channels_tsv_differs(tmp_path, change):
    path = add_recording(tmp_path, as_raw(noise()), "01")
    wanted, sidecar = bids.read_raw(path).get_data(), next(tmp_path.rglob("*channels.tsv"))
    table = read_tsv(sidecar)
    names = {"spelling": table.name.str.upper(), "other": ["O1", "Oz", "O2"]}.get(
        change, table.name
    )
    table = table.assign(name=names)
    table[:: -1 if change == "order" else 1].to_csv(sidecar, sep="\t", index=False, na_rep="n/a")
    if change == "other":
        with pytest.raises(ValueError, match="Give both the same names"):
            bids.read_raw(path)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = bids.read_raw(path)
    assert np.array_equal(raw.get_data(list(names)), wanted)
    assert any("spells" in str(each.message) for each in caught) == (change == "spelling")


def test_untyped_channels_are_repaired_with_one_warning(data_dir, tmp_path):
    root = resting_tree(data_dir, tmp_path / "raw", ["005"])
    with pytest.warns(RuntimeWarning, match="63 channels typed eeg") as caught:
        raw = bids.read_raw(BIDSPath("005", root=root))
    assert len(caught) == 1
    assert raw.get_channel_types(["Cz", "VEOG", "X"]) == ["eeg", "eog", "misc"]
    at = raw.get_montage().get_positions()["ch_pos"]
    assert at["C3"][0] < -0.05 < 0.05 < at["C4"][0]
    assert at["Oz"][1] < -0.05 < 0.05 < at["Fp1"][1]
    events = read_tsv(next(root.rglob("*events.tsv")))
    marks = raw.annotations.onset[np.char.endswith(raw.annotations.description.tolist(), "S  1")]
    np.testing.assert_allclose(marks, events.onset[events.value == "S  1"], atol=1e-6)


@pytest.mark.filterwarnings("ignore:In 1 recording")
def test_runs_on_real_ieeg_and_on_meg_are_valid(data_dir, meg, tmp_path):
    ieeg = shutil.copytree(data_dir / "pd_ieeg_bids", tmp_path / "ieeg")
    for root, channel in (ieeg, "ECOG_RIGHT_0"), (meg.root, "MEG0112"):
        out = tmp_path / f"out{channel}"
        assert not workflows.run_cohort(root, out).failures
        assert channel in set(read_tsv(out / "group/summary.tsv").ch_name)
        assert not validator_errors(out)
