"""The rate or occupancy of bursts over the time of an epoch, and the result of testing it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import check_option, check_type
from .._html import ShowsFacts
from .._log import warn
from .._types import Array, AxesLike, Figure
from ..dsp import intervals
from ..dsp.averages import ratio
from ..recording import Picks, Trials
from ..recording.channels import Channel, OfChannels, make_info
from ..recording.sources import to_source_estimate
from .binning import MEASURES, Average, Binned, in_bins
from .columns import shown
from .contents import FOUND_IN_RAW, Contents
from .joining import joined_trials
from .selecting import callers_variables, chosen_epochs, named, picked
from .table import long_table, text_column

_MAX_TESTS = 8  # in one figure
_SHARED_PARAMS = ("measure", "step", "smoothing", "over")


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
        return of_runs("courses", courses)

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
        return of_subjects("courses", courses)

    def __len__(self) -> int:
        return len(self._rows.numbers)

    def __getitem__(self, key: Any) -> Self:
        return self._select(chosen_epochs(self._rows, key, callers_variables()))

    __iter__ = None  # with items, Python would take a course for a sequence of its epochs

    def _select(self, chosen: Array) -> Self:
        return replace(self, _binned=self._binned.rows(chosen), _rows=self._rows.select(chosen))

    @property
    def _count(self) -> int:
        return len(set(self._rows.numbers))  # a subject has a row for each condition

    def _facts(self) -> dict[str, str]:
        params = self.params
        return {
            "Measure": f"{params['measure']} in {params['band']}",
            params["over"].capitalize(): str(self._count),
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

    def pick(self, picks: Picks = None, *, exclude: str | Sequence[str] = ()) -> Self:
        """Keep some channels. A test of fewer channels needs a smaller correction.

        Parameters
        ----------
        picks : str | list | slice | None
            Channel names, types or indices. By default all.
        exclude : str | list of str
            The names of channels to leave out.

        Returns
        -------
        TimeCourse
            A course that has these alone, in this order.
        """
        index_of = {name: index for index, name in enumerate(self.ch_names)}
        own = [index_of[name] for name in picked(make_info(self._channels, 1.0), picks, exclude)]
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
        averages = {name: own._average() for name, own in self._by_condition().items()}
        axes = {"condition": list(averages), "ch_name": self.ch_names, "time": self.times}
        columns = map(np.array, zip(*averages.values(), strict=True))
        names = self.params["measure"], "low", "high", "n"
        return long_table(axes, dict(zip(names, columns, strict=True)))

    def _average(self) -> Average:
        if self.params["over"] == "subjects":
            return self._binned.summed(self._rows.numbers).over_subjects()
        return self._binned.over_epochs(is_share=self.params["measure"] == "occupancy")

    def _by_condition(self) -> dict[str, Self]:
        conditions = np.array(self._rows.conditions, object)
        return {name: self._select(conditions == name) for name in sorted(set(conditions))}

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
        self,
        picks: Picks = None,
        test: Any = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
        below: mne.BaseEpochs | None = None,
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
        below : Epochs | None
            Up to four channels, as in ``epochs.copy().pick("force")``. Each condition's mean is
            drawn under the bursts. For EMG, give its envelope.

        Returns
        -------
        Figure
            The figure.
        """
        from .._drawing.layout import COLOURS

        tests = [] if test is None else list(test) if isinstance(test, list | tuple) else [test]
        if len(tests) > _MAX_TESTS:
            raise ValueError(f"test holds {len(tests)} tests, but a figure takes {_MAX_TESTS}.")
        for each in tests:
            check_type("test", each, TimeCourseTest, "what stats.compare_time_courses() returned")
            if not np.array_equal(each.times, self.times):
                raise ValueError(
                    "test has other times than this course. Test the course that you draw."
                )
        few = len(set(self.conditions)) <= len(COLOURS)
        sides = self._by_condition() if few else {"All conditions": self}
        return self._plot(sides, tests, picks, axes, show, below)

    def _plot(
        self,
        sides: dict[str, Self],
        tests: list[Any],
        picks: Picks,
        axes: AxesLike,
        show: bool,
        below: Any,
    ) -> Figure:
        from .._drawing.layout import add_legend, finish
        from .._drawing.sensors import close_ups
        from .plots.below import draw_below, of_conditions, of_trials, read_strips
        from .plots.time_course import draw_courses

        strips = read_strips(below)
        figure, made = close_ups(self._channels, picks, axes)
        panels = {self.ch_names[index]: ax for index, ax in made.items()}
        curves = {k: (own.pick(list(panels))._average(), own._count) for k, own in sides.items()}
        how = shown(self.params["measure"], self._channels[0])
        key = draw_courses(panels, self.times, self.params, how, curves, tests)
        if self.params["over"] == "epochs":
            chosen = [of_trials(strips, side._rows) for side in sides.values()]
        else:
            chosen = [of_conditions(strips, side.conditions) for side in sides.values()]
        draw_below(list(made.values()), strips, axes is None, chosen)
        add_legend(list(made.values()), key, axes is None)
        return finish(figure, show)


