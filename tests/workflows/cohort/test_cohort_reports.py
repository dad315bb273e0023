"""A cohort's reports say what was planted, and name what was done."""

import re
from itertools import product
from unittest.mock import Mock, patch

import mne
import numpy as np
import pytest
from mne_bids import BIDSPath, write_raw_bids

from mne_bursts.workflows import run_cohort
from tests.bids_trees import BARE_SIDECARS, FEW_SUBJECTS, add_recording, expecting, read_tsv
from tests.pages import part, parts_of, table, words
from tests.pictures import no_pictures, one_picture_of_each_kind
from tests.signals import as_raw, noise, plant

pytestmark = expecting(*FEW_SUBJECTS, *BARE_SIDECARS)
NAMES = ["T7", "T8", "O1", "O2", "C3", "Cz", "C4"]
SETTINGS = {
    "conditions": {"rest": {"annotations": "rest"}, "move": {"annotations": "move"}},
    "clean": {"asr": "none", "ica": "none", "ref_channels": "none"},
    "detect": {"beta": {"false_alarms": 1e-4}},
    "contrasts": {
        "moving": [{"condition": "move"}, {"condition": "rest"}],
        "disease": [{"group": "PD"}, {"group": "HC"}],
    },
    "compare": {"features": "occupancy", "picks": "C4"},
}
N_SUBJECTS = 6


@pytest.fixture(scope="module")
def heads():
    """The calls by which the topographies of ``out`` are drawn."""
    return Mock(wraps=mne.viz.plot_topomap)


@pytest.fixture(scope="module")
def out(tmp_path_factory, heads):
    """Subject n has 3 + n bursts of 0.4 s at C4 in 20 s of rest, and one while moving.

    Everybody has muscle at T7, and subject 2 at C4 too. Subject 3 moves for only 6 s.
    """
    folder = tmp_path_factory.mktemp("reports")
    for n in range(1, N_SUBJECTS + 1):
        data = noise(40, 7, seed=n, exponent=1.5)
        tense = [0, 6] if n == 2 else [0]
        data[tense] = noise(40, len(tense), seed=n, exponent=-0.5)
        plant(data[6:], [*np.arange(3 + n) * 2 + 1, 22], amplitude=20e-6)
        raw = as_raw(data, names=NAMES)
        raw.annotations.append([0, 20], [20, 6 if n == 3 else 20], ["rest", "move"])
        add_recording(folder / "raw", raw, str(n))
    people = [f"sub-{n}\t{'PD' if n % 2 else 'HC'}\tyes" for n in range(1, N_SUBJECTS + 1)]
    (folder / "raw/participants.tsv").write_text(
        "\n".join(["participant_id\tgroup\tmuscle", *people])
    )
    with one_picture_of_each_kind(), patch("mne.viz.plot_topomap", heads):
        assert not run_cohort(folder / "raw", folder / "out", config=SETTINGS).failures
    return folder / "out"


def test_a_subjects_report_shows_the_channel_of_the_settings_and_the_steps_that_ran(out):
    page = out / "sub-1.html"
    assert [heading for heading, _ in parts_of(page)][:2] == ["Findings", "Warnings"]
    assert "(C4), there were 0.12 bursts a second" in words(part(page, "Findings"))
    assert "spectrum of T7 looks like that of muscle" in words(part(page, "Warnings"))
    assert "(C4)" in words(part(page, "Signal"))
    caption = words(part(page, "Cleaning"))
    assert "the filtered signal" in caption
    assert not [step for step in ("ASR", "ICA", "ICLabel", "referenced") if step in caption]


def test_the_flags_are_in_the_tables_beside_a_column_of_the_same_name(out):
    summary = read_tsv(out / "group/summary.tsv")
    flagged = set(summary[summary.muscle][["subject", "ch_name"]].itertuples(index=False))
    assert flagged == {*((str(n), "T7") for n in range(1, N_SUBJECTS + 1)), ("2", "C4")}
    assert set(summary.muscle_participant) == {"yes"}


