"""The detector that fits a hidden Markov model to the signal's lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import check_number
from .._extras import require
from .._types import Array
from . import Band, JointDetector, Spans, Stretches, UnusableChannelError, cite

_RATE, _N_LAGS, _N_STATES = 100, 23, 3
_HELD = Band(1.0, 45.0)  # the states have no mean, so drift must go; resampling takes the rest
_LEAST_SECONDS = 10.0  # less has hardly more values than the covariances have free numbers, 828
_SHORTEST_STRETCH = 0.5  # seconds; two windows of lags
# White noise of this power, relative to the band's, is assumed in every state. Otherwise the states
# of low-passed data would differ by what its filter has left over.
_FLOOR = 1e-3
_STAY = 0.9  # the chance to keep a state for another sample, when the fit starts
_TOLERANCE = 1e-4  # the gain in log likelihood per sample under which the fit has converged
_BRIEF, _DOMINANT = 0.01, 0.9  # an artefact has such shares of the time and of the band's energy
_RARE = 0.02  # a state with less of the time stands for single events, such as a pop


class Model(NamedTuple):
    """What is learned. The signal is divided by ``scale``, the median of the band's envelope."""

    scale: float
    covariances: Array
    transitions: Array
    burst_state: int
    correlation: float  # of that state's probability with the envelope
    problem: str
    held: Band | None = None  # what its data's filters left of _HELD; old pickles lack it


