"""Read a recording with its sidecars."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import mne

from .._checks import listing
from .._log import Verbose, log_level, logger, record_warnings, warn
from ..recording import HANDLED_IN_READING, check_volts
from ._channels_tsv import eeg_positions, read_channels
from ._events_tsv import read_annotations
from .sources import BIDSPathLike, Source, open_signal
from .tables import check_present

# Warnings of MNE and mne-bids that have no bearing on the numbers. All others reach the user.
_HARMLESS = re.compile(
    # These are about the participant, and may quote a name.
    r"Unable to map|participants\.tsv|"
    # Only types that are rightly "misc" lack a mapping, and we keep some sidecars from mne-bids.
    rf"No BIDS -> MNE mapping|Did not find any|{HANDLED_IN_READING}"
)
# These matter only if an EEG electrode is left without a position.
_OF_POSITIONS = re.compile(
    r"DigMontage|[Cc]oordinate (frame|system|unit)|[Ff]iducial|without locations|"
    r"Not setting position|head radius|head frame|No coordsystem\.json"
)


def read_raw(bids_path: BIDSPathLike, *, verbose: Verbose = None) -> mne.io.BaseRaw:
    """Read a recording as :func:`mne_bids.read_raw_bids` does, and repair its channels.

    The sidecars are those that the inheritance principle of BIDS gives the recording. Channels
    that they give no type get one from their standard names. EEG electrodes with no position, or an
    impossible one, get those of the 10-05 system. One warning says what was repaired. An event
    applies to the channels in its ``channel`` column. The signal file's own ``BAD`` marks stay, and
    joins such as EEGLAB's ``boundary`` events, or CTF trials that aren't continuous, become
    ``EDGE`` marks. The tree is never changed.

    Parameters
    ----------
    bids_path : BIDSPath | path-like
        The recording, or the path of its file, which may be a ``_raw.fif`` of mne-bids-pipeline.
        Entities may be left out while only one recording fits.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Raw
        The recording, not preloaded.
    """
    source = Source.of(bids_path)
    with log_level(verbose):
        sidecars = listing((path.name for path in source.sidecars.files()), 20) or "no sidecar"
        logger.info(f"Reading {source.file} with {sidecars}.")
    # MNE warns only at this level or a lower one. Which warnings matter depends on the result.
    with _muted_log(), log_level("warning"), record_warnings() as messages:
        raw = _read(source)
    unplaced = len(eeg_positions(raw.info)) < raw.get_channel_types().count("eeg")
    for message in dict.fromkeys(messages):
        if not _HARMLESS.search(message) and (unplaced or not _OF_POSITIONS.search(message)):
            warn(message)
    return raw


@contextmanager
def _muted_log() -> Iterator[None]:
    """Keep MNE from copying its warnings into a log file, since some may quote a name."""

    def drop(_: object) -> bool:
        return False

    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)


def _read(source: Source) -> mne.io.BaseRaw:
    for path in source.inputs():
        check_present(path)
    raw = open_signal(source)
    if misnamed := [path.name for path in source.sidecars.misnamed_tables()]:
        warn(
            f"The tables {listing(misnamed)} are not read, as they have an entity that the "
            "recording's first file lacks. If they describe it, name them after it."
        )
    metadata = source.sidecars.metadata(source.datatype)
    read_channels(raw, metadata, source)
    read_annotations(raw, metadata, source)
    check_volts(raw, source.file)
    return raw
