"""Turn the ``method`` argument and its parameters into a detector."""

import dataclasses
import inspect
from typing import Any

from .._checks import check_option, check_type, listing, suggestion
from ..results.contents import OWN_SUFFIX, RESERVED_PARAMS, Contents
from ..results.json_values import jsonable
from ._base import METHODS as METHODS
from ._base import Detector, own_words
from ._base import LearnsNothing as LearnsNothing
from ._calibrated import BAND_PASSED as BAND_PASSED
from ._calibrated import Calibrated, is_fitted
from ._search import find_anew as find_anew
from .views import OWN_WORDS, Views, source_in_words

DEFAULT = Calibrated().name


def make_detector(method: Any, params: dict[str, Any], auto: str = DEFAULT) -> Detector:
    """Build the detector, or a copy of the given one with other parameters."""
    if isinstance(method, str):
        check_option("method", method, ["auto", *METHODS])
        method = METHODS[auto if method == "auto" else method]
    if isinstance(method, type) and issubclass(method, Detector):
        _check_params(method, params)
        return method(**params)
    check_type("method", method, Detector, f"one of {listing(METHODS)}, or a Detector")
    detector: Detector = method
    if not params:
        return detector
    if not dataclasses.is_dataclass(detector):
        raise TypeError(
            f"{listing(params)} can't be set on an existing {type(detector).__name__}. "
            "Pass the parameters when you create it."
        )
    _check_params(type(detector), params)
    return dataclasses.replace(detector, **params)


def views_of(contents: Contents) -> Views:
    """Return the tables and figures that a result's method declares."""
    # A user's subclass of Calibrated is not among the methods, but its fits give it away.
    unlisted = Calibrated if any(map(is_fitted, contents.series)) else Detector
    method = METHODS.get(contents.params["method"], unlisted)
    return method._views(method, contents, contents.params["method"] in METHODS)


def stored_params(detector: Detector, n_references: int = 0) -> dict[str, Any]:
    """Return the method's name and its parameters, under the keys that they have in a result."""
    own = detector.get_params()
    stored = {"method": detector._method_name()}
    for key, value in own.items():
        free = key
        while free in RESERVED_PARAMS or (free != key and free in own):
            free += OWN_SUFFIX
        stored[free] = value
    # A user's class isn't at hand when the bursts are read, and may be named like a listed one.
    listed = METHODS.get(stored["method"])
    if listed is not type(detector) and (listed or own_words(detector)):
        stored[OWN_WORDS] = detector._in_words(source_in_words(n_references))
    return stored


def default_params(method: str) -> dict[str, Any]:
    """Return the parameters that a result of a method has by default; none if it isn't listed."""
    return jsonable(stored_params(METHODS[method]())) if method in METHODS else {}


def _check_params(cls: type, params: dict[str, Any]) -> None:
    accepted = inspect.signature(cls).parameters
    if any(item.kind is item.VAR_KEYWORD for item in accepted.values()):
        return
    for key, value in params.items():
        if key in accepted:
            continue
        label = next((name for name, known in METHODS.items() if known is cls), cls.__name__)
        owners = [
            name for name, known in METHODS.items() if key in inspect.signature(known).parameters
        ]
        hint = f" It belongs to method={owners[0]!r}." if owners else suggestion(key, accepted)
        raise TypeError(
            f"{key}={value!r} is not a parameter of the method {label!r}.{hint} "
            f"Its parameters are {listing(accepted) or 'none'}."
        )
