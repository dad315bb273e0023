"""Turn whatever scikit-learn hands a transformer into one set of epochs, or of bursts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
from sklearn.utils import check_array

from .._checks import check_type, listing
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.rates import nominal_rate, same_rate
from ..recording import (
    Marks,
    Picks,
    Timeline,
    keep_passbands,
    load_epochs,
    narrowest,
    passbands,
    pauses,
    warn_of_pending,
)
from ..recording.channels import Channel, make_info
from ..results import Bursts, contents_of
from ..results.summary import averageable


@dataclass(frozen=True, eq=False)
class EpochInput:
    """A transformer's ``X``, as one part for each Epochs object or array.

    The parts agree in their channels, rate and times.
    """

    parts: list[tuple[Array, mne.Info, mne.BaseEpochs | None]]
    tmin: float

    @classmethod
    def of(cls, X: Any, info: mne.Info | None, tmin: float) -> Self:
        """Check Epochs, a list of them, or an array with its ``info`` and ``tmin``."""
        items = [X] if isinstance(X, mne.BaseEpochs) else X
        if isinstance(items, list | tuple) and any(isinstance(e, mne.BaseEpochs) for e in items):
            return cls._of_epochs(items)
        if isinstance(X, mne.io.BaseRaw):
            raise TypeError("X is a Raw. Cut it first, as with mne.make_fixed_length_epochs().")
        data = check_array(X, dtype=float, allow_nd=True, ensure_all_finite=False, ensure_2d=False)
        if data.ndim != 3 or data.shape[2] < 2:
            raise ValueError(
                f"X has the shape {data.shape}. Give Epochs, or an array of (epochs, channels, "
                "times) together with info=."
            )
        if info is None:
            raise ValueError(
                "X is an array, which tells neither its channels nor its sampling rate. Create the "
                "transformer with info=epochs.info, or give it the Epochs."
            )
        check_type("info", info, mne.Info, "the Info of the array's channels")
        if data.shape[1] != len(info["ch_names"]):
            raise ValueError(
                f"X has {data.shape[1]} channels, but info has {len(info['ch_names'])}. Give an "
                "array of (epochs, channels, times) with all channels of info."
            )
        return cls([(data, info, None)], tmin)

    @property
    def n_times(self) -> int:
        """The samples in an epoch."""
        return int(self.parts[0][0].shape[2])

    @classmethod
    def _of_epochs(cls, items: list[Any] | tuple[Any, ...]) -> Self:
        parts, first = [], items[0]
        for index, given in enumerate(items):
            name = f"X[{index}]" if len(items) > 1 else "X"
            check_type(name, given, mne.BaseEpochs, "Epochs, like the others")
            epochs = load_epochs(given)
            if len(epochs.events) < max(len(given.events), 1):
                raise ValueError(
                    f"{name} is empty, or loses epochs when it is loaded, so that labels wouldn't "
                    "match. Call drop_bad(), and take the labels from what is left."
                )
            check_alike(name, epochs.info, "X[0]", first.info)
            if not _same_times(epochs, first):
                raise ValueError(f"{name} has other times than X[0]. Crop all epochs alike.")
            data = epochs.get_data(copy=False)
            if np.iscomplexobj(data):
                raise ValueError(f"{name} holds complex values. Give the real signal.")
            parts.append((data, epochs.info, epochs))
        return cls(parts, float(first.tmin))

    @property
    def first_info(self) -> mne.Info:
        """The channels and the sampling rate."""
        return self.parts[0][1]

    def common_info(self) -> mne.Info:
        """Merge the parts' infos: the narrowest passband, and as bad only what is bad in all."""
        infos = [info for _, info, _ in self.parts]
        sfreq = nominal_rate(infos[0]["sfreq"])
        plain = make_info([Channel.of(infos[0], name) for name in infos[0]["ch_names"]], sfreq)
        bads = [name for name in plain["ch_names"] if all(name in info["bads"] for info in infos)]
        return mne.Info(
            {
                **plain,
                "bads": bads,
                "highpass": max(info["highpass"] or 0 for info in infos),
                "lowpass": min(info["lowpass"] or plain["lowpass"] for info in infos),
                "line_freq": infos[0]["line_freq"],
            }
        )

    def as_epochs(self, ch_names: list[str], picks: Picks) -> mne.BaseEpochs:
        """Join some channels of the parts. What is bad, as a channel or a span, becomes NaN."""
        arrays, held, info = [], [], self.common_info()
        named = _names_channels(picks, info)
        for data, own, epochs in self.parts:
            warn_of_pending(own, ch_names)
            held.append(passbands(epochs, own))
            rows = [own["ch_names"].index(name) for name in ch_names]
            bads = [name in own["bads"] and not named for name in ch_names]
            marks = Marks.of(None if epochs is None else epochs.annotations)
            marks = marks.unusable() + pauses(epochs)
            if rows == list(range(data.shape[1])) and not any(bads) and not marks.description:
                arrays.append(data)
                continue
            arrays.append(data := data[:, rows])
            data[:, bads] = np.nan
            if marks.description:
                _blank(data, ch_names, Timeline.of(epochs), marks)
        info = mne.pick_info(info, [info["ch_names"].index(name) for name in ch_names])
        info["bads"] = []
        size = min(array.shape[2] for array in arrays)
        data = arrays[0] if len(arrays) == 1 else np.concatenate([a[..., :size] for a in arrays])
        joined = mne.EpochsArray(data, info, tmin=self.tmin, proj=False, verbose="error")
        keep_passbands(joined, {name: narrowest(each[name] for each in held) for name in ch_names})
        return joined


