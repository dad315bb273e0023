"""What is done: a record for each piece of work, written after its files and checked against them.

Each record is a file of its own, so runs on different subjects don't get in each other's way.
"""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import _version
from ..._files import about_file, check_writable, read_json, write_text, writing
from ...bids.dataset import RECORDS

Fingerprints = dict[str, dict[str, Any]]

_ALWAYS_HASHED = 2**20  # bytes


@dataclass
class Staging:
    """A hidden folder in which the files of one piece of work wait until all are whole."""

    folder: Path
    files: list[str] = field(default_factory=list)

    def path(self, relative: Path | str) -> Path:
        """Enter a file, and return where to write it."""
        self.files.append(Path(relative).as_posix())
        (self.folder / relative).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / relative

    def write(self, relative: Path | str, content: bytes) -> None:
        """Enter a file, and write it."""
        with writing(path := self.path(relative)):
            path.write_bytes(content)


@dataclass(frozen=True)
class Ledger:
    """The record of one recording, of one subject's report, or of the group."""

    out: Path
    name: str

    def read(self) -> dict[str, Any]:
        """Return the record. One that is missing or damaged is empty."""
        try:
            return read_json(self._path, 10**8, "")
        except (OSError, ValueError):
            return {}

    def is_done(self, key: Any, root: Path | None = None, inputs: Iterable[Path] = ()) -> bool:
        """Tell whether the files are whole, and were made from this by this version."""
        record = self.read()
        if not record.get("done") or record.get("key") != _stamped(key):
            return False
        known = {(root or self.out) / name: facts for name, facts in record["inputs"].items()}
        return (
            known.keys() == set(inputs)
            and all(_unchanged(path, facts) for path, facts in known.items())
            and all(_unchanged(self.out / name, facts) for name, facts in record["files"].items())
        )

    def digest(self) -> Any:
        """Return what work that builds on this depends on."""
        record = self.read()
        files = {name: facts.get("sha256") for name, facts in record.get("files", {}).items()}
        facts = [files, record.get("done"), record.get("cause"), record.get("notes")]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    @contextmanager
    def staging(self) -> Iterator[Staging]:
        """Give a new staging folder, after clearing away those of runs that were killed."""
        work = self.out / RECORDS / "work" / self.name
        shutil.rmtree(work, ignore_errors=True)
        stage = Staging(work / uuid.uuid4().hex)
        try:
            yield stage
        except OSError as error:
            if (failed := Path(str(error.filename))).is_relative_to(stage.folder):
                raise about_file(error, self.out / failed.relative_to(stage.folder)) from error
            raise
        finally:
            shutil.rmtree(stage.folder, ignore_errors=True)

    def publish(
        self, stage: Staging, key: Any, inputs: Fingerprints, overwrite: bool, **facts: Any
    ) -> None:
        """Move the files into place, and remove those of an earlier run that have no successor."""
        files = fingerprints(stage.folder, [stage.folder / name for name in stage.files])
        old = self.read().get("files", {})
        check_writable([self.out / name for name in files if name not in old], overwrite)
        self._write({"done": False, "files": old | files})
        for name in old.keys() - files.keys():
            if not Path(name).is_absolute() and ".." not in Path(name).parts:
                (self.out / name).unlink(missing_ok=True)
        for name in files:
            (self.out / name).parent.mkdir(parents=True, exist_ok=True)
            (stage.folder / name).replace(self.out / name)
        self._write({"done": True, "key": _stamped(key), "inputs": inputs, "files": files} | facts)

    def fail(self, cause: str) -> None:
        """Note why the work failed. The files of an earlier run stay, but no longer count."""
        with suppress(OSError):  # on a full disk, this error would hide the cause
            self._write({"done": False, "cause": cause, "files": self.read().get("files", {})})

    @property
    def _path(self) -> Path:
        return self.out / RECORDS / "done" / f"{self.name}.json"

    def _write(self, record: dict[str, Any]) -> None:
        write_text(self._path, json.dumps(record, indent=1))


def fingerprints(root: Path, paths: Iterable[Path]) -> Fingerprints:
    """Describe files, so that a change can be told."""
    described = {}
    for path in paths:
        facts: dict[str, Any] = {"link": str(path.readlink()) if path.is_symlink() else None}
        if facts["link"] is None or path.exists():
            status = path.stat()
            facts |= {"size": status.st_size, "time": status.st_mtime_ns, "sha256": _hash(path)}
        described[path.relative_to(root).as_posix()] = facts
    return described


def _unchanged(path: Path, facts: dict[str, Any]) -> bool:
    try:
        if path.is_symlink() and not path.exists():
            # DataLad's links are named after their content, which may be dropped once it is used.
            target = str(path.readlink())
            return target == facts["link"] and ("size" not in facts or "annex" in target)
        status = path.stat()
        if status.st_size != facts.get("size"):
            return False
        untouched = status.st_size > _ALWAYS_HASHED and status.st_mtime_ns == facts["time"]
        return untouched or _hash(path) == facts["sha256"]
    except OSError:
        return False


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamped(key: Any) -> Any:
    return json.loads(json.dumps({"version": _version.__version__, "settings": key}))
