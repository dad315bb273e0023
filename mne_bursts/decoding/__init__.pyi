from ._band_power import BandPower as BandPower
from ._bursts import BurstFeatures as BurstFeatures
from ._contrasts import evaluate_contrasts as evaluate_contrasts
from ._cross_validation import evaluate as evaluate
from ._entropy import WaveletEntropy as WaveletEntropy
from ._erds import ERDSFeatures as ERDSFeatures
from ._evaluation import Evaluation as Evaluation
from ._regions import FIVE_REGIONS as FIVE_REGIONS
