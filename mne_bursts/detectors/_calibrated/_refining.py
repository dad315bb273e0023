"""Move candidates off the bank's grid, to the frequency and edges that fit them best."""

import math
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...dsp.compiled import compiled
from ._candidates import MAX_RAMP_CYCLES, RAMP, Candidates, duration_penalty
from ._whitening import Whitened

_ROUNDS = 3  # further rounds change a score by less than a shift of one sample does
_EDGE_STEPS = np.arange(-3, 4) * 0.11  # times the width
_MAX_FREQ_STEP = 0.2  # cycles per width, and at most this share of the frequency
_SHARPEST = 30.0  # a higher power is scaled down to this, or the edges would snap to the steps
_MIN_CYCLES = 2.0  # anything shorter is no rhythm
# A trapezoid's corners alias at the reduced rate. So the ramps of the final fit are smooth steps,
# which take this much longer to rise as steeply.
_ROUNDING = 1.3

# A prior is a table of costs, by a burst's number of cycles.
_STEPS_PER_CYCLE = 16
_CYCLES = (np.arange(64 * _STEPS_PER_CYCLE) + 0.5) / _STEPS_PER_CYCLE
_TOO_SHORT = np.where(_CYCLES < _MIN_CYCLES, 50.0, 0.0)
#: Most bursts last a handful of cycles.
USUAL_DURATION = duration_penalty(_CYCLES) + _TOO_SHORT
#: Jeffreys' prior for a place and a scale, which prefers no duration.
ANY_DURATION = 2 * np.log(_CYCLES) + _TOO_SHORT


def refine(candidates: Candidates, white: Whitened, prior: Array) -> Candidates:
    """Fit each candidate anew. None grows into its neighbours, or out of its stretch."""
    rise, fall, bounds = candidates.rise, candidates.fall, white.batch.bounds
    limits = bounds[candidates.stretch(bounds)] - 0.5
    follows = np.diff(candidates.channel) == 0
    np.maximum(limits[1:, 0], np.minimum(fall[:-1], rise[1:]), out=limits[1:, 0], where=follows)
    np.minimum(limits[:-1, 1], np.maximum(fall[:-1], rise[1:]), out=limits[:-1, 1], where=follows)
    edges, freq, power = np.array([rise, fall]), candidates.freq.copy(), np.empty(len(candidates))
    workspace = np.empty(white.values.shape[1], complex), np.empty((3, _EDGE_STEPS.size))
    _optimise(white.values, candidates.channel, edges, limits, freq, prior, *workspace, power)
    return Candidates(candidates.channel, edges[0], edges[1], freq, power)


def powers_at(candidates: Candidates, white: Whitened, freqs: Array) -> tuple[Array, Array]:
    """Return each candidate's power at other frequencies, and the signal's energy under it."""
    ramps = _ROUNDING * replace(candidates, freq=freqs[:, None]).ramp
    longest = int((candidates.width + ramps).max(initial=0)) + 3
    phases = 2 * np.pi * np.outer(freqs, np.arange(longest))
    waves = np.cos(phases).astype(np.float32), np.sin(phases).astype(np.float32)
    powers, energy = np.empty((len(candidates), freqs.size)), np.empty(len(candidates))
    pairs, edges = white.values.view(np.float32), (candidates.rise, candidates.fall)
    _correlate(pairs, candidates.channel, *edges, ramps, *waves, powers, energy)
    return powers, energy