def time_course_of(
    contents: Contents, measure: str, step: float, smoothing: float, band: str | None
) -> TimeCourse:
    """Build what ``Bursts.time_course`` describes."""
    check_option("measure", measure, MEASURES)
    trials, timeline = contents.trials("time_course()"), contents.timeline
    label, length = contents.one_band(band), timeline.n_times / timeline.sfreq
    contents = contents.pick(contents.ch_names, [label])
    times, binned = in_bins(contents, measure, step, smoothing)
    zone = 0.0 if FOUND_IN_RAW in contents.params else _edge_zone(contents)
    params = {"measure": measure, "step": float(step), "smoothing": float(smoothing), "band": label}
    params |= {"over": "epochs", "interior": (timeline.tmin + zone, timeline.tmin + length - zone)}
    params |= {key: contents.params[key] for key in contents.params.keys() & {"source_subject"}}
    return TimeCourse(times, params, binned, trials, contents.channels)


def _edge_zone(contents: Contents) -> float:
    """Return how far from an epoch's ends the count of bursts is distorted, in seconds.

    A burst that an end cuts is missed, or has its peak moved inwards. On real EEG, with five
    detectors, the count was back to normal after the median duration plus one cycle.
    """
    durations = intervals.lengths(contents.spans) / contents.timeline.sfreq
    cycle = 1 / min(series.band.low for series in contents.series)
    return float(cycle + (np.median(durations) if len(durations) else 0))


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourseTest(OfChannels, ShowsFacts):
    """When time courses differ. Get one from :func:`compare_time_courses`.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        The centres of the bins, in seconds.
    p_values : ndarray, shape (n_channels, n_times)
        Corrected over all channels and times, and NaN where there was no test. The bins of a
        cluster share one. It speaks for the cluster as a whole, not for its first and last time.
    difference : ndarray, shape (n_channels, n_times)
        The mean of a, less that of b or of the baseline.
    params : dict
        ``alpha``, ``n_permutations``, ``paired``, the ``smoothings`` that were tried (in seconds),
        the sides' ``names``, whether the test is ``over`` epochs or subjects, and the part of the
        ``baseline`` that was used.
    """

    times: Array
    p_values: Array
    difference: Array
    params: dict[str, Any]
    _sides: list[TimeCourse]
    _channels: list[Channel]
    _signs: Array | None = None  # of the clusters; in pickles up to 0.5.0, those of difference

    def _facts(self) -> dict[str, str]:
        counts = " and ".join(str(side._count) for side in self._sides)
        return {
            "Test": self._title,
            self.params["over"].capitalize(): counts
            + (", paired" if self.params["paired"] else ""),
            "Significant stretches": str(len(self.stretches())),
        }

    @property
    def _title(self) -> str:
        title = " vs ".join([*self.params["names"], "baseline"][:2])
        return f"change, {title}" if len(self._sides) > 1 and self.params["baseline"] else title

    @property
    def mask(self) -> Array:
        """What is significant, with the shape of ``p_values``."""
        return self.p_values <= self.params["alpha"]

    def stretches(self) -> pd.DataFrame:
        """List the significant stretches.

        Returns
        -------
        DataFrame
            One row for each: ``ch_name``, ``start`` and ``end`` in seconds, the mean ``difference``
            and the ``p_value``.
        """
        half, rows = self._sides[0].params["step"] / 2, []
        signs = np.sign(self.difference if self._signs is None else self._signs) * self.mask
        for index, name in enumerate(self.ch_names):
            runs = np.concatenate([intervals.runs(signs[index] == sign) for sign in (-1, 1)])
            for first, stop in sorted(runs.tolist()):
                edges = np.round([self.times[first] - half, self.times[stop - 1] + half], 9)
                inside = index, slice(first, stop)
                rows.append(
                    (name, *edges, self.difference[inside].mean(), self.p_values[inside].max())
                )
        numbers = ["start", "end", "difference", "p_value"]
        table = pd.DataFrame(rows, columns=["ch_name", *numbers])
        return table.astype({"ch_name": str} | dict.fromkeys(numbers, float))

    def to_data_frame(self) -> pd.DataFrame:
        """Return the test as a table.

        Returns
        -------
        DataFrame
            One row per ``ch_name`` and ``time``: ``difference``, ``p_value`` and ``significant``.
        """
        values = {"difference": self.difference, "p_value": self.p_values, "significant": self.mask}
        return long_table({"ch_name": self.ch_names, "time": self.times}, values)

    def plot(
        self,
        picks: Picks = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
        below: mne.BaseEpochs | None = None,
    ) -> Figure:
        """Draw the mean of each side with its 95 % interval, and the significant stretches.

        Parameters
        ----------
        picks, axes, show, below
            As in :meth:`mne_bursts.TimeCourse.plot`.

        Returns
        -------
        Figure
            The figure.
        """
        sides = dict(zip(self.params["names"], self._sides, strict=True))
        return self._sides[0]._plot(sides, [self], picks, axes, show, below)


