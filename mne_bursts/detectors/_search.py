"""Search a few channels with a detector, and keep what it finds and what it warns of."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.screening import FLAT_SECONDS, MAX_STEP
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Recording
from ..recording.bands import PEAK_RANGE
from ..results.parts import ChannelBand
from ..results.table import MEASURED, RESERVED
from ._base import Detector, Findings, UnusableChannelError
from ._coverage import refusal
from ._heartbeat import check_lead, heart_paced
from ._peak_band import around, find_peak

#: A recording, and the function that reads one of its channels.
OpenRecording = tuple[Recording, Callable[[str], Array]]

_FLAT = "the signal is flat"
_LONE_SAMPLES = 8


class FittedThreshold(NamedTuple):
    """What was learned for one channel and band."""

    band: Band
    threshold: Any


@dataclass
class ChannelResult:
    """The bursts and warnings of one channel. ``found`` has an entry for each of ``series``."""

    ch_name: str
    series: list[ChannelBand] = field(default_factory=list)
    found: list[Spans] = field(default_factory=list)
    thresholds: dict[str, FittedThreshold] = field(default_factory=dict)  # of the bands analysed
    warnings: list[str] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # why, by band; not for flat channels
    paced: tuple[float, Array] = (0.0, np.empty(0))  # see heart_paced

    def add(
        self,
        detector: Detector,
        signal: Stretches,
        label: str,
        fitted: FittedThreshold,
        findings: Findings,
    ) -> None:
        """Add the bursts of one band."""
        found = _checked(findings.spans, signal, detector)
        if any(name not in found.columns for name in MEASURED):
            measured = signal.envelope(fitted.band).measure(found)
            found = Spans(found.start, found.stop, found.sfreq, measured | found.columns)
        learned = self.keep_warning(findings.learned)
        self.series.append(ChannelBand(self.ch_name, label, fitted.band, signal.bounds, learned))
        self.found.append(found)
        self.thresholds[label] = fitted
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
        self.series.append(
            ChannelBand(self.ch_name, label, band or PEAK_RANGE, none.reshape(0, 2), {})
        )
        self.found.append(Spans(none, none, sfreq))


class _Job(NamedTuple):
    """One channel that is ready to be searched in one band."""

    result: ChannelResult
    signal: Stretches
    references: list[Stretches]


def analyse_channels(
    ch_names: list[str],
    detector: Detector,
    bands: dict[str, Band | None],
    source: OpenRecording,
    references: Sequence[OpenRecording],
) -> list[ChannelResult]:
    """Detect the bursts of some channels in every band. Those that are alike form a batch."""
    results, sfreq = [ChannelResult(name) for name in ch_names], source[0].timeline.sfreq
    channels = [_read_with(source, references, result) for result in results]
    for label, given in bands.items():
        batches = defaultdict(list)
        for result, (whole, flat, own_references) in zip(results, channels, strict=True):
            try:
                band = given
                if flat:
                    raise UnusableChannelError(_FLAT)
                sources = [source, *references]
                _check_held(band, detector, sources, result.ch_name)
                band = band or _peak_band(
                    detector, own_references or [("", whole)], sources, result
                )
                signal = _usable(detector, whole, band)
                others = [
                    signal if each is whole else _usable(detector, each, band, name)
                    for name, each in own_references
                ]
                alike = tuple(
                    (each.dtype, each.passband, each.bounds.tobytes()) for each in [signal, *others]
                )
                batches[band, alike].append(_Job(result, signal, others))
            except UnusableChannelError as error:
                result.refuse(label, band, sfreq, error)
        for (band, _), jobs in batches.items():
            try:
                _analyse(detector, jobs, label, band)
            except UnusableChannelError as error:
                for job in jobs:
                    job.result.refuse(label, band, sfreq, error)
    return results


def _analyse(detector: Detector, jobs: list[_Job], label: str, band: Band) -> None:
    results, signals, references = zip(*jobs, strict=True)
    learned = [detector._learn_batch(each, band) for each in zip(*references, strict=True)]
    thresholds = (
        [detector.combine(list(each)) for each in zip(*learned, strict=True)]
        if learned
        else detector._learn_batch(signals, band)
    )
    found = detector._find_batch(signals, band, thresholds)
    for result, signal, threshold, findings in zip(
        results, signals, thresholds, found, strict=True
    ):
        result.add(detector, signal, label, FittedThreshold(band, threshold), findings)


def learn_channel(
    ch_name: str, detector: Detector, bands: dict[str, Band | None], source: OpenRecording
) -> ChannelResult:
    """Learn one channel's thresholds, as from a reference."""
    result = ChannelResult(ch_name)
    whole = _read(source, ChannelResult(ch_name))[0]
    result.warnings += check_lead(source[0], ch_name, whole)
    for label, band in bands.items():
        try:
            _check_held(band, detector, [source], ch_name)
            band = band or _peak_band(detector, [("", whole)], [source], result)
            signal = _usable(detector, whole, band)
            fitted = FittedThreshold(band, detector.combine([detector.learn(signal, band)]))
            result.keep_warning(detector.describe(signal, *fitted))
            result.thresholds[label] = fitted
        except UnusableChannelError as error:
            result.refusals[label] = str(error)
    return result


