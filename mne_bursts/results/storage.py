"""The file format of a result: a TSV table, and a JSON sidecar with all the rest."""

import hashlib
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from importlib import metadata as installed
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._files import (
    MISSING,
    PathLike,
    as_path,
    check_writable,
    in_utc,
    loosely,
    parse_number,
    read_json,
    replacing,
)
from .._log import warn
from .._types import Array
from .._version import __version__
from ..dsp import intervals
from ..dsp.band import Band
from ..recording import Marks, Timeline, Trials
from ..recording.channels import Channel, si_unit
from .assigning import check_name, is_storable, is_text
from .columns import BURST_COLUMNS, EVENT_COLUMNS, describe_column
from .contents import OWN_SUFFIX, ChannelBand, ChannelWarning, Contents
from .json_values import describe_table, describe_type, jsonable, read_table, read_type
from .table import MEASURED, PLACES, RESERVED, added_columns, make_events, make_table
from .tsv import as_cell, from_cell, read_cells, write_tsv

# A spreadsheet writes flags in its own language.
_FLAGS = dict.fromkeys(
    ["true", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], True
)
_FLAGS |= dict.fromkeys(["false", "0", "falsch", "faux", "falso", "onwaar"], False)
# How pandas, R and spreadsheets write a missing number or flag.
_NO_VALUE = (MISSING, "", "nan", "na", "<na>", "#n/a")
# A spreadsheet keeps 15 digits of a float, and pandas' reader may keep 13. The rounded digest takes
# about 7, so that among millions of values hardly one is rounded the other way.
_KEPT_BITS = 24
_ROUNDING = 0.011  # how far a spreadsheet may have moved a count of cycles, relatively
_FORMAT = "mne_bursts"
#: Version 2 adds columns that aren't plain floats, and selections of times. A result that has
#: neither is still written as version 1, which older releases of the package can read.
FORMAT_VERSION = 2
MAX_SIDECAR_BYTES = 10**9
_MAX_SAMPLES = 2**53
_MARK_KEYS = ("onset", "duration", "description", "ch_names")


class Origin(NamedTuple):
    """The file from whose first sample a BIDS events table counts."""

    uri: str
    first_time: float  # seconds from the start of the acquisition


class _TableFacts(NamedTuple):
    """What a sidecar says of its table."""

    columns: list[str]
    n_rows: int
    digest: str
    rounded_digest: str | None  # of the floats' leading digits; older files have none
    origin: Origin | None
    types: dict[str, Any]  # of the added columns that aren't plain floats


def _file_pair(path: PathLike) -> list[Path]:
    """Return the paths of the table and of its sidecar."""
    table = as_path("path", path)
    if table.suffix.lower() != ".tsv":
        raise ValueError(f"path={str(path)!r} doesn't end in .tsv. Give the name of the table.")
    return [table, table.with_suffix(".json")]


def check_saveable(path: PathLike, overwrite: bool) -> list[Path]:
    """Raise if a result can't be saved here; return its two paths."""
    paths = _file_pair(path)
    check_writable(paths, overwrite)
    try:
        foreign = load_sidecar(paths[1]).get("Format") != _FORMAT
    except (OSError, ValueError):  # absent or damaged
        foreign = False
    if foreign:
        raise FileExistsError(
            f"{paths[1]} is no sidecar of bursts, and would be replaced. Choose another name."
        )
    return paths


def save(contents: Contents, path: PathLike, overwrite: bool, origin: Origin | None = None) -> None:
    """Write the two files; with an origin, as BIDS events."""
    paths = check_saveable(path, overwrite)
    for name in added_columns(contents.rows):  # a user's detector may have named some
        check_name(name)
    table = make_table(contents) if origin is None else make_events(contents, origin.first_time)
    # A flag comes last, since a number that is cut short would still parse.
    table["truncated"] = table.pop("truncated")
    types = {name: table[name].dtype for name in added_columns(contents.rows)}
    types = {name: dtype for name, dtype in types.items() if dtype != np.float64}
    for name in filter(lambda name: is_text(types[name]), types):
        table[name] = table[name].astype(object).map(_escape_missing, na_action="ignore")
    digests = _digest(contents.rows), _digest(contents.rows, rounded=True)
    with replacing(paths, overwrite) as (table_draft, sidecar_draft):
        write_tsv(table, table_draft)
        facts = _TableFacts(list(table.columns), len(table), *digests, origin, types)
        sidecar_draft.write_text(_sidecar_text(contents, facts), encoding="utf-8")


