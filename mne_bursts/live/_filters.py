"""What the causal methods share: filters that go sample by sample, and the noticing of gaps.

Everything that a method remembers is in arrays with a row for each channel. It takes one sample at
a time, so its output can't depend on how the samples were divided into chunks.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import signal

from .._types import Array
from ..dsp.band import Band
from ..dsp.compiled import compiled

#: What a method says of a sample. It is ``UNKNOWN`` in a gap, and until its filters settle.
OFF, ON, UNKNOWN = 0, 1, 2
_LARGEST = 1e100  # the square of a larger value might overflow
_FLAT_SECONDS, _FLAT_SAMPLES = 0.1, 10  # a value that is repeated for both of these is a drop-out

#: A channel's ``age`` counts the samples since its last gap, and ``first`` is the first of those.
INPUT = np.dtype([("age", np.int64), ("repeats", np.int64), ("first", float), ("last", float)])


class Method(ABC):
    """A fitted causal method, with its state."""

    #: What was learned for each channel, for ``Bursts.thresholds``.
    learned: list[dict[str, float]]
    inputs: Array

    @abstractmethod
    def reset(self) -> None:
        """Forget everything since the calibration."""

    @abstractmethod
    def push(self, data: Array, first: int = 0) -> Array:
        """Judge further samples of the channels from ``first`` on."""

    def interrupt(self) -> None:
        """Take the next sample for the first after a gap."""
        self.inputs["age"] = 0


def band_pass(band: Band, sfreq: float, order: int = 2) -> Array:
    """Return the second-order sections of a Butterworth filter."""
    return np.asarray(signal.butter(order, band, "bandpass", fs=sfreq, output="sos"))


def most_repeats(sfreq: float) -> int:
    """Return how often a value may be repeated before the channel counts as dead."""
    return max(round(_FLAT_SECONDS * sfreq), _FLAT_SAMPLES)


@compiled
def take(own: Any, value: float, limit: int) -> float:
    """Note a sample in a row of ``INPUT``. Return it less the first, so that no offset rings."""
    own.repeats = own.repeats + 1 if value == own.last else 0
    own.last = value
    own.age = own.age + 1 if abs(value) < _LARGEST and own.repeats < limit else 0
    if own.age == 1:
        own.first = value
    return float(value - own.first)


@compiled
def filtered(sections: Array, memory: Array, value: float) -> float:
    """Pass one sample through second-order sections, in the transposed direct form II."""
    for k in range(len(sections)):
        out = sections[k, 0] * value + memory[k, 0]
        memory[k, 0] = sections[k, 1] * value - sections[k, 4] * out + memory[k, 1]
        memory[k, 1] = sections[k, 2] * value - sections[k, 5] * out
        value = out
    return value
