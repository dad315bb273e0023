"""Check the settings before any work, and fill in their defaults."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np

from ... import motor, preprocessing
from ..._checks import check_count, check_number, check_option, check_type, listing, suggestion
from ..._files import loosely
from ..._log import record_warnings
from ...bids.events import check_label
from ...bids.sources import DATATYPES
from ...detectors import Detector
from ...detectors.bands import parse_bands
from ...detectors.methods import METHODS, make_detector
from ...preprocessing.settings import check_settings
from ...recording import is_unusable
from ...results.boxes import parse_box
from ...results.summary import FEATURES
from ...results.table import MEASURES
from ...results.tsv import plain_name
from ...stats.selection import check_pair

Section = dict[str, Any]

#: The columns that tell the recordings apart, and by which they may be chosen.
ENTITY_COLUMNS = ("subject", "session", "task", "acquisition", "run", "processing", "datatype")

_OF_PARTICIPANTS = ("random_state", "picks", "conditions", "clean", "detect", "erds", "features")
_SECTIONS = (
    *("random_state", "recordings", "conditions", "clean", "detect", "erds", "features"),
    *("participants", "contrasts", "compare", "auc_diagram", "classify"),
)
_NOT_SETTABLE = ("random_state", "verbose", "n_jobs", "info", "fill_value")


@dataclass(frozen=True)
class Settings:
    """Each section, with its defaults. One that is None is skipped."""

    random_state: int
    recordings: dict[str, list[str]]
    picks: list[str] | None
    conditions: dict[str, Section]
    clean: Section | None
    detect: dict[str, Section]
    erds: dict[str, Section]
    features: Section | None
    participants: dict[str, str]
    contrasts: dict[str, list[Section]]
    compare: Section
    auc_diagram: Section | None
    classify: Section

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        """Check what ``read_config`` returned."""
        with _within("the settings"):
            given = _table(document, dict.fromkeys(_SECTIONS) | {"random_state": 0})
            check_count("random_state", given["random_state"], 0, 2**32 - 1)
        done: dict[str, Any] = {"random_state": given["random_state"]}
        for name, parse in _PARSERS.items():
            with _within(f"[{name}]"):
                done[name] = parse(given[name], done)
        for name in ("compare", "auc_diagram", "classify"):
            if given[name] is not None and not done["contrasts"]:
                raise ValueError(f"[{name}] needs groups to compare. Name them in [contrasts].")
        if given["classify"] is not None and done["features"] is None:
            raise ValueError("[classify] needs features. Add a section [features].")
        return cls(picks=done["recordings"].pop("picks", None), **done)

    def of_participants(self) -> dict[str, Any]:
        """Return what the participant level's results depend on."""
        return {name: getattr(self, name) for name in _OF_PARTICIPANTS}

    @property
    def by_subject(self) -> bool:
        """Whether a subject's recordings share a threshold."""
        return any(each["reference"] == "subject" for each in self.detect.values())


def detector_of(section: Section) -> Detector:
    """Build the detector of a ``[detect.NAME]``."""
    return make_detector(section["method"], section["params"])


def transformers_of(section: Section) -> list[Any]:
    """Build the transformers of ``[features]``."""
    return [
        kind(**section[name], regions=section["regions"], fill_value=None)
        for name, kind in _transformers().items()
        if section[name] is not None
    ]


def _transformers() -> dict[str, Any]:
    from ... import decoding  # scikit-learn is slow to import, and most runs don't need it

    return {"band_power": decoding.BandPower, "entropy": decoding.WaveletEntropy}


@contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        if str(error).startswith("In ["):
            raise
        raise type(error)(f"In {where}: {error}") from error


def _table(given: Any, defaults: Mapping[str, Any]) -> Section:
    """Fill in defaults. Keys may be in any letter case; "none" and false stand for None."""
    given = {} if given is None or given is True else given
    check_type("its content", given, Mapping, f"a table of {listing(defaults, 4)}")
    section = {}
    for key, value in given.items():
        if (name := loosely(key)) not in defaults:
            raise ValueError(
                f"{key!r} is not a setting.{suggestion(key, defaults)} Choose from "
                f"{listing(defaults, 40)}."
            )
        if name in section:
            raise ValueError(f"{name!r} is set twice. Keep one.")
        off = value is False and not isinstance(defaults[name], bool)
        section[name] = None if off else _with_none(value)
    return dict(defaults) | section


