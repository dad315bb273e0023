"""The spatial patterns of components, which go from a decomposition to the bursts of its sources.

They travel in ``info["temp"]``, which MNE copies into Epochs and TFRs, but doesn't save.
"""

from typing import Any

import mne
import numpy as np

from .._types import Array
from .channels import Channel

#: Their key there, and among a result's parameters.
PATTERNS = "spatial_patterns"


def keep_patterns(info: mne.Info, sensors: list[Channel], patterns: Array) -> None:
    """Note the patterns of the components that ``info`` describes: a row for each."""
    weights = dict(zip(info["ch_names"], patterns.tolist(), strict=True))
    info["temp"] = {PATTERNS: {"sensors": [each.to_json() for each in sensors], "weights": weights}}


def patterns_of(params: dict[str, Any], names: list[str]) -> tuple[list[Channel], Array]:
    """Return the sensors, and a row for each of a result's components."""
    kept = params.get(PATTERNS)
    if kept is None or not set(names) <= set(kept["weights"]):
        raise ValueError(
            "These bursts have no spatial patterns. Detect on what "
            "mne_bursts.io.from_decomposition() returns, and don't rename its channels."
        )
    rows = np.array([kept["weights"][name] for name in names], float)
    return [Channel.from_json(each) for each in kept["sensors"]], rows
