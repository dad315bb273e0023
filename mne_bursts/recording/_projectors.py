"""Projectors that wait in ``info``. MNE applies them when it cuts epochs, but not to a Raw."""

from collections.abc import Collection

import mne
import numpy as np

from .._checks import listing
from .._log import warn


def pending_projectors(info: mne.Info, ch_names: Collection[str]) -> list[mne.Projection]:
    """Return the projectors that would change these channels, and are not applied."""
    good = set(ch_names).difference(info["bads"])
    return [
        proj
        for proj in info["projs"]
        if not proj["active"] and not good.isdisjoint(proj["data"]["col_names"])
    ]


def warn_of_pending(info: mne.Info, ch_names: Collection[str]) -> None:
    """Warn if these channels are analysed without projectors that they have."""
    if pending := [proj["desc"] for proj in pending_projectors(info, ch_names)]:
        warn(
            f"The data has projectors that are not applied ({listing(pending, 3)}), so it is "
            "analysed without them. Call apply_proj() to use them (in a cohort's settings, set "
            "apply_proj = true in [recordings]), or del_proj() to do without."
        )


def projected_like(raw: mne.io.BaseRaw, epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    """Return the Raw, or a copy with those projectors applied that its epochs have and it lacks."""
    applied = [proj for proj in epochs.info["projs"] if proj["active"]]
    done = {proj["desc"] for proj in raw.info["projs"] if proj["active"]}
    if all(proj["desc"] in done for proj in applied):
        return raw
    projected = raw.copy()
    if pending := [i for i, proj in enumerate(raw.info["projs"]) if not proj["active"]]:
        projected.del_proj(pending)
    projected.add_proj([proj for proj in applied if proj["desc"] not in done])
    # A projector skips bad channels. So mark as bad, for now, all that it skipped in the epochs.
    left_out = set(epochs.info["bads"])
    if _on_own_channels(epochs):
        left_out |= set(raw.ch_names).difference(epochs.ch_names)
    else:
        left_out |= set(raw.info["bads"]).difference(epochs.ch_names)
    projected.info["bads"] = [name for name in raw.ch_names if name in left_out]
    projected.apply_proj()
    projected.info["bads"] = list(raw.info["bads"])
    return projected


def _on_own_channels(epochs: mne.BaseEpochs) -> bool:
    """Tell whether channels were picked before projecting, and not after.

    Picking afterwards drops rows and columns of the matrix, which is then no projection any more.
    """
    matrix = epochs._projector
    return matrix is not None and np.allclose(matrix @ matrix, matrix)
