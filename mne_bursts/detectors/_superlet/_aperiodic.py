"""Fit a power law under the peaks of the superlet's mean amplitude."""

import math

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...dsp.stretches import Stretches
from ._transform import make_transform, pieces, rows_of

_N_FREQS = 20  # of the grid's frequencies; their neighbours add next to nothing
_VALUES_PER_HZ = 0.6  # values a second for each hertz of the highest frequency
_MAX_VALUES = 2**16  # for each frequency; more would not change the mean
#: Noise never reaches this many times its median, so a higher value is a burst or an artefact.
_CEILING = 10.0
_REFITS = 10  # on real spectra, the line then touches the troughs between the peaks


def fit_power_law(signal: Stretches, span: Band) -> tuple[float, float]:
    """Return the amplitude at 1 Hz and the exponent of a power law, fitted in a span."""
    rows = rows_of(span)
    chosen = tuple(np.unique(np.linspace(rows[0], rows[-1], _N_FREQS).round().astype(int)).tolist())
    decim = math.ceil(signal.sfreq / (_VALUES_PER_HZ * span.high))
    transform = make_transform(chosen, signal.sfreq, decim)
    every = math.ceil(signal.duration * signal.sfreq / decim / _MAX_VALUES)
    values = np.hstack(
        [
            transform.of(signal.data[begin:end], start, stop, signal.unit)[:, ::every].copy()
            for begin, end in signal.bounds.tolist()
            for start, stop in pieces(end - begin, transform.piece)
        ]
    )
    ceiling = _CEILING * np.median(values, axis=1, keepdims=True)
    mean = np.minimum(values, ceiling).mean(axis=1, dtype=float)
    slope, offset = _line_under(np.log(transform.freqs), np.log(mean))
    return float(np.exp(offset)) * signal.unit, float(-slope)


def _line_under(x: Array, y: Array) -> Array:
    """Fit a line again and again, each time with the points above it lowered onto it."""
    for _ in range(_REFITS):
        line = np.polyfit(x, y, 1)
        y = np.minimum(y, np.polyval(line, x))
    return line
