"""The result of detection, what derives from it, and its file format."""

from ._bursts import Bursts, read_bursts
from .time_course import TimeCourse

__all__ = ["Bursts", "TimeCourse", "read_bursts"]
