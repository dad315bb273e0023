"""From a BIDS data set to derivatives, group statistics and reports."""

from ._config import read_preset
from ._run import CohortRun, run_cohort

__all__ = ["CohortRun", "read_preset", "run_cohort"]
