"""The result of detection, what derives from it, and its file format."""

from ._bursts import Bursts, read_bursts

__all__ = ["Bursts", "read_bursts"]