def _with_none(value: Any) -> Any:
    if isinstance(value, list):
        return [item if isinstance(item, Mapping) else _with_none(item) for item in value]
    return None if isinstance(value, str) and loosely(value) == "none" else value


def _defaults(function: Callable[..., Any], *without: str) -> Section:
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty and name not in (*_NOT_SETTABLE, *without)
    }


def _texts(name: str, value: Any) -> list[str] | None:
    if value is None:
        return None
    items = value if isinstance(value, list) else [value]
    if not items or not all(type(item) in (str, int) for item in items):
        raise TypeError(f"{name}={value!r} is not understood. Give a name, or a list of names.")
    return list(dict.fromkeys(map(str, items)))


def _named(kind: str, given: Any, parse: Callable[[Any], Section]) -> dict[str, Section]:
    """Parse the tables ``[kind.NAME]``. A plain ``[kind]`` is one table."""
    check_type("its content", given, Mapping, f"tables such as [{kind}.beta]")
    if not given or not all(isinstance(each, Mapping) for each in given.values()):
        given = {"bursts" if kind == "detect" else kind: given}
    if len({name.lower() for name in given}) < len(given):
        raise ValueError("two names differ in letter case only, as their files would. Rename one.")
    tables = {}
    for name, table in given.items():
        with _within(f"[{kind}.{name}]"):
            check_label("its name", name)
            tables[name] = parse(table)
    return tables


def _recordings(given: Any, _: Section) -> Section:
    section = _table(given, dict.fromkeys([*ENTITY_COLUMNS[1:], "picks"]))
    chosen = {key: texts for key, value in section.items() if (texts := _texts(key, value))}
    for datatype in chosen.get("datatype", ()):
        check_option("datatype", loosely(datatype), DATATYPES)
    return chosen


def _conditions(given: Any, _: Section) -> Section:
    check_type("its content", given or {}, Mapping, 'names, as in rest = { annotations = "T0" }')
    conditions = {}
    for label, table in (given or {}).items():
        section = _table(table, {"markers": None, "annotations": None})
        conditions[label] = {k: texts for k, v in section.items() if (texts := _texts(k, v))}
        if len(conditions[label]) != 1:
            raise ValueError(f"{label!r} needs either markers = [...] or annotations = [...].")
        if is_unusable(label) or not label.strip():
            raise ValueError(f"{label!r} is empty, or would mark bad data. Rename it.")
    return conditions


def _clean(given: Any, done: Section) -> Section | None:
    if given is None:
        return None
    section = _table(given, _defaults(preprocessing.clean) | {"by_condition": False})
    check_type("by_condition", apart := section.pop("by_condition"), bool, "true or false")
    if apart and not done["conditions"]:
        raise ValueError("by_condition needs conditions. Name them in [conditions].")
    return check_settings(**section) | {"by_condition": apart}


def _detect(given: Any, _: Section) -> Section:
    own = {"band": "beta", "method": "calibrated", "picks": None, "reference": "recording"}

    def parse(table: Mapping[str, Any]) -> Section:
        method = next((v for k, v in table.items() if loosely(k) == "method"), own["method"])
        check_option("method", method, ["auto", *METHODS])
        detector = make_detector(method, {})
        others = {key for kind in METHODS.values() for key in _defaults(kind)}
        make_detector(
            method, {key: table[key] for key in others - set(detector.get_params()) if key in table}
        )
        params = _table(table, own | detector.get_params())
        section = {key: params.pop(key) for key in own} | {
            "method": detector.name,
            "params": params,
        }
        check_option("reference", section["reference"], ["recording", "subject"])
        parse_bands(section["band"])
        detector_of(section)
        return section | {"picks": _texts("picks", section["picks"])}

    return _named("detect", {"beta": {}} if given is None else given, parse)


def _erds(given: Any, _: Section) -> Section:
    def parse(table: Mapping[str, Any]) -> Section:
        required = dict.fromkeys(("events", "tmin", "tmax", "baseline"))
        section = _table(table, required | _defaults(motor.erds))
        if missing := [key for key in required if section[key] is None]:
            raise ValueError(f"{listing(missing)} is missing. Set it.")
        section |= {key: _texts(key, section[key]) for key in ("events", "picks")}
        tmin = check_number("tmin", section["tmin"], -600, 600)
        length = check_number("tmax", section["tmax"], tmin, 600, strict=True) - tmin
        sfreq = 4 * check_number("fmax", section["fmax"], 1, 2000)
        with record_warnings():
            motor.erds(_noise(30, length, sfreq, tmin), **erds_options(section) | {"picks": None})
        return section

    return {} if given is None else _named("erds", given, parse)


