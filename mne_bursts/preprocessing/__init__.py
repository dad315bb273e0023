"""Find and mark what is no brain signal."""

from ._outliers import annotate_outliers

__all__ = ["annotate_outliers"]
