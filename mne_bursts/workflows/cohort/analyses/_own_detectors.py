"""A user's own detector, which the settings name by its class. They never import anything."""

import inspect
from collections.abc import Collection, Iterator
from contextlib import suppress
from pickle import PicklingError
from typing import Any

import joblib

from ...._checks import listing, suggestion
from ....detectors import Detector
from ....detectors.methods import METHODS

_PACKAGE = f"{__name__.partition('.')[0]}."


def own_detector(method: Any) -> type[Detector] | None:
    """Return the imported class that has this name, or None for one of the package's methods."""
    if method in ["auto", *METHODS]:
        return None
    # Of a class that was defined again, as in a notebook, the last definition counts.
    by_place = {f"{kind.__module__}.{kind.__qualname__}": kind for kind in _users(Detector)}
    bare = str(method).replace("_", "").lower()
    found = {k: v for k, v in by_place.items() if v.__name__.replace("_", "").lower() == bare}
    if len(found) > 1:
        raise ValueError(f"method={method!r} may be any of {listing(found)}. Rename one class.")
    if not found:
        known = ["auto", *METHODS]
        near = suggestion(method, [*known, *(kind.__name__ for kind in by_place.values())])
        raise ValueError(
            f"method={method!r} is not known.{near} Choose from {listing(known, 20)}. To use your "
            "own Detector, import its class before you call run_cohort."
        )
    return found.popitem()[1]


def own_defaults(kind: type[Detector], given: Collection[str]) -> dict[str, Any]:
    """Return the parameters of a class with their defaults. One that has none must be given."""
    named = inspect.signature(kind).parameters.values()
    defaults = {p.name: p.default for p in named if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    if lacking := [
        k for k, v in defaults.items() if v is inspect.Parameter.empty and k not in given
    ]:
        raise ValueError(f"{kind.__name__} needs {listing(lacking)}. Set it.")
    return defaults


def source_of(kind: type[Detector]) -> str:
    """Return the code and the constants of a class and its bases, as far as Python finds them."""
    texts = [kind.__qualname__]
    for each in kind.__mro__:
        if each.__module__ in ("builtins", "abc", "typing") or each.__module__.startswith(_PACKAGE):
            continue
        for name, value in vars(each).items():
            if not (name.startswith(("__", "_abc")) or hasattr(value, "__get__")):
                with suppress(PicklingError, TypeError):
                    texts.append(f"{name} = {joblib.hash(value)}")
            # A property keeps its function in fget, and a cached one in func.
            function = getattr(value, "fget", None) or getattr(value, "func", value)
            with suppress(OSError, TypeError):  # it is no function, or was typed at a prompt
                texts.append(inspect.getsource(function))
    return "\n".join(texts)


def _users(base: Any) -> Iterator[type[Detector]]:
    for kind in base.__subclasses__():
        if not kind.__module__.startswith(_PACKAGE) and not inspect.isabstract(kind):
            yield kind
        yield from _users(kind)
