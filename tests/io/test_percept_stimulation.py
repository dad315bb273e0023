"""Stimulation, surveys and marked events, from a Percept's file to tables, figures and reports."""

import json
import re

import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import concatenate_bursts, io, sleep, spectral_peaks, viz, workflows
from mne_bursts.commands import main
from tests.night_files import stream, write_report
from tests.signals import as_raw, noise, plant

CHANGES = "The stimulation changes"
RAMP = "BAD_stimulation_ramp"


def visit(path, *currents, volts=None, rates=None, **more):
    """One stream for each list of the left side's currents, at 2 Hz, with pauses of 10 s."""
    volts = noise(sum(len(own) / 2 + 10 for own in currents), 1)[0] if volts is None else volts
    signals, powers, first = [], [], 0
    for own, rate in zip(currents, rates or [130] * len(currents), strict=True):
        signals.append(stream("ZERO_TWO_LEFT", volts, first + np.arange(2 * len(own)), 1000))
        rows = [
            {"TicksInMs": 1500 + 250 * first + 500 * index, "Left": {"LFP": 9, "mA": current}}
            for index, current in enumerate(own)
        ]
        contact = {"Electrode": "ElectrodeDef.SenSight_1a", "ElectrodeStateResult": "Def.Negative"}
        left = {"RateInHertz": rate, "PulseWidthInMicroSecond": 90, "ElectrodeState": [contact]}
        stamp = signals[-1]["FirstPacketDateTime"]
        entry = {"FirstPacketDateTime": stamp, "SampleRateInHz": 2, "LfpData": rows}
        powers.append(entry | {"TherapySnapshot": {"Left": left}})
        first += 2 * len(own) + 40
    return write_report(path, signals, BrainSenseLfp=powers, **more)


def read(path):
    with pytest.warns(RuntimeWarning, match=CHANGES):
        return io.read_raw_percept(path)


def spans(marks):
    return [(each["onset"], each["duration"], each["description"]) for each in marks]


def test_a_ramp_is_bad_from_the_last_old_value_to_a_second_after_the_first_new_one(tmp_path):
    path = visit(tmp_path / "a.json", [0] * 20 + [0.5, 1.0] + [1.5] * 18, [1.5] * 4)
    assert spans(io.read_percept_stimulation([path, path], read(path))) == [
        (0, 10, "left 0 mA"),
        (10, 2.5, RAMP),
        (12.5, 7.5, "left 1.5 mA"),
        (30, 2, "left 1.5 mA"),
    ]


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 12)), min_size=2, max_size=8))
@pytest.mark.filterwarnings(f"ignore:{CHANGES}", "ignore:No current is held")
def test_settings_and_ramps_tile_a_stream_and_a_setting_has_its_current(tmp_path_factory, steps):
    currents = [level / 2 for level, count in steps for _ in range(count)]
    path = visit(tmp_path_factory.mktemp("visit") / "a.json", currents)
    marks = io.read_percept_stimulation(path, io.read_raw_percept(path))
    assert_allclose(np.r_[marks.onset, len(currents) / 2], np.r_[0, marks.duration.cumsum()])
    for onset, duration, text in spans(marks):
        during = set(currents[round(2 * onset) : round(2 * (onset + duration))])
        assert text == RAMP or [f"left {current:g} mA" for current in during] == [text]


def test_a_cropped_and_resampled_recording_keeps_its_settings_in_place(tmp_path):
    path = visit(tmp_path / "a.json", [0] * 20, [2] * 20)
    raw = read(path).crop(4, 26).resample(125)
    raw.set_annotations(io.read_percept_stimulation(path, raw))
    assert_allclose(raw.annotations.onset - raw.first_time, [0, 16])
    assert_allclose(raw.annotations.duration, [6, 6], atol=0.01)


def test_another_rate_is_another_setting(tmp_path):
    path = visit(tmp_path / "a.json", [2] * 20, [2] * 20, rates=[130, 60])
    marks = io.read_percept_stimulation(path, read(path))
    assert list(marks.description) == ["left 2 mA (130 Hz)", "left 2 mA (60 Hz)"]


