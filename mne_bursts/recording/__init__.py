"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._annotations import (
    add_spans,
    annotations_for,
    annotations_on,
    is_called,
    warn_if_adding_shifts,
)
from ._montage import standard_montage
from ._open import check_instance, explaining_damage, make_recording, open_file
from ._picks import BRAIN_TYPES, Picks, pick_channels, pick_names
from ._recording import Instance, Recording, without_rejected
from ._timeline import Marks, Timeline, Trials, is_join, is_unusable

__all__ = [
    "BRAIN_TYPES",
    "Instance",
    "Marks",
    "Picks",
    "Recording",
    "Timeline",
    "Trials",
    "add_spans",
    "annotations_for",
    "annotations_on",
    "check_instance",
    "explaining_damage",
    "is_called",
    "is_join",
    "is_unusable",
    "make_recording",
    "open_file",
    "pick_channels",
    "pick_names",
    "standard_montage",
    "warn_if_adding_shifts",
    "without_rejected",
]
