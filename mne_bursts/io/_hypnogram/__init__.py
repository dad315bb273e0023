"""Read a hypnogram: a format gives rows, the rows a timeline, and the recording its place."""

from ._read import read_hypnogram
from ._stages import STAGES

__all__ = ["STAGES", "read_hypnogram"]
