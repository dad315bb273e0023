"""What MNE's users expect of a result: names, events, and channels to exclude."""

from dataclasses import dataclass

import mne
import numpy as np
import pytest

from mne_bursts.detectors import Percentile
from mne_bursts.simulation import score
from tests.results.test_joining import detect, rippled
from tests.signals import DATE, bursty_raw

BURSTS = {"C3": [(2, 0.3, 2), (6, 0.2, 2)], "Cz": [], "C4": [(4, 0.5, 2), (6, 0.4, 2)]}


@pytest.mark.parametrize("date", [None, DATE])
def test_events_cut_epochs_that_begin_with_their_channels_bursts(date):
    raw = rippled(BURSTS, first_samp=1234, date=date).crop(1)
    events, event_id = detect(raw).to_events(return_event_id=True)
    assert events.tolist() == [[1434, 0, 1], [1634, 0, 3], [1834, 0, 4]]
    assert event_id == {"C3": 1, "C4": 3, "C3/C4": 4}
    epochs = mne.Epochs(raw, events, event_id, -0.01, 0, None, preload=True)
    for name in ("C3", "C4"):
        assert (epochs[name].get_data(name)[:, 0] > 1).tolist() == [[False, True]] * 2


def test_events_can_mark_the_peaks():
    raw = rippled(BURSTS, first_samp=50)
    raw[0, 217], raw[0, 603] = 5, 5
    assert detect(raw).pick("C3").to_events(align="peak")[:, 0].tolist() == [267, 653]


def test_events_count_the_samples_of_the_raw_that_is_given():
    raw = rippled(BURSTS, first_samp=100)
    later = raw.copy().crop(3).resample(200)
    assert detect(raw).to_events(later)[:, 0].tolist() == [1000, 1400]


def test_events_of_decimated_and_overlapping_epochs_are_those_of_their_raw():
    raw = rippled(BURSTS, first_samp=100)
    with raw.info._unlock():
        raw.info["lowpass"] = 15
    epochs = mne.Epochs(raw, [[200, 0, 1], [400, 0, 1]], None, 0, 4, None, decim=2, preload=True)
    bursts = detect(epochs, (5, 10))
    assert len(bursts) == 5
    assert bursts.to_events(raw).tolist() == [[300, 0, 1], [500, 0, 3], [700, 0, 4]]
    with pytest.raises(ValueError, match=r"to_events\(raw\)"):
        bursts.to_events()


def test_no_bursts_give_no_events():
    events, event_id = detect(rippled(BURSTS)).pick("Cz").to_events(return_event_id=True)
    assert (events.shape, events.dtype.kind, event_id) == ((0, 3), "i", {})


def test_events_and_scores_are_of_one_band():
    bursts = detect(rippled(BURSTS), {"slow": (4, 7), "fast": (20, 30)})
    assert len(bursts.to_events(band="fast")) == 3
    with pytest.raises(ValueError, match="band=None is ambiguous"):
        bursts.to_events()
    with pytest.raises(ValueError, match="align='middle'"):
        bursts.to_events(align="middle")
    with pytest.raises(ValueError, match="found has the bands 'slow', 'fast'"):
        score(bursts, bursts.pick(band="fast"))


def test_a_score_takes_bursts():
    raw = rippled(BURSTS)
    bursts = detect(raw)
    assert score(bursts.pick("C3"), bursts) == {"precision": 1, "recall": 0.5, "f1": 2 / 3}
    assert score(bursts, bursts.to_data_frame()[:1])["precision"] == 0.25
    with pytest.raises(TypeError, match="Bursts, or a table"):
        score(raw, bursts)


@pytest.mark.parametrize("as_course", [False, True])
def test_channels_can_be_excluded(as_course):
    result = detect(mne.make_fixed_length_epochs(rippled(BURSTS), 5, preload=True))
    result = result.time_course() if as_course else result
    assert result.ch_names == ["C3", "Cz", "C4"]
    assert result.pick(exclude="Cz").ch_names == ["C3", "C4"]
    assert result.pick("eeg", exclude=np.array(["C3", "Cz"])).ch_names == ["C4"]
    with pytest.warns(RuntimeWarning, match="Did you mean 'Cz'"):
        assert result.pick(exclude=["cz", "C4"]).ch_names == ["C3", "Cz"]
    with pytest.raises(ValueError, match="leaves no channel"):
        result.pick("C3", exclude=["C3"])
    with pytest.raises(ValueError, match="which channels are bad"):
        result.pick(exclude="bads")
    with pytest.raises(TypeError, match="exclude=0"):
        result.pick(exclude=[0])


def test_bursts_of_different_crops_are_scored_on_one_clock():
    raw = bursty_raw()
    late, whole = (each.bursts.detect(false_alarms=1e-3) for each in (raw.copy().crop(13), raw))
    assert (late.first_time, whole.first_time) == (13, 0)
    assert score(late, whole)["precision"] == 1
    assert score(whole, late)["recall"] == 1


def test_a_subclass_of_percentile_keeps_the_place_of_its_own_parameter():
    @dataclass(frozen=True)
    class Capped(Percentile):
        max_duration: float = 1.0

    assert (Capped(75, 0.1, 0, 2).max_duration, Capped(75, 0.1, 0, 2).transition) == (2, None)
