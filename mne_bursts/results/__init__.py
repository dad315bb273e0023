"""The result of detection, what derives from it, and its file format."""

from ._bursts import Bursts, read_bursts
from .contents import Series

__all__ = ["Bursts", "Series", "read_bursts"]
