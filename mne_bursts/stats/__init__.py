"""Compare groups, conditions and times, and correlate. Over a cohort, subjects are counted."""

from ..results.course_test import TimeCourseTest
from ._auc_diagram import AUCDiagram, auc_diagram
from ._compare import compare
from ._compare_courses import compare_time_courses
from ._correlate import correlate
from ._roc import ROC, roc

__all__ = [
    "ROC",
    "AUCDiagram",
    "TimeCourseTest",
    "auc_diagram",
    "compare",
    "compare_time_courses",
    "correlate",
    "roc",
]
