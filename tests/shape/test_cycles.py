"""Cycles and the shape of bursts: known waves, a plain version, peers, and bad input."""

from itertools import pairwise

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import butter, firwin, sosfiltfilt

import mne_bursts
from mne_bursts import Bursts, shape
from tests import peers, real_recordings
from tests.planted_shapes import arched, raw_of, shaped_bursts, skewed
from tests.signals import DATE, ONSETS, as_raw, bursty_raw, epochs_of, noise, plant

at_ends_is_expected = pytest.mark.filterwarnings("ignore:.*have no whole cycle")


@pytest.mark.parametrize("rise", [0.3, 0.5, 0.64])
def test_a_skewed_wave_has_its_symmetry_and_the_slopes_of_its_half_cosines(rise):
    cycles = shape.cycles(raw_of(lambda t: skewed(t, 20, rise), noise_gain=0.01))
    mean = shape.ratios(cycles).iloc[0]
    assert 197 <= len(cycles) == mean.n <= 199
    assert_allclose(cycles[["period", "amplitude"]].mean(), [0.05, 2e-5], rtol=0.01)
    assert_allclose([mean.rise_decay_symmetry, mean.peak_trough_symmetry], [rise, 0.5], atol=0.012)
    slopes = 1e-5 * np.pi * 20 / np.array([rise, 1 - rise])
    assert_allclose([mean.rise_steepness, mean.decay_steepness], slopes, rtol=0.04)
    assert mean.signed_steepness_ratio == pytest.approx((1 - rise) / rise, rel=0.04)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_arched_wave_has_the_sharpness_of_its_closed_form(sign):
    mean = shape.ratios(shape.cycles(raw_of(lambda t: sign * arched(t)))).iloc[0]
    own, harmonic = 1 - np.cos(np.pi / 5), 0.1 * (1 - np.cos(2 * np.pi / 5))
    sharp, blunt = own + harmonic, own - harmonic
    assert_allclose(
        [mean.peak_sharpness, mean.trough_sharpness],
        1e-5 * np.array([sharp, blunt])[::sign],
        rtol=0.05,
    )
    assert mean.sharpness_ratio == pytest.approx(sharp / blunt, rel=0.05)
    assert mean.signed_sharpness_ratio == pytest.approx((sharp / blunt) ** sign, rel=0.05)
    assert sign * (0.5 - mean.peak_trough_symmetry) > 0.02


def plain_cycles(x, sfreq):
    """List (trough, rising midpoint, peak, falling midpoint, next trough), from the definition."""
    taps = firwin(int(np.ceil(3 * sfreq / 13)) | 1, (13, 30), pass_zero=False, fs=sfreq)
    above = np.convolve(x, taps, "same") > 0
    crossings = np.flatnonzero(above[1:] != above[:-1])
    extrema = [a + np.argmax(x[a:b] * (1 if above[b] else -1)) for a, b in pairwise(crossings)]

    def midpoint(a, b):
        over = x[a : b + 1] > (x[a] + x[b]) / 2
        return a + int(np.median(np.flatnonzero((over[1:] != over[:-1]) & (over[1:] == over[-1]))))

    triples = list(zip(extrema, extrema[1:], extrema[2:], strict=False))
    return [
        (a, midpoint(a, b), b, midpoint(b, c), c)
        for a, b, c in triples[int(above[crossings[1]]) :: 2]
    ]


