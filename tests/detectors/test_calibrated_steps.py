"""Each step of the default detector beside its plain definition, and then all of them together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch

from mne_bursts.detectors import Band
from mne_bursts.detectors._calibrated import Batch, learn_backgrounds
from mne_bursts.detectors._calibrated._artefacts import artefact_level
from mne_bursts.detectors._calibrated._background import whole_background
from mne_bursts.detectors._calibrated._candidates import Candidates
from mne_bursts.detectors._calibrated._refining import USUAL_DURATION, refine
from mne_bursts.detectors._calibrated._whitening import whiten
from mne_bursts.recording import Recording
from tests import plain_calibrated as plain
from tests.real_recordings import meg_source_raw
from tests.signals import SFREQ, as_raw, doubt_is_expected, noise, plant, shaped_noise

pytestmark = doubt_is_expected
SECONDS = 240
SHAPES = {
    "power law": lambda f: f**-1.5,
    "low knee": lambda f: 1 / (9**4 + f**4),
    "high knee": lambda f: 1 / (22**5 + f**5),
    "floor": lambda f: f**-4 + 15**-4,
    "filtered": lambda f: 1 / f / (1 + (4 / f) ** 8) / (1 + (f / 42) ** 12),
}


def busy_signal(shape, seed):
    """Bursts of many kinds, alpha, gamma, twitches and a drifting gain."""
    rng, n = np.random.default_rng(seed), round(SECONDS * SFREQ)
    x = shaped_noise(lambda f: SHAPES[shape](f) / SHAPES[shape](20) / 17, SECONDS, 1, seed)[0]
    for onset in np.arange(2, SECONDS - 4, 2.0):
        size, freq = rng.uniform(1, 3.5, 2) ** 1.5 * 1e-6, rng.uniform(12, 31, 2)
        plant(x, [onset], np.exp(rng.uniform(-2.6, 0.2)), freq[0], size[0])
        plant(x, [onset + rng.uniform(0.3, 1)], 0.2, freq[1], size[1] * rng.integers(2))
    plant(x, np.arange(1, SECONDS - 3, 5), 1.5, 10.5, 7e-6, taper=1)
    plant(x, np.arange(3, SECONDS - 3, 7), 2.0, 35, 1e-6, taper=1)
    twitches = lfilter([1, -0.7], 1, rng.normal(size=n)) * (np.arange(n) % 2777 < 100)
    x += twitches * np.repeat(rng.uniform(3e-6, 15e-6, SECONDS), SFREQ)
    return x * 1.3 ** np.sin(np.arange(n) / SFREQ / 25)


@pytest.fixture(scope="module", params=list(enumerate(SHAPES)), ids=list(SHAPES))
def x(request):
    seed, shape = request.param
    return busy_signal(shape, seed)


class Steps:
    """The package's own results after each step, in SI units."""

    def __init__(self, x):
        batch = Batch([Recording(as_raw(x), ["C3"], True).stretches("C3", x)[0]], Band(13.0, 30.0))
        (self.learned,) = learn_backgrounds(batch, 30.0)
        spectra, fit, whole = whole_background(batch, [self.learned], 30.0, ())
        self.density, self.fit, self.background = (
            np.vstack([spectra.density, fit, whole]) * batch.to_si
        )
        self.error, self.gain_error = spectra.error.item(), spectra.gain_error.item()
        self.times, self.log_gain = spectra.centres / SFREQ, spectra.log_gain[0]
        white = whiten(batch, spectra, whole)
        self.z, self.above = white.values[0, slice(*batch.bounds[0])], white.power_above[0]
        self.white, self.first = white, batch.bounds[0, 0]

    def candidates(self, rows):
        """Turn the plain version's candidates into the package's."""
        rise, fall, freq = np.transpose(rows)
        power = np.array([plain.power(self.z, *row) for row in rows])
        return Candidates(
            np.zeros(len(rows), int), rise + self.first, fall + self.first, freq, power
        )