def read(path: PathLike) -> Contents:
    """Read the two files, and check them against each other."""
    table_path, sidecar_path = _file_pair(path)
    if not table_path.is_file():
        raise FileNotFoundError(f"{table_path} doesn't exist. Check the path.")
    if not sidecar_path.is_file():
        raise FileNotFoundError(
            f"{sidecar_path} doesn't exist. It is the sidecar that holds the analysed time and "
            f"the parameters: keep it beside {table_path.name}."
        )
    empty, facts = _read_sidecar(sidecar_path)
    parts = [
        _Part(cells, table_path).rows(empty, facts)
        for cells in read_cells(table_path, facts.columns, "save the bursts again")
    ]
    rows = pd.concat(parts).sort_values(["series", "start", "stop"]).reset_index(drop=True)
    if len(rows) != facts.n_rows:
        raise ValueError(
            f"{table_path} has {len(rows)} bursts, but its sidecar says {facts.n_rows}. It is cut "
            "short, was edited or belongs to another sidecar. To drop bursts, use Bursts.query()."
        )
    # pandas writes missing text as an empty cell. The digest tells which of the two was saved.
    emptied = rows.copy(deep=False)
    for name in added_columns(rows):
        if is_text(rows[name].dtype):
            emptied[name] = rows[name].mask(rows[name] == "")
    rounded = facts.rounded_digest is not None
    for each in (rows, emptied):
        if _digest(each, rounded) == (facts.rounded_digest or facts.digest):
            return replace(empty, rows=each)
    warn(
        f"The values in {table_path} are not exactly those that were saved: they were edited, "
        "or rounded by a spreadsheet. They are used as they stand."
    )
    return replace(empty, rows=rows)


def _digest(rows: pd.DataFrame, rounded: bool = False) -> str:
    """Hash the values, whatever the order of the rows."""
    values = np.column_stack([_as_numbers(own) for _, own in rows.items()])
    if rounded:
        small = np.abs(values) < 2**_KEPT_BITS  # so that whole numbers keep all their digits
        fraction, exponent = np.frexp(values[small])
        values[small] = np.ldexp(np.rint(fraction * 2**_KEPT_BITS), exponent - _KEPT_BITS)
    values = np.nan_to_num(values, nan=np.pi if rounded else -1.0) + 0.0  # no rounded value is pi
    ordered = values[np.lexsort(values.T[::-1])].astype("<f8")
    return hashlib.sha256(ordered.tobytes()).hexdigest()


def _as_numbers(values: "pd.Series[Any]") -> Array:
    if is_text(values.dtype):
        sums = {text: zlib.crc32(str(text).encode()) for text in values.dropna().unique()}
        values = values.astype(object).map(sums)
    return values.to_numpy(float, na_value=np.nan)


def _escape_missing(value: object) -> str:
    """Put an apostrophe before text that would be read as a missing value."""
    text = str(value)
    return f"'{text}" if text.lstrip("'").lower() == MISSING else text


def _text(cell: str) -> str | None:
    if cell.lstrip("'").lower() == MISSING:
        return cell[1:] if cell.startswith("'") else None
    return from_cell(cell)


def _plain(cell: str) -> str:
    """Spell a cell in one way, whatever a program has made of its spaces, case or digits."""
    number = parse_number(cell)
    return loosely(cell) if number is None or np.isnan(number) else f"{number + 0.0:.12g}"


