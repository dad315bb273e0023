"""What is found in one night."""

from dataclasses import dataclass, field

import mne
import pandas as pd

from ...preprocessing import HeartbeatReport
from ...results import Bursts
from ...sleep import Alignment

BANDS = {"beta": (13, 33), "low_beta": (13, 21), "high_beta": (21, 33)}


@dataclass(frozen=True, eq=False)
class Night:
    """What :func:`run_night` found.

    Attributes
    ----------
    raw : Raw
        The EMG and the leads on the polysomnogram's time axis, after any removal of the heartbeat.
    alignment : Alignment
        The two clocks' relation.
    bursts : Bursts
        Those of the chosen method.
    events : Annotations
        The motor events.
    stages, layering, rates : DataFrame
        The tables of those names.
    calibrated : Bursts
        The default detector's bursts in 13-33 Hz.
    heartbeat : HeartbeatReport | None
        What was removed, with times on the device's clock. None if the removal was turned off.
    """

    raw: mne.io.BaseRaw
    alignment: Alignment
    bursts: Bursts
    events: mne.Annotations
    stages: pd.DataFrame
    layering: pd.DataFrame
    # These have defaults because a Night can be made from the first six alone.
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibrated: Bursts | None = None
    heartbeat: HeartbeatReport | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"rates": pd.DataFrame()} | state)  # pickles of version 0.1.0 lack it