def test_a_titration_gives_the_rate_against_the_current(tmp_path):
    volts, gaps = noise(180, 1)[0], {0: 1, 1: 2, 2: 5}
    for level, gap in gaps.items():
        plant(volts, 60 * level + np.arange(5, 55, gap))
    path = visit(tmp_path / "a.json", np.repeat(list(gaps), 120).tolist(), volts=volts)
    raw = read(path)
    raw.set_annotations(raw.annotations + io.read_percept_stimulation(path, raw))
    bursts = raw.bursts.detect(false_alarms=0.01)
    table = bursts.summary("annotation")
    assert table.current_left.tolist() == [0, 0.001, 0.002]
    assert table.n_bursts.tolist() == [50, 25, 10]
    (ax,) = viz.plot_stimulation(bursts).axes
    assert_allclose(ax.lines[0].get_xydata().T, [[0, 1, 2], [50 / 60, 25 / 58.5, 10 / 58.5]])
    # Garwood's exact limits for a count of 10.
    assert_allclose(ax.collections[0].get_segments()[2][:, 1] * 58.5, [4.795, 18.39], atol=0.01)
    assert "130 Hz, pulses of 90 µs and contacts 1a" in bursts.methods()


def test_the_intervals_of_two_channels_do_not_hide_each_other():
    raw = as_raw(noise(60, 2)).set_annotations(
        mne.Annotations([0, 30], 30, ["left 0 mA", "left 2 mA"])
    )
    first, second = viz.plot_stimulation(raw.bursts.detect()).axes[0].lines
    assert_allclose([first.get_xdata(), second.get_xdata()], [[-0.025, 1.975], [0.025, 2.025]])


def test_runs_with_other_programs_can_be_joined(tmp_path):
    paths = [visit(tmp_path / f"{rate}.json", [2] * 60, rates=[rate]) for rate in (60, 130)]
    text = concatenate_bursts([io.read_raw_percept(p).bursts.detect() for p in paths]).methods()
    assert re.findall(r"programmed with (\d+) Hz", text) == ["60", "130"]


def test_a_current_that_changes_at_every_sample_is_one_ramp(tmp_path):
    path = visit(tmp_path / "a.json", [1, 2] * 40)
    with pytest.warns(RuntimeWarning, match="No current is held for 3 s"):
        assert spans(io.read_percept_stimulation(path, read(path))) == [(0, 40, RAMP)]
    with pytest.warns(RuntimeWarning, match=f"{CHANGES}|No current is held"):
        bursts = workflows.run_recording(path, tmp_path / "bursts.tsv")
    assert bursts.summary().analysed_time[0] == 40


def edited(path, change):
    report = json.loads(path.read_text())
    change(report)
    path.write_text(json.dumps(report))
    return path


def test_time_without_a_known_setting_is_named_in_the_report(tmp_path):
    path = edited(
        visit(tmp_path / "a.json", [1] * 40, [0] * 40), lambda r: r["BrainSenseLfp"].pop()
    )
    with pytest.warns(RuntimeWarning, match="not known at '30-50 s'"):
        workflows.run_recording(path, tmp_path / "b.tsv", report=tmp_path / "a.html")
    assert "so that time belongs to no setting" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("where", ["SensingChannel", "Programs", "nowhere"])
def test_a_side_that_one_stream_does_not_sense_keeps_its_setting(tmp_path, where):
    def unsense(report):
        snapshot = report["BrainSenseLfp"][1]["TherapySnapshot"]
        left, snapshot["ActiveGroup"] = snapshot.pop("Left"), "A"
        own = {
            "SensingChannel": {"SensingChannel": [left | {"HemisphereLocation": "Def.Left"}]},
            "Programs": {"LeftHemisphere": {"Programs": [left]}},
        }
        report["Groups"] = {"Final": [{"GroupId": "A", "ProgramSettings": own.get(where)}]}

    raw = io.read_raw_percept(path := edited(visit(tmp_path / "a.json", *[[2] * 60] * 2), unsense))
    assert set(io.read_percept_stimulation(path, raw).description) == {"left 2 mA"}
    alone = edited(path, lambda r: (r["BrainSenseLfp"].pop(0), r["BrainSenseTimeDomain"].pop(0)))
    methods = io.read_raw_percept(alone).bursts.detect().methods()
    assert ("programmed with 130 Hz" in methods) == (where != "nowhere")


