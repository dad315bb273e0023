"""The columns that a recording's name gives."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...bids.sources import Source

#: The columns that tell processed versions of the same recording apart.
VERSION_COLUMNS = ("processing", "desc")
#: The columns that tell the recordings apart, and by which they may be chosen.
ENTITY_COLUMNS = ("subject", "session", "task", "acquisition", "run", *VERSION_COLUMNS, "datatype")


def entity_row(source: Source) -> dict[str, Any]:
    """Return a recording's value in each of these columns, or None."""
    entities = source.entities | {"datatype": source.datatype}
    entities["desc"] = entities.get("description", "")
    return {key: entities.get(key) or None for key in ENTITY_COLUMNS}


def same_but_for_run(sources: Iterable[Source]) -> dict[Source, list[Source]]:
    """Map each recording to all runs of its session and task, itself included."""
    sets: dict[tuple[str, bool], list[Source]] = {}
    for source in sources:
        sets.setdefault((_without_run(source.name), "run" in source.entities), []).append(source)
    return {each: runs for runs in sets.values() for each in runs}


def pooled_map(source: Source, name: str) -> Path:
    """Return the path of the ERD/S map that pools a recording with the other runs."""
    path = source.derived("erds.npz", f"{name}AllRuns")
    return path.with_name(_without_run(path.name))


def _without_run(name: str) -> str:
    return re.sub(r"_run-[^_]*", "", name)


def version_columns(sources: Iterable[Source]) -> list[str]:
    """Return the columns in which versions of the same recording differ. These are never pooled."""
    rows = [(source.original, entity_row(source)) for source in sources]
    n_recordings = len({original for original, _ in rows})
    return [
        column
        for column in VERSION_COLUMNS
        if len({(original, row[column]) for original, row in rows}) > n_recordings
    ]
