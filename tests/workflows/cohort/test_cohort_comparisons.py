"""A cohort's regions, tests over sensors, differences in SNR, and a user's own detector."""

import importlib.util
import subprocess
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import mannwhitneyu

from mne_bursts import bids
from mne_bursts._drawing.layout import on_common_axes
from mne_bursts.detectors import Percentile
from mne_bursts.workflows import run_cohort
from mne_bursts.workflows.cohort.settings import Settings
from tests.bids_trees import add_recording, read_tsv
from tests.pictures import one_picture_of_each_kind
from tests.signals import DATE, ONSETS, as_raw, noise, plant

NAMES = ["C3", "FC1", "CP1", "C4", "O1", "O2"]
WITH_BURSTS = NAMES[:3]
REGIONS = {"Left": ["C3", "FC1", "CP1"], "back": ["O1", "O2"]}
SETTINGS = {
    "contrasts": {"groups": [{"group": "PD"}, {"group": "HC"}]},
    "compare": {"features": "rate", "correction": "cluster"},
    "regions": REGIONS,
}


@dataclass(frozen=True)
class TopTenth(Percentile):
    percentile: float = 90


def run(folder, out, config, **options):
    with warnings.catch_warnings(), one_picture_of_each_kind():
        warnings.filterwarnings("ignore", ".*(few|missing or bad|no value)", RuntimeWarning)
        return run_cohort(folder / "raw", folder / out, config=config, **options)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Five patients have more bursts than five controls, at three neighbouring channels."""
    folder = tmp_path_factory.mktemp("comparisons")
    for index in range(10):
        data = noise(n_channels=len(NAMES), seed=index)
        data[:3] = plant(data[:3], ONSETS if index < 5 else ONSETS[::4])
        raw = as_raw(data, names=NAMES, date=DATE)
        raw.info["bads"] = ["FC1"] * (index == 0)
        add_recording(folder / "raw", raw, f"0{index}")
    rows = "".join(f"sub-0{k}\t{'PD' if k < 5 else 'HC'}\n" for k in range(10))
    (folder / "raw/participants.tsv").write_text("participant_id\tgroup\n" + rows)
    run(folder, "out", SETTINGS)
    return folder


def table(cohort, name):
    return read_tsv(cohort / f"out/group/{name}.tsv")


def test_a_cluster_holds_the_planted_channels(cohort):
    tests = table(cohort, "comparisons")
    assert set(tests.ch_name[tests.p_corrected <= 0.05]) >= set(WITH_BURSTS)
    assert tests.cluster[tests.ch_name.isin(WITH_BURSTS)].tolist() == [1, 1, 1]
    assert "Maris" in (cohort / "out/group/methods.txt").read_text("utf-8")


def test_a_region_is_the_mean_of_its_good_channels_and_is_tested(cohort):
    summary, regions = table(cohort, "summary"), table(cohort, "regions")
    for region, names in REGIONS.items():
        wanted = summary[summary.ch_name.isin(names)].groupby("subject").rate.mean()
        assert_allclose(regions.rate[regions.ch_name == region], wanted)
    assert regions.n_channels[regions.ch_name == "Left"].tolist() == [2] + [3] * 9
    tests = table(cohort, "region_comparisons").set_index("ch_name")
    assert tests.auc["Left"] == 1
    assert tests.p_corrected["Left"] <= 0.05
    assert "Left (C3, FC1, CP1)" in (cohort / "out/group/methods.txt").read_text("utf-8")


def test_each_test_has_the_difference_in_snr_beside_it(cohort):
    snr = table(cohort, "summary").query("ch_name == 'C3'").groupby("group").snr
    a, b = (snr.get_group(name).to_numpy() for name in ("PD", "HC"))
    row = table(cohort, "comparisons").set_index("ch_name").loc["C3"]
    assert row.snr_difference == pytest.approx(np.median(np.subtract.outer(a, b)), rel=1e-4)
    assert row.snr_p_value == pytest.approx(mannwhitneyu(a, b).pvalue)
    page = (cohort / "out/group/report.html").read_text("utf-8")
    assert "Signal-to-noise differs too" in page
    assert "time in bursts" in page


def test_regions_and_corrections_leave_the_recordings_done(cohort):
    config = SETTINGS | {"regions": "five", "compare": {"correction": "max"}}
    assert set(run(cohort, "out", config, dry_run=True).recordings.status) == {"skipped"}


def test_figures_of_one_measure_share_their_range():
    figures = [Figure() for _ in range(3)]
    for figure, label, top in zip(figures, ["µV", "µV", "fT"], [1, 3, 90], strict=True):
        figure.add_subplot(ylabel=label, ylim=(0, top))
    on_common_axes(figures)
    assert [figure.axes[0].get_ylim()[1] for figure in figures] == [3, 3, 90]


def test_the_settings_name_an_imported_detector_for_other_processes_too(cohort):
    config = {"detect": {"method": "TopTenth", "min_duration": 0.05}}
    run(cohort, "own", config, participant_label=["01", "02"], n_jobs=2)
    raw = bids.read_raw(next(cohort.glob("raw/sub-01/eeg/*.set")))
    wanted = raw.bursts.detect(method="percentile", percentile=90, min_duration=0.05).summary()
    found = read_tsv(next(cohort.glob("own/sub-01/eeg/*summary.tsv")))
    assert found.n_bursts.tolist() == wanted.n_bursts.tolist()


def load(folder, module, name, body):
    path = folder / f"{module}.py"
    path.write_text(f"from mne_bursts.detectors import *\nclass {name}(Percentile):\n    {body}\n")
    spec = importlib.util.spec_from_file_location(module, path)
    spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
    return getattr(loaded, name)


@pytest.mark.parametrize(
    "code",
    [
        "def learn(self, signal, band): return {}",
        "factor = {}",
        "factors = (1, object(), {})",
        "factors = frozenset(['a', 'b', {}])",
        "import numpy; factors = numpy.r_[numpy.ones(999), {}, numpy.ones(999)]; del numpy",
        "@property\n    def factor(self): return {}",
        "@staticmethod\n    def factor(): return {}",
        "pass\nclass Mixin:\n    factor = {}\nclass Edited(Mixin, Edited): pass",
    ],
)
def test_a_changed_detector_makes_the_derivatives_stale(tmp_path, code):
    keys, kept = [], []
    for index, value in enumerate([1, 1, 2]):
        (tmp_path / str(index)).mkdir()
        kept.append(load(tmp_path / str(index), "mine", "Edited", code.format(value)))
        keys.append(Settings.of({"detect": {"method": "edited"}}).of_participants())
    assert keys[0] == keys[1] != keys[2]


def test_two_detectors_of_one_name_are_refused(tmp_path):
    kept = [load(tmp_path, module, "Twin", "pass") for module in ("first", "second")]
    with pytest.raises(ValueError, match=rf"'first\.Twin', 'second\.{kept[1].__name__}'"):
        Settings.of({"detect": {"method": "twin"}})


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"detect": {"method": "Missing"}}, "import its class"),
        ({"detect": {"method": "TopTenth", "percentil": 3}}, "Did you mean 'percentile'"),
        ({"regions": "six"}, "regions='six'"),
        ({"regions": {"left": []}}, "Give a name"),
        ({"regions": ["C3"]}, "left = "),
    ],
)
def test_bad_settings_are_explained(config, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Settings.of(config)


def test_a_detector_of_the_running_script_stays_done_with_two_processes(cohort, tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import sys\n"
        "from mne_bursts.detectors import Percentile\n"
        "from mne_bursts.workflows import run_cohort\n"
        "class Mine(Percentile):\n"
        "    def combine(self, thresholds): return thresholds[0]\n"
        "options = dict(config={'detect': {'method': 'Mine'}}, participant_label=['01', '02'])\n"
        "run_cohort(*sys.argv[1:], level='participant', n_jobs=2, **options)\n"
        "print(*run_cohort(*sys.argv[1:], dry_run=True, **options).recordings.status)\n"
    )
    said = subprocess.check_output([sys.executable, script, cohort / "raw", tmp_path / "out"])
    assert said.decode().splitlines()[-1] == "skipped skipped"


def test_a_finding_says_where_there_was_no_peak(tmp_path):
    for index in range(10):
        data = noise(40, 2, seed=index)
        plant(data[: 1 + (index < 5)], np.arange(1, 38), 0.5, amplitude=2e-5)
        add_recording(tmp_path / "raw", as_raw(data, names=["C3", "C4"]), f"{index:02}")
    rows = (f"sub-{index:02}\t{'PD' if index < 5 else 'HC'}\n" for index in range(10))
    (tmp_path / "raw/participants.tsv").write_text("participant_id\tgroup\n" + "".join(rows))
    config = {
        "detect": {"peak": {"method": "percentile"}},
        "contrasts": {"disease": [{"group": "PD"}, {"group": "HC"}]},
        "compare": {"features": ["mean_duration"], "picks": ["C4"]},
        "regions": {"both": ["C3", "C4"]},
    }
    with pytest.warns(RuntimeWarning, match="no peak"):
        run_cohort(tmp_path / "raw", tmp_path / "out", config=config)
    assert table(tmp_path, "regions").no_peak.tolist() == [False] * 5 + [True] * 5
    page = (tmp_path / "out/group/report.html").read_text("utf-8")
    assert page.count("In 5 of 10 recordings there was no peak") == 2
