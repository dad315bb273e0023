"""Find and open the recordings of a BIDS tree. Unlike mne-bids, this lists unreadable ones too."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias

import mne
from mne_bids import BIDSPath

from .._checks import check_type, listing
from .._files import PathLike, as_path
from .._log import record_warnings
from ..recording import read_signal
from .filenames import VERSION_ENTITIES, comparable, entities_of, is_subset, suffix_of, without
from .sidecars import Sidecars
from .tables import check_present

BIDSPathLike: TypeAlias = BIDSPath | PathLike

DATATYPES = ("eeg", "ieeg", "meg")
#: What mne-bids reads. A 4D/BTi recording is a folder, with ``.pdf`` or with no extension.
READABLE = (
    *(".vhdr", ".set", ".edf", ".bdf", ".fif", ".ds", ".con", ".sqd", ".mefd", ".cdt", ".snirf"),
    *(".pdf", ""),
)
#: Signal files that mne-bids doesn't read: those that BIDS allows, and others that people add.
UNSUPPORTED = (
    *(".raw", ".kdf", ".ave", ".nwb"),
    *(".cnt", ".mff", ".gdf", ".lay", ".bin", ".xdf", ".gz", ".zip"),
)
# A recording that has only these files is still listed, so that reading it can say what it lacks.
_COMPANIONS = (".json", ".eeg", ".fdt")
_OTHER_DATATYPES = ("emg", "nirs")  # mne-bids reads them, but they are no part of a cohort
_OF_EVENTS = ("sub", "ses", "task", "acq", "run")  # the entities that BIDS allows on events
_DESCRIPTION = "dataset_description.json"
_EMPTY_ROOM_TASKS = ("noise", "emptyroom")


@dataclass(frozen=True)
class Source:
    """One recording: the data set's folder, and the signal's file in it."""

    root: Path
    file: Path

    @classmethod
    def of(cls, bids_path: BIDSPathLike) -> Self:
        """Find the one recording that a BIDSPath or a file's path names."""
        root, wanted, datatype, ending = _parse(bids_path)
        own = find_sources(root, wanted["subject"], (*DATATYPES, *_OTHER_DATATYPES))
        found = [s for s in own if datatype in (None, s.datatype) and is_subset(wanted, s.entities)]
        found = [s for s in found if s.datatype in DATATYPES] or found
        found = [s for s in found if len(s.entities) == len(wanted)] or found
        found = [s for s in found if s.entities == wanted] or found
        if ending.startswith("epo") or (not own and find_epochs(root, wanted["subject"])):
            raise ValueError(
                f"bids_path ({wanted}) names epochs (_epo.fif), and no continuous recording. Give "
                "the _raw.fif file, or detect bursts in what mne.read_epochs returns."
            )
        if len(found) != 1:
            choice = listing(each.file.name for each in found or own) or "none"
            raise (ValueError if found else FileNotFoundError)(
                f"bids_path ({wanted}) names {len(found)} recordings in {root}. Name one; that "
                f"subject has {choice}."
            )
        # A recording may be there in two formats.
        file = found[0].file
        named = file.with_name(f"{file.name.rpartition('_')[0]}_{ending}")
        fits = suffix_of(named) in (file.parent.name, "raw") and named.suffix.lower() in READABLE
        return cls(root, named if fits and os.path.lexists(named) else file)

    @property
    def entities(self) -> dict[str, str]:
        """The entities but for ``split``, since a file's parts are one recording."""
        return without(entities_of(self.file), "split")

    @property
    def datatype(self) -> str:
        """The name of the recording's folder, such as ``"eeg"``."""
        return self.file.parent.name

    @property
    def name(self) -> str:
        """The file's entities, less its split, and its data type."""
        return "_".join([*self._parts, self.datatype])

    @property
    def version(self) -> dict[str, str]:
        """The entities that say how the recording was processed."""
        return {key: label for key, label in self.entities.items() if key in VERSION_ENTITIES}

    @property
    def original(self) -> str:
        """The name that all processed versions of the recording share."""
        return re.sub(r"_(proc|desc)-[^_]*", "", self.name)

    @property
    def from_pipeline(self) -> bool:
        """Whether MNE saved the file with all that is known of it, as mne-bids-pipeline does."""
        return suffix_of(self.file) == "raw"

    @property
    def study_root(self) -> Path:
        """The folder with participants.tsv. Derivatives that lack one use their raw data's."""
        nested = self.root.parent.name == "derivatives"
        inherits = nested and not os.path.lexists(self.root / "participants.tsv")
        outer = self.root.parent.parent
        return outer if inherits and os.path.lexists(outer / _DESCRIPTION) else self.root

    @cached_property
    def sidecars(self) -> Sidecars:
        """The sidecars that describe the recording."""
        return Sidecars(self.root, self.file)

    def label(self, desc: str) -> str:
        """Extend a result's label with the entities that BIDS doesn't allow in its name."""
        pairs = (part.partition("-") for part in self._parts)
        words = [word for key, _, label in pairs if key not in _OF_EVENTS for word in (key, label)]
        return desc + "".join(word[:1].upper() + word[1:].replace("-", "") for word in words)

    def derived(self, ending: str, desc: str | None = None) -> Path:
        """Return the path of a derivative, from the root of the derivatives."""
        parts = self._parts
        if desc:
            parts = [part for part in parts if part.partition("-")[0] in _OF_EVENTS]
            parts.append(f"desc-{self.label(desc)}")
        return self.file.parent.relative_to(self.root) / "_".join([*parts, ending])

    def signal_files(self) -> list[Path]:
        """Return the signal's file or folder, its further parts, and its companions."""
        suffix = re.compile(rf"{re.escape(suffix_of(self.file))}(-\d+)?")
        return [
            path
            for path in sorted(self.file.parent.iterdir())
            if suffix.fullmatch(suffix_of(path))
            and path.suffix not in (".json", ".lock")
            and replace(self, file=path).name == self.name
        ]

    def inputs(self) -> list[Path]:
        """Return the files that bear on the signal, its channels and its events."""
        found = self.sidecars.files()
        for path in self.signal_files():
            files = sorted(path.rglob("*")) if path.is_dir() else [path]
            found += [file for file in files if not file.is_dir()]
        return found

    @property
    def _parts(self) -> list[str]:
        return [part for part in self.file.name.split("_")[:-1] if not part.startswith("split-")]


