"""From the files of one night to its tables and report."""

from ._run import Night, run_night

__all__ = ["Night", "run_night"]
