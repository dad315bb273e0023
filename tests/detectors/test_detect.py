"""Bands, references, channel types, the accessor, and detectors of a user's own."""

import copy
import pickle
import subprocess
import sys
from dataclasses import dataclass

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_bursts
from mne_bursts.detectors import Detector, Percentile, Spans
from tests.signals import (
    ONSETS,
    as_raw,
    assert_same,
    bursty_raw,
    epochs_of,
    for_brief_bursts,
    near,
    noise,
    overlap_is_expected,
    plant,
)


@pytest.mark.parametrize(
    ("name", "edges"),
    {
        **{"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)},
        **{"low_beta": (13, 21), "high_beta": (21, 30), "gamma": (30, 45)},
    }.items(),
)
def test_a_named_band_has_its_edges_and_finds_its_rhythm(name, edges):
    freq = np.mean(edges)
    bursts = as_raw(plant(noise(60, 1), ONSETS, 6 / freq, freq)).bursts.detect(name)
    assert bursts.thresholds.loc[0, ["band", "low", "high"]].tolist() == [name, *edges]
    assert near(bursts.to_data_frame(), ONSETS + 3 / freq).all()


@overlap_is_expected
def test_several_bands_are_each_what_they_are_alone(method):
    raw = bursty_raw().pick(["C3", "C4"])
    both = raw.bursts.detect({"mu": (8, 13), "b": "beta"}, method)
    assert both.summary().band.tolist() == ["mu", "b"] * 2
    alone = raw.bursts.detect("beta", method).to_data_frame().assign(band="b")
    pd.testing.assert_frame_equal(both.query("band == 'b'").to_data_frame(), alone)


def test_peak_is_each_channels_own_or_else_beta():
    data = noise()
    plant(data[0], ONSETS, 1.0, 16, 4e-6)
    plant(data[1], ONSETS, 1.0, 26, 4e-6)
    plant(data[2], ONSETS, 1.0, 12.0, 9e-6, taper=1)
    with pytest.warns(RuntimeWarning, match="'C4': no peak"):
        bursts = as_raw(data).bursts.detect("peak")
    assert_allclose(bursts.thresholds[["low", "high"]], [[13, 19], [23, 29], [13, 30]], atol=0.3)


@for_brief_bursts
def test_a_reference_gives_two_conditions_one_threshold(method):
    n = 1 if method == "superlet" else 3  # which is slow
    weak, loud = as_raw(noise(60, n)), as_raw(2 * noise(60, n))
    own = [raw.bursts.detect(method=method) for raw in (weak, loud)]
    common = [raw.bursts.detect(method=method, reference=[weak, loud]) for raw in (weak, loud)]
    assert len(own[0]) == len(own[1])
    if method == "wave_trains":  # which has no threshold
        assert_same(common[0], own[0])
        return
    gain = 1.2 if method == "superlet" else 3  # which searches each trial down to its own SD
    assert (common[1].summary().occupancy > gain * common[0].summary().occupancy).all()
    assert_allclose(common[0].thresholds.threshold, common[1].thresholds.threshold)
    if method != "calibrated":  # whose threshold is a score
        mean = (own[0].thresholds.threshold + own[1].thresholds.threshold) / 2
        assert_allclose(common[0].thresholds.threshold, mean)


@pytest.mark.parametrize("projection", [False, True])
def test_a_reference_whose_eeg_is_referenced_otherwise_gets_a_warning(projection):
    raw = as_raw(noise(20, 4), types=["eeg", "eeg", "eeg", "mag"], names=["C3", "Cz", "C4", "M"])
    average = raw.copy().set_eeg_reference(projection=projection).apply_proj()
    with pytest.warns(RuntimeWarning, match=r"of reference\[1\], but not that of reference\[0\]"):
        raw.bursts.detect(method="percentile", reference=[raw.copy(), average])
    with pytest.warns(RuntimeWarning, match="reference of inst, but not that of reference"):
        average.bursts.detect(method="percentile", reference=raw)
    assert len(average.bursts.detect(method="percentile", reference=average.copy()))
    assert len(raw.bursts.detect(method="percentile", reference=average, picks="mag"))


def test_the_data_as_its_own_reference_changes_nothing(method):
    raw = bursty_raw().pick(["C3", "C4"])
    reordered = raw.copy().reorder_channels(["C4", "C3"])
    assert_same(
        raw.bursts.detect(method=method, reference=reordered),
        raw.bursts.detect(method=method),
        exact=False,
    )


@for_brief_bursts
def test_a_raw_at_another_rate_can_be_the_reference_of_epochs(method):
    epochs = epochs_of(bursty_raw().pick("C3"))
    reference = noise(60, 1, sfreq=500, seed=1)
    if method == "hmm":  # which learns what a burst looks like
        plant(reference, ONSETS, sfreq=500)
    bursts = epochs.bursts.detect(method=method, reference=as_raw(reference, 500))
    assert (bursts.summary(by="epoch").max_amplitude > 8e-6).all()


def test_the_default_picks_are_the_brain_channels():
    brain = ["eeg", "mag", "grad", "ecog", "seeg", "dbs", "csd"]
    types = [*brain, "eog", "emg", "ecg", "stim", "misc", "ref_meg"]
    raw = as_raw(noise(20, len(types)), names=[kind.upper() for kind in types], types=types)
    assert raw.bursts.detect().info.get_channel_types() == brain
    assert raw.bursts.detect(picks="meg").info.ch_names == ["MAG", "GRAD"]
    assert raw.bursts.detect(picks=[8, 0]).info.ch_names == ["EMG", "EEG"]


def test_a_name_with_padding_is_suggested():
    with pytest.raises(ValueError, match=r"Did you mean 'C3\.\.'"):
        bursty_raw(names=["Fc3.", "C3..", "Cp3."]).bursts.detect(picks="C3")


def test_an_edf_file_with_two_rates_streams_as_it_loads(tmp_path):
    signals = [
        edfio.EdfSignal(1e6 * noise(60, 1, sfreq)[0], sfreq, label=name, physical_dimension="uV")
        for name, sfreq in (("slow", 125), ("fast", 500))
    ]
    edfio.Edf(signals).write(tmp_path / "mixed.edf")
    lazy, loaded = (mne.io.read_raw(tmp_path / "mixed.edf", preload=flag) for flag in (False, True))
    assert_same(lazy.bursts.detect(method="percentile"), loaded.bursts.detect(method="percentile"))


def test_features_are_the_summary_by_epoch_with_the_metadata():
    epochs = epochs_of(bursty_raw()).drop([1])
    epochs.metadata = epochs.metadata.assign(rate="fast")
    table, summary = epochs.bursts.features(), epochs.bursts.detect().summary(by="epoch")
    pd.testing.assert_frame_equal(table[list(summary)], summary)
    assert_allclose(table.rt, table.epoch / 10)
    assert set(table.rate_metadata) == {"fast"}
    with pytest.raises(TypeError, match="make_fixed_length_epochs"):
        bursty_raw().bursts.features()


def test_the_accessor_follows_changes_copies_and_pickles():
    raw = bursty_raw()
    assert_same(raw.bursts.detect(), mne_bursts.detect(raw))
    raw.pick("Cz")
    for each in (raw, copy.deepcopy(raw), pickle.loads(pickle.dumps(raw))):
        assert each.bursts.detect().info.ch_names == ["Cz"]


def test_a_clash_of_names_is_warned_of(monkeypatch):
    monkeypatch.setattr(mne.io.BaseRaw, "bursts", "another package's")
    with pytest.warns(RuntimeWarning, match=r"BaseRaw\.bursts"):
        mne_bursts.accessor.register()


def test_importing_loads_no_heavy_library():
    heavy = "{'pandas', 'sklearn', 'matplotlib.pyplot', 'numba'}"
    code = (
        "import sys; from mne.io import BaseRaw; from mne import BaseEpochs;"
        "from mne.time_frequency import BaseTFR; before = set(sys.modules); import mne_bursts;"
        f"print(sorted({heavy} & set(sys.modules) - before))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@dataclass(frozen=True)
class Absolute(Detector):
    volts: float = 5e-6

    def learn(self, signal, band):
        return self.volts

    def find(self, signal, band, threshold):
        return signal.envelope(band).runs_above(threshold)


@pytest.mark.parametrize("given", [Absolute, Absolute(1.0)])
def test_a_users_detector_gets_everything_else(given, tmp_path):
    raw = bursty_raw().set_annotations(mne.Annotations(0, 4, "BAD"))
    bursts = raw.bursts.detect(method=given, volts=6e-6)
    assert bursts.summary().n_bursts.tolist() == [len(ONSETS) - 1] * 3
    bursts.save(tmp_path / "own.tsv")
    params = mne_bursts.read_bursts(tmp_path / "own.tsv").params
    assert (params["method"], params["volts"]) == ("absolute", 6e-6)


@pytest.mark.parametrize(
    ("found", "message"),
    [
        ([(0, 10)], "must return Spans"),
        (Spans(np.array([0.5]), np.array([0.9]), 250), "whole samples"),
        (Spans(np.array([5]), np.array([10**6]), 250), "leaves the usable data"),
        (Spans(np.array([5]), np.array([9]), 250, {"onset": np.ones(1)}), "is derived"),
    ],
)
def test_a_users_detector_is_held_to_its_contract(found, message):
    class Faulty(Percentile):
        def find(self, signal, band, threshold):
            return found

    with pytest.raises((TypeError, ValueError), match=message):
        bursty_raw().bursts.detect(method=Faulty)
