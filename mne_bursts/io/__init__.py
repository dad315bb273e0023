"""Read the files of a night: Medtronic Percept recordings and hypnograms."""

from ._hypnogram import STAGES, read_hypnogram
from ._percept_raw import read_raw_percept
from ._percept_trend import read_percept_trend

__all__ = ["STAGES", "read_hypnogram", "read_percept_trend", "read_raw_percept"]
