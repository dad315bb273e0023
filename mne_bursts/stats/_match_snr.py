"""Bring two conditions to one signal-to-noise ratio, by adding noise to the clearer one."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd
from scipy import fft, signal
from scipy.stats import rankdata

from .._checks import RandomState, check_type, listing, make_generator
from .._log import Verbose, log_level, logger, progress, warn
from .._types import Array
from ..detectors import Calibrated, UnusableChannelError
from ..detectors.snr import SignalToNoise, measure_snr
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.rates import same_rate
from ..dsp.stretches import Stretches
from ..dsp.windows import take_windows, tiles
from ..recording import Picks, Recording, add_to_channel, load_epochs, load_raw, pick_channels
from ..recording.bands import check_band, fixed_band
from ..results.contents import warnings_by_message

_Signal: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

# An SNR of 0 would take endless noise. This one is what a few minutes can't tell from none.
_LEAST_SNR = 0.05
_WINDOW = 2.0  # seconds, for the spectrum far from the band
_MOST_WINDOWS = 200  # they are spread over the recording; more would only take longer


def match_snr(
    a: _Signal | Sequence[_Signal],
    b: _Signal | Sequence[_Signal],
    band: str | Sequence[float] = "beta",
    *,
    picks: Picks = None,
    paired: bool | None = None,
    random_state: RandomState = None,
    lines: Sequence[float] = (),
    return_table: bool = False,
    verbose: Verbose = None,
) -> tuple[Any, ...]:
    """Add noise until two conditions have the same signal-to-noise ratio (SNR) in a band.

    Bursts that are only weaker also look fewer or shorter. Detect again in what this returns, each
    recording with its own threshold. A difference that is left is not one of mere amplitude.

    Parameters
    ----------
    a, b : Raw | Epochs | list of these
        Two recordings, or two lists with one for each subject. They aren't changed.
    band : tuple of float | str
        The band, as in :func:`~mne_bursts.detect`, but only one and not ``"peak"``.
    picks : str | list | None
        The channels to match, which all recordings must have. By default their good brain channels.
    paired : bool | None
        Whether the lists hold the same subjects, in the same order. Lists of the same length need
        this argument.
    random_state : int | Generator | RandomState | None
        The seed of the noise.
    lines : sequence of float
        Frequencies of interference, as for :class:`~mne_bursts.detectors.Calibrated`.
    return_table : bool
        Whether to also return how much noise each channel got. It is logged in any case.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    a, b : Raw | Epochs | list of these
        Preloaded copies. Bad segments, and the channels that weren't matched, are as they were.
    table : DataFrame
        With ``return_table``, one row per ``side``, ``recording`` (its place in the list) and
        ``ch_name``: its ``snr`` before, the target ``matched_snr``, and the ``noise`` power as a
        multiple of its background's. They are NaN where a channel wasn't matched.

    Notes
    -----
    A channel's SNR is its power above the background in the band, over the background's power
    there. The background is fitted as by the default detector, on the aperiodic spectrum (Donoghue
    et al. 2020) :footcite:`DonoghueEtAl2020`. To lower an SNR from s to t, the channel gets
    Gaussian noise with the spectrum of its background, and s / t - 1 times its power. This method
    is the package's own.

    Pairs are matched channel by channel. In two groups, each subject's SNR is lowered to that of
    the same quantile in the other group, where that is lower. An SNR is never lowered under 0.05.

    More or longer bursts raise the SNR too, and matching then goes too far. So a difference that is
    there before and after is good evidence. One that vanishes may still be real, and one that
    appears or turns round is made by the matching.

    Each channel gets its own noise. So set the reference and filter before matching, and don't use
    the copies to compare amplitudes or to study coupling.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The bursts are as many on both sides, but the weak ones look fewer until the SNRs are matched:

    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.stats import match_snr
    >>> strong, _ = simulate_raw(600, ch_names=["C3"], amplitude=10e-6, random_state=1)
    >>> weak, _ = simulate_raw(600, ch_names=["C3"], amplitude=5e-6, random_state=2)
    >>> def ratio(a, b):
    ...     return len(a.bursts.detect(verbose=False)) / len(b.bursts.detect(verbose=False))
    >>> ratio(strong, weak) > 1.4
    True
    >>> 0.8 < ratio(*match_snr(strong, weak, random_state=0, verbose=False)) < 1.2
    True
    """
    sides, edges, lines = _sides(a, b), fixed_band(band), Calibrated(lines=lines).lines
    paired = _is_paired(paired, *map(len, sides))
    check_type("return_table", return_table, bool, "True or False")
    # Not the stream of the seed itself, which a simulated background may have been drawn from.
    rng = np.random.default_rng(make_generator(random_state).integers(2**63))
    given = sides[0] | sides[1]
    good = _good_channels(given, picks)
    ch_names = list(dict.fromkeys(name for own in good.values() for name in own))
    with log_level(verbose):
        copies = {name: _loaded_copy(inst) for name, inst in given.items()}
        recordings = [Recording(copies[name], ch_names, True, name) for name in given]
        for recording in recordings:
            check_band(edges, recording)
        fits = _measure(recordings, good, edges, lines)
        snr = np.array([[own[n].snr if n in own else np.nan for n in ch_names] for own in fits])
        targets = _targets(snr[: len(sides[0])], snr[len(sides[0]) :], paired)
        _warn_of_unmatched(snr, targets, ch_names, list(given))
        noise = np.maximum(snr / np.maximum(targets, _LEAST_SNR) - 1, 0)
        for recording, own, row in zip(recordings, fits, noise, strict=True):
            factors = dict(zip(ch_names, row, strict=True))
            _add_noise(recording, copies[recording.name], own, factors, rng)
    places = [(side, i) for side, own in zip("ab", sides, strict=True) for i in range(len(own))]
    table = pd.DataFrame(
        [(*place, name) for place in places for name in ch_names],
        columns=["side", "recording", "ch_name"],
    ).assign(snr=snr.ravel(), matched_snr=(snr / (1 + noise)).ravel(), noise=noise.ravel())
    results = [[copies[name] for name in side] for side in sides]
    pair = [own[0] for own in results] if isinstance(a, _Signal) else results
    return (*pair, table) if return_table else tuple(pair)


def _sides(a: Any, b: Any) -> list[dict[str, _Signal]]:
    """Return each side's recordings, by what messages call them."""
    sides = [{"a": a}, {"b": b}]
    if not isinstance(a, _Signal):
        for name, given in (("a", a), ("b", b)):
            check_type(
                name, given, (list, tuple), "two Raw or Epochs objects, or two lists of them"
            )
            if not given:
                raise ValueError(f"{name}=[] is empty. Give a recording for each subject.")
        sides = [{f"{n}[{i}]": x for i, x in enumerate(own)} for n, own in (("a", a), ("b", b))]
    (first_name, first), *_ = sides[0].items()
    for name, inst in (sides[0] | sides[1]).items():
        check_type(name, inst, (mne.io.BaseRaw, mne.BaseEpochs), "a Raw or Epochs")
        rates = inst.info["sfreq"], first.info["sfreq"]
        if not same_rate(*rates):
            raise ValueError(
                f"{name} is sampled at {rates[0]:g} Hz, and {first_name} at {rates[1]:g} Hz. "
                "Resample them to one rate."
            )
    return sides