def test_the_findings_give_the_planted_difference_and_say_what_could_not_be_found(out):
    findings = words(part(out / "group/report.html", "Findings"))
    assert "6 recordings of 6 subjects" in findings
    assert re.search(r"moving: 1 of 1 test\D* significant", findings)
    assert re.search(r"time in bursts at C4\D* lower\D* move\D* rest", findings)
    assert "6 paired subjects; p = 0.031" in findings  # 2 of the 2⁶ patterns of signs
    assert "flagged for muscle in 1 of 6 recordings" in findings
    assert re.search(r"disease: Nothing was significant\D*2 tests\D* so few", findings)


def test_the_table_of_tests_has_medians_and_their_difference_in_readable_units(out):
    row = table(part(out / "group/report.html", "moving: tests")).iloc[0]
    assert (row["Measure"], row["Channel"], row["Subjects"]) == (
        "Time in bursts (%)",
        "C4",
        "6 paired",
    )
    assert float(row["Median A"]) == pytest.approx(100 * 0.35 / 20, rel=0.25)
    assert float(row["Median B"]) == pytest.approx(100 * 6.5 * 0.35 / 20, rel=0.25)
    assert float(row["Difference"].split()[0]) == pytest.approx(-9.5, rel=0.25)


def test_only_the_odd_recordings_need_a_look(out):
    markup = part(out / "group/report.html", "Recordings that need a look")
    why = table(markup).set_index("Recording")["Why"]
    assert why.index.str[:5].tolist() == ["sub-2", "sub-3"]
    assert "Muscle at 2 of 7 channels, among them C4" in why.iloc[0]
    assert re.search(r"\b6 s of move\D*20 s", why.iloc[1])
    assert 'href="../sub-2.html"' in markup


def test_the_topography_of_a_contrast_is_lowest_on_the_right(out, heads):
    _, markup = [each for each in parts_of(out / "group/report.html") if each[0] == "moving: beta"]
    assert "A dot marks a significant one" in words(markup[1])
    differences = [
        call.args
        for call in heads.call_args_list
        if "move" in call.kwargs["axes"].figure.axes[0].get_title() and call.args[0].min() < 0
    ]
    assert differences
    for values, info in differences:
        to_the_right = np.array([channel["loc"][0] for channel in info["chs"]])
        assert (to_the_right[values < values.min() / 2] > 0.03).all()


def test_the_maps_of_a_contrast_share_their_colours_in_all_conditions(out, heads):
    calls = [c for c in heads.call_args_list if "group PD" in c.kwargs["axes"].get_title()]
    assert len(calls) == 2
    assert calls[0].args[0].max() != calls[1].args[0].max()
    assert calls[0].kwargs["vlim"] == calls[1].kwargs["vlim"]
    thirds = [call.kwargs["axes"].figure.axes[2] for call in calls]
    differences = [c for c in heads.call_args_list if c.kwargs["axes"] in thirds]
    largest = max(np.abs(call.args[0]).max() for call in differences)
    assert [call.kwargs["vlim"] for call in differences] == [(-largest, largest)] * 2


@one_picture_of_each_kind()
def test_leads_whose_names_differ_between_subjects_all_count_in_the_overview(tmp_path):
    for n, subject in enumerate("ABCD", 1):
        names = [f"{subject}{number}" for number in range(4)]
        data = plant(noise(20, 4, seed=n), np.arange(n) * 4 + 1, amplitude=20e-6)
        raw = as_raw(data, names=names, types="ecog")
        path = BIDSPath(subject, task="rest", root=tmp_path / "raw", datatype="ieeg")
        write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    config = {"detect": {"false_alarms": 1e-4}}
    page = run_cohort(tmp_path / "raw", tmp_path / "out", config=config).report
    assert re.search(r"all channels\D* median\D*0.12 bursts", words(part(page, "Findings")))


