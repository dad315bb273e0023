"""Read Medtronic Percept recordings and hypnograms, and turn arrays into MNE's objects."""

from ._from_array import from_array
from ._from_decomposition import from_decomposition
from ._hypnogram import STAGES, read_hypnogram
from ._percept_raw import read_percept_stimulation, read_raw_percept
from ._percept_trend import read_percept_events, read_percept_trend

__all__ = [
    "STAGES",
    "from_array",
    "from_decomposition",
    "read_hypnogram",
    "read_percept_events",
    "read_percept_stimulation",
    "read_percept_trend",
    "read_raw_percept",
]
