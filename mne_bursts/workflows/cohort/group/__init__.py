"""The group level: from all derivatives to tables, tests and one report."""

from ._run import run_group
