"""The rules of doc/architecture.md that the import contracts can't state."""

import ast
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import mne_bursts
from mne_bursts.detectors.methods import METHODS

PACKAGE = Path(mne_bursts.__file__).parent
TREES = {
    path.relative_to(PACKAGE).parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.glob("*/**/*.py")
}


def imports():
    """Give each file's folder with the parts of each dotted name that it imports."""
    for file, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = *file[: -node.level], *filter(None, (node.module or "").split("."))
                yield from ((file[0], (*module, each.name)) for each in node.names)


def run(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout


def test_no_folder_imports_anothers_private_module():
    foreign = {name for folder, name in imports() if name[0] != folder}
    assert ("results", "contents", "Contents") in foreign
    assert not [name for name in foreign if any(part[0] == "_" for part in name[1:-1])]


def test_dsp_holds_nothing_that_only_one_folder_uses():
    users = defaultdict(set)
    for folder, name in imports():
        if name[0] == "dsp":
            users[name[1]].add(folder)
    modules = {file[1].removesuffix(".py") for file in TREES if file[0] == "dsp"} - {"__init__"}
    assert not [name for name in modules if len(users[name]) < 2 and "dsp" not in users[name]]


def test_no_other_folder_knows_a_method_by_name():
    named = {
        (file[0], node.value)
        for file, tree in TREES.items()
        for node in ast.walk(tree)
        if file[0] != "detectors" and isinstance(node, ast.Constant) and node.value in METHODS
    }
    # A night has its own default method, and sleep.layer has an argument called onsets.
    nights = {("workflows", "onsets"), ("commands", "onsets"), ("sleep", "onsets")}
    # "percentile" is also a column of the sweep's table, and a function that a query may call.
    # The live detectors have names of their own, and check their calibration offline.
    live = {("live", "calibrated"), ("live", "percentile"), ("commands", "calibrated")}
    assert named == nights | live | {("stats", "percentile"), ("results", "percentile")}


NEW_DETECTOR = """
from dataclasses import dataclass

from ..dsp.spans import Spans
from ._base import LearnsNothing


@dataclass(frozen=True)
class FirstSecond(LearnsNothing):
    size: float = 1.0

    def find(self, signal, band, threshold):
        start = signal.bounds[:, 0]
        columns = dict.fromkeys(("amplitude", "energy", "frequency"), self.size + 0 * start)
        return Spans(start, start + round(signal.sfreq), signal.sfreq, columns | {"peak": start})
"""
USE_IT = """
import mne_bursts
from click.testing import CliRunner
from mne_bursts.commands import main
from mne_bursts.workflows.cohort.settings import Settings

raw = mne_bursts.simulation.simulate_raw(10, ch_names=["C3"], random_state=0)[0]
raw.bursts.detect(method="first_second", size=3).save("a.tsv")
table = mne_bursts.read_bursts("a.tsv").to_data_frame()
assert table[["duration", "amplitude"]].to_numpy().tolist() == [[1, 3]]
assert "FirstSecond" in mne_bursts.detectors.__all__
assert "first_second" in CliRunner().invoke(main, ["detect", "--help"]).output
settings = Settings.of({"detect": {"method": "first_second", "size": 2}})
print(settings.detect["bursts"].detector)
"""


def test_a_new_detector_takes_one_file_and_one_line(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "mne_bursts", ignore=lambda *_: ["__pycache__"])
    (copy / "detectors/_first_second.py").write_text(NEW_DETECTOR)
    listing, line = copy / "detectors/__init__.py", "from ._first_second import FirstSecond\n"
    listing.write_text(listing.read_text().replace("from ._onsets", f"{line}from ._onsets"))
    assert run(USE_IT, tmp_path).endswith("FirstSecond(size=2)\n")


def test_a_detection_loads_no_library_of_figures_settings_or_classifiers():
    code = "import sys, mne_bursts; mne_bursts.detect; print(*sys.modules)"
    loaded = set(run(code, PACKAGE.parent).split())
    assert "numba" in loaded
    assert not loaded & {"matplotlib.pyplot", "pydantic", "sklearn"}


def test_a_default_detection_loads_no_slow_library_that_it_can_do_without():
    code = (
        "import sys, mne, numpy as np; data = np.random.default_rng(0).normal(size=(1, 5000));"
        "raw = mne.io.RawArray(1e-5 * data, mne.create_info(1, 250, 'eeg'), verbose=False);"
        "before = set(sys.modules); import mne_bursts; raw.bursts.detect(verbose=False).summary();"
        "print(*set(sys.modules) - before)"
    )
    loaded = set(run(code, PACKAGE.parent).split())
    assert "numba" in loaded
    assert not loaded & {"matplotlib.pyplot", "pydantic", "pywt", "scipy.signal", "scipy.stats"}
    assert "sklearn" not in loaded
