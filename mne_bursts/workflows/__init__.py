"""Whole jobs, from files to tables and a report."""

from ._demo import run_demo
from ._night import Night, run_night
from ._recording import run_recording
from ._report import make_report

__all__ = ["Night", "make_report", "run_demo", "run_night", "run_recording"]
