"""The dual-threshold detector."""

from dataclasses import dataclass

from .._checks import check_number
from .._citations import cite
from .._types import Array
from ..dsp.band import Band
from ..dsp.kernels import NEURODSP_CYCLES, hamming_taps
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ._base import Detector


@dataclass(frozen=True)
class DualThreshold(Detector):
    """Bursts are runs of the envelope above a low threshold that reach a high one.

    The envelope is the height of the band's oscillation at each moment.

    Parameters
    ----------
    low, high : float
        The thresholds, as multiples of the envelope's median.
    min_cycles : float
        The shortest burst, in cycles of the band's lower edge.

    Notes
    -----
    This is the method of neurodsp (Cole et al. 2019) :footcite:`ColeEtAl2019`, which credits it to
    Feingold et al. (2015) :footcite:`FeingoldEtAl2015`. The high threshold decides whether there is
    a burst, and the low one decides where it begins and ends. So a burst isn't split when its
    envelope dips briefly under the high threshold.

    The bursts are found with neurodsp's filter. That filter's gain falls towards the band's edges,
    so amplitude, energy and frequency are measured with the flat filter that the other methods use.

    Both thresholds are multiples of the envelope's median. A rhythm that is on for most of the time
    raises that median, and so gives few bursts.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A high threshold of 3 drops most of the swells of pure noise:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import DualThreshold
    >>> from mne_bursts.simulation import simulate_raw
    >>> noise, _ = simulate_raw(60, rate=0, random_state=0)
    >>> one = detect(noise, "beta", DualThreshold(low=1, high=1), verbose=False)
    >>> two = detect(noise, "beta", DualThreshold(low=1, high=3), verbose=False)
    >>> len(two) < len(one) / 2
    True
    """

    low: float = 1.0
    high: float = 2.0
    min_cycles: float = 3.0

    _takes_batches = True

    def __post_init__(self) -> None:
        check_number("low", self.low, 0, strict=True)
        check_number("min_cycles", self.min_cycles, 0)
        if check_number("high", self.high) < self.low:
            raise ValueError(f"high={self.high} is below low={self.low}. Swap them.")

    def _band_pass(self, band: Band, sfreq: float) -> Array:
        return hamming_taps(band, sfreq, NEURODSP_CYCLES)

    def in_words(self, learned_from: str) -> str:
        return (
            f"The signal was band-passed with a FIR filter of {NEURODSP_CYCLES:g} cycles. A burst "
            f"was a period in which its Hilbert envelope stayed above {self.low:g} times a "
            f"baseline for at least {self.min_cycles:g} cycles of the band's lower edge, and "
            f"reached {self.high:g} times that baseline {cite('FeingoldEtAl2015', 'ColeEtAl2019')}"
            f". The baseline was the envelope's median in {learned_from}."
        )

    def learn(self, signal: Stretches, band: Band) -> float:
        return signal.envelope(band, NEURODSP_CYCLES).percentile(50)

    def find(self, signal: Stretches, band: Band, threshold: float) -> Spans:
        envelope = signal.envelope(band, NEURODSP_CYCLES)
        runs = envelope.runs_above(self.low * threshold, reaching=self.high * threshold)
        return runs.at_least(self.min_cycles / band.low)
