"""Harder conditions than the four backgrounds: spectra, filters, rates and shapes of bursts."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from scenes import (
    Background,
    Noise,
    Scene,
    band_power,
    coloured_noise,
    make_scene,
    steep_with_alpha,
)


def shaped(density: Callable[[np.ndarray], np.ndarray]) -> Background:
    def background(rng: np.random.Generator, n: int, sfreq: float) -> Noise:
        freqs = np.maximum(np.fft.rfftfreq(n, 1 / sfreq), 0.5)
        return np.fft.irfft(np.fft.rfft(rng.normal(size=n)) * density(freqs) ** 0.5, n), np.ones(n)

    return background


plain = shaped(lambda f: f**-1.5)


def mains(rng: np.random.Generator, n: int, sfreq: float) -> Noise:
    """Mains at 100 times the band's amplitude, wandering a little, and a line from a stimulator."""
    x, gain = plain(rng, n, sfreq)
    unit, times = np.sqrt(band_power(x, sfreq)), np.arange(n) / sfreq
    phase = 2 * np.pi * 50 * times + 2 * np.sin(2 * np.pi * times / 70)
    x += 100 * unit * (1 + 0.2 * np.sin(2 * np.pi * times / 23)) * np.sin(phase)
    return x + 10 * unit * np.sin(2 * np.pi * 37.3 * times), gain


def gain_steps(rng: np.random.Generator, n: int, sfreq: float) -> Noise:
    """The gain doubles and halves again, every 100 s."""
    return plain(rng, n, sfreq)[0], 2.0 ** (np.arange(n) // int(100 * sfreq) % 2)


def changing_slope(rng: np.random.Generator, n: int, sfreq: float) -> Noise:
    """The spectrum tilts between exponents of 1 and 2, as between waking and sleep."""
    flat, steep = (coloured_noise(rng, n, sfreq, exponent) for exponent in (1.0, 2.0))
    angle = np.pi * np.arange(n) / sfreq / 300
    return np.cos(angle) * flat + np.sin(angle) * 6 * steep, np.ones(n)


def filtered(seed: int, *, tell: bool = True, bursts: bool = True, **options: object) -> Scene:
    scene = make_scene(plain, seed, bursts=bursts)
    scene.raw.filter(1, 45, verbose="error", **options)
    if not tell:  # as after an export to a format that doesn't record filters
        info = mne.create_info(scene.raw.ch_names, scene.raw.info["sfreq"], "eeg")
        scene.raw = mne.io.RawArray(scene.raw.get_data(), info, verbose="error")
    return scene


def notched(seed: int, *, bursts: bool = True) -> Scene:
    scene = make_scene(plain, seed, bursts=bursts)
    scene.raw.notch_filter(50, notch_widths=2, verbose="error")
    return scene


#: Each takes a seed and ``bursts``, and returns a scene.
CONDITIONS: dict[str, Callable[..., Scene]] = {
    "knee at 8 Hz": partial(make_scene, shaped(lambda f: 1 / (8**2 + f**2))),
    "knee at 20 Hz": partial(make_scene, shaped(lambda f: 1 / (20**3.5 + f**3.5))),
    "noise floor": partial(make_scene, shaped(lambda f: f**-2.0 + 25**-2.0)),
    "knee and floor": partial(make_scene, shaped(lambda f: 1 / (6**2.5 + f**2.5) + 40**-2.5)),
    "white": partial(make_scene, shaped(np.ones_like)),
    "mains and a line": partial(make_scene, mains),
    "notch at 50 Hz": notched,
    "1-45 Hz, FIR": filtered,
    "1-45 Hz, IIR": partial(filtered, method="iir"),
    "1-45 Hz, not in info": partial(filtered, tell=False),
    "steps of gain": partial(make_scene, gain_steps),
    "changing slope": partial(make_scene, changing_slope),
    "100 Hz": partial(make_scene, plain, sfreq=100.0),
    "128 Hz": partial(make_scene, plain, sfreq=128.0),
    "128 Hz, alpha": partial(make_scene, steep_with_alpha, sfreq=128.0),
    "600.6 Hz": partial(make_scene, plain, sfreq=600.6),
    "2000 Hz": partial(make_scene, plain, sfreq=2000.0),
    "60 s only": partial(make_scene, plain, seconds=60.0),
    "Hann envelopes": partial(make_scene, plain, taper=1.0),
    "square envelopes": partial(make_scene, plain, taper=0.0),
    "bursts of 2-4 cycles": partial(make_scene, plain, cycles=(2.0, 4.0)),
    "bursts of 10-20 cycles": partial(make_scene, plain, cycles=(10.0, 20.0)),
    "bursts of 1-4 s": partial(make_scene, plain, cycles=(28.0, 60.0), taper=0.1),
}