@compiled
def _correlate(
    pairs: Array,
    channels: Array,
    rises: Array,
    falls: Array,
    ramps: Array,
    cos: Array,
    sin: Array,
    powers: Array,
    energy: Array,
) -> None:
    """Fill ``powers`` and ``energy``. ``pairs`` has each sample's real and imaginary part."""
    zero, one = np.float32(0), np.float32(1)
    for c in range(rises.size):
        for f in range(len(cos)):
            ramp, width = ramps[f, c], falls[c] - rises[c]
            first, stop = int(rises[c] - ramp / 2), int(falls[c] + ramp / 2) + 2
            first = first if first > 0 else 0
            own, lag = pairs[channels[c], 2 * first : 2 * stop], first - (rises[c] + falls[c]) / 2
            top, start, steepness = (
                np.float32(width / 2 / ramp + 0.5),
                np.float32(lag),
                np.float32(1 / ramp),
            )
            real = imag = norm = square = zero
            for i in range(np.uint64(own.size // 2)):
                height = top - abs(start + np.float32(i)) * steepness
                height = zero if height < zero else height if height < one else one
                height = height * height * (np.float32(3) - height - height)
                x, y = own[i + i], own[i + i + np.uint64(1)]
                real += height * (x * cos[f, i] + y * sin[f, i])
                imag += height * (y * cos[f, i] - x * sin[f, i])
                norm, square = norm + height * height, square + height * (x * x + y * y)
            powers[c, f] = (real * real + imag * imag) / (norm + 1e-9)
            energy[c] = energy[c] if f else square


@compiled
def _optimise(
    white: Array,
    channels: Array,
    edges: Array,
    limits: Array,
    freqs: Array,
    prior: Array,
    sums: Array,
    trials: Array,
    powers: Array,
) -> None:
    """Improve ``edges`` and ``freqs`` in place, and fill ``powers``.

    In each round, the frequency takes one step of Newton's method. Then the rise, and then the
    fall, moves to its posterior mean over ``steps``. ``sums`` and ``trials`` are workspace.
    """
    steps = _EDGE_STEPS
    for c in range(freqs.size):
        for round_ in range(_ROUNDS + 1):
            rise, fall, freq = edges[0, c], edges[1, c], freqs[c]
            width, last_round = fall - rise, round_ == _ROUNDS
            ramp = width * (RAMP / (1 - RAMP))
            ramp = ramp if ramp * freq < MAX_RAMP_CYCLES else MAX_RAMP_CYCLES / freq
            reach = _ROUNDING * ramp / 2 + (0.0 if last_round else steps[-1] * width)
            first, stop = int(rise - reach), int(fall + reach) + 2
            first, stop = first if first > 0 else 0, stop if stop < sums.size else sums.size

            # Move the signal to frequency 0, sum it twice, and take its moments under the template.
            turn = complex(math.cos(2 * math.pi * freq), -math.sin(2 * math.pi * freq))
            phasor, once, twice, m0, m1, m2 = 1 + 0j, 0j, 0j, 0j, 0j, 0j
            norm, row = 1e-9, white[channels[c]]
            lag, steepness = first - 1 - (rise + fall) / 2, 1 / (_ROUNDING * ramp)
            for i in range(np.uint64(stop - first)):
                value, lag = row[np.uint64(first) + i] * phasor, lag + 1
                twice += once
                sums[i] = twice
                once += value
                phasor *= turn
                height = (width / 2 - abs(lag)) * steepness + 0.5
                if height > 0:
                    height = height * height * (3 - 2 * height) if height < 1 else 1.0
                    x, y = height * value.real, height * value.imag
                    m0 += complex(x, y)
                    if last_round:
                        norm += height * height
                    else:
                        m1 += complex(lag * x, lag * y)
                        m2 += complex(lag * lag * x, lag * lag * y)
            if last_round:
                powers[c] = (m0.real**2 + m0.imag**2) / norm
                break

            slope = m1.imag * m0.real - m1.real * m0.imag
            curvature = m2.real * m0.real + m2.imag * m0.imag - m1.real**2 - m1.imag**2
            length = width if width * freq > 1 else 1 / freq  # at least one cycle
            least = abs(slope) * length / (2 * math.pi * _MAX_FREQ_STEP) + 1e-30
            freqs[c] += slope / (2 * math.pi * (curvature if curvature > least else least))

            last = stop - first - 1.001
            for side in range(2):
                now, other, highest = edges[side, c], edges[1 - side, c], _SHARPEST
                fixed = 0j
                for k in range(-1, steps.size):  # the first trial is that of the other edge
                    edge = now + steps[k] * width
                    edge = edge if edge > limits[c, 0] else limits[c, 0]
                    edge = other if k < 0 else edge if edge < limits[c, 1] else limits[c, 1]
                    output = -fixed
                    for sign in range(-1, 2, 2):
                        at = edge + sign * ramp / 2 - first
                        at = 0.0 if at < 0 else at if at < last else last
                        j = np.uint64(int(at))  # straight from a float, this is slower
                        step, part = sums[j + np.uint64(1)] - sums[j], at - int(at)
                        value = sums[j] + complex(part * step.real, part * step.imag)
                        output += value if sign > 0 else -value
                    if k < 0:
                        fixed = output
                        continue
                    span = edge - other if side else other - edge
                    span = span if span > ramp else ramp
                    power = (output.real**2 + output.imag**2) / (ramp * ramp * (span - ramp / 3))
                    cell = int(span * freq * (_STEPS_PER_CYCLE / (1 - RAMP)))
                    trials[0, k], trials[1, k] = edge, power
                    trials[2, k] = prior[cell if cell < prior.size else -1]
                    highest = power if power > highest else highest
                total, mean, temper = 0.0, 0.0, _SHARPEST / highest
                for k in range(steps.size):
                    weight = math.exp(np.float32(trials[1, k] * temper - trials[2, k]))
                    total, mean = total + weight, mean + weight * trials[0, k]
                edges[side, c] = mean / total
