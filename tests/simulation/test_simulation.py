import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch

from mne_bursts.simulation import score, simulate_raw
from tests.signals import mask_of


def test_the_truth_describes_the_signal():
    raw, truth = simulate_raw(600, 1000, ["C3"], rate=1, noise=0, taper=0, random_state=0)
    data = raw.get_data()[0]
    assert_array_equal(data != 0, mask_of(truth, data.size, 1000))
    assert len(truth) == pytest.approx(600, rel=0.1)
    for burst in truth[:20].itertuples():
        wave = data[round(burst.onset * 1000) :][: round(burst.duration * 1000)]
        assert np.abs(wave).max() == pytest.approx(burst.amplitude, rel=0.01)
        spectrum = np.abs(np.fft.rfft(wave, 10_000))
        assert spectrum.argmax() / 10 == pytest.approx(burst.frequency, abs=0.5)


def test_the_background_has_the_size_and_slope_asked_for():
    raw, truth = simulate_raw(600, rate=0, noise=3e-6, exponent=2, random_state=0)
    freqs, density = welch(raw.get_data(), 250, nperseg=2500)
    band = (freqs >= 13) & (freqs < 30)
    assert truth.empty
    assert_allclose(np.sqrt(density[:, band].sum(axis=1) / 10), 3e-6, rtol=0.03)
    slope = np.polyfit(np.log(freqs[30:1000]), np.log(density[0, 30:1000]), 1)[0]
    assert slope == pytest.approx(-2, abs=0.03)


def test_the_seed_decides():
    a, b, c = (simulate_raw(5, random_state=seed)[0].get_data() for seed in (1, 1, 2))
    assert_array_equal(a, b)
    assert not np.allclose(a, c, atol=0)


@pytest.mark.parametrize(
    "options",
    [{"rate": 50}, {"rate": [1, 1]}, {"duration": 1e12}, {"frequency": (15, 200)}, {"taper": 2}],
)
def test_an_impossible_simulation_names_the_argument(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate_raw(**options)


def test_the_score_matches_one_to_one_within_a_channel():
    columns = ["ch_name", "onset", "duration"]
    truth = pd.DataFrame([("a", 1, 1), ("a", 5, 1), ("b", 9, 1)], columns=columns)
    rows = [("a", 1, 0.5), ("a", 1.5, 0.5), ("a", 5.9, 1), ("a", 9, 1)]
    found = pd.DataFrame(rows, columns=columns)
    assert score(found, truth) == pytest.approx({"precision": 1 / 4, "recall": 1 / 3, "f1": 2 / 7})
