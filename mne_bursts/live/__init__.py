"""Detect bursts as they happen, and replay adaptive stimulation. Not a medical device."""

from ._comparison import Comparison, compare
from ._controller import Controller, Stimulation
from ._detector import LiveDetector
from ._percept import percept_power
from .streams import Marker, Session, attach, record, stay_local

__all__ = [
    "Comparison",
    "Controller",
    "LiveDetector",
    "Marker",
    "Session",
    "Stimulation",
    "attach",
    "compare",
    "percept_power",
    "record",
    "stay_local",
]
