"""The figure of a cleaning."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..preprocessing import CleaningReport
from ..results.contents import Channel
from ._layout import AxesLike, colour, finish, panels, plain
from .components import STEPS, draw_classes
from .units import signal_unit, squared_unit


def plot_cleaning(report: CleaningReport, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``CleaningReport.plot`` describes."""
    count = 2 + (report.ica is not None)
    if axes is None:
        figure = plt.figure(figsize=(8, 6.5), layout="constrained")
        mosaic = ["aa", "bc"] if count == 3 else ["a", "b"]
        axes = list(figure.subplot_mosaic("\n".join(mosaic), height_ratios=[3, 2]).values())
        for ax in axes:
            ax.spines[["top", "right"]].set_visible(False)
    figure, made = panels(axes, count, (0, 0))
    unit = signal_unit(Channel.of(report._info, report._info["ch_names"][0]))
    _draw_traces(made[0], report, *unit)
    _draw_spectra(made[1], report, *unit)
    if count == 3:
        draw_classes(made[2], report.to_data_frame())
    return finish(figure, show)


def _draw_traces(ax: Axes, report: CleaningReport, unit: str, scale: float) -> None:
    names, times, before, after = report._excerpt
    spacing = float(f"{scale * max(1.5 * np.median(np.ptp(before, axis=1)), before.std()):.1g}")
    offsets = -spacing * np.arange(len(names))
    for data, label, shade in ((before, "Before", colour(0)), (after, "After", colour(1))):
        lines = ax.plot(times, scale * data.T + offsets, color=shade, linewidth=0.6)
        lines[0].set_label(label)
    ax.set_yticks(offsets, [plain(name) for name in names])
    ax.set(xlabel="Time (s)", ylabel=f"Channel ({spacing:g} {unit} apart)", xlim=times[[0, -1]])
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
    ax.set_title(f"{report.variance_kept:.0%} of the variance kept", loc="left", size="medium")


def _draw_spectra(ax: Axes, report: CleaningReport, unit: str, scale: float) -> None:
    info = report._info
    spectra = report._spectra.loc[0.25 : min(1.25 * info["lowpass"], 0.49 * info["sfreq"])]
    for step, density in spectra.items():
        label, shade = STEPS[str(step)]
        ax.semilogy(density.index, density * scale**2, color=shade, label=label, linewidth=1.2)
    passed = spectra.loc[info["highpass"] : info["lowpass"]] * scale**2
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Mean power ({squared_unit(unit)}/Hz)")
    ax.set(xlim=(0, spectra.index[-1]), ylim=(passed.to_numpy().min() / 3, None))
    ax.legend(frameon=False, fontsize="small")
