"""Joined results against one detection in all of the data, as MNE joins it."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import concatenate_bursts, read_bursts
from tests.signals import DATE, Marked, assert_same, bursty_raw, epochs_of, marked_raw

FIRST = {"C3": [(1, 0.3, 2), (9.8, 0.2, 3)], "C4": [(4, 0.5, 2)]}
SECOND = {"C3": [(0, 0.2, 4), (2.2, 0.4, 2)], "C4": []}


def rippled(bursts, *args, **options):
    """A marked_raw whose plateaus don't pass for a saturated amplifier."""
    raw = marked_raw(bursts, *args, **options)
    return raw.apply_function(lambda x: x + 0.2 * np.sin(np.arange(x.size)))


def detect(inst, band="beta", **options):
    return inst.bursts.detect(band, Marked(), **options)


def runs():
    first, second = rippled(FIRST, first_samp=70), rippled(SECOND, 6, first_samp=333)
    first.set_annotations(mne.Annotations([0.5, 7], [2, 3], ["task", "rest"]))
    second.set_annotations(mne.Annotations([2, 4], [1, 1], ["task", "BAD_move"]))
    return first, second


def cut(raw, onsets):
    events = [[raw.first_samp + 100 * onset, 0, 1 + onset % 2] for onset in onsets]
    metadata = pd.DataFrame({"start": onsets})
    return mne.Epochs(
        raw, events, {"a": 1, "b": 2}, -0.5, 0.99, None, preload=True, metadata=metadata
    )


def test_runs_are_joined_as_mne_joins_raws(tmp_path):
    joined = concatenate_bursts([detect(raw) for raw in runs()])
    raw = mne.concatenate_raws(list(runs()))
    whole = detect(raw)
    assert joined == whole
    assert joined.summary().rate.tolist() == [4 / 15, 1 / 15]
    pd.testing.assert_frame_equal(
        joined.summary("annotation", inst=raw).drop(columns="snr"),
        whole.summary("annotation", inst=raw).drop(columns="snr"),
    )
    joined.save(tmp_path / "joined.tsv")
    assert read_bursts(tmp_path / "joined.tsv") == whole


def test_epochs_are_joined_as_mne_joins_them():
    parts = [cut(raw.set_annotations(None), [1, 2, 4]) for raw in runs()]
    joined, epochs = concatenate_bursts(list(map(detect, parts))), mne.concatenate_epochs(parts)
    whole = detect(epochs)
    assert joined == whole
    pd.testing.assert_frame_equal(joined.metadata, whole.metadata)
    assert len(joined.to_epochs(epochs, -0.1, 0.1)) == len(joined) > 2


def test_an_annotation_does_not_reach_into_the_epochs_of_the_next_run():
    long = rippled(FIRST, 40).set_annotations(mne.Annotations(0, 40, "first"))
    joined = concatenate_bursts([detect(cut(raw, [1, 2])) for raw in (long, rippled(SECOND))])
    assert joined.summary("annotation").analysed_time.tolist() == [3, 3]


@settings(max_examples=15, deadline=None)
@example([{10, 23}, set(), {10, 12}])
@given(st.lists(st.sets(st.integers(0, 29), max_size=5), min_size=1, max_size=4))
def test_counts_and_times_add_up_after_a_crop_that_cuts_bursts(starts):
    raws = [rippled({"C3": [(0.3 * n, 0.2, 2) for n in own]}) for own in starts]
    parts = [detect(raw).crop(3.1, 7) for raw in raws]
    joined = concatenate_bursts(parts).summary().squeeze()
    bursts = [(r.get_data()[0], 30 * n) for r, own in zip(raws, starts, strict=True) for n in own]
    inside = [n for data, n in bursts if 310 <= n + data[n : n + 20].argmax() < 700]
    in_burst = sum(np.ptp(np.clip([0.3 * n, 0.3 * n + 0.2], 3.1, 7)) for o in starts for n in o)
    assert joined.n_bursts == len(inside)
    assert_allclose(joined.analysed_time, 3.9 * len(starts))
    assert_allclose(joined.occupancy * joined.analysed_time, in_burst, atol=1e-9)


def test_channels_and_bands_of_one_recording_are_put_side_by_side():
    raw, bands = bursty_raw(), {"theta": (4, 7), "beta": (13, 30)}
    parts = [
        raw.bursts.detect({label: edges}, "percentile", picks=picks)
        for picks in (["C3"], ["Cz", "C4"])
        for label, edges in bands.items()
    ]
    joined, whole = concatenate_bursts(parts), raw.bursts.detect(bands, "percentile")
    assert_same(joined, whole)
    assert joined.params == whole.params
    pd.testing.assert_frame_equal(joined.thresholds, whole.thresholds)
    with pytest.raises(ValueError, match="each channel once in each band"):
        concatenate_bursts(parts[:3])


def test_runs_may_list_their_channels_in_another_order():
    first, second = runs()
    turned = detect(second, picks=["C4", "C3"])
    assert concatenate_bursts([detect(first), turned]).summary().n_bursts.tolist() == [4, 1]


def test_only_thresholds_that_all_runs_share_are_kept():
    raws = [bursty_raw(seed).pick(["C3"]) for seed in (0, 1)]
    apart = concatenate_bursts([raw.bursts.detect() for raw in raws])
    assert apart.thresholds.threshold.isna().all()
    assert apart.background().empty
    assert "own" in apart.plot_background(show=False).axes[0].texts[0].get_text()
    assert "120 s per channel" in apart.methods()
    parts = [raw.bursts.detect(reference=raws[0]) for raw in raws]
    assert concatenate_bursts(parts).thresholds.threshold[0] == parts[1].thresholds.threshold[0]


def test_added_columns_are_joined_in_types_that_can_be_saved(tmp_path):
    parts = [detect(raw) for raw in runs()]
    parts = [p.assign(run=pd.Categorical([n] * len(p))) for p, n in zip(parts, "ab", strict=True)]
    concatenate_bursts(parts).save(tmp_path / "a.tsv")
    assert read_bursts(tmp_path / "a.tsv").to_data_frame().run.tolist() == list("aabba")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda raw: raw.bursts.detect(method="percentile"), "method='percentile'"),
        (lambda raw: detect(raw).query("duration > 0.25"), "selection="),
        (lambda raw: detect(raw).assign(long=True), "added columns"),
        (lambda raw: detect(raw, {"beta": (15, 25)}), "The band 'beta' is"),
        (lambda raw: detect(raw, picks="C3"), "neither the same channels"),
        (lambda raw: detect(raw.resample(200)), "sfreq=200"),
        (lambda raw: detect(epochs_of(raw)), "inst='Epochs'"),
        (lambda raw: detect(raw.set_channel_types({"C3": "ecog"})), "type and unit of C3"),
        (lambda raw: detect(raw.set_eeg_reference()), "different EEG references"),
        (lambda raw: detect(raw.crop(0, 30), "alpha"), "other times"),
        (lambda raw: detect(raw.set_meas_date(DATE), "alpha"), "other times"),
    ],
)
def test_unlike_results_are_refused(other, message):
    with pytest.raises(ValueError, match=message):
        concatenate_bursts([detect(bursty_raw()), other(bursty_raw())])


def test_what_is_no_list_of_bursts_is_refused():
    bursts = detect(runs()[0])
    with pytest.raises(TypeError, match="a list of Bursts"):
        concatenate_bursts(bursts)
    with pytest.raises(TypeError, match=r"bursts_list\[1\]"):
        concatenate_bursts([bursts, bursts.to_data_frame()])
    with pytest.raises(ValueError, match="is empty"):
        concatenate_bursts([])
