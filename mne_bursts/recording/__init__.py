"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._open import check_instance, make_recording
from ._picks import Picks, pick_channels, pick_names
from ._recording import Instance, Recording
from ._timeline import Marks, Timeline, Trials, annotations_for, is_unusable, warn_if_adding_shifts

__all__ = [
    "Instance",
    "Marks",
    "Picks",
    "Recording",
    "Timeline",
    "Trials",
    "annotations_for",
    "check_instance",
    "is_unusable",
    "make_recording",
    "pick_channels",
    "pick_names",
    "warn_if_adding_shifts",
]
