"""Run a detector on a few channels."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.intervals import Array
from ..dsp.screening import FLAT_SECONDS, MAX_STEP
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Recording
from ..recording.bands import PEAK_RANGE
from ..results import Series
from ..results.table import MEASURED, RESERVED
from ._base import Detector, Findings, UnusableChannelError
from ._batches import find_all, learn_all
from ._coverage import refusal
from ._heartbeat import check_lead, heart_paced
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
    paced: tuple[float, Array] = (0.0, np.empty(0))  # see heart_paced

    def add(
        self, detector: Detector, signal: Stretches, label: str, lesson: Lesson, findings: Findings
    ) -> None:
        """Add the bursts of one band."""
        found = _checked(findings.spans, signal, detector)
        if any(name not in found.columns for name in MEASURED):
            measured = signal.envelope(lesson.band).measure(found)
            found = Spans(found.start, found.stop, found.sfreq, measured | found.columns)
        learned = self.keep_warning(findings.learned)
        self.series.append(Series(self.ch_name, label, lesson.band, signal.bounds, learned))
        self.found.append(found)
        self.lessons[label] = lesson
        if not signal.apart:
            self.paced = max(self.paced, heart_paced(found, signal), key=lambda pair: pair[0])

    def keep_warning(self, learned: dict[str, Any]) -> dict[str, Any]:
        """Keep the warning in what a detector says of a channel, and return the rest."""
        learned = dict(learned)
        if "warning" in learned:
            self.warnings.append(learned.pop("warning"))
        return learned

    def refuse(self, label: str, band: Band | None, sfreq: float, error: Exception) -> None:
        """Add a band that can't be analysed, and say why."""
        if str(error) != _FLAT:
            self.refusals[label] = str(error)
        self.warnings.append(f"{error}. No bursts and no analysed time are reported")
        self.skip(label, band, sfreq)

    def skip(self, label: str, band: Band | None, sfreq: float) -> None:
        """Add a band with no analysed time."""
        none = np.empty(0, int)
        self.series.append(Series(self.ch_name, label, band or PEAK_RANGE, none.reshape(0, 2), {}))
        self.found.append(Spans(none, none, sfreq))


class _Job(NamedTuple):
    """One channel that is ready to be searched in one band."""

    outcome: Outcome
    signal: Stretches
    references: list[Stretches]


def analyse_channels(
    ch_names: list[str],
    detector: Detector,
    bands: dict[str, Band | None],
    source: Source,
    references: Sequence[Source],
) -> list[Outcome]:
    """Detect the bursts of some channels in every band. Those that are alike form a batch."""
    outcomes, sfreq = [Outcome(name) for name in ch_names], source[0].timeline.sfreq
    channels = [_read_with(source, references, outcome) for outcome in outcomes]
    for label, named in bands.items():
        batches = defaultdict(list)
        for outcome, (whole, flat, teachers) in zip(outcomes, channels, strict=True):
            try:
                band = named
                if flat:
                    raise UnusableChannelError(_FLAT)
                sources = [source, *references]
                _check_held(band, detector, sources, outcome.ch_name)
                band = band or _peak_band(detector, teachers or [("", whole)], sources, outcome)
                signal = _usable(detector, whole, band)
                others = [
                    signal if each is whole else _usable(detector, each, band, name)
                    for name, each in teachers
                ]
                alike = tuple(
                    (each.dtype, each.passband, each.bounds.tobytes()) for each in [signal, *others]
                )
                batches[band, alike].append(_Job(outcome, signal, others))
            except UnusableChannelError as error:
                outcome.refuse(label, band, sfreq, error)
        for (band, _), jobs in batches.items():
            try:
                _analyse(detector, jobs, label, band)
            except UnusableChannelError as error:
                for job in jobs:
                    job.outcome.refuse(label, band, sfreq, error)
    return outcomes