@dataclass(frozen=True)
class HMM(JointDetector):
    """Bursts are visits to the state of a hidden Markov model that follows the band's envelope.

    It needs the extra ``hmm``, a band within 1-45 Hz, and at least 10 s of data to learn from.

    Parameters
    ----------
    probability : float
        The probability of the burst state above which a burst is on.
    max_iter : int
        The most iterations of the fit. A channel that needs more gets a warning.

    Notes
    -----
    The method follows Quinn et al. (2019) :footcite:`QuinnEtAl2019` and Seedat et al.
    (2020) :footcite:`SeedatEtAl2020`. Each channel is high-passed at 1 Hz, resampled to 100 Hz and
    embedded in 23 lags. Three Gaussian states with zero mean and full covariance are fitted, so
    each state has a spectrum of its own. The burst state is the one whose probability correlates
    most with the band's envelope. ``Bursts.thresholds`` gives that ``correlation``.

    The fit here is by maximum likelihood. It starts from the envelope's terciles, so every run
    gives the same result. Several references are fitted together. They must hold bursts, and be
    filtered as the data is. Now and then, a slight change of the data leads the fit to another
    optimum, whose time in bursts may differ by a quarter.

    One state is always chosen, even in pure noise, and it may stand for more than the band: for
    alpha with beta, or for muscle. The lags span 0.23 s, which lengthens brief bursts. If the
    recording's gain drifts, the states follow that and not the bursts. Mark artefacts first: in
    two minutes of EEG, three pops of 300 µV can halve the time in bursts, with no warning.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Most planted bursts are found:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import HMM
    >>> from mne_bursts.simulation import score, simulate_raw
    >>> raw, truth = simulate_raw(60, ch_names=["C3"], amplitude=2e-5, random_state=0)
    >>> bursts = detect(raw, "beta", HMM(), verbose=False)
    >>> score(bursts.to_data_frame(), truth)["recall"] > 0.7
    True
    """

    probability: float = 2 / 3
    max_iter: int = 200

    def __post_init__(self) -> None:
        check_number("probability", self.probability, 0, 1, strict=True)
        check_number("max_iter", self.max_iter, 1)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        _chain_class()
        if band.low < _HELD.low or band.high > _HELD.high:
            raise ValueError(
                f"method='hmm' works at {_RATE} Hz, and holds only {_HELD}. Give a band in that "
                f"range in place of {band}, or use another method."
            )

    def shortest_stretch(self, band: Band) -> float:
        return max(_SHORTEST_STRETCH, super().shortest_stretch(band))

    def learn_together(self, signals: Sequence[Stretches], band: Band) -> Model:
        if (seconds := sum(signal.duration for signal in signals)) < _LEAST_SECONDS:
            raise UnusableChannelError(
                f"{seconds:.3g} s of usable data is too short for a hidden Markov model. Give at "
                f"least {_LEAST_SECONDS:g} s, or a longer reference"
            )
        held = _held(signals[0])
        for signal in signals:
            _check_filters(signal, held)
        pieces = [piece for signal in signals for piece in _resampled(signal)]
        envelope = _envelope(pieces, band)
        scale = float(np.median(envelope))
        lags, lengths = _embedded(pieces, scale)

        # Expectation maximisation, with one tercile of the envelope in each state at first.
        edges = np.quantile(envelope, np.arange(1, _N_STATES) / _N_STATES)
        states = np.eye(_N_STATES)[np.digitize(envelope, edges)]
        chain = _chain(_STAY * np.eye(_N_STATES) + (1 - _STAY) / _N_STATES)
        problem, before = "", -np.inf
        for _ in range(int(self.max_iter)):
            covariances = _covariances(lags, states)
            likelihoods, log_scale = _likelihoods(lags, covariances)
            log_likelihood, states = chain.fit(likelihoods, lengths).score_samples(
                likelihoods, lengths
            )
            if (now := (log_likelihood + log_scale) / len(lags)) - before < _TOLERANCE:
                break
            before = now
        else:
            problem = (
                f"the hidden Markov model has not converged after max_iter={self.max_iter} "
                "iterations. Raise max_iter"
            )
        correlations = np.corrcoef(envelope / scale, states.T)[0, 1:]
        best, energy = int(correlations.argmax()), (envelope / scale) ** 2
        brief = energy[energy > np.quantile(energy, 1 - _BRIEF)].sum() > _DOMINANT * energy.sum()
        if brief or states[:, best].mean() < _RARE:
            problem = (
                "something brief dominates the envelope, so the burst state may stand for an "
                "artefact. Mark artefacts as BAD"
            )
        elif states.mean(axis=0).min() < _RARE:
            problem = (
                "something brief has taken one of the three states, so the burst state may cover "
                "too much of the time. Mark artefacts as BAD"
            )
        correlation = float(correlations[best])
        return Model(scale, covariances, chain.transmat_, best, correlation, problem, held)

    def find(self, signal: Stretches, band: Band, threshold: Model) -> Spans:
        _check_filters(signal, threshold.held)
        lags, lengths = _embedded(_resampled(signal), threshold.scale)
        likelihoods, _ = _likelihoods(lags, threshold.covariances)
        states = _chain(threshold.transitions).predict_proba(likelihoods, lengths)
        pieces = np.split(states[:, threshold.burst_state], np.cumsum(lengths)[:-1])
        mask = np.zeros(signal.data.size, bool)
        for (start, stop), chance in zip(signal.bounds, pieces, strict=True):
            # A window stands for its middle. The first and the last also stand for the ends.
            middles = (np.arange(chance.size) + _N_LAGS // 2) / float(_ratio(signal.sfreq))
            mask[start:stop] = (
                np.interp(np.arange(stop - start), middles, chance) > self.probability
            )
        return signal.spans(mask)

    def describe(self, signal: Stretches, band: Band, threshold: Model) -> dict[str, Any]:
        learned = {"threshold": self.probability, "correlation": threshold.correlation}
        return learned | ({"warning": threshold.problem} if threshold.problem else {})

    def in_words(self, learned_from: str) -> str:
        return (
            f"Each channel was high-passed at {_HELD.low:g} Hz, resampled to {_RATE} Hz and "
            f"embedded in {_N_LAGS} lags. A hidden Markov model of {_N_STATES} Gaussian states "
            f"with zero mean and full covariance was fitted to {learned_from} by maximum "
            f"likelihood, starting from the terciles of the band's envelope. The burst state was "
            "the one whose probability correlated most with that envelope, and a burst was a "
            f"period in which this probability exceeded {self.probability:.3g} "
            f"{cite('QuinnEtAl2019', 'SeedatEtAl2020')}."
        )


def _held(signal: Stretches) -> Band:
    return Band(*np.clip(signal.passband, *_HELD).tolist())


def _check_filters(signal: Stretches, held: Band | None) -> None:
    """Refuse other filters. The states are spectra, so the difference would pass for bursts."""
    if held and not np.allclose(_held(signal), held, rtol=0.01):
        raise UnusableChannelError(
            f"of {_HELD}, one recording's filters leave {held} and another's {_held(signal)}, so "
            "they can't share a hidden Markov model. Filter the data and its references alike"
        )


def _ratio(sfreq: float) -> Fraction:
    return Fraction(_RATE / sfreq).limit_denominator(1000)


def _resampled(signal: Stretches) -> list[Array]:
    """Return each stretch at the model's rate, with no drift."""

    def compute() -> list[Array]:
        up, down = _ratio(signal.sfreq).as_integer_ratio()
        high_pass = scipy.signal.butter(2, _HELD.low, "highpass", fs=signal.sfreq, output="sos")
        stretches = (signal.data[start:stop] for start, stop in signal.bounds)
        # A mirror image has the level of the signal, so the filter starts with no step.
        level = (
            scipy.signal.sosfiltfilt(high_pass, x, padtype="even", padlen=x.size - 1)
            for x in stretches
        )
        return [scipy.signal.resample_poly(x, up, down, padtype="antireflect") for x in level]

    return signal.remember("hmm", compute)


def _envelope(pieces: list[Array], band: Band) -> Array:
    """Return the band's envelope in the middle of each window of lags."""
    band_pass = scipy.signal.butter(4, band, "bandpass", fs=_RATE, output="sos")
    filtered, half = (scipy.signal.sosfiltfilt(band_pass, x) for x in pieces), _N_LAGS // 2
    return np.concatenate([np.abs(scipy.signal.hilbert(x))[half:-half] for x in filtered])


def _embedded(pieces: list[Array], scale: float) -> tuple[Array, list[int]]:
    """Return every window of lags as a row, and how many each piece has."""
    windows = [sliding_window_view(piece / scale, _N_LAGS) for piece in pieces]
    return np.concatenate(windows), [len(each) for each in windows]


def _covariances(lags: Array, states: Array) -> Array:
    weighted = [(lags.T * weights) @ lags / weights.sum() for weights in states.T + 1e-12]
    return np.array(weighted) + _FLOOR * np.eye(_N_LAGS)


def _likelihoods(lags: Array, covariances: Array) -> tuple[Array, float]:
    """Return each row's likelihood in each state over its highest, and the log of that divisor."""
    logs = np.empty((_N_STATES, len(lags)))
    for state, root in enumerate(np.linalg.cholesky(covariances)):
        white = lags @ np.linalg.inv(root).T
        logs[state] = -np.einsum("ij,ij->i", white, white) / 2 - np.log(root.diagonal()).sum()
    highest = logs.max(axis=0)
    return np.ascontiguousarray(np.exp(logs - highest).T), float(highest.sum())


def _chain(transitions: Array) -> Any:
    """Return a Markov chain whose ``fit`` updates its transitions once."""
    # The prior counts each transition once more, so that none becomes impossible.
    chain = _chain_class()(
        _N_STATES, transmat_prior=2, n_iter=1, params="t", init_params="", implementation="scaling"
    )
    chain.startprob_, chain.transmat_ = np.full(_N_STATES, 1 / _N_STATES), transitions
    return chain


def _as_shares(rows: Array) -> Array:
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), np.finfo(float).tiny)


@cache
def _chain_class() -> Any:
    """Return hmmlearn's model for given likelihoods. Its GaussianHMM takes many times as long."""
    base: Any = require("hmmlearn.base", "hmm", "method='hmm'").BaseHMM

    class Chain(base):  # type: ignore[misc]
        def _compute_likelihood(self, likelihoods: Array) -> Array:
            return likelihoods

        # hmmlearn's own way to normalise these sets an array's shape, which NumPy 2.5 deprecates.
        def _compute_posteriors_scaling(self, forward: Array, backward: Array) -> Array:
            return _as_shares(forward * backward)

        def _do_mstep(self, stats: dict[str, Array]) -> None:
            self.transmat_ = _as_shares(self.transmat_prior - 1 + stats["trans"])

        def _get_n_fit_scalars_per_param(self) -> dict[str, int]:
            return {"t": _N_STATES * (_N_STATES - 1)}

    return Chain
