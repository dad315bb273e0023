"""Learn thresholds and search channels with a detector, and keep its bursts and warnings."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._parallel import count_threads, map_threads
from .._prose import rounded
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.screening import MAX_STEP
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches, stacked
from ..recording import Recording
from ..results.contents import HEARTBEAT, ChannelBand, ChannelWarning
from ..results.table import MEASURED, RESERVED
from ._base import Detector, Findings, UnusableChannelError
from ._coverage import check_bands, refusal, warn_of_overlap
from ._heartbeat import check_bursts, check_lead, heart_paced
from .peak_spectra import PeakBand, peak_spectrum

#: For each recording, the function that reads one of its channels.
Readers = dict[Recording, Callable[[str], Array]]
Bands = dict[str, Band | None]
_Batch = dict["ChannelSearch", dict[Recording, Stretches]]

_FLAT = "the signal is flat"
_JUMPS = f"jumps{{}} of over {MAX_STEP:,.0f} times the usual step are left out as broken"
_LONE_SAMPLES = 8
# A channel that loses less time to drop-outs than both of these gets only a flag in quality.
_NOTABLE_SECONDS, _NOTABLE_SHARE = 1.0, 0.01


class FittedThreshold(NamedTuple):
    """What was learned for one channel and band."""

    band: Band
    threshold: Any


@dataclass
class ChannelResult:
    """The bursts and warnings of one channel. ``found`` has an entry for each of ``series``."""

    ch_name: str
    sfreq: float
    series: list[ChannelBand] = field(default_factory=list)
    found: list[Spans] = field(default_factory=list)
    thresholds: dict[str, FittedThreshold] = field(default_factory=dict)  # of the bands analysed
    warnings: list[tuple[str | None, ChannelWarning]] = field(default_factory=list)  # by band
    doubts: dict[str, ChannelWarning] = field(default_factory=dict)  # by band
    refusals: dict[str, str] = field(default_factory=dict)  # why, by band; not for flat channels
    peak: dict[str, Any] = field(default_factory=dict)  # what band="peak" went by
    lost: dict[Recording, float] = field(default_factory=dict)  # the seconds of drop-outs
    paced: tuple[float, Array] = (0.0, np.empty(0))  # see heart_paced

    def note(self, message: str, topic: str = "other", label: str | None = None) -> None:
        """Add a warning about one band, or about the whole channel."""
        self.warnings.append((label, ChannelWarning(message, topic)))

    def keep_warning(self, label: str, learned: dict[str, Any], topic: str) -> dict[str, Any]:
        """Keep the warning in what a detector says of a band, and return the rest."""
        learned = dict(learned)
        if "warning" in learned:
            self.note(str(learned.pop("warning")), topic, label)
        if isinstance(learned.get("doubt"), str):
            self.doubts[label] = ChannelWarning(learned.pop("doubt"), topic)
        return learned

    def warned_series(self) -> list[ChannelBand]:
        """Return the series, each with its own warnings and those of the whole channel."""
        every = [*self.warnings, *self.doubts.items()]
        own = ((s, [w for at, w in every if at in (None, s.label)]) for s in self.series)
        return [s._replace(warnings=tuple(dict.fromkeys(warnings))) for s, warnings in own]

    def refuse(self, label: str, band: Band, why: str, warn: bool) -> None:
        """Add a band that can't be analysed, with no analysed time."""
        if why != _FLAT:
            self.refusals[label] = why
        if warn:
            self.note(f"{why}. No bursts and no analysed time are reported", label=label)
        none = np.empty(0, int)
        self.series.append(ChannelBand(self.ch_name, label, band, none.reshape(0, 2), {}))
        self.found.append(Spans(none, none, self.sfreq))


