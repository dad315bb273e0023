"""Mend what sidecars leave unusable: the types of channels, their positions, and joins."""

import re
from functools import cache

import mne
import numpy as np
import pandas as pd

from .._checks import listing
from .._log import warn
from ..dsp.intervals import Array
from ..recording import BRAIN_TYPES, add_spans, explaining_damage, standard_montage
from .sources import Source
from .tables import read_table

_BY_NAME = {"eog": r"eog", "ecg": r"e[ck]g", "emg": r"emg", "misc": r"^[xyz]$|^acc"}
_INTRACRANIAL = {"ecog": r"ecog", "seeg": r"seeg", "dbs": r"lfp|stn|gpi|dbs"}
_MAX_SHIFT = 0.04  # metres from the standard position, for the median electrode
_MAX_VOLTS = 0.1


def repair(raw: mne.io.BaseRaw, native: mne.Info, source: Source) -> None:
    """Repair in place, and say so in a warning that is the same for like recordings."""
    done = _repair_types(raw, native, source)
    if source.datatype == "eeg":
        done += _repair_positions(raw)
    if done:
        warn(
            f"The sidecars lack types or positions, so channel names were used: {'; '.join(done)}."
        )
    _mark_joins(raw, source)
    with explaining_damage(source.file):
        _check_volts(raw)


def match_names(raw: mne.io.BaseRaw, source: Source) -> str:
    """Follow the order of channels.tsv, and return how mne-bids is to treat a mismatch."""
    path = source.sidecar("channels")
    listed = read_table(path, "name")["name"].astype(str).tolist() if path else []
    if listed != raw.ch_names and sorted(listed) == sorted(raw.ch_names):
        raw.reorder_channels(listed)
        return "reorder"
    if listed != raw.ch_names and [*map(_electrode, listed)] == [*map(_electrode, raw.ch_names)]:
        warn(
            "The signal file spells the channels' names otherwise; those of channels.tsv are used."
        )
        return "rename"
    return "raise"


@cache
def _standard() -> dict[str, Array]:
    """Return the 10-05 positions in the head's frame, by their names in lower case."""
    montage = mne.channels.transform_to_head(standard_montage())
    return {name.lower(): at for name, at in montage.get_positions()["ch_pos"].items()}


def _electrode(ch_name: str) -> str:
    return re.sub(r"^eeg[ _-]*|[ -]*(ref|le)$|[. ]+$", "", ch_name.lower())


def _repair_types(raw: mne.io.BaseRaw, native: mne.Info, source: Source) -> list[str]:
    path, types = source.sidecar("channels"), raw.get_channel_types()
    table = read_table(path, "name") if path else pd.DataFrame()
    declared = set()
    if "type" in table and set(types) & set(BRAIN_TYPES):
        declared = set(table.loc[table["type"].notna(), "name"])
    changed: dict[str, list[str]] = {}
    for index, (name, kind) in enumerate(zip(raw.ch_names, types, strict=True)):
        if name in declared or kind not in ("misc", "eeg"):
            continue
        if source.datatype == "meg":  # these formats know their channels
            raw.info["chs"][index].update(native["chs"][index])
            guess = mne.channel_type(native, index)
        else:
            guess = _guess(name, source.datatype) or kind
            raw.set_channel_types({name: guess}, on_unit_change="ignore", verbose="error")
        if guess != kind or guess == "misc":
            changed.setdefault(guess, []).append(name)
    return [
        f"{listing(names) if len(names) < 5 else f'{len(names)} channels'} typed {kind}"
        for kind, names in changed.items()
    ]


def _guess(ch_name: str, datatype: str) -> str | None:
    if datatype == "eeg" and _electrode(ch_name) in _standard():
        return "eeg"
    patterns = _BY_NAME | (_INTRACRANIAL if datatype == "ieeg" else {})
    return next((kind for kind, p in patterns.items() if re.search(p, ch_name.lower())), None)


def _repair_positions(raw: mne.io.BaseRaw) -> list[str]:
    channels = [raw.info["chs"][index] for index in mne.pick_types(raw.info, eeg=True, exclude=())]
    given = {ch["ch_name"]: ch["loc"] for ch in channels}
    usual = {n: _standard()[_electrode(n)] for n in given if _electrode(n) in _standard()}
    # Caps with numbered electrodes share a few names with the 10-05 system, at other places.
    if 2 * len(usual) <= len(given):
        return []
    placed = [n for n in usual if np.isfinite(given[n][:3]).all() and given[n][:3].any()]
    shifts = [np.linalg.norm(given[name][:3] - usual[name]) for name in placed]
    if placed and np.median(shifts) <= _MAX_SHIFT:
        lacking = [name for name in usual if name not in placed]
        for name in lacking:
            given[name][:3] = usual[name]
        return [f"{listing(lacking)} put at their standard positions"] if lacking else []
    marks = mne.channels.transform_to_head(standard_montage()).get_positions()
    montage = mne.channels.make_dig_montage(
        usual, marks["nasion"], marks["lpa"], marks["rpa"], coord_frame="head"
    )
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    return [f"{len(usual)} electrodes put at their standard positions"]


def _mark_joins(raw: mne.io.BaseRaw, source: Source) -> None:
    """EEGLAB's boundary is a join, which mne-bids loses if the row has a trial_type of its own."""
    onsets = (raw.annotations.onset - raw.first_time)[raw.annotations.description == "boundary"]
    if path := source.sidecar("events"):
        events = read_table(path, "onset")
        rows = (events.filter(["value", "trial_type"]) == "boundary").any(axis=1)
        onsets = np.r_[onsets, events.loc[rows, "onset"].to_numpy(float)]
    samples = np.unique(np.ceil(np.nan_to_num(onsets) * raw.info["sfreq"] - 1e-3).astype(int))
    samples = samples[(samples > 0) & (samples < raw.n_times)]
    add_spans(raw, np.column_stack([samples, samples]), "EDGE boundary")


def _check_volts(raw: mne.io.BaseRaw) -> None:
    picks = mne.pick_types(raw.info, eeg=True, ecog=True, seeg=True, dbs=True)
    if not len(picks):
        return
    start = raw.n_times // 2
    probe = raw.get_data(picks, start, start + round(raw.info["sfreq"]), verbose="error")
    if np.median(np.nan_to_num(probe).std(axis=1)) > _MAX_VOLTS:
        warn(
            f"The signal spans more than {_MAX_VOLTS:g} V, so its file states the wrong unit. "
            "Amplitudes and energies will be wrong by that factor; times and rates won't."
        )
