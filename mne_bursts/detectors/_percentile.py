"""The percentile detector."""

from dataclasses import dataclass

from .._checks import check_number
from ..dsp.band import Band
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ._base import Detector


@dataclass(frozen=True)
class Percentile(Detector):
    """Bursts are runs in which the envelope stays above one of its own percentiles.

    After Tinkhauser et al. (2017). A fixed share of any signal lies above its percentile, so
    conditions can only be compared under a common threshold: see ``reference`` in
    :func:`~mne_bursts.detect`.

    Parameters
    ----------
    percentile : float
        The threshold, from 1 to below 100.
    min_duration : float
        The shortest burst, in seconds.
    """

    percentile: float = 75.0
    min_duration: float = 0.1

    def __post_init__(self) -> None:
        check_number("percentile", self.percentile, 0, 100, strict=True)
        if self.percentile < 1:
            raise ValueError(
                f"percentile={self.percentile} looks like a share. Give it in percent."
            )
        check_number("min_duration", self.min_duration, 0)

    def learn(self, signal: Stretches, band: Band) -> float:
        return signal.envelope(band).percentile(self.percentile)

    def find(self, signal: Stretches, band: Band, threshold: float) -> Spans:
        return signal.envelope(band).runs_above(threshold).at_least(self.min_duration)