def _is_paired(paired: bool | None, n_a: int, n_b: int) -> bool:
    check_type("paired", paired, (bool, type(None)), "True, False or None")
    if paired is None and n_a == n_b > 1:
        raise ValueError(
            f"a and b both have {n_a} recordings. Give paired=True if they are of the same "
            "subjects in the same order, or paired=False for two groups."
        )
    if paired and n_a != n_b:
        raise ValueError(
            f"paired=True needs as many recordings in a ({n_a}) as in b ({n_b}). Give the same "
            "subjects, in the same order."
        )
    return bool(paired)


def _good_channels(given: dict[str, _Signal], picks: Picks) -> dict[str, list[str]]:
    good = {}
    for name, inst in given.items():
        try:
            good[name] = pick_channels(inst.info, picks)
        except ValueError as error:
            raise ValueError(f"In {name}, {error}") from error
    return good


def _loaded_copy(inst: _Signal) -> _Signal:
    if isinstance(inst, mne.io.BaseRaw):
        return load_raw(inst)
    return inst.copy() if inst.preload else load_epochs(inst)


def _measure(
    recordings: list[Recording], good: dict[str, list[str]], band: Band, lines: Sequence[float]
) -> list[dict[str, SignalToNoise]]:
    """Fit each recording's good channels. Leave out those that have no background, and say so."""
    fits: list[dict[str, SignalToNoise]] = []
    for recording in progress(recordings, len(recordings), "Measuring SNRs"):
        own, refused = {}, []
        with recording.open() as read:
            for name in good[recording.name]:
                try:
                    own[name] = measure_snr(recording.stretches(name, read(name))[0], band, lines)
                except UnusableChannelError as error:
                    refused.append((name, f"there is no SNR in {recording.name}, because {error}"))
        if not own:
            raise ValueError(
                f"{warnings_by_message(refused)[0]} Give at least a few seconds of data, which is "
                "not band-passed."
            )
        for message in warnings_by_message(refused):
            warn(message)
        fits.append(own)
    return fits


