"""What mne-bids reads is read the same, and what it drops is used or named."""

import shutil
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from eeglabio.epochs import export_set

from mne_bursts import bids
from tests.bids_trees import digests, put_signal, put_text, read_noting, white_raw

EEG, MEG = "sub-01/eeg/sub-01_task-a_", "sub-01/meg/sub-01_task-a_"
HEADER = "onset|duration|trial_type"


def list_channels(root, stem, names=("C3", "Cz", "C4"), kind="EEG", bad=()):
    rows = "".join(f"{n}|{kind}|n/a|{'bad' if n in bad else 'good'}\n" for n in names)
    put_text(root, stem + "channels.tsv", "name|type|units|status\n" + rows)


def marks(raw):
    return [
        (round(a["onset"] - raw.first_time, 3), a["duration"], a["description"], *own)
        for a, own in zip(raw.annotations, raw.annotations.ch_names, strict=True)
    ]


def analysed(raw):
    return raw.bursts.detect(method="percentile").summary().analysed_time.tolist()


@pytest.mark.parametrize(
    ("datatype", "kind", "file_format"),
    [
        *(("eeg", "eeg", name) for name in ("EDF", "BrainVision", "EEGLAB")),
        ("ieeg", "ecog", "BrainVision"),
        ("meg", "mag", "FIF"),
    ],
)
def test_what_mne_bids_wrote_reads_as_with_mne_bids(tmp_path, datatype, kind, file_format):
    raw = white_raw(["C3", "Cz", "C4", "H"], [kind] * 3 + ["ecg"], first_samp=300 * (kind == "mag"))
    raw.set_meas_date(1e9).info.update(line_freq=60, bads=["Cz"])
    raw.set_annotations(mne.Annotations([1, 2.5], [0, 1], ["cue", "BAD_jump"]))
    if kind == "eeg":
        raw.set_montage("biosemi32")
    path = mne_bids.BIDSPath("01", "b", "a", "x", 2, root=tmp_path, datatype=datatype)
    path = mne_bids.write_raw_bids(
        raw, path, format=file_format, allow_preload=True, verbose="error"
    )
    before = digests(tmp_path)
    ours = bids.read_raw(path)
    assert digests(tmp_path) == before
    theirs = mne_bids.read_raw_bids(path, verbose="error")
    assert (type(ours), ours.preload) == (type(theirs), False)
    assert not mne.utils.object_diff(ours.info["chs"], theirs.info["chs"])
    for key in "bads", "line_freq", "meas_date", "subject_info":
        assert ours.info[key] == theirs.info[key]
    assert repr(ours.info["dig"]) == repr(theirs.info["dig"])
    assert marks(ours) == marks(theirs) == [(1, 0, "cue"), (2.5, 1, "BAD_jump")]
    assert np.array_equal(ours.get_data(), theirs.get_data())


@pytest.mark.parametrize(
    ("listed", "kept", "message"),
    [
        ("A B C", "A B C", ""),
        ("C A B", "C A B", ""),
        ("b c a", "b c a", "spells"),
        ("B C", "A B C", "lacks 'A'"),
        ("A B C D", "A B C", "lists 'D'"),
    ],
)
def test_each_channel_keeps_its_signal_and_status(tmp_path, listed, kept, message):
    raw = white_raw(["A", "STI 014", "B", "C"], ["mag", "stim", "mag", "mag"])
    path = put_signal(tmp_path, MEG + "meg.fif", raw)
    list_channels(tmp_path, MEG, listed.split(), "MEGMAG", "Bb")
    read, said = read_noting(path)
    assert read.ch_names == kept.split()
    assert [name.upper() for name in read.info["bads"]] == ["B"]
    assert message in said if message else not said
    for data in read.get_data(), read.load_data().get_data():
        np.testing.assert_allclose(data, raw.get_data(kept.upper().split()), rtol=1e-6)


