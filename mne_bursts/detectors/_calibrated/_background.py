"""What is learned from a channel, and the background that its bursts are judged against."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array
from .._base import UnusableChannelError
from ._aperiodic import fit_aperiodic
from ._batch import Batch
from ._frequencies import near_lines
from ._rhythms import add_rhythms
from ._spectrum import Spectra, measure_spectra, why_too_short


class Background(NamedTuple):
    """What ``Calibrated`` learns from a channel. Pickles hold it, so new fields need defaults."""

    freqs: Array
    log_density: Array  # of the aperiodic fit, in SI units squared per Hz
    log_measured: Array
    used: Array
    error: float  # the sampling error of the log fit in the band
    model_error: float = 0.0  # of that log, since a broad hump can look like a knee
    misfit: float = 0.0  # the depth, in log, of the spectrum's deepest dip under the fit
    low_pass: float | None = None  # the edge of a gentle filter that has bent the spectrum

    @property
    def total_error(self) -> float:
        """The standard error of the log of the fit in the band."""
        return math.hypot(self.error, self.model_error)


def learn_backgrounds(
    batch: Batch, gain_window: float | None, lines: Sequence[float] = (), free_bends: bool = False
) -> list[Background]:
    """Measure each channel's spectrum, and fit its aperiodic part."""
    if reason := why_too_short(batch.stack, batch.band):
        raise UnusableChannelError(reason)
    spectra = measure_spectra(batch, gain_window)
    fit = fit_aperiodic(batch, spectra, lines, free_bends)
    densities = np.log(fit.density * batch.to_si), np.log(spectra.density * batch.to_si)
    numbers = np.hstack(
        [np.hypot(fit.error, spectra.gain_error), fit.model_error, fit.misfit]
    ).T.tolist()
    rows = zip(*densities, fit.used, *numbers, strict=True)
    return [Background(spectra.freqs, *row) for row in rows]


def mean_background(backgrounds: Sequence[Background]) -> Background:
    """Average what several references gave. Only their sampling errors average out."""
    freqs = min((each.freqs for each in backgrounds), key=lambda freqs: freqs[-1])
    _, densities, measured, used, errors, of_model, misfits, edges = zip(*backgrounds, strict=True)

    def mean(rows: Sequence[Array]) -> Array:
        return np.asarray(_on(freqs, backgrounds, rows).mean(axis=0))

    numbers = np.linalg.norm(errors) / len(errors), np.mean(of_model), max(misfits)
    spectra = freqs, mean(densities), mean(measured), mean(used) > 0.5
    low_pass = min(filter(None, edges), default=None)
    return Background(*spectra, *map(float, numbers))._replace(low_pass=low_pass)


def whole_background(
    batch: Batch, learned: Sequence[Background], gain_window: float | None, lines: Sequence[float]
) -> tuple[Spectra, Array, Array]:
    """Return each channel's own spectrum, its aperiodic density, and that with rhythms and lines.

    Rhythms and lines are taken from the channel itself, since a reference may lack them. Only
    epochs that must be kept apart, and data too short for a spectrum, use the learned one.
    """
    signal = batch.stack
    if signal.apart or why_too_short(signal, batch.band):
        freqs = learned[0].freqs
        measured = _on(freqs, learned, [each.log_measured for each in learned])
        errors = np.array([[2 * each.error] for each in learned])
        start, zero = signal.bounds[0, :1].astype(float), 0 * errors
        spectra = Spectra(freqs, np.exp(measured) / batch.to_si, errors, start, zero, zero)
    else:
        spectra = measure_spectra(batch, gain_window)
    fits = _on(spectra.freqs, learned, [each.log_density for each in learned])
    aperiodic = np.exp(fits) / batch.to_si
    on_line = near_lines(spectra.freqs, signal.line_freq, lines)
    return spectra, aperiodic, add_rhythms(spectra, aperiodic, batch.band, on_line)


def _on(freqs: Array, backgrounds: Sequence[Background], rows: Sequence[Array]) -> Array:
    """Interpolate one row for each background to common frequencies."""
    pairs = zip(backgrounds, rows, strict=True)
    return np.array([np.interp(freqs, each.freqs, row) for each, row in pairs])
