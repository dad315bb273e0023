"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._annotations import add_spans, annotations_for, is_called, warn_if_adding_shifts
from ._open import check_instance, make_recording
from ._picks import Picks, pick_channels, pick_names
from ._recording import Instance, Recording
from ._timeline import Marks, Timeline, Trials, is_unusable

__all__ = [
    "Instance",
    "Marks",
    "Picks",
    "Recording",
    "Timeline",
    "Trials",
    "add_spans",
    "annotations_for",
    "check_instance",
    "is_called",
    "is_unusable",
    "make_recording",
    "pick_channels",
    "pick_names",
    "warn_if_adding_shifts",
]