class _Part:
    """Some rows of the table as text, to be parsed and checked."""

    def __init__(self, cells: pd.DataFrame, path: Path) -> None:
        self._cells, self._path = cells, path

    def rows(self, contents: Contents, facts: _TableFacts) -> pd.DataFrame:
        timeline, origin = contents.timeline, facts.origin
        channel = self._names("channel" if origin else "ch_name", contents.ch_names)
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
        spans = np.column_stack([start, start + size])
        for index in np.unique(series):
            own, these = contents.series[index], series == index
            peaks_inside = intervals.locate(own.bounds, peak[these]) >= 0
            analysed[these] = intervals.within(own.as_searched.bounds, spans[these]) & peaks_inside
        self._check("onset", analysed, "begins a burst that leaves the analysed time")

        rows = dict(zip(PLACES, (series, start, start + size, peak), strict=True))
        rows |= {name: self._numbers(name) for name in MEASURED if name not in rows}
        rows["truncated"] = self._lookup("truncated", _FLAGS, "is not True or False").astype(bool)
        added = [name for name in facts.columns if name not in RESERVED]
        rows |= {name: self._typed(name, facts.types.get(name, np.dtype(float))) for name in added}
        for name in ("frequency", "energy"):
            self._check(name, ~(rows[name] < 0) & ~np.isinf(rows[name]), "is impossible")
        cycles = rows["frequency"] * size / timeline.sfreq
        agree = np.isclose(self._numbers("n_cycles"), cycles, _ROUNDING, _ROUNDING, equal_nan=True)
        self._check("n_cycles", agree, "is not duration times frequency")
        return pd.DataFrame(rows)

    def _typed(self, column: str, dtype: Any) -> Any:
        """Parse an added column, which may have missing values if its type allows them."""
        cells = self._cells[column]
        if dtype.kind == "f":
            return pd.Series(self._numbers(column)).astype(dtype)
        if isinstance(dtype, pd.CategoricalDtype):
            names = [as_cell(_escape_missing(value)) for value in dtype.categories]
            codes = {name: code for code, name in enumerate(names)}
            if dtype.categories.inferred_type == "boolean":
                flags = dtype.categories.tolist()
                codes = {word: flags.index(flag) for word, flag in _FLAGS.items() if flag in flags}
            taken = set(map(_plain, codes))
            codes |= {word: -1 for word in _NO_VALUE if word not in taken}
            found = self._lookup(column, codes, "is none of the column's categories")
            return pd.Categorical.from_codes(found, dtype=dtype)
        if is_text(dtype):
            return pd.Series([_text(cell) for cell in cells], dtype=dtype)
        missing = cells.map(loosely).isin(_NO_VALUE).to_numpy(bool)
        self._check(column, ~missing | (not isinstance(dtype, np.dtype)), "can't be missing")
        if dtype.kind == "b":
            known = _FLAGS | dict.fromkeys(_NO_VALUE, False)
            values = self._lookup(column, known, "is not True or False").tolist()
        else:
            values = [_whole_number(cell, dtype) for cell in cells.mask(missing, "0")]
            self._check(column, np.array([v is not None for v in values], bool), f"is no {dtype}")
        return pd.Series(values, dtype=object).mask(missing, None).astype(dtype)

    def _check(self, column: str, valid: Array, problem: str) -> None:
        if not valid.all():
            line = self._cells.index[int(np.argmin(valid))]
            raise ValueError(
                f"{self._path}, line {line}: {column}={self._cells.at[line, column]!r} {problem}. "
                "The file is cut short or was edited; mend that value, or save the bursts again."
            )

    def _lookup(self, column: str, known: Mapping[str, Any], problem: str) -> Array:
        """Match cells exactly, or else in their plain spelling if that is unambiguous."""
        loose: dict[str, Any] = {}
        for text, value in known.items():
            key = _plain(text)
            loose[key] = value if loose.get(key, value) == value else None
        cells = self._cells[column]
        found = {text: known.get(text, loose.get(_plain(text))) for text in cells.unique()}
        values = cells.map(found)
        self._check(column, values.notna().to_numpy(), problem)
        return values.to_numpy(int)

    def _names(self, column: str, names: list[str]) -> Array:
        plain = {name: index for index, name in enumerate(names)}
        written = {as_cell(name): index for index, name in enumerate(names)}
        return self._lookup(column, plain | written, "is not in the sidecar")

    def _numbers(self, column: str) -> Array:
        """Parse numbers with a decimal point or comma. Saved files don't group digits."""
        parsed = [parse_number(text) for text in self._cells[column]]
        valid = [
            value is not None or loosely(text) in _NO_VALUE
            for value, text in zip(parsed, self._cells[column], strict=True)
        ]
        self._check(column, np.array(valid, bool), "is not a number")
        return np.array(parsed, float)

    def _samples(self, column: str, zero: Array | float, contents: Contents) -> Array:
        samples = np.rint((self._numbers(column) - zero) * contents.timeline.sfreq)
        self._check(
            column, (samples >= 0) & (samples <= contents.timeline.n_times), "lies outside the data"
        )
        return samples.astype(np.int64)


