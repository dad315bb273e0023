"""A TFR that the user computed, read one channel at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from mne.time_frequency import AverageTFR, BaseTFR

from .._types import Array
from ..dsp.band import Band
from ..dsp.screening import Screened
from ..dsp.stretches import Stretches
from ..dsp.windows import squared
from ._recording import Recording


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
