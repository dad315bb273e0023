"""Open a recording's signal file, or say why that can't be done."""

import re
from pathlib import Path

import mne

from ..recording import explaining_damage
from .sources import READABLE, UNSUPPORTED, Source
from .tables import check_present

# The names that 4D/BTi gives its signal file, in the order in which mne-bids prefers them.
_BTI_SIGNALS = ("0", "c,rf*", "hc,rf*", "e,rf*")


def open_signal(source: Source) -> mne.io.BaseRaw:
    """Open a recording's file, without its sidecars."""
    file, extension = source.file, source.file.suffix.lower()
    if extension in UNSUPPORTED:
        raise ValueError(
            f"The format of {file} ({extension}) is not supported, as mne-bids can't read it. "
            "Convert it to FIF, BrainVision or EDF, or read it yourself and call detect()."
        )
    if extension not in READABLE:
        kind = "signal file" if extension == ".json" else "header (.vhdr or .set)"
        raise FileNotFoundError(f"{file} has no {kind} beside it. Download that too.")
    check_present(file)
    try:
        with explaining_damage(file):
            return _open(file)
    except ValueError as error:
        if extension == ".set" and re.search("number of trials is", str(error)):
            raise ValueError(
                f"{file} holds epochs, and no continuous recording, which is not supported here. "
                "Read it with mne.read_epochs_eeglab, and detect bursts in the epochs."
            ) from error
        raise


def _open(file: Path) -> mne.io.BaseRaw:
    if file.suffix in ("", ".pdf"):
        signals = [path for pattern in _BTI_SIGNALS for path in sorted(file.glob(pattern))]
        if not signals:
            raise FileNotFoundError("it is no folder with a 4D/BTi signal, such as 'c,rfDC'")
        return mne.io.read_raw_bti(signals[0], file / "config", None)
    options = {"allow_maxshield": True} if file.suffix.lower() == ".fif" else {}
    return mne.io.read_raw(file, **options)
