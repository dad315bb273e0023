from ._demo import run_demo
from ._recording import run_recording
from ._report import make_report
from .cohort import CohortRun, read_preset, run_cohort
from .night import Night, run_night

__all__ = [
    "CohortRun",
    "Night",
    "make_report",
    "read_preset",
    "run_cohort",
    "run_demo",
    "run_night",
    "run_recording",
]
