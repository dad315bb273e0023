"""The default detector made causal: whiten by linear prediction, and listen with resonators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, signal

from .._checks import check_number
from .._types import Array
from ..detectors.snr import measure_snr
from ..dsp.band import Band
from ..dsp.compiled import compiled
from ..dsp.stretches import Stretches
from ._filters import INPUT, OFF, ON, UNKNOWN, Method, band_pass, filtered, most_repeats, take

_SAMPLES_PER_CYCLE = 8  # of the band's upper edge; a higher rate is reduced to about this
# A high-pass so many times under the band takes out drift, which would ring the resonators. One of
# the first order would leave too much.
_DRIFT = 6
_PREDICTOR_CYCLES = 3.25  # of the band's lower edge, which is 0.25 s for beta
#: The time constants of the resonators, in cycles. Each suits a burst that began 1.3 of them ago.
_CYCLES = np.array([0.8, 1.6, 3.2])
_SPACING = 0.07  # between the resonators' frequencies, in log; the narrowest is 0.1 wide
_GUARDS = np.array([1.17, 1.4])  # further ones lie outside the band by these factors
_ABOVE = 1.25, 2.5  # times the band's upper edge; the power there tells gain and artefacts
_CHANCE_SD = 3.0  # by which that power may rise before it counts as an artefact
_JUMP = 16.0  # the square of a whitened sample that noise reaches once in 16,000
_GAIN_VALUES = 120  # independent ones in its time constant; fewer add noise, and more add lag
_GAIN_SECONDS = 2.5, 15.0  # the limits of that time constant
_LONGEST_ARTEFACT = 3.0  # seconds; a rise of that power which lasts longer is a step of gain
_SURE_BURST, _AROUND_BURST = 10.0, 6.5  # a score, and cycles of the lower edge that it spoils
_HOLD = 2.0  # a burst ends when the quickest resonators score less than this, as noise often does
# False alarms per second are (_PER_HERTZ * width + _PER_EDGE * centre) * score ** _POWER *
# exp(-score), for a band's width and centre. benchmarks/live_detection.py checks this.
_PER_HERTZ, _PER_EDGE, _POWER = 0.18, 0.064, 2.5


@dataclass(frozen=True)
class CalibratedSettings:
    """The parameters that ``LiveDetector`` describes."""

    false_alarms: float = 2.0

    def __post_init__(self) -> None:
        check_number("false_alarms", self.false_alarms, 1e-6, 60)

    def fit(
        self, signals: Sequence[Stretches | None], bands: Sequence[Band], sfreq: float
    ) -> Method:
        """Learn from each channel that has usable data."""
        return Calibrated(self.false_alarms, signals, bands, sfreq)

    def listens_to(self, band: Band) -> Band:
        """Return the frequencies that bear on the bursts."""
        return Band(band.low / _GUARDS[-1], _ABOVE[1] * band.high)

    def in_words(self) -> str:
        """Say in a paper's sentences what a burst was."""
        return (
            "Each channel's background was fitted in a calibration recording. The signal was "
            "whitened by a linear predictor, divided by the slow changes of the power above the "
            "band, and passed through damped resonators across the band. A burst began when one "
            f"of them passed a threshold that the background alone passes {self.false_alarms:g} "
            "times per minute, unless a rise of power above the band explained that."
        )


class Learned(NamedTuple):
    """What is learned of a channel. Stacked, each field has a row for each channel."""

    threshold: Array
    whitener: Array  # its taps, oldest sample first
    poles: Array  # (n_time_constants, n_freqs), with the guards last
    weights: Array  # turn a resonator's power into a score, whose mean on the background is 1
    above: Array  # the filter for the power above the band, with a mean power of 1
    smoothing: Array  # of that power, for each time constant
    margins: Array  # the level from which that is an artefact
    gain_step: Array


