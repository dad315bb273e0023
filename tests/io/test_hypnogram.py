from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts.io import read_hypnogram
from tests.signals import as_raw

START = datetime(2024, 3, 5, 23, 59, tzinfo=UTC)
STAGES = ["W", "N1", "N2", "N3", "REM", "unscored"]
TIMES = [START + timedelta(seconds=30 * n) for n in range(6)]


def somnomedics(spelling="%d.%m.%Y %H:%M:%S,000", separator="; "):
    labels = ["Wach", "N1", "N2", "N4", "Rem", "A"]
    rows = [f"{t:{spelling}}{separator}{label}" for t, label in zip(TIMES, labels, strict=True)]
    return "\n".join(
        [
            "Signal ID: Schlafprofil\\ä",
            f"Start Time: {START:%d.%m.%Y %H:%M:%S}",
            "Rate: 30 s",
            "",
            *rows,
        ]
    )


def remlogic(spelling="%H:%M:%S"):
    labels = ["S0", "S1", "S2", "S4", "REM", "UNSCORED"]
    rows = [f"W\t{t:{spelling}}\tSLEEP-{label}\t30" for t, label in zip(TIMES, labels, strict=True)]
    rows.insert(2, f"W\t{TIMES[1]:{spelling}}\tAPNEA-OBSTRUCTIVE\t12,5")
    head = "RemLogic Event Export\nPatient:\tMüller\nRecording Date:\t05/03/2024\n"
    head += "\nEvents Included:\nSLEEP-S0\n"
    return "\n".join([head, "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]", *rows])


def table(separator=",", header="onset duration stage", step=30):
    rows = [separator.join([f"{step * n:g}", f"{step:g}", stage]) for n, stage in enumerate(STAGES)]
    return "\n".join(["My night", "", separator.join(header.split()), *rows, separator * 2])


TEXTS = {
    "somnomedics": somnomedics(),
    "time alone": somnomedics("%H:%M:%S,000"),
    "iso": somnomedics("%Y-%m-%dT%H:%M:%S", "\t"),
    "month first": somnomedics("%m/%d/%Y %I:%M:%S %p", ","),
    "short year": somnomedics("%d/%m/%y %H:%M:%S"),
    "month by name": somnomedics("%d-%b-%Y %H:%M:%S"),
    "remlogic": remlogic(),
    "am and pm": remlogic("%I:%M:%S %p"),
    "csv": table(),
    "semicolons": table(";", "Onset[s] Duration[s] Sleep_Stage"),
    "minutes": table("\t", "onset_min duration_min stage", 0.5),
    "lines": "# scored\n\n" + "\n".join(STAGES),
}


def psg(start=START, seconds=200):
    return as_raw(np.zeros(10 * seconds), 10, date=start)


def read(folder, text, *args, encoding="utf-8", **options):
    (folder / "stages.txt").write_bytes(text.encode(encoding))
    return read_hypnogram(folder / "stages.txt", *args, **options)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8"),
        (str.upper, "utf-16"),
        (lambda text: text.lower().replace("\n", "\r\n"), "latin-1"),
    ],
)
def test_every_format_and_spelling_reads_the_same(tmp_path, name, change, encoding):
    for raw in (None, psg()):
        marks = read(tmp_path, change(TEXTS[name]), raw, encoding=encoding)
        assert list(marks.description) == STAGES
        assert_allclose([marks.onset, marks.duration], [30 * np.arange(6), [30] * 6])


@pytest.mark.parametrize("name", ["somnomedics", "time alone", "remlogic"])
def test_it_is_placed_by_the_clock_and_cut_to_the_recording(tmp_path, name):
    raw = psg(START + timedelta(seconds=70)).crop(10)  # after midnight, and after the first epochs
    marks = raw.set_annotations(raw.annotations + read(tmp_path, TEXTS[name], raw)).annotations
    assert list(marks.description) == STAGES[2:]
    assert_allclose(
        [marks.onset - raw.first_time, marks.duration], [[0, 10, 40, 70], [10, 30, 30, 30]]
    )


