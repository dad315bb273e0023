"""The tutorials run, and print what their pages say."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

RUNNER = runpy.run_path(str(Path(__file__).parents[1] / "doc/run_tutorials.py"))
NUMBER = r"-?\d+\.?\d*"


@pytest.mark.filterwarnings("ignore:.*(rests on an uncertain background|sidecars lack types)")
@pytest.mark.filterwarnings("ignore:.*With 2 paired subjects no p-value")
@pytest.mark.parametrize("page", RUNNER["PAGES"], ids=lambda page: page.stem)
def test_a_tutorial_gives_what_it_shows(page, data_dir, monkeypatch, tmp_path):
    if "pyparrm" in page.read_text("utf-8"):
        pytest.importorskip("pyparrm")
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(data_dir / "motor_eeg"))
    monkeypatch.setattr("mne.set_log_level", lambda level: None)
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    for part, printed, figure in RUNNER["run"](page):
        if part["picture"]:
            figure.canvas.draw()
            assert (page.parent / part["picture"]).is_file()
            continue
        assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", part["text"]).split()
        now, shown = ([*map(float, re.findall(NUMBER, text))] for text in (printed, part["text"]))
        assert now == pytest.approx(shown, rel=0.1, abs=0.03)
    assert (tmp_path / f"{page.stem}.pdf").is_file()
