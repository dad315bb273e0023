"""Every public function gives the same result, whether or not the data was preloaded."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mne.decoding import CSP
from scipy.signal import resample
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import mne_bursts
from mne_bursts import decoding, io, live, motor, preprocessing, shape, sleep, stats, viz, workflows
from tests.hearts import beat_times, heartbeats
from tests.night_files import stream, write_report
from tests.recording_files import write_edf, write_eeglab
from tests.signals import DATE, as_raw, noise, plant

SECONDS, SLOW, FAST = 150, 128, 256
EEG, OTHERS = ["C3", "Cz", "C4"], {"Chin": "emg", "Leg": "emg", "ECG": "ecg"}
CUES, MOVES = np.arange(5, 97, 3.37), np.array([27.0, 48.0, 71.0])
CROP = (10.3, 141.7)
FEW_SURROGATES = {"picks": "C3", "n_surrogates": 19, "random_state": 0}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One recording in each format. In the EDF, the EEG has half the rate of the rest."""
    folder, beats = tmp_path_factory.mktemp("formats"), beat_times(SECONDS)
    eeg = plant(noise(SECONDS, sfreq=SLOW), CUES + 0.3, sfreq=SLOW)
    eeg[2] += 40e-6 * heartbeats(beats, SECONDS * SLOW, SLOW)
    others = noise(SECONDS, sfreq=FAST, seed=1, exponent=0)
    plant(others[:2], MOVES, 1.0, 70.0, 1e-4, FAST)
    others[2] += 1e-3 * heartbeats(beats, SECONDS * FAST, FAST)
    raw = as_raw(np.r_[resample(eeg, SECONDS * FAST, axis=1), others], FAST, [*EEG, *OTHERS])
    raw.save(folder / "a_raw.fif")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered data in 'double' format")
        raw.export(folder / "a.vhdr")
    channels = zip(raw.ch_names, [*eeg, *others], [SLOW] * 3 + [FAST] * 3, strict=True)
    return {
        "FIF": folder / "a_raw.fif",
        "BrainVision": folder / "a.vhdr",
        "EEGLAB": write_eeglab(folder / "a.set", raw),
        "mixed-rate EDF": write_edf(folder / "a.edf", *channels),
    }


