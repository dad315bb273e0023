"""The time axis of a recording, with its epochs and annotations."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Self

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import BaseTFR, EpochsTFR

from .._types import Array
from ..dsp.intervals import enumerate_ranges, subtract, union

#: What MNE puts between two Raws that it joins.
JOIN = "EDGE boundary"
# What EEGLAB ("boundary", or -99 among numbered events), BrainVision and ANT Neuro call a break in
# the signal. An export may put the marker's type in front, and mne-bids a value behind.
_FOREIGN_JOIN = re.compile(
    r"(?:(?:comment|stimulus|response|status)/)?(?:"
    r"(?:boundary|discontinuity|-99(?:\.0)?)(?:/(?:-?[\d.]*|n/a|boundary))?"
    r"|(?:new[ _]?segment|dc[ _]correction|amplifier (?:dis|re)connected)(?:/.*)?)",
    re.IGNORECASE,
)
# MNE exports its annotations to BrainVision as comments, and reads them back with that in front.
_EXPORTED = re.compile(r"^comment/\s*(?=bad|edge)", re.IGNORECASE)
# ANT Neuro notes the impedances whenever a recording starts or stops. Two such marks within this
# many seconds are a stop and a new start, or else enclose too little signal to analyse.
_RESTART = 1.0
_IMPEDANCE = re.compile(r"(?:comment/)?impedance(?:/\d+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Marks:
    """Annotations, with their onsets counted from the start of the acquisition."""

    onset: Array
    duration: Array
    description: list[str]
    ch_names: list[tuple[str, ...]]

    @classmethod
    def of(cls, annotations: mne.Annotations | None) -> Self:
        """Copy the annotations that an MNE object holds.

        A join gets no duration: EEGLAB gives it that of the data that was cut out. Marks of
        bad data and of restarts get a name that begins with BAD or EDGE, as MNE's own do.
        """
        if annotations is None:
            return cls(np.empty(0), np.empty(0), [], [])
        description = [plain_name(str(text)) for text in annotations.description]
        onset = np.array(annotations.onset, float)
        duration = np.where(_joins(description), 0.0, np.nan_to_num(annotations.duration))
        checks = [i for i, text in enumerate(description) if _IMPEDANCE.fullmatch(text)]
        for stop, start in pairwise(checks):
            if 0 <= onset[start] - onset[stop] < _RESTART:
                description[stop], duration[stop] = "EDGE restart", onset[start] - onset[stop]
        ch_names = [tuple(str(name) for name in names) for names in annotations.ch_names]
        return cls(onset, duration, description, ch_names)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            np.r_[self.onset, other.onset],
            np.r_[self.duration, other.duration],
            self.description + other.description,
            self.ch_names + other.ch_names,
        )

    def rows(self) -> Iterator[tuple[float, float, str, tuple[str, ...]]]:
        """Give each mark's onset, duration, description and channels."""
        return zip(self.onset, self.duration, self.description, self.ch_names, strict=True)

    def with_joins_on_samples(self, sfreq: float) -> Self:
        """Move each join to the first sample after it. EEGLAB puts it halfway between two."""
        after = np.floor(self.onset * sfreq + 0.75) / sfreq
        return replace(self, onset=np.where(_joins(self.description), after, self.onset))

    def select(self, indices: list[int]) -> Self:
        """Return some of the marks."""
        return type(self)(
            self.onset[indices],
            self.duration[indices],
            [self.description[index] for index in indices],
            [self.ch_names[index] for index in indices],
        )

    def on_channel(self, ch_name: str) -> Self:
        """Return the marks that name this channel, and those that apply to all."""
        return self.select(
            [i for i, names in enumerate(self.ch_names) if not names or ch_name in names]
        )

    def named(self, description: str) -> Self:
        """Return the marks with this description."""
        return self.select([i for i, text in enumerate(self.description) if text == description])

    def general(self) -> Self:
        """Return the marks that apply to all channels."""
        return self.select([i for i, names in enumerate(self.ch_names) if not names])

    def unusable(self) -> Self:
        """Return the marks of bad data, and of joins."""
        return self.select([i for i, text in enumerate(self.description) if is_unusable(text)])


