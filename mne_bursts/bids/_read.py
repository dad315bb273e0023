"""Read a recording with its sidecars, and mend positions that are missing or impossible."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mne
import numpy as np

from .._checks import listing
from .._log import Verbose, log_level, logger, record_warnings, warn
from .._types import Array
from ..recording import (
    HANDLED_IN_READING,
    Marks,
    check_volts,
    is_join,
    plain_name,
    state_brain_filters,
    trial_joins,
)
from ..recording.electrodes import electrode, is_numbered_cap, standard_montage, standard_positions
from ._channels_tsv import describe_channels
from ._events_tsv import (
    annotate_events,
    channel_column,
    join_rows,
    keep_file_annotations,
    mark_joins,
    read_events,
)
from ._mirror import describe_info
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
_MAX_SHIFT = 0.04  # metres from the standard position, for the median electrode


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
    unplaced = len(_eeg_positions(raw.info)) < raw.get_channel_types().count("eeg")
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
    _read_channels(raw, metadata, source)
    _read_annotations(raw, metadata, source)
    check_volts(raw, source.file)
    return raw


def _read_channels(raw: mne.io.BaseRaw, metadata: dict[str, Any], source: Source) -> None:
    channels = describe_channels(raw, source)
    info = describe_info(source, channels.table, metadata)
    # mne-bids read from a temporary folder that is gone now, so only its info can be used. That
    # lists the channels in the file's order, so it must replace ours before any are reordered.
    raw.rename_channels(dict(zip(raw.ch_names, info.ch_names, strict=True)))
    raw.set_meas_date(info["meas_date"])
    native, raw.info = raw.info, info
    if channels.order != list(range(len(raw.ch_names))):
        raw.reorder_channels([raw.ch_names[index] for index in channels.order])
    done = channels.repairs + (_repair_positions(raw, native) if source.datatype == "eeg" else [])
    if done:
        warn(
            f"The sidecars lack types or positions, so channel names were used: {'; '.join(done)}."
        )
    state_brain_filters(raw)


def _read_annotations(raw: mne.io.BaseRaw, metadata: dict[str, Any], source: Source) -> None:
    marks = Marks.of(raw.annotations)
    joins = marks.onset[[is_join(text) for text in marks.description]] - raw.first_time
    joins = np.r_[joins, trial_joins(raw, raw) - raw.first_time]
    if (events := read_events(source)) is not None:
        annotate_events(raw, events, source)
        keep_file_annotations(raw, marks, source, channel_column(events) is not None)
        joins = np.r_[joins, events["onset"][join_rows(events)]]
    mark_joins(raw, joins, metadata)
    # MNE's Epochs and filters know BAD and EDGE marks only by how their names begin.
    names = {text: plain_name(text) for text in set(raw.annotations.description)}
    if exported := {text: plain for text, plain in names.items() if plain != text}:
        raw.annotations.rename(exported)


def _repair_positions(raw: mne.io.BaseRaw, native: mne.Info) -> list[str]:
    """Take the sidecars' positions, else the file's, else the 10-05 system's; say what was done."""
    given, standard = _locations(raw.info), standard_positions()
    usual = {name: standard[electrode(name)] for name in given if electrode(name) in standard}
    # Caps with numbered electrodes share a few names with the 10-05 system, at other places.
    if 2 * len(usual) <= len(given) or is_numbered_cap(given):
        usual = {}
    done = []
    in_file = {name: at for name, at in _eeg_positions(native).items() if name in given}
    only_in_file = _plausible(in_file, usual) and not _plausible(_eeg_positions(raw.info), usual)
    if only_in_file and (montage := native.get_montage()) is not None:
        if _eeg_positions(raw.info):
            done.append("the positions are those of the signal file")
        raw.set_montage(montage, on_missing="ignore")
    if not usual:
        return done
    if _plausible(known := _eeg_positions(raw.info), usual):
        lacking = [name for name in usual if name not in known]
        for name in lacking:
            _locations(raw.info)[name][:3] = usual[name]
        return [*done, f"{listing(lacking)} put at their standard positions"] if lacking else done
    marks = mne.channels.transform_to_head(standard_montage()).get_positions()
    montage = mne.channels.make_dig_montage(
        usual, marks["nasion"], marks["lpa"], marks["rpa"], coord_frame="head"
    )
    raw.set_montage(montage, on_missing="ignore")
    return [f"{len(usual)} electrodes put at their standard positions"]


def _eeg_positions(info: mne.Info) -> dict[str, Array]:
    """Return the positions of the EEG electrodes that have one."""
    positions = {name: loc[:3] for name, loc in _locations(info).items()}
    return {name: at for name, at in positions.items() if np.isfinite(at).all() and at.any()}


def _locations(info: mne.Info) -> dict[str, Array]:
    channels = (info["chs"][index] for index in mne.pick_types(info, eeg=True, exclude=()))
    return {channel["ch_name"]: channel["loc"] for channel in channels}


def _plausible(positions: dict[str, Array], usual: dict[str, Array]) -> bool:
    """Tell whether there are positions, and near the usual ones if those are known."""
    shifts = [np.linalg.norm(at - usual[name]) for name, at in positions.items() if name in usual]
    return bool(shifts and np.median(shifts) <= _MAX_SHIFT) if usual else bool(positions)