def _targets(a: Array, b: Array, paired: bool) -> Array:
    """Return the SNR that each recording (rows) should have at most. NaN where it has no match."""
    if paired:
        return np.tile(np.minimum(a, b), (2, 1))
    return np.concatenate([_of_same_quantile(a, b), _of_same_quantile(b, a)])


def _of_same_quantile(own: Array, others: Array) -> Array:
    targets = np.full(own.shape, np.nan)
    for mine, theirs, target in zip(own.T, others.T, targets.T, strict=True):
        known, theirs = ~np.isnan(mine), theirs[~np.isnan(theirs)]
        if known.any() and len(theirs):
            quantiles = (rankdata(mine[known]) - 0.5) / known.sum()
            target[known] = np.minimum(mine[known], np.quantile(theirs, quantiles, method="hazen"))
    return targets


def _warn_of_unmatched(snr: Array, matched: Array, ch_names: list[str], labels: list[str]) -> None:
    names = np.array(ch_names)
    if np.isnan(matched).all():
        raise ValueError("a and b have no good channel in common. Each is matched with itself.")
    if len(alone := names[(np.isnan(matched) & ~np.isnan(snr)).any(axis=0)]):
        warn(
            f"The channels {listing(alone.tolist())} are bad or have no SNR on one side, so the "
            "other side is left as it is. Leave them out of the comparison."
        )
    if len(empty := names[(matched < _LEAST_SNR).any(axis=0)]):
        where = np.array(labels)[(snr < _LEAST_SNR).any(axis=1)].tolist()
        warn(
            f"The channels {listing(empty.tolist())} have next to no power above their background "
            f"in {listing(where)}. The other side is lowered to an SNR of {_LEAST_SNR}, at which "
            "few bursts are left to compare."
        )


def _add_noise(
    recording: Recording,
    inst: _Signal,
    fits: dict[str, SignalToNoise],
    factors: dict[str, float],
    rng: np.random.Generator,
) -> None:
    with recording.open() as read:
        for name, fit in fits.items():
            if (factor := factors[name]) > 0:
                noise = _like_background(recording.stretches(name, read(name))[0], fit, rng)
                add_to_channel(inst, name, np.sqrt(factor) * noise)
                logger.info(
                    f"{recording.name}, {name}: noise of {factor:.2f} times the background's power "
                    f"lowers the SNR from {fit.snr:.2f} to {fit.snr / (1 + factor):.2f}."
                )


def _like_background(channel: Stretches, fit: SignalToNoise, rng: np.random.Generator) -> Array:
    """Draw noise that has the background's spectrum and gain, and is 0 outside the usable data."""
    size = fft.next_fast_len(channel.data.size, real=True)
    freqs = fft.rfftfreq(size, 1 / channel.sfreq)
    density = np.interp(freqs, *_typical_spectrum(channel))
    fitted = (freqs >= fit.freqs[0]) & (freqs <= fit.freqs[-1])
    density[fitted] = np.exp(np.interp(freqs[fitted], fit.freqs, np.log(fit.background)))
    white = fft.rfft(rng.standard_normal(size))
    coloured = fft.irfft(white * np.sqrt(density * channel.sfreq / 2), size)
    usable, _ = intervals.enumerate_ranges(channel.bounds[:, 0], intervals.lengths(channel.bounds))
    log_gain = np.interp(channel.in_time(usable), channel.in_time(fit.centres), fit.log_gain)
    noise = np.zeros(channel.data.size)
    noise[usable] = coloured[usable] * np.exp(log_gain / 2)
    return noise


def _typical_spectrum(channel: Stretches) -> tuple[Array, Array]:
    """Return the median spectrum, all of which is background far from the band."""
    size = min(round(_WINDOW * channel.sfreq), intervals.lengths(channel.bounds).max())
    starts = tiles(channel.bounds, size)
    windows = take_windows(channel.data, starts[:: -(-len(starts) // _MOST_WINDOWS)], size)
    freqs, densities = signal.periodogram(windows, channel.sfreq, "hann", detrend="linear")
    return freqs, np.median(densities, axis=0) / np.log(2)  # the median of noise is that much lower
