"""Blocks from repeated markers."""

import mne
import numpy as np
import pandas as pd
import pytest

from mne_bursts.preprocessing import annotate_blocks
from tests.signals import DATE, as_raw

EYES = {"open": ["S  1", "S  2"], "closed": ["S  3", "S  4"]}


def marked(onsets, descriptions, seconds=100, **options):
    raw = as_raw(np.zeros(10 * seconds), 10.0, **options)
    return raw.set_annotations(mne.Annotations(onsets, 0, descriptions))


def spans(raw, blocks):
    placed = raw.copy().set_annotations(blocks).annotations
    return [(a["description"], a["onset"] - raw.first_time, a["duration"]) for a in placed]


@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("spelling", ["S  {}", "S {}", "Stimulus/S  {}"])
def test_blocks_end_one_interval_after_their_last_marker(date, spelling):
    codes = [3, 4] * 5 + [1, 2] * 3 + [3, 4] * 2 + [11]
    raw = marked(np.r_[5:15, 30:36, 60:64, 64], [spelling.format(c) for c in codes], date=date)
    assert spans(raw, annotate_blocks(raw, EYES)) == [
        ("closed", 5, 10),
        ("open", 30, 6),
        ("closed", 60, 4),
    ]


def test_cropping_shifts_blocks_and_the_end_of_the_data_cuts_them():
    raw = marked(np.arange(10, 100), "S  1", date=DATE).crop(20, 50.4)
    assert spans(raw, annotate_blocks(raw, {"open": "S  1"})) == [("open", 0, 30.5)]


def test_one_lost_marker_is_bridged_but_another_label_ends_a_block():
    raw = marked([1, 2, 3, 5, 6, 6.5, 7, 7.5, 8, 9], ["S  1"] * 5 + ["S  3"] * 3 + ["S  1"] * 2)
    assert spans(raw, annotate_blocks(raw, EYES)) == [
        ("open", 1, 5.5),
        ("closed", 6.5, 1.5),
        ("open", 8, 2),
    ]


def test_a_label_with_no_markers_is_reported():
    with pytest.warns(RuntimeWarning, match="No marker of 'closed'"):
        assert len(annotate_blocks(marked([1, 2], "S  1"), EYES)) == 1


@pytest.mark.parametrize(
    ("markers", "message"),
    [
        ({"a": "S 9"}, "the annotations are 'S  1'"),
        ({"a": "S 1", "b": "S  1"}, "both"),
        ({"a": 1}, "as text"),
        ("S  1", "a dict"),
    ],
)
def test_bad_markers_are_refused(markers, message):
    with pytest.raises((ValueError, TypeError), match=message):
        annotate_blocks(marked([1, 2], "S  1"), markers)


@pytest.mark.filterwarnings("ignore:The markers of 'closed' at 20.* stand alone")
def test_the_blocks_of_all_real_recordings(data_dir):
    odd = {"sub-005_ses-01": [5, 60], "sub-019_ses-01": [60] * 4}
    files = sorted(data_dir.glob("ds003490/*/*/eeg/*_events.tsv"))
    assert len(files) == 75
    for file in files:
        events = pd.read_csv(file, sep="\t").dropna(subset="value")
        blocks = annotate_blocks(marked(events.onset, events.value.tolist(), 2000), EYES)
        assert blocks.duration == pytest.approx(odd.get(file.name[:14], [60, 60]), abs=0.2)