def check_alike(name: str, info: mne.Info, other: str, theirs: mne.Info) -> None:
    """Raise unless two inputs have the same rate, and the same channels in any order."""
    if not same_rate(info["sfreq"], theirs["sfreq"]):
        raise ValueError(
            f"{name} has a sampling rate of {info['sfreq']:g} Hz, but {other} of "
            f"{theirs['sfreq']:g} Hz. Resample all data to one rate."
        )
    own, wanted = (
        {ch["ch_name"]: (ch["kind"], ch["unit"]) for ch in i["chs"]} for i in (info, theirs)
    )
    if differing := [ch for ch in own | wanted if own.get(ch) != wanted.get(ch)]:
        raise ValueError(
            f"{name} has other channels than {other}: {listing(differing)} are missing from one, "
            "or of another type. Pick the same channels in all data."
        )


def _same_times(epochs: mne.BaseEpochs, other: mne.BaseEpochs) -> bool:
    """Tell whether both cover the same time. On different clocks, an end may be a sample off."""
    ends, theirs = (each.times[[0, -1]] for each in (epochs, other))
    slack = 0.5 if epochs.info["sfreq"] == other.info["sfreq"] else 1.5
    return bool(np.abs(ends - theirs).max() * other.info["sfreq"] < slack)


def _names_channels(picks: Picks, info: mne.Info) -> bool:
    """Tell whether ``picks`` gives channels by name or index. Then bad ones are used too."""
    items = np.atleast_1d(np.array(picks, object)).tolist()
    return picks is not None and all(not isinstance(i, str) or i in info["ch_names"] for i in items)


def _blank(data: Array, ch_names: list[str], timeline: Timeline, marks: Marks) -> None:
    """Set the samples under bad annotations to NaN, in place."""
    marks = marks.with_joins_on_samples(timeline.sfreq)
    for row, name in enumerate(ch_names):
        own = marks.on_channel(name)
        spans = timeline.spans(own.onset, own.duration)
        # A join between files has no duration. Inside an epoch, blank the sample after it.
        sizes = np.maximum(intervals.lengths(spans), spans[:, 0] % timeline.n_times > 0)
        samples = intervals.enumerate_ranges(spans[:, 0], sizes)[0]
        epoch, sample = np.divmod(samples, timeline.n_times)
        data[epoch, row, sample] = np.nan


@dataclass(frozen=True, eq=False)
class FoundBursts:
    """Bursts that were found beforehand. Stands in for ``EpochInput``, and for its epochs."""

    results: list[Bursts]
    tmin, n_times = 0.0, 0  # no array can follow

    @classmethod
    def of(cls, items: Sequence[Any]) -> Self:
        """Check that all are bursts of Epochs, on the same channels."""
        for index, each in enumerate(items):
            check_type(f"X[{index}]", each, Bursts, "Bursts, like the others")
            contents_of(each).trials("BurstFeatures")
            check_alike(f"X[{index}]", each.info, "X[0]", items[0].info)
        return cls(list(items))

    @property
    def first_info(self) -> mne.Info:
        """The channels and the sampling rate."""
        return self.results[0].info

    @property
    def columns(self) -> list[str]:
        """The columns that can be averaged."""
        return list(averageable(contents_of(self.results[0])).values())

    @property
    def bands(self) -> dict[str, Band | None]:
        """Each band by its label. None stands for each channel's own peak."""
        stored = self.results[0].params["bands"]
        return {label: None if edges == "peak" else Band(*edges) for label, edges in stored.items()}

    def common_info(self) -> mne.Info:
        """Describe the channels, with no date."""
        return self.first_info.set_meas_date(None)

    def as_epochs(self, ch_names: list[str], picks: Picks) -> Self:
        """Keep some channels."""
        return type(self)([each.pick(ch_names) for each in self.results])

    def in_bands(self, labels: list[str]) -> list[Bursts]:
        """Return the results, or raise unless each has these bands."""
        for each in self.results:
            if (own := contents_of(each).labels) != labels:
                raise ValueError(
                    f"X has the bands {listing(own)} beside {listing(labels)}. Detect all bursts "
                    "in the same way."
                )
        return self.results
