"""Two groups' bursts: a ROC curve, an AUC diagram, and a scatter plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._checks import check_number
from ..._drawing.layout import colour, finish, panels, plain
from ..._types import Array, AxesLike
from ...results import Bursts
from ...results.columns import shown
from ...results.selecting import Box
from .. import ROC, AUCDiagram
from ..cohort import GROUPS, Cohort


def plot_roc(roc: ROC, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``ROC.plot`` describes."""
    figure, (left, right) = panels(axes, 2, (4.0, 2.9), n_columns=2)
    groups = {"Patients": roc.patients, "Controls": roc.controls}
    rates = np.r_[roc.patients, roc.controls]
    n_bins = int(np.clip(2 * np.sqrt(rates.size), 5, 30))
    limits = None if np.ptp(rates) else (0, 2 * rates[0] or 1)
    edges = np.histogram_bin_edges(rates, n_bins, limits).tolist()
    labels = [f"{name} (n = {len(own)})" for name, own in groups.items()]
    left.hist(list(groups.values()), edges, color=[colour(0), colour(1)], label=labels)
    left.set(xlabel="Burst rate (1/s)", ylabel="Subjects (count)")
    left.set_ylim(0, 1.3 * left.get_ylim()[1])
    left.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    left.legend(frameon=False, loc="upper right")

    right.plot([0, 1], [0, 1], color="0.6", linestyle="--", linewidth=0.8)
    right.plot(roc.fpr, roc.tpr, color="black", clip_on=False, zorder=3)
    right.set(xlim=(-0.02, 1), ylim=(-0.02, 1), aspect="equal")
    right.set(xlabel="Controls above threshold (share)", ylabel="Patients above threshold (share)")
    low, high = roc.auc_interval
    heading = f"AUC {roc.auc:.2f} ({low:.2f}\N{EN DASH}{high:.2f}), p = {roc.p_value:.2g}"
    right.set_title(heading, size="medium")
    return finish(figure, show)


def plot_auc_diagram(diagram: AUCDiagram, alpha: float, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``AUCDiagram.plot`` describes."""
    figure, (ax,) = panels(axes, 1, (5.25, 3.5))
    how, bounds = shown(diagram.vary, diagram._channel), diagram.bounds
    steps = np.diff(bounds)
    logarithmic = bounds[0] > 0 and steps[-1] > 4 * steps[0]
    edges = _edges(np.log(bounds) if logarithmic else bounds)
    edges = how.scale * (np.exp(edges) if logarithmic else edges)
    mesh = ax.pcolormesh(
        edges, edges, diagram.auc.T, cmap="RdBu_r", vmin=0, vmax=1, rasterized=True
    )
    if logarithmic:
        ax.set(xscale="log", yscale="log")
    significant = diagram.p_corrected <= alpha
    outline = LineCollection(_outline(significant, edges), color="gold", linewidth=1.3)
    ax.add_collection(outline, autolim=False)
    key = f"Corrected p ≤ {alpha:g}" + ("" if significant.any() else ": none")
    ax.legend([outline], [key], loc="lower right", frameon=False)
    quantity = plain(how.name.lower() + (f" ({how.unit})" if how.unit else ""))
    ax.set(xlabel=f"Lower bound of {quantity}", ylabel=f"Upper bound of {quantity}")
    ax.set_box_aspect(1)
    ax.set_title(plain(diagram._channel.name), loc="left", size="medium")
    ax.figure.colorbar(mesh, ax=ax, label="AUC (below 0.5: fewer in patients)")
    return finish(figure, show)


def _edges(centres: Array) -> Array:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _outline(mask: Array, edges: Array) -> list[list[tuple[float, float]]]:
    """Return the sides of the cells at which a mask, indexed by x and y, changes."""
    across_x, across_y = (
        np.argwhere(np.diff(mask, axis=axis, prepend=False, append=False)) for axis in (0, 1)
    )
    return [[(edges[i], edges[j]), (edges[i], edges[j + 1])] for i, j in across_x] + [
        [(edges[i], edges[j]), (edges[i + 1], edges[j])] for i, j in across_y
    ]


def plot_scatter(
    patients: Sequence[Bursts],
    controls: Sequence[Bursts],
    ch_name: str,
    box: Box | None = None,
    band: str | None = None,
    *,
    max_points: int = 3000,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw two groups' bursts in three dimensions: frequency, log power and duration.

    Parameters
    ----------
    patients, controls, ch_name, box, band
        As in :func:`mne_bursts.stats.roc`.
    max_points : int
        With more bursts than this, the same share of each group is drawn, evenly spread.
    axes : Axes | None
        Axes made with ``projection="3d"``.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
        The figure.
    """
    check_number("max_points", max_points, 1)
    if isinstance(axes, Axes) and axes.name != "3d":
        raise TypeError("axes is flat. Make it with projection='3d'.")
    cohort = Cohort.of(patients, controls, ch_name, band).within(box)
    figure, made = panels(axes, 1, (6.5, 4.75), projection="3d")
    ax: Any = made[0]
    power = shown("power", cohort.channel)
    every = max(-(-sum(len(table) for table in cohort.tables) // int(max_points)), 1)
    groups = cohort.tables[: cohort.n_patients], cohort.tables[cohort.n_patients :]
    table = pd.concat([pd.concat(own).assign(group=code) for code, own in enumerate(groups)])
    table = table[::every]
    # One artist for both, so that depth decides which point hides which.
    ax.scatter(
        table["frequency"],
        np.log10(power.scale * table["amplitude"] ** 2),
        table["n_cycles"],
        s=7,
        c=[colour(code) for code in table["group"]],
        alpha=0.6,
        linewidths=0,
        depthshade=False,
    )
    for code, (name, own) in enumerate(zip(GROUPS, groups, strict=True)):
        label = f"{name.capitalize()} (n = {len(own)})"
        ax.plot([], [], "o", color=colour(code), markersize=4, label=label)
    ax.set(
        xlabel="Frequency (Hz)", ylabel=f"log₁₀ power ({power.unit})", zlabel="Duration (cycles)"
    )
    ax.locator_params(nbins=5)
    ax.set_box_aspect(None, zoom=0.9)
    part = f", one in {every} bursts" if every > 1 else ""
    ax.set_title(plain(f"{ch_name}{part}"), loc="left", size="medium")
    ax.legend(frameon=False, loc="upper right")
    return finish(figure, show)