class State(NamedTuple):
    """What is remembered of the recent past, with a row for each channel."""

    memory: Array  # of the filter before the decimation
    history: Array  # the whitener's input, twice over, so that it can be read in one piece
    resonators: Array
    memory_above: Array
    levels: Array  # of the power above the band, over the gain
    gain: Array
    raised: Array  # for how many steps the slowest level has been that of an artefact
    verdict: Array


class Calibrated(Method):
    """A burst is on from when the whitened signal rings more than the background would."""

    def __init__(
        self,
        false_alarms: float,
        signals: Sequence[Stretches | None],
        bands: Sequence[Band],
        sfreq: float,
    ) -> None:
        low, high = min(band.low for band in bands), max(band.high for band in bands)
        self.decim, self.limit = max(int(sfreq / _SAMPLES_PER_CYCLE / high), 1), most_repeats(sfreq)
        self.rate = sfreq / self.decim
        self.prefilter = signal.butter(2, low / _DRIFT, "highpass", fs=sfreq, output="sos")
        if self.decim > 1:
            anti_alias = signal.butter(4, 0.35 * self.rate, fs=sfreq, output="sos")
            self.prefilter = np.vstack([self.prefilter, anti_alias])
        self.order = math.ceil(_PREDICTOR_CYCLES * self.rate / low)
        self.n_freqs = math.ceil(max(math.log(b.high / b.low) for b in bands) / _SPACING) + 1
        pairs = zip(signals, bands, strict=True)
        each = [self._learn(own, band, false_alarms) if own else None for own, band in pairs]
        unusable = next(filter(None, each))._replace(threshold=np.array(np.nan))
        self.fit = Learned(*map(np.array, zip(*(own or unusable for own in each), strict=True)))
        self.learned = [{"threshold": float(score)} for score in self.fit.threshold]
        self.reset()

    def _learn(self, own: Stretches, band: Band, false_alarms: float) -> Learned:
        fit, rate = measure_snr(own, band), self.rate
        # Bring all of the calibration to its typical gain, to which the background refers.
        gain = np.exp(np.interp(np.arange(own.data.size), fit.centres, fit.log_gain) / 2)
        stretches = [
            (signal.sosfilt(self.prefilter, own.data[a:b] - own.data[a]) / gain[a:b])[:: self.decim]
            for a, b in own.bounds
        ]
        freqs, density = _median_spectrum(stretches, rate, 4 * self.order)
        fitted = (freqs >= fit.freqs[0]) & (freqs <= fit.freqs[-1])
        passed = np.abs(signal.freqz_sos(self.prefilter, freqs, fs=own.sfreq)[1]) ** 2
        background = np.interp(freqs, fit.freqs, fit.background) * passed
        density = np.where(fitted, background, density)
        # Outside the fit, nothing is lifted more than at its edges: it may be a filter's stop band.
        floor = np.interp(freqs, freqs[fitted], density[fitted])
        lags = np.fft.irfft(np.maximum(density, floor) / floor.max())[: self.order]
        whitener = np.r_[1, -linalg.solve_toeplitz(lags[:-1], lags[1:])]
        white = density * np.abs(signal.freqz(whitener, 1, freqs, fs=rate)[1]) ** 2
        variance = white.sum() * freqs[1]
        whitener, white = whitener / math.sqrt(variance), white / variance

        tuned = np.r_[np.geomspace(*band, self.n_freqs), band.low / _GUARDS, band.high * _GUARDS]
        tuned = np.minimum(tuned, rate / 2)
        poles = np.exp((2j * np.pi - 1 / _CYCLES[:, None]) * tuned / rate)
        turns = np.exp(2j * np.pi * np.r_[freqs, -freqs] / rate)
        powers = np.abs(1 - poles[..., None] / turns) ** -2 @ np.r_[white, white] * freqs[1] / 2

        top = min(_ABOVE[1] * band.high, own.passband.high, 0.45 * rate)
        above = band_pass(Band(min(_ABOVE[0] * band.high, (band.high + top) / 2), top), rate, 4)
        passed_above = white * np.abs(signal.freqz_sos(above, freqs, fs=rate)[1]) ** 2
        hertz = passed_above.sum() ** 2 / np.sum(passed_above**2) * freqs[1]
        whitened = np.concatenate([signal.lfilter(whitener, 1, x)[self.order :] for x in stretches])
        above[0, :3] /= math.sqrt(
            _typical_power(signal.sosfilt(above, whitened), round(rate * 20 / hertz))
        )
        threshold, inside = _threshold(false_alarms / 60, band, fit.error), (1, slice(self.n_freqs))
        powers *= _level_between_bursts(whitened, poles[inside], powers[inside], band, rate)
        seconds = _CYCLES / math.sqrt(band.low * band.high)
        n_values = np.maximum(2 * seconds * hertz, 1)
        return Learned(
            np.array(threshold),
            whitener[::-1],
            poles,
            1 / powers,
            above,
            -np.expm1(-1 / (seconds * rate)),
            # The cube root of a mean power is nearly normal (Wilson and Hilferty).
            (1 - 1 / (9 * n_values) + _CHANCE_SD / (3 * np.sqrt(n_values))) ** 3,
            1 / (rate * np.clip(_GAIN_VALUES / hertz, *_GAIN_SECONDS)),
        )

    def reset(self) -> None:
        """Forget everything since the calibration."""
        count, fit = len(self.learned), self.fit
        self.inputs = np.zeros(count, INPUT)
        self.state = State(
            np.zeros((count, len(self.prefilter), 2)),
            np.zeros((count, 2 * self.order)),
            np.zeros_like(fit.poles),
            np.zeros((*fit.above.shape[:2], 2)),
            np.ones_like(fit.margins),
            np.ones(count),
            np.zeros(count, int),
            np.full(count, UNKNOWN, np.uint8),
        )

    def push(self, data: Array, first: int = 0) -> Array:
        """Judge further samples of the channels from ``first`` on."""
        states = np.empty(data.shape, np.uint8)
        patience = round(_LONGEST_ARTEFACT * self.rate)
        shared = self.limit, patience, self.decim, self.n_freqs, self.prefilter
        _follow(data, states, first, *shared, self.inputs, self.fit, self.state)
        return states


