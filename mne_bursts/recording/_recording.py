"""A Raw, Epochs or TFR object, read one channel at a time."""

import copy
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, TypeAlias, get_args

import mne
import numpy as np
from mne.time_frequency import AverageTFR, BaseTFR

from .._checks import check_type, listing
from .._log import progress
from .._types import Array
from ..dsp.band import Band
from ..dsp.screening import Screened, screen
from ..dsp.stretches import Stretches
from ..dsp.windows import squared
from . import _edf
from ._loading import load_raw, without_rejected
from ._passband import narrowest, passbands
from ._pauses import pauses
from ._picks import BRAIN_TYPES
from ._projectors import warn_of_pending
from ._spool import Spool
from ._timeline import Timeline
from .channels import Channel, kind_of_signal
from .device import DEVICE, kept
from .patterns import PATTERNS
from .reference import eeg_reference
from .sources import as_channels, holds_sources, listed

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.time_frequency.BaseTFR

_BLOCK = 2**20  # values read from a file at once


class Recording:
    """Some channels of a Raw or Epochs object, which is never changed.

    ``name`` is what messages call the object. A step whose result keeps the projectors, to be
    applied later, gives ``heed_projectors=False``.
    """

    #: The frequencies of a TFR.
    freqs: Array | None = None

    def __init__(
        self,
        inst: Instance,
        ch_names: list[str],
        reject_by_annotation: bool,
        name: str = "inst",
        *,
        heed_projectors: bool = True,
    ) -> None:
        index_of = {ch_name: index for index, ch_name in enumerate(inst.ch_names)}
        if missing := [ch_name for ch_name in ch_names if ch_name not in index_of]:
            raise ValueError(
                f"{name} lacks the channels {listing(missing)}. Leave them out of picks, or give "
                "a recording that has them."
            )
        if isinstance(inst, mne.BaseEpochs) and not inst.preload and len(inst.events):
            inst = without_rejected(inst, ch_names)
        if hasattr(inst, "events") and not len(inst.events):
            raise ValueError(f"{name} holds no epochs. Its drop_log says why they were dropped.")
        self.name = name
        self.info: mne.Info = inst.info
        self.timeline = Timeline.of(inst)
        if heed_projectors:
            warn_of_pending(inst.info, ch_names)
        held = passbands(inst, inst.info)
        #: What each channel's filters let through.
        self.passbands = {ch_name: held[ch_name] for ch_name in ch_names}
        self._inst = inst
        self._indices = {ch_name: index_of[ch_name] for ch_name in ch_names}
        marks, trials = self.timeline.marks, self.timeline.trials
        self._ranks = trials.event_times.argsort(kind="stable").argsort() if trials else None
        self._unusable = marks.select([])
        if reject_by_annotation:
            self._unusable = marks.unusable() + pauses(inst)

    @property
    def passband(self) -> Band:
        """What the filters of all channels let through."""
        return narrowest(self.passbands.values())

    def facts(self) -> dict[str, Any]:
        """Return what a result's parameters keep of the data, such as its reference."""
        if "eeg" in map(kind_of_signal, self.channels.values()):
            return {"eeg_reference": eeg_reference(self._inst)} | kept(self.info, DEVICE)
        return kept(self.info, PATTERNS) | kept(self.info, DEVICE)

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """What a result keeps of each channel."""
        return {name: Channel.of(self.info, name) for name in self._indices}

    def only(self, ch_name: str) -> Self:
        """Return the recording of one channel, against which a band can be checked."""
        one = copy.copy(self)
        one.passbands = {ch_name: self.passbands[ch_name]}
        return one

    def type_of(self, ch_name: str) -> str:
        """Return a channel's type."""
        return self.channels[ch_name].type

    def bounds(self, ch_name: str) -> Array:
        """Return the stretches of a channel that no annotation rules out."""
        if any(ch_name in names for names in self._unusable.ch_names):
            return self.timeline.outside(self._unusable.on_channel(ch_name))
        return self._common_bounds.copy()

    @cached_property
    def _common_bounds(self) -> Array:
        return self.timeline.outside(self._unusable.general())

    @contextmanager
    def open(self) -> Iterator[Callable[[str], Array]]:
        """Give a function that reads all samples of a channel. Threads may share it."""
        inst, indices = self._inst, self._indices
        if isinstance(inst, mne.io.BaseRaw) and _edf.needs_whole_reads(inst, [*indices.values()]):
            if not _edf.mixes_channels(inst):
                yield partial(self._read_from_whole_file, threading.Lock())
                return
            inst = load_raw(inst)
        elif isinstance(inst, mne.io.BaseRaw) and inst.preload:
            _edf.warn_if_loaded_in_part(inst, [*indices.values()])
        if inst.preload:
            yield partial(self._read_loaded, inst)
            return
        rows = {ch_name: row for row, ch_name in enumerate(self._indices)}
        n_samples = self.timeline.n_epochs * self.timeline.n_times
        with closing(Spool(len(rows), n_samples)) as spool:
            for block in self._blocks():
                spool.append(block)
            yield lambda ch_name: spool.read(rows[ch_name])

    def stretches(self, ch_name: str, data: Array) -> tuple[Stretches, Screened]:
        """Find what is usable in a channel's samples."""
        timeline = self.timeline
        of_brain = self.freqs is None and self.type_of(ch_name) in BRAIN_TYPES
        data = data.view()
        data.flags.writeable = False
        found = screen(data, self.bounds(ch_name), timeline.sfreq, of_brain)
        signal = Stretches(
            data,
            found.bounds,
            timeline.sfreq,
            found.unit,
            found.dtype,
            self.passbands[ch_name],
            self.info["line_freq"],
            timeline.n_times,
            self._ranks,
        )
        return signal, found

    def signals(self) -> Iterator[Stretches]:
        """Read the channels one after the other, and give what is usable of each."""
        with self.open() as read:
            for ch_name in self._indices:
                yield self.stretches(ch_name, read(ch_name))[0]

    def _read_from_whole_file(self, lock: threading.Lock, ch_name: str) -> Array:
        with lock:
            return _edf.read_as_if_preloaded(self._inst, [self._indices[ch_name]]).ravel()

    def _read_loaded(self, inst: Instance, ch_name: str) -> Array:
        index = self._indices[ch_name]
        if isinstance(inst, mne.io.BaseRaw):
            return self._real(inst._data[index]).ravel()  # what get_data would copy
        return self._real(inst.get_data(np.array([index]))).ravel()

    def _blocks(self) -> Iterator[Array]:
        inst, picks = self._inst, np.array(list(self._indices.values()))
        # MNE may read all channels of a block, however few are picked, so all of them count.
        n_samples = max(_BLOCK // len(inst.ch_names), 1)
        continuous = self.timeline.trials is None
        step = n_samples if continuous else max(n_samples // self.timeline.n_times, 1)
        starts = range(0, self.timeline.n_times if continuous else self.timeline.n_epochs, step)
        for start in progress(starts, len(starts), "Reading"):
            if continuous:
                yield self._real(inst.get_data(picks, start, start + step))
            else:
                block = inst.get_data(picks, slice(start, start + step), verbose="warning")
                yield self._real(block).transpose(1, 0, 2).reshape(len(picks), -1)

    def _real(self, data: Array) -> Array:
        if np.iscomplexobj(data):
            raise ValueError(
                f"{self.name} holds complex values, as after apply_hilbert(). Give the real signal."
            )
        return data.astype(float, copy=False)


class TFRRecording(Recording):
    """Some channels of a RawTFR or EpochsTFR. Reading one gives its power by frequency."""

    def __init__(
        self, inst: BaseTFR, ch_names: list[str], reject_by_annotation: bool, name: str = "inst"
    ) -> None:
        _check_tfr(inst, name)
        super().__init__(inst, ch_names, reject_by_annotation, name, heed_projectors=False)
        self.freqs = np.array(inst.freqs, float)
        # MNE lowers a decimated TFR's low-pass, though its frequencies stay as they are.
        self.passbands = {ch: Band(low, np.inf) for ch, (low, _) in self.passbands.items()}

    @contextmanager
    def open(self) -> Iterator[Callable[[str], Array]]:
        yield self._power

    def stretches(self, ch_name: str, data: Array) -> tuple[Stretches, Screened]:
        signal, found = super().stretches(ch_name, np.sqrt(data.sum(axis=0)))
        return replace(signal, power=data), found

    def _power(self, ch_name: str) -> Array:
        values = self._inst.data[..., self._indices[ch_name], :, :]
        power = squared(values) if np.iscomplexobj(values) else values
        return np.array(np.moveaxis(power, -2, 0), float, order="C").reshape(power.shape[-2], -1)


def _check_tfr(tfr: BaseTFR, name: str) -> None:
    if isinstance(tfr, AverageTFR):
        raise TypeError(
            f"{name} is an averaged TFR, in which single bursts are smeared out. Give an "
            "EpochsTFR, as from epochs.compute_tfr(..., average=False), or the Epochs."
        )
    if tfr.data.ndim != (4 if hasattr(tfr, "events") else 3):
        raise ValueError(f"{name} holds each taper apart. Compute it with output='power'.")
    if np.isnan(tfr.data[..., 0, :]).all():
        raise ValueError(
            f"{name} is NaN throughout, as when compute_tfr() meets a BAD annotation. Detect on "
            "the Raw, which leaves out just the bad stretches."
        )
    negative = not np.iscomplexobj(tfr.data) and np.fmin.reduce(tfr.data, None, initial=0) < 0
    if tfr.baseline is not None or negative:
        raise ValueError(
            f"{name} is baseline-corrected or holds negative values, so half its maximum means "
            "nothing. Give plain power: no apply_baseline(), decibels or phase."
        )


def signal_of(name: str, inst: Any) -> Instance:
    """Check an argument that holds data. Source estimates become a Raw or Epochs."""
    if holds_sources(inst := listed(inst)):
        return as_channels(name, inst)
    wanted = (
        "a Raw, Epochs, TFR or source estimate. For an array, mne_bursts.io.from_array() makes a "
        "RawArray or EpochsArray"
    )
    check_type(name, inst, get_args(Instance), wanted)
    return inst


def make_recording(
    inst: Instance, ch_names: list[str], reject_by_annotation: bool, name: str = "inst"
) -> Recording:
    """Prepare to read some channels. ``name`` is what messages call the object."""
    kind = TFRRecording if isinstance(inst, BaseTFR) else Recording
    return kind(inst, ch_names, reject_by_annotation, name)