def test_channels_that_share_a_name_get_their_rows_in_order(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf", white_raw(["T8-P8", "NA", "T8-XX"]))
    path.write_bytes(path.read_bytes().replace(b"T8-XX", b"T8-P8"))
    rows = "T8-P8|EEG|good\nNA|EEG|noisy\nT8-P8|EEG|Bad\n"
    put_text(tmp_path, EEG + "channels.tsv", "name|type|status\n" + rows)
    raw, said = read_noting(path)
    assert (raw.ch_names[1], raw.info["bads"]) == ("NA", ["T8-P8-1"])
    assert "status 'noisy'" in said


@pytest.mark.parametrize(
    "names",
    [
        [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)],
        ["A1", "A2", "A3", "B1", "B2", "C1", "C2", "C3", "C4"],
        ["E1", "E2", "E3"],
        ["1", "2", "3"],
        ["EEG 001", "EEG 002", "EEG 003"],
    ],
    ids=lambda names: names[-1],
)
def test_a_numbered_cap_is_eeg_and_not_at_10_05_positions(tmp_path, names):
    path = put_signal(tmp_path, EEG + "eeg.edf", white_raw([*names, "EXG1", "VEOG"], seconds=1))
    list_channels(tmp_path, EEG, [*names, "EXG1", "VEOG"], "n/a")
    raw = read_noting(path)[0]
    assert raw.get_channel_types() == ["eeg"] * len(names) + ["misc", "eog"]
    assert np.isnan([ch["loc"][:3] for ch in raw.info["chs"]]).all()


def test_the_eyes_of_a_sleep_montage_are_no_numbered_cap(tmp_path):
    names = ["C3", "F4-M1", "E1", "E2"]
    path = put_signal(tmp_path, EEG + "eeg.edf", white_raw(names))
    list_channels(tmp_path, EEG, names, "n/a")
    assert read_noting(path)[0].get_channel_types() == ["eeg", "eeg", "misc", "misc"]


def test_untyped_electrodes_get_the_sidecars_positions_if_possible_and_else_the_files(tmp_path):
    raw = white_raw().set_montage("biosemi32")
    path, own = put_signal(tmp_path, EEG + "eeg.set", raw), raw.get_montage().get_positions()
    list_channels(tmp_path, EEG, kind="n/a")
    frame = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"}
    put_text(tmp_path, EEG + "coordsystem.json", frame)
    for factor, wanted in (1.1, 1.1), (1000, 1):
        rows = ["|".join([n, *map(str, factor * at)]) for n, at in own["ch_pos"].items()]
        put_text(tmp_path, EEG + "electrodes.tsv", "\n".join(["name|x|y|z", *rows]))
        at = read_noting(path)[0].info["chs"][0]["loc"][:3]
        assert at == pytest.approx(wanted * own["ch_pos"]["C3"], abs=1e-6)


