"""Wave trains and spectral events, against their definitions, closed forms and two peers."""

import mne
import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import read_bursts
from mne_bursts.detectors import Band, WaveTrains
from mne_bursts.detectors._time_frequency import _spectrogram as spectrogram
from mne_bursts.dsp import filterbank
from mne_bursts.recording import Recording
from tests.plain_spectrogram import PLAIN, agreement, morlet_power, plain_events
from tests.signals import (
    DATE,
    ONSETS,
    SFREQ,
    as_raw,
    assert_same,
    bursty_raw,
    epochs_of,
    near,
    noise,
    plant,
)

FREQS = np.arange(5.0, 60.0, 0.5)
TIMES = np.arange(5000) / SFREQ
both = pytest.mark.parametrize("name", PLAIN)


def train(centre, freq, amplitude, sigma):
    lag = TIMES - centre
    return amplitude * np.exp(-((lag / sigma) ** 2) / 2) * np.cos(2 * np.pi * freq * lag)


def our_power(data, sfreq, **options):
    signal = Recording(as_raw(data, sfreq), ["C3"], True).stretches("C3", data)[0]
    return WaveTrains(**options).spectrogram(signal, Band(13, 30)).at(np.arange(data.size))


@pytest.mark.parametrize("n_cycles", [3, 7, np.array([4, 6, 12])])
@pytest.mark.parametrize("sfreq", [128.0, 1000.0])
def test_power_is_mnes_but_for_the_normalisation(n_cycles, sfreq):
    data, freqs = noise(20, 1, sfreq)[0], np.array([6.0, 20.0, 50.0])
    expected = mne.time_frequency.tfr_array_morlet(
        data[None, None], sfreq, freqs, n_cycles, zero_mean=True, output="power"
    )[0, 0]
    # MNE's wavelets have the energy 2, so a sinusoid's power is its squared amplitude times this.
    expected /= (n_cycles / freqs * sfreq / (2 * np.sqrt(np.pi)))[:, None]
    found = our_power(data, sfreq, freqs=freqs, n_cycles=n_cycles)
    inner = slice(3 * int(sfreq), -3 * int(sfreq))
    assert_allclose(found[:, inner], expected[:, inner], rtol=5e-3, atol=1e-2 * expected[2].mean())


@pytest.mark.parametrize(
    ("wavelet", "centre"),
    [("cmor1.0-1.0", 1), ("cmor2.5-1.5", 1.5), ("shan0.5-1.0", 1), ("fbsp2-0.7-1.2", 1.2)],
)
def test_power_is_that_of_pywavelets_but_for_the_normalisation(wavelet, centre):
    # pywt.cwt samples its wavelets so coarsely that high frequencies leak in.
    data = mne.filter.filter_data(noise(20, 1, 2000.0)[0], 2000.0, None, 60)
    freqs = np.array([10.0, 20.0, 30.0])
    tone = np.cos(2 * np.pi * freqs[:, None] * np.arange(data.size) / 2000)
    inner = slice(8000, -8000)
    found = our_power(data, 2000.0, freqs=freqs, wavelet=wavelet)
    for row, freq in enumerate(freqs):
        power, of_tone = (
            np.abs(pywt.cwt(x, [centre * 2000 / freq], wavelet, method="fft")[0][0, inner]) ** 2
            for x in (data, tone[row])
        )
        error = found[row, inner] - power / of_tone.mean()
        assert error.std() < 0.05 * found[row, inner].mean()


@pytest.mark.parametrize("wavelet", ["cmor1.0-1.0", "cgau4", "cgau8", "fbsp2-0.7-1.2"])
def test_any_wavelet_gives_a_tone_its_frequency_and_amplitude(wavelet):
    raw = as_raw(train(10, 20, 10e-6, 1.0) + 1e-3 * noise(20, 1))
    table = raw.bursts.detect(method="wave_trains", wavelet=wavelet).to_data_frame()
    strongest = table.loc[table.power.idxmax()]
    assert (strongest.frequency, strongest.amplitude) == pytest.approx((20, 10e-6), 0.04, 0)


@both
@settings(max_examples=8)
@given(st.sampled_from([128.0, 250.0, 1000.0]), st.integers(0, 100))
def test_events_equal_the_plain_definition(name, sfreq, seed):
    raw = as_raw(noise(60, 1, sfreq, seed), sfreq)
    share, ratios = agreement(raw, name, (10, 30), FREQS)
    assert share > 0.95
    assert_allclose(ratios.power, 1, atol=2e-3)
    assert np.mean(np.abs(ratios.bandwidth - 1) < 0.01) > 0.95
    assert_allclose(ratios.duration, 1, atol=1.1 * 30 / 2 / sfreq + 0.01)  # whole samples


