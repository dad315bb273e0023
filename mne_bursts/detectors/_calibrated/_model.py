"""The curves that make up an aperiodic spectrum, and the cells in which they meet the data.

None of this depends on the data, so it is computed once for all channels.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ._frequencies import Surroundings, near_lines

_CELLS_PER_OCTAVE = 10  # the spectrum is averaged in cells, so that each octave counts the same


class _Bend(NamedTuple):
    """The curves ``-log(1 + (f / corner) ** order)``; with a negative order, their negatives."""

    corners: tuple[float, ...]  # from 0 at the lowest fitted frequency to 1 at the highest, in log
    order: float
    spread: float  # of the normal prior on a weight
    cost: float  # of a weight of 1, so that a bend stays out unless the data asks for it


_KNEES = _Bend((0.3, 0.475, 0.65), 5, 2.0, 24.0)  # costly, or they would fit beta humps
_HIGH_KNEE = _Bend((0.825,), 5, 2.0, 14.5)  # less of its fall is seen, so it has less evidence
_FLOORS = _Bend((0.4, 0.7), -3, 2.0, 9.0)
_LOW_PASS = _Bend((1.06,), 12, 5.0, 0.25)  # cheap, as it hardly reaches the band
_HIGH_PASS_SPREAD, _HIGH_PASS_COST = 4.0, 1.0
#: The spread of the level and of the slope, which have no prior.
FREE = 1e3


class Model(NamedTuple):
    """The last curve is a high-pass filter. It is fitted, but is no part of the result."""

    means: Array  # (n_cells, n_freqs): averages the bins of each cell
    n_bins: Array
    in_band: Array
    inner: Array  # the bins that are fitted, but for the outermost, which a filter may bend
    curves: Array  # (n_freqs, n_curves)
    design: Array  # (n_cells, n_curves)
    spreads: Array
    costs: Array
    bulges: Array  # how far each knee lifts the band over a power law through the flanks


@lru_cache(maxsize=64)
def model_for(
    around: Surroundings,
    grid: tuple[float, float, int],
    line_freq: float | None,
    lines: tuple[float, ...],
) -> Model:
    """Return the model for the frequencies ``np.linspace(*grid)``."""
    freqs, width = np.linspace(*grid, retstep=True)
    rows, marks = [], []
    for span in (around.below, around.band, around.above):
        count = max(round(_CELLS_PER_OCTAVE * np.log2(span.high / span.low)), 1)
        below_edge = np.clip((np.geomspace(*span, count + 1)[:, None] - freqs) / width + 0.5, 0, 1)
        rows.append(np.diff(below_edge, axis=0))
        marks += [span is around.band] * count
    # A line is a peak, or a notch where it was removed.
    on_line = near_lines(freqs, line_freq, lines)
    shares, in_band = np.vstack(rows) * np.where(on_line, 1e-6, 1), np.array(marks)
    n_bins = shares.sum(axis=1) + 1e-12
    inner = ~on_line & (freqs > around.below.low + 2 * width) & (freqs < around.above.high - width)

    means, (curves, (spreads, costs)) = shares / n_bins[:, None], _curves(freqs, around)
    design = means @ curves
    law, knees = design[:, 1:3], slice(3, 3 + len(_KNEES.corners + _HIGH_KNEE.corners))
    straight = law @ np.linalg.lstsq(law[~in_band], design[~in_band, knees])[0]
    bulges = np.zeros(costs.size)
    bulges[knees] = (design[:, knees] - straight)[in_band].mean(axis=0)
    return Model(means, n_bins, in_band, inner, curves, design, spreads, costs, bulges)


def _curves(freqs: Array, around: Surroundings) -> tuple[Array, Array]:
    """Return a level of either sign, a power law, the bends and a high-pass; and their priors."""
    (low, high), level = around.unfiltered, np.ones(freqs.size)
    curves = [level, -level, -np.log(freqs / np.sqrt(low * high))]
    priors = [(FREE, 0.0)] * 3
    for bend in (_KNEES, _HIGH_KNEE, _FLOORS, _LOW_PASS):
        for place in bend.corners:
            corner = low * (high / low) ** place
            curves.append(-np.sign(bend.order) * np.log1p((freqs / corner) ** bend.order))
            priors.append((bend.spread, bend.cost))
    curves.append(-(np.minimum(around.below.low / freqs, 1.1) ** 8))
    priors.append((_HIGH_PASS_SPREAD, _HIGH_PASS_COST))
    return np.column_stack(curves), np.array(priors).T