def _whole_number(text: str, dtype: Any) -> int | None:
    """Parse a whole number with all its digits, or as a spreadsheet may have written it."""
    try:
        value = int(text)
    except ValueError:
        number = parse_number(text)
        # 3,000 and 3.000 may both mean three, or three thousand.
        if number is None or not number.is_integer() or re.search(r"[.,]\d{3}\s*$", text):
            return None
        value = int(number)
    limits = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
    return value if limits.min <= value <= limits.max else None


def library_versions() -> dict[str, str]:
    """Return the versions of this package, and of the libraries that its numbers rest on."""
    return {"mne_bursts": __version__} | {
        name: installed.version(name) for name in ("mne", "mne-bids", "numpy", "scipy")
    }


def _sidecar_text(contents: Contents, table: _TableFacts) -> str:
    """Write the sidecar's text. Each top-level key gets one line."""
    timeline, trials = contents.timeline, contents.timeline.trials
    # Most channels share their analysed stretches, which are listed once.
    every = (own.bounds for series in contents.series for own in (series, series.as_searched))
    stretches = {bounds.tobytes(): bounds for bounds in every}
    narrowed = any(series.searched is not None for series in contents.series)
    narrowed |= contents.overhang is not None
    number_of = {key: number for number, key in enumerate(stretches)}
    document: dict[str, Any] = {
        "Format": _FORMAT,
        "FormatVersion": FORMAT_VERSION if narrowed or table.types else 1,
        "WrittenBy": f"mne_bursts {__version__}",
        "Versions": library_versions(),
        "Parameters": contents.params,
        "Table": {"Columns": table.columns, "Rows": table.n_rows, "Digest": table.digest}
        | {"RoundedDigest": table.rounded_digest},
        "SamplingFrequency": timeline.sfreq,
        "SampleCount": timeline.n_times,
        "StartTime": timeline.tmin,
        "FirstSampleTime": timeline.first_time,
        "MeasurementDate": timeline.meas_date and timeline.meas_date.isoformat(),
        "FromTFR": timeline.of_tfr,
        "Channels": [channel.to_json() for channel in contents.channels],
        "ChannelUnits": {channel.name: si_unit(channel) for channel in contents.channels},
        "Annotations": {key: getattr(timeline.marks, key) for key in _MARK_KEYS},
        "Epochs": trials
        and {key: getattr(trials, key) for key in ("numbers", "conditions", "event_times")}
        | {"metadata": describe_table(trials.metadata)},
        "AnalysedTime": {
            label: {s.ch_name: contents.seconds(s) for s, _ in contents.each(label)}
            for label in contents.labels
        },
        "AnalysedSamples": list(stretches.values()),
        "Series": [
            {"ch_name": s.ch_name, "label": s.label, "band": s.band}
            | {"bounds": number_of[s.bounds.tobytes()], "learned": s.learned}
            | ({} if s.searched is None else {"searched": number_of[s.searched.tobytes()]})
            | ({} if s.warnings is None else {"warnings": [w._asdict() for w in s.warnings]})
            for s in contents.series
        ],
    }
    if table.types:
        document["ColumnTypes"] = {name: describe_type(own) for name, own in table.types.items()}
    if contents.overhang is not None:
        document["Overhang"] = describe_table(contents.overhang)
    if table.origin is not None:
        document |= {
            "Description": "Bursts: brief episodes of a rhythm, each on one channel.",
            "Sources": [table.origin.uri],
            "SourceFirstSampleTime": table.origin.first_time,
        }
    for name in table.columns:
        document.setdefault(name, describe_column(name, contents.channels, bool(table.origin)))
    lines = (f"  {json.dumps(key)}: {json.dumps(jsonable(item))}" for key, item in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_sidecar(path: Path) -> dict[str, Any]:
    """Parse a sidecar, without checking it."""
    return read_json(path, MAX_SIDECAR_BYTES, "save the bursts again")


def _read_sidecar(path: Path) -> tuple[Contents, _TableFacts]:
    """Return a result with no rows, and what to expect of its table."""
    document = load_sidecar(path)
    if document.get("Format") != _FORMAT:
        raise ValueError(f"{path} is not a sidecar written by Bursts.save(). Check the path.")
    version = document.get("FormatVersion")
    check_version(path, version, FORMAT_VERSION)
    try:
        _require(
            version in range(1, FORMAT_VERSION + 1), f"the format version {version!r} is unknown"
        )
        table = document["Table"]
        columns = [str(name) for name in table["Columns"]]
        _require(len(set(columns)) == len(columns), "a column is listed twice")
        # A column may be named like a key that this file has no need of, such as "Overhang".
        for name in columns:
            entry = document.get(name)
            if isinstance(entry, dict) and isinstance(entry.get("Description"), str):
                del document[name]
        contents = _contents(document)
        expected, origin = set(BURST_COLUMNS), None
        if contents.timeline.trials is None:
            expected -= {"epoch", "condition"}
        if "SourceFirstSampleTime" in document:
            expected = expected - {"ch_name"} | set(EVENT_COLUMNS)
            origin = Origin(document["Sources"][0], _finite(document["SourceFirstSampleTime"])[0])
        fixed = (BURST_COLUMNS | EVENT_COLUMNS).keys() & columns
        _require(fixed == expected, "the columns are not those of bursts")
        types = {name: read_type(own) for name, own in document.get("ColumnTypes", {}).items()}
        _require(all(map(is_storable, types.values())), "a column has an unknown type")
        digests = str(table["Digest"]), table.get("RoundedDigest")
        return contents, _TableFacts(columns, int(table["Rows"]), *digests, origin, types)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the entry {error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} was edited or is damaged: {cause}. Save the bursts again."
        ) from error


