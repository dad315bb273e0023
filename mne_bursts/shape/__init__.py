"""What bursts look like: the shape of single cycles, and motifs of whole waveforms."""

from ._cycles import cycles
from ._motifs import Motifs
from .features import describe, ratios

__all__ = ["Motifs", "cycles", "describe", "ratios"]
