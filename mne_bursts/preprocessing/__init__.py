"""Find and mark what is no brain signal."""

from ._bad_epochs import drop_bad_epochs, find_bad_epochs
from ._outliers import annotate_outliers

__all__ = ["annotate_outliers", "drop_bad_epochs", "find_bad_epochs"]
