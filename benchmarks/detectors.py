"""Every detector, as it is by default, on the four simulated backgrounds of accuracy.py.

python benchmarks/detectors.py
"""

import numpy as np
from contenders import ours
from scenes import BACKGROUNDS, make_scene, mean_f1, per_minute

from mne_bursts.detectors.methods import METHODS

SEEDS = (3000, 3001)


def main() -> None:
    scenes, empty = (
        [make_scene(noise, seed, bursts=bursts) for noise in BACKGROUNDS.values() for seed in SEEDS]
        for bursts in (True, False)
    )
    for method in METHODS:
        f1 = np.mean([mean_f1(ours(scene.raw, method=method), scene) for scene in scenes])
        rate = np.mean([per_minute(ours(scene.raw, method=method), scene) for scene in empty])
        print(f"{method:16} F1 {f1:.2f}, {rate:.1f} a minute with no bursts")


if __name__ == "__main__":
    main()
