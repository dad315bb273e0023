"""A hypnogram written in any supported layout reads back the same."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_bursts.io import read_hypnogram
from tests.hypnogram_files import (
    ANY_START,
    CODES,
    NAMES,
    NO_START,
    TEXTS,
    Night,
    psg,
    read,
    write_annotations,
    write_edf,
)

SECONDS = 2400
runs = st.lists(st.tuples(st.sampled_from(NAMES), st.integers(1, 5)), min_size=3, max_size=10)
stages = runs.map(lambda pairs: [stage for stage, count in pairs for _ in range(count)])
# Before, across and after midnight, on days that can be read as months too
starts = st.builds(
    lambda day, seconds: datetime(2021, 1, 1, 23, tzinfo=UTC) + timedelta(day, 7 + 30 * seconds),
    st.integers(0, 400),
    st.integers(0, 150),
)
savings = st.sampled_from(
    [
        (str, "utf-8"),
        (str, "utf-8-sig"),
        (str.upper, "utf-16"),
        (lambda text: text.lower().replace("\n", "\r\n"), "cp1252"),
    ]
)


def check(marks, night, raw):
    """Compare each second of the recording, after MNE has placed the annotations."""
    expected, found = np.full((2, SECONDS), "", "U8")
    for start, end, stage in night.epochs():
        expected[max(start, 0) : max(end, 0)] = stage
    for mark in raw.set_annotations(marks).annotations:
        found[round(mark["onset"]) : round(mark["onset"] + mark["duration"])] = mark["description"]
    expected[: raw.first_samp] = ""
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("layout", TEXTS)
@settings(max_examples=8)
@given(stages, st.integers(-1, 20), starts, st.sampled_from([0, 11]), savings)
def test_texts_read_back(tmp_path_factory, layout, stages, late, start, crop, saving):
    late = 0 if layout in NO_START else late if layout in ANY_START else abs(late)
    night, raw = Night(stages, 30 * late, start), psg(start, SECONDS).crop(crop)
    change, encoding = saving
    text = TEXTS[layout](night)
    text = text if text.startswith("<") else change(text)
    mapping = CODES if "digits" in layout or layout == "epochs, no header" else None
    check(read(tmp_path_factory.getbasetemp(), text, raw, mapping, encoding=encoding), night, raw)


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a-annot.fif", "a-annot.fif.gz"])
@pytest.mark.parametrize(("file_dated", "raw_dated"), [(1, 1), (0, 1), (0, 0)])
@settings(max_examples=5)
@given(stages, st.integers(-1, 20), starts, st.sampled_from([0, 11]), st.integers(-99, 99))
def test_mnes_files_read_back(
    tmp_path_factory, name, file_dated, raw_dated, stages, late, start, crop, shift
):
    night, path = Night(stages, 30 * late, start), tmp_path_factory.getbasetemp() / name
    shift *= file_dated  # the file counts from another time than the recording
    saved = Night(stages, night.late - shift, start + timedelta(seconds=shift))
    write_annotations(path, saved, file_dated)
    raw = psg(start if raw_dated else None, SECONDS).crop(crop)
    check(read_hypnogram(path, raw), night, raw)


@pytest.mark.parametrize("name", ["a.edf", "A.EDF", "a.rec"])
@settings(max_examples=5)
@given(stages, st.integers(-1, 20), starts, st.sampled_from([0, 11]))
def test_edf_reads_back(tmp_path_factory, name, stages, late, start, crop):
    night, path = Night(stages, 30 * late, start), tmp_path_factory.getbasetemp() / name
    write_edf(path, Night(stages, 0, start + timedelta(seconds=night.late)), "Éveil N1 N2 N3 R")
    raw = psg(start, SECONDS).crop(crop)
    check(read_hypnogram(path, raw), night, raw)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("noxturnal_fr.csv", [213, 66, 466, 364, 249]),
        ("somnomedics.txt", [174, 134, 356, 155, 56]),
        ("compumedics.xml", [393, 44, 432, 165, 160]),
    ],
)
def test_the_vendors_exports_have_their_counts_of_epochs(data_dir, name, counts):
    raw = psg(datetime(2020, 3, 14, 21, tzinfo=UTC), 15 * 3600)
    first = {"nox": 5400, "som": 1350, "com": 0}[name[:3]]  # 22:30:00, 21:22:30, and no clock
    for given_raw, onset in ((None, 0), (raw, first)):
        marks = read_hypnogram(data_dir / "hypnograms" / name, given_raw)
        assert [marks.duration[marks.description == stage].sum() / 30 for stage in NAMES] == counts
        assert marks.onset[0] == onset