@given(st.integers(0, 10**6), st.sampled_from([160.0, 250.0, 512.0]))
def test_the_cycles_of_noise_are_those_of_the_definition(seed, sfreq):
    x = noise(8, 1, sfreq, seed)
    cycles = shape.cycles(as_raw(x, sfreq)).eval("end = onset + period")
    times = cycles[["onset", "rise_midpoint", "peak_time", "decay_midpoint", "end"]]
    found = set(map(tuple, np.rint(times.to_numpy() * sfreq).astype(int)))
    wanted = [c for c in plain_cycles(x[0], sfreq)[3:-3] if x[0, c[2]] > x[0, c[::4]].max()]
    assert np.mean([cycle in found for cycle in wanted]) > 0.97
    assert np.isfinite(cycles.select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize("name", peers.SIGNALS)
def test_real_cycles_are_bycycles_and_their_ratios_are_coles(data_dir, name):
    assert peers.equal_cycles(data_dir, name) == 1
    assert np.abs(peers.ratio_errors(data_dir, name)).max() < 0.01


def test_an_offset_a_drift_and_the_scale_change_no_cycle():
    x = noise(20, 1)
    plain = shape.cycles(as_raw(x))
    for other in (1e20 * x, x + 0.05):
        assert_allclose(shape.cycles(as_raw(other)).peak_time, plain.peak_time)
    drifting = shape.cycles(as_raw(x + np.linspace(0.02, 0.0201, 5000)))
    assert np.isin(plain.peak_time, drifting.peak_time).mean() > 0.95


def test_no_cycle_reaches_into_bad_data_and_times_follow_a_crop():
    raw = bursty_raw(first_samp=777, date=DATE)
    whole = shape.cycles(raw)
    raw.set_annotations(mne.Annotations([20], [4], ["BAD_x"], ch_names=[["Cz"]])).crop(9)
    cycles = shape.cycles(raw, n_jobs=2)
    touching = cycles[(cycles.onset < 15) & (cycles.onset + cycles.period >= 11)]
    assert set(touching.ch_name) == {"C3", "C4"}
    times = (table.query("ch_name == 'Cz'").peak_time for table in (cycles, whole))
    assert np.isin(np.rint(250 * (next(times) + 9)), np.rint(250 * next(times))).mean() > 0.99


def test_cycles_of_epochs_keep_their_epoch_and_band():
    epochs = epochs_of(bursty_raw()).drop([0, 3])
    cycles = shape.cycles(epochs, {"mu": (8, 13), "beta": "beta"}, "C3")
    assert set(cycles.epoch) == set(epochs.selection)
    assert (cycles.condition == np.where(cycles.epoch % 2, "go/right", "go/left")).all()
    planted = cycles.query("band == 'beta' and 0.1 < peak_time < 0.3")
    assert_allclose(planted[["period", "amplitude"]].median(), [0.05, 2e-5], rtol=0.12)
    assert len(shape.ratios(cycles, "condition")) == 4


def test_a_flat_channel_has_no_cycles_and_a_warning():
    with pytest.warns(RuntimeWarning, match="'Cz': no whole cycle"):
        cycles = shape.cycles(bursty_raw().apply_function(lambda x: 0 * x, "Cz"))
    assert set(cycles.ch_name) == {"C3", "C4"}


@at_ends_is_expected
@pytest.mark.filterwarnings("ignore:.*dominates the SD")
def test_each_burst_gets_the_shape_of_its_own_wave(method):
    rises = np.tile([0.3, 0.7], 3)
    raw = shaped_bursts([lambda t, rise=rise: skewed(t, 20, rise) for rise in rises], 0, 500.0)
    bursts = raw.bursts.detect(method=method)
    table = shape.describe(bursts, raw).to_data_frame().dropna()
    pd.testing.assert_frame_equal(table.iloc[:, :4], bursts.to_data_frame().iloc[table.index, :4])
    if method == "onsets":  # whose swells last seconds
        assert table.rise_decay_symmetry.between(0.25, 0.75).all()
        return
    middle = (table.onset + table.duration / 2 - 1) % 2
    table = table[middle.between(0.1, 0.5) & (table.amplitude > 3e-6)]
    means = table.groupby((table.peak_time - 1) // 2).rise_decay_symmetry.mean()
    # Noise, and the cycles at a burst's ends, pull the mean a part of the way towards 0.5.
    assert ((means - 0.5) / (rises[means.index.astype(int)] - 0.5)).between(0.2, 1.2).all()
    assert len(means) >= (3 if method == "wave_trains" else 6)


def test_a_bursts_shape_is_the_mean_of_the_cycles_that_peak_in_it(tmp_path):
    raw = bursty_raw()
    described = shape.describe(raw.bursts.detect(method="percentile"), raw)
    cycles, table = shape.cycles(raw), described.to_data_frame()
    for burst in table[::7].itertuples():
        inside = (cycles.peak_time - burst.onset + 1e-6).between(0, burst.duration)
        own = cycles[inside & (cycles.ch_name == burst.ch_name)]
        wanted = shape.ratios(own).iloc[0, 3:].astype(float)
        assert_allclose(table.loc[burst.Index, wanted.index].astype(float), wanted)
    described.save(tmp_path / "b.tsv")
    assert mne_bursts.read_bursts(tmp_path / "b.tsv") == described
    assert '"Units": "V/s"' in (tmp_path / "b.json").read_text()


def test_only_a_burst_at_the_edge_of_a_gap_has_no_shape():
    raw = raw_of(skewed).set_annotations(mne.Annotations(5, 1, "BAD_x"))
    events = pd.DataFrame({"ch_name": "C3", "onset": [2.03, 4.99, 6.0, 8], "duration": 0.005})
    with pytest.warns(RuntimeWarning, match="2 of 4 bursts have no whole cycle"):
        table = shape.describe(Bursts.from_data_frame(events, raw), raw).to_data_frame()
    assert_allclose(table.rise_decay_symmetry, [0.3, np.nan, np.nan, 0.3], atol=0.07)


def test_few_bursts_raise_the_ratio_of_a_sinusoid_but_not_its_signed_ratio():
    raw = as_raw(plant(noise(60, 40), ONSETS), names=[str(k) for k in range(40)])
    bursts = shape.describe(raw.bursts.detect(false_alarms=1e-3), raw)
    many, few = (shape.ratios(own).median(numeric_only=True) for own in (bursts, bursts.crop(0, 4)))
    assert few.sharpness_ratio - 1 > 1.5 * (many.sharpness_ratio - 1)
    assert few.signed_sharpness_ratio == pytest.approx(1, abs=0.13)


def test_no_bursts_have_no_shape():
    raw = bursty_raw()
    empty = shape.describe(raw.bursts.detect().query("duration > 9"), raw)
    assert "sharpness_ratio" in empty.to_data_frame()
    assert shape.ratios(empty).empty


def test_the_shape_can_come_from_the_data_before_its_band_pass():
    raw = shaped_bursts([skewed] * 8)
    filtered = raw.copy().filter(13, 30)
    bursts = filtered.bursts.detect(method="dual_threshold")
    with pytest.raises(ValueError, match=r"low-passed at 30 Hz.*reaches 60 Hz"):
        shape.describe(bursts, filtered)
    assert shape.ratios(shape.describe(bursts, raw)).rise_decay_symmetry[0] < 0.4


BUTTERWORTH = butter(4, (13, 30), "bandpass", fs=250, output="sos")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bursty_raw().filter(1, 40), "low-passed at 40 Hz"),
        (lambda: bursty_raw().resample(100), "low-passed at 50|sampled at 100 Hz"),
        (lambda: as_raw(sosfiltfilt(BUTTERWORTH, noise())), "next to nothing at 60 Hz"),
        (
            lambda: as_raw(noise() + 3e-6 * np.sin(np.pi * np.arange(15000) * 0.4)),
            "line near 50 Hz",
        ),
    ],
)
def test_a_shape_that_is_in_doubt_is_warned_of_once(make, message):
    with pytest.warns(RuntimeWarning, match=f"'C3', 'Cz', 'C4': .*({message})") as caught:
        shape.cycles(make())
    assert len(caught) == 1


