"""Tell the recordings of an empty room from those of a brain."""

import re
from contextlib import suppress
from pathlib import Path

from .._log import record_warnings
from .filenames import VERSION_ENTITIES, comparable, entities_of, without
from .sources import Source

_TASKS = ("noise", "emptyroom")


def find_empty_rooms(sources: list[Source]) -> set[Source]:
    """Return the empty-room recordings, known by subject, by task or from AssociatedEmptyRoom."""
    meg = [source for source in sources if source.datatype == "meg"]
    rooms = {s for s in sources if s.entities["subject"].lower().startswith("emptyroom")}
    rooms |= {s for s in meg if s.entities.get("task", "").lower() in _TASKS}
    named = {_identity(Path(name)) for source in meg for name in _associated(source)}
    return rooms | {source for source in meg if _identity(source.file) in named}


def _associated(source: Source) -> list[str]:
    """Return the names of this data set's files in AssociatedEmptyRoom: BIDS URIs, or paths."""
    given = None
    # The recording itself will warn of its sidecars, or fail for them.
    with suppress(OSError, ValueError), record_warnings():
        given = source.sidecars.metadata("meg").get("AssociatedEmptyRoom")
    return [
        re.split(r"[:/\\]", path.rstrip("/\\ "))[-1]
        for path in map(str, given if isinstance(given, list) else [given])
        # Skip a URI into another data set, but for a derivative, where it points to the raw data.
        if source.version or not re.match(r"bids:[^:]+:", path)
    ]


def _identity(file: Path) -> frozenset[tuple[str, str]]:
    """Return the entities that all parts and processed versions of a recording share."""
    return frozenset(comparable(without(entities_of(file), "split", *VERSION_ENTITIES)).items())
