"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._open import check_instance, make_recording
from ._picks import Picks, pick_channels, pick_names
from ._recording import Instance, Recording
from ._timeline import Marks, Timeline, Trials, warn_if_adding_shifts

__all__ = [
    "Instance",
    "Marks",
    "Picks",
    "Recording",
    "Timeline",
    "Trials",
    "check_instance",
    "make_recording",
    "pick_channels",
    "pick_names",
    "warn_if_adding_shifts",
]
