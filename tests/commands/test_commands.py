import base64
import io
import re

import matplotlib.pyplot as plt
import mne
import pandas as pd
import pytest
from click.testing import CliRunner

from mne_bursts import read_bursts
from mne_bursts.commands import main
from tests.signals import assert_same, bursty_raw


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bursty_raw().save("raw.fif")


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.mark.filterwarnings("ignore:Data will be preloaded")  # MNE 1.10, of an EEGLAB file
@pytest.mark.parametrize("name", ["raw.fif", "raw.edf", "raw.set"])
def test_detect_writes_what_the_library_finds(name, tmp_path):
    if name != "raw.fif":
        bursty_raw().export(name, verbose="error")
    assert run(f"detect {name} --out out/b.tsv --report out/b.html").exit_code == 0
    assert_same(read_bursts("out/b.tsv"), mne.io.read_raw(name).bursts.detect())
    page = (tmp_path / "out/b.html").read_text("utf-8")
    images = re.findall(r'class="figure-img.*?base64,(.*?)"', page, re.DOTALL)
    assert len(images) == 4
    for image in images:  # a sheared picture spills over its margin
        assert plt.imread(io.BytesIO(base64.b64decode(image)))[:, 0].min() > 0.99


def test_detect_passes_its_options_on():
    options = "--band 15 25 --method percentile --param percentile=90 --picks C4 --picks C3"
    assert run(f"detect raw.fif --out b.tsv {options} --n-jobs 2").exit_code == 0
    raw = mne.io.read_raw("raw.fif")
    expected = raw.bursts.detect((15, 25), "percentile", percentile=90, picks=["C4", "C3"])
    assert_same(read_bursts("b.tsv"), expected)


def test_repeated_bands_and_a_list_of_values_all_count():
    options = "--band 15 25 --band 8 13 --band-name gamma --param lines=18,36"
    assert run(f"detect raw.fif --out b.tsv {options}").exit_code == 0
    params = read_bursts("b.tsv").params
    assert (list(params["bands"]), params["lines"]) == (["15-25Hz", "8-13Hz", "gamma"], [18, 36])


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.edf --out b.tsv", "absent.edf doesn't exist"),
        ("text.edf --out b.tsv", "MNE can't read text.edf"),
        ("text.tsv --out b.tsv", "MNE can't read text.tsv"),
        ("raw.fif --out text.tsv", "--overwrite"),
        ("raw.fif --out b.tsv --report text.html", "--overwrite"),
        ("raw.fif --out raw.fif --overwrite", "doesn't end in .tsv"),
        ("raw.fif --out b.tsv --report b.pdf", "doesn't end in .html"),
        ("raw.fif --out raw.fif/b.tsv", "can't be written"),
        ("raw.fif --out b.tsv --band 13 200", "Nyquist"),
        ("raw.fif --out b.tsv --band-name bta", "Did you mean 'beta'"),
        ("raw.fif --out b.tsv --method hilbert", "'dual_threshold'"),
        ("raw.fif --out b.tsv --param false_alarms", "has no value"),
        ("raw.fif --out b.tsv --param picks=C3", "not a parameter"),
    ],
)
def test_an_error_is_one_line_and_harms_no_file(line, message, tmp_path):
    for name in ("text.edf", "text.tsv", "text.html"):
        (tmp_path / name).write_text("precious")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    result = run(f"detect {line}")
    assert result.exit_code == 1
    *warnings, error = result.stderr.splitlines()
    assert message in error
    assert all(text.startswith("Warning: ") for text in warnings)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_demo_finds_what_it_planted(tmp_path):
    assert run("demo --out here").exit_code == 0
    found = read_bursts("here/bursts.tsv").summary().set_index("ch_name").n_bursts
    planted = pd.read_csv("here/truth.tsv", sep="\t").ch_name.value_counts()
    assert found.corr(planted) > 0.95
    assert "Topography" in (tmp_path / "here/report.html").read_text("utf-8")
    assert "--overwrite" in run("demo --out here").stderr
