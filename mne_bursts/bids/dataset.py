"""The files at the top of a derivative data set. Several processes may write them at once."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import pandas as pd

from .._files import check_writable, read_json, read_text, replacing, write_text
from .._version import __version__
from ..results.tsv import write_tsv
from .tables import read_table

#: The hidden folder in which the package keeps its own records.
RECORDS = ".mne_bursts"

_DESCRIPTION = "dataset_description.json"
_BIDS_VERSION = "1.10.0"
_IGNORED = (
    *("*_summary.tsv", "*_features.tsv", "*_components.tsv", "*_heartbeat.tsv"),
    *("*_erds.npz", "*_waveforms.npz", "*.html"),
)
_IGNORED_FOLDERS = ("figures", "group")
_MAX_BYTES = 10**7


def check_output(out: Path, raw_root: Path) -> None:
    """Raise unless derivatives of this data set may go into the folder."""
    target, source = out.resolve(), raw_root.resolve()
    inside = target.is_relative_to(source) and source / "derivatives" not in target.parents
    own = read_description(out)
    if inside or _holds_raw_data(out, own):
        raise ValueError(
            f"{out} holds raw data, or lies among it, and derivatives could overwrite that. Give "
            f"a folder of their own, such as {raw_root / 'derivatives' / 'mne_bursts'}."
        )
    for parent in target.parents:
        if read_description(parent) and _holds_raw_data(parent, read_description(parent)):
            if target.relative_to(parent).parts[0].startswith("sub-"):
                raise ValueError(f"{out} lies among the raw data of {parent}. Give another folder.")
            break
    check_writable([out / _DESCRIPTION], overwrite=True)
    link = own.get("DatasetLinks", {}).get("raw", "")
    linked = read_description(out / url2pathname(urlparse(link).path)) if link else {}
    if linked and linked.get("Name") != read_description(raw_root).get("Name"):
        raise ValueError(
            f"{out} holds derivatives of another data set ({link}). Give a new folder."
        )


def _holds_raw_data(folder: Path, description: dict[str, Any]) -> bool:
    if description:
        return description.get("DatasetType") != "derivative"
    # A run writes its records first, and the description before any subject's folder.
    return any(folder.glob("sub-*/")) and not (folder / RECORDS).exists()


def read_description(root: Path) -> dict[str, Any]:
    """Return a data set's description, which is empty if it has none."""
    path = root / _DESCRIPTION
    return read_json(path, _MAX_BYTES, "mend it") if path.is_file() else {}


def describe_dataset(out: Path, raw_root: Path, descriptions: dict[str, str]) -> None:
    """Write or extend the description, ``.bidsignore`` and ``descriptions.tsv``."""
    for desc, text in descriptions.items():
        write_text(out / RECORDS / "descriptions" / f"desc-{desc}", text)
    own, source = read_description(out), read_description(raw_root)
    nested = out.resolve().is_relative_to(raw_root.resolve())
    relative = nested and Path(os.path.relpath(raw_root.resolve(), out.resolve())).as_posix()
    link = relative or raw_root.as_uri()
    doi = {"DOI": source["DatasetDOI"]} if isinstance(source.get("DatasetDOI"), str) else {}
    others = [each for each in own.get("GeneratedBy", []) if each.get("Name") != "mne_bursts"]
    defaults = {
        "Name": f"Bursts in: {source.get('Name') or raw_root.name}",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "SourceDatasets": [{"URL": raw_root.as_uri()} | doi],
    }
    current = {
        "GeneratedBy": [*others, {"Name": "mne_bursts", "Version": __version__}],
        "DatasetLinks": own.get("DatasetLinks", {}) | {"raw": link},
    }
    write_text(out / _DESCRIPTION, json.dumps(defaults | own | current, indent=2) + "\n")
    ignore = out / ".bidsignore"
    lines = read_text(ignore, _MAX_BYTES).splitlines() if ignore.is_file() else []
    write_text(ignore, "\n".join(dict.fromkeys([*lines, *_IGNORED, *_IGNORED_FOLDERS])) + "\n")
    _list_descriptions(out)


def _list_descriptions(out: Path) -> None:
    """Update descriptions.tsv from the records, in which each description is a file of its own.

    Several processes may do this at once, and locks fail on many network file systems. So each
    repeats it until the records have stopped changing, and the last one leaves nothing out.
    """
    path, written = out / "descriptions.tsv", None
    while (records := _records(out)) != written:
        table = pd.DataFrame(columns=["desc_id", "description"], dtype=object)
        with suppress(FileNotFoundError):
            table = read_table(path, "desc_id")
        rows = {row["desc_id"]: row for row in table.to_dict("records")}
        for desc, text in records.items():
            rows[desc] = rows.get(desc, {}) | {"desc_id": desc, "description": text}
        merged = pd.DataFrame([rows[desc] for desc in sorted(rows, key=str)])
        if rows and not merged.astype(object).equals(table.reset_index(drop=True)):
            with replacing([path], overwrite=True) as (draft,):
                write_tsv(merged, draft)
        written = records


def _records(out: Path) -> dict[str, str]:
    files = (out / RECORDS / "descriptions").glob("desc-*")
    return {path.name: path.read_text(encoding="utf-8") for path in files}
