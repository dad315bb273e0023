"""Flatten each channel's background, so that all frequencies and times can share one threshold."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._types import Array
from ...dsp.kernels import blur, shaped_kernel
from ...dsp.windows import interpolate
from ._batch import Batch
from ._frequencies import share_in
from ._spectrum import Spectra

_NOTCH_DEPTH = 10.0  # a notch that takes more of the amplitude than this is widened


class Whitened(NamedTuple):
    """Analytic signals on the batch's reduced track, which are zero between the stretches.

    On the background alone, a template of unit energy has a mean power of 1.
    """

    batch: Batch
    values: Array  # (n_channels, n_samples)
    power_above: Array  # each channel's mean power where artefacts are looked for


def whiten(batch: Batch, spectra: Spectra, background: Array) -> Whitened:
    """Divide each channel by the root of its ``background``'s density, and by its gain."""
    sfreq, freqs, reach = batch.stack.sfreq, spectra.freqs, batch.bank.reach
    # Above the flank the fit is only a guess, so nothing there may come out stronger than 1.
    beyond = freqs > batch.around.above.high
    background = np.maximum(background, beyond * spectra.density)
    gains = (2 * batch.rate * background) ** -0.5
    # The kernel's smoothing would fill a narrow notch, and let a strong line through.
    blurred = 2 * round(blur(reach, sfreq) / (freqs[1] - freqs[0])) + 1
    gains = np.minimum(gains, _NOTCH_DEPTH * ndimage.minimum_filter1d(gains, blurred))

    points = freqs.clip(*batch.around.whitened)
    kernel = shaped_kernel(points, interpolate(points, freqs, gains), sfreq, reach)
    values = batch.bank.analytic(kernel, batch.decim).astype(np.complex64, copy=False)
    samples = np.arange(0, batch.track.size, batch.decim, dtype=float)
    values *= interpolate(samples, *_inverse_gain(batch, spectra))
    above = share_in(freqs, batch.around.artefacts)
    power = 2 * batch.rate * gains**2 * spectra.density
    return Whitened(batch, values, (power * above).sum(axis=1) / above.sum())


def _inverse_gain(batch: Batch, spectra: Spectra) -> tuple[Array, Array]:
    """Return positions on the track, and each channel's factor there. Between stretches it is 0."""
    signal = batch.stack
    # The gain is fixed at both ends of each stretch, so it is never interpolated between epochs.
    ends = signal.bounds - np.array([0, 1])
    anchors = np.concatenate([ends.ravel(), spectra.centres])
    times, known = signal.in_time(anchors), signal.in_time(spectra.centres)
    scales = np.zeros((len(spectra.log_gain), anchors.size + ends.size), np.float32)
    scales[:, : anchors.size] = interpolate(times, known, np.exp(-spectra.log_gain / 2))
    positions = batch.track.position_of(anchors)
    outside = positions[: ends.size].reshape(-1, 2) + np.array([-0.5, 0.5])
    positions = np.concatenate([positions, outside.ravel()])
    order = positions.argsort()
    return positions[order], scales.take(order, axis=1)
