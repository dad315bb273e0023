"""What the removal of the heartbeat found and did."""

import mne
import numpy as np
import pandas as pd

from ..._checks import listing
from ..._html import ShowsFacts
from ..._types import AxesLike, Figure
from ...dsp.band import Band
from ...recording import Picks, make_annotations
from ._record import ChannelRecord

_SAME_BEAT = 0.1  # seconds; the largest deflection of one beat comes at other times in other leads


class HeartbeatReport(ShowsFacts):
    """What :func:`remove_heartbeat` found in each channel, and what it removed."""

    def __init__(self, records: list[ChannelRecord], raw: mne.io.BaseRaw, band: Band) -> None:
        self._records, self._band = records, band
        self._info = mne.pick_info(raw.info, [raw.ch_names.index(r.ch_name) for r in records])
        self._first_time = raw.first_time

    def _facts(self) -> dict[str, str]:
        table = self.to_data_frame()
        found = table[table["detected"]]
        facts = {"Removed from": listing(found["ch_name"].tolist()) or "no channel"}
        if len(found):
            facts["Heart rate"] = f"{found['heart_rate'].median():.0f} a minute"
        return facts | {"Unchanged": f"{len(table) - len(found)} channel(s)"}

    @property
    def annotations(self) -> mne.Annotations:
        """One annotation ``heartbeat`` for each beat, which names the channels that it was in."""
        info, records = self._info, self._records
        samples = np.concatenate([record.samples for record in records])
        names = np.repeat([r.ch_name for r in records], [r.samples.size for r in records])
        # One heart makes the beats of all channels, so those that come together are one beat.
        order = samples.argsort(kind="stable")
        is_first = np.diff(samples[order], prepend=-np.inf) > _SAME_BEAT * info["sfreq"]
        firsts = np.flatnonzero(is_first)
        groups = np.split(order, firsts)[1:]
        middles = samples[order[firsts + (np.diff(firsts, append=order.size) - 1) // 2]]
        channels = [tuple(dict.fromkeys(names[np.sort(group)].tolist())) for group in groups]
        spans = np.c_[middles, middles]
        return make_annotations(info, self._first_time, spans, "heartbeat", channels)

    def to_data_frame(self) -> pd.DataFrame:
        """Describe each channel that was examined.

        Returns
        -------
        DataFrame
            One row per ``ch_name``: whether a heartbeat was ``detected`` and removed, ``n_beats``,
            the median ``heart_rate`` in beats a minute, a beat's ``size`` from its lowest to its
            highest point, and the ``coverage``, which is the share of the usable time in which
            beats were found. ``band_power_before`` and ``band_power_after`` are the mean square
            in the band. Sizes and powers are in SI units. For a channel that is unchanged,
            ``reason`` says why.
        """
        return pd.DataFrame([record.row(self._band) for record in self._records])

    def plot(self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw a few seconds, the mean beat and the spectrum, before and after the removal.

        The seconds and the mean beat are from the minute with the largest beats. Trust the
        removal if the mean beat looks like an ECG before, and is flat after.

        Parameters
        ----------
        picks : str | list | None
            The channels, each of which gets a row. By default up to four that had a heartbeat, or
            the first four if none had.
        axes : list of Axes | None
            Three for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from ..plots import plot_heartbeat

        return plot_heartbeat(self, picks, axes, show)
