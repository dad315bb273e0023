"""A Raw's bursts in its epochs, and bursts whose epochs have been dropped."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import concatenate_bursts, read_bursts, shape, stats
from mne_bursts.recording.electrodes import standard_montage
from tests.real_recordings import motor_raw
from tests.signals import (
    DATE,
    Marked,
    as_raw,
    assert_same,
    bursty_raw,
    doubt_is_expected,
    epochs_of,
    marked_raw,
    mask_of,
    noise,
    plant,
)

PLANTED = {"C3": [(0.5, 0.4, 2), (2.0, 1.2, 3), (4.9, 0.3, 4), (8.0, 0.5, 5)], "C4": [(3, 0.2, 2)]}


def cut(raw, samples, tmin=-0.5, tmax=0.99, **options):
    events = [[sample, 0, 1] for sample in sorted(samples)]
    options = {"reject_by_annotation": False, "preload": True} | options
    return mne.Epochs(raw, np.array(events), None, tmin, tmax, None, **options)


@given(
    st.sets(st.integers(200, 890), min_size=1, max_size=8).filter(
        lambda s: len(s) == 1 or np.diff(sorted(s)).min() > 3
    ),
    st.integers(0, 140),
    st.integers(150, 900),
    st.sampled_from([None, DATE]),
)
def test_counts_and_times_are_those_of_a_plain_count(samples, cropped, bad, date):
    raw = marked_raw(PLANTED, first_samp=37, date=date)
    raw.set_annotations(mne.Annotations(bad / 100, 0.3, "BAD_x", ch_names=[["C3"]]))
    usable = {"C3": np.ones(1000, bool), "C4": np.ones(1000, bool)}
    usable["C3"][bad : bad + 30] = False
    bursts = raw.crop(cropped / 100).bursts.detect(method=Marked())
    table = bursts.to_data_frame()
    summary = bursts.in_epochs(cut(raw, np.array(list(samples)) + 37)).summary("epoch")
    for row in summary.itertuples():
        own, first = table[table.ch_name == row.ch_name], sorted(samples)[row.epoch] - 50
        peaks = np.rint(100 * own.peak_time) + cropped
        assert row.n_bursts == np.sum((peaks >= first) & (peaks < first + 150))
        n_usable = usable[row.ch_name][first : first + 150].sum()
        assert row.analysed_time == pytest.approx(n_usable / 100)
        inside = mask_of(own, 1000, 100)[first - cropped :][:150].sum()
        assert row.occupancy == pytest.approx(inside / n_usable)


def test_a_burst_that_an_end_cuts_is_truncated_and_one_that_reaches_in_has_no_row(tmp_path):
    raw = marked_raw(PLANTED)
    bursts = raw.bursts.detect(method=Marked()).in_epochs(cut(raw, [150, 260, 500]))
    table = bursts.pick("C3").to_data_frame()
    assert table.epoch.tolist() == [0, 2]
    assert_allclose(table[["onset", "duration"]], [[0.5, 0.5], [-0.1, 0.3]])
    assert table.truncated.tolist() == [True, False]
    assert bursts.crop(0, 0.5)[[1]].summary().occupancy[0] == 1
    bursts.save(tmp_path / "bursts.tsv")
    assert read_bursts(tmp_path / "bursts.tsv") == bursts
    assert "found in the continuous recording" in bursts.methods()


def test_a_selection_of_the_raws_time_is_kept():
    raw = marked_raw(PLANTED)
    bursts = raw.bursts.detect(method=Marked()).crop(2.5, None).in_epochs(cut(raw, [250]))
    c3 = bursts.summary().iloc[0]
    assert (c3.n_bursts, c3.analysed_time, c3.occupancy) == pytest.approx((0, 1, 0.7))


@pytest.mark.filterwarnings("ignore:The measurement information indicates a low-pass")
def test_conditions_and_time_courses_work_on_decimated_epochs_with_no_dead_ends():
    raw = bursty_raw()
    bursts = raw.bursts.detect(false_alarms=1e-3)
    whole, halved = (bursts.in_epochs(epochs_of(raw, False, -0.1).decimate(k)) for k in (1, 2))
    assert halved["left"].summary().n_bursts.tolist() == [7, 7, 7]
    assert_allclose(halved.to_data_frame().peak_time, whole.to_data_frame().peak_time, atol=0.005)
    assert whole.time_course().params["interior"] == pytest.approx((-0.1, 2.004))


def test_epochs_of_another_recording_are_refused():
    onsets = [np.random.default_rng(seed).uniform(1, 58, 30) for seed in (0, 1)]
    raw, other = (as_raw(plant(noise(seed=k), own), date=DATE) for k, own in enumerate(onsets))
    bursts = raw.bursts.detect()
    wrong = {
        "another run": other,
        "another measurement date": raw.copy().set_meas_date(0),
        "none of the channels": raw.copy().rename_channels(str.lower),
        "none of the time": as_raw(noise(), first_samp=10**5, date=DATE),
    }
    for message, each in wrong.items():
        with pytest.raises(ValueError, match=message):
            bursts.in_epochs(mne.make_fixed_length_epochs(each, 4))
    with pytest.raises(TypeError, match="epochs"):
        bursts.in_epochs(raw)
    assert len(bursts.in_epochs(mne.make_fixed_length_epochs(raw.filter(None, 5), 4))) > 30


@doubt_is_expected
def test_real_runs_are_told_apart_though_they_share_their_date(data_dir):
    own, other = (motor_raw(data_dir, 7, run).load_data() for run in (3, 7))
    bursts = own.bursts.detect()
    assert len(bursts.in_epochs(mne.make_fixed_length_epochs(own.set_eeg_reference(), 4)))
    with pytest.raises(ValueError, match="another run"):
        bursts.in_epochs(mne.make_fixed_length_epochs(other, 4))


@pytest.mark.parametrize(
    "call",
    [
        lambda b, e: b.in_epochs(e).to_data_frame(),
        lambda b, e: b.summary("epoch", inst=e),
        lambda b, e: b.quality(e),
        lambda b, e: b.flag_harmonics(e).to_data_frame(),
        lambda b, e: b.to_epochs(e).metadata,
        lambda b, e: shape.describe(b, e).to_data_frame(),
        lambda b, e: stats.coupling(b, e, n_permutations=99, random_state=0),
        lambda b, e: b.plot(e, show=False).axes[0].lines[0].get_xydata(),
        lambda b, e: b.plot_waveform(e, show=False).axes[0].lines[0].get_xydata(),
        lambda b, e: (
            shape.Motifs(2, regress_evoked=False).fit([(b, e)]).transform(b, e).to_data_frame()
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(no p-value can be|in bursts for over half|few)")
def test_a_call_leaves_out_the_epochs_that_were_dropped_since(call):
    epochs = epochs_of(bursty_raw())
    bursts = epochs.bursts.detect()
    left = epochs.copy().drop([0, 5])
    wanted = call(bursts[[1, 2, 3, 4, *range(6, 14)]], epochs)
    pd.testing.assert_frame_equal(pd.DataFrame(call(bursts, left)), pd.DataFrame(wanted))


def test_an_event_is_drawn_by_its_row_in_the_whole_table():
    epochs = epochs_of(bursty_raw())
    bursts = epochs.bursts.detect(method="wave_trains", picks="C3")
    last = len(bursts) - 1
    assert "epoch 13" in bursts.plot_event(epochs[5:], last, show=False).axes[0].get_title("left")
    with pytest.raises(ValueError, match="no burst to draw"):
        bursts.plot_event(epochs[5:], 0)
    assert_same(bursts.in_epochs(epochs), bursts)


def test_all_channels_are_cut_around_the_bursts_of_one():
    source = plant(noise(n_channels=1), np.arange(2.0, 58.0, 4.0))
    raw = as_raw(source * [[1], [-0.5], [0.25]])
    raw.annotations.append(2, 0.5, "BAD_lead", [("C4",)])
    bursts = raw.bursts.detect(picks="C3", false_alarms=1e-3)
    locked = bursts.to_epochs(raw, channels="eeg")
    assert (len(bursts), len(locked), locked.ch_names) == (14, 13, raw.ch_names)
    assert locked.metadata.onset.min() > 5
    cap = bursts.to_epochs(raw.set_montage(standard_montage()), channels="eeg").get_montage()
    assert cap.ch_names == raw.ch_names
    assert_allclose(locked.average().data[:, 50], [-10e-6, 5e-6, -2.5e-6], rtol=0.25)
    assert not len(bursts.query("amplitude > 1").to_epochs(raw, channels="eeg"))


def test_the_cut_channels_are_not_projected_anew():
    raw = bursty_raw().set_eeg_reference(projection=True).apply_proj()
    raw.apply_function(lambda x: x + plant(np.zeros(x.size), [4, 8]), "C3")
    bursts = raw.bursts.detect(picks="C3")
    every, one = (bursts.to_epochs(raw, channels=names) for names in ("eeg", "C4"))
    assert_allclose(one.get_data(), every.get_data("C4"))
    assert_allclose(every.get_data("C3"), bursts.to_epochs(raw).get_data())


def test_joined_runs_refuse_epochs_whose_events_mne_has_moved():
    raws = [bursty_raw(seed) for seed in (0, 1)]
    joined = concatenate_bursts([raw.bursts.detect() for raw in raws])
    with pytest.raises(ValueError, match=r"Call in_epochs\(\) for each part"):
        joined.in_epochs(mne.concatenate_epochs([epochs_of(raw) for raw in raws], verbose="error"))
    epochs = epochs_of(raws[0])
    twice = mne.concatenate_epochs([epochs["left"], epochs["right"]], verbose="error")
    with pytest.raises(ValueError, match="which moves the events"):
        raws[0].bursts.detect().in_epochs(twice)
    assert len(joined.in_epochs(cut(mne.concatenate_raws(raws), [500, 15_500]))) == 6


def test_epochs_whose_times_were_shifted_are_refused():
    bursts = (raw := bursty_raw()).bursts.detect()
    with pytest.raises(ValueError, match=r"moved by -0\.04 s with shift_time"):
        bursts.in_epochs(cut(raw, [1000, 2000]).shift_time(-0.04))
    cropped = cut(raw, [1000, 2000]).crop(-0.2, 0.5)
    assert_same(bursts.in_epochs(cropped), bursts.in_epochs(cut(raw, [1000, 2000], -0.2, 0.5)))


def test_an_epochs_start_is_no_onset():
    raw = marked_raw({"C3": [(2.0, 0.5, 2), (2.5, 0.1, 4), (4.9, 0.3, 4)]})
    bursts = raw.bursts.detect(method=Marked()).in_epochs(cut(raw, [260, 500]))
    assert len(bursts) == 2
    assert bursts.to_events(raw)[:, 0].tolist() == [490]


def test_joined_epochs_that_mne_numbers_otherwise_are_all_used():
    events = np.column_stack([np.arange(1, 7) * 2000, np.zeros(6, int), [1, 2] * 3])
    runs = [mne.Epochs(bursty_raw(s), events, 1, -3, 3, None, preload=True) for s in (0, 1)]
    bursts = concatenate_bursts([run.bursts.detect(method="percentile") for run in runs])
    epochs = mne.concatenate_epochs(runs, verbose="error")
    assert bursts.summary(inst=epochs).n_bursts.equals(bursts.summary().n_bursts)
    power = bursts.summary("epoch", inst=epochs).query("ch_name == 'C3'").band_power
    assert_allclose(bursts[4:].summary("epoch", inst=epochs).band_power[:2], power[4:], rtol=1e-3)
    with pytest.raises(ValueError, match="numbers its epochs otherwise"):
        bursts.summary(inst=epochs[1:])
