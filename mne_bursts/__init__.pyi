from . import detectors, motor, preprocessing, simulation, stats, viz, workflows
from ._version import __version__
from .detectors import detect, features
from .results import Bursts, read_bursts

__all__ = [
    "Bursts",
    "__version__",
    "detect",
    "detectors",
    "features",
    "motor",
    "preprocessing",
    "read_bursts",
    "simulation",
    "stats",
    "viz",
    "workflows",
]
