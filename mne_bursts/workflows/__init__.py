"""Whole jobs, from files to tables and a report."""

from ._demo import run_demo
from ._recording import run_recording
from ._report import make_report

__all__ = ["make_report", "run_demo", "run_recording"]
