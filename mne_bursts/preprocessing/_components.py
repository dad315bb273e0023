"""Independent components, and the class that ICLabel gives each."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io.constants import FIFF

from .._checks import listing
from .._extras import require
from .._log import relaying_warnings, warn
from .._types import Array
from ..dsp.band import Band
from ._subspace import data_rank, signal_basis

# Picard may stop at this tolerance, which is far below the sampling error of its gradient.
SOLVERS = {"picard": {"ortho": False, "extended": True, "tol": 1e-4}, "infomax": {"extended": True}}
#: ICLabel's classes, in the order of its output.
CLASSES = ("brain", "muscle", "eye", "heart", "line_noise", "channel_noise", "other")
# Each library that can run ICLabel, with mne-icalabel's name for it. The smaller one comes first.
_BACKENDS = {"onnxruntime": "onnx", "torch": "torch"}
_MIN_COMPONENTS = 3
_SAMPLES_PER_WEIGHT = 5  # of the unmixing matrix; with fewer, the components are unreliable
_FEW_COMPONENTS = 3
_RATE_OVER_LOWPASS = 2.5
_ROUNDING = 1e-5  # times the largest SD; a smaller mean over channels is single-precision rounding
# ICLabel warns of every filter but 1-100 Hz, though it works with any that passes this band.
_NEEDED_BY_ICLABEL = Band(2.0, 40.0)


def check_libraries(solver: str) -> None:
    """Raise ``ImportError`` if ICA or ICLabel can't run here."""
    for module in ("mne_icalabel", _network_library(), *(["picard"] if solver == "picard" else [])):
        require(module, "clean", "Cleaning by ICA and ICLabel")


def _network_library() -> str:
    """Name the first library that is installed. If none is, name the one to ask for."""
    return next(filter(find_spec, _BACKENDS), "onnxruntime")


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
    data: Array, info: mne.Info, params: dict[str, Any], seed: int, is_applied: bool
) -> tuple["mne.preprocessing.ICA", pd.DataFrame]:
    """Fit extended Infomax on the average reference, and give one row for each component."""
    solver, n_components = params["ica"], params["n_components"]
    # ICA ignores the order of samples, so those that a low-pass has made redundant are skipped.
    decim = max(int(info["sfreq"] / (_RATE_OVER_LOWPASS * info["lowpass"])), 1)
    averaged = data if _has_average_reference(data) else data - data.mean(axis=0)
    if n_components == data_rank(data):  # the average reference may take one dimension
        n_components = None
    size = _check_size(n_components, data_rank(averaged), data.shape[1] // decim)
    info = mne.Info({**info, "custom_ref_applied": FIFF.FIFFV_MNE_CUSTOM_REF_ON})
    ica = mne.preprocessing.ICA(size, method=solver, fit_params=SOLVERS[solver], random_state=seed)
    with relaying_warnings(_handled_warnings(info, is_applied)):
        raw = mne.io.RawArray(averaged, info)
        ica.fit(raw, decim=decim)
        label = import_module("mne_icalabel.iclabel").iclabel_label_components
        probabilities = label(raw, ica, backend=_BACKENDS[_network_library()]).astype(float)
        variances = np.sum(ica.get_components() ** 2, axis=0) * ica.get_sources(raw)[:][0].var(1)
    if solver == "picard" and ica.n_iter_ >= ica.max_iter - 1:  # Infomax always counts to the end
        warn(f"ICA didn't converge in {ica.max_iter} steps. Give more data, or fewer n_components.")
    table = pd.DataFrame(probabilities, columns=list(CLASSES))
    table.insert(0, "component", np.arange(size))
    table.insert(1, "label", np.array(CLASSES)[probabilities.argmax(axis=1)])
    return ica, table.assign(variance=variances / variances.sum())


def _handled_warnings(info: mne.Info, is_applied: bool) -> str:
    handled = ["did not converge"]  # decompose() gives its own warning
    if info["highpass"] <= _NEEDED_BY_ICLABEL.low and info["lowpass"] >= _NEEDED_BY_ICLABEL.high:
        handled.append("not filtered between 1 and 100 Hz")
    if not is_applied:  # the report counts the components of unfiltered data on purpose
        handled += ["not been high-pass filtered", "unstable mixing"]
    return "|".join(handled)


def _check_size(n_components: int | None, rank: int, n_samples: int) -> int:
    if rank < _MIN_COMPONENTS:
        raise ValueError(
            f"The good channels have a rank of {rank}, too low for ICA. Give more channels, or "
            "ica=None."
        )
    size = n_components or rank
    if size > rank:
        raise ValueError(f"n_components={size} is above the data's rank. Give at most {rank}.")
    most = int(np.sqrt(n_samples / _SAMPLES_PER_WEIGHT))
    advice = f"Give more data, or n_components={most} or fewer."
    if n_samples < size**2:
        raise ValueError(f"{n_samples} samples are too few for ICA of {size} components. {advice}")
    if n_samples < _SAMPLES_PER_WEIGHT * size**2:
        warn(f"{n_samples} samples are few for ICA, so its {size} components are unsure. {advice}")
    return size


def remove(
    raw: mne.io.BaseRaw,
    ica: "mne.preprocessing.ICA",
    table: pd.DataFrame,
    limit: float,
    data: Array,
) -> None:
    """Take out the components that aren't kept, in place. ``data`` is what was decomposed."""
    if not table["kept"].any():
        raise ValueError(
            f"No component reaches brain_probability={limit:g}; the highest has "
            f"{np.floor(100 * table['brain'].max()) / 100:g}, so nothing would be left. "
            "Check the electrodes' positions and bad channels, or lower it."
        )
    if (n_kept := table["kept"].sum()) < min(_FEW_COMPONENTS, len(table) / 4):
        warn(
            f"Only {n_kept} of {len(table)} components reach brain_probability={limit:g}, so all "
            "channels are mixtures of those alone. Check the recording, or lower it."
        )
    ica.exclude = table.loc[~table["kept"], "component"].tolist()
    weights, picks = _mean_from_differences(data), [*map(raw.ch_names.index, ica.ch_names)]
    before = None if weights is None else raw.get_data(picks)
    with np.errstate(invalid="ignore"), relaying_warnings():
        ica.apply(raw)
        # ICA saw the average reference only. Take the components out of the electrodes' mean too.
        if weights is not None:
            after = raw.get_data(picks)
            raw[picks] = after - weights @ (before - after)


def _has_average_reference(data: Array) -> bool:
    return bool(data.mean(axis=0).std() < _ROUNDING * data.std(axis=1).max())


def _mean_from_differences(data: Array) -> Array | None:
    """Regress the electrodes' mean on the average-referenced signals; None if it is zero.

    The fit is exact if the reference is among the electrodes.
    """
    if _has_average_reference(data):
        return None
    centred = data - data.mean(axis=1, keepdims=True)
    mean = centred.mean(axis=0)
    basis = signal_basis(centred - mean)
    if basis.shape[1] < data_rank(data):
        warn(
            "ICLabel knows the average reference only, so the components were found on that. What "
            "all electrodes have in common, such as an artefact at the reference, is not judged "
            "and may remain. Give ref_channels='average' to take it out."
        )
    reduced = basis.T @ (centred - mean)
    return basis @ np.linalg.solve(reduced @ reduced.T, reduced @ mean)
