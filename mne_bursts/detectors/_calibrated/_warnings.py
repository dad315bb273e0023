"""Say when a channel's count can't be trusted."""

import math

import numpy as np

from ...dsp.band import Band
from ...dsp.spans import Spans
from ...dsp.stretches import Stretches
from ...dsp.windows import hann, take_windows, tiles
from ._background import Background
from ._batch import Batch

BAND_PASSED = "The data looks band-passed"
_IMPLAUSIBLE = 1.0  # real recordings have a model error of up to 0.7, band-passed ones over 2
_DEEPEST_DIP = 0.2  # in log; real spectra dip by up to 0.1 beyond chance, and a notch by over 0.25
_FRAGILE_SHARE = 0.5  # of the bursts may be lost to one standard error of the background
_BEYOND_CHANCE = 1.5, 3.0  # a count up to this factor and so many SD over chance is no finding
# The spectrum is probed at these multiples of a low-pass filter's edge. Between them, that of MNE's
# default filter falls by 4 and then 23 dB, and that of its Butterworth filter twice by 4 to 12 dB.
_PROBES = np.array([1.0, 1.1, 1.21])
# A notch so many Hz from the middle probe would pass for a gentle fall, so that probe then moves.
_BESIDE_MAINS, _PAST_MAINS = 1.5, np.array([1.0, 1.16, 1.21])
_CLIFF, _SPEEDING_UP, _MARGIN = 20.0, 1.7, 7.0  # dB, a factor, and dB
_FAR_EDGE = 1.8  # times the band's upper edge; beyond it, even a gentle filter changes little
_WINDOW_CYCLES = 36, 28  # the second serves brief epochs; fewer would blur the probes
_FEWEST_WINDOWS, _MOST_WINDOWS = 8, 200


def implausibility(background: Background, band: Band) -> str | None:
    """Say why a fit can't be the channel's background at all, or None."""
    if background.model_error <= _IMPLAUSIBLE:
        return None
    return (
        f"no plausible background fits around {band}. {BAND_PASSED}, though info "
        "doesn't say so. Give less filtered data, or use method='percentile'"
    )


def warning_for(background: Background, band: Band, low_pass: float | None) -> str | None:
    """Say what is wrong with the data, or None. ``low_pass`` is the edge of a gentle filter."""
    if reason := implausibility(background, band):
        return reason
    if low_pass:
        return (
            f"the low-pass filter at {low_pass:g} Hz falls so gently that it bends the background "
            f"of {band}, which often changes a count by 10 to 50 %. Detect before filtering, or "
            "use MNE's default filter"
        )
    if background.misfit > _DEEPEST_DIP:
        return (
            f"the spectrum around {band} has a dip that no background follows, so the count may be "
            "far too high. If a notch filter made it, name its frequency in lines=. Otherwise give "
            "less filtered data, or use method='percentile'"
        )
    return None


def doubt_for(
    background: Background, band: Band, spans: Spans, threshold: float, chance: float
) -> str | None:
    """Say if the count hangs on the fit. ``chance`` is the expected number of false alarms."""
    factor, n_sd = _BEYOND_CHANCE
    if len(spans) <= factor * chance + n_sd * math.sqrt(chance) + 1:
        return None
    fragile = spans.columns["score"] < threshold * math.exp(background.total_error)
    if np.count_nonzero(fragile) <= _FRAGILE_SHARE * len(spans):
        return None
    return (
        f"the count in {band} rests on an uncertain background, and over half of the bursts may "
        "belong to it. A broad hump and a knee look alike: see plot_background() and "
        "thresholds.background_error"
    )


def gentle_low_pass(batch: Batch) -> list[float | None]:
    """Return for each channel the edge of its low-pass filter, if that droops into the flank.

    ``info`` has only the edge. A filter that is flat up to there falls at once, or ever faster,
    beyond it. One that droops before its edge, as Butterworth's does, goes on at the same pace.
    """
    signal, edge = batch.stack, batch.stack.passband.high
    if edge > _FAR_EDGE * batch.around.band.high or _PROBES[-1] * edge >= signal.sfreq / 2:
        return [None] * len(signal.data)
    return signal.remember("low-pass", lambda: _gentle_edges(signal, edge))


def _gentle_edges(signal: Stretches, edge: float) -> list[float | None]:
    for cycles in _WINDOW_CYCLES:
        size = round(cycles * signal.sfreq / edge)
        if len(starts := tiles(signal.bounds, size + 1)) >= _FEWEST_WINDOWS:
            break
    else:
        return [None] * len(signal.data)
    starts = starts[:: -(-len(starts) // _MOST_WINDOWS)]
    steps = np.diff([take_windows(row, starts, size + 1) for row in signal.data])
    on_mains = any(abs(_PROBES[1] * edge - line) < _BESIDE_MAINS for line in (50, 60))
    probes = _PAST_MAINS if on_mains else _PROBES
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size), probes) * edge / signal.sfreq)
    power = np.mean(np.abs(steps @ (hann(size)[:, None] * waves)) ** 2, axis=1)
    falls = -np.diff(10 * np.log10(power + 1e-300))
    first, second = (falls * np.diff(np.log(_PROBES)) / np.diff(np.log(probes))).T
    is_sharp = (np.maximum(first, second) > _CLIFF) | (second > _SPEEDING_UP * first + _MARGIN)
    return [None if sharp else edge for sharp in is_sharp]