def test_interleaved_programs_are_both_stated(tmp_path):
    def interleave(report):
        report["BrainSenseLfp"][0]["TherapySnapshot"] = {"ActiveGroup": "A"}
        programs = [{"PulseWidthInMicroSecond": width} for width in (60, 90)]
        own = {"RateInHertz": 125, "LeftHemisphere": {"Programs": programs}}
        report["Groups"] = {"Final": [{"GroupId": "A", "ProgramSettings": own}]}

    raw = io.read_raw_percept(edited(visit(tmp_path / "a.json", [2] * 60), interleave))
    assert "125 Hz and pulses of 60 µs alternating with 90 µs" in raw.bursts.detect().methods()


def test_a_trend_keeps_every_value_and_only_the_events_of_its_days():
    times = pd.date_range("2024-05-01", periods=40, freq="2h").delete(slice(10, 30))
    trend = pd.DataFrame({"local_time": times, "hemisphere": "left", "power": np.arange(20.0)})
    events = pd.DataFrame({"time": [0, 1], "event": "Fall", "hemisphere": "left"})
    events["local_time"] = pd.to_datetime(["2024-05-02", "2024-06-01"])
    figure = viz.plot_trend(
        trend, events.assign(frequency=[[10], [10]], amplitude=[[1e-6], [9e-6]])
    )
    assert_allclose(figure.axes[0].lines[0].get_ydata(), np.insert(np.arange(20.0), 10, np.nan))
    assert_allclose(figure.axes[1].lines[0].get_xydata(), [[10, 1]])


def test_bad_input_names_its_cause(tmp_path):
    path = visit(tmp_path / "a.json", [1] * 60)
    raw = io.read_raw_percept(path)
    bare = write_report(tmp_path / "b.json", json.loads(path.read_text())["BrainSenseTimeDomain"])
    with pytest.raises(ValueError, match="no BrainSenseLfp to read the stimulation from"):
        io.read_percept_stimulation(bare, raw)
    with pytest.raises(ValueError, match="no streaming in these files does"):
        io.read_percept_stimulation(path, raw.copy().set_meas_date(0))
    with pytest.raises(ValueError, match="raw was joined from pieces"):
        io.read_percept_stimulation(path, mne.concatenate_raws([raw.copy().crop(0, 9), raw.copy()]))
    with pytest.raises(ValueError, match="know of no stimulation"):
        viz.plot_stimulation(raw.bursts.detect())


def test_bad_marks_have_no_row_unless_their_time_was_analysed():
    raw = mne.io.RawArray(noise(60, 1), mne.create_info(["STN"], 250, "dbs"))
    raw.set_annotations(mne.Annotations([0, 10], [30, 5], ["rest", "BAD_cough"]))
    assert raw.bursts.detect().summary("annotation").annotation.tolist() == ["rest"]
    table = raw.bursts.detect(reject_by_annotation=False).summary("annotation")
    assert table.analysed_time.tolist() == [5, 30]


