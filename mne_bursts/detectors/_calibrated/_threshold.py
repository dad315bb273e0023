"""The threshold for a rate of false alarms."""

import math

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ._candidates import USUAL_CYCLES

# False alarms per second and hertz are _RATE * score ** _RATE_POWER * exp(-score). The form is that
# of the maxima of a smooth random field; benchmarks/calibration.py fits the constants.
_RATE = 0.308
_RATE_POWER = 1.83
_EDGE_LOSS = 0.5  # of a usual burst's duration is lost at the two ends of a stretch together


def threshold_for_rate(per_second: float, band: Band, stretch: float, error: Array) -> Array:
    """Return the score that the background exceeds so often, in stretches of so many seconds.

    ``error`` is the standard error of each channel's log background.
    """
    usual = USUAL_CYCLES / math.sqrt(band.low * band.high)
    searched = (band.high - band.low) * max(1 - _EDGE_LOSS * usual / stretch, 0.1)
    score = 8.0
    for _ in range(12):
        score = max(math.log(_RATE * searched / per_second * score**_RATE_POWER), 2.0)
    # False alarms grow exponentially as the background is underestimated, so an uncertain fit
    # raises their mean. Add the second-order correction for a log-normal error.
    return score + np.square(score * error) / 2
