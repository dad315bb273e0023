"""The manual's code runs, and prints what its pages say."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

RUNNER = runpy.run_path(str(Path(__file__).parents[1] / "doc/run_pages.py"))
NUMBER = r"-?\d+\.?\d*"
# The pages explain these warnings.
EXPECTED = "|".join(
    [
        "rests on an uncertain background",
        "sidecars lack types",
        "paired subjects no p-value",
        "The stimulation changes",
    ]
)


@pytest.mark.filterwarnings(f"ignore:.*({EXPECTED})")
# Python 3.15 warns of a page's frame when PyTorch, on being imported, looks at the stack.
@pytest.mark.filterwarnings("ignore:Module globals is missing a __spec__:DeprecationWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in RUNNER["PAGES"] if RUNNER["blocks"](page)],
    ids=lambda page: page.relative_to(RUNNER["DOC"]).with_suffix("").as_posix(),
)
def test_a_page_gives_what_it_shows(page, request, monkeypatch, tmp_path):
    if RUNNER["needs_data"](page):
        folder = request.getfixturevalue("data_dir") / "motor_eeg"
        monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(folder))
    monkeypatch.setattr("mne.set_log_level", lambda level: None)
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    for block, printed, figure in RUNNER["run"](page):
        if block["picture"]:
            figure.canvas.draw()
            assert (page.parent / block["picture"]).is_file()
        if (shown := block["text"]) is not None:
            assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split()
            now, then = ([*map(float, re.findall(NUMBER, text))] for text in (printed, shown))
            assert now == pytest.approx(then, rel=0.1, abs=0.03)


def test_every_block_of_code_is_of_a_kind_that_is_run():
    for page in RUNNER["PAGES"]:
        fences = re.findall(r"^( *)```(.*)$", page.read_text("utf-8"), re.MULTILINE)[::2]
        for indent, kind in fences:
            assert not indent, page
            assert kind in ("python", "sh", "toml", "text") or kind.startswith("{"), page
