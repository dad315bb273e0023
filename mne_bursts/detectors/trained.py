"""A detector whose thresholds are learned once, and then applied to each epoch by itself."""

from dataclasses import dataclass
from typing import Self

import mne

from .._parallel import map_threads
from ..dsp.band import Band
from ..recording import Recording
from ..results import Bursts
from ._base import Detector
from ._channel import Lesson, Outcome, learn_channel, search_channel
from ._coverage import check_bands
from ._detect import collect, report_problems


@dataclass(frozen=True, eq=False)
class TrainedDetector:
    """A detector, and what it learned for each channel and band. It holds no data."""

    detector: Detector
    bands: dict[str, Band | None]
    lessons: dict[str, dict[str, Lesson]]

    @classmethod
    def learn(
        cls,
        epochs: mne.BaseEpochs,
        detector: Detector,
        bands: dict[str, Band | None],
        n_jobs: int | None,
    ) -> Self:
        """Learn from all channels of the epochs."""
        recording = Recording(epochs, epochs.ch_names, True, "X")
        check_bands(bands, detector, recording)
        with recording.open() as read:

            def work(name: str) -> Outcome:
                return learn_channel(name, detector, bands, (recording, read))

            outcomes = map_threads(work, epochs.ch_names, n_jobs, "Learning thresholds")
        report_problems(outcomes, list(bands), "X")
        return cls(detector, bands, {outcome.ch_name: outcome.lessons for outcome in outcomes})

    def detect(self, epochs: mne.BaseEpochs, n_jobs: int | None) -> Bursts:
        """Find the bursts. A channel or epoch that can't be analysed has no analysed time."""
        recording = Recording(epochs, epochs.ch_names, True, "X")
        check_bands(self.bands, self.detector, recording)
        with recording.open() as read:

            def work(name: str) -> Outcome:
                source = recording, read
                return search_channel(name, self.detector, self.bands, source, self.lessons[name])

            outcomes = map_threads(work, epochs.ch_names, n_jobs, "Detecting bursts")
        return collect(
            outcomes, recording, self.detector, self.bands, {"reject_by_annotation": True}
        )
