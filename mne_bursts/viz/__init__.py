"""Figures of groups and nights. Those of one result are reached through its ``plot`` methods."""

from ._decoding import plot_contrasts
from ._groups import plot_groups
from ._night import plot_hypnogram, plot_night, plot_stage_power
from ._scatter import plot_scatter

__all__ = [
    "plot_contrasts",
    "plot_groups",
    "plot_hypnogram",
    "plot_night",
    "plot_scatter",
    "plot_stage_power",
]