def _parse(bids_path: BIDSPathLike) -> tuple[Path, dict[str, str], str | None, str]:
    """Return the root, the entities, the data type, and the suffix with its extension."""
    check_type("bids_path", bids_path, (BIDSPath, str, os.PathLike), "a BIDSPath, or a path")
    if isinstance(bids_path, BIDSPath):
        if bids_path.root is None or bids_path.subject is None:
            raise ValueError("bids_path lacks its root or its subject. Set them with update().")
        wanted = {key: value for key, value in bids_path.entities.items() if value is not None}
        ending = f"{bids_path.suffix or bids_path.datatype}{bids_path.extension or ''}"
        return absolute(Path(bids_path.root)), without(wanted, "split"), bids_path.datatype, ending
    file = absolute(as_path("bids_path", bids_path))
    wanted = without(entities_of(file), "split")
    depth = 2 + ("session" in wanted)
    if "subject" not in wanted or len(file.parents) <= depth:
        raise ValueError(f"{file} is not named as a recording in a BIDS tree.")
    return file.parents[depth], wanted, file.parent.name, file.name.split("_")[-1]


def absolute(path: Path) -> Path:
    """Make a path absolute without following links, which DataLad points outside the tree."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def check_root(bids_root: PathLike) -> Path:
    """Raise unless the folder is a BIDS data set."""
    root = absolute(as_path("bids_root", bids_root))
    if not root.is_dir():
        raise FileNotFoundError(f"{root} doesn't exist, or is no folder. Check the path.")
    if not os.path.lexists(root / _DESCRIPTION):
        raise ValueError(
            f"{root} is no BIDS data set, as it has no dataset_description.json. Give the folder "
            "that holds that file and the sub-* folders."
        )
    return root


def find_sources(
    root: Path, subject: str = "*", datatypes: Sequence[str] = DATATYPES
) -> list[Source]:
    """List the continuous recordings, in the order of their names."""
    folders = _folders(root, subject, datatypes)
    return sorted((s for folder in folders for s in _sources(root, folder)), key=lambda s: s.name)


def find_epochs(root: Path, subject: str = "*") -> list[Source]:
    """List the files of epochs that MNE has saved."""
    folders = _folders(root, subject, DATATYPES)
    return [Source(root, p) for folder in folders for p in sorted(folder.glob("sub-*_epo.fif"))]


def _folders(root: Path, subject: str, datatypes: Sequence[str]) -> list[Path]:
    return [
        folder
        for pattern in (f"sub-{subject}/*", f"sub-{subject}/ses-*/*")
        for folder in sorted(root.glob(pattern))
        if folder.name in datatypes and folder.is_dir()
    ]


def _sources(root: Path, folder: Path) -> list[Source]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.name.startswith("sub-")
        and (suffix_of(path) == folder.name or path.name.endswith("_raw.fif"))
        and entities_of(path).get("acquisition") not in ("crosstalk", "calibration")
        and (path.suffix != ".pdf" or path.is_dir())
    ]
    found: dict[str, Source] = {}
    for extension in (*READABLE, *UNSUPPORTED, *_COMPANIONS):
        for source in (Source(root, path) for path in files if path.suffix.lower() == extension):
            shared = extension in _COMPANIONS and any(
                is_subset(source.entities, other.entities) for other in found.values()
            )
            if not shared:
                found.setdefault(source.name, source)
    return list(found.values())


def open_signal(source: Source) -> mne.io.BaseRaw:
    """Open a recording's file, without its sidecars."""
    file, extension = source.file, source.file.suffix.lower()
    if extension in UNSUPPORTED:
        raise ValueError(
            f"The format of {file} ({extension}) is not supported, as mne-bids can't read it. "
            "Convert it to FIF, BrainVision or EDF, or read it yourself and call detect()."
        )
    if extension not in READABLE:
        kind = "signal file" if extension == ".json" else "header (.vhdr or .set)"
        raise FileNotFoundError(f"{file} has no {kind} beside it. Download that too.")
    check_present(file)
    return read_signal(file)


def find_empty_rooms(sources: list[Source]) -> set[Source]:
    """Return the empty-room recordings, known by subject, by task or from AssociatedEmptyRoom."""
    meg = [source for source in sources if source.datatype == "meg"]
    rooms = {s for s in sources if s.entities["subject"].lower().startswith("emptyroom")}
    rooms |= {s for s in meg if s.entities.get("task", "").lower() in _EMPTY_ROOM_TASKS}
    named = {_identity(Path(name)) for source in meg for name in _associated_rooms(source)}
    return rooms | {source for source in meg if _identity(source.file) in named}


def _associated_rooms(source: Source) -> list[str]:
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
