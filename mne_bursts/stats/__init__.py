"""Compare groups, conditions and times, correlate, and test bursts against chance."""

from ..results.time_course import TimeCourseTest
from ._auc_diagram import AUCDiagram, auc_diagram
from ._compare import compare
from ._compare_courses import compare_time_courses
from ._correlate import correlate
from ._coupling import coupling
from ._duration_classes import compare_duration_classes
from ._match_snr import match_snr
from ._roc import ROC, roc
from ._surrogates import surrogate_test
from ._threshold_sweep import ThresholdSweep, threshold_sweep

__all__ = [
    "ROC",
    "AUCDiagram",
    "ThresholdSweep",
    "TimeCourseTest",
    "auc_diagram",
    "compare",
    "compare_duration_classes",
    "compare_time_courses",
    "correlate",
    "coupling",
    "match_snr",
    "roc",
    "surrogate_test",
    "threshold_sweep",
]
