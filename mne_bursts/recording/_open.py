"""Choose the reader for an MNE object."""

from typing import get_args

from mne.time_frequency import BaseTFR

from .._checks import check_type
from ._recording import Instance, Recording
from ._tfr import TFRRecording


def check_instance(name: str, inst: object) -> None:
    """Raise unless ``inst`` is a Raw, Epochs or TFR object."""
    wanted = "a Raw, Epochs or TFR; mne.io.RawArray and mne.EpochsArray make one from an array"
    check_type(name, inst, get_args(Instance), wanted)


def make_recording(
    inst: Instance, ch_names: list[str], reject_by_annotation: bool, name: str = "inst"
) -> Recording:
    """Prepare to read some channels. ``name`` is what messages call the object."""
    kind = TFRRecording if isinstance(inst, BaseTFR) else Recording
    return kind(inst, ch_names, reject_by_annotation, name)
