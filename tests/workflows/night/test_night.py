"""A whole night, from files to its tables and report."""

import html
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from mne_bursts import read_bursts
from mne_bursts.commands import main
from mne_bursts.simulation import simulate_night
from mne_bursts.workflows import Night, run_night
from tests.night_files import write_night
from tests.pictures import no_pictures

CHIN, LEGS = ["Chin 1", "Chin 2"], ["Leg L", "Leg R"]


def test_the_command_takes_a_night_from_files_to_a_report(tmp_path):
    lfp, psg, truth = simulate_night(random_state=1)
    percept, edf, stages = write_night(tmp_path, lfp, psg)
    out = tmp_path / "out"
    args = [
        "night",
        "--chin",
        *CHIN,
        *percept[::-1],
        "--psg",
        edf,
        "--hypnogram",
        stages,
        "--out",
        out,
    ]
    args = [*map(str, args), "--crop", "200"]
    assert CliRunner().invoke(main, args, catch_exceptions=False).exit_code == 0
    facts = json.loads((out / "alignment.json").read_text())
    assert (facts["offset"], facts["legs"]) == (pytest.approx(truth["offset"], abs=0.01), LEGS)
    table = pd.read_csv(out / "layering.tsv", sep="\t")
    row = table.query("stage == 'REM' and band == 'low_beta' and ch_name == 'ZERO_TWO_RIGHT'").iloc[
        0
    ]
    assert (row.p_corrected < 0.05, -3 < row.time < 0) == (True, True)
    assert table[table.stage == "W"].note.str.contains("no run").all()
    assert read_bursts(out / "bursts.tsv").params["method"] == "onsets"
    for path in out.iterdir():
        assert not any(secret in path.read_text("utf-8") for secret in ("Surname", "SN998877"))
    assert "--overwrite" in CliRunner().invoke(main, args).stderr


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Three hours with 4, 2 and 1 swells a minute in REM, N2 and N3, and a heartbeat."""
    lfp, psg, _ = simulate_night(10_800, heartbeat=12e-6, random_state=2)
    return write_night(tmp_path_factory.mktemp("night"), lfp, psg)


def text_of(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


@no_pictures()
def test_with_the_heartbeat_removed_both_sides_show_the_planted_order(files, tmp_path):
    night = run_night(*files, tmp_path)
    rates = pd.read_csv(tmp_path / "rates.tsv", sep="\t").set_index(["method", "stage"])
    by_stage = [60 * rates.rate["calibrated"][stage].to_numpy() for stage in ("REM", "N2", "N3")]
    assert (np.diff(by_stage, axis=0) < 0).all()
    assert np.abs(by_stage[2] - (2 + 0.95)).max() < 0.9  # false alarms, and the planted swells
    chance = 60 * rates.groupby("method").chance_rate.first()
    assert chance.to_dict() == {"calibrated": 2, "onsets": pytest.approx(5.3, abs=0.7)}
    beta = night.stages.query("band == 'beta' and stage == 'N3'")
    assert 60 * beta.calibrated_rate.mean() == pytest.approx(2.95, abs=1.3)

    beats = pd.read_csv(tmp_path / "heartbeat.tsv", sep="\t")
    assert beats.detected.tolist() == [True, False]
    assert beats.heart_rate[0] == pytest.approx(60 / 0.95, rel=0.02)
    text = text_of(tmp_path)
    # Each of two cycles has four runs, which lose a minute each.
    assert re.search(r"lose 30 s .* discards 4%\D*172 minutes", text)
    assert "In REM, beta in ZERO_TWO_RIGHT is highest" in text
    assert text.index("beta bursts a minute") < text.index("<figure")
    assert text.count("<figure") <= 6
    assert re.search(r"13 to 33 Hz\D* second method", text)
    tests = night.layering.query("segment == 'all'").dropna(subset="p_fdr")
    assert f"If all {len(tests)} tests of stages" in text


@pytest.mark.filterwarnings("default:Channel.*heartbeat", "default:crop=2000 discards")
@no_pictures()
def test_a_flag_keeps_the_heartbeat_and_the_report_then_warns(files, tmp_path):
    percept, psg, stages = files
    args = ["night", *percept, "--psg", psg, "--hypnogram", stages, "--out", tmp_path]
    result = CliRunner().invoke(main, [*map(str, args), "--keep-heartbeat", "--crop", "2000"])
    assert (result.exit_code, result.stderr.count("there is a heartbeat")) == (0, 1)
    text = text_of(tmp_path)
    assert "'ZERO_TWO_LEFT': there is a heartbeat" in text
    assert "too few lie in the segments" in text
    assert "discards 100% of the night" in text


@no_pictures()
def test_a_night_aligned_by_a_marker_and_high_passed_at_10_hz_is_cleaned_too(tmp_path):
    lfp, psg, truth = simulate_night(1200, heartbeat=15e-6, random_state=3)
    files = write_night(tmp_path, lfp, psg)
    for path in files[0]:
        filtered = {"BrainSenseLfp": [{"TherapySnapshot": {"HighPassFilterInHertz": 10}}]}
        path.write_text(json.dumps(json.loads(path.read_text()) | filtered))
    markers = [(0, truth["offset"])]
    night = run_night(*files, tmp_path / "out", markers=markers, crop=0)
    assert night.heartbeat.to_data_frame().detected.tolist() == [True, False]
    assert night.layering.frequency.min() >= 10


def test_a_night_is_found_and_made_as_in_the_first_release():
    assert pickle.loads(b"cmne_bursts.workflows._night\nNight\n.") is Night
    night = Night("raw", "alignment", "bursts", "events", "stages", "layering")
    assert (night.layering, night.heartbeat) == ("layering", None)
    del vars(night)["rates"]  # as in a pickle of that release
    assert pickle.loads(pickle.dumps(night)).rates.empty
