"""The F1 of an ideal observer at two false alarms a minute, beside the default detector's.

    python benchmarks/ceiling.py

The observer is told the background's spectrum and the bursts' amplitude, shape, frequencies and
lengths, and takes their exact likelihood ratio. Its threshold is read off burst-free noise. A
detector that has to learn these from the data can't be expected to do better. All is simulated.
"""

import mne
import numpy as np
from contenders import ours
from scenes import add_bursts, band_power, coloured_noise, f1_score
from scipy import fft, ndimage, signal, special

SFREQ, MINUTES, DECIM, REPEATS = 250.0, 10, 5, 8
N = int(MINUTES * 60 * SFREQ)
FREQS = np.arange(N // DECIM) * SFREQ / N


def templates() -> list[tuple[float, np.ndarray]]:
    """The duration and the spectrum of each burst, evenly over what the scenes draw from."""
    made = []
    for freq in np.arange(15.25, 28, 0.5):
        for cycles in np.arange(3.35, 10, 0.7):
            n = round(cycles / freq * SFREQ)
            wave = signal.windows.tukey(n) * np.exp(2j * np.pi * freq * np.arange(n) / SFREQ)
            centred = np.roll(np.pad(wave, (0, N - n)), -(n // 2))
            made.append((n / SFREQ, fft.fft(centred)[: FREQS.size].astype(np.complex64)))
    return made


def observe(x: np.ndarray, exponent: float, amplitude: float, bank: list) -> np.ndarray:
    """Return the log likelihood ratio, onset and offset of each candidate."""
    density = np.maximum(FREQS, 1) ** -exponent
    weighted, ratio, durations = fft.fft(x)[: FREQS.size] / density, 0, 0
    for duration, spectrum in bank:
        energy = amplitude**2 / 4 * np.sum(np.abs(spectrum) ** 2 / density) / N
        match = amplitude * np.abs(fft.ifft(weighted * spectrum.conj())) / DECIM
        each = special.i0e(match) * np.exp(match - energy)
        ratio, durations = ratio + each, durations + each * duration
    ratio, durations = (np.convolve(values, np.ones(5), "same") for values in (ratio, durations))
    peaks = np.flatnonzero(ratio == ndimage.maximum_filter1d(ratio, 21))
    middle, half = peaks * DECIM / SFREQ, durations[peaks] / ratio[peaks] / 2
    return np.column_stack([np.log(ratio[peaks]), middle - half, middle + half])


def main() -> None:
    rng, bank = np.random.default_rng(0), templates()
    for exponent in (1.0, 1.5, 2.0):
        scores = []
        for snr_db in (3, 6, 10):
            noises = [coloured_noise(rng, N, SFREQ, exponent) for _ in range(3 * REPEATS)]
            amplitude = np.sqrt(2 * band_power(noises[0], SFREQ) * 10 ** (snr_db / 10))
            chance = [observe(x, exponent, amplitude, bank)[:, 0] for x in noises[:REPEATS]]
            threshold = np.sort(np.concatenate(chance))[-2 * MINUTES * REPEATS]
            for x, rate in zip(noises[REPEATS:], [0.2, 1.0] * REPEATS, strict=True):
                truth = add_bursts(rng, x, SFREQ, rate, amplitude)
                seen = observe(x, exponent, amplitude, bank)
                raw = mne.io.RawArray([x], mne.create_info(1, SFREQ, "eeg"), verbose="error")
                found = seen[seen[:, 0] > threshold, 1:], ours(raw)[0]
                scores.append([f1_score(spans, truth) for spans in found])
        print("1/f^{}: ideal {:.3f}, calibrated {:.3f}".format(exponent, *np.mean(scores, axis=0)))


if __name__ == "__main__":
    main()
