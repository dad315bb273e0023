"""Joins, projectors, clocks and annotations as MNE's readers and methods leave them."""

import mne
import numpy as np
import pytest

from mne_bursts import decoding, motor, preprocessing
from mne_bursts.recording import add_spans
from tests.signals import DATE, ONSETS, as_raw, assert_same, bursty_raw, epochs_of, noise

JOINS = ["boundary", "Boundary", "-99", "discontinuity", "New Segment/", "New Segment"]
JOINS += ["Comment/boundary", "DC Correction/"]
CUTS = np.array([2501, 5000, 7777, 11112])


def with_steps(description, onset, duration, date=None):
    data = noise() + 2e-4 * (np.searchsorted(CUTS, np.arange(15000), "right") % 2)
    return as_raw(data, date=date).set_annotations(mne.Annotations(onset, duration, description))


@pytest.mark.parametrize("description", JOINS)
def test_another_programs_join_is_one_of_mnes(description):
    found = with_steps(description, CUTS / 250, 0.004).bursts.detect(method="percentile")
    wanted = with_steps("EDGE boundary", CUTS / 250, 0).bursts.detect(method="percentile")
    assert_same(found, wanted)
    assert found.to_data_frame().amplitude.max() < 1e-5


@pytest.mark.parametrize("date", [None, DATE])
def test_eeglabs_boundary_lies_between_two_samples_and_lasts_as_what_was_cut_out(date):
    raws = with_steps("boundary", (CUTS - 0.5) / 250, 3.0, date), with_steps("EDGE", CUTS / 250, 0)
    found, wanted = (raw.crop(1.004).bursts.detect() for raw in raws)
    assert_same(found, wanted)
    assert found.summary().analysed_time.tolist() == pytest.approx([58.996] * 3)
    cleaned, plain = (preprocessing.clean(raw, None, None, ref_channels=None)[0] for raw in raws)
    np.testing.assert_array_equal(cleaned.get_data(), plain.get_data())


@pytest.mark.parametrize("description", ["phrase/boundary", "boundary/left", "99", "segment"])
def test_an_experiments_own_event_is_no_join(description):
    raw = bursty_raw().set_annotations(mne.Annotations(ONSETS + 0.2, 0, description))
    assert_same(raw.bursts.detect(), bursty_raw().bursts.detect())


def pending(bads=()):
    """A slow wave that differs between the channels, and an average reference yet to be applied."""
    times = np.arange(15000) / 250
    wave = np.exp(-((np.subtract.outer(times, ONSETS) / 0.3) ** 2)).sum(axis=1)
    data = noise(n_channels=5) + np.outer([1, 2, 3, 5, 8], wave) * 1e-5
    raw = as_raw(data, names=list("abcde")).set_eeg_reference(projection=True)
    raw.info["bads"] = list(bads)
    return raw


@pytest.mark.parametrize(
    "call",
    [
        lambda raw: raw.bursts.detect(),
        pytest.param(
            lambda raw: raw.copy().apply_proj().bursts.detect(reference=raw),
            marks=pytest.mark.filterwarnings("ignore:MNE has changed the EEG reference of inst"),
        ),
        lambda raw: motor.mrcp(raw, epochs_of(raw).events, tmin=-1, tmax=1),
        lambda raw: preprocessing.annotate_outliers(raw),
        lambda raw: preprocessing.clean(raw, None, None, ref_channels=None),
        lambda raw: decoding.BandPower().fit(mne.make_fixed_length_epochs(raw, 2, proj=False)),
    ],
)
def test_a_pending_projector_is_warned_of(call):
    with pytest.warns(RuntimeWarning, match=r"not applied \('Average EEG reference'\)"):
        call(pending())
    call(pending().apply_proj())


def test_a_projector_of_other_channels_is_no_matter():
    raw = pending().add_channels([as_raw(noise(n_channels=1), names=["x"], types="dbs")], True)
    assert raw.bursts.detect(picks="x").summary().ch_name.tolist() == ["x"]


def test_clean_replaces_a_pending_average_and_refuses_another_projector():
    raw = as_raw(noise(n_channels=8), names=list("abcdefgh"))
    cleaned = preprocessing.clean(raw.copy().set_eeg_reference(projection=True), None, None)[0]
    assert cleaned.info["projs"] == []
    with pytest.raises(ValueError, match=r"PCA-01.*apply_proj"):
        preprocessing.clean(raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1)), None, None)


