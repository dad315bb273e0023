"""Read the files of a night: Medtronic Percept recordings and hypnograms."""

from ._hypnogram import STAGES, read_hypnogram
from ._percept import read_raw_percept
from ._trend import read_percept_trend

__all__ = ["STAGES", "read_hypnogram", "read_percept_trend", "read_raw_percept"]
