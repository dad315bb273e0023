"""Each recording gets the sidecars that the inheritance principle of BIDS gives it."""

import shutil
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_bursts.bids.sources import Source
from tests.bids_trees import put_signal, put_text, read_noting, white_raw

NAMES = [f"E{number}" for number in range(1, 25)]
KINDS = ("events.tsv", "channels.tsv", "electrodes.tsv", "eeg.json", "events.json")
LABELS = {"sub": ("01", "1"), "ses": (None, "a"), "task": ("a", "ab"), "acq": (None, "x")}
LABELS |= {"run": (None, 1, 10), "desc": (None, "clean")}
RECORDINGS = [
    {key: label for key, label in zip(LABELS, labels, strict=True) if label}
    for labels in product(*LABELS.values())
]
EEG = "sub-01/eeg/sub-01_task-a_"


def folders(entities):
    """From the root down to the recording's own."""
    parts = [f"{key}-{entities[key]}" for key in ("sub", "ses") if key in entities] + ["eeg"]
    return [tuple(parts[:depth]) for depth in range(len(parts) + 1)]


def path_of(folder, entities, ending, padded=False):
    labels = {k: f"{v:02}" if padded and k == "run" else v for k, v in entities.items()}
    return "/".join([*folder, "_".join([*(f"{k}-{v}" for k, v in labels.items()), ending])])


def applicable(recording, sidecars, kind):
    """Rule 2 of the principle. Returns the sidecars' numbers, from the top down."""
    return [
        number
        for level in folders(recording)
        for number, (folder, entities, ending) in enumerate(sidecars)
        if (folder, ending) == (level, kind)
        and all(recording.get(key) == label for key, label in entities.items())
    ]


@st.composite
def trees(draw):
    """Recordings, and sidecars of which no two at one level apply to the same (rule 4)."""
    first = draw(st.sampled_from(RECORDINGS))
    near = [r for r in RECORDINGS if 0 < len(r.items() ^ first.items()) <= 2]
    recordings = [first, *draw(st.lists(st.sampled_from(near), max_size=2, unique_by=str))]
    sidecars = []
    for kind in KINDS * 4:
        owner = draw(st.sampled_from(recordings))
        entities = {key: label for key, label in owner.items() if draw(st.integers(0, 3))}
        trial = [*sidecars, (draw(st.sampled_from(folders(owner))), entities, kind)]
        levels = [[trial[n][0] for n in applicable(r, trial, kind)] for r in recordings]
        if all(len(set(own)) == len(own) for own in levels):
            sidecars = trial
    return recordings, sidecars, draw(st.booleans())


def content(number, kind):
    """What shows in the Raw which sidecar was read. Only some JSON files have the key."""
    rows = "".join(f"{n}|EEG|uV|{'bad' if n == NAMES[number] else 'good'}\n" for n in NAMES)
    return {
        "events.tsv": f"onset|duration|trial_type|channel\n1|0|file{number}|E1,E2\n",
        "channels.tsv": "name|type|units|status\n" + rows,
        "electrodes.tsv": f"name|x|y|z\nE1|{number}|50|50\n",
        "eeg.json": {"PowerLineFrequency": 40 + number} if number % 3 else {"TaskName": "a"},
        "events.json": {"channel": {"Delimiter": ",;"[number % 2]}} if number % 3 else {},
    }[kind]


@pytest.fixture(scope="module")
def signal(tmp_path_factory):
    return put_signal(tmp_path_factory.mktemp("signal"), "a.edf", white_raw(NAMES, seconds=2))


@settings(max_examples=25)
@given(trees())
def test_on_random_trees_each_recording_gets_exactly_its_sidecars(signal, tmp_path_factory, tree):
    (recordings, sidecars, padded), root = tree, tmp_path_factory.mktemp("tree")
    frame = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm"}
    top = put_text(root, "coordsystem.json", frame)
    written = [
        put_text(root, path_of(*sidecar, padded), content(number, sidecar[2]))
        for number, sidecar in enumerate(sidecars)
    ]
    files = [put_text(root, path_of(folders(r)[-1], r, "eeg.edf"), "") for r in recordings]
    for file in files:
        shutil.copyfile(signal, file)
    for recording, file in zip(recordings, files, strict=True):
        # Rule 5: the lowest table counts alone, and all JSON files do.
        own = {kind: applicable(recording, sidecars, kind) for kind in KINDS}
        own = {kind: found[-1:] if kind.endswith(".tsv") else found for kind, found in own.items()}
        wanted = {file, top, *(written[number] for found in own.values() for number in found)}
        assert set(Source.of(file).inputs()) == wanted
        merged = {}
        for kind in ("eeg.json", "events.json"):
            for number in own[kind]:
                merged |= content(number, kind)
        raw = read_noting(file)[0]
        assert list(raw.annotations.description) == [f"file{n}" for n in own["events.tsv"]]
        named = ("E1", "E2") if merged.get("channel") == {"Delimiter": ","} else ()
        assert list(raw.annotations.ch_names) == [named] * len(own["events.tsv"])
        assert raw.info["bads"] == [NAMES[number] for number in own["channels.tsv"]]
        assert raw.info["line_freq"] == merged.get("PowerLineFrequency")
        x = 1e3 * raw.info["chs"][0]["loc"][0]
        assert x == pytest.approx((own["electrodes.tsv"] or [np.nan])[0], nan_ok=True)


