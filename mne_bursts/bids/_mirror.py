"""Give mne-bids a mirror: a temporary tree with one recording, and the sidecars that apply to it.

Left to itself, mne-bids takes a sibling's sidecars, merges no JSON files, fails on a spreadsheet's
tables, and may put lock files beside what it reads.
"""

import json
import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import mne
import mne_bids
import pandas as pd
from mne_bids import BIDSPath

from .._files import MISSING
from .._log import record_warnings, warn
from .filenames import ENTITIES, entities_of, without
from .sources import Source
from .tables import read_rows, read_sidecar, write_sidecar

# The columns that mne-bids puts into ``subject_info``. It would log the values of all others.
_SUBJECT_INFO = (
    *("age", "sex", "hand", "weight", "height"),
    *("id", "his_id", "last_name", "first_name", "middle_name", "birthday"),
)


def describe_info(source: Source, channels: pd.DataFrame, metadata: dict[str, Any]) -> mne.Info:
    """Return the info that mne-bids gives the recording, with all its channels in their order."""
    with tempfile.TemporaryDirectory() as folder:
        mirror = _mirror_path(source, Path(folder))
        _link_signal(source, mirror)
        write_sidecar(channels, sidecar_path(mirror, "channels.tsv"))
        write_json(_usable(metadata), sidecar_path(mirror, f"{source.datatype}.json"))
        _copy_electrodes(source, mirror)
        _copy_scan(source, mirror)
        _copy_participant(source, mirror)
        return read_mirror(mirror, source).info


def read_mirror(mirror: BIDSPath, source: Source) -> mne.io.BaseRaw:
    """Read with mne-bids, and replace the temporary paths in its messages with the real ones."""

    def real(text: object) -> str:
        sidecars = str(sidecar_path(mirror, ""))
        named = re.sub(rf"{re.escape(sidecars)}(?=\w+\.(tsv|json))", "", str(text))
        return named.replace(str(mirror.root), str(source.root))

    try:
        with record_warnings() as messages:
            raw = mne_bids.read_raw_bids(mirror, on_ch_mismatch="rename")
    except Exception as error:  # a damaged sidecar may raise anything
        raise ValueError(
            f"mne-bids can't read the sidecars of {source.file} ({type(error).__name__}: "
            f"{' '.join(real(error).split())}). Check them with the BIDS validator."
        ) from error
    for message in messages:
        warn(real(message))
    return raw


def sidecar_path(mirror: BIDSPath, ending: str) -> Path:
    """Return the path of one of the recording's own sidecars."""
    stem = mirror.copy().update(split=None, suffix=None, extension=None).basename
    return Path(mirror.directory, f"{stem}_{ending}")


def write_json(document: dict[str, Any], path: Path) -> None:
    """Write a sidecar."""
    path.write_text(json.dumps(document), encoding="utf-8")


def _mirror_path(source: Source, root: Path) -> BIDSPath:
    """Name the recording as it is named, as far as mne-bids allows that."""
    entities = {
        key: re.sub(r"\D" if key in ("run", "split") else "-", "", label) or None
        for key, label in entities_of(source.file).items()
        if key in ENTITIES.values()
    }
    entities["task"] = entities.get("task") or "none"
    extension = source.file.suffix.lower() or ".pdf"
    if extension == ".fif":  # or mne-bids would follow the link, and miss the file's later parts
        entities.setdefault("split", "01")
    kind = {"datatype": source.datatype, "suffix": source.datatype, "extension": extension}
    return BIDSPath(**entities, **kind, root=root, check=False).mkdir()


def _link_signal(source: Source, mirror: BIDSPath) -> None:
    """Link the signal's files under their own names, and under the name it has in the mirror."""
    own, name = source.signal_files(), Path(mirror.basename)
    links = {p.name: p for p in source.file.parent.iterdir() if p.suffix not in (".json", ".tsv")}
    links |= {name.stem + p.suffix: p for p in own if p.stem == source.file.stem}
    links[name.name] = source.file
    for link, path in links.items():
        target = Path(mirror.directory, link)
        try:
            target.symlink_to(path, path.is_dir())
        except OSError:  # Windows allows links in its developer mode only
            if path in own or not path.name.startswith("sub-"):
                (shutil.copytree if path.is_dir() else shutil.copyfile)(path, target)


def _usable(metadata: dict[str, Any]) -> dict[str, Any]:
    """Drop RecordingType, which ``_mark_joins`` handles, and make PowerLineFrequency a number."""
    usable: dict[str, Any] = without(metadata, "RecordingType", "PowerLineFrequency")
    given = str(metadata.get("PowerLineFrequency") or MISSING)
    if number := re.fullmatch(r"\s*(\d+\.?\d*)\s*(Hz)?", given):
        usable["PowerLineFrequency"] = float(number[1])
    elif given != MISSING:
        warn(f"The sidecar's PowerLineFrequency, {given!r}, is no number, and is not used.")
    return usable


def _copy_electrodes(source: Source, mirror: BIDSPath) -> None:
    path = source.sidecars.table("electrodes")
    if path is None or not len(table := read_sidecar(path, "name")):
        return
    if frame := source.sidecars.metadata("coordsystem"):
        table = table.reindex(columns=["name", "x", "y", "z"], fill_value=MISSING)
        axes = {axis: table[axis].str.replace(",", ".") for axis in "xyz"}
        write_sidecar(table.assign(**axes), sidecar_path(mirror, "electrodes.tsv"))
        write_json(frame, sidecar_path(mirror, "coordsystem.json"))
    else:
        warn("No coordsystem.json applies to electrodes.tsv, so its positions are not used.")


def _copy_scan(source: Source, mirror: BIDSPath) -> None:
    """Copy the recording's row of scans.tsv, which may name any of the recording's files."""
    path = source.sidecars.table("scans")
    if path is None or "acq_time" not in (table := read_sidecar(path, "filename")):
        return
    files = [Path(name.replace("\\", "/")) for name in table["filename"]]
    times = dict(zip((file.name for file in files), table["acq_time"], strict=True))
    names = [source.file.name, *(each.name for each in source.signal_files()), mirror.basename]
    if own := [times[name] for name in names if name in times]:
        name = f"{source.datatype}/{mirror.basename.removesuffix('.pdf')}"
        row = {"filename": [name], "acq_time": own[:1]}
        scans = BIDSPath(mirror.subject, mirror.session, root=mirror.root)
        write_sidecar(pd.DataFrame(row), sidecar_path(scans, "scans.tsv"))
    elif times:
        warn("scans.tsv doesn't list the recording, so its date is that of the signal file.")


def _copy_participant(source: Source, mirror: BIDSPath) -> None:
    table = source.study_root / "participants.tsv"
    if os.path.lexists(table):
        row = read_rows(table, "participant_id", "sub", [source.entities["subject"]])
        row = row.filter(items=_SUBJECT_INFO)
        row.insert(0, "participant_id", f"sub-{mirror.subject}")
        write_sidecar(row.fillna(MISSING), Path(mirror.root, table.name))