@both
def test_neither_the_blocks_nor_the_rows_kept_change_an_event(name, monkeypatch):
    raw = as_raw(noise(120, 1))
    whole = raw.bursts.detect(method=name)
    monkeypatch.setattr(spectrogram, "_KEPT_BYTES", 0)
    monkeypatch.setattr(filterbank, "_BLOCK_IN_REACHES", 4)
    assert_same(raw.bursts.detect(method=name), whole, exact=False)


@pytest.mark.filterwarnings("ignore:.*flat stretches")
@pytest.mark.parametrize("noise_size", [0, 0.01])
def test_a_weak_beta_train_is_found_beside_strong_alpha_and_an_impulse_is_not(noise_size):
    data = train(4.7, 10, 50e-6, 0.2) + train(5.3, 22, 5e-6, 0.08) + noise_size * noise(20, 1)[0]
    data[3500] += 300e-6
    bursts = as_raw(data).bursts.detect(method="wave_trains")
    (found,) = (bursts.query("amplitude > 1e-7") if noise_size else bursts).to_data_frame().iloc
    # Two Gaussians convolve to one whose variance is the sum of theirs.
    sigma = np.hypot(0.08, 1 / np.sqrt(2) / found.frequency)
    assert found.peak_time == pytest.approx(5.3, abs=0.01)
    assert found.frequency == pytest.approx(22, abs=0.5)
    assert found.power == pytest.approx((5e-6 * 0.08 / sigma) ** 2, rel=0.03, abs=0)
    assert found.duration == pytest.approx(2 * np.sqrt(np.log(2)) * sigma, rel=0.04)
    assert found.low_frequency < 22 < found.low_frequency + found.bandwidth


def test_an_impulse_alone_gives_no_train():
    with pytest.warns(RuntimeWarning, match="flat"):
        assert len(as_raw(1e-4 * (TIMES == 10)).bursts.detect(method="wave_trains")) == 0


@both
def test_a_plateau_of_minutes_has_its_whole_width(name):
    raw = as_raw(plant(0.1 * noise(600, 1), [100], 200, taper=0.01))
    table = raw.bursts.detect(method=name).query("amplitude > 5e-6").to_data_frame()
    assert_allclose(table[["onset", "duration"]], [[100.64, 198.72]] * len(table), atol=0.1)
    assert_allclose(table.energy, 10e-6**2 / 2 * 198.6, rtol=0.01)
    assert len(table) == 1 if name == "wave_trains" else len(table) > 100


def as_tfr(power):
    info, times = as_raw(noise(1, 1)).info, np.arange(power.shape[1]) / SFREQ
    return mne.time_frequency.RawTFRArray(info, power[None], times, FREQS)


@pytest.mark.parametrize(("time", "freq"), [(0.1, 20), (5, 6)])
def test_a_side_that_runs_off_doubles_the_other_but_makes_no_train(time, freq):
    bell = 0.5 ** np.add.outer(((FREQS - freq) / 2) ** 2, ((TIMES[:1500] - time) / 0.2) ** 2)
    tfr = as_tfr(bell + 1e-7 * (1 + TIMES[:1500]))
    (event,) = tfr.bursts.detect((6, 30), "spectral_events").to_data_frame().iloc
    assert (event.duration, event.bandwidth) == pytest.approx((0.4, 4), rel=1e-4)
    assert event.truncated == (time == 0.1)
    assert event.onset == pytest.approx(max(time - 0.2, 0), abs=0.005)
    assert len(tfr.bursts.detect((6, 30), "wave_trains")) == 0


@both
def test_an_event_that_an_end_cuts_is_truncated_or_absent(name):
    raw = as_raw(train(10, 20, 10e-6, 0.3) + 0.01 * noise(20, 1)).crop(9.85)
    assert raw.bursts.detect(method=name).query("power > 1e-11").to_data_frame().truncated.all()


def test_a_brief_gap_does_not_make_two_trains_of_one():
    raw = as_raw(train(10, 20, 10e-6, 0.2) + 0.03 * noise(20, 1))
    raw.set_annotations(mne.Annotations(10, 1 / SFREQ, "BAD_outlier"))
    assert len(raw.bursts.detect(method="wave_trains").query("power > 1e-11")) == 0


def test_epochs_lose_their_trend():
    epochs = epochs_of(bursty_raw())
    tilted = epochs.copy().apply_function(lambda x: x + 1e-3 * (1 + epochs.times))
    assert_same(*(each.bursts.detect(method="spectral_events") for each in (epochs, tilted)), False)


