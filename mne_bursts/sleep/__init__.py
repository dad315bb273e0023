"""Overnight recordings: one clock for two devices, motor events, stages and layering."""

from ._align import align
from ._alignment import Alignment, AlignmentError
from ._layer import Layers, layer, layer_spectrogram
from ._motor_events import motor_events
from ._summary import stage_summary
from .segments import stage_segments

__all__ = [
    "Alignment",
    "AlignmentError",
    "Layers",
    "align",
    "layer",
    "layer_spectrogram",
    "motor_events",
    "stage_segments",
    "stage_summary",
]
