"""Artifact subspace reconstruction, by either of two libraries."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import scipy

from .._extras import require
from .._types import Array
from ._subspace import channel_like_basis

ENGINES = ("mne-denoise", "asrpy")
_CHUNK = 30.0  # seconds cleaned at once: either library holds a covariance for every sample
_MARGIN = 1.0  # seconds; ASR looks a quarter of a second to either side
_ASRPY_BLOCK = 100  # samples
_PINV_RCOND = 1e-12  # times the largest singular value; those that aren't zero lie far above it
_MAX_GAIN = 100  # ASR has failed if its output is this many times larger than its input
_MIN_HIGHPASS = 0.25  # Hz; below it, mne-denoise would warn if it were given a Raw
_DRIFT = 0.5  # Hz; the middle of the high-pass that EEGLAB's clean_rawdata puts before ASR

Process = Callable[[Array], Array]


class _Mixing(np.ndarray):
    """A mixing matrix that gives ``numpy.linalg.pinv`` a safe limit, also in its products.

    Both libraries zero some rows of such a product and invert it with NumPy's limit of 1e-15. The
    LAPACK of NumPy 2.5 returns those zeros as up to 4e-15, which makes microvolts into gigavolts.
    """

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if func is np.linalg.pinv:
            return np.linalg.pinv(np.asarray(self), _PINV_RCOND)
        return super().__array_function__(func, types, args, kwargs)


def check_engine(engine: str) -> None:
    """Raise ``ImportError`` if the engine can't run here."""
    if engine == "mne-denoise":
        require("mne_denoise.asr", "clean", "asr='mne-denoise'")
        return
    require("asrpy", "asrpy", "asr='asrpy'")
    if version("asrpy") == "0.0.8" and np.lib.NumpyVersion(np.__version__) >= "2.4.0rc1":
        raise ImportError(
            f"asr='asrpy' can't run on NumPy {np.__version__}. Use asr='mne-denoise', or get an "
            'older NumPy with: pip install "mne-bursts[asrpy]"'
        )


def repair(
    data: Array, sizes: Array, sfreq: float, highpass: float, engine: str, cutoff: float
) -> Array:
    """Run ASR on stretches of these sizes, which follow one another in ``data``.

    ASR rebuilds some channels from others, so it would turn their offsets into huge artefacts. So
    any offsets and drifts are taken out first, and added back afterwards.
    """
    has_offset = (np.abs(data.mean(axis=1)) > data.std(axis=1)).any()
    if highpass >= _MIN_HIGHPASS and not has_offset:
        return _run_asr(data, sizes, sfreq, engine, cutoff)
    sos = scipy.signal.butter(2, _DRIFT, "highpass", fs=sfreq, output="sos")
    stretches = np.split(data, np.cumsum(sizes)[:-1], axis=1)
    highpassed = np.hstack(
        [scipy.signal.sosfiltfilt(sos, each, padlen=each.shape[1] - 1) for each in stretches]
    )
    return data - highpassed + _run_asr(highpassed, sizes, sfreq, engine, cutoff)


def _run_asr(data: Array, sizes: Array, sfreq: float, engine: str, cutoff: float) -> Array:
    """Run ASR on data that has no offsets or drifts."""
    # Both libraries invert the covariance, and asrpy has absolute tolerances that suit microvolts.
    basis = channel_like_basis(data)
    if basis.shape[1] < 2:
        raise ValueError("The channels have a rank of 1, too low for ASR. Give more, or asr=None.")
    unit = np.median(np.abs(data[:, :: data.shape[1] // 1000 + 1])) / 10
    reduced = basis.T @ data / unit
    process = (_denoise if engine == "mne-denoise" else _asrpy)(reduced, sfreq, cutoff)
    margin, step = round(_MARGIN * sfreq), round(_CHUNK * sfreq)
    for stretch in np.split(reduced, np.cumsum(sizes)[:-1], axis=1):
        padded = np.pad(stretch, [(0, 0), (margin, margin)], "reflect")
        for start in range(0, stretch.shape[1], step):
            part = padded[:, start : start + step + 2 * margin]
            # Only the change is kept, so that what lies outside the basis stays as it is.
            stretch[:, start : start + step] = (process(part) - part)[:, margin:-margin]
    repaired = data + unit * basis @ reduced
    if not np.abs(repaired).max() < _MAX_GAIN * np.abs(data).max():
        raise ValueError(
            f"ASR failed: {engine} returns values far above the data's. Check for bad channels, or "
            "give the other engine or asr=None."
        )
    return repaired


def _denoise(data: Array, sfreq: float, cutoff: float) -> Process:
    from mne_denoise.asr import ASR

    asr = ASR(sfreq=sfreq, cutoff=cutoff, verbose="warning").fit(data)
    asr.state_.M = asr.state_.M.view(_Mixing)
    return lambda part: asr.transform(part.copy())


def _asrpy(data: Array, sfreq: float, cutoff: float) -> Process:
    from asrpy import ASR, asr_calibrate, asr_process, clean_windows

    defaults = ASR(sfreq)
    shaping = defaults.A, defaults.B
    with _silenced():
        quiet = clean_windows(data, sfreq, defaults.max_bad_chans)[0]
    # asrpy fails if the length is two samples more than a multiple of its block, so cut it.
    quiet = quiet[:, : quiet.shape[1] // _ASRPY_BLOCK * _ASRPY_BLOCK]
    if quiet.shape[1] < 2 * sfreq:
        raise ValueError("asrpy finds no clean data to learn from. Mark bad channels and spans.")
    with _silenced():
        mixing, limits = asr_calibrate(quiet, sfreq, cutoff, _ASRPY_BLOCK, ab=shaping)
    mixing, delay = mixing.view(_Mixing), round(0.25 * sfreq)

    def process(part: Array) -> Array:
        late = asr_process(
            part, sfreq, mixing, limits, 0.5, delay / sfreq, ab=shaping, mem_splits=1
        )
        return np.roll(late, -delay, axis=1)  # what wraps around lies in the margin

    return process


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Hide what asrpy prints if all windows are clean, and NumPy's warnings of its old usage."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        yield
