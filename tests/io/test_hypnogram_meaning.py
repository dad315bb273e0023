"""Each row and column of a hypnogram is used, or named in a message."""

import logging
from datetime import timedelta

import mne
import pytest

from mne_bursts.io import read_hypnogram
from tests.hypnogram_files import (
    CODES,
    START,
    Night,
    listed,
    psg,
    read,
    write_annotations,
    write_edf,
)

THREE = [(600, 30, "W"), (630, 30, "N1"), (660, 30, "N2")]
FROM_ZERO = [(0, 30, "W"), (30, 30, "N1"), (60, 30, "N2")]
WITH_HOLE = [(0, 30, "W"), (30, 30, "unscored"), (60, 30, "N2")]
RUNS = [(0, 300, "W"), (300, 30, "N1"), (330, 900, "N2")]
TABLE = "onset,duration,description\n0,30,W\n{}\n60,30,N2\n"
XML = "<CMPStudyConfig>{}</CMPStudyConfig>"
NSRR = (
    "<PSGAnnotation><ScoredEvents><ScoredEvent><EventConcept>Recording Start Time</EventConcept>"
    "<ClockTime>01.01.85 {}</ClockTime></ScoredEvent><ScoredEvent><EventConcept>Wake|0"
    "</EventConcept><Start>0</Start><Duration>30</Duration></ScoredEvent></ScoredEvents>"
    "</PSGAnnotation>"
)


