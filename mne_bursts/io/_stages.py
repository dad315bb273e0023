"""What the labels of a hypnogram mean."""

import re
from collections.abc import Mapping
from typing import Any

from .._checks import check_option, check_type
from .._files import loosely

#: The descriptions of sleep stages.
STAGES = ("W", "N1", "N2", "N3", "REM", "unscored")
MOVEMENT = "Movement"

_NAMES = {
    "W": "w wake wach awake wakefulness s0",
    "N1": "n1 s1 nrem1",
    "N2": "n2 s2 nrem2",
    "N3": "n3 s3 nrem3 n4 s4 nrem4 sws",
    "REM": "rem r",
    "unscored": "? a artefact artifact artefakt unscored unknown na",
    MOVEMENT: "movement movementtime mt bewegung",
}
_MEANINGS = {name: stage for stage, names in _NAMES.items() for name in names.split()}
_MOVES = re.compile(r"(?<![a-z])(p?lms?|mt)(?![a-z])|move|limb|twitch|jerk|bewegung")


class Labels:
    """Translates labels: by the user's mapping first, and else by their usual meaning."""

    def __init__(self, mapping: Mapping[Any, str] | None) -> None:
        check_type("mapping", mapping, (Mapping, type(None)), "a dict such as {0: 'W', 4: 'REM'}")
        self._given = {}
        for label, meaning in (mapping or {}).items():
            stage = _MEANINGS.get(_key(meaning), meaning)
            check_option(f"mapping[{label!r}]", stage, _NAMES)
            self._given[_key(label)] = stage

    def meaning(self, label: str, among_events: bool) -> str | None:
        """Return a stage or a movement, or None for another event. Raise if it may be a stage."""
        key = _key(label)
        short = re.sub(r"^(sleep)?(stage|stadium)?", "", key)
        if short != key and short in ("1", "2", "3", "4"):
            short = f"n{short}"
        if found := self._given.get(key) or _MEANINGS.get(short):
            return found
        if re.fullmatch(r"-?\d+", short):
            raise ValueError(
                f"the code {label!r} is ambiguous: 4 is REM in one coding, stage 4 in another. "
                "Say what each means, as in mapping={0: 'W', 1: 'N1', 2: 'N2', 3: 'N3', 4: 'REM'} "
                "(--mapping 0=W 1=N1 ... on the command line)"
            )
        if _MOVES.search(loosely(label)):
            return MOVEMENT
        if among_events and short == key:
            return None
        raise ValueError(
            f"the label {label!r:.40} is no known stage. Say what it means, as in "
            f"mapping={{{label!r:.40}: 'N2'}}"
        )


def _key(label: object) -> str:
    text = re.sub(r"^(-?\d+)[.,]0*(e\+00)?$", r"\1", loosely(str(label)))
    return text if re.fullmatch(r"-\d+", text) else re.sub(r"[^\w?]|_", "", text)
