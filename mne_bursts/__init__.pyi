from . import (
    bids,
    decoding,
    detectors,
    io,
    motor,
    preprocessing,
    simulation,
    sleep,
    stats,
    viz,
    workflows,
)
from ._version import __version__
from .detectors import detect, features
from .results import Bursts, read_bursts

__all__ = [
    "Bursts",
    "__version__",
    "bids",
    "decoding",
    "detect",
    "detectors",
    "features",
    "io",
    "motor",
    "preprocessing",
    "read_bursts",
    "simulation",
    "sleep",
    "stats",
    "viz",
    "workflows",
]