@pytest.fixture
def log(caplog):
    logging.getLogger("mne").addHandler(caplog.handler)
    with mne.use_log_level("info"):
        yield caplog
    logging.getLogger("mne").removeHandler(caplog.handler)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("when,stage\n22:10:00,W\n22:10:30,N1\n22:11:00,N2", THREE),
        ("t,stage\n600,W\n630,N1\n660,N2", THREE),
        ("seconds,stage\n600,W\n630,N1\n660,N2", THREE),
        ("Epoch,Stage\n600,W\n630,N1\n660,N2", THREE),
        ("epoch,offset,stage\n1,600,W\n2,630,N1\n3,660,N2", THREE),
        ("Epoch,Time,Stage\n21,600,W\n22,630,N1\n23,660,N2", THREE),
        ("bis,von,stage\n630,600,W\n660,630,N1\n690,660,N2", THREE),
        ("onset,duration,stage\nmin,s,\n10,30,W\n10.5,30,N1\n11,30,N2", THREE),
        ("My night\nW\te:21\t.\t\nN1\te:22\t.\t\nN2\te:23\t.\t", THREE),
        ("start (min),end,stage\n10,10.5,W\n10.5,11,N1\n11,11.5,N2", THREE),
        ("onset,offset,stage\n0,300,W\n330,1230,N2", RUNS[::2]),
        ("from,to,stage\n0,300,W\n330,1230,N2", RUNS[::2]),
        ("stage,HR,p\nW,70,0.1\nN1,60,0.9\nN2,50,0.8", FROM_ZERO),
        ("onset,duration,label,stage\n0,30,W,W\n9,3,Arousal,W\n30,30,N1,N1", FROM_ZERO[:2]),
        ("Values,,\n22:10:00,22:10:30,W\n22:10:30,22:11:00,N1", THREE[:2]),
        ("*Duration_sec\t90\nWake\t60\nN2\t90", [(0, 60, "W"), (60, 30, "N2")]),
        ("epoch,time,stage\n#REF!,600,W\n2,630,N1\0\n3,660,N2", THREE),
        ("end,stage\n630,W\n660,N1\n690,N2", THREE),
        ("End time,Stage\n22:10:30,W\n22:11:00,N1\n22:11:30,N2", THREE),
        ("start,end,stage\n600,629,W\n630,659,N1\n660,689,N2", THREE),
        ("onset,duration,stage\n600000,30,W\n630000,30,N1\n660000,30,N2", THREE),
        ("onset,duration,stage\n600,0.5,W\n630,0.5,N1\n660,0.5,N2", THREE),
        ("onset,duration,stage\n600,0,W\n630,0,N1\n660,n/a,N2", THREE),
        ("onset,duration,stage\n660,30,N2\n600,30,W\n630,30,N1", THREE),
        ("onset;duration;stage\n10 min;30 s;W\n10,5 min;30 s;N1\n11 min;30 s;N2", THREE),
        ("Time (mm:ss),Stage\n10:00,W\n10:30,N1\n11:00,N2", THREE),
        ('"onset","stage"\n"1",600,"W"\n"2",630,"N1"\n"3",660,"N2"', THREE),
        ("time,stage,event\n600,W,\n630,N1,Arousal\n645,,Cough\n660,N2,", THREE),
        ("#\tTime\tStage\n1\t22:10:00\tW\n2\t22:10:30\tN1\n3\t22:11:00\tN2", THREE),
        ("Hypnogram\n22:10:00; W\n22:10:07; Cough\n22:10:30; N1\n22:11:00; N2", THREE),
        ("22:10:00,000,W\n22:10:30,000,N1\n22:11:00,000,N2", THREE),
        ("22:10:00-22:10:30; W\n22:10:30-22:11:00; N1\n22:11:00-22:11:30; N2", THREE),
        ("14 mars 2020 10:10:00 p. m.;W\n14 mars 2020 10:10:30 p. m.;N1", THREE[:2]),
        ("2020-03-14T22:10:00+01:00,W\n2020-03-14T23:10:30+02:00,N1", THREE[:2]),
        ("2020-03-14T23:10:00+01:00,W\n2020-03-14T23:10:30+01:00,N1", THREE[:2]),
        ("00:00:00; W\n00:00:30; N1\n00:01:00; N2", FROM_ZERO),
        ("W\n\nN1\n\nN2\n\n", FROM_ZERO),
        ("W\r\r\nN1\r\r\nN2", FROM_ZERO),
        ("W\n1\n2", FROM_ZERO),
        ("Stage 2 sleep|2\nSDO:RapidEyeMovementSleep", [(0, 30, "N2"), (30, 30, "REM")]),
        ("Epoch length: 20 s\nW\nN1", [(0, 20, "W"), (20, 20, "N1")]),
        ("epoch,stage\n1,W\n3,N2", [(0, 30, "W"), (60, 30, "N2")]),
        ("time,stage\n0,W\n30,N1\n90,N2", [(0, 30, "W"), (30, 30, "N1"), (90, 30, "N2")]),
        ("epoch,stage\n1,W\n2,\n3,N2", WITH_HOLE),
        ('stage\nW\n""\nN2', WITH_HOLE),
        ("stage,remark\nW,a\n,b\nN2,c", WITH_HOLE),
        ("class start stop\nW 0 30\nL 30 60\nN2 60 90", WITH_HOLE),
        (TABLE.format("30,30,Artifact\n70,4,Artifact"), WITH_HOLE),
        (TABLE.format("30,30,N1\n35,2,Cough, loud\nn/a,n/a,Lights on"), FROM_ZERO),
        ("stage,duration\nW,300\nN1,30\nN2,900", RUNS),
        ("epoch,stage,duration\n1,W,300\n2,N1,30\n3,N2,900", RUNS),
        ("first_epoch,last_epoch,stage\n1,10,W\n11,11,N1\n12,41,N2", RUNS),
        ("Stage,Epoch from,Epoch to\nW,0,10\nN1,10,11\nN2,11,41", RUNS),
        ("stage,Number of epochs\nW,10\nN1,1\nN2,30", RUNS),
        ("stage,minutes\nW,5\nN1,0.5\nN2,15", RUNS),
        ("start,duration,stage\n0,5,W\n300,0.5,N1\n330,15,N2", RUNS),
        ("start,duration,stage\n0,10,W\n300,1,N1\n330,30,N2", RUNS),
        ("start,duration,stage\n0,300000,W\n300,30000,N1\n330,900000,N2", RUNS),
        ("start,duration (s),stage\n0,300,W\n5,30,N1\n5.5,900,N2", RUNS),
        ("start,duration (epochs),stage\n0,10,W\n300,1,N1\n330,30,N2", RUNS),
        ("start;end;stage\n0;300;W\n300;330;N1\n330;1.230,0;N2", RUNS),
        ("W 0 ...\nN1 300 ...\nN2 330 ...", [*RUNS[:2], (330, 3270, "N2")]),
        ("edf_annot W . 0 300 .\nN1 . 300 330\nN2 330 +900", RUNS),
        ("22:00:00;W\n22:00:30;Movement\n22:01:00;N2", [*FROM_ZERO[::2], (30, 30, "Movement")]),
        (NSRR.format("22.00.00"), FROM_ZERO[:1]),
    ],
)
def test_what_can_be_known_is_read_with_no_warning(tmp_path, text, expected):
    assert listed(read(tmp_path, text, psg())) == sorted(expected)


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("W\n\nN2\n", WITH_HOLE, "line 2.* count as unscored"),
        ("stage,remark\nW,a\n,\nN2,c", WITH_HOLE, "line 3.* count as unscored"),
        ("\nW\nN1\nN2", FROM_ZERO, "empty line 1.* no epoch"),
        ("stage,duration\nW,300\n\nN1,30\nN2,900", RUNS, "empty line 3 counts as no time"),
        ("Night of Jane Doe\nW\nN1\nN2", FROM_ZERO, "Line 1 is taken for a title"),
        ("Epoch,Stage\n21,W\n22,N1\n23,N2", THREE, "epoch 21.* count from 1"),
        (",Stage\n20,W\n21,N1\n22,N2", THREE, "epoch 20.* count from 0"),
        ("Start time: 22:10:00\nW\nN1\nN2", THREE, "begins 600 s later.* clock is used"),
        ("onset,time,stage\n0,22:10:00,W\n30,22:10:30,N1\n60,22:11:00,N2", THREE, "600 s later"),
        (NSRR.format("10.00.00"), FROM_ZERO[:1], "clock is ignored"),
        ("tick,stage\n1200,W\n1260,N1\n1320,N2", FROM_ZERO, "'tick' may hold times"),
        ("quand,stage\n22h10m00,W\n22h10m30,N1\n22h11m00,N2", FROM_ZERO, "'quand' may hold"),
        ("epoch,time,stage\n21,0,W\n22,30,N1\n23,60,N2", FROM_ZERO, "'epoch' disagree"),
        ("epoch,time,stage\n1,0,W\n2,30,N1\n9,60,N2", FROM_ZERO, "'epoch' disagree"),
        ("start,end,duration,stage\n0,30,30,W\n30,90,30,N1", FROM_ZERO[:2], "'end' disa.*line 3"),
        ("onset,time,stage\n0,22:00:00,W\n30,22:05:00,N1", FROM_ZERO[:2], "'time' disa.*line 3"),
        ("epoch,ann,bob\n1,W,W\n2,N2,N1\n3,N2,N2", FROM_ZERO, "'bob' and 'ann' disagree in 1"),
        ("Date,Time,Stage\n01.01.01,22.10.00,W", THREE[:1], "dated 2001-01-01"),
        ("time,stage\n0,W\n300,N1\n330,N2\n1230,R", [*RUNS, (1230, 2370, "REM")], "only the chan"),
        ("start,end,stage\n0,25,W\n25,58,N2", [(0, 25, "W"), (25, 33, "N2")], "ends after 58 s"),
        ("Wake 300\nN1 330\nN2 1230", RUNS, "taken for its end"),
        (
            "Stage,Duration\n" + "".join(f"N2,{60 * n}\n" for n in range(1, 7)),
            [(60 * n, 60, "N2") for n in range(6)],
            "rises in every row",
        ),
        (
            "onset,duration,stage\n" + "".join(f"{128 * n},30,W\n" for n in range(5)),
            [(128 * n, 30, "W") for n in range(5)],
            "None of its stages reaches the next",
        ),
    ],
)
def test_what_is_ambiguous_is_read_the_likely_way_with_a_warning(tmp_path, text, expected, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        assert listed(read(tmp_path, text, psg())) == expected
    assert "Jane" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.format("30,30,Doze"), "line 3: the label 'Doze'.*mapping="),
        (TABLE.format("30,30,Sleep stage X"), "line 3: the label 'Sleep stage X'"),
        (TABLE.format("300,60,Doze"), "line 3: the label 'Doze'"),
        (TABLE.format("30,30,7"), "line 3: the code '7'"),
        ("time,event\n0,W\n30,Light\n60,W\n90,Light\n120,W", "line 3: the label 'Light'"),
        ("time,event\n0,W\n300,Deep\n900,N2\n1200,W", "line 3: the label 'Deep'"),
        ("W\nLights off\nN1", "line 2.*map it to 'event'"),
        ("Doe\nW\nN1", "line 1 is no known stage"),
        ("sample,stage\n153600,W\n161280,N1", "'sample' counts samples"),
        ("onset [ticks],stage\n600,W\n630,N1", "no known unit"),
        ("onset,stage\n0,W\n0.5,N1", "0.5 s apart"),
        (",W\n1,W\n2,N1\n3,N1", "line 1: the time is missing"),
        ("onset,stage\n0,\n30,", "no sleep stage"),
        ("onset,stage\n0,W\n,N1", "line 3: the time is missing"),
        ("onset,stage\n0,W\n90,W\n180,W", "90 s or more apart"),
        ("onset,stage\n0,W\nPatient Jane Doe,N1", "line 3: its text is no number"),
        ("12:59:30;W\n01:00:00;N1", "missing AM or PM"),
        ("Sleep Stage\tTime\tEvent\tDuration\nN2\t22:00:07\tAROUSAL\t12", "no sleep stage"),
        ("Patient: Jane Doe\nBorn: 1950\nAll is well", "format is unknown"),
        ("Jane Doe,Doe\n0.1,0.9\n0.3,0.7", "format is unknown"),
        ('{"name": "Jane Doe", "stages": ["W"]}', "format is unknown"),
        ("PK\x03\x04\0\0", "format is unknown"),
        ("W," * 2000, "format is unknown"),
        ("<Study><Name>Jane Doe</Name></Study>", "format is unknown"),
        (XML.format("<SleepStages>"), "damaged or cut short"),
        (XML.format("<a>" * 32), "over 32 levels"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + XML.format("&b;"), "defines entities"),
        ("\n" * 2_000_001, "over 2,000,000 lines"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_known_is_refused_and_no_name_is_quoted(tmp_path, text, message):
    with pytest.raises(ValueError, match=message) as error:
        read(tmp_path, text, psg())
    assert "Doe" not in str(error.value)
    assert "unknown" not in message or "mapping={" not in str(error.value)


def test_mapping_says_what_a_label_is(tmp_path):
    text = TABLE.format("30,30,Doze")
    assert listed(read(tmp_path, text, None, {"Doze": "N1"})) == FROM_ZERO
    assert listed(read(tmp_path, text, None, {"Doze": "event"})) == FROM_ZERO[::2]
    assert (
        listed(read(tmp_path, "W\nLights off\nN1", None, {"lights off": "event"})) == FROM_ZERO[:2]
    )
    assert listed(read(tmp_path, "0,0\n1,0\n2,0", None, CODES)) == FROM_ZERO


def test_compumedics_fixes_its_digits_and_keeps_movements(tmp_path):
    event = "<Name>Limb Movement (Left)</Name><Start>5.5</Start><Duration>2</Duration>"
    text = XML.format(
        f"<EpochLength>20</EpochLength><ScoredEvents><ScoredEvent>{event}</ScoredEvent>"
        "</ScoredEvents><SleepStages>"
        + "".join(f"<SleepStage>{code}</SleepStage>" for code in "4569")
        + "</SleepStages>"
    )
    assert listed(read(tmp_path, text)) == [
        *[(0, 20, "N3"), (5.5, 2, "Movement"), (20, 20, "REM")],
        *[(40, 20, "Movement"), (60, 20, "unscored")],
    ]
    with pytest.warns(RuntimeWarning, match="states epochs of 20 s"):
        assert read(tmp_path, text, epoch_length=30).onset[-1] == 90


def test_the_log_counts_what_is_left_out(tmp_path, log):
    text = "onset,duration,label,scorer\n0,30,W,a\n3,0,Lights off,a\n5,9,Jane coughs,a\n60,30,N2,a"
    read(tmp_path, text, psg(seconds=80))
    for message in ("2 events", "lights: 1", "used: 'scorer'", "given for 30 s", "10 s of stages"):
        assert message in log.text
    assert "Jane" not in log.text


def test_dates_place_a_second_night(tmp_path):
    text = "14.03.2020 22:00:00;W\n14.03.2020 22:00:30;W\n15.03.2020 21:00:00;N2"
    assert read(tmp_path, text, psg(seconds=90_000)).onset.tolist() == [0, 30, 23 * 3600]


def test_times_from_the_start_are_told_from_times_of_day(tmp_path):
    night, raw = Night(["N2"] * 240), psg(START + timedelta(hours=1), 7200)
    with pytest.warns(RuntimeWarning, match="taken for the start of the recording"):
        marks = read(tmp_path, night.rows("{a_hms};{s}", night.epochs()), raw)
    assert (marks.onset[0], marks.duration.sum()) == (0, 7200)
    with pytest.warns(RuntimeWarning, match="call their column 'elapsed'"):
        read(
            tmp_path,
            night.rows("{a_hms};{s}", night.epochs()[20:]),
            psg(START.replace(hour=23, minute=30), 7200),
        )


def test_a_change_to_summer_time_is_warned_of(tmp_path):
    with pytest.warns(RuntimeWarning, match="summer time"):
        read(tmp_path, "01:59:00;W\n01:59:30;W\n03:00:00;W")


def test_a_file_as_long_as_a_cropped_raw_may_count_from_its_first_sample(tmp_path):
    with pytest.warns(RuntimeWarning, match="as long as raw"):
        marks = read(tmp_path, "onset,duration,stage\n0,3000,N2", psg().crop(600))
    assert listed(marks) == [(600, 2400, "N2")]


def test_mnes_warning_of_a_damaged_file_gets_through_at_any_log_level(tmp_path):
    write_annotations(path := tmp_path / "a-annot.fif", Night(["W", "N1"]))
    path.write_bytes(path.read_bytes()[:-8])
    with mne.use_log_level("error"), pytest.warns(RuntimeWarning, match="Invalid tag"):
        read_hypnogram(path)


def test_an_edf_whose_date_was_removed_is_placed_by_its_time(tmp_path):
    write_edf(path := tmp_path / "a.edf", Night(["W", "N1", "N2"], 0, START + timedelta(0, 600)))
    content = path.read_bytes().replace(b"14-MAR-2020", b"X".ljust(11))
    path.write_bytes(content.replace(b"14.03.20", b"01.01.85"))
    assert listed(read_hypnogram(path, psg())) == THREE
