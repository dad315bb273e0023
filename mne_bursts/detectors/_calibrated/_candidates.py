"""Sinusoids under trapezoids, placed on the whitened signal.

A candidate's *power* is its squared correlation with the signal. On the background alone that is
exponential with mean 1, and it is the log likelihood ratio of a burst of that shape. Its *score* is
its power less a penalty for an unusual duration.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array

#: The share of a trapezoid's duration that it takes to rise, and to fall.
RAMP = 0.25
#: A long burst doesn't take more cycles than this to rise.
MAX_RAMP_CYCLES = 3.0
#: Most bursts last a handful of cycles, so shorter and longer ones need more evidence.
USUAL_CYCLES = 5.6
_USUAL_SPREAD = 0.45  # in log cycles
_MAX_PENALTY = 3.0  # or a long rhythm could hardly be found


@dataclass(frozen=True, eq=False)
class Candidates:
    """One value in each field for each candidate, by channel and then in order of time.

    Times are in samples of the whitened signal, and frequencies in cycles per sample.
    """

    channel: Array
    rise: Array  # when the amplitude has risen to one half
    fall: Array
    freq: Array
    power: Array

    @property
    def width(self) -> Array:
        """The time at more than half of the amplitude."""
        width: Array = self.fall - self.rise
        return width

    @property
    def ramp(self) -> Array:
        """The time that the amplitude takes to rise."""
        return np.minimum(RAMP / (1 - RAMP) * self.width, MAX_RAMP_CYCLES / self.freq)

    @property
    def score(self) -> Array:
        """The power less the penalty for the duration."""
        score: Array = self.power - duration_penalty(self.width * self.freq / (1 - RAMP))
        return score

    def stretch(self, bounds: Array) -> Array:
        """Return which of the stretches each lies in."""
        return bounds[:, 0].searchsorted((self.rise + self.fall) / 2 + 1, "right") - 1

    def __len__(self) -> int:
        return len(self.rise)

    def __getitem__(self, keep: Array) -> Self:
        return type(self)(*(values[keep] for values in vars(self).values()))


def duration_penalty(cycles: Array) -> Array:
    """Return how much more power a burst of so many cycles needs than a usual one."""
    return np.minimum((np.log(cycles / USUAL_CYCLES) / _USUAL_SPREAD) ** 2 / 2, _MAX_PENALTY)
