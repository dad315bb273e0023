from datetime import timedelta

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts.simulation import simulate_night
from mne_bursts.sleep import Alignment, AlignmentError, align
from tests.signals import DATE, as_raw


def clock_error(found, truth, lfp):
    ends = lfp.times[[0, -1]]
    return np.abs(found.offset - truth["offset"] + (found.drift - truth["drift"]) * ends).max()


@pytest.mark.parametrize(("heartbeat", "seed"), [(3e-6, 0), (-3e-6, 1), (0.4e-6, 2)])
def test_the_clock_is_recovered_all_night(heartbeat, seed):
    lfp, psg, truth = simulate_night(3600, heartbeat=heartbeat, random_state=seed)
    lfp.reorder_channels(lfp.ch_names[::-1])
    for start in range(5000, 800_000, 40_000):
        lfp[:, start : start + 500] = 1e-3 * np.random.default_rng(start).normal(size=500)
    found = align(lfp, psg)
    assert clock_error(found, truth, lfp) < 0.01
    assert (found.ch_name, found.polarity) == ("ZERO_TWO_LEFT", np.sign(heartbeat))
    found.plot().canvas.draw()


@pytest.mark.parametrize(("crop_lfp", "crop_psg"), [(900, 0), (0, 900)])
def test_either_recording_may_begin_first(crop_lfp, crop_psg):
    lfp, psg, truth = simulate_night(1800, random_state=3)
    truth["offset"] += (1 + truth["drift"]) * crop_lfp - crop_psg
    assert clock_error(align(lfp.crop(crop_lfp), psg.crop(crop_psg)), truth, lfp) < 0.01


def test_cropping_after_aligning_moves_nothing():
    lfp, psg, _ = simulate_night(600, random_state=3)
    found = align(lfp, psg)
    whole = found.apply(lfp, psg).crop(200, 220).get_data()
    assert_allclose(
        found.apply(lfp.crop(50), psg.crop(100)).crop(100, 120).get_data(), whole, atol=1e-8
    )


def test_no_heartbeat_another_night_or_a_pacemaker_is_refused():
    lfp, psg, _ = simulate_night(1800, heartbeat=0, random_state=0)
    other = simulate_night(1800, heartbeat=20e-6, random_state=1)[0]
    paced = [
        raw.copy().apply_function(
            lambda x, n=n: x + 50 * x.std() * (np.arange(x.size) % n < 3), "all"
        )
        for raw, n in ((lfp, 250), (psg, 200))
    ]
    for pair in ((lfp, psg), (other, psg), paced):
        with pytest.raises(AlignmentError, match=r"No LFP channel convincingly.*method='markers'"):
            align(*pair)


def test_a_jump_of_the_clock_is_warned_of():
    lfp, psg, _ = simulate_night(3600, random_state=0)
    lfp[:, 700_000:] = np.roll(lfp.get_data()[:, 700_000:], 200, axis=1)
    with pytest.warns(RuntimeWarning, match="0.80 s off the line"):
        align(lfp, psg)


def test_markers_and_clocks_serve_where_there_is_no_heartbeat():
    lfp, psg = (as_raw(np.zeros(5000), date=DATE + timedelta(seconds=s)) for s in (0, 3590))
    found = align(lfp, psg, markers=[(10, 15), (10_010, 10_015.3)])
    assert (found.offset, found.drift) == pytest.approx((5 - 3e-4, 3e-5))
    zoned = mne.io.RawArray(lfp.get_data(), mne.Info({**lfp.info, "utc_offset": "+01:00"}))
    assert align(zoned, psg.crop(2), method="clock").offset == 8
    for options, message in (
        ({"markers": [(0, 0), (10, 20)]}, "no clock has"),
        ({"markers": [1, 2, 3]}, "distinct pairs"),
        ({"method": "markers"}, "markers=None"),
        ({"ecg": "EKG"}, "ecg='EKG' is not known"),
    ):
        with pytest.raises(ValueError, match=message):
            align(lfp, psg, **options)


@given(
    st.sampled_from([200.0, 250.0, 512.0]),
    st.floats(-5, 5),
    st.floats(-1e-4, 1e-4),
    st.sampled_from([None, DATE]),
)
def test_joining_keeps_both_signals_to_near_their_nyquist(sfreq, offset, drift, date):
    def tone(times, freq):
        return np.sin(2 * np.pi * freq * times)

    own = offset + (1 + drift) * np.arange(5000) / 250
    lfp = as_raw(tone(own, 100), names=["LFP"], types="dbs", first_samp=70)
    lfp.set_annotations(mne.Annotations(9, 1, "BAD_ACQ_SKIP"))
    psg = as_raw(
        tone(np.arange(22 * sfreq) / sfreq, 0.44 * sfreq), sfreq, ["EMG"], "emg", date=date
    )
    psg.set_annotations(mne.Annotations(4, 3, "N2")).crop(2)
    raw = Alignment(offset - 2, drift).apply(lfp, psg)
    assert (raw.info["sfreq"], raw.first_time, raw.info["meas_date"]) == (max(sfreq, 250), 2, date)
    times, inner = (
        raw.times + 2,
        (raw.times + 2 > max(offset, 2) + 0.3) & (raw.times + 2 < offset + 8.7),
    )
    assert_allclose(
        raw.get_data()[:, inner],
        [tone(times, 0.44 * sfreq)[inner], tone(times, 100)[inner]],
        atol=5e-3,
    )
    marks = raw.annotations
    assert marks.onset[marks.description == "N2"] == [4]
    gaps = marks[marks.description == "BAD_no_LFP"]
    assert set(gaps.ch_names) == {("LFP",)}
    assert np.abs(gaps.onset - offset - 9).min() < 0.006
