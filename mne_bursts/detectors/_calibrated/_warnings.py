"""Say when a channel's count can't be trusted."""

import math

import numpy as np

from ...dsp.band import Band
from ...dsp.spans import Spans
from ._background import Background

BAND_PASSED = "The data looks band-passed"
_IMPLAUSIBLE = 1.0  # real recordings have a model error of up to 0.7, band-passed ones over 2
_DEEPEST_DIP = 0.2  # in log; real spectra dip by up to 0.1 beyond chance, and a notch by over 0.25
_FRAGILE_SHARE = 0.5  # of the bursts may be lost to one standard error of the background
_BEYOND_CHANCE = 1.5, 3.0  # a count up to this factor and so many SD over chance is no finding


def implausibility(background: Background, band: Band) -> str | None:
    """Say why a fit can't be the channel's background at all, or None."""
    if background.model_error <= _IMPLAUSIBLE:
        return None
    return (
        f"no plausible background fits around {band}. {BAND_PASSED}, though info "
        "doesn't say so. Give less filtered data, or use method='percentile'"
    )


def warning_for(
    background: Background, band: Band, spans: Spans | None, threshold: float, chance: float
) -> str | None:
    """Return a warning, or None. ``chance`` is the expected number of false alarms."""
    if reason := implausibility(background, band):
        return reason
    if background.misfit > _DEEPEST_DIP:
        return (
            f"the spectrum around {band} has a dip that no background follows, so the count may be "
            "far too high. If a notch filter made it, name its frequency in lines=. Otherwise give "
            "less filtered data, or use method='percentile'"
        )
    factor, n_sd = _BEYOND_CHANCE
    if spans is None or len(spans) <= factor * chance + n_sd * math.sqrt(chance) + 1:
        return None
    fragile = spans.columns["score"] < threshold * math.exp(background.total_error)
    if np.mean(fragile) > _FRAGILE_SHARE:
        return (
            f"the count in {band} rests on an uncertain background, and over half of the "
            "bursts may belong to it. A broad hump, a knee and a low-pass filter near the band "
            "look alike: see plot_background() and thresholds.background_error"
        )
    return None
