"""The class MRCP: averaged slow potentials, with their tables and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import check_option
from .._types import Array, Axes, AxesLike, Figure
from ..recording import Picks
from ..recording.channels import Channel, OfChannels, make_info
from ..results.table import long_table
from .trials import times_within


def mean_and_error(rows: Array) -> tuple[Array, Array, int]:
    """Return the mean of the rows, its standard error and their number; NaN with too few."""
    n, unknown = len(rows), np.full(rows.shape[1], np.nan)
    error = rows.std(axis=0, ddof=1) / np.sqrt(n) if n > 1 else unknown
    return rows.mean(axis=0) if n else unknown, error, n


@dataclass(frozen=True, eq=False, repr=False)
class MRCP(OfChannels):
    """Slow potentials by condition. Get them from :func:`mrcp` or :func:`grand_average`.

    Attributes
    ----------
    mean, sem : ndarray, shape (n_conditions, n_channels, n_times)
        The mean and its standard error, in the channel's SI unit.
    nave : ndarray of int, shape (n_conditions, n_channels)
        The number of epochs, or of subjects.
    conditions : list of str
        The conditions.
    times : ndarray
        Seconds from the event.
    params : dict
        The filter and the baseline.
    """

    mean: Array
    sem: Array
    nave: Array
    conditions: list[str]
    times: Array
    params: dict[str, Any]
    _channels: list[Channel]

    @classmethod
    def _of(cls, results: Sequence[Sequence[tuple[Array, Array, int]]], *rest: Any) -> Self:
        """Build from what ``mean_and_error`` gave for each channel and condition."""
        mean, sem, nave = (
            np.array([[each[part] for each in channel] for channel in results]).swapaxes(0, 1)
            for part in range(3)
        )
        return cls(mean, sem, nave, *rest)

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{c}: {n.max()}" for c, n in zip(self.conditions, self.nave, strict=True)
        )
        return (
            f"<MRCP | {len(self._channels)} channel(s), {self.times[0]:.3g} to "
            f"{self.times[-1]:.3g} s, {self.params['over']} ({counts})>"
        )

    def peaks(self, tmin: float | None = None, tmax: float | None = None) -> pd.DataFrame:
        """Measure the negative peak: the lowest point of each mean.

        Noise makes a lowest point too, so choose the window beforehand.

        Parameters
        ----------
        tmin, tmax : float | None
            The window in seconds; by default all times.

        Returns
        -------
        DataFrame
            One row per ``condition`` and ``ch_name``: ``amplitude`` (SI unit, with its sign), its
            ``sem``, ``latency`` (s), ``nave``, and ``at_edge``, which tells that the lowest point
            is an end of the window and so no peak.
        """
        inside = np.flatnonzero(times_within("(tmin, tmax)", (tmin, tmax), self.times))
        lowest = inside[self.mean[..., inside].argmin(axis=2)]
        amplitude, sem = (
            np.take_along_axis(values, lowest[..., None], 2)[..., 0]
            for values in (self.mean, self.sem)
        )
        known = ~np.isnan(amplitude)
        values = {
            "amplitude": amplitude,
            "sem": sem,
            "latency": np.where(known, self.times[lowest], np.nan),
            "nave": self.nave,
            "at_edge": known & np.isin(lowest, inside[[0, -1]]),
        }
        return long_table({"condition": self.conditions, "ch_name": self.ch_names}, values)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the potentials as a table.

        Returns
        -------
        DataFrame
            One row per ``condition``, ``ch_name`` and ``time``, with ``mean`` and ``sem``.
        """
        axes = {"condition": self.conditions, "ch_name": self.ch_names, "time": self.times}
        return long_table(axes, {"mean": self.mean, "sem": self.sem})

    def to_evoked(self, condition: str) -> mne.Evoked:
        """Return one condition's mean as MNE's own kind of object.

        Parameters
        ----------
        condition : str
            Its name.

        Returns
        -------
        Evoked
            A copy.
        """
        check_option("condition", condition, self.conditions)
        index = self.conditions.index(condition)
        info = make_info(self._channels, round(1 / float(np.diff(self.times).mean()), 6))
        nave = max(int(self.nave[index].max()), 1)
        return mne.EvokedArray(self.mean[index].copy(), info, self.times[0], condition, nave)

    def plot(self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw one channel, or a few, in close-up: each condition's mean and standard error.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        axes : Axes | list of Axes | None
            One for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.potentials import plot_potentials

        return plot_potentials(self, picks, False, axes, show)

    def plot_layout(
        self, picks: Picks = None, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Draw each channel at its place on the head, or with no positions in a grid.

        Parameters
        ----------
        picks : str | list | None
            The channels, which share one scale and so one unit. By default all.
        axes : Axes | None
            The area to fill.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.potentials import plot_potentials

        return plot_potentials(self, picks, True, axes, show)
