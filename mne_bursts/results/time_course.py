"""The rate or occupancy of bursts over the time of an epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._html import ShowsFacts
from .._types import Array, AxesLike, Figure
from ..recording import Picks, Trials, pick_names, to_source_estimate
from ..recording.channels import Channel, OfChannels, make_info
from . import keys, pooling
from .averaging import Average, Binned
from .table import long_table, text_column


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourse(OfChannels, ShowsFacts):
    """Bursts over the time of an epoch. Get one from :meth:`Bursts.time_course`.

    ``course["left"]`` selects epochs, as on ``Bursts``.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        The centres of the bins, in seconds.
    params : dict
        The ``measure``, ``step``, ``smoothing`` and ``band``. ``over`` says whether the rows are
        epochs or subjects. Outside the times in ``interior``, an epoch's ends distort the count.
    """

    times: Array
    params: dict[str, Any]
    _binned: Binned
    _rows: Trials
    _channels: list[Channel]

    @classmethod
    def of_runs(cls, courses: Sequence["TimeCourse"]) -> "TimeCourse":
        """Pool the epochs of one subject's runs.

        Parameters
        ----------
        courses : list of TimeCourse
            With the same times and settings. A channel that a run lacks has no values there.

        Returns
        -------
        TimeCourse
            All epochs, numbered from 0.
        """
        return pooling.of_runs("courses", courses, cls)

    @classmethod
    def of_subjects(cls, courses: Sequence["TimeCourse | Sequence[TimeCourse]"]) -> "TimeCourse":
        """Average each subject's epochs, to draw the mean of a group.

        Parameters
        ----------
        courses : list of TimeCourse | list of lists of these
            One course for each subject, or a list of the subject's runs.

        Returns
        -------
        TimeCourse
            One row for each subject and condition. In its means, each subject counts the same.
        """
        return pooling.of_subjects("courses", courses, cls)

    def __len__(self) -> int:
        return len(self._rows.numbers)

    def __getitem__(self, key: Any) -> Self:
        return self._select(keys.chosen_epochs(self._rows, key, keys.callers_variables()))

    __iter__ = None  # with items, Python would take a course for a sequence of its epochs

    def _select(self, chosen: Array) -> Self:
        return replace(self, _binned=self._binned.rows(chosen), _rows=self._rows.select(chosen))

    def _facts(self) -> dict[str, str]:
        params = self.params
        return {
            "Measure": f"{params['measure']} in {params['band']}",
            params["over"].capitalize(): str(len(set(self._rows.numbers))),
            "Channels": str(len(self._channels)),
            "Times": f"{self.times[0]:g} to {self.times[-1]:g} s",
        }

    @cached_property
    def data(self) -> Array:
        """The values, of shape (n_epochs, n_channels, n_times). NaN where nothing was analysed."""
        return self._binned.values()

    @property
    def conditions(self) -> list[str]:
        """The condition of each row of ``data``."""
        return list(self._rows.conditions)

    def pick(self, picks: Picks) -> Self:
        """Keep some channels. A test of fewer channels needs a smaller correction.

        Parameters
        ----------
        picks : str | list | slice
            Channel names, types or indices.

        Returns
        -------
        TimeCourse
            A course that has these alone, in this order.
        """
        index_of = {name: index for index, name in enumerate(self.ch_names)}
        own = [index_of[name] for name in pick_names(make_info(self._channels, 1.0), picks)]
        channels = [self._channels[index] for index in own]
        return replace(self, _binned=self._binned.channels(own), _channels=channels)

    def to_data_frame(self) -> pd.DataFrame:
        """Return ``data`` as a table.

        Returns
        -------
        DataFrame
            One row per ``epoch`` (or ``subject``), ``ch_name`` and ``time``, with the
            ``condition``, the ``rate`` or ``occupancy``, and the bin's ``analysed_time``.
        """
        axes = {"row": np.arange(len(self)), "ch_name": self.ch_names, "time": self.times}
        values = {self.params["measure"]: self.data, "analysed_time": self._binned.seconds}
        table = long_table(axes, values)
        row = table.pop("row").to_numpy()
        table.insert(0, self.params["over"].removesuffix("s"), self._rows.numbers[row])
        table.insert(1, "condition", text_column(self._rows.conditions, row))
        return table

    def average(self) -> pd.DataFrame:
        """Return what :meth:`plot` draws: each condition's mean, with its 95 % interval.

        Epochs count by their analysed time, and subjects all the same.

        Returns
        -------
        DataFrame
            One row per ``condition``, ``ch_name`` and ``time``: the ``rate`` or ``occupancy``, its
            interval ``low`` to ``high``, and the number ``n`` of epochs or subjects there.
        """
        averages = self._averages()
        axes = {"condition": list(averages), "ch_name": self.ch_names, "time": self.times}
        columns = map(np.array, zip(*averages.values(), strict=True))
        names = self.params["measure"], "low", "high", "n"
        return long_table(axes, dict(zip(names, columns, strict=True)))

    def _average(self) -> Average:
        if self.params["over"] == "subjects":
            return self._binned.summed(self._rows.numbers).over_subjects()
        return self._binned.over_epochs(is_share=self.params["measure"] == "occupancy")

    def _averages(self) -> dict[str, Average]:
        conditions = np.array(self._rows.conditions, object)
        return {
            name: self._select(conditions == name)._average() for name in sorted(set(conditions))
        }

    def to_stc(self, *, labels: Sequence[Any] | None = None, subject: str | None = None) -> Any:
        """Return the mean over all rows as a source estimate.

        Parameters
        ----------
        labels : list of Label | None
            For the time courses of labels, those labels.
        subject : str | None
            The FreeSurfer subject; by default that of the estimates in which the bursts were found.

        Returns
        -------
        SourceEstimate | VolSourceEstimate | MixedSourceEstimate
            A value for each vertex and time.
        """
        subject = subject or self.params.get("source_subject")
        mean, step = self._average().mean, self.params["step"]
        return to_source_estimate(mean, self.ch_names, labels, self.times[0], step, subject)

    def plot(
        self, picks: Picks = None, test: Any = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each condition's mean with its 95 % interval. The ends of the epoch are shaded.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        test : TimeCourseTest | list of these | None
            What :func:`~mne_bursts.stats.compare_time_courses` returned. Bars above the curves
            mark its significant stretches.
        axes : Axes | list of Axes | None
            One for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.time_course import plot_course

        return plot_course(self, picks, test, axes, show)
