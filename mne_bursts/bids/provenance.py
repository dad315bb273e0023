"""Label and describe a derivative's table of bursts, and tie it to the recording it comes from."""

import re
from collections.abc import Mapping
from typing import Any

from .._log import record_warnings
from ..dsp.band import Band
from ..results import Bursts, contents_of
from ..results.annotations import check_events
from ..results.storage import Origin
from .sources import Source, open_signal


def check_label(name: str, label: object) -> None:
    """Raise unless the label may stand in a file's name."""
    if not isinstance(label, str) or not re.fullmatch(r"[a-zA-Z0-9]{1,64}", label):
        raise ValueError(
            f"{name}={label!r} is no BIDS label. Give 1 to 64 letters and digits, as in 'lowBeta'."
        )


def origin_of(bursts: Bursts, source: Source) -> Origin:
    """Check that the bursts can come from the recording, and say where its file begins."""
    timeline = contents_of(bursts).timeline
    if timeline.of_tfr:
        raise ValueError(
            "These bursts come from a TFR, which doesn't say where in its file it begins. Detect "
            "on the Raw or Epochs."
        )
    check_events(timeline)
    with record_warnings():  # they were given when the recording was read
        raw = open_signal(source)
    starts = timeline.epoch_starts - raw.first_time
    tolerance = 2 / min(timeline.sfreq, raw.info["sfreq"])
    first, last = starts.min(), starts.max() + timeline.n_times / timeline.sfreq
    length = raw.n_times / raw.info["sfreq"]
    if first < -tolerance or last > length + tolerance:
        raise ValueError(
            f"The bursts were sought from {first:.6g} to {last:.6g} s, but {source.file.name} "
            f"lasts {length:.6g} s. Give the recording that they come from, joined with no other."
        )
    return Origin(f"bids:raw:{source.file.relative_to(source.root).as_posix()}", raw.first_time)


def describe_detection(method: str, bands: Mapping[str, Any]) -> str:
    """Say in one sentence what was detected."""
    peak = "the band around each channel's peak"
    edges = ", ".join(peak if e in (None, "peak") else str(Band(*e)) for e in bands.values())
    return f"Bursts in {edges}, by the method '{method}'."