def _median_spectrum(stretches: list[Array], rate: float, size: int) -> tuple[Array, Array]:
    """Return a spectrum that artefacts hardly raise, on a grid that is fine enough to invert."""
    size = min(size, max(map(len, stretches)))
    options = {"window": "hann", "nperseg": size, "noverlap": size // 2, "nfft": 4 * size}
    parts = [signal.spectrogram(each, rate, **options) for each in stretches if len(each) >= size]
    return parts[0][0], np.median(np.hstack([power for _, _, power in parts]), axis=1) / math.log(2)


def _typical_power(values: Array, size: int) -> float:
    """Return the mean power of those blocks of so many samples that hold no artefact."""
    size = min(size, len(values))
    blocks = np.mean(values[: len(values) // size * size].reshape(-1, size) ** 2, axis=1)
    return float(blocks[blocks <= 2 * np.median(blocks)].mean())


def _level_between_bursts(
    whitened: Array, poles: Array, powers: Array, band: Band, rate: float
) -> float:
    """Return the true level over the fit, if the calibration's own bursts have lifted that."""
    mean, best = np.zeros((2, len(whitened)))
    for pole, power in zip(poles, powers, strict=True):
        score = np.abs(signal.lfilter([1], [1, -pole], whitened)) ** 2 / power
        mean, best = mean + score / len(poles), np.maximum(best, score)
    near = ndimage.maximum_filter1d(best, round(_AROUND_BURST * rate / band.low))
    quiet = mean[near < _SURE_BURST]
    n_values = (band.high - band.low) * len(quiet) / rate
    return min(float(quiet.mean()) * (1 + 1 / math.sqrt(n_values)), 1.0) if n_values > 4 else 1.0


def _threshold(per_second: float, band: Band, error: float) -> float:
    """Return the score that the background passes so often, if its fit has this relative error."""
    places = _PER_HERTZ * (band.high - band.low) + _PER_EDGE * math.sqrt(band.low * band.high)
    score = 8.0
    for _ in range(12):
        score = max(math.log(places * score**_POWER / per_second), _HOLD)
    return score + (score * error) ** 2 / 2


@compiled
def _follow(
    data: Array,
    states: Array,
    first: int,
    limit: int,
    patience: int,
    decim: int,
    n_freqs: int,
    prefilter: Array,
    inputs: Array,
    fit: Learned,
    now: State,
) -> None:
    order = fit.whitener.shape[1]
    for ch in range(first, first + len(data)):
        own, memory, history, levels = inputs[ch], now.memory[ch], now.history[ch], now.levels[ch]
        resonators, poles, weights = now.resonators[ch], fit.poles[ch], fit.weights[ch]
        whitener, above, memory_above = fit.whitener[ch], fit.above[ch], now.memory_above[ch]
        for t in range(data.shape[1]):
            value = take(own, data[ch - first, t], limit)
            if own.age == 0 or np.isnan(fit.threshold[ch]):
                states[ch - first, t] = UNKNOWN
                continue
            if own.age == 1:
                memory[:], history[:], resonators[:], memory_above[:] = 0.0, 0.0, 0.0, 0.0
                levels[:], now.verdict[ch] = 1.0, UNKNOWN
            value = filtered(prefilter, memory, value)
            step, phase = divmod(own.age - 1, decim)
            if phase == 0:
                place = step % order
                history[place] = history[place + order] = value
            if phase == 0 and step >= order:
                white = 0.0
                for k in range(order):
                    white += whitener[k] * history[np.uint64(place + 1 + k)]
                white /= math.sqrt(now.gain[ch])
                power_above = filtered(above, memory_above, white) ** 2
                # That filter needs some samples to show a pop, which no ringing has announced.
                ringing = resonators[0, n_freqs // 2]
                if white**2 > _JUMP + abs(ringing) ** 2 * weights[0, n_freqs // 2]:
                    power_above += white**2

                # Each time constant's scores are divided by an artefact's level over that time.
                best = outside = quick = 0.0
                for j in range(len(levels)):
                    levels[j] += fit.smoothing[ch, j] * (power_above - levels[j])
                    inside = guard = 0.0
                    for k in range(poles.shape[1]):
                        ringing = resonators[j, k] = resonators[j, k] * poles[j, k] + white
                        score = (ringing.real**2 + ringing.imag**2) * weights[j, k]
                        if k < n_freqs:
                            inside = max(inside, score)
                        else:
                            guard = max(guard, score)
                    level = levels[j] if levels[j] > fit.margins[ch, j] else 1.0
                    best, outside = max(best, inside / level), max(outside, guard / level)
                    quick = inside / level if j == 0 else quick

                if now.verdict[ch] != ON:
                    begins = best > max(fit.threshold[ch], outside) and quick > _HOLD
                    now.verdict[ch] = ON if begins else OFF
                elif quick < _HOLD:  # a burst that has ended must not ring on
                    now.verdict[ch], resonators[:] = OFF, 0.0
                now.raised[ch] = now.raised[ch] + 1 if levels[-1] > fit.margins[ch, -1] else 0
                if now.raised[ch] == 0:
                    now.gain[ch] *= 1 + fit.gain_step[ch] * (levels[-1] - 1)
                elif now.raised[ch] > patience:
                    now.gain[ch] *= levels[-1]
                    resonators[:], memory_above[:], levels[:] = 0.0, 0.0, 1.0
            states[ch - first, t] = now.verdict[ch]
