"""Join the time courses of several runs, or of several subjects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import check_type
from .._log import warn
from ..recording import Trials
from .averaging import Binned

if TYPE_CHECKING:
    from .time_course import TimeCourse

_SHARED_PARAMS = ("measure", "step", "smoothing", "over")


def of_runs(name: str, courses: Any, kind: type) -> "TimeCourse":
    """Put all epochs into one course."""
    joined = join(_checked(name, courses, kind, "run"))
    rows = replace(joined._rows, numbers=np.arange(len(joined)))
    return replace(joined, _rows=rows)


def of_subjects(name: str, courses: Any, kind: type) -> "TimeCourse":
    """Make a course with a row for each subject and condition."""
    check_type(name, courses, (list, tuple), "a list with one time course for each subject")
    each = [
        of_runs(f"{name}[{index}]", own, kind) if isinstance(own, list | tuple) else own
        for index, own in enumerate(courses)
    ]
    pooled = {}
    for number, (label, course) in enumerate(_checked(name, each, kind, "subject").items()):
        conditions, group = np.unique(np.array(course.conditions, object), return_inverse=True)
        count = len(conditions)
        rows = Trials(np.full(count, number), conditions.tolist(), np.zeros(count), None)
        params = course.params | {"over": "subjects"}
        pooled[label] = replace(
            course, params=params, _binned=course._binned.summed(group), _rows=rows
        )
    return join(pooled)


def join(courses: dict[str, "TimeCourse"]) -> "TimeCourse":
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
        _rows=_joined_rows([part._rows for part in parts]),
        _channels=list(channels.values()),
    )


def _checked(name: str, courses: Any, kind: type, each: str) -> dict[str, "TimeCourse"]:
    check_type(name, courses, (list, tuple), f"a list with one time course for each {each}")
    if not courses:
        raise ValueError(f"{name} is empty. Give one time course for each {each}.")
    named = {f"{name}[{index}]": course for index, course in enumerate(courses)}
    for label, course in named.items():
        check_type(label, course, kind, "what bursts.time_course() returned")
        if course.params["over"] != "epochs":
            raise ValueError(f"{label} is over subjects already. Give each subject's own course.")
    if len(set(map(id, courses))) < len(courses):
        warn(
            f"{name} holds the same course more than once, and each time counts as another {each}."
        )
    return named


def _check_alike(name: str, course: "TimeCourse", other: str, first: "TimeCourse") -> None:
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


def _on_channels(course: "TimeCourse", ch_names: list[str]) -> Binned:
    """Order the channels. One that the course lacks gets no analysed time."""
    if course.ch_names == ch_names:
        return course._binned
    index = pd.Index(course.ch_names).get_indexer(pd.Index(ch_names))
    own, present = course._binned.channels(index.tolist()), (index >= 0)[:, None]
    return own._replace(amounts=own.amounts * present, seconds=own.seconds * present)


def _joined_rows(parts: Sequence[Trials]) -> Trials:
    metadata = None
    if any(part.metadata is not None for part in parts):
        blank = [pd.DataFrame(index=range(len(part.numbers))) for part in parts]
        tables = [
            b if p.metadata is None else p.metadata for p, b in zip(parts, blank, strict=True)
        ]
        metadata = pd.concat(tables, ignore_index=True)
    return Trials(
        np.concatenate([part.numbers for part in parts]),
        [name for part in parts for name in part.conditions],
        np.concatenate([part.event_times for part in parts]),
        metadata,
    )