def erds_options(section: Section) -> Section:
    """Return the arguments of ``motor.erds`` in an ``[erds.NAME]``."""
    return {key: value for key, value in section.items() if key not in ("events", "tmin", "tmax")}


def _noise(n_epochs: int, length: float, sfreq: float, tmin: float = 0) -> mne.BaseEpochs:
    """Make epochs to rehearse an analysis on, which checks its arguments as the real one will."""
    data = np.random.default_rng(0).normal(size=(n_epochs, 1, round(length * sfreq) + 1))
    return mne.EpochsArray(data, mne.create_info(1, sfreq, "eeg"), tmin=tmin, verbose="error")


def _features(given: Any, _: Section) -> Section | None:
    if given is None:
        return None
    section = _table(given, {"duration": 10, "regions": None, "band_power": {}, "entropy": {}})
    duration = check_number("duration", section["duration"], 0.1, 600)
    for name, kind in _transformers().items():
        if section[name] is not None:
            section[name] = _table(section[name], _defaults(kind, "picks", "regions"))
    if isinstance(regions := section["regions"], Mapping):
        section["regions"] = {name: _texts(name, names) for name, names in regions.items()}
    else:
        check_option("regions", regions, ["five", None])
    if not (transformers := transformers_of(section | {"regions": None})):
        raise ValueError("band_power and entropy are both off. Leave the section out instead.")
    for transformer in transformers:
        transformer.fit(_noise(1, duration, 4096.0))
    return section


def _participants(given: Any, _: Section) -> Section:
    check_type("its content", given or {}, Mapping, 'columns, as in med = "sess{session}_Med"')
    for name, template in (given or {}).items():
        check_type(name, template, str, 'the name of a column, such as "sess{session}_Med"')
    return {plain_name(name): plain_name(template) for name, template in (given or {}).items()}


def _contrasts(given: Any, _: Section) -> Section:
    check_type("its content", given or {}, Mapping, "pairs of sides by name")
    for name, pair in (given or {}).items():
        check_pair(name, pair)
    return {
        name: [{plain_name(key): value for key, value in side.items()} for side in pair]
        for name, pair in (given or {}).items()
    }


def _compare(given: Any, _: Section) -> Section:
    features = ["rate", "occupancy", "mean_duration", "mean_amplitude"]
    section = _table(given, {"features": features, "picks": None, "correction": "holm"})
    section |= {key: _texts(key, section[key]) for key in ("features", "picks")}
    for feature in section["features"] or [None]:
        check_option("features", feature, FEATURES)
    check_option("correction", section["correction"], ["holm", "fdr", None])
    return section


def _auc_diagram(given: Any, done: Section) -> Section | None:
    if given is None:
        return None
    defaults = {"detect": next(iter(done["detect"])), "picks": None, "vary": "frequency"}
    section = _table(given, defaults | {"bounds": None, "box": None, "n_permutations": 1000})
    check_option("detect", section["detect"], list(done["detect"]))
    if section["picks"] is None:
        raise ValueError("picks is missing. Name the channels, each of which gets its diagrams.")
    columns = [*MEASURES, *detector_of(done["detect"][section["detect"]]).extra_columns]
    check_option("vary", section["vary"], columns)
    check_count("n_permutations", section["n_permutations"], 1, 10**6)
    box = section["box"]
    box = {key: _with_none(pair) for key, pair in box.items()} if isinstance(box, Mapping) else box
    parse_box(box, columns)
    return section | {"picks": _texts("picks", section["picks"]), "box": box}


def _classify(given: Any, _: Section) -> Section:
    section = _table(given, {"n_neighbors": 1, "cv": 5, "n_permutations": 0})
    for name, least in (("n_neighbors", 1), ("cv", 2), ("n_permutations", 0)):
        check_count(name, section[name], least, 10**5)
    return section


_PARSERS: dict[str, Callable[[Any, Section], Any]] = {
    "recordings": _recordings,
    "conditions": _conditions,
    "clean": _clean,
    "detect": _detect,
    "erds": _erds,
    "features": _features,
    "participants": _participants,
    "contrasts": _contrasts,
    "compare": _compare,
    "auc_diagram": _auc_diagram,
    "classify": _classify,
}
