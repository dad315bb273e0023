"""Independent components, and the class that ICLabel gives each."""

from importlib import import_module

import mne
import numpy as np
import pandas as pd

from .._checks import listing
from .._extras import require
from .._log import warn
from ..dsp.intervals import Array
from ..dsp.subspace import span

# Picard's tolerance is still far below the sampling error of its gradient.
SOLVERS = {"picard": {"ortho": False, "extended": True, "tol": 1e-4}, "infomax": {"extended": True}}
#: ICLabel's classes, in the order of its output.
CLASSES = ("brain", "muscle", "eye", "heart", "line_noise", "channel_noise", "other")
_MIN_COMPONENTS = 3
_AMPLE = 5  # samples for each weight of the unmixing matrix
_RATE_OVER_LOWPASS = 2.5


def check_libraries(solver: str) -> None:
    """Raise ``ImportError`` if ICA or ICLabel can't run here."""
    for module in ("mne_icalabel", "onnxruntime", *["picard"] * (solver == "picard")):
        require(module, "clean", "Cleaning by ICA and ICLabel")


def check_channels(info: mne.Info) -> None:
    """Raise unless ICLabel can judge these channels."""
    if (kinds := set(info.get_channel_types())) != {"eeg"}:
        raise ValueError(
            f"ICLabel knows scalp EEG only, but the good channels are {listing(sorted(kinds))}. "
            "Give ica=None to clean without it."
        )
    places = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"]}
    if lost := [name for name, at in places.items() if not (np.isfinite(at).all() and at.any())]:
        raise ValueError(
            f"ICLabel needs the position of each electrode, and {listing(lost, 70)} have none. "
            "Call raw.set_montage(), or drop those channels or mark them as bad."
        )


def decompose(
    data: Array, info: mne.Info, solver: str, n_components: int | None, seed: int
) -> tuple[mne.preprocessing.ICA, pd.DataFrame]:
    """Fit extended Infomax, and return it with one row for each component."""
    # ICA ignores the order of samples, so those that a low-pass has made redundant are skipped.
    decim = max(int(info["sfreq"] / (_RATE_OVER_LOWPASS * info["lowpass"])), 1)
    size = _check_size(n_components, span(data).shape[1], data.shape[1] // decim)
    raw = mne.io.RawArray(data, info, verbose="error")
    ica = mne.preprocessing.ICA(size, method=solver, fit_params=SOLVERS[solver], random_state=seed)
    # Quiet, as ICLabel warns of every filter but 1-100 Hz.
    with mne.use_log_level("error"):
        ica.fit(raw, decim=decim)
        label = import_module("mne_icalabel.iclabel").iclabel_label_components
        probabilities = label(raw, ica, backend="onnx").astype(float)
        variances = np.sum(ica.get_components() ** 2, axis=0) * ica.get_sources(raw)[:][0].var(1)
    if solver == "picard" and ica.n_iter_ >= ica.max_iter - 1:  # Infomax always counts to the end
        warn(f"ICA didn't converge in {ica.max_iter} steps. Give more data, or fewer n_components.")
    table = pd.DataFrame(probabilities, columns=list(CLASSES))
    table.insert(0, "component", np.arange(size))
    table.insert(1, "label", np.array(CLASSES)[probabilities.argmax(axis=1)])
    return ica, table.assign(variance=variances / variances.sum())


def _check_size(n_components: int | None, rank: int, n_samples: int) -> int:
    if rank < _MIN_COMPONENTS:
        raise ValueError(
            f"The good channels have a rank of {rank}, too low for ICA. Give more channels, or "
            "ica=None."
        )
    size = n_components or rank
    if size > rank:
        raise ValueError(f"n_components={size} is above the data's rank. Give at most {rank}.")
    advice = f"Give more data, or n_components={int(np.sqrt(n_samples / _AMPLE))} or fewer."
    if n_samples < size**2:
        raise ValueError(f"{n_samples} samples are too few for ICA of {size} components. {advice}")
    if n_samples < _AMPLE * size**2:
        warn(f"{n_samples} samples are few for ICA, so its {size} components are unsure. {advice}")
    return size
