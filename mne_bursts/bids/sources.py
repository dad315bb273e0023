"""Find the recordings of a BIDS tree. Unlike mne-bids, this also lists those that can't be read."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

from mne_bids import BIDSPath

from .._checks import check_type, listing
from .._files import PathLike, as_path, unpadded

BIDSPathLike: TypeAlias = BIDSPath | PathLike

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
DATATYPES = ("eeg", "ieeg", "meg")
# A folder with no extension is a 4D/BTi recording. The sidecar stands in for a missing signal.
_EXTENSIONS = (".vhdr", ".set", ".edf", ".bdf", ".fif", ".ds", ".con", ".sqd", ".mefd", ".nwb", "")
_SIDECARS = ("channels", "events", "electrodes", "coordsystem", "scans")


@dataclass(frozen=True)
class Source:
    """One recording: the data set's folder, and the signal's file in it."""

    root: Path
    file: Path

    @classmethod
    def of(cls, bids_path: BIDSPathLike) -> Self:
        """Find the one recording that a BIDSPath or a file's path names."""
        check_type("bids_path", bids_path, (BIDSPath, str, os.PathLike), "a BIDSPath, or a path")
        if isinstance(bids_path, BIDSPath):
            if bids_path.root is None or bids_path.subject is None:
                raise ValueError("bids_path lacks its root or its subject. Set them with update().")
            root, datatype = absolute(Path(bids_path.root)), bids_path.datatype
            wanted = {key: value for key, value in bids_path.entities.items() if value is not None}
        else:
            file = absolute(as_path("bids_path", bids_path))
            wanted, datatype = entities_of(file), file.parent.name
            depth = 2 + ("session" in wanted)
            if "subject" not in wanted or len(file.parents) <= depth:
                raise ValueError(f"{file} is not named as a recording in a BIDS tree.")
            root = file.parents[depth]
        wanted.pop("split", None)
        own = find_sources(root, wanted["subject"])
        found = [s for s in own if datatype in (None, s.datatype) and _within(wanted, s.entities)]
        found = [s for s in found if len(s.entities) == len(wanted)] or found
        if len(found) != 1:
            choice = listing(each.file.name for each in found or own) or "none"
            raise (ValueError if found else FileNotFoundError)(
                f"bids_path ({wanted}) names {len(found)} recordings in {root}. Name one; that "
                f"subject has {choice}."
            )
        return cls(found[0].root, found[0].file)

    @property
    def entities(self) -> dict[str, str]:
        """The entities, of which ``split`` is none: the parts are one recording."""
        return {key: value for key, value in entities_of(self.file).items() if key != "split"}

    @property
    def datatype(self) -> str:
        """``"eeg"``, ``"ieeg"`` or ``"meg"``."""
        return self.file.parent.name

    @property
    def name(self) -> str:
        """The file's name, less its split and extension."""
        return f"{self._stem(('split-',))}_{self.datatype}"

    @property
    def folders(self) -> list[Path]:
        """The folders from which sidecars apply, from the root down."""
        inner = self.file.relative_to(self.root).parents
        return [self.root / folder for folder in reversed(inner)]

    def derived(self, ending: str, desc: str | None = None) -> Path:
        """Return the path of a derivative, from the root of the derivatives."""
        stem = (
            self._stem(("split-", "desc-")) + f"_desc-{desc}" if desc else self._stem(("split-",))
        )
        return self.file.parent.relative_to(self.root) / f"{stem}_{ending}"

    def inputs(self) -> list[Path]:
        """Return the files that bear on the signal, its channels and its events."""
        found, entities = [], self.entities
        for path in (path for folder in self.folders for path in sorted(folder.iterdir())):
            own = {k: v for k, v in entities_of(path).items() if k not in ("space", "split")}
            if _suffix(path) in (*_SIDECARS, self.datatype) and _within(own, entities):
                if not path.is_dir():
                    found.append(path)
                elif own:
                    found += sorted(each for each in path.rglob("*") if not each.is_dir())
        return found

    def sidecar(self, suffix: str) -> Path | None:
        """Return the nearest table with this suffix that applies."""
        found = [p for p in self.inputs() if (_suffix(p), p.suffix) == (suffix, ".tsv")]
        return max(found, key=lambda p: (len(p.parts), len(entities_of(p))), default=None)

    def bids_path(self, root: Path) -> BIDSPath:
        """Describe the recording to mne-bids, as lying under this root."""
        entities = entities_of(self.file)
        if unknown := [key for key in entities if key not in ENTITIES.values()]:
            raise ValueError(f"{self.file} has the entity {listing(unknown)}, unknown to mne-bids.")
        kind = {"datatype": self.datatype, "suffix": self.datatype}
        return BIDSPath(**entities, **kind, root=root, extension=self.file.suffix or ".pdf")

    def _stem(self, without: tuple[str, ...]) -> str:
        return "_".join(p for p in self.file.name.split("_")[:-1] if not p.startswith(without))


def absolute(path: Path) -> Path:
    """Make a path absolute without following links, which DataLad points outside the tree."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def check_root(bids_root: PathLike) -> Path:
    """Raise unless the folder is a BIDS data set."""
    root = absolute(as_path("bids_root", bids_root))
    if not root.is_dir():
        raise FileNotFoundError(f"{root} doesn't exist, or is no folder. Check the path.")
    if not os.path.lexists(root / "dataset_description.json"):
        raise ValueError(
            f"{root} is no BIDS data set, as it has no dataset_description.json. Give the folder "
            "that holds that file and the sub-* folders."
        )
    return root


def find_sources(root: Path, subject: str = "*") -> list[Source]:
    """List the EEG, iEEG and MEG recordings, in the order of their names."""
    folders = [
        folder
        for pattern in (f"sub-{subject}/*", f"sub-{subject}/ses-*/*")
        for folder in root.glob(pattern)
        if folder.name in DATATYPES and folder.is_dir()
    ]
    return sorted((s for folder in folders for s in _sources(root, folder)), key=lambda s: s.name)


def _sources(root: Path, folder: Path) -> list[Source]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.name.startswith("sub-")
        and _suffix(path) == folder.name
        and entities_of(path).get("acquisition") not in ("crosstalk", "calibration")
    ]
    found: dict[str, Source] = {}
    for extension in (*_EXTENSIONS, ".json"):
        for source in (Source(root, path) for path in files if path.suffix.lower() == extension):
            shared = extension == ".json" and any(
                _within(source.entities, other.entities) for other in found.values()
            )
            if not shared:
                found.setdefault(source.name, source)
    return list(found.values())


def entities_of(path: Path) -> dict[str, str]:
    """Parse the entities of a file's name."""
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {ENTITIES.get(key, key): value for key, dash, value in pairs if dash}


def _suffix(path: Path) -> str:
    return path.name.split("_")[-1].split(".")[0]


def _within(some: dict[str, str], entities: dict[str, str]) -> bool:
    def plain(key: str, value: object) -> object:
        return unpadded(value) if key == "run" else value

    return all(plain(key, entities.get(key)) == plain(key, value) for key, value in some.items())
