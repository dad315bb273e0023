"""Give each channel its row of channels.tsv, and mend a type or position that it lacks."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import listing
from .._files import MISSING
from .._log import warn
from .._types import Array
from ..recording import state_brain_filters
from ..recording.electrodes import (
    electrode,
    guess_type,
    is_numbered_cap,
    standard_montage,
    standard_positions,
)
from ..results.tsv import NoHeaderError
from ._mirror import describe_info
from .sources import Source
from .tables import read_sidecar

_STIMULUS = "STI 014"  # MNE makes this channel up for some formats, so channels.tsv may lack it
_AS_IN_FILE = "MEGOTHER"  # mne-bids leaves the type of a MEG channel as it finds it
_BRAIN = re.compile(r"EEG|ECOG|SEEG|DBS|MEG(?!REF|OTHER)\w+")
_PHYSIOLOGICAL = re.compile(r"[HV]?EOG|ECG|EMG|RESP|GSR|TEMP|TRIG|EYEGAZE|PUPIL|HLU|(MEG|NIRS)\w*")
# The other types that BIDS defines. To MNE they are all "misc".
_MISCELLANEOUS = re.compile(
    r"MISC|OTHER|REF|ADC|DAC|AUDIO|PD|PPG|SYSCLOCK|FITERR|LATENCY|(ANG)?ACCEL|GYRO|JNTANG|MAGN|"
    r"ORNT|POS|VEL"
)
_MAX_SHIFT = 0.04  # metres from the standard position, for the median electrode


def read_channels(raw: mne.io.BaseRaw, metadata: dict[str, Any], source: Source) -> None:
    """Give the recording the info that its sidecars describe, and warn of what was repaired."""
    table, order, repairs = _describe_channels(raw, source)
    info = describe_info(source, table, metadata)
    # mne-bids read from a temporary folder that is gone now, so only its info can be used. That
    # lists the channels in the file's order, so it must replace ours before any are reordered.
    raw.rename_channels(dict(zip(raw.ch_names, info.ch_names, strict=True)))
    raw.set_meas_date(info["meas_date"])
    native, raw.info = raw.info, info
    if order != list(range(len(raw.ch_names))):
        raw.reorder_channels([raw.ch_names[index] for index in order])
    done = repairs + (_repair_positions(raw, native) if source.datatype == "eeg" else [])
    if done:
        warn(
            f"The sidecars lack types or positions, so channel names were used: {'; '.join(done)}."
        )
    state_brain_filters(raw)


def _describe_channels(
    raw: mne.io.BaseRaw, source: Source
) -> tuple[pd.DataFrame, list[int], list[str]]:
    """Match channels.tsv to the file, so that mne-bids finds no difference between the two.

    Returns a row for each channel in the file's order, the channels to keep in the order of
    channels.tsv, and what was repaired.
    """
    path = source.sidecars.table("channels")
    listed = _read(path)
    lines = _match(raw.ch_names, dict(zip(listed.index, listed["name"], strict=True)))
    order = list(range(len(raw.ch_names)))
    if path and len(listed):
        order = [i for i in order if i in lines or raw.ch_names[i] != _STIMULUS]
        unlisted = [raw.ch_names[index] for index in order if index not in lines]
        absent = listed["name"].drop(list(lines.values())).tolist()
        _check_match(path, unlisted, absent)
        if not unlisted and not absent:
            order.sort(key=lines.__getitem__)
    elif not source.from_pipeline:
        warn("No channels.tsv lists the channels, so their types and status come from the file.")
    table = listed.reindex(
        index=[lines.get(index) for index in range(len(raw.ch_names))],
        columns=["name", "type", "units", "status"],
    )
    table = table.astype(object).fillna(MISSING).reset_index(drop=True)
    has_row = table.index.isin(lines)
    # Where rows share a name, keep MNE's names, which it has made unique.
    table["name"] = table["name"].where(has_row & ~table["name"].duplicated(False), raw.ch_names)
    if table["name"].tolist() != raw.ch_names:
        warn(
            "The signal file spells the channels' names otherwise; those of channels.tsv are used."
        )
    table["status"] = _status(table, raw, source)
    table["type"], repairs = _types(table, has_row.tolist(), raw, source)
    return table, order, repairs


def _read(path: Path | None) -> pd.DataFrame:
    try:
        if path is not None:
            return read_sidecar(path, "name")
    except NoHeaderError:
        warn("channels.tsv has no column 'name', so none of its types and bad channels is used.")
    return pd.DataFrame({"name": []})


def _match(ch_names: list[str], listed: dict[int, str]) -> dict[int, int]:
    """Return the line of the table for each channel that has one."""
    lines: dict[int, int] = {}
    # Match exact names first, and then what is left over by looser spellings.
    for in_file, in_table in ((str, str), (electrode, electrode), (_unnumbered, electrode)):
        free, left = defaultdict(list), defaultdict(list)
        for line in sorted(listed.keys() - lines.values()):
            free[in_table(listed[line])].append(line)
        for index in sorted(range(len(ch_names)) - lines.keys()):
            left[in_file(ch_names[index])].append(index)
        for name, indices in left.items():
            if len(indices) == len(free[name]):
                lines |= dict(zip(indices, free[name], strict=True))
    return lines


def _unnumbered(ch_name: str) -> str:
    """Drop the number that MNE adds to a repeated name, and CTF to every name."""
    return electrode(re.sub(r"-\d+$", "", ch_name))


def _check_match(path: Path, unlisted: list[str], absent: list[str]) -> None:
    if unlisted and (len(unlisted) == len(absent) or set(unlisted) & set(absent)):
        raise ValueError(
            f"{path} lists the channels {listing(absent)}, where the signal file has "
            f"{listing(unlisted)}. Give both the same names, each once."
        )
    if unlisted:
        warn(f"channels.tsv lacks {listing(unlisted)}, whose type and status come from the file.")
    if absent:
        warn(f"channels.tsv lists {listing(absent)}, which the signal file lacks.")


def _status(table: pd.DataFrame, raw: mne.io.BaseRaw, source: Source) -> "pd.Series[str]":
    """Let the file's own bad channels stand, unless the table says that they are good."""
    status = table["status"].str.lower()
    if unknown := sorted(set(status) - {"good", "bad", MISSING}):
        warn(
            f"channels.tsv has the status {listing(unknown)}, which is not heeded. Write 'bad' for "
            "a channel that is to be left out."
        )
    bad_in_file = pd.Series(raw.ch_names).isin(raw.info["bads"])
    return status.mask(bad_in_file & ((status != "good") | source.from_pipeline), "bad")


