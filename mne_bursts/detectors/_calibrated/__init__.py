"""The default detector: matched filters on a whitened signal, at a constant false-alarm rate.

``_detector.py`` lists the steps, and each step has a file. The manual's page on the method gives
the equations.
"""

from ._background import Background, learn_backgrounds
from ._batch import Batch
from ._detector import Calibrated
from ._frequencies import surroundings
from ._views import is_fitted

__all__ = ["Background", "Batch", "Calibrated", "is_fitted", "learn_backgrounds", "surroundings"]