def of_runs(name: str, courses: Any) -> TimeCourse:
    """Put all epochs into one course."""
    joined = join(_checked(name, courses, "run"))
    rows = replace(joined._rows, numbers=np.arange(len(joined)))
    return replace(joined, _rows=rows)


def of_subjects(name: str, courses: Any) -> TimeCourse:
    """Make a course with a row for each subject and condition."""
    check_type(name, courses, (list, tuple), "a list with one time course for each subject")
    each = [
        of_runs(f"{name}[{index}]", own) if isinstance(own, list | tuple) else own
        for index, own in enumerate(courses)
    ]
    pooled = {}
    for number, (label, course) in enumerate(_checked(name, each, "subject").items()):
        conditions, group = np.unique(np.array(course.conditions, object), return_inverse=True)
        count = len(conditions)
        rows = Trials(np.full(count, number), conditions.tolist(), np.zeros(count), None)
        params = course.params | {"over": "subjects"}
        pooled[label] = replace(
            course, params=params, _binned=course._binned.summed(group), _rows=rows
        )
    return join(pooled)


def join(courses: dict[str, TimeCourse]) -> TimeCourse:
    """Put the rows of some named courses one after another, on all channels that any has."""
    (first_name, first), parts = next(iter(courses.items())), list(courses.values())
    for name, course in courses.items():
        _check_alike(name, course, first_name, first)
    channels = {channel.name: channel for part in parts for channel in part._channels}
    binned = [_on_channels(part, list(channels)) for part in parts]
    width = max(each.seconds.shape[1] for each in binned)
    amounts = np.concatenate([each.amounts for each in binned])
    seconds = np.concatenate(
        [e.seconds.repeat(width // e.seconds.shape[1], axis=1) for e in binned]
    )
    starts, ends = zip(*(part.params["interior"] for part in parts), strict=True)
    return replace(
        first,
        params=first.params | {"interior": (max(starts), min(ends))},
        _binned=Binned(amounts, seconds, first._binned.sigma),
        _rows=joined_trials([part._rows for part in parts]),
        _channels=list(channels.values()),
    )


def _checked(name: str, courses: Any, each: str) -> dict[str, TimeCourse]:
    check_type(name, courses, (list, tuple), f"a list with one time course for each {each}")
    if not courses:
        raise ValueError(f"{name} is empty. Give one time course for each {each}.")
    named = {f"{name}[{index}]": course for index, course in enumerate(courses)}
    for label, course in named.items():
        check_type(label, course, TimeCourse, "what bursts.time_course() returned")
        if course.params["over"] != "epochs":
            raise ValueError(f"{label} is over subjects already. Give each subject's own course.")
    if len(set(map(id, courses))) < len(courses):
        warn(
            f"{name} holds the same course more than once, and each time counts as another {each}."
        )
    return named


def _check_alike(name: str, course: TimeCourse, other: str, first: TimeCourse) -> None:
    for key in _SHARED_PARAMS:
        if course.params[key] != first.params[key]:
            raise ValueError(
                f"{name} has {key}={course.params[key]!r}, but {other} has {first.params[key]!r}. "
                "Make all time courses in the same way."
            )
    if not np.array_equal(course.times, first.times):
        theirs, ours = (f"{each.times[0]:g} to {each.times[-1]:g} s" for each in (course, first))
        raise ValueError(
            f"{name} has other times ({theirs}) than {other} ({ours}). Cut all epochs alike, or "
            "crop the bursts."
        )


def _on_channels(course: TimeCourse, ch_names: list[str]) -> Binned:
    """Order the channels. One that the course lacks gets no analysed time."""
    if course.ch_names == ch_names:
        return course._binned
    index = pd.Index(course.ch_names).get_indexer(pd.Index(ch_names))
    own, present = course._binned.channels(index.tolist()), (index >= 0)[:, None]
    return own._replace(amounts=own.amounts * present, seconds=own.seconds * present)


def probability(
    contents: Contents, band: str | None, condition: str | Sequence[str] | None
) -> mne.Evoked:
    """Build the Evoked that ``Bursts.to_evoked`` describes."""
    conditions = contents.trials("to_evoked()").conditions
    chosen = np.ones(len(conditions), bool) if condition is None else named(conditions, condition)
    label, n_times = contents.one_band(band), contents.timeline.n_times

    def count(spans: Array) -> Array:
        spans = intervals.intersect(spans, contents.timeline.epoch_bounds[chosen])
        within = spans - spans[:, :1] // n_times * n_times
        starts, stops = (np.bincount(ends, minlength=n_times + 1) for ends in within.T)
        return np.cumsum(starts - stops)[:-1]

    data = [ratio(count(spans), count(own.bounds)) for own, spans in contents.in_burst(label)]
    names = dict.fromkeys(np.array(conditions)[chosen])
    return mne.EvokedArray(
        np.array(data),
        contents.make_info(),
        contents.timeline.tmin,
        comment=f"{label} burst probability: {', '.join(names)}",
        nave=int(chosen.sum()),
        verbose="error",
    )
