"""Figures of groups. Those of one result are reached through its ``plot`` methods."""

from ._groups import plot_groups
from ._scatter import plot_scatter

__all__ = ["plot_groups", "plot_scatter"]