@dataclass(frozen=True, eq=False)
class Trials:
    """The epochs: each one's number, condition, metadata and the time of its event."""

    numbers: Array
    conditions: list[str]
    event_times: Array  # seconds from the start of the acquisition
    metadata: pd.DataFrame | None

    @classmethod
    def of(cls, epochs: mne.BaseEpochs | EpochsTFR) -> Self:
        """Describe epochs whose bad ones have been dropped."""
        if len(np.unique(epochs.selection)) < len(epochs.selection):
            raise ValueError(
                "epochs.selection holds the same epoch more than once, so its bursts could not be "
                "told apart. Select each epoch once, and resample the summary instead."
            )
        names = {code: str(name) for name, code in epochs.event_id.items()}
        conditions = [names.get(code, str(code)) for code in epochs.events[:, 2].tolist()]
        metadata = epochs.metadata
        metadata = None if metadata is None else metadata.reset_index(drop=True).copy()
        return cls(np.array(epochs.selection, int), conditions, _event_times(epochs), metadata)

    def select(self, chosen: Array) -> Self:
        """Return the epochs that a mask or some indices select."""
        chosen = np.arange(len(self.numbers))[chosen]
        metadata = (
            None if self.metadata is None else self.metadata.iloc[chosen].reset_index(drop=True)
        )
        conditions = [self.conditions[index] for index in chosen]
        return type(self)(self.numbers[chosen], conditions, self.event_times[chosen], metadata)


