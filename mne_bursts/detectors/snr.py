"""How far a band stands over a channel's background, whichever detector is used."""

from collections.abc import Sequence
from typing import NamedTuple

from .._types import Array
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ._base import UnusableChannelError
from ._calibrated import (
    Batch,
    Calibrated,
    implausibility,
    learn_backgrounds,
    power_between,
    whole_background,
)


class SignalToNoise(NamedTuple):
    """The band's power above the background, over the background's; and that background."""

    snr: float
    freqs: Array  # the band and its flanks
    background: Array  # in SI units squared per Hz, at the typical gain
    centres: Array  # the samples at which the gain is known
    log_gain: Array  # the log of the power there, relative to the background
    error: float  # the relative sampling error of the background in the band


def measure_snr(signal: Stretches, band: Band, lines: Sequence[float] = ()) -> SignalToNoise:
    """Fit the background as the default detector does, or raise ``UnusableChannelError``."""
    signal = signal.at_least(Calibrated().shortest_stretch(band))
    batch, gain_window = Batch([signal], band), Calibrated.gain_window
    try:
        around, learned = batch.around, learn_backgrounds(batch, gain_window, lines)
    except ValueError as error:
        raise _refusal(str(error)) from error
    if reason := implausibility(learned[0], band):
        raise _refusal(reason)
    spectra, _, (background,) = whole_background(batch, learned, gain_window, lines)
    freqs = spectra.freqs
    snr = (
        power_between(band, freqs, spectra.density[0]) / power_between(band, freqs, background) - 1
    )
    fitted = (freqs >= around.below.low) & (freqs <= around.above.high)
    in_si = background[fitted] * batch.to_si[0]
    gain = spectra.centres, spectra.log_gain[0]
    return SignalToNoise(snr, freqs[fitted], in_si, *gain, learned[0].error)


def fit_background(signal: Stretches, band: Band) -> tuple[Array, Array]:
    """Fit a channel's background as :class:`Calibrated` does, for a detector of your own.

    Parameters
    ----------
    signal : Stretches
        The channel. If it allows no fit, :class:`UnusableChannelError` is raised.
    band : Band
        The band. The fit rests on the frequencies on both sides of it.

    Returns
    -------
    freqs : ndarray, shape (n_freqs,)
        The frequencies of the band and its flanks, in Hz.
    density : ndarray, shape (n_freqs,)
        The aperiodic spectrum plus the rhythms outside the band, in SI units squared per Hz.
    """
    fit = measure_snr(signal, band)
    return fit.freqs, fit.background


def _refusal(reason: str) -> UnusableChannelError:
    """Keep the first sentence of the detector's reason. Its advice, another method, is no help."""
    return UnusableChannelError(reason[0].lower() + reason[1:].partition(". ")[0])
