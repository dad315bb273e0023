"""Recordings whose bursts are known, and the score of a detection on them."""

from ._raw import simulate_raw
from ._score import score

__all__ = ["score", "simulate_raw"]