def test_real_stimulation_and_a_filter_that_is_not_stated_are_warned_of(data_dir):
    with pytest.warns(RuntimeWarning, match="line near 130 Hz"):
        shape.cycles(real_recordings.stimulated_raw(data_dir))
    with pytest.warns(RuntimeWarning, match="as if it had been filtered"):
        shape.cycles(real_recordings.meg_source_raw(data_dir))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda raw: shape.cycles(raw.resample(64)), ValueError, "32 Hz"),
        (lambda raw: shape.cycles(raw, "peak"), ValueError, "Name the band's edges"),
        (lambda raw: shape.cycles(raw.get_data()), TypeError, "from_array"),
        (lambda raw: shape.cycles(raw.compute_tfr("morlet", [20.0])), ValueError, "no waveforms"),
        (lambda raw: shape.describe(raw, raw), TypeError, "bursts=<RawArray>"),
        (lambda raw: shape.ratios(raw.bursts.detect()), ValueError, "lacks 'rise_decay_symmetry'"),
        (lambda raw: shape.ratios(shape.cycles(raw), "side"), ValueError, "by='side'"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(bursty_raw())


OTHERS = {
    "another subject": lambda: as_raw(noise(seed=5)),
    "another unit": lambda: as_raw(1e6 * bursty_raw().get_data()),
    "another reference": lambda: bursty_raw().set_eeg_reference(["C4"]),
    "a part": lambda: bursty_raw().crop(1),
}


@pytest.mark.parametrize("other", OTHERS)
def test_other_data_than_that_of_the_bursts_is_refused(other):
    with pytest.raises(ValueError, match=r"another signal on 'C3'|not cropped"):
        shape.describe(bursty_raw().bursts.detect(), OTHERS[other]())


@at_ends_is_expected
def test_each_detectors_bursts_know_their_own_data_even_in_noise(method):
    raw = as_raw(noise(40, 1))
    bursts = raw.bursts.detect(
        method=method, **{"false_alarms": 20} if method == "calibrated" else {}
    )
    assert len(shape.describe(bursts, raw.copy().filter(1, 80))) == len(bursts)
    with pytest.raises(ValueError, match="another signal"):
        shape.describe(bursts, as_raw(0.8 * noise(40, 1, seed=5)))


def test_a_table_with_an_energy_of_its_own_gives_only_a_warning():
    table = pd.DataFrame({"ch_name": ["C3"], "onset": 2.0, "duration": 0.4, "energy": 1.0})
    with pytest.warns(RuntimeWarning, match="no fault if another tool"):
        shape.describe(Bursts.from_data_frame(table, bursty_raw()), bursty_raw())
