"""Read a hypnogram: parse its rows, make a timeline of them, and place that in the recording."""

from ._read import read_hypnogram
from ._stages import STAGES

__all__ = ["STAGES", "read_hypnogram"]
