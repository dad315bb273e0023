"""Mark blocks and artefacts, and clean EEG."""

from ._bad_epochs import drop_bad_epochs, find_bad_epochs
from ._blocks import annotate_blocks
from ._clean import clean
from ._cleaning_report import CleaningReport
from ._outliers import annotate_outliers

__all__ = [
    "CleaningReport",
    "annotate_blocks",
    "annotate_outliers",
    "clean",
    "drop_bad_epochs",
    "find_bad_epochs",
]
