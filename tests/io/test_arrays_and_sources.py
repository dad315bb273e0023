"""Arrays, source estimates and labels in, and source estimates out."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_bursts
from mne_bursts.io import from_array
from tests.signals import DATE, NAMES, ONSETS, assert_same, bursty_raw, epochs_of, noise, plant

KINDS = [
    (mne.SourceEstimate, [[3, 10], [2]]),
    (mne.VolSourceEstimate, [[3, 10], [3]]),
    (mne.MixedSourceEstimate, [[3], [3], [7]]),
]
LABELS = [mne.Label([1, 2], hemi="lh", name="a-lh"), mne.Label([5], hemi="rh", name="b-rh")]


def estimate(data, kind=0, tmin=0.0):
    cls, vertices = KINDS[kind]
    return cls(data, [np.array(own) for own in vertices], tmin, 0.004, "someone")


def graded():
    """Three sources, with 14, 7 and no bursts."""
    data = noise()
    plant(data[0], ONSETS)
    plant(data[1], ONSETS[::2])
    return data


def test_an_array_gives_the_bursts_of_its_raw_and_has_no_unit():
    raw = bursty_raw()
    data = raw.get_data()
    made = from_array(data, 250, ch_names=NAMES)
    data[:] = 0
    assert_same(made.bursts.detect(), raw.bursts.detect())
    assert made.bursts.detect().plot(made, show=False).axes[0].get_ylabel() == "Amplitude (a.u.)"
    assert from_array(raw.get_data()[0], 250, ch_types="dbs").get_channel_types() == ["dbs"]
    assert from_array(np.ones((2, 1, 50)), 100, tmin=-0.2).times[0] == -0.2


@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("cut", [None, True, False], ids=["Raw", "loaded", "lazy"])
def test_like_gives_times_annotations_events_and_filters(date, cut):
    like = bursty_raw(first_samp=500, date=date).filter(1, 45)
    like.annotations.append([12.1, 26], [0.5, 3], ["BAD", "rest"])
    if cut is not None:
        events = epochs_of(like)
        like = mne.Epochs(
            like,
            events.events,
            events.event_id,
            -1,
            2,
            None,
            preload=cut,
            metadata=events.metadata,
            reject_by_annotation=False,
            decim=1,
        )[1:]
    made = from_array(like.copy().load_data().get_data(), ch_names=NAMES, like=like)
    mine, theirs = made.bursts.detect(), like.bursts.detect()
    assert mine == theirs
    assert mine.summary("annotation").equals(theirs.summary("annotation"))
    assert (made.info["lowpass"], made.info["meas_date"]) == (45, date)
    assert cut is None or mine.metadata.equals(theirs.metadata)


def test_a_bad_sensor_spoils_every_source():
    like = bursty_raw().set_annotations(mne.Annotations(10, 5, "BAD", ch_names=[["Cz"]]))
    with pytest.warns(RuntimeWarning, match="now apply to all channels"):
        made = from_array(estimate(graded()), like=like)
    assert made.bursts.detect().summary().analysed_time.tolist() == [55] * 3


@pytest.mark.parametrize("kind", range(3))
def test_rates_go_back_to_their_vertices_also_from_a_file(kind, tmp_path):
    stc = estimate(graded(), kind)
    bursts = mne_bursts.detect(stc, false_alarms=1e-3)
    bursts.save(tmp_path / "a.tsv")
    for each in (bursts, mne_bursts.read_bursts(tmp_path / "a.tsv")):
        rates = each.to_stc("rate")
        assert (type(rates), rates.subject) == (type(stc), "someone")
        assert [own.tolist() for own in rates.vertices] == KINDS[kind][1]
        assert_allclose(rates.data[:, 0], [14 / 60, 7 / 60, 0])
    backwards = mne_bursts.detect(stc, picks=[2, 1, 0], false_alarms=1e-3)
    assert_allclose(backwards.to_stc().data, rates.data)


def test_times_are_those_of_the_estimate():
    stc = estimate(graded(), tmin=-10.0)
    bursts = mne_bursts.detect(stc, picks="LH_3", false_alarms=1e-3)
    assert_allclose(bursts.to_data_frame().peak_time, ONSETS + 0.2 - 10, atol=0.15)
    assert len(bursts.crop(-10, 0).to_epochs(stc)) == 2
    assert mne_bursts.detect(stc, picks="LH_3", reference=stc, false_alarms=1e-3) == bursts


def test_a_list_or_generator_of_estimates_is_epochs():
    epochs = epochs_of(bursty_raw())
    stcs = [estimate(data, tmin=-1.0) for data in epochs.get_data()]
    wanted = epochs.bursts.detect().to_data_frame()
    for given in (stcs, (stc for stc in stcs)):
        bursts = mne_bursts.detect(given)
        assert_array_equal(bursts.to_data_frame()[["epoch", "onset"]], wanted[["epoch", "onset"]])
    assert len(mne_bursts.features(stcs, reference=stcs)) == 3 * 14
    movie = bursts.time_course().to_stc()
    assert movie.times[movie.data.argmax(axis=1)] == pytest.approx(0.2, abs=0.1)
    left = from_array(stcs, like=epochs).bursts.detect()["left"]
    assert (left.to_evoked().nave, left.time_course().to_stc().subject) == (7, "someone")


def test_labels_name_the_channels_and_take_their_values():
    bursts = from_array(graded()[:2], 250, ch_names=LABELS).bursts.detect(false_alarms=1e-3)
    stc = bursts.to_stc("n_bursts", labels=LABELS[::-1])
    assert (stc.lh_data.ravel().tolist(), stc.rh_data.ravel().tolist()) == ([14, 14], [7])
    with pytest.raises(ValueError, match=r"are no vertices.*labels="):
        bursts.to_stc()


def test_a_real_inverse_is_taken_if_it_is_signed():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 250, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model(info=info, r0="auto", head_radius="auto")
    places = {
        "rr": np.array([[-0.04, 0, 0.08], [0.04, 0, 0.08]]),
        "nn": np.tile([0.0, 0, 1], (2, 1)),
    }
    forward = mne.make_forward_solution(
        info, None, mne.setup_volume_source_space(pos=places), sphere
    )
    sensors = forward["sol"]["data"][:, 2::3] @ (0.01 * graded()[::2]) + 0.01 * noise(
        n_channels=32, seed=1
    )
    raw = mne.io.RawArray(sensors, info).set_eeg_reference(projection=True)
    inverse = mne.minimum_norm.make_inverse_operator(raw.info, forward, mne.make_ad_hoc_cov(info))
    with pytest.raises(ValueError, match=r"unsigned amplitudes.*pick_ori='normal'"):
        mne_bursts.detect(mne.minimum_norm.apply_inverse_raw(raw, inverse, 1e-3, "MNE"))
    vector = mne.minimum_norm.apply_inverse_raw(raw, inverse, 1e-3, "MNE", pick_ori="vector")
    with pytest.raises(TypeError, match="three directions"):
        mne_bursts.detect(vector)
    bursts = mne_bursts.detect(vector.project("pca")[0], false_alarms=1e-3)
    assert bursts.to_stc("n_bursts").data.ravel().tolist() == [14, 0]


def test_unsigned_data_is_refused_or_named():
    half = graded()
    half[2] = np.abs(half[2])
    for call in (
        lambda: mne_bursts.detect([abs(estimate(graded()))] * 2),
        lambda: mne_bursts.detect(estimate(half, 2)),
        lambda: from_array(abs(estimate(graded()))),
        lambda: from_array(np.abs(graded()[:2]) * [[1], [-1]], 250, ch_names=LABELS),
    ):
        with pytest.raises(ValueError, match="need the signed signal"):
            call()
    with pytest.warns(RuntimeWarning, match="never negative"):
        from_array(np.abs(graded()), 250)
    from_array(graded() + 1e-3, 250)  # an offset is no rectification


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: from_array(graded()), ValueError, "leaves the sampling rate open"),
        (
            lambda: from_array(graded().T, 250, ch_names=NAMES),
            ValueError,
            "Time must be the last axis",
        ),
        (lambda: from_array(graded().T, 250), ValueError, "Time must be the last axis"),
        (lambda: from_array(graded(), 250, ch_names=["a"] * 3), ValueError, "more than once"),
        (
            lambda: from_array(graded(), 500, like=bursty_raw()),
            ValueError,
            "sfreq is 500, but 250 in like",
        ),
        (
            lambda: from_array(graded()[:, 1:], like=bursty_raw()),
            ValueError,
            r"needs \(channels, 15000\)",
        ),
        (lambda: from_array(1j * graded(), 250), TypeError, "real signal"),
        (
            lambda: from_array([np.ones((2, 9)), np.ones((2, 8))], 250),
            ValueError,
            "differ in their shape",
        ),
        (
            lambda: mne_bursts.detect([estimate(graded()), estimate(graded(), 1)]),
            ValueError,
            "other vertices",
        ),
        (lambda: mne_bursts.detect(graded()), TypeError, "from_array"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
