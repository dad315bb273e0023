import gc
import os
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import mne
import pytest
from hypothesis import settings

import mne_bursts
from mne_bursts.detectors import HMM
from mne_bursts.detectors.methods import METHODS
from tests.bids_trees import eeg_tree

mpl.use("agg")
mne.set_log_level("warning")
settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")
_HMM_FITS = {}

# Figures are many small objects, which the collector would otherwise go through again and again.
gc.set_threshold(50_000)


def pytest_configure(config):
    """Set what xdist's workers, and the processes that tests start, read as they begin."""
    # The workers keep every core busy, so further threads would only wait for each other.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Lab Streaming Layer would otherwise broadcast to the network.
    os.environ["LSLAPICFG"] = str(Path(mne_bursts.__file__).with_name("live") / "local.cfg")
    # Let glibc reuse the memory of large arrays. Asking the system for it each time is slow.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**28))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**29))


@pytest.fixture(params=list(METHODS))
def method(request):
    """Each detector in turn, so that a new one is held to the same rules."""
    return request.param


@pytest.fixture(autouse=True)
def _fit_each_hmm_once(request, monkeypatch):
    """The rules of all detectors use a few signals many times. Equal input needs no second fit."""
    if "method" not in request.fixturenames:
        return
    fit = HMM.learn_together

    def fit_once(self, signals, band):
        inputs = [(s.data.tobytes(), s.bounds.tobytes(), s.sfreq) for s in signals]
        if (key := hash((self, band, *inputs))) not in _HMM_FITS:
            _HMM_FITS[key] = fit(self, signals, band)
        return _HMM_FITS[key]

    monkeypatch.setattr(HMM, "learn_together", fit_once)


@pytest.fixture(scope="session")
def data_dir():
    """The real recordings. Once the variable is set, a missing file is a failure, not a skip."""
    folder = os.environ.get("MNE_BURSTS_TEST_DATA")
    if not folder:
        pytest.skip("MNE_BURSTS_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def two_subjects(tmp_path_factory):
    """A BIDS tree of a patient and a control. Copy it before you change it."""
    return eeg_tree(tmp_path_factory.mktemp("two_subjects") / "raw", ["01", "02"])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
