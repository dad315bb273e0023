"""Figures of groups and nights. Those of one result are reached through its ``plot`` methods."""

from .._drawing.layout import make_panels
from ..decoding.plots import plot_contrasts
from ..sleep.plots.night import plot_hypnogram, plot_night, plot_stage_power
from ..stats.plots.auc import plot_scatter
from ..stats.plots.chance import plot_coupling, plot_surrogates
from ..stats.plots.correlation import plot_correlation
from ..stats.plots.groups import plot_groups

__all__ = [
    "make_panels",
    "plot_contrasts",
    "plot_correlation",
    "plot_coupling",
    "plot_groups",
    "plot_hypnogram",
    "plot_night",
    "plot_scatter",
    "plot_stage_power",
    "plot_surrogates",
]
