"""Tell what the EEG of a recording is referenced to, as far as that can be known."""

from collections.abc import Collection
from typing import Any

import mne
import numpy as np

from .._log import warn
from . import _edf

AVERAGE, CHANGED, UNCHANGED = "average", "changed", "unchanged"

# With an average reference, the channels' mean is only their rounding. That of a file with 16 bits
# stays far under this share of the signal; with any other reference, the mean is far over it.
_ROUNDING = 0.005
_N_SAMPLES = 256


def eeg_reference(inst: Any) -> str:
    """Return whether the reference is the average, another that MNE has set, or neither.

    MNE records only that it has changed the reference, and a saved EDF file not even that.
    """
    info = inst.info
    if _has_average_projector(info):
        return AVERAGE
    data = _excerpt(inst, mne.pick_types(info, eeg=True))
    if len(data) > 2 and data.mean(axis=0).std() < _ROUNDING * np.median(data.std(axis=1)):
        return AVERAGE
    return CHANGED if info["custom_ref_applied"] else UNCHANGED


def is_re_referenced(info: mne.Info, ch_names: Collection[str]) -> bool:
    """Tell whether some of these channels are EEG whose reference MNE has changed."""
    is_changed = bool(info["custom_ref_applied"]) or _has_average_projector(info)
    return is_changed and "eeg" in info.get_channel_types(list(ch_names))


def warn_of_other_reference(re_referenced: dict[str, bool]) -> None:
    """Warn if only some of these named recordings were re-referenced, and they share thresholds."""
    names = {is_changed: name for name, is_changed in re_referenced.items()}
    if len(names) == 2:
        warn(
            f"MNE has changed the EEG reference of {names[True]}, but not that of {names[False]}. "
            "Thresholds don't carry over to another reference, and rates can be off severalfold. "
            "Unless both have the same one, call set_eeg_reference() on both alike."
        )


def _has_average_projector(info: mne.Info) -> bool:
    return any(proj["active"] and "Average EEG" in proj["desc"] for proj in info["projs"])


def _excerpt(inst: Any, picks: Any) -> Any:
    """Return a few finite samples from the middle, or no channels if they can't be read cheaply."""
    data = np.empty((0, 0))
    if not len(picks):
        return data
    if isinstance(inst, mne.BaseEpochs):
        data = inst.get_data(picks, len(inst.events) // 2, verbose="error")[0]
    elif isinstance(inst, mne.io.BaseRaw) and not _edf.needs_whole_reads(inst, list(picks)):
        data = inst.get_data(picks, inst.n_times // 2, inst.n_times // 2 + _N_SAMPLES)
    data = data[:, np.isfinite(data).all(axis=0)]
    return data if data.size else np.empty((0, 0))
