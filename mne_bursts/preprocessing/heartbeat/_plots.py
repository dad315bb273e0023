"""The figure of a heartbeat's removal."""

from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..._drawing.layout import NOT_ANALYSED, add_legend, colour, count_axes, finish, panels, plain
from ..._drawing.units import signal_unit, squared_unit
from ..._types import Array, AxesLike
from ...recording import Picks, pick_channels
from ...recording.channels import Channel
from .. import HeartbeatReport

_SHADES = {"Before": colour(0), "After": colour(1)}
_N_CHANNELS = 4
_HIGHEST = 60.0  # Hz; a heartbeat has next to nothing above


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
            _draw(trace, record.excerpt.x, scale * record.excerpt.values, 0.7)
        if record.mean_beat:
            _draw(beat, 1e3 * record.mean_beat.x, scale * record.mean_beat.values, 1.2)
            beat.set(xlabel="Time from the R peak (ms)", ylabel=f"Mean beat ({unit})")
        else:
            beat.text(0.5, 0.5, fill(f"Unchanged: {row['reason']}.", 26), ha="center", va="center")
            beat.set_axis_off()
        if spectra := record.spectra:
            shown = (spectra.x >= 2) & (spectra.x <= min(_HIGHEST, report._info["lowpass"]))
            _draw(spectrum, spectra.x[shown], scale**2 * spectra.values[:, shown], 1.2)
            spectrum.axvspan(*report._band, color=NOT_ANALYSED, linewidth=0, zorder=0)
            spectrum.set_yscale("log")
    key = {label: Line2D([], [], color=shade) for label, shade in _SHADES.items()}
    band = str(report._band).replace("-", "\N{EN DASH}")
    add_legend(made, {**key, band: Patch(color=NOT_ANALYSED)}, axes is None)
    return finish(figure, show)


def _draw(ax: Axes, x: Array, rows: Array, width: float) -> None:
    for row, shade in zip(rows, _SHADES.values(), strict=True):
        ax.plot(x, row, color=shade, linewidth=width)
    ax.margins(x=0)