@pytest.mark.parametrize("bads", [[], ["d"]])
@pytest.mark.parametrize("picked", ["not", "while cutting", "after cutting"])
def test_potentials_are_the_mean_of_the_epochs_with_their_projector(bads, picked):
    raw, some = pending(bads), ["a", "b", "c"]
    picks = some if picked == "while cutting" else None
    epochs = mne.Epochs(raw, epochs_of(raw).events, None, -1, 1, None, picks, True)
    epochs = epochs.pick(some) if picked == "after cutting" else epochs
    found = motor.mrcp(raw, epochs, {"all": 1}, -1, 1, l_freq=None, h_freq=None, picks=some)
    np.testing.assert_allclose(found.mean[0], epochs["1"].average(some).data, atol=1e-15)
    assert not raw.proj


def test_potentials_warn_if_only_the_epochs_were_re_referenced():
    raw = bursty_raw()
    with pytest.warns(RuntimeWarning, match="epochs were re-referenced, but raw wasn't"):
        motor.mrcp(raw, epochs_of(raw).set_eeg_reference(), tmin=-1, tmax=1)


def on_clock(sfreq, tmax=2.0):
    """The same samples and events, with another rate written on them."""
    raw = as_raw(noise(45, 1, 1000), sfreq)
    events = np.array([[sample, 0, 1] for sample in range(2500, 36000, 4000)])
    return raw, mne.Epochs(raw, events, tmin=-2, tmax=tmax, baseline=None, preload=True)


RATES = 1000.004, 999.9974, 1000.0, 999.95


@pytest.mark.parametrize(
    "kind", [decoding.BandPower, decoding.ERDSFeatures, decoding.BurstFeatures]
)
def test_rates_that_differ_by_a_clocks_error_give_the_same_features(kind):
    epochs = [on_clock(sfreq)[1] for sfreq in RATES]
    fitted = kind().fit(epochs)
    for each in epochs:
        np.testing.assert_allclose(fitted.transform(each), fitted.transform(epochs[2]), 1e-9)


def test_long_epochs_on_different_clocks_may_differ_by_a_sample():
    epochs = [on_clock(sfreq, 9.0)[1] for sfreq in (1000.0, 1000.07)]
    assert [len(each.times) for each in epochs] == [11001, 11002]
    first, second = np.split(decoding.BandPower().fit_transform(epochs), 2)
    np.testing.assert_allclose(first, second, 1e-12)


@pytest.mark.filterwarnings("ignore:A test at alpha")
def test_subjects_on_different_clocks_are_averaged():
    pairs = [on_clock(sfreq) for sfreq in RATES]
    maps = [epochs.bursts.erds((None, -0.5), correction="fdr") for _, epochs in pairs]
    np.testing.assert_allclose(motor.grand_average(maps).data, maps[2].data, atol=1)
    waves = [motor.mrcp(raw, epochs, tmin=-2, tmax=2) for raw, epochs in pairs]
    np.testing.assert_allclose(motor.grand_average(waves).mean, waves[2].mean, atol=1e-8)


def test_rates_that_really_differ_are_refused_and_told_apart():
    with pytest.raises(ValueError, match=r"1000\.3 Hz, but X\[0\] of 1000 Hz"):
        decoding.BandPower().fit([on_clock(1000.0)[1], on_clock(1000.3)[1]])


@pytest.mark.skipif(not hasattr(mne, "HEDAnnotations"), reason="This MNE has no HEDAnnotations")
@pytest.mark.parametrize("date", [None, DATE])
def test_hed_annotations_take_new_marks_and_keep_their_tags(date):
    raw, tags = bursty_raw(first_samp=500, date=date), ["Sensory-event", "Agent-action"]
    raw.set_annotations(mne.HEDAnnotations([1, 9], [0, 2], ["cue", "move"], tags))
    bursts = raw.bursts.detect()
    annotated = bursts.annotate(raw)
    add_spans(annotated, np.array([[0, 10]]), "BAD_start")
    marks = annotated.annotations
    own = marks[np.isin(marks.description.tolist(), ["cue", "move"])]
    assert (own.onset.tolist(), [extra["HED"] for extra in own.extras]) == ([3, 11], tags)
    assert (len(marks), marks.orig_time) == (len(bursts) + 3, date)
    assert isinstance(raw.annotations, mne.HEDAnnotations)


def test_a_filter_that_is_longer_than_much_of_the_data_is_warned_of():
    raw = bursty_raw().set_annotations(mne.Annotations([9.0, 17.0], 0, "EDGE"))
    events = epochs_of(raw).events
    with pytest.warns(RuntimeWarning, match="The filter lasts 11 s"):
        motor.mrcp(raw, events, tmin=-0.5, tmax=0.5)
    with pytest.warns(RuntimeWarning, match="The filter lasts 33 s"):
        preprocessing.clean(raw, None, None, ref_channels=None, l_freq=0.1)
    motor.mrcp(raw.set_annotations(mne.Annotations(4, 0, "EDGE")), events, tmin=-0.5, tmax=0.5)
