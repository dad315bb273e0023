"""Mark blocks and artefacts, clean EEG, and remove a heartbeat."""

from ._bad_epochs import drop_bad_epochs, find_bad_epochs
from ._blocks import annotate_blocks
from ._cleaning_report import CleaningReport
from ._outliers import annotate_outliers
from ._pipeline import clean
from .heartbeat import HeartbeatReport, remove_heartbeat

__all__ = [
    "CleaningReport",
    "HeartbeatReport",
    "annotate_blocks",
    "annotate_outliers",
    "clean",
    "drop_bad_epochs",
    "find_bad_epochs",
    "remove_heartbeat",
]
