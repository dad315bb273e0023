from . import detectors, simulation, viz, workflows
from ._version import __version__
from .detectors import detect, features
from .results import Bursts, read_bursts

__all__ = [
    "Bursts",
    "__version__",
    "detect",
    "detectors",
    "features",
    "read_bursts",
    "simulation",
    "viz",
    "workflows",
]