def _event_times(epochs: mne.BaseEpochs | EpochsTFR) -> Array:
    """Return the events' times in seconds.

    Events count samples of the Raw, whose rate Epochs don't make public. So one long annotation is
    laid over all epochs, and MNE is asked when it began relative to each event.
    """
    if isinstance(epochs, EpochsTFR):
        return epochs.events[:, 0] / epochs.sfreq
    probe = copy.copy(epochs)
    probe.set_annotations(mne.Annotations(-1e6, 1e12, "probe"), verbose="error")
    times = -1e6 - np.array([found[0][0] for found in probe.get_annotations_per_epoch()])
    return np.round(times, 9)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Maps the samples of a channel to times.

    The samples of all epochs are counted in one run; a continuous recording is one epoch.
    ``first_time`` is where a Raw begins, in seconds from the start of the acquisition.

    A TFR doesn't know where its Raw begins, nor that Raw's rate. With ``of_tfr``, ``first_time``
    counts from the Raw's first sample, and an event's time is its sample over the TFR's rate.
    """

    sfreq: float
    n_times: int
    tmin: float
    first_time: float
    meas_date: datetime | None
    marks: Marks
    trials: Trials | None
    of_tfr: bool = False

    @classmethod
    def of(cls, inst: mne.io.BaseRaw | mne.BaseEpochs | BaseTFR) -> Self:
        """Describe a Raw, a TFR, or epochs whose bad ones have been dropped."""
        sfreq, date = float(inst.info["sfreq"]), inst.info["meas_date"]
        marks = Marks.of(getattr(inst, "annotations", None)).with_joins_on_samples(sfreq)
        if isinstance(inst, mne.io.BaseRaw):
            tmin = getattr(inst, "source_tmin", 0.0)
            return cls(sfreq, int(inst.n_times), tmin, float(inst.first_time), date, marks, None)
        trials = Trials.of(inst) if hasattr(inst, "events") else None
        tmin, of_tfr = float(inst.times[0]), isinstance(inst, BaseTFR)
        first = 0.0 if trials else tmin
        return cls(sfreq, len(inst.times), tmin, first, date, marks, trials, of_tfr)

    def on(self, raw: mne.io.BaseRaw) -> Self:
        """Return the timeline with what a TFR lacks taken from its Raw."""
        if not self.of_tfr:
            return self
        ratio = self.sfreq / raw.info["sfreq"]
        trials = self.trials and replace(self.trials, event_times=self.trials.event_times * ratio)
        return replace(self, first_time=raw.first_time + self.tmin, trials=trials, of_tfr=False)

    def __str__(self) -> str:
        epochs = "" if self.trials is None else f"{self.n_epochs} epochs of "
        start = self.epoch_starts[0]
        return f"{epochs}{self.n_times} samples at {self.sfreq:.9g} Hz, from {start:g} s on"

    @property
    def n_epochs(self) -> int:
        """The number of epochs."""
        return 1 if self.trials is None else len(self.trials.numbers)

    @property
    def epoch_bounds(self) -> Array:
        """The samples of each epoch."""
        starts = self.n_times * np.arange(self.n_epochs)
        return np.column_stack([starts, starts + self.n_times])

    @property
    def epoch_starts(self) -> Array:
        """When each epoch begins, in seconds from the start of the acquisition."""
        if self.trials is None:
            return np.array([self.first_time])
        return self.trials.event_times + self.tmin

    def times(self, samples: Array) -> Array:
        """Return the times of samples, on the axis of ``inst.times``."""
        # Dividing last gives the very numbers of inst.times, so that "onset >= 0" is exact.
        return (samples % self.n_times + round(self.tmin * self.sfreq, 6)) / self.sfreq

    def first_samples(self, times: Array) -> Array:
        """Return the first sample at or after each time, counted from an epoch's start."""
        samples = np.round(times * self.sfreq - round(self.tmin * self.sfreq, 6), 6)
        return np.ceil(samples.clip(-2, self.n_times + 2)).astype(int)

    def acquired(self, samples: Array) -> Array:
        """Return the times of samples, in seconds from the start of the acquisition."""
        epoch, sample = np.divmod(samples, self.n_times)
        return self.epoch_starts[epoch] + sample / self.sfreq

    def spans(self, onset: Array, duration: Array) -> Array:
        """Return the samples that spans of the acquisition cover, in each epoch they touch."""
        return self.pieces(onset, duration)[0]

    def pieces(self, onset: Array, duration: Array) -> tuple[Array, Array]:
        """Return the same as ``spans``, and the span that each piece comes from."""
        starts = self.epoch_starts
        order = np.argsort(starts, kind="stable")
        first = np.searchsorted(starts[order], onset - self.n_times / self.sfreq, "left")
        counts = np.searchsorted(starts[order], onset + duration, "right") - first
        epoch = order[enumerate_ranges(first, counts)[0]]
        edges = np.repeat(np.column_stack([onset, onset + duration]), counts, axis=0)
        samples = np.rint((edges - starts[epoch, None]) * self.sfreq).clip(0, self.n_times)
        index = np.repeat(np.arange(len(counts)), counts)
        return samples.astype(int) + self.n_times * epoch[:, None], index

    def inside(self, marks: Marks, ch_name: str) -> Array:
        """Return the stretches of a channel that the marks cover."""
        own = marks.on_channel(ch_name)
        return union(self.spans(own.onset, own.duration))

    def outside(self, marks: Marks) -> Array:
        """Return the stretches that the marks leave. A mark of no duration splits a stretch."""
        if not marks.description:
            return self.epoch_bounds
        return subtract(self.epoch_bounds, self.spans(marks.onset, marks.duration))


def plain_name(description: str) -> str:
    """Take off what an export has put in front of a BAD or EDGE annotation's name."""
    return _EXPORTED.sub("", description)


def is_unusable(description: str) -> bool:
    """Tell whether an annotation marks bad data, or a join that nothing may reach across."""
    return plain_name(description).upper().startswith(("BAD", "EDGE")) or is_join(description)


def is_join(description: str) -> bool:
    """Tell whether an annotation is another program's mark of a break in the signal."""
    return _FOREIGN_JOIN.fullmatch(description.strip()) is not None


def _joins(descriptions: list[str]) -> Array:
    joins = set(filter(is_join, set(descriptions)))
    return np.array([text in joins for text in descriptions], bool)
