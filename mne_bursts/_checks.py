"""Checks of arguments, with messages that say what to do."""

import math
import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

RandomState: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Interval: TypeAlias = tuple[float | None, float | None]

_MAX_LISTED = 12
_MAX_PERMUTATIONS = 10**6


def listing(names: Iterable[object], most: int = _MAX_LISTED) -> str:
    """Join names for a message, cutting a long list short."""
    shown = [repr(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def suggestion(value: object, valid: Iterable[object]) -> str:
    """Return a question that names the nearest valid value, or nothing."""

    def bare(name: object) -> str:
        return re.sub(r"[\W_]", "", str(name).lower())

    by_bare = {bare(name): name for name in valid}
    near = get_close_matches(bare(value), by_bare, n=1)
    return f" Did you mean {by_bare[near[0]]!r}?" if near else ""


def check_option(name: str, value: object, valid: Collection[object]) -> None:
    """Raise unless ``value`` is one of ``valid``."""
    if not isinstance(value, str | None) or value not in valid:
        raise unknown_option(name, value, valid)


def unknown_option(name: str, value: object, valid: Collection[object]) -> ValueError:
    """Return the error for a value that is not one of ``valid``."""
    hint = suggestion(value, valid)
    return ValueError(f"{name}={value!r} is not known.{hint} Choose from {listing(valid, 40)}.")


def check_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    strict: bool = False,
) -> float:
    """Return a finite number within the limits, which ``strict`` excludes, or raise."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name}={value!r} is a {type(value).__name__}. Give a number.")
    number = float(value)
    within = low < number < high if strict else low <= number <= high
    if not (within and math.isfinite(number)):
        words = ("above", "below") if strict else ("of at least", "of at most")
        limits = [
            f" {w} {x:g}" for w, x in zip(words, (low, high), strict=True) if math.isfinite(x)
        ]
        raise ValueError(
            f"{name}={value!r} is out of range. Give a finite number{' and'.join(limits)}."
        )
    return number


def check_interval(name: str, interval: Any, first: float, last: float) -> tuple[float, float]:
    """Return an interval in seconds, in which None means ``first`` or ``last``."""
    if np.shape(interval) != (2,):
        raise TypeError(f"{name}={interval!r} is no interval. Give (start, end) in seconds.")
    start, end = (
        float(default) if time is None else check_number(name, time)
        for time, default in zip(interval, (first, last), strict=True)
    )
    if start >= end:
        raise ValueError(f"{name}=({start:g}, {end:g}) is empty. Give (start, end) in seconds.")
    return start, end


def check_type(name: str, value: object, types: type | tuple[type, ...], wanted: str) -> None:
    """Raise unless ``value`` is of one of the types, which ``wanted`` describes."""
    if not isinstance(value, types):
        raise wrong_type(name, value, wanted)


def wrong_type(name: str, value: object, wanted: str) -> TypeError:
    """Return the error for a value that is not what ``wanted`` describes."""
    shown = repr(value) if isinstance(value, str | Real | None) else f"<{type(value).__name__}>"
    return TypeError(f"{name}={shown} has the wrong type. Give {wanted}.")


def make_generator(random_state: RandomState) -> np.random.Generator:
    """Check a ``random_state`` argument, and return its generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    kinds = (Integral, np.random.Generator, type(None))
    check_type("random_state", random_state, kinds, "a whole number, a Generator or None")
    return np.random.default_rng(random_state)


def check_permutations(n_permutations: object, least: int) -> None:
    """Raise unless this many permutations are enough, and can be done."""
    check_count("n_permutations", n_permutations, least, _MAX_PERMUTATIONS)


def check_count(name: str, value: object, low: int, high: int) -> None:
    """Raise unless ``value`` is a whole number within the limits."""
    check_type(name, value, Integral, "a whole number")
    check_number(name, value, low, high)
