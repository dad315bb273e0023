"""A Raw or Epochs object, read one channel at a time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TypeAlias

import mne
import numpy as np

from .._checks import listing
from .._log import progress
from ..dsp.band import Band
from ..dsp.intervals import Array
from ..dsp.screening import Screened, screen
from ..dsp.stretches import Stretches
from ._spool import Spool
from ._timeline import Timeline

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.time_frequency.BaseTFR

_BLOCK = 2**20  # values read from a file at once
_PROBE = 1000  # samples


def without_rejected(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a copy without the epochs that MNE has yet to drop."""
    kept = epochs.copy()
    kept.drop_bad(verbose="error")  # older versions may return None
    return kept


class Recording:
    """Some channels of a Raw or Epochs object, which is never changed.

    ``name`` is what messages call the object.
    """

    #: The frequencies of a TFR.
    freqs: Array | None = None

    def __init__(
        self, inst: Instance, ch_names: list[str], reject_by_annotation: bool, name: str = "inst"
    ) -> None:
        index_of = {ch_name: index for index, ch_name in enumerate(inst.ch_names)}
        if missing := [ch_name for ch_name in ch_names if ch_name not in index_of]:
            raise ValueError(
                f"{name} lacks the channels {listing(missing)}. Leave them out of picks, or give "
                "a recording that has them."
            )
        if isinstance(inst, mne.BaseEpochs) and not inst.preload and len(inst.events):
            inst = without_rejected(inst)
        if hasattr(inst, "events") and not len(inst.events):
            raise ValueError(f"{name} holds no epochs. Its drop_log says why they were dropped.")
        self.name = name
        self.info: mne.Info = inst.info
        self.timeline = Timeline.of(inst)
        nyquist = self.timeline.sfreq / 2
        self.passband = Band(
            float(inst.info["highpass"] or 0), min(float(inst.info["lowpass"] or nyquist), nyquist)
        )
        self._inst = inst
        self._indices = {ch_name: index_of[ch_name] for ch_name in ch_names}
        marks, trials = self.timeline.marks, self.timeline.trials
        self._ranks = (
            None if trials is None else trials.event_times.argsort(kind="stable").argsort()
        )
        self._unusable = marks.unusable() if reject_by_annotation else marks.select([])

    def type_of(self, ch_name: str) -> str:
        """Return a channel's type."""
        return str(mne.channel_type(self.info, self._indices[ch_name]))

    def bounds(self, ch_name: str) -> Array:
        """Return the stretches of a channel that no annotation rules out."""
        return self.timeline.outside(self._unusable.on_channel(ch_name))

    @contextmanager
    def open(self) -> Iterator[Callable[[str], Array]]:
        """Give a function that reads all samples of a channel. Threads may share it."""
        if self._inst.preload:
            yield self._read_whole
            return
        if not self._reads_alike_in_parts():
            lock = threading.Lock()

            def read_whole(ch_name: str) -> Array:
                with lock:
                    return self._read_whole(ch_name)

            yield read_whole
            return
        rows = {ch_name: row for row, ch_name in enumerate(self._indices)}
        n_samples = self.timeline.n_epochs * self.timeline.n_times
        with closing(Spool(self._blocks(), len(rows), n_samples)) as spool:
            yield lambda ch_name: spool.read(rows[ch_name])

    def stretches(self, ch_name: str, data: Array) -> tuple[Stretches, Screened]:
        """Find what is usable in a channel's samples."""
        timeline = self.timeline
        found = screen(data, self.bounds(ch_name), timeline.sfreq)
        data = data.view()
        data.flags.writeable = False
        signal = Stretches(
            data,
            found.bounds,
            timeline.sfreq,
            found.unit,
            found.dtype,
            self.passband,
            self.info["line_freq"],
            timeline.n_times,
            self._ranks,
        )
        return signal, found

    def _reads_alike_in_parts(self) -> bool:
        """Try whether the file may be streamed.

        MNE resamples the slower channels of an EDF file part by part, with artefacts at each end.
        """
        if self.timeline.trials is not None:
            return True
        picks, n_times = list(self._indices.values()), self.timeline.n_times
        for start in (n_times // 4, n_times // 2, 3 * n_times // 4):
            stop = min(start + _PROBE, n_times)
            longer, shorter = (
                self._inst.get_data(picks, max(first, 0), stop, verbose="error")
                for first in (start - _PROBE // 3, start)
            )
            if not np.allclose(longer[:, start - stop :], shorter, 1e-9, 0, equal_nan=True):
                return False
        return True

    def _read_whole(self, ch_name: str) -> Array:
        inst, index = self._inst, self._indices[ch_name]
        if isinstance(inst, mne.io.BaseRaw) and inst.preload:
            return self._real(inst._data[index]).ravel()  # what get_data would copy
        return self._real(inst.get_data(np.array([index]))).ravel()

    def _blocks(self) -> Iterator[Array]:
        inst, picks = self._inst, np.array(list(self._indices.values()))
        # A file's reader may hold all channels of a block, whichever are picked.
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
