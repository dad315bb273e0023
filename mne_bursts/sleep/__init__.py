"""Overnight recordings: one clock for two devices, motor events, stages, and the time of day."""

from ._alignment import Alignment, AlignmentError, align
from ._around_events import layer, layer_spectrogram
from ._circadian import Circadian, circadian
from ._layers import Layers
from ._motor_events import motor_events
from .segments import stage_segments
from .summary import stage_summary

__all__ = [
    "Alignment",
    "AlignmentError",
    "Circadian",
    "Layers",
    "align",
    "circadian",
    "layer",
    "layer_spectrogram",
    "motor_events",
    "stage_segments",
    "stage_summary",
]