def check_version(source: object, version: object, latest: int) -> None:
    """Raise if a file is of a later format than this package knows."""
    if isinstance(version, int | float) and version > latest:
        raise ValueError(
            f"{source} has format version {version}, but this mne_bursts ({__version__}) reads "
            f"up to version {latest}. Upgrade mne_bursts."
        )


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _contents(document: dict[str, Any]) -> Contents:
    timeline = _timeline(document)
    channels = [Channel.from_json(each) for each in document["Channels"]]
    stretches = [np.array(each, np.int64).reshape(-1, 2) for each in document["AnalysedSamples"]]
    for bounds in stretches:
        edges = np.r_[0, bounds.ravel(), timeline.n_epochs * timeline.n_times]
        one_epoch = bounds[:, 0] // timeline.n_times == (bounds[:, 1] - 1) // timeline.n_times
        _require(
            np.all(np.diff(edges) >= 0) and one_epoch.all(), "AnalysedSamples don't fit the data"
        )
    series = [
        ChannelBand(
            str(each["ch_name"]),
            str(each["label"]),
            Band(*map(float, each["band"])),
            stretches[each["bounds"]],
            {key: _learned(value) for key, value in each["learned"].items()},
            stretches[each["searched"]] if "searched" in each else None,
            _warnings(each.get("warnings")),
        )
        for each in document["Series"]
    ]
    params = dict(document["Parameters"])
    # In files of version 0.1.0, a detector's own parameter may stand in the place of these.
    if not isinstance(params["method"], str):
        params |= {"method": "unknown", f"method{OWN_SUFFIX}": params["method"]}
    if not isinstance(params.get("selection", []), list):
        params[f"selection{OWN_SUFFIX}"] = params.pop("selection")
    _require(isinstance(params["reject_by_annotation"], bool), "reject_by_annotation is no bool")
    contents = Contents(
        pd.DataFrame(), series, channels, timeline, params, _overhang(document, timeline)
    )
    _require(isinstance(params["bands"], dict), "the bands are no table")
    names, labels = dict.fromkeys(channel.name for channel in channels), contents.labels
    _require(
        0 < len(series) == len(channels) * len(labels)
        and [s[:2] for s in series] == list(product(names, labels)),
        "Series and Channels disagree",
    )
    contents.make_info()
    return contents


