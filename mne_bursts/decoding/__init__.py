"""Features for scikit-learn, and scores that hold for the next subject."""

from ._band_power import BandPower
from ._bursts import BurstFeatures
from ._contrasts import evaluate_contrasts
from ._entropy import WaveletEntropy
from ._erds import ERDSFeatures
from ._evaluate import evaluate
from ._evaluation import Evaluation
from ._regions import FIVE_REGIONS

__all__ = [
    "FIVE_REGIONS",
    "BandPower",
    "BurstFeatures",
    "ERDSFeatures",
    "Evaluation",
    "WaveletEntropy",
    "evaluate",
    "evaluate_contrasts",
]
