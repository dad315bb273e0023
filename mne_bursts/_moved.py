"""The old paths of classes and public functions. Pickles name them by these, so they must work.

A module that is listed here no longer exists as a file. It is made up when it is imported.
"""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

# For each old module, its names and their present paths.
MOVED = {
    "_drawing.mosaic": {"make_panels": "viz.make_panels"},
    "decoding._burst_shapes": {"BurstShapes": "decoding._bursts.BurstShapes"},
    "decoding._contrasts": {"evaluate_contrasts": "decoding.evaluate_contrasts"},
    "decoding._cross_validation": {"evaluate": "decoding.evaluate"},
    "decoding._evaluate": {"evaluate": "decoding.evaluate"},
    "detectors._channel": {"Lesson": "detectors._search.FittedThreshold"},
    "detectors.time_frequency": {"TimeFrequency": "detectors._time_frequency.TimeFrequency"},
    "dsp.heartbeat": {"Match": "sleep._heartbeat_match.Match"},
    "motor._compute_mrcp": {"mrcp": "motor.mrcp"},
    "motor._map_file": {"read_erds": "motor.read_erds"},
    "motor._mrcp": {"mrcp": "motor.mrcp"},
    "preprocessing._clean": {"clean": "preprocessing.clean"},
    "results.averaging": {"Binned": "results.binning.Binned"},
    "results.course_test": {"TimeCourseTest": "results.time_course.TimeCourseTest"},
    "results.parts": {
        name: f"results.contents.{name}" for name in ("ChannelBand", "ChannelWarning", "Contents")
    },
    "shape._pca": {"Components": "shape._motifs.Components"},
    "sleep._align": {"align": "sleep.align"},
    "sleep._clocks": {"align": "sleep.align"},
    "sleep._layer": {"layer": "sleep.layer", "layer_spectrogram": "sleep.layer_spectrogram"},
    "stats._surrogate_test": {"surrogate_test": "stats.surrogate_test"},
    "stats.plots.scatter": {"plot_scatter": "viz.plot_scatter"},
    "workflows._night": {"Night": "workflows.night.Night"},
}
_PREFIX = f"{__package__}."


class _OldModules(Loader):
    """A finder and loader, as described in :mod:`importlib.abc`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_old = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        for old, path in MOVED[module.__name__.removeprefix(_PREFIX)].items():
            home, _, name = path.rpartition(".")
            setattr(module, old, getattr(import_module(_PREFIX + home), name))


def install() -> None:
    """Let Python import the old modules."""
    sys.meta_path.append(_OldModules())
