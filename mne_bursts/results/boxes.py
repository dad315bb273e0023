"""Boxes: ranges of the table's columns that pick out some bursts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_number, check_option, check_type
from .._log import warn
from .._types import Array
from ..dsp.band import Band

Box = Mapping[str, Sequence[float | None]]
Limits = dict[str, tuple[float, float]]

_TOLERANCE = 1e-9  # relative: a value on a bound is inside, though it was rounded


def parse_box(box: Box | None, columns: Sequence[str], name: str = "box") -> Limits:
    """Check a box, and make its open ends infinite."""
    check_type(name, box, (Mapping, type(None)), "a dict such as {'frequency': (14, 24)}")
    for key in box or {}:
        check_option(name, key, columns)
    return {key: _limits(f"{name}[{key!r}]", pair) for key, pair in (box or {}).items()}


def _limits(name: str, pair: Any) -> tuple[float, float]:
    if np.shape(pair) != (2,):
        raise TypeError(f"{name}={pair!r} is no range. Give (low, high); None leaves one open.")
    low, high = (
        open_end if end is None or end == open_end else check_number(name, end)
        for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if low > high:
        raise ValueError(f"{name}={pair!r} is reversed. Give (low, high).")
    return low, high


def in_box(table: pd.DataFrame, limits: Limits) -> Array:
    """Mark the bursts in a box, bounds included."""
    keep = np.ones(len(table), bool)
    for key, (low, high) in limits.items():
        values = table[key].to_numpy()
        keep &= (values >= widen(low, -1)) & (values <= widen(high, 1))
    return keep


def widen(bounds: Any, direction: int) -> Any:
    """Move bounds outwards by a rounding error."""
    return bounds * (1 + direction * _TOLERANCE * np.sign(bounds))


def warn_if_unsearched(name: str, freqs: Array, bands: Iterable[Any]) -> None:
    """Warn if frequencies reach outside the bands, where nothing can have been found."""
    freqs, edges = freqs[np.isfinite(freqs)], np.array(list(bands))
    band = Band(edges.min(), edges.max())
    if np.any((freqs < widen(band.low, -1)) | (freqs > widen(band.high, 1))):
        warn(
            f"{name} reaches outside the band in which bursts were detected ({band}), so only that "
            "part of it is counted. Detect in a wider band."
        )