@expecting("states the wrong unit", "Some subjects have no value")
@pytest.mark.parametrize("reference", ["recording", "subject"])
@no_pictures()
def test_the_opening_warns_of_a_wrong_unit_and_of_paired_recordings_own_thresholds(
    tmp_path, reference
):
    for seed, (subject, task) in enumerate(product("12", ["off", "on"])):
        raw = as_raw(1e6 * noise(20, seed=seed))
        path = BIDSPath(subject, task=task, root=tmp_path / "raw")
        write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    config = {
        "detect": {"beta": {"reference": reference}, "starts": {"method": "onsets"}},
        "contrasts": {"drug": [{"task": "off"}, {"task": "on"}]},
    }
    page = run_cohort(tmp_path / "raw", tmp_path / "out", config=config).report
    warnings = words(part(page, "Warnings"))
    assert "All recordings: The signal spans more than 0.1 V" in warnings
    assert ("'drug' compares recordings of the same" in warnings) == (reference == "recording")
    assert "detect.starts" not in warnings  # that method has no threshold to share


def test_conditions_of_one_recording_and_separate_groups_need_no_shared_threshold(out):
    assert "own threshold" not in words(part(out / "group/report.html", "Warnings"))


@expecting("No event of the condition", "Some subjects have no value")
@no_pictures()
def test_one_subject_whose_conditions_lie_in_separate_recordings_is_enough_to_warn(tmp_path):
    recordings = [("1", "a", ["off", "on"]), ("2", "a", ["off"]), ("2", "b", ["on"])]
    for seed, (subject, task, states) in enumerate(recordings):
        raw = as_raw(noise(20, seed=seed))
        raw.annotations.append(10 * np.arange(len(states)), 10, states)
        path = BIDSPath(subject, task=task, root=tmp_path / "raw")
        write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    config = {
        "conditions": {state: {"annotations": state} for state in ("off", "on")},
        "contrasts": {"drug": [{"condition": "off"}, {"condition": "on"}]},
    }
    page = run_cohort(tmp_path / "raw", tmp_path / "out", config=config).report
    assert "'drug' compares recordings of the same" in words(part(page, "Warnings"))


@pytest.mark.parametrize("n_contrasts", [4, 5])
@no_pictures()
def test_many_warnings_of_the_analyses_move_from_the_opening_to_a_list(tmp_path, n_contrasts):
    for n, task in enumerate(["off", "on"]):
        path = BIDSPath("1", task=task, root=tmp_path / "raw")
        raw = as_raw(noise(20, seed=n))
        write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    contrasts = {f"c{n}": [{"task": "off"}, {"task": "on"}] for n in range(n_contrasts)}
    page = run_cohort(tmp_path / "raw", tmp_path / "out", config={"contrasts": contrasts}).report
    opening = words(part(page, "Warnings"))
    listed = opening if n_contrasts == 4 else words(part(page, "Warnings of the analyses"))
    assert listed.count("Comparing 'c") == n_contrasts  # one subject gives no test
    assert ("gave 5 warnings" in opening) == ("Comparing" not in opening) == (n_contrasts == 5)


@no_pictures()
def test_the_findings_say_where_the_power_fell(tmp_path):
    onsets = np.arange(4, 60, 4)
    for n in range(8):
        data = noise(64, seed=n, exponent=0)
        for onset in onsets:
            data[0, 250 * onset : 250 * (onset + 1)] *= 0.3
        raw = as_raw(data)
        raw.annotations.append(onsets, 0, "cue")
        add_recording(tmp_path / "raw", raw, str(n))
    erds = {"events": "cue", "tmin": -2, "tmax": 2, "baseline": [-1.5, -0.5], "alpha": 0.02}
    page = run_cohort(tmp_path / "raw", tmp_path / "out", config={"erds": {"cue": erds}}).report
    assert "In the ERD/S maps (cue), the power fell at C3," in words(part(page, "Findings"))


def test_the_methods_name_the_test_that_each_contrast_got_and_cite_it(out):
    paragraph, references = (out / "group/methods.txt").read_text("utf-8").split("References")
    assert "Mann-Whitney tests (Mann and Whitney, 1947) for 'disease'" in paragraph
    assert "Wilcoxon signed-rank tests (Wilcoxon, 1945) for 'moving'" in paragraph
    assert "https://doi.org/10.2307/3001968" in references
    assert not [word for word in ("=", "subspace", "ICLabel", "referenced") if word in paragraph]