def _overhang(document: dict[str, Any], timeline: Timeline) -> pd.DataFrame | None:
    if (rows := read_table(document.get("Overhang"))) is None:
        return None
    problem = "Overhang is no list of bursts"
    kinds = dict.fromkeys(MEASURED, "f") | dict.fromkeys(PLACES, "i") | {"truncated": "b"}
    _require(rows.columns.is_unique and len(rows), problem)
    _require(all(rows[name].dtype.kind == kind for name, kind in kinds.items()), problem)
    known = rows["series"].between(0, len(document["Series"]) - 1)
    inside = (rows["start"] >= 0) & (rows["stop"] <= timeline.n_epochs * timeline.n_times)
    ordered = rows["series"].is_monotonic_increasing and (rows["start"] < rows["stop"]).all()
    _require(known.all() and inside.all() and ordered, problem)
    return rows


def _warnings(entries: Any) -> tuple[ChannelWarning, ...] | None:
    if entries is None:
        return None
    return tuple(ChannelWarning(str(each["message"]), str(each["topic"])) for each in entries)


def _learned(value: Any) -> Any:
    """Undo :func:`jsonable` for numbers and arrays of them. Anything else stays as it was saved."""
    items = np.array(value, object)
    if not all(isinstance(v, int | float) or v in (None, "inf", "-inf") for v in items.flat):
        return value
    finite = all(isinstance(item, int | float) for item in items.flat)
    array = np.array(value) if finite else np.array(value, float)
    return array if array.ndim else array.item()


def _timeline(document: dict[str, Any]) -> Timeline:
    sfreq, tmin, first = (
        float(document[key]) for key in ("SamplingFrequency", "StartTime", "FirstSampleTime")
    )
    n_times = int(document["SampleCount"])
    _require(sfreq > 0 and np.isfinite([sfreq, tmin, first]).all(), "the time axis is impossible")
    given = document["Annotations"]
    marks = Marks(
        _finite(given["onset"]),
        _finite(given["duration"]),
        [str(text) for text in given["description"]],
        [tuple(names) for names in given["ch_names"]],
    )
    _require(len({len(part) for part in vars(marks).values()}) == 1, "Annotations are uneven")
    trials = None
    if (given := document["Epochs"]) is not None:
        trials = Trials(
            np.array(given["numbers"], np.int64).ravel(),
            [str(name) for name in given["conditions"]],
            _finite(given["event_times"]),
            read_table(given["metadata"]),
        )
        sizes = {len(part) for part in vars(trials).values() if part is not None}
        _require(sizes == {len(set(trials.numbers))} != {0}, "Epochs are uneven")
    date = document["MeasurementDate"]
    if date is not None:
        date = in_utc(datetime.fromisoformat(date))
    timeline = Timeline(sfreq, n_times, tmin, first, date, marks, trials, bool(document["FromTFR"]))
    _require(0 < n_times * timeline.n_epochs < _MAX_SAMPLES, "SampleCount is impossible")
    return timeline


def _finite(values: Any) -> Array:
    array = np.array(values, float).ravel()
    _require(np.isfinite(array).all(), "a time is not a number")
    return array
