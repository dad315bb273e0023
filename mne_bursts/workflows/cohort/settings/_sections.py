"""What each section of the settings may hold, and what is built from it."""

from collections.abc import Callable, Mapping
from typing import Any

from .... import motor, preprocessing
from ...._checks import (
    check_count,
    check_number,
    check_option,
    check_permutations,
    check_type,
    listing,
)
from ...._files import loosely
from ....bids.sources import DATATYPES
from ....detectors import Detector
from ....detectors.methods import METHODS, make_detector
from ....preprocessing.settings import check_settings
from ....recording import is_unusable
from ....recording.bands import parse_bands
from ....results.boxes import parse_box
from ....results.columns import FEATURES, MEASURES
from ....results.tsv import plain_name
from ....stats.selection import check_pair
from .._entities import ENTITY_COLUMNS
from ._detection_names import band_called, warn_if_method_called
from ._keys import Section, defaults_of, fill, named, texts, with_none, words
from ._rehearsal import rehearse_erds, rehearse_features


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
    from .... import decoding

    return {"band_power": decoding.BandPower, "entropy": decoding.WaveletEntropy}


def _recordings(given: Any, _: Section) -> Section:
    section = fill(given, dict.fromkeys([*ENTITY_COLUMNS[1:], "picks"]) | {"apply_proj": False})
    apply_proj = section.pop("apply_proj")
    check_type("apply_proj", apply_proj, bool, "true or false")
    chosen = {key: names for key, value in section.items() if (names := texts(key, value))}
    for datatype in chosen.get("datatype", ()):
        check_option("datatype", loosely(datatype), DATATYPES)
    return {**chosen, "apply_proj": apply_proj}


def _conditions(given: Any, _: Section) -> Section:
    check_type("its content", given or {}, Mapping, 'names, as in rest = { annotations = "T0" }')
    conditions = {}
    for label, table in (given or {}).items():
        section = fill(table, {"markers": None, "annotations": None})
        conditions[label] = {k: names for k, v in section.items() if (names := texts(k, v))}
        if len(conditions[label]) != 1:
            raise ValueError(f"{label!r} needs either markers = [...] or annotations = [...].")
        if is_unusable(label) or not label.strip():
            raise ValueError(f"{label!r} is empty, or would mark bad data. Rename it.")
    return conditions


def _heartbeat(given: Any, _: Section) -> Section | None:
    if given is None or given is False:
        return None
    section = fill(given, {"picks": None, "ecg": None})
    check_type("ecg", section["ecg"], (str, type(None)), "a channel's name")
    return section | {"picks": texts("picks", section["picks"])}


def _clean(given: Any, done: Section) -> Section | None:
    if given is None:
        return None
    section = fill(given, defaults_of(preprocessing.clean) | {"by_condition": False})
    check_type("by_condition", apart := section.pop("by_condition"), bool, "true or false")
    if apart and not done["conditions"]:
        raise ValueError("by_condition needs conditions. Name them in [conditions].")
    return check_settings(**section) | {"by_condition": apart}


def _detect(given: Any, _: Section) -> Section:
    own: Section = {"band": None, "method": "calibrated", "picks": None}
    own |= {"reference": "recording", "drop_harmonics": False}

    def parse(name: str, table: Mapping[str, Any]) -> Section:
        typed = {loosely(key): value for key, value in table.items()}
        method = words(typed.get("method", own["method"]))
        check_option("method", method, ["auto", *METHODS])
        detector = make_detector(method, {})
        foreign = {key for kind in METHODS.values() for key in defaults_of(kind)}
        foreign -= detector.get_params().keys()
        # This names the method to which such a parameter belongs.
        make_detector(method, {key: typed[key] for key in foreign & typed.keys()})
        params = fill(table, own | detector.get_params())
        section = {key: params.pop(key) for key in own}
        section |= {"method": detector.name, "params": params}
        check_option("reference", section["reference"], ["recording", "subject"])
        check_type("drop_harmonics", section["drop_harmonics"], bool, "true or false")
        if "band" not in typed:
            section["band"] = band_called(name, detector.name)
        if "method" not in typed:
            warn_if_method_called(name, detector.name)
        parse_bands(section["band"])
        detector_of(section)
        return section | {"picks": texts("picks", section["picks"])}

    return named("detect", {"beta": {}} if given is None else given, parse)


def _erds(given: Any, _: Section) -> Section:
    def parse(_: str, table: Mapping[str, Any]) -> Section:
        required = dict.fromkeys(("events", "tmin", "tmax", "baseline"))
        section = fill(table, required | defaults_of(motor.erds))
        if missing := [key for key in required if section[key] is None]:
            raise ValueError(f"{listing(missing)} is missing. Set it.")
        section |= {key: texts(key, section[key]) for key in ("events", "picks")}
        rehearse_erds(section["tmin"], section["tmax"], erds_options(section | {"picks": None}))
        return section

    return {} if given is None else named("erds", given, parse)


def erds_options(section: Section) -> Section:
    """Return the arguments of ``motor.erds`` in an ``[erds.NAME]``."""
    return {key: value for key, value in section.items() if key not in ("events", "tmin", "tmax")}


def _features(given: Any, _: Section) -> Section | None:
    if given is None:
        return None
    section = fill(given, {"duration": 10, "regions": None, "band_power": {}, "entropy": {}})
    duration = check_number("duration", section["duration"], 0.1, 600)
    for name, kind in _transformers().items():
        if section[name] is not None:
            section[name] = fill(section[name], defaults_of(kind, "picks", "regions"))
    if isinstance(regions := section["regions"], Mapping):
        section["regions"] = {name: texts(name, names) for name, names in regions.items()}
    else:
        check_option("regions", regions, ["five", None])
    if not (transformers := transformers_of(section | {"regions": None})):
        raise ValueError("band_power and entropy are both off. Leave the section out instead.")
    for transformer in transformers:
        rehearse_features(transformer, duration)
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
    section = fill(given, {"features": features, "picks": None, "correction": "holm"})
    section |= {key: texts(key, section[key]) for key in ("features", "picks")}
    for feature in section["features"] or [None]:
        check_option("features", feature, FEATURES)
    check_option("correction", section["correction"], ["holm", "fdr", None])
    return section


def _auc_diagram(given: Any, done: Section) -> Section | None:
    if given is None:
        return None
    defaults = {"detect": next(iter(done["detect"])), "picks": None, "vary": "frequency"}
    section = fill(given, defaults | {"bounds": None, "box": None, "n_permutations": 1000})
    check_option("detect", section["detect"], list(done["detect"]))
    if section["picks"] is None:
        raise ValueError("picks is missing. Name the channels, each of which gets its diagrams.")
    columns = [*MEASURES, *detector_of(done["detect"][section["detect"]]).extra_columns]
    check_option("vary", section["vary"], columns)
    check_permutations(section["n_permutations"], 1)
    box = section["box"]
    box = {key: with_none(pair) for key, pair in box.items()} if isinstance(box, Mapping) else box
    parse_box(box, columns)
    return section | {"picks": texts("picks", section["picks"]), "box": box}


def _classify(given: Any, _: Section) -> Section:
    section = fill(given, {"n_neighbors": 1, "cv": 5, "n_permutations": 0})
    for name, least in (("n_neighbors", 1), ("cv", 2), ("n_permutations", 0)):
        check_count(name, section[name], least, 10**5)
    return section


PARSERS: dict[str, Callable[[Any, Section], Any]] = {
    "recordings": _recordings,
    "conditions": _conditions,
    "remove_heartbeat": _heartbeat,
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