class ChannelSearch:
    """One channel, read from the data and from each reference. The data's reader comes first."""

    def __init__(self, ch_name: str, detector: Detector, readers: Readers, warn: bool) -> None:
        self.detector, self.data, self.flat = detector, next(iter(readers)), False
        self.result = ChannelResult(ch_name, self.data.timeline.sfreq)
        self.signals: dict[Recording, Stretches] = {}
        for recording, read in readers.items():
            signal, screened = recording.stretches(ch_name, read(ch_name))
            self.signals[recording] = signal
            # A channel that is flat except for a few lone samples counts as flat.
            flat = screened.lost > 0 and not np.any(
                intervals.lengths(signal.bounds) >= _LONE_SAMPLES
            )
            self.flat |= flat and recording is self.data
            where = "" if recording.name == "inst" else f" in {recording.name}"
            self.result.lost[recording] = 0.0 if flat else screened.lost
            if screened.has_jumps and warn:
                self.result.note(_JUMPS.format(where))

    def around_peak(self, references: Sequence[Recording], wanted: PeakBand) -> Band:
        """Return the band around the peak of the references, or else of the data."""
        try:
            signals = [self.usable(each, wanted.within) for each in references or [self.data]]
            fit, _, _, peaks = peak_spectrum(signals, wanted.within)
        except UnusableChannelError as error:
            raise UnusableChannelError(
                f"band='peak' finds no spectrum to go by: {error}"
            ) from error
        self.result.peak = {
            "peak_frequency": peaks[0].frequency if peaks else math.nan,
            "peak_spectrum": np.vstack([fit.freqs, np.exp([fit.log_measured, fit.log_density])]),
        }
        if not peaks:
            self.result.note(
                f"no peak stands over the background in {wanted.within}, so band='peak' uses all "
                "of that range. The column no_peak marks this"
            )
            return wanted.within
        self.check_held(wanted.around(peaks[0]), f"its peak is at {peaks[0].frequency:g} Hz. ")
        return wanted.around(peaks[0])

    def usable(self, recording: Recording, band: Band) -> Stretches:
        """Return the channel's stretches in one recording that are long enough for a band."""
        signal, shortest = self.signals[recording], self.detector.shortest_stretch(band)
        if len((usable := signal.at_least(shortest)).bounds):
            return usable
        where = "" if recording is self.data else f" in {recording.name}"
        if not len(signal.bounds):
            raise UnusableChannelError(
                f"no usable data is left{where}: all of it is marked BAD, flat or not finite. "
                "Check the data and its annotations"
            )
        longest = intervals.lengths(signal.bounds).max() / signal.sfreq
        raise UnusableChannelError(
            f"the longest usable stretch{where} lasts {longest:.3g} s, which is too short for "
            f"{band}. Give at least {shortest:.3g} s in one piece"
        )

    def check_held(self, band: Band | PeakBand, why: str = "") -> None:
        """Raise unless the channel's filters leave the band to the detector in each recording."""
        for recording in self.signals:
            if cause := refusal(band, self.detector, recording, self.result.ch_name):
                raise UnusableChannelError(why + cause.rstrip("."))


@dataclass(frozen=True, eq=False)
class Search:
    """The one path from fitting to finding. ``detect`` takes both steps, and a transformer one.

    With ``finds=False`` the thresholds are only learned. Given back as ``trained``, by channel and
    band, they are applied to each epoch by itself.
    """

    detector: Detector
    bands: Bands
    data: Recording
    references: Sequence[Recording] = ()
    finds: bool = True
    trained: dict[str, dict[str, FittedThreshold]] | None = None
    peak: PeakBand = PeakBand()  # noqa: RUF009

    @property
    def _is_whole(self) -> bool:
        """Whether both steps are taken. A transformer has its own warnings for unusable data."""
        return self.finds and self.trained is None

    def run(self, ch_names: list[str], n_jobs: int | None) -> list[ChannelResult]:
        """Check the bands, and go through the channels."""
        recordings = list(dict.fromkeys([self.data, *self.references]))
        for each in recordings:
            check_bands([band or self.peak for band in self.bands.values()], self.detector, each)
        if self.trained is None:
            warn_of_overlap(self.bands, self.detector, self.data.timeline.sfreq)
        n_samples = sum(each.timeline.n_epochs * each.timeline.n_times for each in recordings)
        most = self.detector._batch_size(n_samples) if self.finds else 1
        size = max(min(most, math.ceil(len(ch_names) / count_threads(n_jobs))), 1)
        groups = [ch_names[first : first + size] for first in range(0, len(ch_names), size)]
        label = "Detecting bursts" if self.finds else "Learning thresholds"
        with ExitStack() as stack:
            readers = {each: stack.enter_context(each.open()) for each in recordings}
            work = partial(self._channels, readers)
            results = list(chain(*map_threads(work, groups, n_jobs, label)))
            if self._is_whole:
                for each in recordings:
                    _note_dropouts(results, each)
                check_bursts(results, self.data, readers[self.data])
        return results

    def _channels(self, readers: Readers, names: list[str]) -> list[ChannelResult]:
        """Analyse some channels in every band. Those that are alike form a batch."""
        channels = [ChannelSearch(name, self.detector, readers, self._is_whole) for name in names]
        for channel in channels if self.trained is None else ():
            for recording, signal in channel.signals.items():
                if message := check_lead(recording, channel.result.ch_name, signal):
                    channel.result.note(message, HEARTBEAT)
        for label, given in self.bands.items():
            batches: dict[Any, _Batch] = defaultdict(dict)
            for channel in channels:
                band = given or self.peak.within
                try:
                    band = self._band(channel, label)
                    own = {each: channel.usable(each, band) for each in readers}
                    alike = tuple((s.dtype, s.passband, s.bounds.tobytes()) for s in own.values())
                    batches[band, alike][channel] = own
                except UnusableChannelError as error:
                    channel.result.refuse(label, band, str(error), self._is_whole)
            for (band, _), batch in batches.items():
                try:
                    self._batch(batch, label, band)
                except UnusableChannelError as error:
                    for channel in batch:
                        channel.result.refuse(label, band, str(error), self._is_whole)
        return [channel.result for channel in channels]

    def _band(self, channel: ChannelSearch, label: str) -> Band:
        if channel.flat and self._is_whole:
            raise UnusableChannelError(_FLAT)
        band = self.bands[label]
        if self.trained is not None:
            if not (fitted := self.trained[channel.result.ch_name].get(label)):
                raise UnusableChannelError("no threshold was learned")
            band = fitted.band
        if self._filters_differ or band != self.bands[label]:  # else run() has checked it for all
            channel.check_held(band or self.peak)
        return band or channel.around_peak(self.references, self.peak)

    @cached_property
    def _filters_differ(self) -> bool:
        return any(len(set(each.passbands.values())) > 1 for each in (self.data, *self.references))

    def _batch(self, batch: _Batch, label: str, band: Band) -> None:
        detector, signals = self.detector, [own[self.data] for own in batch.values()]
        if self.trained is not None:
            signals = [replace(signal, apart=True) for signal in signals]
        stack, topic = stacked(signals), detector._views.topic_of_warnings
        if self.trained is not None:
            thresholds: Sequence[Any] = [
                self.trained[channel.result.ch_name][label].threshold for channel in batch
            ]
        elif self.references:
            references = [[own[each] for own in batch.values()] for each in self.references]
            thresholds = detector._learn_from_references(references, band)
        else:
            thresholds = detector._learn_batch(signals, band)
        results = [channel.result for channel in batch]
        if self.finds:
            findings = detector._find_batch(signals, band, thresholds)
            found, rows = _checked(findings, stack, detector)
            if any(name not in found.columns for name in MEASURED):
                measured = stack.envelope(band).measure(found, rows)
                found = replace(found, columns=measured | found.columns)
            for result, own, got in zip(
                results, _split(found, rows, len(results)), findings, strict=True
            ):
                learned = result.keep_warning(label, got.learned, topic)
                learned |= {} if self.bands[label] else result.peak
                result.series.append(
                    ChannelBand(result.ch_name, label, band, stack.bounds, learned)
                )
                result.found.append(own)
            for row, paced in heart_paced(found, rows, stack).items() if not stack.apart else ():
                results[row].paced = max(results[row].paced, paced, key=lambda pair: pair[0])
        for result, signal, threshold in zip(results, signals, thresholds, strict=True):
            if not self.finds:
                result.keep_warning(label, detector.describe(signal, band, threshold), topic)
            result.thresholds[label] = FittedThreshold(band, threshold)


