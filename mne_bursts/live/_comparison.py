"""How a replay compares with the bursts that are found in hindsight."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._checks import check_interval, check_option, listing
from .._drawing.layout import colour, draw_bars, finish, panels, plain
from .._log import warn
from .._types import AxesLike, Figure
from ..dsp import intervals
from ..dsp.averages import ratio
from ..results import Bursts, contents_of
from ..results.contents import LIVE, Contents

_EXCERPT = 10.0  # seconds


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare`."""

    _live: Contents
    _offline: Contents

    def __repr__(self) -> str:
        table = self.to_data_frame()
        return (
            f"<Comparison | {table['caught'].sum()} of {len(table)} bursts caught, with a median "
            f"delay of {1e3 * table['delay'].dropna().median():.0f} ms>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the offline bursts that lie in the time that both have analysed.

        Returns
        -------
        DataFrame
            Their table, with two more columns. A burst is ``caught`` if the live detector was on
            at some time during it. ``delay`` is the seconds from its onset to that time, and so 0
            if the detector was on already.
        """
        table, sfreq = Bursts(self._offline).to_data_frame(), self._live.timeline.sfreq
        delays, shared = np.full(len(table), np.nan), np.zeros(len(table), bool)
        for (live, on), (_, rows) in zip(self._live.in_burst(), self._offline.each(), strict=True):
            start, stop = (spans := self._offline.spans[rows]).T
            following = np.r_[on[:, 0], np.inf][on[:, 1].searchsorted(start, "right")]
            delays[rows] = np.where(following < stop, np.maximum(following - start, 0), np.nan)
            shared[rows] = intervals.within(live.bounds, spans)
        table = table.assign(caught=~np.isnan(delays), delay=delays / sfreq)
        return table[shared].reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """Summarise each channel, over the time that both have analysed.

        Returns
        -------
        DataFrame
            The offline ``n_bursts``, the share ``caught``, their ``median_delay``, the
            ``extra_rate`` of live bursts that touch no offline one (per second), and
            ``time_ratio``: the live time in bursts over the offline.
        """
        table, rows = self.to_data_frame(), []
        pairs = zip(self._live.in_burst(), self._offline.in_burst(), strict=True)
        for (live, on), (offline, in_burst) in pairs:
            own = table[table["ch_name"] == live.ch_name]
            both = intervals.intersect(live.bounds, offline.bounds)
            on, in_burst = (intervals.intersect(each, both) for each in (on, in_burst))
            n_both, n_on, n_in = (intervals.lengths(each).sum() for each in (both, on, in_burst))
            n_extra = np.sum(intervals.overlap(in_burst, on) == 0) * self._live.timeline.sfreq
            rates = ratio(np.array([n_extra, n_on]), np.array([n_both, n_in]))
            rows.append(
                (
                    live.ch_name,
                    len(own),
                    own["caught"].mean(),
                    own["delay"].dropna().median(),
                    *rates,
                )
            )
        columns = ["ch_name", "n_bursts", "caught", "median_delay", "extra_rate", "time_ratio"]
        return pd.DataFrame(rows, columns=columns)

    def plot(
        self,
        ch_name: str | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw both kinds of bursts in an excerpt, and the share that is caught by each delay.

        Parameters
        ----------
        ch_name : str | None
            The channel; by default the first.
        tmin, tmax : float | None
            The excerpt, in seconds; by default the first ten.
        axes : list of Axes | None
            Two panels.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from ..results.plots.choose import span_times

        check_option("ch_name", ch_name, [None, *self._live.ch_names])
        name = ch_name or self._live.ch_names[0]
        tmin = check_interval("tmin", (tmin, None), 0, self._live.extent()[1])[0]
        excerpt = check_interval("(tmin, tmax)", (tmin, tmax), 0, tmin + _EXCERPT)
        figure, (left, right) = panels(axes, 2, (4.2, 2.0), 2)
        for row, contents in enumerate([self._live.pick([name]), self._offline.pick([name])]):
            draw_bars(
                left, span_times(contents, contents.spans), row - 0.4, 0.8, color=colour(1 - row)
            )
        left.set_yticks([0, 1], ["Live", "Offline"])
        left.set(xlim=excerpt, ylim=(-0.6, 1.6), xlabel="Time (s)", ylabel="Bursts")
        left.set_title(plain(name), loc="left", size="medium")
        delays = self.to_data_frame().query("ch_name == @name")["delay"]
        known = np.r_[0, 1e3 * np.sort(delays.dropna())]
        shares = 100 * np.arange(len(known)) / max(len(delays), 1)
        end = max(1.05 * known[-1], 200)
        right.step([*known, end], [*shares, shares[-1]], where="post", color=colour(1))
        right.set(
            xlim=(0, end), ylim=(0, 102), xlabel="Time since the onset (ms)", ylabel="Caught (%)"
        )
        right.set_title(f"{len(delays)} offline bursts", loc="left", size="medium")
        return finish(figure, show)


def compare(replayed: Bursts, offline: Bursts) -> Comparison:
    """Measure how many of the offline bursts a live detector caught, and how late.

    Parameters
    ----------
    replayed : Bursts
        From :meth:`LiveDetector.replay`.
    offline : Bursts
        From any detector, in the same Raw and in one band. It must have the replay's channels.

    Returns
    -------
    Comparison
        With a summary, a table of the bursts, and a figure.
    """
    live, other = contents_of(replayed), contents_of(offline)
    is_replay = [each.params["method"].startswith(LIVE) for each in (live, other)]
    if is_replay == [False, True]:
        raise ValueError("offline is a replay, and replayed is not. Swap them.")
    if len(live.labels) + len(other.labels) > 2:
        raise ValueError("The bursts are of several bands. Select one, with pick(band=...).")
    axes = [
        (t.sfreq, t.n_times, t.first_time, t.meas_date, t.trials)
        for t in (live.timeline, other.timeline)
    ]
    if axes[0] != axes[1] or live.timeline.trials is not None:
        raise ValueError(
            f"replayed is of {live.timeline}, and offline of {other.timeline}. Use one Raw."
        )
    other = other.pick(live.ch_names)
    if other.ch_names != live.ch_names:
        raise ValueError("offline lacks some channels of replayed, or has them in another order.")
    pairs = zip(live.series, other.series, strict=True)
    if differing := [f"{a.ch_name} ({a.band} and {b.band})" for a, b in pairs if a.band != b.band]:
        warn(
            f"The replay and the offline bursts have different bands on {listing(differing)}, so "
            "fewer may be caught. With band='peak', give the calibration as reference= offline."
        )
    return Comparison(live, other)
