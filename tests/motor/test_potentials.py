"""Slow potentials and interval spectra, on planted signals and beside MNE and SciPy."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from mne_bursts.motor import grand_average, interval_spectra, mrcp
from tests.signals import as_raw, noise

CUES = np.arange(20, 580, 14)
EVENT_ID = {"hand": 1, "foot": 2}


def recording(seed=0, first_samp=0, size=1.0):
    """Cz has a negativity 0.7 s wide: -10 µV at -0.1 s for hands, -16 µV at 0.2 s for feet."""
    data, times = noise(600, 3, 100, seed), np.arange(60_000) / 100
    codes = 1 + np.arange(len(CUES)) % 2
    for cue, code in zip(CUES, codes, strict=True):
        height, delay = {1: (10e-6, -0.1), 2: (16e-6, 0.2)}[code]
        data[1] -= size * height * np.exp(-(((times - cue - delay) / 0.3) ** 2) / 2)
    events = np.column_stack([100 * CUES + first_samp, 0 * codes, codes])
    return as_raw(data, 100, first_samp=first_samp), events


@pytest.mark.parametrize("first_samp", [0, 555])
@pytest.mark.parametrize(
    ("options", "kept"), [({}, 0.78), ({"l_freq": None, "baseline": (-4, -2)}, 1.0)]
)
def test_a_planted_negativity_is_recovered(options, kept, first_samp):
    raw, events = recording(first_samp=first_samp)
    peaks = mrcp(raw.crop(5), events, EVENT_ID, **options).peaks().query("ch_name == 'Cz'")
    assert_allclose(peaks.amplitude, kept * np.array([-10e-6, -16e-6]), rtol=0.08)
    assert_allclose(peaks.latency, [-0.1, 0.2], atol=0.06)
    assert (peaks.nave.tolist(), peaks.at_edge.any()) == ([20, 20], False)


def test_mean_and_error_are_those_of_mnes_filtered_epochs():
    raw, events = recording()
    found = mrcp(raw.copy().apply_function(lambda x: x + 0.1), events, EVENT_ID, n_jobs=2)
    epochs = mne.Epochs(raw.filter(0.3, 3), events, EVENT_ID, -4, 3, None, preload=True)["foot"]
    assert_allclose(found.to_evoked("foot").data, epochs.average().data, atol=2e-9)
    assert_allclose(found.to_evoked("foot").times, epochs.times)
    assert_allclose(found.sem[1], epochs.get_data().std(axis=0, ddof=1) / 20**0.5, atol=1e-9)
    assert found.peaks(-2, -1).query("ch_name == 'Cz'").latency.between(-2, -1).all()
    assert len(found.to_data_frame()) == 2 * 3 * 701


def test_rejected_epochs_stay_out_whatever_their_rate():
    raw, events = recording(first_samp=555)
    epochs = mne.Epochs(raw, events, EVENT_ID, -1, 1, preload=True).resample(50).drop([0, 2, 3])
    found = mrcp(raw, epochs)
    assert_allclose(found.mean, mrcp(raw, np.delete(events, [0, 2, 3], axis=0), EVENT_ID).mean)
    assert (found.conditions, found.nave[:, 0].tolist()) == (["hand", "foot"], [18, 19])


def test_no_filter_reaches_into_a_bad_stretch():
    raw, events = recording()
    raw.set_annotations(mne.Annotations([37.5, 61], [1, 1], "BAD", ch_names=[["Cz"], ["Cz"]]))
    spoilt = raw.copy()
    spoilt[1, 3750:3850] = 1.0
    with pytest.warns(RuntimeWarning, match="1 of 40 epochs.*'Cz'"):
        a, b = mrcp(raw, events), mrcp(spoilt, events)
    assert_allclose(a.mean, b.mean)
    assert a.nave.sum(axis=0).tolist() == [40, 39, 40]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda raw, events: mrcp(raw, events[:, 0]), "array of integers"),
        (lambda raw, events: mrcp(raw, events, {"nod": 7}), "matches no event"),
        (lambda raw, events: mrcp(raw, events * [1000, 1, 1]), "No event has"),
        (lambda raw, events: mrcp(raw, events, tmin=2, tmax=1), "is empty"),
        (lambda raw, events: mrcp(raw, events, baseline=(-9, 0)), "not within the times"),
        (lambda raw, events: mrcp(raw, events, h_freq=0.1), "h_freq=0.1"),
        (lambda raw, events: mrcp(raw.filter(8, 30), events), "high-passed at 8 Hz"),
        (lambda raw, events: mrcp(raw, mne.Epochs(raw, events, preload=True)[:0]), "no epochs"),
        (lambda raw, events: mrcp(mne.Epochs(raw, events), events), "as a Raw"),
    ],
)
def test_what_gives_no_potential_says_why(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(*recording())


def test_a_grand_average_has_the_error_over_subjects():
    ids = [EVENT_ID, dict(reversed(EVENT_ID.items())), EVENT_ID]
    each = [mrcp(*recording(seed, size=seed), own) for seed, own in enumerate(ids, 1)]
    feet = np.array([one.to_evoked("foot").data for one in each])
    found = grand_average(each)
    assert_allclose(found.mean[1], feet.mean(axis=0))
    assert_allclose(found.sem[1], feet.std(axis=0, ddof=1) / 3**0.5)
    with pytest.raises(ValueError, match="conditions="):
        grand_average([each[0], mrcp(*recording())])
    with pytest.raises(ValueError, match="at least two"):
        grand_average(each[:1])


def test_potentials_are_drawn_in_microvolts():
    found = mrcp(*recording(), EVENT_ID)
    ax = found.plot("Cz").axes[0]
    assert_allclose(ax.lines[1].get_ydata(), 1e6 * found.mean[1, 1])
    assert ax.get_ylabel() == "Amplitude (µV)"
    with pytest.warns(RuntimeWarning, match="grid"):
        found.plot_layout().canvas.draw()


def test_spectra_are_welchs_and_a_short_interval_keeps_its_power():
    raw, events = recording()
    raw.apply_function(lambda x: x + 1e-4 * np.sin(2 * np.pi * 20 * raw.times), "C4")
    epochs = mne.Epochs(raw, events, tmin=-4, tmax=3, baseline=None)
    found = interval_spectra(epochs, {"long": (-3, 0), "short": (0.3, 1.2)})
    freqs, expected = welch(epochs.get_data()[..., 100:400], 100, nperseg=100)
    assert_allclose(found.freqs, freqs[1:46])
    assert_allclose(found.data[0], expected.mean(axis=0)[:, 1:46])
    power = found.to_data_frame().query("ch_name == 'C4'").groupby("interval").density.sum()
    assert_allclose(power, 1e-4**2 / 2, rtol=0.01)
    assert_allclose(found.plot("C3").axes[0].lines[1].get_ydata(), 1e12 * found.data[1, 0])
    assert list(interval_spectra(epochs, [(0, 1)]).intervals) == ["0 to 1 s"]
    for intervals, message in (([(2, 4)], "not within"), ((0, 1), "no interval"), ([], "empty")):
        with pytest.raises((ValueError, TypeError), match=message):
            interval_spectra(epochs, intervals)
