"""The columns that a recording's name gives."""

from typing import Any

from ...bids.sources import Source

#: The columns that tell the recordings apart, and by which they may be chosen.
ENTITY_COLUMNS = ("subject", "session", "task", "acquisition", "run", "processing", "datatype")


def entity_row(source: Source) -> dict[str, Any]:
    """Return a recording's value in each of these columns, or None."""
    entities = source.entities | {"datatype": source.datatype}
    return {key: entities.get(key) for key in ENTITY_COLUMNS}
