"""Read a hypnogram: parse its rows, give each stage its time, and place them in the recording."""

from ._read import read_hypnogram
from ._stages import STAGES

__all__ = ["STAGES", "read_hypnogram"]
