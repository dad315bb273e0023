"""What an implanted stimulator says of its recording, on the way from the reader to a result.

The facts travel in ``info["temp"]``, which MNE copies but doesn't save. The currents travel in the
descriptions of annotations, such as "left 3.1 mA, right 0 mA".
"""

import re
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
import pandas as pd

#: The key of the sentences on leads and stimulation, in ``info["temp"]`` and a result's parameters.
DEVICE = "device_in_words"
#: The key of the device's own verdict on each pair of a survey.
SURVEY = "device_peaks"
#: The key of each stream's start, with a time at which a block of the device's power ended.
UPDATES = "device_updates"
SIDES = ("left", "right")
CURRENTS = [f"current_{side}" for side in SIDES]
_SIDE = r"(left|right) (\d+(?:\.\d+)?) mA(?: \([^()]*\))?"
_SETTING = re.compile(rf"{_SIDE}(?:, {_SIDE})?")


def kept(info: mne.Info, key: str) -> dict[str, Any]:
    """Return one entry of ``info["temp"]`` as a dict, which is empty if there is none."""
    temp = info.get("temp")
    return {key: temp[key]} if isinstance(temp, dict) and key in temp else {}


def device_peaks(info: mne.Info) -> pd.DataFrame | None:
    """Return the device's peak and its flag for each pair of a survey; None for other data."""
    if (pairs := kept(info, SURVEY).get(SURVEY)) is None:
        return None
    types: Any = {
        "device_frequency": float,
        "device_amplitude": float,
        "device_artefact": "boolean",
    }
    table = pd.DataFrame(pairs.values(), pd.Index(pairs, dtype=str), list(types))
    return table.astype(types)


def settings_among(descriptions: Iterable[str]) -> list[str]:
    """Return the descriptions that are settings of the stimulation, each once."""
    return [text for text in dict.fromkeys(descriptions) if _SETTING.fullmatch(text)]


def currents_of(descriptions: Iterable[str]) -> pd.DataFrame:
    """Return each side's current in amperes, or NaN where a description names none."""
    rows = [
        dict(re.findall(_SIDE, text)) if _SETTING.fullmatch(text) else {} for text in descriptions
    ]
    amperes = [[float(f"{row[s]}e-3") if s in row else np.nan for s in SIDES] for row in rows]
    return pd.DataFrame(amperes, columns=CURRENTS, dtype=float)
