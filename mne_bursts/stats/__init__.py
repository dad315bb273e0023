"""Compare groups. Subjects are what is counted, never trials."""

from ._auc_diagram import AUCDiagram, auc_diagram
from ._compare import compare
from ._roc import ROC, roc

__all__ = ["ROC", "AUCDiagram", "auc_diagram", "compare", "roc"]