def _analyse(detector: Detector, jobs: list[_Job], label: str, band: Band) -> None:
    outcomes, signals, references = zip(*jobs, strict=True)
    learned = [learn_all(detector, each, band) for each in zip(*references, strict=True)]
    thresholds = (
        [detector.combine(list(each)) for each in zip(*learned, strict=True)]
        if learned
        else learn_all(detector, signals, band)
    )
    found = find_all(detector, signals, band, thresholds)
    for outcome, signal, threshold, findings in zip(
        outcomes, signals, thresholds, found, strict=True
    ):
        outcome.add(detector, signal, label, Lesson(band, threshold), findings)


def learn_channel(
    ch_name: str, detector: Detector, bands: dict[str, Band | None], source: Source
) -> Outcome:
    """Learn one channel's thresholds, as from a reference."""
    outcome = Outcome(ch_name)
    whole = _read(source, Outcome(ch_name))[0]
    outcome.warnings += check_lead(source[0], ch_name, whole)
    for label, band in bands.items():
        try:
            _check_held(band, detector, [source], ch_name)
            band = band or _peak_band(detector, [("", whole)], [source], outcome)
            signal = _usable(detector, whole, band)
            lesson = Lesson(band, detector.combine([detector.learn(signal, band)]))
            outcome.keep_warning(detector.describe(signal, *lesson))
            outcome.lessons[label] = lesson
        except UnusableChannelError as error:
            outcome.refusals[label] = str(error)
    return outcome


def search_channel(
    ch_name: str,
    detector: Detector,
    bands: dict[str, Band | None],
    source: Source,
    lessons: dict[str, Lesson],
) -> Outcome:
    """Detect the bursts of one channel with what ``learn_channel`` found."""
    outcome, (recording, read) = Outcome(ch_name), source
    whole = replace(recording.stretches(ch_name, read(ch_name))[0], apart=True)
    for label, band in bands.items():
        with suppress(UnusableChannelError):
            if lesson := lessons.get(label):
                _check_held(lesson.band, detector, [source], ch_name)
                signal = _usable(detector, whole, lesson.band)
                (findings,) = find_all(detector, [signal], lesson.band, [lesson.threshold])
                outcome.add(detector, signal, label, lesson, findings)
        if label not in outcome.lessons:
            outcome.skip(label, band, whole.sfreq)
    return outcome


def _read_with(
    source: Source, references: Sequence[Source], outcome: Outcome
) -> tuple[Stretches, bool, list[tuple[str, Stretches]]]:
    """Return what ``_read`` does, and the same channel of each reference with that one's name."""
    whole, flat = _read(source, outcome)
    teachers = [
        (recording.name, whole if recording is source[0] else _read((recording, read), outcome)[0])
        for recording, read in references
    ]
    others = [(each[0], own[1]) for each, own in zip(references, teachers, strict=True)]
    for recording, signal in dict([(source[0], whole), *others]).items():
        outcome.warnings += check_lead(recording, outcome.ch_name, signal)
    return whole, flat, teachers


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
    _check_held(band, detector, sources, outcome.ch_name, f"its peak is at {peak:g} Hz. ")
    return band


def _check_held(
    band: Band | None, detector: Detector, sources: Sequence[Source], ch_name: str, why: str = ""
) -> None:
    for recording, _ in sources:
        if cause := refusal(band, detector, recording, ch_name):
            raise UnusableChannelError(why + cause.rstrip("."))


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
    begin, end = signal.bounds[signal.bounds[:, 0].searchsorted(start, "right") - 1].T
    if not ((begin <= start) & (start < stop) & (stop <= end)).all():
        raise ValueError(
            f"{who} gave a burst that is empty or leaves the usable data. Keep each within one "
            "of signal.bounds."
        )
    columns["truncated"] = (start == begin) | (stop == end) | (columns.get("truncated", 0) != 0)
    found = Spans(start.astype(np.int64), stop.astype(np.int64), signal.sfreq, columns)
    return found if (start[1:] > start[:-1]).all() else found[np.lexsort((stop, start))]
