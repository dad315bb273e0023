"""The default detector: matched filters on a whitened signal, at a constant false-alarm rate.

``_detector.py`` lists the steps, and each step has a file. The manual's page on the method gives
the equations.
"""

from ._background import Background, learn_backgrounds, mean_background, whole_background
from ._batch import Batch
from ._detector import Calibrated
from ._frequencies import power_between, surroundings
from ._views import is_fitted
from ._warnings import BAND_PASSED, implausibility
