"""Turn ``picks`` into channel names."""

import re
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._checks import listing, suggestion

Picks = str | int | slice | Sequence[str] | Sequence[int] | NDArray[Any] | None

BRAIN_TYPES = ("eeg", "mag", "grad", "ecog", "seeg", "dbs", "csd")
_COMPONENT = re.compile(r"ICA\d{3,}")  # what ICA.get_sources() calls its channels
_GROUPS = {"data": BRAIN_TYPES, "meg": ("mag", "grad")}


def pick_channels(info: mne.Info, picks: Picks) -> list[str]:
    """Pick as MNE does: a bad channel is left out unless it is named or numbered."""
    names: list[str] = info["ch_names"]
    types = dict(zip(names, (mne.channel_type(info, i) for i in range(len(names))), strict=True))
    items = _as_list("data" if picks is None else picks, len(names))
    if all(isinstance(item, Integral) for item in items):
        if outside := [item for item in items if not -len(names) <= item < len(names)]:
            raise ValueError(
                f"picks={outside[0]} is not the index of a channel. Give 0 to {len(names) - 1}."
            )
        return list(dict.fromkeys(names[item] for item in items))
    if picks is not None and all(item in types for item in items):
        return list(dict.fromkeys(items))

    known = {"all", *_GROUPS, *mne.io.get_channel_type_constants()}
    if not known.issuperset(items):
        missing = [item for item in items if item not in types]
        advice = " Give names alone, or types alone." if known.intersection(items) else ""
        raise ValueError(
            f"picks names {listing(missing)}, which is not among the channels "
            f"({listing(names)}).{suggestion(missing[0], names)}{advice}"
        )
    wanted = {kind for item in items for kind in _GROUPS.get(item, (item,))}
    matching = [name for name in names if types[name] in wanted or "all" in wanted]
    if not matching and picks is None:
        matching = [name for name in names if types[name] == "misc" and _COMPONENT.fullmatch(name)]
    if not matching:
        found = ", ".join(f"{count} {kind}" for kind, count in Counter(types.values()).items())
        what = "EEG, MEG, ECoG, sEEG, DBS or CSD" if wanted == set(BRAIN_TYPES) else "such"
        raise ValueError(
            f"picks={picks!r} finds no {what} channel; the data has {found}. Name the channels "
            "in picks, or correct their types with set_channel_types()."
        )
    good = [name for name in matching if name not in info["bads"]]
    if not good:
        raise ValueError(
            f"picks={picks!r} finds only bad channels ({listing(matching)}). "
            "Take some out of info['bads'], or name them in picks."
        )
    return good


def pick_names(info: mne.Info, picks: Picks) -> list[str]:
    """Pick among the channels of a result, where the default is all of them."""
    return list(info["ch_names"]) if picks is None else pick_channels(info, picks)


def _as_list(picks: Any, n_channels: int) -> list[Any]:
    items: list[Any]
    if isinstance(picks, slice):
        items = list(range(n_channels)[picks])
    elif isinstance(picks, np.ndarray):
        items = np.atleast_1d(picks).tolist()
    else:
        items = [picks] if isinstance(picks, str) or not np.iterable(picks) else list(picks)
    if not items:
        raise ValueError(f"picks={picks!r} is empty. Name at least one channel.")
    if all(isinstance(item, str) for item in items):
        return [str(item) for item in items]
    if all(isinstance(item, Integral) and not isinstance(item, bool) for item in items):
        return items
    raise TypeError(f"picks={picks!r} is not understood. Give channel names, types or indices.")
