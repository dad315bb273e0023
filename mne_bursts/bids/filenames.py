"""What the name of a file in a BIDS tree says."""

from collections.abc import Mapping
from pathlib import Path

from .._files import unpadded

#: mne-bids' name of each entity.
ENTITIES = {
    "sub": "subject",
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "run": "run",
    "proc": "processing",
    "recording": "recording",
    "space": "space",
    "split": "split",
    "desc": "description",
}
#: The entities that tell processed versions of the same recording apart.
VERSION_ENTITIES = ("processing", "description")


def entities_of(path: Path) -> dict[str, str]:
    """Parse the entities of a file's name.

    A part with no dash is an entity with no label, so ``old_events.tsv`` describes no recording.
    """
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {ENTITIES.get(key, key): label for key, _, label in pairs}


def suffix_of(path: Path) -> str:
    """Return the word between a file's entities and its extension."""
    return path.name.split("_")[-1].split(".")[0]


def without(entities: Mapping[str, str], *keys: str) -> dict[str, str]:
    """Leave some entities out."""
    return {key: label for key, label in entities.items() if key not in keys}


def comparable(entities: Mapping[str, str]) -> dict[str, str]:
    """Drop the zeros with which an index may be padded, so that ``run-01`` is ``run-1``."""
    return {k: unpadded(label) if k in ("run", "split") else label for k, label in entities.items()}


def is_subset(some: Mapping[str, str], entities: Mapping[str, str]) -> bool:
    """Tell whether ``entities`` has each of ``some``, with the same label."""
    return comparable(some).items() <= comparable(entities).items()
