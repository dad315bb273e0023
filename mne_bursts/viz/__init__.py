"""Figures of groups, visits and nights. A result's own are its ``plot`` methods."""

from .._drawing.layout import make_panels
from ..decoding.plots import plot_contrasts
from ..sleep.plots.night import plot_hypnogram, plot_night, plot_stage_power
from ..stats.plots.auc import plot_scatter
from ..stats.plots.chance import plot_coupling, plot_surrogates
from ..stats.plots.classes import plot_duration_classes
from ..stats.plots.correlation import plot_correlation
from ..stats.plots.groups import plot_groups
from ._dbs import plot_peaks, plot_stimulation, plot_trend

__all__ = [
    "make_panels",
    "plot_contrasts",
    "plot_correlation",
    "plot_coupling",
    "plot_duration_classes",
    "plot_groups",
    "plot_hypnogram",
    "plot_night",
    "plot_peaks",
    "plot_scatter",
    "plot_stage_power",
    "plot_stimulation",
    "plot_surrogates",
    "plot_trend",
]
