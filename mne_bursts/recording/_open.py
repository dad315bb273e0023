"""Open a file, and choose the reader for an MNE object."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import mne
from mne.time_frequency import BaseTFR

from .._checks import check_type
from .._log import relaying_warnings
from ._recording import Instance, Recording
from ._sources import as_channels, holds_sources, listed
from ._tfr import TFRRecording

#: Warnings that MNE gives on opening a file, whose cause we deal with or which change no number.
HANDLED_IN_READING = (
    r"Channels contain different (high|low)pass filters\. (Highest|Lowest) filter|"
    r"Highpass cutoff frequency|'boundary' events|naming conventions|Data will be preloaded|"
    r"Invalid patient information"  # which may quote a name
)


def check_instance(name: str, inst: object) -> None:
    """Raise unless ``inst`` is a Raw, Epochs or TFR object."""
    wanted = (
        "a Raw, Epochs, TFR or source estimate. For an array, mne_bursts.io.from_array() makes a "
        "RawArray or EpochsArray"
    )
    check_type(name, inst, get_args(Instance), wanted)


def signal_of(name: str, inst: Any) -> Instance:
    """Check an argument that holds data. Source estimates become a Raw or Epochs."""
    if holds_sources(inst := listed(inst)):
        return as_channels(name, inst)
    check_instance(name, inst)
    return inst


def make_recording(
    inst: Instance, ch_names: list[str], reject_by_annotation: bool, name: str = "inst"
) -> Recording:
    """Prepare to read some channels. ``name`` is what messages call the object."""
    kind = TFRRecording if isinstance(inst, BaseTFR) else Recording
    return kind(inst, ch_names, reject_by_annotation, name)


def open_file(path: Path) -> mne.io.BaseRaw:
    """Open a recording, or say in one line why MNE can't."""
    if not path.exists():
        raise FileNotFoundError(f"{path} doesn't exist. Check the path.")
    with relaying_warnings(HANDLED_IN_READING), explaining_damage(path):
        return mne.io.read_raw(path)


@contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    """Turn any error into one that names the file. On a damaged file, MNE may raise anything."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise ValueError(
            f"MNE can't read {path} as a continuous recording: {cause}. Check that the file is "
            "whole, and has the ending of its format."
        ) from error
