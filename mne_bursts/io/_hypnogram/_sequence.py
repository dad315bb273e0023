"""Turn rows into stages with onsets and durations, and leave out the rows that are no stage."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from ..._types import Array
from ...dsp import intervals
from ._cells import DAY, HOUR, Moment, between, wrap_day
from ._scoring import EPOCH_LENGTHS, ROUNDING, USUAL_EPOCH, Row, Scoring
from ._stages import (
    EVENT,
    MOVEMENT,
    STAGES,
    UNSCORED,
    is_code,
    kind_of_event,
    looks_like_stage,
    unknown_label,
)

_MAX_SECONDS = 60 * DAY
_TOLERANCE = 0.51  # seconds by which rounded times may make stages overlap
_SHORTEST_EPOCH = 1.0  # seconds
_LONGEST_EPOCH = 2 * USUAL_EPOCH
# In a list of all epochs, some 85 % of the rows repeat the stage before. A list in which less than
# this share does so gives only the changes of stage.
_FEW_REPEATS = 0.25
_MIN_GAPS = 4  # before a gap after every stage points to a wrong unit, and not to chance
_SUMMER_TIME_HOURS = (2, 3, 4)  # those to which clocks jump in spring, depending on the country
_UNKNOWN = ""
_OR_EVENT = ". If it is no stage and takes no epoch, map it to 'event'"


@dataclass
class Hypnogram:
    """Stages and movements.

    ``clock`` is the first row's time of day, if it has one. Onsets then count from the midnight
    before it.
    """

    onset: Array
    duration: Array
    description: Array
    clock: Moment | None
    epoch_length: float

    @property
    def is_stage(self) -> Array:
        """Mark the entries that are no movement."""
        return self.description != MOVEMENT


def build_hypnogram(scoring: Scoring) -> Hypnogram:
    """Give each stage and movement its time, and count the other events."""
    rows = _without_events(scoring)
    meaning = np.array([scoring.labels.meaning(row.label) or _UNKNOWN for row in rows])
    known = np.isin(meaning, STAGES)
    if not any(row.label for row in compress(rows, known)):
        raise _no_stage(rows, meaning)
    scored = known & (meaning != UNSCORED) if (meaning[known] != UNSCORED).any() else known
    duration = np.array([row.duration for row in rows], float)
    _check_range(rows, (duration < 0) | (np.isfinite(duration) & (duration > _MAX_SECONDS)))
    if not np.any(duration[scored] >= _SHORTEST_EPOCH):  # the rows only mark the epochs' starts
        duration[known] = np.nan
    onset = _onsets(rows, duration, scoring.epoch_or_usual)
    missing = np.isnan(duration)
    epoch = scoring.epoch_length or _epoch_length(onset, duration, scored)
    # A stage with no duration lasts an epoch. Any other row with no duration is an instant, but if
    # no stage has a duration, it lasts an epoch too.
    whole = known | missing[scored].all()
    duration[missing] = (whole * (scoring.epoch_length or min(epoch, USUAL_EPOCH)))[missing]
    keep, within_stage = _rows_to_keep(
        rows, meaning, onset, duration, scored, min(epoch, USUAL_EPOCH)
    )
    scoring.events += [row.label for row in compress(rows, ~keep)]
    _count_events(scoring)
    order = np.flatnonzero(keep & known)
    order = order[np.argsort(onset[order], kind="stable")]
    if missing[order].any():  # such a stage lasts one epoch, or in a list of changes until the next
        duration[missing & whole] = epoch
        duration[missing & within_stage & ~known] = 0
        entries = np.flatnonzero(keep & whole & (known | ~within_stage))
        entries = entries[np.argsort(onset[entries], kind="stable")]
        if _lists_changes([rows[index] for index in entries], onset[entries], epoch, scoring):
            runs = np.r_[np.diff(onset[entries]), np.inf]
            duration[entries] = np.where(missing[entries], runs, duration[entries])
    _check_sequence(rows, order, onset, duration, scoring)
    clock = rows[0].start if isinstance(rows[0].start, Moment) else None
    return Hypnogram(onset[keep], duration[keep], meaning[keep], clock, min(epoch, _LONGEST_EPOCH))


def _without_events(scoring: Scoring) -> list[Row]:
    labels = scoring.labels
    labels.infer_digit_codes(row.label for row in scoring.rows)
    timed = any(row.start is not None for row in scoring.rows)
    rows = []
    for row in scoring.rows:
        meaning = labels.meaning(row.label)
        if not timed and (meaning is None or (meaning == EVENT and not labels.is_given(row.label))):
            raise unknown_label(row.line, row.label, _OR_EVENT)
        unplaced = timed and row.start is None
        if unplaced and row.label and (meaning not in (None, EVENT) or is_code(row.label)):
            raise ValueError(f"line {row.line}: the time is missing")
        if meaning == EVENT or unplaced:
            scoring.events.append(row.label)
        else:
            rows.append(row)
    return rows


def _no_stage(rows: list[Row], meaning: Array) -> ValueError:
    unknown = [row for row, found in zip(rows, meaning, strict=True) if found == _UNKNOWN]
    counts = Counter(row.label for row in unknown)
    for row in unknown:
        common = counts[row.label] > max(1, len(rows) / 10)
        if common or looks_like_stage(row.label):
            return unknown_label(row.line, row.label)
    return ValueError("it holds no sleep stage. If they have other names, give mapping=")


def _check_range(rows: list[Row], odd: Array) -> None:
    if odd.any():
        raise ValueError(
            f"line {rows[odd.argmax()].line}: the time is over 60 days, or the duration negative. "
            "Give seconds since the recording's start, or times of day"
        )


def _onsets(rows: list[Row], duration: Array, epoch: float) -> Array:
    """Return the onsets. Rows with no times get their durations too."""
    moments = [row.start for row in rows if isinstance(row.start, Moment)]
    if rows[0].start is None:
        duration[np.isnan(duration)] = epoch
        onset = np.cumsum(duration) - duration
    elif not moments:
        onset = np.array([row.start for row in rows], float)
    elif len(moments) < len(rows):
        odd = next(row for row in rows if type(row.start) is not type(rows[0].start))
        raise ValueError(f"line {odd.line}: it mixes times of day with seconds")
    else:
        steps = np.array([between(a, b) for a, b in pairwise(moments)])
        # The time of day hardly moves, but the date jumps.
        if (jumps := (np.abs(wrap_day(steps)) < HOUR) & (np.abs(steps) > DAY / 2)).any():
            line = rows[jumps.argmax() + 1].line
            raise ValueError(f"line {line}: its date doesn't follow from the rows before it")
        onset = moments[0].seconds + np.r_[0, np.cumsum(steps)]
    _check_range(rows, ~(np.abs(onset) <= _MAX_SECONDS))
    return onset.round(6)


def _shortest_step(onset: Array) -> float:
    return float(np.diff(np.unique(onset)).min(initial=np.inf))


def _epoch_length(onset: Array, duration: Array, scored: Array) -> float:
    """Return the shortest stage, or else the shortest step from one to the next."""
    if np.all(np.isfinite(duration[scored]) & (duration[scored] >= _SHORTEST_EPOCH)):
        return float(duration[scored].min())
    step = _shortest_step(onset[scored])
    # If epochs such as movements lie between all the stages, measure the step between any rows.
    if step > USUAL_EPOCH + ROUNDING and _shortest_step(onset) >= min(EPOCH_LENGTHS):
        step = _shortest_step(onset)
    if step < _SHORTEST_EPOCH - 1e-3:
        raise ValueError(
            f"its stages are {step:.2g} s apart. If its times aren't seconds, give their unit in "
            "the header, as in 'onset (min)'"
        )
    return step if np.isfinite(step) else USUAL_EPOCH


def _rows_to_keep(
    rows: list[Row], meaning: Array, onset: Array, duration: Array, scored: Array, epoch: float
) -> tuple[Array, Array]:
    """Mark the rows to keep, and those that overlap a stage.

    A row with an unknown label is dropped as an event. But if it fills a gap between the stages
    as an epoch would, it is probably a stage under another name, and raises an error.
    """
    spans = np.column_stack([onset, onset + np.minimum(duration, _MAX_SECONDS)])
    covered = intervals.overlap(intervals.union(spans[scored]), spans)
    # An artefact within a stage is an event. One in place of a stage is an unscored epoch.
    known = scored | ((meaning == UNSCORED) & (covered <= _TOLERANCE) & (duration > 0))
    # A row is like an epoch if it touches a stage, or begins a whole number of epochs after one.
    edges = np.unique(spans[known])
    nearest = np.clip(np.searchsorted(edges, spans - _TOLERANCE), 0, len(edges) - 1)
    abuts = (np.abs(edges[nearest] - spans) <= _TOLERANCE).any(axis=1)
    last_edge = edges[np.maximum(np.searchsorted(edges, onset + _TOLERANCE) - 1, 0)]
    on_grid = (onset - last_edge + _TOLERANCE) % epoch <= 2 * _TOLERANCE
    # Before and after the stages, only whole epochs count.
    whole = (covered <= _TOLERANCE) & (
        (np.diff(spans)[:, 0] + _TOLERANCE) % epoch <= 2 * _TOLERANCE
    )
    on_grid &= whole | ((edges[0] < onset) & (onset < edges[-1]))
    unknown = meaning == _UNKNOWN
    free = intervals.overlap(intervals.union(spans[known]), spans) < duration / 2
    total = Counter(row.label for row in rows)
    in_gaps = Counter(rows[index].label for index in np.flatnonzero(unknown & free))
    for index in np.flatnonzero(unknown & free & (duration >= epoch - _TOLERANCE)):
        row = rows[index]
        like_an_epoch = abuts[index] or on_grid[index]
        mostly_in_gaps = in_gaps[row.label] > total[row.label] / 2
        if looks_like_stage(row.label) or (like_an_epoch and mostly_in_gaps):
            raise unknown_label(row.line, row.label, _OR_EVENT)
    return known | (meaning == MOVEMENT), covered > _TOLERANCE


def _count_events(scoring: Scoring) -> None:
    """Say how many events were left out. Their own texts may name the patient."""
    kinds = Counter(kind_of_event(label) or "others" for label in scoring.events)
    if kinds:
        scoring.notes.append(
            f"Left out {kinds.total()} events that are no stage or movement "
            f"({', '.join(f'{kind}: {count}' for kind, count in kinds.most_common())})."
        )


def _lists_changes(rows: list[Row], onset: Array, epoch: float, scoring: Scoring) -> bool:
    """Tell whether rows with no durations are the changes of stage, rather than single epochs."""
    if scoring.epoch_length or len(rows) < 2:
        return False
    repeats = np.mean([a.label == b.label for a, b in pairwise(rows)])
    steps = np.diff(onset)
    mostly_long = np.mean(steps > epoch + ROUNDING) > 0.5
    if (mostly_long or steps.mean() > min(2 * epoch, _LONGEST_EPOCH)) and repeats < _FEW_REPEATS:
        scoring.warnings.append(
            "It gives no durations, and seems to list only the changes of stage. Each is taken to "
            "last until the next, and the last to the end of the recording. If the rows are "
            "single epochs, give epoch_length=."
        )
        return True
    if epoch > _LONGEST_EPOCH:
        raise ValueError(f"its stages are {epoch:g} s or more apart, with no duration. Add those")
    return False


def _check_sequence(
    rows: list[Row], order: Array, onset: Array, duration: Array, scoring: Scoring
) -> None:
    """Refuse stages that overlap, and name the gaps between them."""
    gaps = onset[order[1:]] - (onset + duration)[order[:-1]]
    first = rows[0].start
    wrong = gaps < -_TOLERANCE
    if isinstance(first, Moment) and not first.dates and (np.diff(onset[order]) > HOUR).any():
        wrong |= np.diff(order) < 0  # a 12-hour clock with no AM or PM puts rows out of order
    if wrong.any():
        at = wrong.argmax()
        raise ValueError(
            f"line {rows[max(order[at : at + 2])].line}: this stage begins before the one before "
            "it ends. Check the rows' order and unit, any missing AM or PM, and that the times "
            "haven't lost their seconds. If a column is misread, give columns="
        )
    apart = gaps > ROUNDING
    if len(gaps) >= _MIN_GAPS and apart.all():
        scoring.warnings.append(
            "None of its stages reaches the next. Check the units of its times and durations."
        )
    elif apart.any():
        scoring.notes.append(f"No stage is given for {gaps[apart].sum():g} s between the others.")
    hour = (onset[order[1:]] % DAY) // HOUR
    if isinstance(first, Moment) and ((gaps == HOUR) & np.isin(hour, _SUMMER_TIME_HOURS)).any():
        scoring.warnings.append(
            "Its clock skips exactly one hour at night. If summer time began then, the later "
            "stages are an hour late: give onsets in seconds."
        )
