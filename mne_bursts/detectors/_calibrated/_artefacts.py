"""Tell bursts from broadband artefacts, such as muscle twitches and electrode pops."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._types import Array
from ._candidates import Candidates
from ._refining import powers_at
from ._whitening import Whitened

_N_CELLS = 5  # reference frequencies above the band
_WIDER = 1.75  # a twitch outlasts the candidate that it causes, so more time gives more evidence
_RESIDUAL_MARGIN = 5.0  # the residual rests on few values, and may be low by this factor
_ARTEFACT_COST = 5.0  # the log odds against an artefact, before the data is seen


def artefact_level(candidates: Candidates, white: Whitened) -> Array:
    """Return by what factor an artefact raises the background during each candidate, or 1.

    An artefact raises the power above the band, and also the residual: what the candidate
    leaves unexplained at all frequencies. A harmonic raises only the first, and an uneven burst
    only the second.
    """
    rate, around = white.batch.rate, white.batch.around
    above, span = around.artefacts, around.whitened
    pad = (_WIDER - 1) / 2 * candidates.width
    wide = replace(candidates, rise=candidates.rise - pad, fall=candidates.fall + pad)
    cells = above.low + (above.high - above.low) * (np.arange(_N_CELLS) + 0.5) / _N_CELLS
    powers, energy = powers_at(wide, white, cells / rate)
    seconds = wide.width / rate
    upper = powers.sum(axis=1) / (_N_CELLS * white.power_above[candidates.channel])
    n_upper = np.minimum(seconds * (above.high - above.low), _N_CELLS)
    n_residual = np.maximum(seconds * (span.high - span.low) - 1, 1)
    residual = (energy - candidates.power) / n_residual

    level = np.maximum(np.minimum(upper, _RESIDUAL_MARGIN * residual), 1)
    both = np.maximum(np.minimum(upper, residual), 1)
    # The residual holds the upper frequencies too, so it counts half.
    evidence = n_upper * _evidence(level) + n_residual / 2 * _evidence(both)
    raised: Array = 1 + special.expit(evidence - _ARTEFACT_COST) * (level - 1)
    return raised


def _evidence(level: Array) -> Array:
    """Return the log likelihood ratio, for each value, of noise at this level over noise at 1."""
    evidence: Array = level - 1 - np.log(level)
    return evidence
