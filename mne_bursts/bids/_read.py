"""Read a recording with its sidecars."""

import os
import re
import tempfile
from pathlib import Path

import mne
import mne_bids
import numpy as np

from .._log import Verbose, log_level, record_warnings, warn
from ..recording import explaining_damage
from ..results.tsv import write_tsv
from ._repair import match_names, repair
from .sources import BIDSPathLike, Source
from .tables import check_present, read_rows

# What mne-bids says of things that are repaired here, or that no analysis needs.
_NOISE = re.compile(
    r"No BIDS -> MNE mapping|Unable to map|participants\.tsv|Did not find any (events|electrodes|"
    r"coordsystem)|DigMontage|coordinate (frame|system)|[Ff]iducial|without locations|"
    r"Not setting position|'boundary' events|lowercase spelling|head radius|head frame|"
    r"Data will be preloaded"
)


def read_raw(bids_path: BIDSPathLike, *, verbose: Verbose = None) -> mne.io.BaseRaw:
    """Read a recording as :func:`mne_bids.read_raw_bids` does, and repair its channels.

    Channels that the sidecars give no type get one from their standard names. EEG electrodes with
    no position, or an impossible one, get those of the 10-05 system. One warning says what was
    repaired. EEGLAB's ``boundary`` events become ``EDGE`` marks. Nothing is written to the tree.

    Parameters
    ----------
    bids_path : BIDSPath | path-like
        The recording, or the path of its file. Entities may be left out while only one fits.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Raw
        The recording, not preloaded.
    """
    source = Source.of(bids_path)
    with log_level(verbose):
        with record_warnings() as messages:
            raw, native = _read(source)
        for message in dict.fromkeys(messages):
            if not _NOISE.search(message):
                warn(message)
        repair(raw, native, source)
    return raw


def open_signal(source: Source) -> mne.io.BaseRaw:
    """Open a recording's file, without its sidecars."""
    _check_signal(source)
    options = {"allow_maxshield": True} if source.file.suffix == ".fif" else {}
    with explaining_damage(source.file):
        if not source.file.suffix:
            signal = min(
                path for path in source.file.iterdir() if re.match(r"0$|\w+,rf", path.name)
            )
            return mne.io.read_raw_bti(signal, source.file / "config", None, verbose="error")
        return mne.io.read_raw(source.file, verbose="error", **options)


def _check_signal(source: Source) -> None:
    if source.file.suffix == ".json":
        raise FileNotFoundError(f"{source.file} has no signal file beside it. Download that too.")
    check_present(source.file)


def _read(source: Source) -> tuple[mne.io.BaseRaw, mne.Info]:
    """Return the recording as mne-bids describes it, and the info of its file alone."""
    for path in source.inputs():
        check_present(path)
    raw = open_signal(source)
    mismatch = match_names(raw, source)
    with tempfile.TemporaryDirectory() as folder:
        bids_path = source.bids_path(_mirror(source, Path(folder)))
        try:
            with record_warnings() as messages:
                described = mne_bids.read_raw_bids(bids_path, on_ch_mismatch=mismatch)
        except Exception as error:  # a damaged sidecar may raise anything
            cause = " ".join(str(error).replace(folder, str(source.root)).split())
            cause = re.sub(r"Either align channel names.*", " Give both the same names", cause)
            raise ValueError(
                f"mne-bids can't read the sidecars of {source.file} ({type(error).__name__}: "
                f"{cause}). Check them with the BIDS validator."
            ) from error
    for message in messages:
        warn(message.replace(folder, str(source.root)))
    # What mne-bids opened points into the mirror, which is gone.
    native, raw.info = raw.info, described.info
    annotations = described.annotations.copy()
    if annotations.orig_time is None:
        annotations.onset = np.asarray(annotations.onset) - raw.first_time
    return raw.set_annotations(annotations, verbose="error"), native


def _mirror(source: Source, root: Path) -> Path:
    """Link the recording's files into another tree, and return the root to read from.

    mne-bids may put lock files beside what it reads, and fails on a spreadsheet's participants.tsv.
    """
    try:
        for path in (path for folder in source.folders for path in folder.iterdir()):
            if path.parent == source.file.parent or path.is_file():
                link = root / path.relative_to(source.root)
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(path, path.is_dir())
    except OSError:  # Windows allows links in its developer mode only
        return source.root
    table, subject = source.root / "participants.tsv", source.entities["subject"]
    (root / table.name).unlink(missing_ok=True)
    if os.path.lexists(table):
        row = read_rows(table, "participant_id", "sub", [subject])
        row.insert(0, "participant_id", f"sub-{subject}")
        write_tsv(row, root / table.name)
    return root