def _note_dropouts(results: list[ChannelResult], recording: Recording) -> None:
    """Say, in one warning for all channels, for how long they recorded nothing."""
    timeline = recording.timeline
    notable = min(
        _NOTABLE_SECONDS, _NOTABLE_SHARE * timeline.n_epochs * timeline.n_times / timeline.sfreq
    )
    affected = [each for each in results if each.lost[recording] >= notable]
    seconds = sorted(each.lost[recording] for each in affected)
    amount = " to ".join(dict.fromkeys(map(rounded, seconds[:1] + seconds[-1:])))
    where = "" if recording.name == "inst" else f" in {recording.name}"
    for each in affected:
        each.note(
            f"flat stretches{where}, in which the signal was dead, zeroed or saturated, are left "
            f"out: {amount} s in all"
        )


def find_anew(detector: Detector, signals: Sequence[Stretches], band: Band) -> list[Spans]:
    """Detect in signals that are alike, each under a threshold that is learned from itself."""
    stack = stacked(signals)
    findings = detector._find_batch(signals, band, detector._learn_batch(signals, band))
    return _split(*_checked(findings, stack, detector), len(signals))


def _split(found: Spans, rows: Array, count: int) -> list[Spans]:
    """Give each channel of a batch its own bursts."""
    return [found[first:stop] for first, stop in pairwise(rows.searchsorted(np.arange(count + 1)))]


def _checked(
    findings: Sequence[Findings], signal: Stretches, detector: Detector
) -> tuple[Spans, Array]:
    """Hold a detector to its contract. Return a batch's bursts in order, and each one's channel."""
    who, parts = f"{type(detector).__name__}.find()", [each.spans for each in findings]
    if not isinstance(found := parts[0], Spans):
        raise TypeError(f"{who} returned a {type(found).__name__}. It must return Spans.")
    rows = np.arange(len(parts)).repeat([len(part) for part in parts])
    if len(parts) > 1:
        joined = {name: np.concatenate([p.columns[name] for p in parts]) for name in found.columns}
        ends = np.concatenate([p.start for p in parts]), np.concatenate([p.stop for p in parts])
        found = Spans(*ends, found.sfreq, joined)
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
    in_order = ((start[1:] > start[:-1]) | (rows[1:] > rows[:-1])).all()
    return found if in_order else found[np.lexsort((stop, start, rows))], rows