def assert_same_bursts(table, expected, share, seconds, relative):
    found = np.c_[table.onset, table.onset + table.duration, table.frequency, table.score]
    differences = np.abs(found[:, None] - expected)
    same = (differences[..., :2].max(axis=2) < seconds) & (differences[..., 2] < 10 * seconds)
    same &= differences[..., 3] < relative * expected[:, 3]
    assert len(found) > 35
    assert min(same.any(axis=0).mean(), same.any(axis=1).mean()) >= share


def test_the_spectrum_and_the_gain(x):
    found, (density, error, times, log_gain, gain_error) = Steps(x), plain.spectrum(x)
    assert_allclose(found.learned.freqs, plain.FREQS)
    assert_allclose(found.density[4:-2], density[4:-2], rtol=0.03)
    assert_allclose(found.times, times)
    assert np.std(found.log_gain - log_gain) < 0.015
    assert_allclose([found.error, found.gain_error], [error, gain_error], rtol=0.02)


def test_on_steady_noise_the_spectrum_is_welchs():
    x = noise(300, 1, exponent=1.5)[0]
    table = as_raw(x).bursts.detect().background()
    expected = np.interp(table.frequency, *welch(x, SFREQ, nperseg=500, noverlap=375))
    assert_allclose(table.measured, expected, rtol=0.05)


def test_the_fit_is_the_minimum_of_its_loss(x):
    found = Steps(x)
    fit, doubt = plain.aperiodic(found.density, found.error)
    assert_allclose(found.fit, fit, rtol=2e-3)
    assert found.learned.model_error == pytest.approx(doubt, rel=0.01)
    assert found.learned.error == pytest.approx(np.hypot(found.error / 2, found.gain_error))


def test_the_rhythms(x):
    found = Steps(x)
    assert_allclose(found.background, plain.with_rhythms(found.density, found.error, found.fit))


def test_the_whitening(x):
    found = Steps(x)
    z, above = plain.whiten(x, found.density, found.background, found.times, found.log_gain)
    assert np.linalg.norm((found.z - z)[50:-50]) < 0.16 * np.linalg.norm(z)  # ours is smoothed
    assert np.vdot(z, found.z) / np.vdot(z, z) == pytest.approx(1, abs=0.1)
    assert found.above == pytest.approx(above, rel=1e-3)


def test_the_refining(x):
    found = Steps(x)
    # These start off their frequencies, so that the longest steps are taken too.
    rows = [(a, b, freq + 0.5 / (b - a)) for a, b, freq in plain.search(found.z, 9)[1:-1]]
    refined = refine(found.candidates(rows), found.white, USUAL_DURATION)
    rise, _, freq = np.transpose(plain.refine(found.z, rows, plain.penalty))
    assert np.median(np.abs(refined.freq - freq)) < 1e-4
    strong = refined.power > 40
    assert np.median(np.abs(refined.rise - found.first - rise)[strong]) < 0.01


def test_the_level_of_artefacts(x):
    found = Steps(x)
    rows = plain.search(found.z, 5)[1:-1]
    expected = np.array([plain.artefact_level(found.z, found.above, *row) for row in rows])
    assert expected.max() > 2
    assert_allclose(artefact_level(found.candidates(rows), found.white), expected, rtol=1e-3)


@pytest.mark.parametrize("false_alarms", [0.1, 10])
def test_the_search(x, false_alarms):
    found, bursts = Steps(x), as_raw(x).bursts.detect(false_alarms=false_alarms)
    least = plain.threshold(false_alarms, SECONDS, found.learned.error)
    assert bursts.thresholds.threshold[0] == pytest.approx(least, rel=1e-5)
    expected = plain.bursts(found.z, found.above, least)
    assert_same_bursts(bursts.to_data_frame(), expected, 0.92, 0.008, 0.01)


def test_all_steps_together(x):
    assert_same_bursts(as_raw(x).bursts.detect().to_data_frame(), plain.detect(x), 0.85, 0.04, 0.1)


def test_all_steps_together_on_real_meg(data_dir):
    raw = meg_source_raw(data_dir).crop(0, SECONDS, include_tmax=False)
    expected = plain.detect(raw.get_data()[0])
    assert_same_bursts(raw.bursts.detect().to_data_frame(), expected, 0.85, 0.04, 0.1)