@both
def test_a_tfr_is_searched_exactly_as_the_definition_says(name):
    power = morlet_power(noise(30, 1)[0], SFREQ, FREQS, 7)
    tfr = as_tfr(power)
    found = tfr.bursts.detect(method=name).to_data_frame().sort_values(["frequency", "peak_time"])
    expected = plain_events(power, SFREQ, FREQS, (13, 30), **PLAIN[name][1])
    columns = ["peak_time", "frequency", "power", "bandwidth"]
    assert_allclose(found[columns], expected[columns])
    assert_allclose(found.duration, expected.duration, atol=1 / SFREQ)


@pytest.mark.parametrize("output", ["power", "complex"])
@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_the_trains_of_a_tfr_land_on_their_raw(kind, output, tmp_path):
    raw = bursty_raw(first_samp=333, date=DATE)
    inst = raw if kind == "raw" else epochs_of(raw).drop([0])
    tfr = inst.compute_tfr("morlet", FREQS[4:], decim=2, output=output).crop(
        -0.5 if inst is not raw else 4
    )
    before = tfr.data.copy()
    tfr.bursts.detect().query("power > power.max() / 4").save(tmp_path / "trains.tsv")
    bursts = read_bursts(tmp_path / "trains.tsv")
    assert bursts.params["method"] == "wave_trains"
    assert np.array_equal(tfr.data, before)
    marks = bursts.annotate(raw).annotations
    middles = pd.DataFrame({"peak_time": marks.onset + marks.duration / 2 - raw.first_time})
    assert len(middles) == 3 * (len(ONSETS) - 1)
    assert near(middles, ONSETS[1:] + 0.2, 0.05).all()


def test_a_tfrs_gaps_are_left_out():
    tfr = bursty_raw().compute_tfr("morlet", FREQS)
    tfr.data[0, 3, 1000:3500] = np.nan
    assert tfr.bursts.detect().summary().analysed_time.tolist() == [50, 60, 60]


@pytest.fixture(scope="module")
def tfr():
    return epochs_of(bursty_raw()).compute_tfr("morlet", FREQS[4::2], decim=2)


@both
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda tfr: tfr.average(), {}, "averaged TFR"),
        (lambda tfr: tfr.apply_baseline((None, 0), "ratio"), {}, "baseline-corrected"),
        (lambda tfr: tfr.apply_baseline((None, 0)).apply_baseline(None), {}, "negative values"),
        (lambda tfr: as_tfr(np.full((110, 99), np.nan)), {}, "NaN throughout"),
        (lambda tfr: tfr.crop(fmax=20), {}, "doesn't cover the band"),
        (lambda tfr: tfr, {"n_cycles": 5}, "n_cycles can't be set on a TFR"),
        (lambda tfr: tfr, {"band": "peak"}, "needs the signal itself"),
        (lambda tfr: tfr, {"reference": bursty_raw()}, "both TFRs with the same frequencies"),
        (lambda tfr: bursty_raw().compute_tfr("morlet", [10, 20, 30, 40]), {}, "too coarse"),
        (lambda tfr: bursty_raw(), {"freqs": [10, 20, 30, 40]}, "too coarse.*step of 10 Hz"),
        (lambda tfr: bursty_raw(), {"freqs": FREQS[::-1]}, "rising order"),
        (lambda tfr: bursty_raw(), {"freqs": np.arange(5, 200)}, "Nyquist"),
        (lambda tfr: bursty_raw(), {"freqs": 20}, "no list of numbers"),
        (lambda tfr: bursty_raw(), {"n_cycles": [5, 6]}, "Give freqs too"),
        (lambda tfr: bursty_raw(), {"n_cycles": 0}, "n_cycles=0 is out of range"),
    ],
)
def test_what_gives_no_widths_is_refused(tfr, name, change, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        change(tfr.copy()).bursts.detect(method=name, **options)


@pytest.mark.parametrize("wavelet", ["morl", "db4", "cmor", "cmor1.5", "cmor0-0", "nonsense", ""])
def test_a_wavelet_that_cannot_serve_lists_those_that_can(wavelet):
    with pytest.raises(ValueError, match=f"wavelet='{wavelet}'.*'cmorB-C'"):
        WaveTrains(wavelet=wavelet)


def test_what_a_tfr_cannot_give_is_refused_or_warned_of(tfr):
    with pytest.raises(ValueError, match="'percentile' needs the signal itself"):
        tfr.bursts.detect(method="percentile")
    with pytest.raises(ValueError, match="no waveforms"):
        tfr.bursts.detect().to_epochs(tfr)
    with pytest.warns(RuntimeWarning, match="little room around the band"):
        tfr.copy().crop(fmin=13, fmax=30).bursts.detect()
    with pytest.warns(RuntimeWarning, match="lower decim"):
        tfr.copy().decimate(3, verbose="error").bursts.detect()
