"""The report on one detection."""

from collections.abc import Iterator

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._checks import check_type
from .._drawing.head import MIN_PLACES, SCALP_TYPES, placed_channels
from ..preprocessing import HeartbeatReport
from ..recording import Instance
from ..results import Bursts
from ..results.columns import MAIN_FEATURES, shown
from ._page import add_figure, add_html, new_report, table_html

_N_TRACES = 4
_N_CHECKED = 6


def make_report(bursts: Bursts, inst: Instance, title: str = "Bursts") -> mne.Report:
    """Collect the parameters, the summary and the figures of a detection.

    Nothing of ``inst.info`` is shown but the names and positions of the channels.

    Parameters
    ----------
    bursts : Bursts
        The result.
    inst : Raw | Epochs
        The data in which the bursts were found.
    title : str
        The page's title.

    Returns
    -------
    Report
        The report, to which you can add before you save it.
    """
    check_type("bursts", bursts, Bursts, "the result of detect()")
    report = new_report(title)
    add_html(report, "Detection", bursts._repr_html_())
    with mne.use_log_level("error"):
        for heading, caption, figure in burst_figures(bursts, inst):
            add_figure(report, heading, caption, figure)
    add_html(report, "Summary", _summary_html(bursts))
    return report


def burst_figures(bursts: Bursts, inst: Instance) -> Iterator[tuple[str, str, Figure]]:
    """Give the heading, the caption and the figure of each view of a result."""
    contents = bursts._contents
    occupancy = bursts.summary().groupby("ch_name", sort=False)["occupancy"].mean()
    ranked = occupancy.sort_values(ascending=False, kind="stable").index.tolist()
    busiest = "The channels with the most time in bursts"

    table = bursts.to_data_frame()
    peaks = table.loc[table["ch_name"] == ranked[0], "peak_time"]
    middle = peaks.iloc[len(peaks) // 2] if len(peaks) else 0.0
    tmin = max(min(middle - 5, inst.times[-1] - 10), inst.times[0])
    traces = bursts.plot(inst, ranked[:_N_TRACES], tmin=tmin, show=False)
    yield "Signal", f"{busiest}.", traces
    for heading, advice, figure in bursts._views.checks(ranked[:_N_CHECKED]):
        yield heading, f"{busiest}. {advice}", figure
    raster = bursts.plot_raster(show=False)
    analysed = np.concatenate([series.bounds for series in contents.series])
    if contents.timeline.trials is None and analysed.size:
        raster.axes[0].set_xlim(inst.times[analysed.min()], inst.times[analysed.max() - 1])
    yield "Raster", "Each bar is a burst.", raster
    for kind in dict.fromkeys(channel.type for channel in contents.channels):
        figure = bursts.plot_distributions(picks=_of_type(bursts, kind), show=False)
        yield f"Distributions ({kind})", "The bursts of all channels together.", figure
        if kind in SCALP_TYPES and len(placed_channels(contents.channels, kind)) >= MIN_PLACES:
            figure = bursts.plot_topomap(ch_type=kind, show=False)
            yield f"Topography ({kind})", "Bursts per second of analysed time.", figure


def heartbeat_figure(report: HeartbeatReport) -> tuple[str, str, Figure]:
    """Give the heading, the caption and the figure of a heartbeat's removal."""
    caption = "Trust the removal if the mean beat looks like an ECG before, and is flat after."
    if not report.to_data_frame()["detected"].any():
        caption = "No heartbeat was found, so nothing was changed."
    return "Heartbeat", caption, report.plot(show=False)


def _of_type(bursts: Bursts, kind: str) -> list[str]:
    return [channel.name for channel in bursts._contents.channels if channel.type == kind]


def _summary_html(bursts: Bursts) -> str:
    """Write a table for each channel type, in the units of the figures."""
    summary, tables = bursts.summary(), []
    for kind, channel in {each.type: each for each in bursts._contents.channels}.items():
        rows = summary[summary["ch_name"].isin(_of_type(bursts, kind))]
        table = pd.DataFrame({"Channel": rows["ch_name"], "Band": rows["band"]})
        for column in (*MAIN_FEATURES, "mean_frequency"):
            how = shown(column, channel)
            digits = {"n_bursts": 0, "rate": 3, "mean_duration": 0}.get(column, 1)
            table[how.label] = [_cell(value * how.scale, digits) for value in rows[column]]
        tables.append(table_html(table))
    return "\n".join(tables)


def _cell(value: float, digits: int) -> str:
    if pd.isna(value):
        return "n/a"
    return f"{value:.2g}" if 0 < abs(value) < 10 ** (1 - digits) else f"{value:,.{digits}f}"
