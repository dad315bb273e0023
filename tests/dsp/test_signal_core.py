"""The signal core against plain, slow versions of its definitions."""

import mne
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

from mne_bursts.dsp import intervals
from mne_bursts.dsp.band import Band
from mne_bursts.dsp.extension import fit_predictor
from mne_bursts.dsp.kernels import mne_filter
from mne_bursts.dsp.screening import screen
from mne_bursts.recording import Recording
from tests.signals import as_raw, noise, plain_runs

SIZE = 40
masks = st.lists(st.booleans(), min_size=SIZE, max_size=SIZE).map(np.array)
spans = st.lists(
    st.tuples(st.integers(0, SIZE - 1), st.integers(1, 9)).map(lambda s: (s[0], min(sum(s), SIZE)))
).map(lambda rows: np.array(rows, int).reshape(-1, 2))


def covered(rows):
    return np.array([any(a <= i < b for a, b in rows) for i in range(SIZE)])


def stretches(data, sfreq):
    return Recording(as_raw(data, sfreq), ["C3"], True).stretches("C3", data)[0]


@given(masks, masks, spans)
def test_interval_algebra_equals_that_of_masks(a, b, loose):
    first, second = intervals.runs(a), intervals.runs(b)
    assert_array_equal(first, plain_runs(a))
    assert_array_equal(intervals.intersect(first, second), plain_runs(a & b))
    assert_array_equal(intervals.subtract(first, loose), plain_runs(a & ~covered(loose)))
    assert_array_equal(intervals.union(loose), plain_runs(covered(loose)))
    assert_array_equal(intervals.locate(first, np.arange(SIZE)) >= 0, a)
    assert_array_equal(intervals.overlap(first, loose), [a[i:j].sum() for i, j in loose])
    assert_array_equal(intervals.within(first, loose), [a[i:j].all() for i, j in loose])


@given(
    st.sampled_from([100.0, 128.0, 250.0, 600.6, 2000.0]),
    st.sampled_from([(4, 8), (8, 13), (13, 30), (15, 21), (30, 38)]),
    st.floats(12, 90),
    st.sampled_from([1e-7, 1.0]),
)
def test_the_analytic_signal_is_that_of_mne_and_scipy(sfreq, band, seconds, scale):
    data = scale * noise(seconds, 1, sfreq)[0]
    expected = hilbert(mne.filter.filter_data(data, sfreq, *band))
    inner = np.arange(4 * sfreq, len(data) - 4 * sfreq, dtype=int)
    found = stretches(data, sfreq).envelope(Band(*band)).analytic_at(inner)
    error = np.linalg.norm(found - expected[inner]) / np.linalg.norm(expected[inner])
    assert error < 0.05  # the error of interpolating from the reduced rate


@pytest.mark.parametrize("freq", [13.0, 20.0, 30.0])
@pytest.mark.parametrize("offset", [0.0, 0.3])
def test_a_sinusoid_has_its_own_amplitude_up_to_the_ends(freq, offset):
    data = offset + 10e-6 * np.sin(2 * np.pi * freq * np.arange(10_000) / 500 + 1)
    clean, noisy = (
        stretches(data + size * noise(20, 1, 500)[0], 500.0).envelope(Band(13, 30)).values()
        for size in (0, 0.1)
    )
    assert_allclose(clean[200:-200], 10e-6, rtol=0.005)
    assert_allclose(noisy, 10e-6, rtol=0.15)  # predicting past the ends needs a background


def test_mains_does_not_leak_into_the_band_at_the_ends():
    data = 1e-3 * np.sin(2 * np.pi * 50 * np.arange(5000) / 500 + 1) + noise(10, 1, 500)[0]
    assert stretches(data, 500.0).envelope(Band(13, 30)).values().max() < 10e-6


@given(st.integers(0, 900), st.integers(1, 400), st.sampled_from([0.0, 5.0, np.nan, np.inf]))
def test_screening_cuts_what_is_not_finite_or_flat_for_a_second(start, size, value):
    data = np.random.default_rng(0).normal(size=1400)
    data[start : start + size] = value
    usable = np.ones(1400, bool)
    usable[start : start + size] = np.isfinite(value) and size < 100
    found = screen(data, np.array([[0, 1400]]), 100.0, of_brain=False)
    assert_array_equal(found.bounds, plain_runs(usable))


@pytest.mark.parametrize("weights", [[0.9], [1.2, -0.5], [0.5, -0.3, 0.2, 0.1, -0.2]])
def test_the_predictor_is_that_of_an_autoregressive_process(weights):
    white = np.random.default_rng(0).normal(size=20_000)
    data = scipy.signal.lfilter([1], np.r_[1, np.negative(weights)], white)
    found = fit_predictor(data, np.array([[0, data.size]]), 1.0, 200)
    np.testing.assert_allclose(found[: len(weights)], weights, atol=0.06)


@given(
    st.sampled_from([100.0, 150.0, 160.0, 250.0, 300.0, 450.0, 1000.0, 1017.25]),
    st.none() | st.integers(1, 20) | st.floats(0.1, 20),
    st.none() | st.integers(21, 49) | st.floats(21, 49),
    st.sampled_from([None, 0.1]),
)
def test_the_filter_is_that_of_mne(sfreq, l_freq, h_freq, transition):
    widths = dict.fromkeys(("l_trans_bandwidth", "h_trans_bandwidth"), transition or "auto")
    expected = mne.filter.create_filter(None, sfreq, l_freq, h_freq, **widths)
    assert_allclose(mne_filter(sfreq, l_freq, h_freq, transition), expected, atol=1e-13)
