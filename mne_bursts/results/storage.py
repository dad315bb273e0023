"""Save a result as a TSV table with a JSON sidecar, and read it back."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._files import MISSING, PathLike, as_path, check_writable, loosely, replacing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from . import sidecar
from .parts import Contents
from .table import MEASURED, PLACES, RESERVED, make_events, make_table
from .tsv import as_cell, read_cells, write_tsv

_FLAGS = {"true": True, "false": False, "1": True, "0": False}
_ROUNDING = 0.011  # how far a spreadsheet may have moved a count of cycles, relatively


def file_pair(path: PathLike) -> list[Path]:
    """Return the paths of the table and of its sidecar."""
    table = as_path("path", path)
    if table.suffix.lower() != ".tsv":
        raise ValueError(f"path={str(path)!r} doesn't end in .tsv. Give the name of the table.")
    return [table, table.with_suffix(".json")]


def check_saveable(path: PathLike, overwrite: bool) -> list[Path]:
    """Raise if a result can't be saved here; return its two paths."""
    paths = file_pair(path)
    check_writable(paths, overwrite)
    try:
        foreign = not sidecar.is_sidecar(sidecar.load(paths[1]))
    except (OSError, ValueError):  # absent or damaged
        foreign = False
    if foreign:
        raise FileExistsError(
            f"{paths[1]} is no sidecar of bursts, and would be replaced. Choose another name."
        )
    return paths


def save(
    contents: Contents, path: PathLike, overwrite: bool, origin: sidecar.Origin | None = None
) -> None:
    """Write the two files; with an origin, as BIDS events."""
    paths = check_saveable(path, overwrite)
    table = make_table(contents) if origin is None else make_events(contents, origin.first_time)
    # A flag comes last, since a number that is cut short would still parse.
    table["truncated"] = table.pop("truncated")
    with replacing(paths, overwrite) as (table_draft, sidecar_draft):
        write_tsv(table, table_draft)
        facts = sidecar.TableFacts(list(table.columns), len(table), _digest(contents.rows), origin)
        sidecar_draft.write_text(sidecar.describe(contents, facts), encoding="utf-8")


def read(path: PathLike) -> Contents:
    """Read the two files, and check them against each other."""
    table_path, sidecar_path = file_pair(path)
    if not table_path.is_file():
        raise FileNotFoundError(f"{table_path} doesn't exist. Check the path.")
    if not sidecar_path.is_file():
        raise FileNotFoundError(
            f"{sidecar_path} doesn't exist. It is the sidecar that holds the analysed time and "
            f"the parameters: keep it beside {table_path.name}."
        )
    empty, (columns, n_rows, digest, origin) = sidecar.read(sidecar_path)
    parts = [
        _Part(cells, table_path).rows(empty, columns, origin)
        for cells in read_cells(table_path, columns, "save the bursts again")
    ]
    rows = pd.concat(parts).sort_values(["series", "start", "stop"]).reset_index(drop=True)
    if len(rows) != n_rows:
        raise ValueError(
            f"{table_path} has {len(rows)} bursts, but its sidecar says {n_rows}. It is cut short, "
            "was edited or belongs to another sidecar. To drop bursts, use Bursts.query()."
        )
    if _digest(rows) != digest:
        warn(
            f"The values in {table_path} are not exactly those that were saved: they were edited, "
            "or rounded by a spreadsheet. They are used as they stand."
        )
    return replace(empty, rows=rows)


def _digest(rows: pd.DataFrame) -> str:
    """Hash the values, whatever the order of the rows."""
    values = np.nan_to_num(rows.to_numpy(float), nan=-1.0) + 0.0
    ordered = values[np.lexsort(values.T[::-1])].astype("<f8")
    return hashlib.sha256(ordered.tobytes()).hexdigest()


