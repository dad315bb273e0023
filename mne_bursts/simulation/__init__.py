"""Recordings whose bursts are known, and the score of a detection on them."""

from ._night import simulate_night
from ._raw import simulate_raw
from ._score import score

__all__ = ["score", "simulate_night", "simulate_raw"]