@dataclass
class Data:
    """A Raw and its Epochs, both preloaded or neither."""

    path: Path
    preload: bool
    crop: bool
    folder: Path

    @cached_property
    def raw(self):
        raw = mne.io.read_raw(self.path, preload=self.preload).set_meas_date(DATE)
        raw.set_channel_types(OTHERS, on_unit_change="ignore")
        marks = mne.Annotations([0, 55, 40.2], [55, 95, 0.5], ["N2", "REM", "BAD_pop"])
        raw.set_annotations(marks + mne.Annotations(CUES, 0, "cue"))
        assert raw.preload == self.preload
        return raw.crop(*CROP) if self.crop else raw

    @cached_property
    def epochs(self):
        events = mne.events_from_annotations(self.raw, {"cue": 1})[0]
        ends = self.raw.first_samp + 2 * FAST, self.raw.last_samp - 2 * FAST
        events = events[(events[:, 0] > ends[0]) & (events[:, 0] < ends[1])]
        options = {"baseline": None, "reject_by_annotation": False, "preload": self.preload}
        return mne.Epochs(self.raw, events, tmin=-1.5, tmax=1.5, **options)

    @cached_property
    def bursts(self):
        return self.raw.bursts.detect(method="percentile", picks="C3")

    @cached_property
    def moves(self):
        return MOVES - self.raw.first_time

    def part(self, picks):
        return self.raw.copy().pick(picks)

    def evaluate(self):
        y = np.arange(len(self.epochs.events))
        model = make_pipeline(decoding.BandPower(), LogisticRegression())
        options = {"groups": y // 4, "cv": 2, "random_state": 0}
        return decoding.evaluate(model, self.epochs, y % 2, **options).predictions

    def evaluate_trials(self):
        model = make_pipeline(decoding.BandPower(), LogisticRegression())
        y = np.arange(len(self.epochs.events)) % 2
        return decoding.evaluate_trials(model, self.epochs, y, n_permutations=0).predictions

    def sources(self):
        csp = CSP(1).fit(noise(4, 12).reshape(4, 3, -1), [0, 1, 0, 1])
        return [io.from_decomposition(csp, inst) for inst in (self.raw, self.epochs)]

    def hypnogram(self):
        (path := self.folder / "stages.txt").write_text("W\nN2\nREM\n")
        return io.read_hypnogram(path, self.raw)

    def stimulation(self):
        signal = stream("A", noise(200, 1)[0], np.arange(800), 0)
        rows = [{"TicksInMs": 500 * k, "Left": {"mA": 2}} for k in range(1, 401)]
        power = signal | {"SampleRateInHz": 2, "LfpData": rows}
        path = write_report(self.folder / "visit.json", [signal], BrainSenseLfp=[power])
        return io.read_percept_stimulation(path, self.raw)

    def event(self):
        bursts = self.raw.bursts.detect(method="wave_trains", picks="C3")
        return bursts.plot_event(self.raw, 3, show=False)

    def pictures(self):
        page = "".join(workflows.make_report(self.bursts, self.raw).html)
        return [np.frombuffer(text.encode(), "u1") for text in re.findall(r'base64,([^"]+)', page)]

    def transformed(self, transformer):
        return [transformer.fit_transform(self.epochs), transformer.transform([self.epochs] * 2)]


#: By the last part of the public name. A transformer stands for all its methods.
CALLS = {
    "detect": lambda d: [d.raw.bursts.detect(), d.epochs.bursts.detect(reference=d.raw)],
    "spectral_peaks": lambda d: mne_bursts.spectral_peaks(d.raw),
    "plot_peaks": lambda d: viz.plot_peaks(d.raw, show=False),
    "read_percept_stimulation": Data.stimulation,
    "LiveDetector": lambda d: live.LiveDetector(picks="C3").fit(d.raw).replay(d.raw),
    "percept_power": lambda d: live.percept_power(d.raw, 20),
    "features": lambda d: mne_bursts.features(d.epochs, method="percentile"),
    "annotate": lambda d: d.bursts.annotate(d.raw).annotations,
    "to_events": lambda d: pd.DataFrame(d.bursts.to_events(d.raw)),
    "flag_harmonics": lambda d: d.bursts.flag_harmonics(d.raw),
    "quality": lambda d: d.bursts.quality(d.raw),
    "plot": lambda d: d.bursts.plot(d.raw, tmin=20, tmax=25, show=False),
    "plot_event": Data.event,
    "plot_waveform": lambda d: d.bursts.plot_waveform(d.raw, show=False),
    "browse": lambda d: d.bursts.browse(d.raw, show=False).mne.ax_main.collections[-1]._times,
    "summary": lambda d: d.bursts.summary(inst=d.raw),
    "from_data_frame": lambda d: d.bursts.from_data_frame(
        d.bursts.to_data_frame().iloc[:, :4], d.raw
    ),
    "from_annotations": lambda d: d.bursts.from_annotations(d.bursts.annotate(d.raw)),
    "in_epochs": lambda d: d.bursts.in_epochs(d.epochs),
    "from_decomposition": Data.sources,
    "CSPBurstFeatures": lambda d: decoding.CSPBurstFeatures("beta", 1).fit_transform(
        d.epochs, np.arange(len(d.epochs.events)) % 2
    ),
    "to_epochs": lambda d: d.bursts.to_epochs(d.raw),
    "cycles": lambda d: shape.cycles(d.epochs, picks="C3"),
    "describe": lambda d: shape.describe(d.bursts, d.raw),
    "Motifs": lambda d: shape.Motifs(2).fit([(d.bursts, d.raw)]).transform(d.bursts, d.raw),
    "coupling": lambda d: stats.coupling(
        d.raw.bursts.detect(method="percentile"), d.raw, random_state=0
    ),
    "surrogate_test": lambda d: stats.surrogate_test(d.raw, method="percentile", **FEW_SURROGATES),
    "threshold_sweep": lambda d: stats.threshold_sweep(d.raw, percentiles=[75], **FEW_SURROGATES),
    "BandPower": lambda d: d.transformed(decoding.BandPower()),
    "BurstFeatures": lambda d: d.transformed(decoding.BurstFeatures(method="percentile")),
    "ERDSFeatures": lambda d: d.transformed(decoding.ERDSFeatures()),
    "WaveletEntropy": lambda d: d.transformed(decoding.WaveletEntropy()),
    "evaluate": Data.evaluate,
    "evaluate_trials": Data.evaluate_trials,
    "match_snr": lambda d: stats.match_snr(d.raw, d.epochs, random_state=0),
    "read_hypnogram": Data.hypnogram,
    "erds": lambda d: motor.erds(d.epochs, (-1, -0.2), 13, 30, correction="fdr", random_state=0),
    "interval_spectra": lambda d: motor.interval_spectra(d.epochs, {"after": (0, 1.5)}),
    "mrcp": lambda d: motor.mrcp(d.raw, d.epochs, tmin=-1, tmax=1),
    "annotate_blocks": lambda d: preprocessing.annotate_blocks(d.raw, {"task": ["cue"]}),
    "annotate_outliers": lambda d: preprocessing.annotate_outliers(d.raw, 3),
    "clean": lambda d: preprocessing.clean(d.raw, None, None)[0],
    "find_bad_epochs": lambda d: preprocessing.find_bad_epochs(d.epochs, scores=True),
    "drop_bad_epochs": lambda d: preprocessing.drop_bad_epochs(d.epochs),
    "remove_heartbeat": lambda d: preprocessing.remove_heartbeat(d.raw, "C4")[0],
    "align": lambda d: sleep.align(d.part("C4"), d.raw).offset,
    "apply": lambda d: sleep.Alignment(0.4, 0, "markers").apply(
        d.part("C3"), d.part(["Cz", "Leg"])
    ),
    "layer": lambda d: sleep.layer(d.raw, d.moves, "C3", "beta", -2, 2, random_state=0),
    "layer_spectrogram": lambda d: sleep.layer_spectrogram(d.raw, d.moves, "C3", random_state=0),
    "motor_events": lambda d: sleep.motor_events(d.raw, "Chin", "Leg"),
    "stage_segments": lambda d: sleep.stage_segments(d.raw, 0),
    "stage_summary": lambda d: sleep.stage_summary(d.raw, d.bursts, d.moves, 0),
    "plot_night": lambda d: viz.plot_night(d.raw, d.bursts, d.moves, show=False),
    "plot_stage_power": lambda d: viz.plot_stage_power(d.raw, d.bursts, 0, show=False),
    "make_report": Data.pictures,
    "run_recording": lambda d: workflows.run_recording(d.raw, d.folder / "b.tsv", overwrite=True),
}


def numbers(result):
    """All numbers of a result, as a list of arrays."""
    if isinstance(result, list | tuple):
        return [array for each in result for array in numbers(each)]
    if isinstance(result, Figure):
        lines = [line.get_xydata() for axes in result.axes for line in axes.lines]
        return lines + [np.array(im.get_array()) for axes in result.axes for im in axes.images]
    if isinstance(result, mne.io.BaseRaw | mne.BaseEpochs):
        return list(np.moveaxis(result.get_data(), -2, 0))
    if isinstance(result, mne.Annotations):
        return [result.onset, result.duration]
    table = result.to_data_frame() if hasattr(result, "to_data_frame") else result
    if isinstance(table, pd.DataFrame):
        return list(table.select_dtypes(["number", "bool"]).to_numpy(float).T)
    return [np.array(result, float)]


@pytest.fixture(scope="module", params=["FIF", "BrainVision", "EEGLAB", "mixed-rate EDF"])
def file(request, files):
    return files[request.param]


@pytest.fixture(scope="module", params=[False, True], ids=["whole", "cropped"])
def pair(request, file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    return [Data(file, preload, request.param, folder) for preload in (True, False)]


@pytest.mark.parametrize("name", CALLS)
def test_preloading_changes_no_number_and_no_warning(pair, name):
    results, said = [], []
    for data in pair:
        assert data.bursts
        with warnings.catch_warnings(record=True, action="always") as caught:
            results.append(numbers(CALLS[name](data)))
        said.append({str(each.message) for each in caught})
        assert data.raw.preload == data.epochs.preload == data.preload
    assert said[0] == said[1]
    assert any(np.isfinite(array).any() for array in results[0])
    for wanted, found in zip(*results, strict=True):
        scale = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-9 * scale)


def test_every_public_function_that_takes_data_is_among_the_calls():
    pinned = (Path(__file__).parent / "public_api.txt").read_text()
    takers = re.findall(
        r"^mne_bursts\.([\w.]+)\((?:.*, )?(?:raw|inst|epochs|X|lfp|source)\b", pinned, re.M
    )
    takers.remove("live.Controller.replay")  # its source is a table
    assert len(takers) > len(CALLS)
    assert [name for name in takers if not set(name.split(".")) & set(CALLS)] == []
