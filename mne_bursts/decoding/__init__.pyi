from ._band_power import BandPower
from ._bursts import BurstFeatures
from ._contrasts import evaluate_contrasts
from ._cross_validation import evaluate
from ._entropy import WaveletEntropy
from ._erds import ERDSFeatures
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
