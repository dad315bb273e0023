"""What the names of channels say: their type, and their place on the head."""

import re
from collections.abc import Iterable
from functools import cache

import mne

from .._types import Array

_BY_NAME = {"eog": r"eog", "ecg": r"e[ck]g", "emg": r"emg", "misc": r"^[xyz]$|^acc"}
# The types that EDF+ puts first in a label, and the usual sensors of a polysomnogram. Short words
# must stand alone, since intracranial contacts have names such as LOC1, HR2 or Temp3.
_ALONE = r"(?![a-z]|[ _-]?\d)"
_SENSORS = {
    "eog": rf"^(eeg )?[lr]oc{_ALONE}|^e[12][-:][am][12]$",
    "emg": r"(?<![a-z])([lr]?(chin|leg)[slr]?(?![a-z])|submental|tibial)",
    "resp": r"(?<![a-z])(resp|(air|c)?flow|nasal|cannula|therm|thor|chest|abd|effort)",
    "misc": (
        r"(?<![a-z])(s[apt]o2|(et|tc)?co2|pleth|ppg|pulse|heart ?rate|snor|gsr|cpap)|"
        rf"^(temp|erg|mcg|light|sound|bio|hr|eda|pos){_ALONE}|"
        r"^(temperature|(body ?)?position|event|marker|trigger|photic|misc)"
    ),
}
_INTRACRANIAL = {"ecog": r"ecog", "seeg": r"seeg", "dbs": r"lfp|stn|gpi|dbs"}
# BioSemi's A1 to H32 (1-A1 with several boxes), EGI's E1, plain numbers, and ANT's 1LA and LL1.
_NUMBERED = re.compile(r"((\d-)?[a-h]|ch|chan|channel|[lrz]|ll|rr)?[ _-]?\d+|\d+[lrz][a-e]?")
# A sleep montage calls its two eye channels E1 and E2, so two numbers don't make a cap.
_MIN_NUMBERED = 3


@cache
def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 system, which MNE has renamed. All callers share it, so don't change it."""
    known = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in known else "standard_1005"
    )


@cache
def standard_positions() -> dict[str, Array]:
    """Return the 10-05 positions in the head's frame, by their names in lower case."""
    montage = mne.channels.transform_to_head(standard_montage())
    return {name.lower(): at for name, at in montage.get_positions()["ch_pos"].items()}


def electrode(ch_name: str) -> str:
    """Drop what recorders add to an electrode's name, and its letter case."""
    return re.sub(r"^eeg[ _-]*|[ -]*(ref|le)$|[. ]+$", "", ch_name.strip().lower())


def is_numbered_cap(ch_names: Iterable[str]) -> bool:
    """Tell whether electrodes are numbered, so that A1 or C3 is not that of the 10-05 system."""
    names = {electrode(name) for name in ch_names}
    numbered, usual = set(filter(_NUMBERED.fullmatch, names)), names & standard_positions().keys()
    return len(numbered - usual) >= max(_MIN_NUMBERED, len(usual - numbered) + 1)


def guess_type(ch_name: str, datatype: str, numbered_cap: bool) -> str | None:
    """Return MNE's type for a channel with a well-known name."""
    name, text = electrode(ch_name), ch_name.strip().lower()
    if datatype == "eeg":
        ends = name.split("-")  # a bipolar channel names two electrodes
        usual = len(ends) <= 2 and all(end in standard_positions() for end in ends)
        if usual or (numbered_cap and _NUMBERED.fullmatch(name)):
            return "eeg"
    patterns = _BY_NAME | (_INTRACRANIAL if datatype == "ieeg" else {})
    found = [kind for kind, pattern in patterns.items() if re.search(pattern, text)]
    if not any(re.search(pattern, text) for pattern in _INTRACRANIAL.values()):  # as "ECoG leg"
        found += [kind for kind, pattern in _SENSORS.items() if re.search(pattern, text)]
    return found[0] if found else None


def contacts_of(ch_name: str) -> set[str]:
    """Return the two contacts in a name such as "L0-L1", "L0-1" or "ONE_THREE_LEFT", or none."""
    if found := re.fullmatch(r"(.*?)(\d+[a-c]?) ?- ?(.*?)(\d+[a-c]?)", ch_name, re.IGNORECASE):
        lead, first, other, second = found.groups()
        return {lead + first, (lead if lead.endswith(other) else other) + second}
    contact = r"((?:ZERO|ONE|TWO|THREE)(?:_[ABC])?)"
    if found := re.fullmatch(rf"{contact}_(?:AND_)?{contact}_(LEFT|RIGHT)(?:_\w+)?", ch_name):
        return {f"{found[3]} {found[1]}", f"{found[3]} {found[2]}"}
    return set()
