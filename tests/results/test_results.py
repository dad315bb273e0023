"""What derives from bursts whose places are set by hand."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.signals import (
    DATE,
    ONSETS,
    Marked,
    as_raw,
    bursty_raw,
    epochs_of,
    marked_raw,
    noise,
    plant,
)

LAYOUT = {
    "C3": [(1.0, 0.2, 2.0), (2.0, 0.6, 5.0), (7.0, 0.1, 3.0)],
    "Cz": [],
    "C4": [(2.3, 0.5, 2.0)],
}
masks = st.lists(st.booleans(), min_size=20, max_size=20).map(lambda bits: np.repeat(bits, 20))


def detect(inst, **options):
    return inst.bursts.detect(method=Marked, **options)


def two_second_epochs(raw):
    """Epochs from -0.5 s, which tile the Raw."""
    starts = raw.first_samp + np.arange(0, raw.n_times, 200)
    events = np.column_stack([starts + 50, 0 * starts, [1, 2, 1, 2, 1]])
    metadata = pd.DataFrame({"dose": ["on", "on", "off", "off", None]})
    return mne.Epochs(raw, events, {"a/x": 1, "b/x": 2}, -0.5, 1.49, None, metadata=metadata)


def from_masks(*rows):
    return as_raw(2.0 * np.array(rows) + 1e4 * noise(4, len(rows), 100), 100)


def test_the_summary_equals_sums_done_by_hand():
    raw = marked_raw(LAYOUT).set_annotations(mne.Annotations(4, 2, "BAD"))
    summary = detect(raw).summary()
    expected = {
        "analysed_time": 8,
        "n_bursts": 3,
        "rate": 3 / 8,
        "occupancy": 0.9 / 8,
        "total_duration": 0.9,
        "mean_duration": 0.3,
        "max_duration": 0.6,
        "mean_amplitude": 10 / 3,
        "max_amplitude": 5,
        "mean_peak_time": 10 / 3,
        "strongest_peak_time": 2,
        "mean_energy": (0.4 + 7.5 + 0.45) / 3,
        "max_energy": 7.5,
        "mean_frequency": 20,
        "mean_interval": 0.8,  # the one across the bad stretch isn't known
        "median_duration": 0.2,
    }
    assert list(summary) == ["ch_name", "band", *expected]
    assert summary.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert summary.n_bursts.tolist() == [3, 0, 1]


@pytest.mark.parametrize(
    ("by", "counts", "seconds"),
    [
        ("epoch", [1, 1, 0, 1, 0], [2] * 5),
        ("condition", [1, 2], [6, 4]),
        ("dose", [2, 1, 0], [4, 4, 2]),
        (["dose", "condition"], [1, 1, 0, 1, 0], [2] * 5),
    ],
)
def test_epochs_are_summarised_by_their_labels(by, counts, seconds):
    summary = detect(two_second_epochs(marked_raw(LAYOUT)), picks="C3").summary(by)
    assert summary.n_bursts.tolist() == counts
    assert summary.analysed_time.tolist() == seconds
    assert set(np.atleast_1d(by)) < set(summary)


@pytest.mark.parametrize("first_samp", [0, 333])
def test_annotations_share_out_time_and_bursts(first_samp):
    marks = mne.Annotations(
        [0, 1, 2.2, 5, 9], [2, 1.2, 3.8, 1, 0], ["rest", "rest", "move", "BAD", "cue"]
    )
    raw = marked_raw(LAYOUT, first_samp=first_samp).set_annotations(marks)
    summary = detect(raw, picks="C3").summary(by="annotation").set_index("annotation")
    assert summary.analysed_time.to_dict() == {"cue": 0, "move": 2.8, "rest": 2.2}
    assert summary.n_bursts.to_dict() == {"cue": 0, "move": 0, "rest": 2}
    assert_allclose(summary.occupancy[["move", "rest"]], [0.4 / 2.8, 0.4 / 2.2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.summary(by="epoch"), "found in Epochs"),
        (lambda b: b.summary(by="annotation"), "had none"),
        (lambda b: b.summary(by="subject"), "by='subject' is not known"),
        (lambda b: b.summary(convention="matlab"), "'mehrtash'"),
        (lambda b: b.to_evoked(), "found in Epochs"),
        (lambda b: b.query("length > 1"), "Use the columns.*'duration'"),
        (lambda b: b.query("duration"), "not true or false"),
        (lambda b: b.without(detect(marked_raw(LAYOUT), picks="C3")), "same picks"),
        (lambda b: b.to_epochs(marked_raw(LAYOUT).crop(1)), "not cropped"),
        (lambda b: b.to_epochs(marked_raw(LAYOUT), 0.2, 0.1), "tmax=0.1"),
        (lambda b: b.annotate(marked_raw({"O1": []})), "none of the channels"),
        (lambda b: b.annotate(marked_raw(LAYOUT, date=DATE.replace(2001))), "another measurement"),
    ],
)
def test_a_question_that_has_no_answer_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call(detect(marked_raw(LAYOUT, date=DATE)))


def test_query_keeps_the_analysed_time_and_sees_local_names():
    bursts, least = detect(marked_raw(LAYOUT)), 0.3
    long = bursts.query("duration > @least")
    assert (long.to_data_frame().duration > least).all()
    assert long.summary().rate.tolist() == [0.1, 0, 0.1]
    assert long.params["selection"] == ["duration > @least"]
    assert len(bursts) == 4


def test_what_a_result_hands_out_is_a_copy():
    bursts = detect(two_second_epochs(marked_raw(LAYOUT)))
    table, metadata = bursts.to_data_frame(), bursts.metadata
    table.loc[:, "amplitude"], metadata.loc[:, "dose"] = 0.0, "none"
    bursts.params["bands"].clear()
    assert bursts.to_data_frame().amplitude.tolist() == [2, 5, 3, 2]
    assert bursts.metadata.dose[0] == "on"
    assert bursts.params["bands"] == {"beta": [13, 30]}


@given(masks, masks)
def test_without_drops_what_overlaps_on_the_same_channel(mine, theirs):
    bursts, other = detect(from_masks(mine, mine)), detect(from_masks(theirs, 0 * theirs))
    table = bursts.to_data_frame()
    hit = [
        name == "C3" and theirs[round(100 * onset) : round(100 * (onset + duration))].any()
        for name, onset, duration in table[["ch_name", "onset", "duration"]].to_numpy()
    ]
    expected = table[~np.array(hit, bool)].reset_index(drop=True)
    pd.testing.assert_frame_equal(bursts.without(other).to_data_frame(), expected)


def test_without_places_a_cropped_raw_and_epochs_on_one_clock():
    other = detect(marked_raw({"C3": [(2.5, 0.5, 2)], "Cz": [], "C4": []}).crop(1.5))
    raw = marked_raw(LAYOUT)
    for inst in (raw, two_second_epochs(raw)):
        assert detect(inst).without(other).to_data_frame().amplitude.tolist() == [2, 3, 2]


@given(masks, masks)
def test_coincidence_equals_that_of_masks(a, b):
    raw = from_masks(a, b).set_annotations(mne.Annotations([0], [1], ["BAD"], ch_names=[["Cz"]]))
    table = detect(raw).coincidence()
    assert table[["ch_name", "other"]].to_numpy().tolist() == [["C3", "Cz"], ["Cz", "C3"]]
    assert_allclose(table.analysed_time, 3)
    assert_allclose(table.coincidence, np.mean((a & b)[100:]))
    assert_allclose(table.chance, a[100:].mean() * b[100:].mean())


@pytest.mark.parametrize(("condition", "rows"), [(None, range(5)), ("b", [1, 3]), ("x", range(5))])
def test_the_evoked_is_the_share_of_epochs_in_a_burst(condition, rows):
    epochs = two_second_epochs(marked_raw(LAYOUT))
    evoked = detect(epochs).to_evoked(condition)
    assert_allclose(evoked.data, (epochs.get_data()[rows] > 1).mean(axis=0))
    assert_allclose(evoked.times, epochs.times)
    assert (evoked.nave, evoked.ch_names) == (len(rows), epochs.ch_names)


@pytest.mark.parametrize("meas_date", [None, DATE])
@pytest.mark.parametrize("decim", [1, 2])
def test_the_bursts_of_epochs_land_on_their_raw(meas_date, decim):
    raw = marked_raw(LAYOUT, first_samp=250, date=meas_date)
    epochs = two_second_epochs(raw).load_data().decimate(decim, verbose="error")
    marks = detect(epochs, band=(13, 20)).annotate(raw.crop(0.5)).annotations
    assert_allclose(marks.onset - raw.first_time, [0.5, 1.5, 1.8, 6.5])
    assert_allclose(marks.duration, [0.2, 0.6, 0.5, 0.1])
    assert list(marks.ch_names) == [("C3",), ("C3",), ("C4",), ("C3",)]
    assert set(marks.description) == {"burst_13-20Hz"}


def test_epochs_whose_events_are_not_the_raws_are_not_placed_in_silence():
    raw = marked_raw(LAYOUT, date=DATE)
    epochs = two_second_epochs(raw).load_data()
    made_up = detect(mne.EpochsArray(epochs.get_data(), epochs.info))
    for call in (lambda: made_up.annotate(raw), lambda: made_up.without(detect(raw))):
        with pytest.raises(ValueError, match="true events"):
            call()
    with pytest.warns(RuntimeWarning, match="4 bursts lie outside raw"):
        detect(mne.concatenate_epochs([epochs, epochs], verbose="error")).annotate(raw)


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_waveforms_are_aligned_on_the_central_trough(kind):
    raw = bursty_raw()
    inst = raw if kind == "raw" else epochs_of(raw)
    waveforms = inst.bursts.detect().query("amplitude > 7e-6").to_epochs(inst)
    planted = plant(np.zeros(101), [0])
    assert len(waveforms) == 3 * len(ONSETS)
    assert len(waveforms["Cz"]) == len(ONSETS)
    assert_allclose(waveforms.average().data[0], planted, atol=1.5e-6)
    assert np.median(waveforms.metadata.trough_time % 2) == pytest.approx(0.2, abs=0.005)


def test_a_waveform_that_would_reach_into_bad_data_is_left_out():
    raw = bursty_raw().set_annotations(mne.Annotations(2.6, 1, "BAD"))
    waveforms = raw.bursts.detect(picks="C3").query("amplitude > 7e-6").to_epochs(raw, -0.5, 0.5)
    assert_array_equal(waveforms.metadata.onset.round(), ONSETS[1:])