def test_typed_text_stays_text_and_events_come_once(tmp_path):
    name = "$\\frac{<b>=1 $"
    spectrum = {"SenseID": "Def.ONE_AND_THREE", "Frequency": [10, 20], "FFTBinData": [3, 2]}
    sides = {"LfpFrequencySnapshotEvents": {"HemisphereLocationDef.Left": spectrum}}
    events = [
        {"DateTime": "2024-05-02T08:00:00Z", "EventName": "Fall"},
        {"DateTime": "2024-05-01T08:00:00Z", "EventName": name} | sides,
    ]
    path = write_report(
        tmp_path / "a.json", {"LfpFrequencySnapshotEvents": events}, "DiagnosticData"
    )
    copy = tmp_path / "b.json"
    copy.write_text(path.read_text(), "utf-16")
    table = io.read_percept_events([path, copy])
    assert table.event.tolist() == [name, "Fall"]
    assert table.local_time[0] == pd.Timestamp("2024-05-01 09:00")
    assert_allclose(table.amplitude[0], [3e-6, 2e-6])
    assert (table.hemisphere[0], table.contacts[0], table.amplitude[1].size) == (
        "left",
        "ONE_AND_THREE",
        0,
    )
    times = pd.date_range("2024-05-01", periods=300, freq="10min")
    trend = pd.DataFrame({"local_time": times, "hemisphere": "left", "power": 1.0})
    figure = viz.plot_trend(trend, table)
    figure.canvas.draw()
    assert_allclose(figure.axes[1].lines[0].get_xydata(), [[10, 3], [20, 2]])
    assert io.read_percept_events(write_report(tmp_path / "c.json", [])).empty


def test_a_survey_of_one_side_with_no_peak_has_a_report(tmp_path):
    pairs = ["ZERO_AND_ONE_LEFT_RING", "ONE_AND_TWO_LEFT_RING"]
    signals = [
        stream(name, own, np.arange(80)) for name, own in zip(pairs, noise(20, 2), strict=True)
    ]
    path = write_report(tmp_path / "a.json", signals, "LfpMontageTimeDomain")
    assert spectral_peaks(io.read_raw_percept(path, "survey")).empty
    workflows.run_recording(path, tmp_path / "b.tsv", report=tmp_path / "a.html", stream="survey")
    assert "On the left, of 2 pairs, none has a peak" in (tmp_path / "a.html").read_text("utf-8")


def test_the_real_stimulation_is_split_in_the_commands_report(data_dir, tmp_path):
    path, page = data_dir / "percept/streaming.json", tmp_path / "a.html"
    marks = io.read_percept_stimulation(path, read(path)).to_data_frame()
    seconds = marks.groupby("description").duration.sum().to_dict()
    assert seconds == pytest.approx({"left 3.1 mA, right 0 mA": 335, "left 0 mA, right 0 mA": 137})
    with pytest.warns(RuntimeWarning, match=CHANGES):
        workflows.run_recording(path, tmp_path / "a.tsv", report=page, remove_heartbeat=True)
    text = page.read_text("utf-8")
    assert all(f"with {setting}, there were" in text for setting in seconds)
    assert "model B33005 in the left STN" in text
    assert "The left side was programmed with 125 Hz, pulses of 60 µs and contacts 1a" in text


@pytest.mark.filterwarnings("default:Channel.*no peak")
def test_the_real_survey_is_ranked_beside_the_devices_peaks(data_dir, tmp_path):
    path, page = data_dir / "percept/streaming.json", tmp_path / "a.html"
    table = spectral_peaks(io.read_raw_percept(path, "survey"))
    agreed = table[(table.frequency - table.device_frequency).abs() <= 1]
    assert len(agreed) == 4
    assert not agreed.device_artefact.any()
    flags = f"--stream survey --band peak --peak-range 8 20 --out {tmp_path}/a.tsv --report {page}"
    assert CliRunner().invoke(main, ["detect", str(path), *flags.split()]).exit_code == 0
    assert "On the right, of 6 pairs, ZERO_AND_ONE_RIGHT_RING (" in page.read_text("utf-8")
    # On the left, the highest peak without a flag lies under beta. The figures are for the band.
    workflows.run_recording(path, tmp_path / "b.tsv", report=page, stream="survey", overwrite=True)
    assert "At ONE_AND_TWO_LEFT_RING, there were" in page.read_text("utf-8")


def test_the_demo_files_events_are_marked_at_their_time_of_day(data_dir):
    path = data_dir / "percept/demo_trend_logs.json"
    events = io.read_percept_events(path)
    assert events.time.nunique() == 56
    ax = sleep.circadian(io.read_percept_trend(path), 0).plot(events).axes[0]
    assert any(np.allclose(line.get_xdata(), 7 + 35 / 60) for line in ax.lines)