def test_an_event_applies_to_the_channels_that_it_names(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf")
    rows = "7|1|BAD_d|Oz\n1|2|BAD_a|C3\n4|1|BAD_b|cz, C4,O1\n6|0.5|BAD_c|n/a\n"
    put_text(tmp_path, EEG + "events.tsv", f"{HEADER}|channel\n{rows}")
    put_text(tmp_path, "events.json", {"channel": {"Delimiter": ","}})
    raw, said = read_noting(path)
    assert list(raw.annotations.ch_names) == [("C3",), ("Cz", "C4"), (), ()]
    assert analysed(raw) == pytest.approx([6.5, 7.5, 7.5])
    assert "names the channels 'Oz', 'O1'" in said


def test_every_row_of_the_events_is_used_or_named(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf")
    rows = [
        *("n/a|1|BAD_a|n/a|x", "1|1|n/a|BAD_b|y", "2|0|n/a|n/a|x", "11|0|late|n/a|x"),
        *("9|5|long|n/a|x", "3|n/a|BAD_c|n/a|x", '4|0|NA|n/a|"open', "-3|1|early|n/a|x"),
    ]
    put_text(tmp_path, EEG + "events.tsv", "\n".join([f"{HEADER}|value|description", *rows]))
    with mne.use_log_level("error"):
        raw, said = read_noting(path)
    assert marks(raw) == [(1, 1, "BAD_b"), (3, 0, "BAD_c"), (4, 0, "NA"), (9, 1, "long")]
    assert raw.annotations.extras[0] == {"description_": "y"}
    for phrase in "2 have no onset", "4 have no trial_type", "5, 9 lie", "6 reach", "7 mark bad":
        assert f"lines {phrase}" in said
    put_text(tmp_path, EEG + "events.tsv", f"{HEADER}\n1|-2|a\n")
    with pytest.raises(ValueError, match="line 2: '-2' is no duration"):
        read_noting(path)


@pytest.mark.parametrize(
    "content",
    [
        "Onset;Duration;Trial Type\r\n1,5;2;BAD_ä\r\n;;\r\n".encode("cp1252"),
        'My events\n\n"onset"\t"duration"\t"trial_type"\n1.5\t2\t"BAD_ä"\n'.encode("utf-16"),
    ],
)
def test_events_read_the_same_however_they_were_saved(tmp_path, content):
    path = put_signal(tmp_path, EEG + "eeg.edf")
    (tmp_path / f"{EEG}events.tsv").write_bytes(content)
    assert marks(read_noting(path)[0]) == [(1.5, 2, "BAD_ä")]


@pytest.mark.parametrize("date", [None, 1e9])
def test_the_files_own_bad_marks_and_joins_stay_once(tmp_path, date):
    raw = white_raw(types="mag", first_samp=4000).set_meas_date(date)
    texts = ["BAD_listed", "BAD_own", "BAD_ACQ_SKIP", "cue", "boundary", "boundary", "EDGE x"]
    channels = [("C3",), ("Cz",), *[()] * 5]
    durations = [1, 1, 0.5, 0, 0, 0, 0]
    raw.set_annotations(mne.Annotations(range(1, 8), durations, texts, ch_names=channels))
    path = put_signal(tmp_path, MEG + "meg.fif", raw)
    put_text(tmp_path, MEG + "events.tsv", f"{HEADER}\n1.0004|1|BAD_listed\n6.002|0|boundary\n")
    assert marks(read_noting(path)[0]) == [
        *((1, 1, "BAD_listed", "C3"), (2, 1, "BAD_own", "Cz"), (3, 0.5, "BAD_ACQ_SKIP")),
        *((5, 0, "EDGE boundary"), (6, 0, "EDGE boundary"), (6.002, 0, "boundary")),
        (7, 0, "EDGE x"),
    ]


def test_events_with_hed_tags_take_channels_and_joins(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf")
    for last, added in ("cue", []), ("boundary", [(5, 0, "EDGE boundary")]):
        rows = f"1|2|BAD_a|C3|Sensory-event\n5|0|{last}|n/a|Sensory-event\n"
        put_text(tmp_path, EEG + "events.tsv", f"{HEADER}|channel|HED\n{rows}")
        assert marks(read_noting(path)[0]) == [(1, 2, "BAD_a", "C3"), (5, 0, last), *added]


@pytest.mark.parametrize(
    ("sidecar", "joins", "message"),
    [
        ({"RecordingType": "epoched", "EpochLength": 2.5}, [2.5, 5, 7.5], ""),
        ({"RecordingType": "epoched", "EpochLength": 2.495}, [2.5, 5, 7.5], ""),
        ({"RecordingType": "epoched", "EpochLength": 4}, [4, 8], "shorter piece"),
        ({"RecordingType": "epoched"}, [], "give the EpochLength"),
        ({"RecordingType": "discontinuous"}, [], "no join is marked"),
        ({"RecordingType": "continuous", "EpochLength": 2}, [], ""),
    ],
)
def test_the_epochs_of_a_file_are_kept_apart(tmp_path, sidecar, joins, message):
    path = put_signal(tmp_path, EEG + "eeg.edf", white_raw(["E1"]))
    list_channels(tmp_path, EEG, ["E1"])
    put_text(tmp_path, EEG + "eeg.json", sidecar)
    raw, said = read_noting(path)
    assert marks(raw) == [(onset, 0, "EDGE boundary") for onset in joins]
    assert message in said if message else not said


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (EEG + "events.json", "{", "A sidecar is not used"),
        ("task-a_eeg.json", "{", "A sidecar is not used"),
        (EEG + "channels.tsv", "label|status\nC3|bad\n", "no column 'name'"),
        (EEG + "events.tsv", HEADER, "remove the table"),
        ("dataset_description.json", "{", ""),
    ],
)
def test_damage_that_mne_bids_bears_is_borne_and_named(tmp_path, name, text, message):
    raw = white_raw().set_annotations(mne.Annotations(1, 0, "cue"))
    path = put_signal(tmp_path, EEG + "eeg.edf", raw)
    put_text(tmp_path, EEG + "eeg.json", {"PowerLineFrequency": "60"})
    put_text(tmp_path, EEG + "events.tsv", f"{HEADER}\n1|0|cue\n")
    put_text(tmp_path, name, text)
    raw, said = read_noting(path)
    assert raw.info["line_freq"] == 60
    assert message in said


def test_what_is_not_supported_is_refused_with_its_cause(tmp_path):
    for extension in ".raw", ".kdf", ".nwb":
        path = put_text(tmp_path, f"{MEG}acq-{extension[1:]}_meg{extension}", "x")
        with pytest.raises(ValueError, match=rf"\({extension}\) is not supported"):
            bids.read_raw(path)
    with pytest.raises(FileNotFoundError, match="has no header"):
        bids.read_raw(put_text(tmp_path, EEG + "eeg.eeg", "x"))
    path, events = tmp_path / f"{EEG}eeg.set", np.array([[0, 0, 1], [100, 0, 1]])
    export_set(str(path), np.zeros((2, 1, 100)), 100, events, 0, 0.99, ["C3"], {"a": 1})
    with pytest.raises(ValueError, match="read_epochs_eeglab"):
        bids.read_raw(path)


@pytest.mark.parametrize(
    "name",
    [
        EEG + "eeg.EDF",
        "sub-01/eeg/sub-01_eeg.edf",
        "sub-01/eeg/sub-01_run-b_task-go-nogo_chunk-1_eeg.edf",
        "sub-01/emg/sub-01_task-a_recording-arm_emg.edf",
    ],
)
def test_unusual_names_are_read(tmp_path, name):
    (path := tmp_path / name).parent.mkdir(parents=True)
    shutil.move(put_signal(tmp_path, "a.edf"), path)
    list_channels(tmp_path, name.rpartition("_")[0] + "_", bad=["Cz"])
    assert read_noting(path)[0].info["bads"] == ["Cz"]


def test_of_two_formats_the_one_that_is_named_is_read(tmp_path):
    for path in [put_signal(tmp_path, EEG + name) for name in ("eeg.vhdr", "eeg.edf")]:
        assert Path(read_noting(path)[0].filenames[0]).suffix == path.suffix.replace("vhdr", "eeg")


def test_without_links_a_siblings_events_are_not_taken_either(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError

    path = put_signal(tmp_path, EEG + "eeg.vhdr")
    put_text(tmp_path, EEG + "acq-x_events.tsv", f"{HEADER}\n1|2|BAD_a\n")
    list_channels(tmp_path, EEG, bad=["Cz"])
    monkeypatch.setattr(Path, "symlink_to", refuse)
    raw = read_noting(path)[0]
    assert (marks(raw), raw.info["bads"]) == ([], ["Cz"])


def test_warnings_on_the_signal_reach_the_user_at_any_log_level(tmp_path):
    cut = put_signal(tmp_path, EEG + "eeg.edf")
    cut.write_bytes(cut.read_bytes()[:-3000])
    raw = white_raw(types="mag")
    with raw.info._unlock():
        raw.info["maxshield"] = True
    shielded = put_signal(tmp_path, MEG + "meg.fif", raw)
    with mne.use_log_level("error"):
        assert read_noting(cut)[1].count("does not match the file size") == 1
        assert read_noting(shielded)[1].count("Internal Active Shielding") == 1
