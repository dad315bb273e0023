"""The detection methods, and what is needed to write another."""

from ..dsp.band import Band
from ..dsp.envelope import Envelope
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ._base import Detector, UnusableChannelError
from ._calibrated import Calibrated
from ._detect import detect, features
from ._dual_threshold import DualThreshold
from ._onsets import Onsets
from ._peaks import Peaks
from ._percentile import Percentile
from ._spectral_events import SpectralEvents
from ._wave_trains import WaveTrains

__all__ = [
    "Band",
    "Calibrated",
    "Detector",
    "DualThreshold",
    "Envelope",
    "Onsets",
    "Peaks",
    "Percentile",
    "Spans",
    "SpectralEvents",
    "Stretches",
    "UnusableChannelError",
    "WaveTrains",
    "detect",
    "features",
]
