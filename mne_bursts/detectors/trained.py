"""A detector whose thresholds are learned once, and then applied to each epoch by itself."""

from dataclasses import dataclass
from typing import Any, Self

import mne

from .._parallel import map_threads
from ..dsp.band import Band
from ..recording import Recording
from ..results import Bursts
from ._base import Detector
from ._coverage import check_bands
from ._detect import collect, report_problems
from ._search import ChannelResult, FittedThreshold, learn_channel, search_channel


@dataclass(frozen=True, eq=False)
class TrainedDetector:
    """A detector, and what it learned for each channel and band. It holds no data."""

    detector: Detector
    bands: dict[str, Band | None]
    thresholds: dict[str, dict[str, FittedThreshold]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of versions up to 0.3.0 have another name for the thresholds.
        vars(self).update({{"lessons": "thresholds"}.get(k, k): v for k, v in state.items()})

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

            def work(name: str) -> ChannelResult:
                return learn_channel(name, detector, bands, (recording, read))

            results = map_threads(work, epochs.ch_names, n_jobs, "Learning thresholds")
        report_problems(results, list(bands), "X")
        return cls(detector, bands, {result.ch_name: result.thresholds for result in results})

    def detect(self, epochs: mne.BaseEpochs, n_jobs: int | None) -> Bursts:
        """Find the bursts. A channel or epoch that can't be analysed has no analysed time."""
        recording = Recording(epochs, epochs.ch_names, True, "X")
        check_bands(self.bands, self.detector, recording)
        with recording.open() as read:

            def work(name: str) -> ChannelResult:
                source = recording, read
                return search_channel(
                    name, self.detector, self.bands, source, self.thresholds[name]
                )

            results = map_threads(work, epochs.ch_names, n_jobs, "Detecting bursts")
        return collect(
            results, recording, self.detector, self.bands, {"reject_by_annotation": True}
        )
