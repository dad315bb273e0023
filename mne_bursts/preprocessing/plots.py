"""The figures of a cleaning, and of a heartbeat's removal."""

from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._drawing.layout import NOT_ANALYSED, add_legend, colour, count_axes, finish, panels, plain
from .._drawing.units import signal_unit, squared_unit
from .._types import Array, AxesLike
from ..recording import Picks, pick_channels
from ..recording.channels import Channel
from . import CleaningReport, HeartbeatReport

_STEPS = {
    "raw": ("Unfiltered", "0.75"),
    "filtered": ("Filtered", colour(0)),
    "asr": ("After ASR", colour(2)),
    "ica": ("After ICA", colour(1)),
}
_SHADES = {"Before": colour(0), "After": colour(1)}
_N_CHANNELS = 4
_HIGHEST = 60.0  # Hz; a heartbeat has next to nothing above


def plot_cleaning(report: CleaningReport, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``CleaningReport.plot`` describes."""
    count = 2 + (report.ica is not None)
    if axes is None:
        figure = plt.figure(figsize=(8, 6.5), layout="constrained")
        mosaic = "aa;bc" if count == 3 else "a;b"
        axes = list(figure.subplot_mosaic(mosaic, height_ratios=[3, 2]).values())
        for ax in axes:
            ax.spines[["top", "right"]].set_visible(False)
    figure, made = panels(axes, count, (0, 0))
    unit = signal_unit(Channel.of(report._info, report._info["ch_names"][0]))
    _draw_traces(made[0], report, *unit)
    _draw_spectra(made[1], report, *unit)
    if count == 3:
        _draw_classes(made[2], report.to_data_frame())
    return finish(figure, show)


def _draw_traces(ax: Axes, report: CleaningReport, unit: str, scale: float) -> None:
    names, times, before, after = report._excerpt
    spacing = float(f"{scale * max(1.5 * np.median(np.ptp(before, axis=1)), before.std()):.1g}")
    offsets = -spacing * np.arange(len(names))
    repaired = bool(report.params["asr"] or report.params["ica"])
    traces = [(before, "Before", colour(0)), (after, "After", colour(1))]
    for data, label, shade in traces if repaired else traces[1:]:
        lines = ax.plot(times, scale * data.T + offsets, color=shade, linewidth=0.6)
        lines[0].set_label(label)
    ax.set_yticks(offsets, [plain(name) for name in names])
    ax.set(xlabel="Time (s)", ylabel=f"Channel ({spacing:g} {unit} apart)", xlim=times[[0, -1]])
    if repaired:
        ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
        ax.set_title(f"{report.variance_kept:.0%} of the variance kept", loc="left", size="medium")


def _draw_spectra(ax: Axes, report: CleaningReport, unit: str, scale: float) -> None:
    info = report._info
    spectra = report._spectra.loc[0.25 : min(1.25 * info["lowpass"], 0.49 * info["sfreq"])]
    for step, density in spectra.items():
        label, shade = _STEPS[str(step)]
        ax.semilogy(density.index, density * scale**2, color=shade, label=label, linewidth=1.2)
    passed = spectra.loc[info["highpass"] : info["lowpass"]] * scale**2
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Mean power ({squared_unit(unit)}/Hz)")
    ax.set(xlim=(0, spectra.index[-1]), ylim=(passed.to_numpy().min() / 3, None))
    ax.legend(frameon=False, fontsize="small")


def plot_components(table: pd.DataFrame) -> Figure:
    """Draw a panel for each condition of a table of counts."""
    conditions = list(table.groupby("condition", sort=False))
    figure, made = panels(None, len(conditions), (4.0, 2.6), n_columns=2, sharex=True)
    for ax, (condition, counts) in zip(made, conditions, strict=True):
        _draw_classes(ax, counts)
        ax.set_title(plain(str(condition)), loc="left", size="medium")
    return figure


def _draw_classes(ax: Axes, table: pd.DataFrame) -> None:
    """Draw the number of components in each class, with a bar for each step."""
    counts = table.set_index("step").loc[:, "brain":"other"]
    height, places = 0.8 / len(counts), np.arange(counts.shape[1])
    for index, (step, row) in enumerate(counts.iterrows()):
        label, shade = _STEPS[str(step)]
        ax.barh(places + height * (index + 0.5) - 0.4, row, height, color=shade, label=label)
    ax.set_yticks(places, [name.replace("_", " ").capitalize() for name in counts.columns])
    ax.set(xlabel="Components (count)", ylim=(len(places) - 0.5, -0.5))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend(frameon=False, fontsize="small", loc="center right")


def plot_heartbeat(report: HeartbeatReport, picks: Picks, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``HeartbeatReport.plot`` describes."""
    records = {record.ch_name: record for record in report._records}
    table = report.to_data_frame().set_index("ch_name")
    names = [name for name in records if records[name].beats] or list(records)
    names = names[: count_axes(axes) // 3 or _N_CHANNELS]
    names = names if picks is None else pick_channels(report._info, picks)
    figure, made = panels(axes, 3 * len(names), (3.6, 2.0), n_columns=3)
    if axes is None:
        figure.axes[0].get_gridspec().set_width_ratios([2, 1, 1])  # type: ignore[union-attr]
    for name, trace, beat, spectrum in zip(names, made[::3], made[1::3], made[2::3], strict=True):
        record, row = records[name], table.loc[name]
        unit, scale = signal_unit(Channel.of(report._info, name))
        pace = f", {row['heart_rate']:.0f} beats a minute" if record.beats else ""
        trace.set_title(plain(name + pace), loc="left", size="medium")
        trace.set(xlabel="Time (s)", ylabel=f"Amplitude ({unit})")
        trace.ticklabel_format(axis="x", useOffset=False)
        trace.locator_params(axis="x", nbins=5)  # times late in a night are long
        spectrum.set(xlabel="Frequency (Hz)", ylabel=f"Power ({squared_unit(unit)}/Hz)")
        if record.excerpt:
            _draw_before_and_after(trace, record.excerpt.x, scale * record.excerpt.values, 0.7)
        if record.mean_beat:
            _draw_before_and_after(
                beat, 1e3 * record.mean_beat.x, scale * record.mean_beat.values, 1.2
            )
            beat.set(xlabel="Time from the R peak (ms)", ylabel=f"Mean beat ({unit})")
        else:
            beat.text(0.5, 0.5, fill(f"Unchanged: {row['reason']}.", 26), ha="center", va="center")
            beat.set_axis_off()
        if spectra := record.spectra:
            shown = (spectra.x >= 2) & (spectra.x <= min(_HIGHEST, report._info["lowpass"]))
            _draw_before_and_after(
                spectrum, spectra.x[shown], scale**2 * spectra.values[:, shown], 1.2
            )
            spectrum.axvspan(*report._band, color=NOT_ANALYSED, linewidth=0, zorder=0)
            spectrum.set_yscale("log")
    key = {label: Line2D([], [], color=shade) for label, shade in _SHADES.items()}
    band = str(report._band).replace("-", "\N{EN DASH}")
    add_legend(made, {**key, band: Patch(color=NOT_ANALYSED)}, axes is None)
    return finish(figure, show)


def _draw_before_and_after(ax: Axes, x: Array, rows: Array, width: float) -> None:
    for row, shade in zip(rows, _SHADES.values(), strict=True):
        ax.plot(x, row, color=shade, linewidth=width)
    ax.margins(x=0)
