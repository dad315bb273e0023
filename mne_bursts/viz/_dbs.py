"""Figures of a DBS visit: the ranking of contacts, the effect of stimulation, and the trend log."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.stats import chi2

from .._checks import check_option, check_type, listing
from .._drawing.layout import (
    add_legend,
    colour,
    finish,
    name_places,
    panel_width,
    panels,
    plain,
    write_in_middle,
)
from .._types import AxesLike
from ..detectors.peak_spectra import PeakSpectrum, channel_spectra, peak_table
from ..recording import Instance, Picks, signal_of
from ..recording.bands import BandLike, fixed_band
from ..recording.device import CURRENTS, device_peaks, settings_among
from ..results import Bursts, contents_of
from ..results.columns import FEATURES, shown
from ..results.plots.choose import choose_channels
from ..sleep.plots.circadian import event_styles, mark_events

_MOST_ROWS = 36  # a survey of two directional leads has 30 pairs
_DODGE = 0.05  # the share of the axis over which the channels of one setting are spread
_GAP_IN_STEPS = 6  # a log that pauses for more of its usual steps has a gap in its line
# The ticks of years, months, days, hours, minutes and seconds, and of the first in a larger unit.
_DATES = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_FIRST_DATES = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
_OURS: dict[str, Any] = {"marker": "o", "color": colour(0), "linestyle": "", "markersize": 5}
_DEVICE: dict[str, Any] = {"marker": "v", "color": colour(1), "linestyle": "", "markersize": 6}
_FLAGGED: dict[str, Any] = {"facecolor": "white", "edgecolor": colour(0), "hatch": "////"}


def plot_peaks(
    inst: Instance | pd.DataFrame,
    band: BandLike = (8, 35),
    *,
    picks: Picks = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Rank channels by their highest spectral peak, as for choosing the contacts of a lead.

    Each row has a channel's spectrum over its aperiodic fit with the peaks, and the height of the
    highest. A Percept's survey adds the device's own peaks, and its flags for artefacts.

    Parameters
    ----------
    inst : Raw | Epochs | DataFrame
        The data. Or the table of :func:`~mne_bursts.spectral_peaks`, which has neither the spectra
        nor the channels without a peak. The 36 highest channels are shown.
    band, picks
        As in :func:`~mne_bursts.spectral_peaks`. Of a table, ``band`` only widens the axis.
    axes : list of Axes | None
        Two: for the spectra, and for the heights.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    spectra: dict[str, PeakSpectrum] = {}
    device: Any
    if isinstance(inst, pd.DataFrame):
        _check_columns("inst", inst, ["ch_name", "frequency", "height"], "spectral_peaks")
        table, within = inst.sort_values("height", ascending=False), fixed_band(band)
        table = table if picks is None else table[table["ch_name"].isin(np.array(picks, ndmin=1))]
        device = table.drop_duplicates("ch_name").set_index("ch_name").filter(like="device_")
    else:
        within, spectra = channel_spectra(inst, band, picks)
        info = signal_of("inst", inst).info
        table, device = peak_table(spectra, info), device_peaks(info)
    names = list(dict.fromkeys([*table["ch_name"], *spectra]))[:_MOST_ROWS]
    figure, (left, right) = panels(axes, 2, (4.0, 0.6 + 0.4 * max(len(names), 3)), 2)
    if axes is None:
        left.get_gridspec().set_width_ratios([2, 1])  # type: ignore[union-attr]
    table = table[table["ch_name"].isin(names)]
    # A row is one unit high, and the axis points down. The highest peak nearly fills its row.
    scale = -0.9 / max(table["height"].max() if len(table) else 0, 3)
    low, high = min([within.low, *table["frequency"]]), max([within.high, *table["frequency"]])
    key: dict[str, Artist] = {"Peak": Line2D([], [], **_OURS)}
    for row, name in enumerate(names):
        own, floor = table[table["ch_name"] == name], row + 0.35
        left.axhline(floor, color="0.8", linewidth=0.6)
        tops: Any = own["height"]
        if spectrum := spectra.get(name):
            curve = floor + scale * spectrum.decibels
            label = f"Spectrum over its fit (a row is {-1 / scale:.1f} dB)"
            key[label] = left.plot(spectrum.freqs, curve, "k", linewidth=0.8)[0]
            tops = np.interp(own["frequency"], spectrum.freqs, spectrum.decibels)
        else:
            left.vlines(own["frequency"], floor, floor + scale * tops, colour(0), linewidth=0.8)
        left.plot(own["frequency"], floor + scale * tops, **_OURS)
        theirs: Any = device.loc[name] if device is not None and name in device.index else {}
        if pd.notna(frequency := theirs.get("device_frequency")):
            key["The device's peak"] = left.plot(frequency, floor - 0.1, **_DEVICE)[0]
        is_flagged = pd.notna(flag := theirs.get("device_artefact")) and flag
        height = own["height"].iloc[0] if len(own) else 0
        bar = right.barh(row, height, 0.6, **(_FLAGGED if is_flagged else {"color": colour(0)}))
        text = f"{own['frequency'].iloc[0]:.1f} Hz" if len(own) else "No peak"
        right.bar_label(bar, [text + ("*" if is_flagged else "")], padding=3, size="small")
        if is_flagged:
            key["* The device flags an artefact"] = bar[0]
    if not names:
        write_in_middle(left, "No peaks")
    left.set_yticks(range(len(names)), map(plain, names), size="small")
    left.set(xlim=(low - 1, high + 1), xlabel="Frequency (Hz)", ylabel="Channel")
    right.set(yticks=[], xlim=(0, -1.4 / scale), xlabel="Highest peak (dB)")
    for ax in (left, right):
        ax.set_ylim(max(len(names), 1) - 0.2, -1)
    add_legend([left], key, axes is None)
    return finish(figure, show)


def plot_stimulation(
    bursts: Bursts,
    features: str | Sequence[str] = "rate",
    *,
    picks: Picks = None,
    band: str | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw a feature of the bursts against the current of the stimulation.

    The rate has the 95 % interval of a Poisson count. If more than one side's current changes, the
    settings stand side by side.

    Parameters
    ----------
    bursts : Bursts
        Found in data with the annotations of :func:`mne_bursts.io.read_percept_stimulation`.
    features : str | list of str
        Columns of the summary, each in its own panel.
    picks : str | list | None
        The channels; by default all.
    band : str | None
        The band's label, if there are several.
    axes : Axes | list of Axes | None
        One for each feature.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    contents, features = contents_of(bursts), [features] if isinstance(features, str) else features
    for feature in features or [""]:
        check_option("features", feature, FEATURES)
    if not (settings := settings_among(contents.timeline.marks.description)):
        raise ValueError(
            "These bursts know of no stimulation. Add the annotations of "
            "io.read_percept_stimulation() to the recording, and detect again."
        )
    table = bursts.summary("annotation")
    table = table[table["annotation"].isin(settings) & (table["band"] == contents.one_band(band))]
    varying = [name for name in CURRENTS if table[name].nunique() > 1]
    is_curve = len(varying) == 1 and table[varying[0]].nunique() == len(settings)
    table["x"] = 1e3 * table[varying[0]] if is_curve else table["annotation"].map(settings.index)
    channels = choose_channels(contents, picks)
    apart = _DODGE * np.ptp(table["x"]) / len(channels)
    width = 3.3 if is_curve else np.clip(1.7 * len(settings), 3.3, 9)
    figure, made = panels(axes, len(features), (width, 2.4), 3 if is_curve else 1)
    key: dict[str, Artist] = {}
    for ax, feature in zip(made, features, strict=True):
        how = shown(feature, channels[0])
        for index, channel in enumerate(channels):
            own = table[(table["ch_name"] == channel.name) & (table["analysed_time"] > 0)]
            own = own.sort_values("x")
            own["x"] += (index - (len(channels) - 1) / 2) * apart
            style: dict[str, Any] = {"color": colour(index), "linestyle": "-" if is_curve else ""}
            key[channel.name] = ax.plot(own["x"], how.scale * own[feature], marker="o", **style)[0]
            if feature == "rate":
                counts = np.array([own["n_bursts"], own["n_bursts"] + 1])
                limits = np.nan_to_num(chi2.ppf([[0.025], [0.975]], 2 * counts) / 2)
                low, high = limits / own["analysed_time"].to_numpy()
                ax.vlines(own["x"], low, high, colour(index))
        ax.set(ylabel=plain(how.label), ylim=(0, 1.1 * ax.get_ylim()[1]))
        if is_curve:
            ax.set_xlabel(f"Current on the {varying[0].partition('_')[2]} (mA)")
        else:
            labels = [text.replace(", ", "\n").replace(" (", "\n(") for text in settings]
            name_places(ax, labels, panel_width(ax))
            ax.set(xlim=(-0.5, len(settings) - 0.5), xlabel="Stimulation")
    add_legend(made, key, axes is None)
    return finish(figure, show)


def plot_trend(
    trend: pd.DataFrame,
    events: pd.DataFrame | None = None,
    *,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw a Percept's trend log over the days, with the patient's events and their spectra.

    Parameters
    ----------
    trend : DataFrame
        From :func:`mne_bursts.io.read_percept_trend`.
    events : DataFrame | None
        From :func:`mne_bursts.io.read_percept_events`. The six most frequent kinds on the log's
        days are marked, and a further panel has the mean spectrum of each.
    axes : list of Axes | None
        For each hemisphere in turn: one for the log and, with ``events``, one for the spectra.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    _check_columns("trend", trend, ["local_time", "hemisphere", "power"], "read_percept_trend")
    if not trend["local_time"].notna().any():
        raise ValueError("trend has no value with a local time. Read one that has, or give tz=.")
    sides, n_columns = sorted(set(trend["hemisphere"])), 1 if events is None else 2
    if events is not None and event_styles(events):  # keep the days that the log covers
        days = trend["local_time"].dt.floor("D")
        events = events[events["local_time"].dt.floor("D").between(days.min(), days.max())]
    styles = event_styles(events)
    figure, made = panels(axes, n_columns * len(sides), (9 / n_columns, 2.2), n_columns)
    if axes is None and events is not None:
        made[0].get_gridspec().set_width_ratios([5, 2])  # type: ignore[union-attr]
    key: dict[str, Artist] = {}
    for index, side in enumerate(sides):
        ax, own = made[n_columns * index], trend[trend["hemisphere"] == side]
        _draw_log(ax, own)
        ax.set(xlim=ax.get_xlim(), xlabel="Local time (date)", ylabel="Power (device's units)")
        ax.set_title(plain(side.capitalize()), loc="left", size="medium")
        if events is not None:
            key = mark_events(ax, events, events["local_time"], styles)
            _draw_spectra(made[2 * index + 1], events[events["hemisphere"] == side], styles)
    if key:
        add_legend(made, key, axes is None)
    return finish(figure, show)


def _draw_log(ax: Axes, log: pd.DataFrame) -> None:
    steps, times = log["local_time"].diff(), log["local_time"].to_numpy()
    gaps = np.flatnonzero(steps > _GAP_IN_STEPS * steps.median())
    power = np.insert(log["power"].to_numpy(float), gaps, np.nan)
    ax.plot(np.insert(times, gaps, times[gaps]), power, color="0.3", linewidth=0.6)
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
    formatter = ConciseDateFormatter(locator, None, _DATES, None, _FIRST_DATES, show_offset=False)
    ax.xaxis.set_major_formatter(formatter)


def _draw_spectra(ax: Axes, events: pd.DataFrame, styles: dict[str, Any]) -> None:
    rows = events.explode(["frequency", "amplitude"]).dropna(subset="frequency")
    rows = rows.astype({"frequency": float, "amplitude": float}).query("2 < frequency < 60")
    for name, style in styles.items():
        mean = rows[rows["event"] == name].groupby("frequency")["amplitude"].mean()
        ax.plot(mean.index, 1e6 * mean, color=style["color"], linewidth=1.2)
    if rows.empty:
        write_in_middle(ax, "No spectra")
    ax.set(xlim=(0, 60), ylim=(0, None), xlabel="Frequency (Hz)", ylabel="Amplitude (µV)")


def _check_columns(name: str, table: Any, columns: list[str], source: str) -> None:
    check_type(name, table, pd.DataFrame, f"the table of {source}()")
    if missing := [column for column in columns if column not in table]:
        raise ValueError(f"{name} lacks {listing(missing)}. Give the table of {source}().")
