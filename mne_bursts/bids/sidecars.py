"""Which sidecars describe a recording, by the inheritance principle of BIDS.

A sidecar applies if it lies in the recording's folder or above, and has no entity that the
recording lacks. The nearest table counts alone; the keys of JSON files are merged from the top.
"""

import os
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

from .._checks import listing
from .._files import read_json
from .._log import warn
from .filenames import entities_of, is_subset, suffix_of, without
from .tables import check_present

_TABLES = ("channels", "events", "electrodes", "scans")
_MAX_JSON_BYTES = 10**7
# Frames that are fixed to the head, as MNE's own is, come before those of an MRI or a template.
_HEAD_SPACES = ("", "CapTrak", "ElektaNeuromag", "EEGLAB", "EEGLAB-HJ", "CTF")


class Sidecars:
    """The sidecars of one signal file. Files are opened only when their content is asked for."""

    def __init__(self, root: Path, signal: Path) -> None:
        self._entities, datatype = entities_of(signal), signal.parent.name
        folders = [root / folder for folder in reversed(signal.relative_to(root).parents)]
        endings = {f"{suffix}.tsv" for suffix in _TABLES}
        endings |= {f"{suffix}.json" for suffix in (datatype, "events", "coordsystem")}
        self._siblings = [
            entities_of(path)
            for path in signal.parent.iterdir()
            if suffix_of(path) in (datatype, "raw") and path.suffix != ".json"
        ]
        self._all: dict[str, list[Path]] = {ending: [] for ending in sorted(endings)}
        for folder in folders:
            for name in sorted(os.listdir(folder)):  # noqa: PTH208 (a root may hold thousands)
                if (ending := name.rpartition("_")[2]) in endings and not name.startswith("."):
                    self._all[ending].append(folder / name)
        self._space = self._choose_space()

    def table(self, suffix: str) -> Path | None:
        """Return the one table with this suffix that describes the recording, if there is one."""
        if not (nearest := self._nearest(f"{suffix}.tsv")):
            return None
        *rivals, chosen = nearest
        for rival in rivals:
            if _content(rival) != _content(chosen):
                raise ValueError(
                    f"Both {rival} and {chosen.name} apply to the recording, and they differ. BIDS "
                    "allows one in a folder. Give the right one all of the recording's entities."
                )
        return chosen

    def metadata(self, suffix: str) -> dict[str, Any]:
        """Return the merged keys of the JSON files with this suffix.

        A damaged file is skipped with a warning, unless it is the recording's main sidecar.
        """
        paths, documents = self._applicable(f"{suffix}.json"), {}
        for path in paths:
            check_present(path)
            try:
                documents[path] = read_json(path, _MAX_JSON_BYTES, "mend it")
            except ValueError as error:
                if path == paths[-1] and suffix != "events":
                    raise
                warn(f"A sidecar is not used. {error}")
        merged = {key: value for own in documents.values() for key, value in own.items()}
        last = {key: path for path, own in documents.items() for key in own}
        for first, second in combinations(documents, 2):
            keys = [k for k, v in documents[first].items() if last[k] == second and v != merged[k]]
            if keys and first.parent == second.parent and not _overrides(second, first):
                warn(
                    f"Both {first.name} and {second.name} apply to the recording, and they differ "
                    f"in {listing(keys)}. The latter is used. BIDS allows one in a folder."
                )
        return merged

    def files(self) -> list[Path]:
        """Return every sidecar that bears on the recording."""
        return [
            path
            for ending in self._all
            for path in (self._nearest if ending.endswith(".tsv") else self._applicable)(ending)
        ]

    def misnamed_tables(self) -> Iterator[Path]:
        """Give the tables that seem to be meant for the recording, but apply to none."""
        own = without(self._entities, "split")
        for ending in ("channels.tsv", "events.tsv"):
            used = self._nearest(ending)
            for path in self._all[ending]:
                entities = entities_of(path)
                needed = not used or "split" in entities
                taken = any(
                    is_subset(entities, other)
                    for other in self._siblings
                    if without(other, "split") != own
                )
                if needed and path not in used and is_subset(own, entities) and not taken:
                    yield path

    def _applicable(self, ending: str) -> list[Path]:
        """List the files that apply, with those that override others after them."""
        placed = ending in ("electrodes.tsv", "coordsystem.json")
        own = self._entities | (self._space if placed else {})
        found = [path for path in self._all[ending] if self._applies(entities_of(path), own)]
        return sorted(found, key=lambda path: (len(path.parts), len(entities_of(path))))

    def _applies(self, entities: dict[str, str], own: dict[str, str]) -> bool:
        if entities.items() <= own.items():
            return True
        # run-1 describes run-01, unless another recording is called run-1.
        return is_subset(entities, own) and not any(
            without(entities, "space").items() <= other.items() for other in self._siblings
        )

    def _nearest(self, ending: str) -> list[Path]:
        """List the nearest table, or several if none of them overrides the others."""
        found = self._applicable(ending)
        level = [path for path in found if path.parent == found[-1].parent]
        return [path for path in level if not any(_overrides(other, path) for other in level)]

    def _choose_space(self) -> dict[str, str]:
        """Choose among the spaces in which the nearest tables give the electrodes' positions."""

        def spaces(ending: str) -> dict[Path, str]:
            return {
                path: entities.get("space", "")
                for path in self._all[ending]
                if self._applies(without(entities := entities_of(path), "space"), self._entities)
            }

        tables, framed = spaces("electrodes.tsv"), set(spaces("coordsystem.json").values())

        def rank(path: Path) -> tuple[int, bool, int]:
            space = tables[path]
            return -len(path.parts), space not in framed, (*_HEAD_SPACES, space).index(space)

        if "space" in self._entities or not tables:
            return {}
        space = tables[min(tables, key=rank)]
        return {"space": space} if space else {}


def _overrides(path: Path, other: Path) -> bool:
    """Tell whether a file names all the entities of another in its folder, and more."""
    entities, fewer = entities_of(path), entities_of(other)
    return len(entities) > len(fewer) and is_subset(fewer, entities)


def _content(path: Path) -> bytes:
    check_present(path)
    return path.read_bytes()
