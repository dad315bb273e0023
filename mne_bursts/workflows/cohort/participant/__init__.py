"""The participant level: from each recording to its derivatives, and each subject's report."""

from ._job import Job
from ._report import report_subject
from ._workers import connect, run_jobs
