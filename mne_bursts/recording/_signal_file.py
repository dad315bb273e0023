"""Open a recording's file, for the command line and for BIDS, or say why that can't be done."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import listing
from .._log import logger, relaying_warnings, warn
from ._picks import Picks
from .electrodes import guess_type

#: Warnings that MNE gives on opening a file, whose cause we deal with or which change no number.
HANDLED_IN_READING = (
    r"Channels contain different (high|low)pass filters\. (Highest|Lowest) filter|"
    r"Highpass cutoff frequency|'boundary' events|naming conventions|Data will be preloaded|"
    r"Invalid patient information"  # which may quote a name
)
# The names that 4D/BTi gives its signal file, in the order in which mne-bids prefers them.
_BTI_SIGNALS = ("0", "c,rf*", "hc,rf*", "e,rf*")
# The endings that several formats share. If all of their readers fail, MNE doesn't say why.
_SHARED_ENDINGS = {
    ".bin": ("read_raw_artemis123", "read_raw_fil"),
    ".cnt": ("read_raw_cnt", "read_raw_ant"),
    ".dat": ("read_raw_curry", "read_raw_bci2k"),
}
_ONLY_PRELOADED = ("read_raw_bci2k",)
_MAX_VOLTS = 0.1


def open_file(path: Path) -> mne.io.BaseRaw:
    """Open a recording as it is, and pass on those of MNE's warnings that matter."""
    if not path.exists():
        raise FileNotFoundError(f"{path} doesn't exist. Check the path.")
    with relaying_warnings(HANDLED_IN_READING):
        return read_signal(path)


def open_to_analyse(path: Path, picks: Picks) -> mne.io.BaseRaw:
    """Open a recording with the care that one in BIDS gets if it has no sidecars."""
    raw = open_file(path)
    # MNE calls a channel EEG unless the file's format can say otherwise.
    unsure = [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True, exclude=())]
    guesses = {name: guess_type(name, "eeg", numbered_cap=False) for name in unsure}
    if others := {name: kind for name, kind in guesses.items() if kind not in (None, "eeg")}:
        raw.set_channel_types(others, on_unit_change="ignore")
        tell = warn if picks is None else logger.info
        tell(
            f"By their names, the channels {listing(others, 30)} are no EEG. To analyse them all "
            "the same, name them in picks (--picks on the command line)."
        )
    check_volts(raw, path)
    return raw


def read_signal(path: Path) -> mne.io.BaseRaw:
    """Open a file with MNE's reader for its format, or say in one line why that fails."""
    ending = path.suffix.lower()
    if ending in _SHARED_ENDINGS:
        return _try_readers(path, _SHARED_ENDINGS[ending])
    with _explaining_damage(path):
        if ending in ("", ".pdf") and path.is_dir():
            signals = [file for pattern in _BTI_SIGNALS for file in sorted(path.glob(pattern))]
            if not signals:
                raise FileNotFoundError("it is no folder with a 4D/BTi signal, such as 'c,rfDC'")
            return mne.io.read_raw_bti(signals[0], path / "config", None)
        is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
        return mne.io.read_raw(path, **({"allow_maxshield": True} if is_fif else {}))


def check_volts(raw: mne.io.BaseRaw, path: Path | None = None) -> None:
    """Warn of a signal that is too large to be in volts."""
    picks = mne.pick_types(raw.info, eeg=True, ecog=True, seeg=True, dbs=True)
    picks = [index for index in picks if raw.info["chs"][index]["unit"] != FIFF.FIFF_UNIT_NONE]
    if not picks:
        return
    start = raw.n_times // 2
    # MNE warns when a part of an EDF with mixed rates is read, but a rough amplitude is enough.
    with _explaining_damage(path) if path else nullcontext():
        probe = raw.get_data(picks, start, start + round(raw.info["sfreq"]), verbose="error")
    if np.median(np.nan_to_num(probe).std(axis=1)) > _MAX_VOLTS:
        warn(
            f"The signal spans more than {_MAX_VOLTS:g} V, so its source states the wrong unit. "
            "Amplitudes and energies will be wrong by that factor; times and rates won't."
        )


def _try_readers(path: Path, readers: tuple[str, ...]) -> mne.io.BaseRaw:
    causes = []
    for reader in readers:
        if hasattr(mne.io, reader):  # older versions of MNE have fewer
            try:
                return getattr(mne.io, reader)(path, preload=reader in _ONLY_PRELOADED)
            except Exception as error:
                causes.append(f"With {reader}: {_explain(error)}")
    raise ValueError(f"MNE can't read {path} in any format with that ending. {' '.join(causes)}")


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    """Turn any error into one that names the file. On a damaged file, MNE may raise anything."""
    try:
        yield
    except Exception as error:
        if path.suffix.lower() == ".set" and "number of trials is" in str(error):
            raise ValueError(
                f"{path} holds epochs, and no continuous recording, which is not supported here. "
                "Read it with mne.read_epochs_eeglab, and detect bursts in the epochs."
            ) from error
        raise ValueError(
            f"MNE can't read {path} as a continuous recording: {_explain(error)}"
        ) from error


def _explain(error: Exception) -> str:
    """Say why a reader failed, and what to do."""
    if package := _missing_package(error):
        return f"it needs the package {package}. Install that with 'pip install {package}'."
    cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return f"{cause}. Check that the file is whole, and has the ending of its format."


def _missing_package(error: Exception) -> str | None:
    if named := re.search(r"pip install ([\w-]+)|The (\w+) package is required", str(error)):
        return named[1] or named[2]
    if "HDF reader for matlab v7.3" in str(error):  # MNE falls back on SciPy, which says this
        return "pymatreader"
    for each in (error, error.__context__):
        if isinstance(each, ModuleNotFoundError) and each.name:
            return each.name.partition(".")[0]
    return None
