"""Run a detector on one channel."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.intervals import Array
from ..dsp.screening import FLAT_SECONDS, MAX_STEP
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Recording
from ..recording.bands import PEAK_RANGE, check_band
from ..results import Series
from ..results.table import MEASURED, RESERVED
from ._base import Detector, UnusableChannelError
from ._peak_band import around, find_peak

Source = tuple[Recording, Callable[[str], Array]]

_FLAT = "the signal is flat"
_LONE_SAMPLES = 8


class Lesson(NamedTuple):
    """What was learned for one channel and band."""

    band: Band
    threshold: Any


@dataclass
class Outcome:
    """What became of a channel. ``found`` has an entry for each of ``series``."""

    ch_name: str
    series: list[Series] = field(default_factory=list)
    found: list[Spans] = field(default_factory=list)
    lessons: dict[str, Lesson] = field(default_factory=dict)  # by band, where it could be analysed
    warnings: list[str] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # why, by band; not for flat channels

    def search(self, detector: Detector, signal: Stretches, label: str, lesson: Lesson) -> None:
        """Add the bursts of one band."""
        found = _checked(detector.find(signal, *lesson), signal, detector)
        if any(name not in found.columns for name in MEASURED):
            measured = signal.envelope(lesson.band).measure(found)
            found = Spans(found.start, found.stop, found.sfreq, measured | found.columns)
        learned = self.describe(detector, signal, lesson)
        self.series.append(Series(self.ch_name, label, lesson.band, signal.bounds, learned))
        self.found.append(found)
        self.lessons[label] = lesson

    def describe(self, detector: Detector, signal: Stretches, lesson: Lesson) -> dict[str, Any]:
        """Return what the detector says of a lesson, and keep its warning."""
        learned = dict(detector.describe(signal, *lesson))
        if "warning" in learned:
            self.warnings.append(learned.pop("warning"))
        return learned

    def skip(self, label: str, band: Band | None, sfreq: float) -> None:
        """Add a band with no analysed time."""
        none = np.empty(0, int)
        self.series.append(Series(self.ch_name, label, band or PEAK_RANGE, none.reshape(0, 2), {}))
        self.found.append(Spans(none, none, sfreq))


def analyse_channel(
    ch_name: str,
    detector: Detector,
    bands: dict[str, Band | None],
    source: Source,
    references: Sequence[Source],
) -> Outcome:
    """Detect the bursts of one channel in every band."""
    outcome = Outcome(ch_name)
    whole, flat = _read(source, outcome)
    teachers = [
        (recording.name, whole if recording is source[0] else _read((recording, read), outcome)[0])
        for recording, read in references
    ]
    for label, band in bands.items():
        try:
            if flat:
                raise UnusableChannelError(_FLAT)
            band = band or _peak_band(
                detector, teachers or [("", whole)], [source, *references], outcome
            )
            signal = _usable(detector, whole, band)
            thresholds = [
                detector.learn(
                    signal if each is whole else _usable(detector, each, band, name), band
                )
                for name, each in teachers
            ]
            threshold = detector.combine(thresholds) if teachers else detector.learn(signal, band)
            outcome.search(detector, signal, label, Lesson(band, threshold))
        except UnusableChannelError as error:
            if not flat:
                outcome.refusals[label] = str(error)
            outcome.warnings.append(f"{error}. No bursts and no analysed time are reported")
            outcome.skip(label, band, whole.sfreq)
    return outcome


def learn_channel(
    ch_name: str, detector: Detector, bands: dict[str, Band | None], source: Source
) -> Outcome:
    """Learn one channel's thresholds, as from a reference."""
    outcome = Outcome(ch_name)
    whole = _read(source, Outcome(ch_name))[0]
    for label, band in bands.items():
        try:
            band = band or _peak_band(detector, [("", whole)], [source], outcome)
            signal = _usable(detector, whole, band)
            lesson = Lesson(band, detector.combine([detector.learn(signal, band)]))
            outcome.describe(detector, signal, lesson)
            outcome.lessons[label] = lesson
        except UnusableChannelError as error:
            outcome.refusals[label] = str(error)
    return outcome


def search_channel(
    ch_name: str,
    detector: Detector,
    bands: dict[str, Band | None],
    whole: Stretches,
    lessons: dict[str, Lesson],
) -> Outcome:
    """Detect the bursts of one channel with what ``learn_channel`` found."""
    outcome = Outcome(ch_name)
    for label, band in bands.items():
        with suppress(UnusableChannelError):
            if lesson := lessons.get(label):
                outcome.search(detector, _usable(detector, whole, lesson.band), label, lesson)
        if label not in outcome.lessons:
            outcome.skip(label, band, whole.sfreq)
    return outcome


