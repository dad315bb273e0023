"""From the files of one night to its tables and report."""

from ._night import Night
from ._run import run_night

__all__ = ["Night", "run_night"]
