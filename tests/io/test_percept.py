import json
from datetime import timedelta

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_bursts.io import read_percept_trend, read_raw_percept
from tests.night_files import PERIOD, stream, write_report
from tests.real_recordings import percept_raw
from tests.signals import DATE, heartbeat_is_expected

VOLTS = 1e-6 * (1 + np.arange(2_000_000) % 977)  # never zero


def expected(packets):
    samples = np.concatenate([np.arange(p * 125 // 2, (p + 1) * 125 // 2) for p in packets])
    data = np.zeros(samples.max() + 1)
    data[samples] = VOLTS[samples]
    return data[samples.min() :]


def assert_holds(raw, data):
    assert_allclose(raw.get_data()[0], data)
    assert_array_equal(np.isnan(raw.get_data(reject_by_annotation="NaN")[0]), data == 0)
    assert set(raw.annotations.description) <= {"BAD_ACQ_SKIP"}


@given(
    st.sets(st.integers(3, 36), max_size=6),
    st.sampled_from([40, 41, 222, 13_107, 27_001]),
    st.integers(0, PERIOD // 50),
    st.permutations([0, 1, 1]),
)
def test_every_sample_lands_in_its_place(tmp_path_factory, lost, later, tick, order):
    folder = tmp_path_factory.mktemp("percept")
    parts = [np.setdiff1d(np.arange(40), list(lost)), later + np.arange(9)]
    paths = [
        write_report(folder / f"{copy}.json", [stream("L", VOLTS, parts[part], 50 * tick)])
        for copy, part in enumerate(order)
    ]
    raw = read_raw_percept(paths)
    assert_holds(raw, expected(np.concatenate(parts)))
    assert (raw.get_channel_types(), raw.info["meas_date"]) == (["dbs"], DATE)


def shared_ticks(entry):
    return entry | {"TicksInMses": [500 * (n // 2) for n in range(8)]}


def small_packets(entry):
    sizes = [25, 38, 24, 38] * 4
    return entry | {
        "GlobalPacketSizes": str(sizes),
        "TicksInMses": str((np.cumsum(sizes) * 4 // 50 * 50).tolist()),
    }


@pytest.mark.parametrize(
    ("packets", "change"),
    [
        ([0, 1, 3, 2, 4], dict),
        ([0], dict),
        (range(8), shared_ticks),
        (range(8), small_packets),
        (range(8), lambda entry: entry | {"TicksInMses": "", "GlobalPacketSizes": "[3, 4]"}),
        (
            range(8),
            lambda entry: entry | {"TicksInMses": [(250 * n - 900) % PERIOD for n in range(8)]},
        ),
    ],
)
def test_what_is_no_loss_gives_no_gap(tmp_path, packets, change):
    entry = change(stream("L", VOLTS, packets))  # one object, in place of a list
    path = write_report(
        tmp_path / "a.json", entry, "IndefiniteStreaming", AbnormalEnd=True, SessionEndDate=""
    )
    assert_holds(read_raw_percept(path, "indefinite"), expected(packets))


def test_a_side_that_is_missing_for_a_while_is_marked_alone(tmp_path):
    streams = [stream("L", VOLTS, range(20)), stream("R", VOLTS, range(8))]
    raw = read_raw_percept(write_report(tmp_path / "a.json", streams))
    marks = raw.annotations
    assert (marks.onset[0], marks.duration[0], list(marks.ch_names)) == (2, 3, [("R",)])
    raw.save(tmp_path / "raw.fif", fmt="double")
    assert_allclose(mne.io.read_raw(tmp_path / "raw.fif").get_data("L")[0], expected(range(20)))


def test_stamps_are_trusted_where_the_ticks_disagree(tmp_path):
    streams = [stream("L", VOLTS, range(8)), stream("L", VOLTS, range(40, 48), first_tick=7000)]
    with pytest.warns(RuntimeWarning, match="disagree"):
        raw = read_raw_percept(write_report(tmp_path / "a.json", streams))
    assert_holds(raw, expected([*range(8), *range(40, 48)]))


def test_recordings_days_apart_are_listed_and_can_be_chosen(tmp_path):
    later = stream("L", VOLTS, range(4), clock=DATE + timedelta(3))
    path = write_report(tmp_path / "a.json", [later, stream("L", VOLTS, range(8))])
    with pytest.raises(ValueError, match=r"0: 2020-02-03 04:05.*1: 2020-02-06.*recording=0"):
        read_raw_percept(path)
    assert read_raw_percept(path, recording=1).n_times == 250


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-300], "cut short"),
        (lambda text: '{"TaskName": "rest"}', "no Percept report"),
        (lambda text: "[" * 10**6, "nested too deeply"),
        (lambda text: text.replace("3000500", "900000000000"), "ticks of L jump"),
        (lambda text: text.replace("3000500", "9" * 40), "absurdly large"),
        (lambda text: text.replace("62,", "6200,"), "packets add up to"),
        (lambda text: text.replace("2020-02", "2020-22"), "no time stamp"),
        (lambda text: text.replace('"Channel"', '"channel"'), "'Channel' is missing"),
        (lambda text: text.replace("BrainSenseTime", "LfpMontageTime"), "stream='survey'"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(tmp_path, change, message):
    path = write_report(tmp_path / "night.json", [stream("L", VOLTS, range(8))])
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=rf"night\.json.*{message}"):
        read_raw_percept(path)


def test_files_of_two_patients_are_not_joined(tmp_path):
    a = write_report(tmp_path / "a.json", [stream("L", VOLTS, range(8))])
    b = write_report(tmp_path / "b.json", [stream("L", -VOLTS, range(8))])
    with pytest.raises(ValueError, match="overlap"):
        read_raw_percept([a, b])
    b.write_text(b.read_text().replace("SN99", "SN11"))
    with pytest.raises(ValueError, match="different devices") as caught:
        read_raw_percept([a, b])
    assert "SN" not in str(caught.value)


junk = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text("0123456789,-[]T:Z", max_size=20),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from(list(stream("L", VOLTS, [0]))), junk)
def test_any_damage_gives_a_recording_or_names_the_file(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    write_report(path, [stream("L", VOLTS, range(4)) | {key: value}])
    message = ""
    try:
        assert read_raw_percept(path).n_times < 10**6
    except ValueError as error:
        message = str(error)
    assert not message or "fuzzed.json" in message


def test_trends_are_sorted_once_each_and_censored(tmp_path):
    rows = [
        {"DateTime": f"2020-01-01T0{hour}:00:00Z", "LFP": power, "AmplitudeInMilliAmps": 2.5}
        for hour, power in ((2, 7), (1, -9), (2, 7))
    ]
    logs = {"LFPTrendLogs": {"HemisphereLocationDef.Left": {"a": rows, "b": rows[0], "c": []}}}
    path = write_report(tmp_path / "a.json", logs, "DiagnosticData")
    table = read_percept_trend(path)
    assert (table.time.dt.hour.tolist(), table.censored.tolist()) == ([1, 2], [True, False])
    assert_allclose(table[["power", "current"]], [[np.nan, 2.5e-3], [7, 2.5e-3]])
    with pytest.raises(ValueError, match="read_percept_trend"):
        read_raw_percept(path)
    assert read_percept_trend(write_report(path, {"LFPTrendLogs": {}}, "DiagnosticData")).empty


@heartbeat_is_expected
def test_a_real_file_gives_every_sample_its_power_and_its_surveys(data_dir):
    path = data_dir / "percept/streaming.json"
    report, raw = json.loads(path.read_text()), percept_raw(data_dir)
    samples = np.concatenate([entry["TimeDomainData"] for entry in report["BrainSenseTimeDomain"]])
    assert_allclose(raw.get_data(reject_by_annotation="omit")[0], 1e-6 * samples)
    assert (raw.n_times / 250, len(raw.annotations)) == (598.0, 3)
    power = read_raw_percept(path, "power")
    values = [row["Right"]["LFP"] for entry in report["BrainSenseLfp"] for row in entry["LfpData"]]
    assert_allclose(power.get_data("POWER_ONE_THREE_RIGHT", reject_by_annotation="omit")[0], values)
    assert (power.first_time, power.info["meas_date"]) == (0.5, raw.info["meas_date"])
    surveys = read_raw_percept(path, "survey").bursts.detect().summary()
    assert surveys.analysed_time.sum() == pytest.approx(30 * 5288 / 250)
    raw.bursts.detect().plot(raw).canvas.draw()


def test_real_files_without_usable_streams_say_so(data_dir):
    with pytest.raises(ValueError, match=r"scrambled\.json is damaged"):
        read_raw_percept(data_dir / "percept/scrambled.json")
    table = read_percept_trend(data_dir / "percept/demo_trend_logs.json")
    assert table.groupby("hemisphere").time.diff().median() == timedelta(minutes=10)


def surveyed(channel, side, values=(1.0, -2.0, 3.0)):
    return {
        "Channel": channel,
        "Hemisphere": side,
        "SampleRateInHz": 250,
        "FirstPacketDateTime": "2025-01-01T10:00:00.000Z",
        "GlobalPacketSizes": "[25, 38]",
        "TicksInMs": "",
        "TimeDomainDatainMicroVolts": list(values),
    }


def write_surveys(path, more=(), **modes):
    listed = [{"SurveyMode": mode, mode: entries} for mode, entries in modes.items()]
    path.write_text(json.dumps({"BrainSenseSurveysTimeDomain": listed, **dict(more)}))
    return path


def test_newer_surveys_are_read_by_mode_with_each_side_apart(tmp_path):
    pairs = [
        surveyed("ZERO_AND_THREE", "Left"),
        surveyed("ZERO_AND_THREE", "HemisphereLocationDef.Right", [4, 5, 6]),
        surveyed("ONE_A_AND_TWO_A", "Left"),
        surveyed("ONE_AND_TWO_RIGHT_RING", "Right"),
        surveyed("ONE_AND_TWO", "Left", []),
    ]
    contacts = [
        surveyed("ELECTRODE_ONE_A", "LEFT"),
        surveyed("ELECTRODE_ONE_A", "Right", [7, 8, 9]),
    ]
    path = write_surveys(tmp_path / "a.json", ElectrodeSurvey=pairs, ElectrodeIdentifier=contacts)
    found = {}
    for name in ("survey", "identifier"):
        raw = read_raw_percept(path, name)
        found[name] = dict(
            zip(raw.ch_names, raw.get_data(units="uV").round(9).tolist(), strict=True)
        )
    assert found["survey"] == {
        "ZERO_AND_THREE_LEFT_RING": [1, -2, 3],
        "ZERO_AND_THREE_RIGHT_RING": [4, 5, 6],
        "ONE_A_AND_TWO_A_LEFT_SEGMENT": [1, -2, 3],
        "ONE_AND_TWO_RIGHT_RING": [1, -2, 3],
    }
    assert found["identifier"] == {
        "ELECTRODE_ONE_A_LEFT": [1, -2, 3],
        "ELECTRODE_ONE_A_RIGHT": [7, 8, 9],
    }


def test_a_real_survey_reads_the_same_from_either_section_or_both(data_dir, tmp_path):
    real = data_dir / "percept" / "streaming.json"
    older = json.loads(real.read_text("utf-8"))["LfpMontageTimeDomain"]
    newer = []
    for entry in older:
        pair, side, _ = entry["Channel"].rsplit("_", 2)
        moved = surveyed(pair, side.title(), np.round(entry["TimeDomainData"], 4).tolist())
        newer.append(moved | {"FirstPacketDateTime": entry["FirstPacketDateTime"]})
    expected = read_raw_percept(real, "survey")
    for more in ({}, {"LfpMontageTimeDomain": older}):
        path = write_surveys(tmp_path / "a.json", more, ElectrodeSurvey=newer)
        raw = read_raw_percept(path, "survey")
        assert raw.ch_names == expected.ch_names
        assert_allclose(raw.get_data(), expected.get_data(), atol=1e-10)


@pytest.mark.parametrize(
    ("modes", "more", "message"),
    [
        ({"ElectrodeIdentifier": [surveyed("ELECTRODE_ONE", "Left")]}, {}, "stream='identifier'"),
        ({"Later": [surveyed("ONE", "Left")]}, {}, "Later in BrainSenseSurveysTimeDomain"),
        ({}, {"CalibrationTests": [{"TimeDomainData": [1]}]}, r"doesn't read \(CalibrationTests"),
        ({}, {"LFPMontage": [{"LFPMagnitude": [1]}]}, r"doesn't read \(LFPMontage"),
        ({"ElectrodeSurvey": [surveyed("ONE_AND_TWO", "Left", [])]}, {}, "no signals"),
        ({"ElectrodeSurvey": [surveyed("ONE_AND_TWO", "")]}, {}, "neither left nor right"),
    ],
)
def test_a_file_without_a_survey_says_what_it_holds(tmp_path, modes, more, message):
    with pytest.raises(ValueError, match=message):
        read_raw_percept(write_surveys(tmp_path / "a.json", more, **modes), "survey")


def without_ticks(packets, numbers):
    """Packets of 50 samples."""
    samples = VOLTS[: 50 * (max(packets) + 1)].reshape(-1, 50)[packets].ravel()
    return stream("L", VOLTS, [0]) | {
        "TicksInMses": "",
        "GlobalSequences": str([numbers(n) for n in packets]),
        "GlobalPacketSizes": str([50] * len(packets)),
        "TimeDomainData": (1e6 * samples).tolist(),
    }


def only(packets):
    return np.where(np.isin(np.arange(50 * max(packets) + 50) // 50, packets), 1, 0)


@pytest.mark.parametrize(
    ("name", "section", "per_packet"),
    [
        ("survey", "LfpMontageTimeDomain", 1),
        ("indefinite", "IndefiniteStreaming", 1),
        ("indefinite", "IndefiniteStreaming", 1.5),
        ("time_domain", "BrainSenseTimeDomain", 1.5),
        ("time_domain", "BrainSenseTimeDomain", 1.25),
    ],
)
@settings(max_examples=15)
@given(st.sets(st.integers(1, 298), max_size=8), st.integers(0, 300), st.sampled_from([8, 16]))
def test_sequence_numbers_place_samples_that_have_no_ticks(
    tmp_path_factory, name, section, per_packet, lost, before_wrap, bits
):
    packets = [n for n in range(300) if n not in lost]
    entry = without_ticks(packets, lambda n: (int(n * per_packet) - before_wrap) % 2**bits)
    path = write_report(tmp_path_factory.getbasetemp() / "numbered.json", [entry], section)
    assert_holds(read_raw_percept(path, name), VOLTS[:15000] * only(packets))


def test_a_step_of_two_is_no_loss_though_the_power_comes_at_irregular_places(tmp_path):
    numbers = np.cumsum(np.random.default_rng(0).permutation([1, 2] * 50))
    packets = [n for n in range(100) if not 40 <= n < 44]
    raw = read_raw_percept(write_report(tmp_path / "a.json", without_ticks(packets, numbers.item)))
    assert list(raw.annotations.onset) == [8]
    assert raw.annotations.duration[0] == pytest.approx(0.8, abs=0.41)


def test_swapped_packets_without_ticks_are_put_in_order(tmp_path):
    entry = without_ticks([0, 1, 3, 2, 4], lambda n: (253 + n) % 256)
    path = write_report(tmp_path / "a.json", [entry], "IndefiniteStreaming")
    assert_holds(read_raw_percept(path, "indefinite"), VOLTS[:250])


@pytest.mark.parametrize("unlisted", [0, 100])
def test_a_surveys_unlisted_packet_may_be_its_first_or_its_last(tmp_path, unlisted):
    packets = [n for n in range(101) if not 40 <= n < 48]
    listed = without_ticks([n for n in packets if n != unlisted], int)
    entry = listed | {"TimeDomainData": without_ticks(packets, int)["TimeDomainData"]}
    raw = read_raw_percept(
        write_report(tmp_path / "a.json", entry, "LfpMontageTimeDomain"), "survey"
    )
    doubtful = 48 if unlisted else 39
    assert_holds(raw, VOLTS[:5050] * only([n for n in packets if n != doubtful]))


@pytest.mark.parametrize(
    ("key", "more"),
    [("TicksInMses", "3009000,"), ("GlobalPacketSizes", "62,"), ("TimeDomainData", [7] * 62)],
)
@pytest.mark.parametrize("lost", [[], [9]])
def test_a_stream_with_a_tick_or_packet_too_many_is_read(tmp_path, key, more, lost):
    entry = stream("L", VOLTS, np.setdiff1d(range(20), lost))
    entry[key] += more
    with pytest.warns(RuntimeWarning, match="a tick or a packet too many"):
        raw = read_raw_percept(write_report(tmp_path / "a.json", [entry]))
    wanted = expected(range(20))
    if lost:
        wanted[562 - 63 : 625 + 63] = 0
    assert_holds(raw, wanted)


@pytest.mark.parametrize(
    "damage",
    [
        {"TicksInMses": "1,2"},
        {"TimeDomainData": [1.0] * 900},
        {"SampleRateInHz": None},
        {"FirstPacketDateTime": ""},
        {"TicksInMses": "", "GlobalSequences": "0,1,9", "GlobalPacketSizes": ""},
    ],
)
def test_a_damaged_stream_is_named_and_the_others_are_read(tmp_path, damage):
    streams = [stream("L", VOLTS, range(first, first + 8)) for first in (0, 40, 80)]
    streams[1] |= damage
    with pytest.warns(RuntimeWarning, match=r"1 damaged stream\(s\) of .*a\.json are left out"):
        raw = read_raw_percept(write_report(tmp_path / "a.json", streams))
    assert_holds(raw, expected([*range(8), *range(80, 88)]))


CODES = [2**32 - 1, (2**32 - 1) // 60, (59 * 900 + 2**32 - 1) // 60, -1]


def test_the_code_for_out_of_range_is_no_power(tmp_path):
    values, wanted = [900, *CODES, 70_000_000], [900, *[np.nan] * 4, 7e7]
    rows = [
        {"DateTime": f"2020-01-01T0{n}:00:00Z", "LFP": value, "AmplitudeInMilliAmps": 2}
        for n, value in enumerate(values)
    ]
    power = stream("L", VOLTS, [0]) | {
        "SampleRateInHz": 2,
        "TherapySnapshot": {"Left": {"SensingChannel": "L"}},
        "LfpData": [
            {"TicksInMs": 500 * n, "Left": {"LFP": value, "mA": 2}}
            for n, value in enumerate(values)
        ],
    }
    logs = {"LFPTrendLogs": {"HemisphereLocationDef.Left": {"a": rows}}}
    path = write_report(tmp_path / "a.json", logs, "DiagnosticData", BrainSenseLfp=[power])
    table, raw = read_percept_trend(path), read_raw_percept(path, "power")
    assert_array_equal(table[["power", "censored"]].astype(float).T, [wanted, np.isnan(wanted)])
    assert_array_equal(raw.get_data(["POWER_L", "CURRENT_LEFT"]), [wanted, [2e-3] * 6])
    (mark,) = raw.annotations
    assert (mark["onset"] - raw.first_time, mark["duration"]) == (0.5, 2)
    assert (mark["description"], mark["ch_names"]) == ("BAD_out_of_range", ("POWER_L",))


def test_the_zone_that_a_file_names_gives_its_local_times(tmp_path):
    rows = [
        {"DateTime": f"2025-03-{day}T12:00:00Z", "LFP": 1, "AmplitudeInMilliAmps": 2}
        for day in (29, 30)
    ]
    more = {"DiagnosticData": {"LFPTrendLogs": {"Left": {"a": rows}}}}
    more |= {"ProgrammerUtcOffset": "+02:00", "ProgrammerTimezoneId": "Europe/Berlin"}
    path = write_report(tmp_path / "a.json", [stream("L", VOLTS, range(8))], **more)
    assert read_percept_trend(path).local_time.dt.hour.tolist() == [13, 14]
    assert read_percept_trend(path, "Asia/Tokyo").local_time.dt.hour.tolist() == [21, 21]
    assert read_raw_percept(path).info["utc_offset"] == "+01:00"  # the stream is from February
    path.write_text(path.read_text().replace("Berlin", "Atlantis"))
    with pytest.warns(RuntimeWarning, match="Atlantis.*tz="):
        assert read_percept_trend(path).local_time.dt.hour.tolist() == [14, 14]