def events(root, name, text):
    return put_text(root, name, f"onset|duration|trial_type\n1|0|{text}\n")


def event_of(path):
    return list(read_noting(path)[0].annotations.description)


def test_in_one_folder_the_fuller_name_wins_and_a_tie_is_refused(tmp_path):
    path = put_signal(tmp_path, EEG + "acq-x_run-1_eeg.edf")
    events(tmp_path, EEG + "events.tsv", "task")
    events(tmp_path, EEG + "run-1_events.tsv", "run")
    assert event_of(path) == ["run"]
    events(tmp_path, EEG + "acq-x_events.tsv", "run")
    assert event_of(path) == ["run"]
    events(tmp_path, EEG + "acq-x_events.tsv", "acq")
    with pytest.raises(ValueError, match=r"Both .*acq-x_events.tsv and .*run-1_events.tsv apply"):
        event_of(path)
    put_text(tmp_path, "acq-x_eeg.json", {"PowerLineFrequency": 50})
    put_text(tmp_path, "task-a_eeg.json", {"PowerLineFrequency": 60})
    events(tmp_path, EEG + "acq-x_run-1_events.tsv", "own")
    raw, said = read_noting(path)
    assert (list(raw.annotations.description), raw.info["line_freq"]) == (["own"], 60)
    assert "differ in 'PowerLineFrequency'" in said


def test_run_1_describes_run_01_unless_there_are_both(tmp_path):
    padded = put_signal(tmp_path, EEG + "run-01_eeg.edf")
    events(tmp_path, EEG + "run-1_events.tsv", "one")
    assert event_of(padded) == ["one"]
    plain = put_signal(tmp_path, EEG + "run-1_eeg.edf")
    assert (event_of(padded), event_of(plain)) == ([], ["one"])


def test_copies_are_no_sidecars_and_a_table_of_no_recording_is_named(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf")
    for name in (
        *("old_events.tsv", "sub-01/eeg/._sub-01_task-a_events.tsv"),
        *(EEG + "events.tsv.bak", EEG + "events.old.tsv", EEG + "run-1_events.tsv"),
    ):
        events(tmp_path, name, "other")
    raw, said = read_noting(path)
    assert not len(raw.annotations)
    assert "'sub-01_task-a_run-1_events.tsv' are not read" in said
    put_signal(tmp_path, EEG + "run-1_eeg.edf")
    assert "not read" not in read_noting(path)[1]


def test_electrodes_get_the_coordinate_system_of_their_own_space(tmp_path):
    path = put_signal(tmp_path, EEG + "eeg.edf", white_raw(["E1"]))
    for space, x, unit in ("CapTrak", 3, "cm"), ("ACPC", 70, "mm"):
        stem = f"sub-01/eeg/sub-01_space-{space}_"
        put_text(tmp_path, stem + "electrodes.tsv", f"name|x|y|z\nE1|{x}|4|5\n")
        frame = {"EEGCoordinateSystem": space, "EEGCoordinateUnits": unit}
        put_text(tmp_path, stem + "coordsystem.json", frame)
    assert read_noting(path)[0].info["chs"][0]["loc"][:3] == pytest.approx([0.03, 0.04, 0.05])


def test_a_subjects_scans_table_dates_the_recordings_of_its_sessions(tmp_path):
    name = "ses-a/eeg/sub-01_ses-a_task-a_eeg"
    path = put_signal(tmp_path, f"sub-01/{name}.vhdr")
    rows = f"other.edf|1999-01-01T00:00:00Z\n{name}.eeg|2001-02-03T04:05:06Z\n"
    put_text(tmp_path, "sub-01/sub-01_scans.tsv", "filename|acq_time\n" + rows)
    assert read_noting(path)[0].info["meas_date"].isoformat() == "2001-02-03T04:05:06+00:00"


@pytest.mark.parametrize("naming", ["bids", "neuromag"])
def test_the_parts_of_a_split_file_are_one_recording(tmp_path, naming):
    events(tmp_path, "sub-01/meg/sub-01_task-a_events.tsv", "cue")
    raw = white_raw([f"M{number}" for number in range(40)], "mag", 50)
    target = tmp_path / "sub-01/meg/sub-01_task-a_meg.fif"
    parts = raw.save(target, split_size="2MB", split_naming=naming)
    assert len(parts) == 2
    assert set(parts) < set(Source.of(parts[0]).inputs())
    for part in parts:
        read = read_noting(part)[0]
        assert (read.n_times, list(read.annotations.description)) == (raw.n_times, ["cue"])