class _Part:
    """Some rows of the table as text, to be parsed and checked."""

    def __init__(self, cells: pd.DataFrame, path: Path) -> None:
        self._cells, self._path = cells, path

    def rows(
        self, contents: Contents, columns: list[str], origin: sidecar.Origin | None
    ) -> pd.DataFrame:
        timeline = contents.timeline
        channel = self._names(
            "channel" if origin else "ch_name", [each.name for each in contents.channels]
        )
        series = channel * len(contents.labels) + self._names("band", contents.labels)
        epoch = np.zeros(len(series), int)
        if (trials := timeline.trials) is not None:
            epoch = pd.Index(trials.numbers).get_indexer(pd.Index(self._numbers("epoch")))
            self._check("epoch", epoch >= 0, "is not among the epochs")
            names, codes = np.unique(trials.conditions, return_inverse=True)
            self._check(
                "condition",
                self._names("condition", names.tolist()) == codes[epoch],
                "is not its epoch's",
            )

        zero = timeline.epoch_starts[epoch] - origin.first_time if origin else timeline.tmin
        start, peak = (self._samples(name, zero, contents) for name in ("onset", "peak_time"))
        size = self._samples("duration", 0, contents)
        self._check("onset", start < timeline.n_times, "lies outside the data")
        self._check("duration", size > 0, "is shorter than a sample")
        self._check("peak_time", (peak >= start) & (peak < start + size), "lies outside its burst")
        start, peak = start + epoch * timeline.n_times, peak + epoch * timeline.n_times
        analysed = np.zeros(len(series), bool)
        for index in np.unique(series):
            spans = np.column_stack([start, start + size])[series == index]
            analysed[series == index] = intervals.within(contents.series[index].bounds, spans)
        self._check("onset", analysed, "begins a burst that leaves the analysed time")

        rows = dict(zip(PLACES, (series, start, start + size, peak), strict=True))
        rows |= {name: self._numbers(name) for name in MEASURED if name not in rows}
        rows["truncated"] = self._lookup("truncated", _FLAGS, "is not True or False").astype(bool)
        rows |= {name: self._numbers(name) for name in columns if name not in RESERVED}
        for name in ("frequency", "energy"):
            self._check(name, ~(rows[name] < 0) & ~np.isinf(rows[name]), "is impossible")
        cycles = rows["frequency"] * size / timeline.sfreq
        agree = np.isclose(self._numbers("n_cycles"), cycles, _ROUNDING, _ROUNDING, equal_nan=True)
        self._check("n_cycles", agree, "is not duration times frequency")
        return pd.DataFrame(rows)

    def _check(self, column: str, valid: Array, problem: str) -> None:
        if not valid.all():
            line = self._cells.index[int(np.argmin(valid))]
            raise ValueError(
                f"{self._path}, line {line}: {column}={self._cells.at[line, column]!r} {problem}. "
                "The file is cut short or was edited; mend that value, or save the bursts again."
            )

    def _lookup(self, column: str, known: Mapping[str, Any], problem: str) -> Array:
        """Match cells exactly, or else but for spaces and letter case if that is unambiguous."""
        loose: dict[str, Any] = {}
        for text, value in known.items():
            key = loosely(text)
            loose[key] = value if loose.get(key, value) == value else None
        cells = self._cells[column]
        found = {text: known.get(text, loose.get(loosely(text))) for text in cells.unique()}
        values = cells.map(found)
        self._check(column, values.notna().to_numpy(), problem)
        return values.to_numpy(int)

    def _names(self, column: str, names: list[str]) -> Array:
        plain = {name: index for index, name in enumerate(names)}
        written = {as_cell(name): index for index, name in enumerate(names)}
        return self._lookup(column, plain | written, "is not in the sidecar")

    def _numbers(self, column: str) -> Array:
        """Parse numbers with a decimal point or comma. Saved files don't group digits."""
        parsed = [_number(text) for text in self._cells[column]]
        self._check(
            column, np.array([value is not None for value in parsed], bool), "is not a number"
        )
        return np.array(parsed, float)

    def _samples(self, column: str, zero: Array | float, contents: Contents) -> Array:
        samples = np.rint((self._numbers(column) - zero) * contents.timeline.sfreq)
        self._check(
            column, (samples >= 0) & (samples <= contents.timeline.n_times), "lies outside the data"
        )
        return samples.astype(np.int64)


def _number(text: str) -> float | None:
    text = text.strip().lower()
    try:
        return np.nan if text == MISSING else float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
