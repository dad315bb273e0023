"""What a saved result says of its units, and of a user's own detector."""

import json
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_array_equal

from mne_bursts import read_bursts
from mne_bursts.detectors import Detector, Spans
from mne_bursts.recording.channels import Channel
from mne_bursts.results.columns import shown
from tests.recording_files import FILES


@dataclass(frozen=True)
class Fixed(Detector):
    """One burst, in the same place on every channel."""

    def learn(self, signal, band):
        return 1.0

    def find(self, signal, band, threshold):
        return Spans(np.array([300]), np.array([400]), signal.sfreq, {"power": np.ones(1)})


def raw_of(*types):
    data = 1e-6 * np.random.default_rng(0).normal(size=(len(types), 1000))
    return mne.io.RawArray(data, mne.create_info(list(types), 250.0, list(types)), verbose="error")


def save(raw, folder, detector=None):
    bursts = raw.bursts.detect(method=detector or Fixed(), picks=raw.ch_names)
    bursts.save(folder / "a.tsv")
    return bursts, json.loads((folder / "a.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("types", "amplitude", "energy"),
    [
        (["eeg", "dbs"], "V", "(V)^2*s"),
        (["mag", "ref_meg"], "T", "(T)^2*s"),
        (["grad"], "T/m", "(T/m)^2*s"),
        (["csd"], "V/m^2", "(V/m^2)^2*s"),
        (["hbo"], "mol/L", "(mol/L)^2*s"),
        (["misc"], "arbitrary", "arbitrary"),
        (["eeg", "mag"], "T or V", "(T)^2*s or (V)^2*s"),
    ],
)
def test_columns_have_the_unit_of_their_channels(tmp_path, types, amplitude, energy):
    sidecar = save(raw_of(*types), tmp_path)[1]
    units = [sidecar[name]["Units"] for name in ("amplitude", "energy", "power", "onset")]
    assert units == [amplitude, energy, energy.replace("*s", ""), "s"]


def test_a_channels_unit_is_the_one_that_the_recording_states(tmp_path):
    raw = raw_of("misc", "grad", "gsr")
    raw.info["chs"][0]["unit"] = FIFF.FIFF_UNIT_A
    assert save(raw, tmp_path)[1]["ChannelUnits"] == {"misc": "A", "grad": "T/m", "gsr": "S"}
    axes = [shown("amplitude", Channel.of(raw.info, name))[1:] for name in raw.ch_names]
    assert axes == [("mA", 1e3), ("fT/cm", 1e13), ("S", 1)]


@dataclass(frozen=True)
class Awkward(Fixed):
    steps: frozenset = frozenset("cab")
    limit: float = np.inf
    pole: complex = 1j

    def find(self, signal, band, threshold):
        columns = {"Duration": np.array([7.0]), "q": np.array([1.0]), "Q": np.array([np.inf])}
        return Spans(np.array([300]), np.array([400]), signal.sfreq, columns)

    def describe(self, signal, band, threshold):
        edges = np.array([[1, np.nan], [-np.inf, 2]])
        return {"top": np.inf, "fit": np.nan, "n": 3, "edges": edges, "uneven": [[1], [2, 3]]}


def test_values_that_json_lacks_and_names_in_another_letter_case_come_back(tmp_path):
    bursts, _ = save(raw_of("eeg"), tmp_path, Awkward())
    again = read_bursts(tmp_path / "a.tsv")
    assert again.params == bursts.params
    assert again.params["steps"] == ["a", "b", "c"]
    pd.testing.assert_frame_equal(again.to_data_frame(), bursts.to_data_frame())
    pd.testing.assert_frame_equal(again.thresholds, bursts.thresholds)
    assert_array_equal(again._contents.series[0].learned["edges"], [[1, np.nan], [-np.inf, 2]])


@dataclass(frozen=True)
class Colliding(Fixed):
    method: int = 1
    method_parameter: int = 2
    selection: int = 3
    version: int = 4
    name: None = None


def test_a_parameter_never_takes_the_place_of_what_is_stored_beside_it(tmp_path):
    save(raw_of("eeg"), tmp_path, Colliding())
    wanted = {
        "method": "Colliding",
        "method_parameter_parameter": 1,
        "method_parameter": 2,
        "selection_parameter": 3,
        "version_parameter": 4,
        "name": None,
    }
    assert read_bursts(tmp_path / "a.tsv").params.items() >= wanted.items()


def test_a_file_opens_in_which_a_parameter_took_the_place_of_the_methods_name(tmp_path):
    _, sidecar = save(raw_of("eeg"), tmp_path)
    sidecar["Parameters"] |= {"method": 2, "selection": 3}
    del sidecar["ChannelUnits"]
    (tmp_path / "a.json").write_text(json.dumps(sidecar))
    params = read_bursts(tmp_path / "a.tsv").query("duration > 0").params
    assert (params["method"], params["method_parameter"]) == ("unknown", 2)
    assert (len(params["selection"]), params["selection_parameter"]) == (1, 3)


def test_the_sidecars_entries_have_the_keys_of_the_first_format_version(tmp_path):
    read_bursts(FILES / "version_1.tsv").save(tmp_path / "a.tsv")
    old, new = (json.loads(p.read_text()) for p in (FILES / "version_1.json", tmp_path / "a.json"))
    for key in ("Channels", "Annotations", "Epochs", "Series", "onset", "amplitude"):
        assert json.dumps(new[key]) == json.dumps(old[key])


@pytest.mark.parametrize(
    ("column", "label", "scale"),
    [
        ("mean_duration", "Mean duration (ms)", 1e3),
        ("occupancy", "Time in bursts (%)", 100),
        ("max_energy", "Max energy (µV²·s)", 1e12),
        ("MBE", "MBE (µV²)", 1e12),
        ("mean_power", "Mean power (µV²)", 1e12),
        ("mean_bandwidth", "Mean bandwidth (Hz)", 1),
        ("mean_extremum_shift", "Mean extremum shift (ms)", 1e3),
        ("mean_score", "Mean score", 1),
        ("reaction_time", "Reaction time", 1),
        ("own_score", "Own score", 1),
    ],
)
def test_a_figure_names_a_column_with_its_unit(column, label, scale):
    how = shown(column, Channel.of(raw_of("eeg").info, "eeg"))
    assert (how.label, how.scale) == (label, scale)
