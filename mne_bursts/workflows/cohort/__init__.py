"""From a BIDS data set to derivatives, group statistics and reports."""

from ._run import CohortRun, run_cohort
from .settings import read_preset
