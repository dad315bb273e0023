"""Event F1 beside the peers, and false alarms found over those asked for, on simulated data.

    python benchmarks/accuracy.py [--seeds N] [NAME ...]

Each figure is a mean over the seeds. A scene has six channels, of ten minutes unless its name says
otherwise.
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
from conditions import CONDITIONS
from contenders import mne_script, neurodsp_dual, ours
from scenes import BACKGROUNDS, Scene, make_scene, mean_f1, per_minute

ASKED = (0.5, 2.0, 10.0)
SCENES = {name: partial(make_scene, noise) for name, noise in BACKGROUNDS.items()} | CONDITIONS


def measure(make: Callable[..., Scene], seed: int) -> list[float]:
    scene, empty = make(seed), make(seed + 500, bursts=False)
    scores = [mean_f1(detect(scene.raw), scene) for detect in (ours, mne_script, neurodsp_dual)]
    return scores + [per_minute(ours(empty.raw, false_alarms=r), empty) / r for r in ASKED]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SCENES))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    header = ["Scene", "F1", "MNE script", "neurodsp", *(f"{rate:g}/min" for rate in ASKED)]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name in options.names:
        mean = np.mean([measure(SCENES[name], 3000 + n) for n in range(options.seeds)], axis=0)
        cells = [f"{mean[0]:.3f}", *(f"{value:.2f}" for value in mean[1:])]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