def _read(source: Source, outcome: Outcome) -> tuple[Stretches, bool]:
    """Return a channel's usable data, and whether it is flat throughout."""
    recording, read = source
    signal, screened = recording.stretches(outcome.ch_name, read(outcome.ch_name))
    # A lone spike, or the like, leaves a channel as flat as it was.
    flat = screened.has_flat and intervals.lengths(signal.bounds).max(initial=0) < _LONE_SAMPLES
    where = "" if recording.name == "inst" else f" in {recording.name}"
    if screened.has_flat and not flat:
        outcome.warnings.append(
            f"flat stretches{where}, of {FLAT_SECONDS:g} s or more or a whole epoch, are left out"
        )
    if screened.has_jumps:
        outcome.warnings.append(
            f"jumps{where} of over {MAX_STEP:,.0f} times the usual step are left out as broken"
        )
    return signal, flat


def _usable(detector: Detector, signal: Stretches, band: Band, name: str = "") -> Stretches:
    shortest = detector.shortest_stretch(band)
    usable = signal.at_least(shortest)
    if len(usable.bounds):
        return usable
    where = f" in {name}" if name else ""
    if not len(signal.bounds):
        raise UnusableChannelError(
            f"no usable data is left{where}: all of it is marked BAD, flat or not finite. Check "
            "the data and its annotations"
        )
    longest = intervals.lengths(signal.bounds).max() / signal.sfreq
    raise UnusableChannelError(
        f"the longest usable stretch{where} lasts {longest:.3g} s, which is too short for {band}. "
        f"Give at least {shortest:.3g} s in one piece"
    )


def _peak_band(
    detector: Detector,
    teachers: list[tuple[str, Stretches]],
    sources: Sequence[Source],
    outcome: Outcome,
) -> Band:
    try:
        peak = find_peak([_usable(detector, signal, PEAK_RANGE, name) for name, signal in teachers])
    except UnusableChannelError as error:
        raise UnusableChannelError(f"band='peak' finds no spectrum to go by: {error}") from error
    if peak is None:
        outcome.warnings.append(
            f"no peak stands over the background in {PEAK_RANGE}, so band='peak' uses 'beta'"
        )
        return PEAK_RANGE
    band = around(peak)
    for recording, _ in sources:
        try:
            check_band(band, recording)
            detector.check(band, recording.timeline.sfreq, recording.passband)
        except ValueError as error:
            raise UnusableChannelError(
                f"its peak is at {peak:g} Hz. {error}".rstrip(".")
            ) from error
    return band


def _checked(found: Spans, signal: Stretches, detector: Detector) -> Spans:
    """Hold a detector to its contract, and put its bursts in order of time."""
    who = f"{type(detector).__name__}.find()"
    if not isinstance(found, Spans):
        raise TypeError(f"{who} returned a {type(found).__name__}. It must return Spans.")
    start, stop = (
        np.asarray(ends, None if len(ends) else int) for ends in (found.start, found.stop)
    )
    columns = {name: np.asarray(values) for name, values in found.columns.items()}
    if start.dtype.kind != "i" or stop.dtype.kind != "i":
        raise TypeError(f"{who} must give start and stop as whole samples, not as seconds.")
    if any(values.shape != start.shape for values in (stop, *columns.values())):
        raise ValueError(f"{who} must give one start, stop and value of each column per burst.")
    if taken := sorted(RESERVED.intersection(columns).difference(MEASURED, ["truncated"])):
        raise ValueError(f"{who} gave the column {taken[0]!r}, which is derived. Rename it.")
    begin, end = signal.bounds[intervals.locate(signal.bounds, start)].T
    if not np.all((begin <= start) & (start < stop) & (stop <= end)):
        raise ValueError(
            f"{who} gave a burst that is empty or leaves the usable data. Keep each within one "
            "of signal.bounds."
        )
    columns["truncated"] = (start == begin) | (stop == end) | (columns.get("truncated", 0) != 0)
    found = Spans(start.astype(np.int64), stop.astype(np.int64), signal.sfreq, columns)
    return found if np.all(start[1:] > start[:-1]) else found[np.lexsort((stop, start))]