def test_times_that_may_mean_something_else_are_warned_of(tmp_path):
    with pytest.warns(RuntimeWarning, match="times are seconds"):
        read(tmp_path, table(step=30_000), psg())
    with pytest.warns(RuntimeWarning, match="taken for midnight"):
        read(tmp_path, "00:00:00; W\n00:00:30; N1", psg())
    assert read(tmp_path, "4.000000e+00", mapping={4: "REM"}).description[0] == "REM"


def test_scored_movements_are_annotations_of_their_own(tmp_path):
    marks = read(tmp_path, remlogic().replace("APNEA-OBSTRUCTIVE", "PLM-LM"))
    assert [(m["onset"], m["duration"]) for m in marks if m["description"] == "Movement"] == [
        (30, 12.5)
    ]
    assert read(tmp_path, somnomedics().replace("N4", "Movement")).description[3] == "Movement"


@pytest.mark.parametrize(
    ("text", "raw", "message"),
    [
        ("0\n4\n", None, "line 1: the code '0' is ambiguous.*mapping="),
        ("W\nDoze\n", None, "line 2: the label 'Doze'"),
        ("", None, "no sleep stage"),
        (somnomedics()[:-14], None, "line 10"),
        (somnomedics("%I:%M:%S"), psg(START.replace(hour=5)), "none of its stages"),
        (somnomedics(), psg(START + timedelta(40)), "dated 2024-03-05 or 2024-05-03, but raw"),
        (remlogic(), psg(START + timedelta(40)), "but raw begins on"),
        (somnomedics(), psg(None), "raw has no date"),
        (
            somnomedics().replace("06.03.2024 00:01:30", "07.03.2024 00:01:30"),
            psg(),
            "line 10: its date",
        ),
        (table().replace("60,30", "40,30"), None, "begins before"),
        (table(";").replace("60;", "1,230;"), None, "may group thousands"),
        (table().replace("60,30", "#DIV/0!,30"), None, "line 6: '#div/0!' is no number"),
        (table().replace("60,30", "1e99,30"), None, "over 60 days"),
    ],
)
def test_what_is_ambiguous_or_broken_is_never_guessed(tmp_path, text, raw, message):
    with pytest.raises(ValueError, match=rf"stages\.txt.*{message}"):
        read(tmp_path, text, raw)


@settings(max_examples=300)
@given(
    st.sampled_from(list(TEXTS.values())),
    st.floats(0, 1),
    st.integers(0, 9),
    st.text('09:;,.-\t\n"#ÄpM', max_size=5),
)
def test_any_damage_gives_stages_or_names_the_file(tmp_path_factory, text, where, size, insert):
    at, message = int(where * len(text)), ""
    try:
        marks = read(tmp_path_factory.getbasetemp(), text[:at] + insert + text[at + size :], psg())
        assert set(marks.description) <= {*STAGES, "Movement"}
    except ValueError as error:
        message = str(error)
    except RuntimeWarning:  # little of it lies within the recording
        pass
    assert not message or "stages.txt" in message


def test_real_hypnograms_agree_with_plain_readers(data_dir, tmp_path):
    path = data_dir / "hypnograms/SC4001EC-Hypnogram.edf"
    plain, marks = mne.read_annotations(path), read_hypnogram(path)
    names = dict(zip("W1234R?", ["W", "N1", "N2", "N3", "N3", "REM", "unscored"], strict=True))
    assert list(marks.description) == [names[text[-1]] for text in plain.description]
    assert_allclose([marks.onset, marks.duration], [plain.onset, plain.duration])
    early = psg(datetime(1989, 4, 24, 16, 12, tzinfo=UTC), 40_000)
    assert read_hypnogram(path, early).onset[1] == plain.onset[1] + 60
    (tmp_path / "cut.edf").write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="cut short"):
        read_hypnogram(tmp_path / "cut.edf")
    path = data_dir / "hypnograms/digits_30s.txt"
    marks = read_hypnogram(path, mapping=dict(enumerate(STAGES)))
    assert list(marks.description) == [STAGES[code] for code in np.loadtxt(path, int)]
