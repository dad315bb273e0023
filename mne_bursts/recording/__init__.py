"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._picks import Picks, pick_channels, pick_names
from ._recording import Instance, Recording, check_instance
from ._timeline import Marks, Timeline, Trials

__all__ = [
    "Instance",
    "Marks",
    "Picks",
    "Recording",
    "Timeline",
    "Trials",
    "check_instance",
    "pick_channels",
    "pick_names",
]