def search_channel(
    ch_name: str,
    detector: Detector,
    bands: dict[str, Band | None],
    source: OpenRecording,
    thresholds: dict[str, FittedThreshold],
) -> ChannelResult:
    """Detect the bursts of one channel with what ``learn_channel`` found."""
    result, (recording, read) = ChannelResult(ch_name), source
    whole = replace(recording.stretches(ch_name, read(ch_name))[0], apart=True)
    for label, band in bands.items():
        with suppress(UnusableChannelError):
            if fitted := thresholds.get(label):
                _check_held(fitted.band, detector, [source], ch_name)
                signal = _usable(detector, whole, fitted.band)
                (findings,) = detector._find_batch([signal], fitted.band, [fitted.threshold])
                result.add(detector, signal, label, fitted, findings)
        if label not in result.thresholds:
            result.skip(label, band, whole.sfreq)
    return result


def _read_with(
    source: OpenRecording, references: Sequence[OpenRecording], result: ChannelResult
) -> tuple[Stretches, bool, list[tuple[str, Stretches]]]:
    """Return what ``_read`` does, and the same channel of each reference with that one's name."""
    whole, flat = _read(source, result)
    named = [
        (recording.name, whole if recording is source[0] else _read((recording, read), result)[0])
        for recording, read in references
    ]
    others = [(each[0], own[1]) for each, own in zip(references, named, strict=True)]
    for recording, signal in dict([(source[0], whole), *others]).items():
        result.warnings += check_lead(recording, result.ch_name, signal)
    return whole, flat, named


def _read(source: OpenRecording, result: ChannelResult) -> tuple[Stretches, bool]:
    """Return a channel's usable data, and whether it is flat throughout."""
    recording, read = source
    signal, screened = recording.stretches(result.ch_name, read(result.ch_name))
    # A channel that is flat except for a few lone samples counts as flat.
    flat = screened.has_flat and intervals.lengths(signal.bounds).max(initial=0) < _LONE_SAMPLES
    where = "" if recording.name == "inst" else f" in {recording.name}"
    if screened.has_flat and not flat:
        result.warnings.append(
            f"flat stretches{where}, of {FLAT_SECONDS:g} s or more or a whole epoch, are left out"
        )
    if screened.has_jumps:
        result.warnings.append(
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
    references: list[tuple[str, Stretches]],
    sources: Sequence[OpenRecording],
    result: ChannelResult,
) -> Band:
    try:
        peak = find_peak(
            [_usable(detector, signal, PEAK_RANGE, name) for name, signal in references]
        )
    except UnusableChannelError as error:
        raise UnusableChannelError(f"band='peak' finds no spectrum to go by: {error}") from error
    if peak is None:
        result.warnings.append(
            f"no peak stands over the background in {PEAK_RANGE}, so band='peak' uses 'beta'"
        )
        return PEAK_RANGE
    band = around(peak)
    _check_held(band, detector, sources, result.ch_name, f"its peak is at {peak:g} Hz. ")
    return band


def _check_held(
    band: Band | None,
    detector: Detector,
    sources: Sequence[OpenRecording],
    ch_name: str,
    why: str = "",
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
