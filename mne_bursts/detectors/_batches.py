"""Give a detector several channels at once, if it can take them."""

import math
from collections.abc import Sequence
from typing import Any, TypeGuard

from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ._base import BatchDetector, Detector, Findings

# Larger batches save no more time, and a long recording's memory stays that of one channel.
_MAX_CHANNELS, _MAX_SAMPLES = 16, 2**20


def split(
    ch_names: list[str], detector: Detector, n_samples: int, n_threads: int
) -> list[list[str]]:
    """Split the channels into batches, with at least one for each thread."""
    most = min(_MAX_CHANNELS, _MAX_SAMPLES // n_samples, math.ceil(len(ch_names) / n_threads))
    size = max(most, 1) if _takes_batches(detector) else 1
    return [ch_names[first : first + size] for first in range(0, len(ch_names), size)]


def learn_all(detector: Detector, signals: Sequence[Stretches], band: Band) -> Sequence[Any]:
    """Learn a threshold from each channel."""
    if _takes_batches(detector):
        return detector._learn_batch(signals, band)
    return [detector.learn(signal, band) for signal in signals]


def find_all(
    detector: Detector, signals: Sequence[Stretches], band: Band, thresholds: Sequence[Any]
) -> Sequence[Findings]:
    """Search and describe each channel."""
    if _takes_batches(detector):
        return detector._find_batch(signals, band, thresholds)
    return [
        Findings(detector.find(signal, band, threshold), detector.describe(signal, band, threshold))
        for signal, threshold in zip(signals, thresholds, strict=True)
    ]


def _takes_batches(detector: Detector) -> TypeGuard[BatchDetector]:
    """Tell whether it does. A user's subclass doesn't, since it may have changed ``find``."""
    return isinstance(detector, BatchDetector) and "_find_batch" in vars(type(detector))