def _types(
    table: pd.DataFrame, has_row: list[bool], raw: mne.io.BaseRaw, source: Source
) -> tuple[list[str], list[str]]:
    """Return each channel's BIDS type, and say which were not taken from the table."""
    types, native = table["type"].str.upper().tolist(), raw.get_channel_types()
    trusted = [_BRAIN, _PHYSIOLOGICAL]
    if any(map(_BRAIN.fullmatch, types)):  # with no brain channel, "MISC" probably means "unknown"
        trusted.append(_MISCELLANEOUS)
    file_knows = source.datatype not in ("eeg", "ieeg") or source.from_pipeline
    numbered_cap = is_numbered_cap(table["name"])
    changed: dict[str, list[str]] = {}
    for index, name in enumerate(table["name"]):
        if any(pattern.fullmatch(types[index]) for pattern in trusted):
            continue
        kind = native[index]
        if not file_knows and kind in ("eeg", "misc"):  # what MNE says when it doesn't know
            guess = guess_type(name, source.datatype, numbered_cap)
            kind = guess or ("misc" if has_row[index] else kind)
        types[index] = _AS_IN_FILE if kind == native[index] else kind.upper()
        if has_row[index] or kind != native[index]:
            changed.setdefault(kind, []).append(name)
    return types, [
        f"{listing(names) if len(names) < 5 else f'{len(names)} channels'} typed {kind}"
        for kind, names in changed.items()
    ]


def _repair_positions(raw: mne.io.BaseRaw, native: mne.Info) -> list[str]:
    """Take the sidecars' positions, else the file's, else the 10-05 system's; say what was done."""
    given, standard = _locations(raw.info), standard_positions()
    usual = {name: standard[electrode(name)] for name in given if electrode(name) in standard}
    # Caps with numbered electrodes share a few names with the 10-05 system, at other places.
    if 2 * len(usual) <= len(given) or is_numbered_cap(given):
        usual = {}
    done = []
    in_file = {name: at for name, at in eeg_positions(native).items() if name in given}
    only_in_file = _plausible(in_file, usual) and not _plausible(eeg_positions(raw.info), usual)
    if only_in_file and (montage := native.get_montage()) is not None:
        if eeg_positions(raw.info):
            done.append("the positions are those of the signal file")
        raw.set_montage(montage, on_missing="ignore")
    if not usual:
        return done
    if _plausible(known := eeg_positions(raw.info), usual):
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


def eeg_positions(info: mne.Info) -> dict[str, Array]:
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
