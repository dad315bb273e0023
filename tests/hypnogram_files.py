"""Write one night's stages in each layout, as its program does."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby

import edfio
import mne
import numpy as np

from mne_bursts.io import read_hypnogram
from tests.signals import as_raw

START = datetime(2020, 3, 14, 22, tzinfo=UTC)
NAMES = ("W", "N1", "N2", "N3", "REM")
CODES = dict(enumerate(NAMES))


def psg(start=START, seconds=3600):
    return as_raw(np.zeros(seconds), 1, date=start)


def read(folder, text, *args, name="stages.txt", encoding="utf-8", **options):
    (folder / name).write_bytes(text.encode(encoding))
    return read_hypnogram(folder / name, *args, **options)


def listed(marks):
    return list(zip(marks.onset.round(3), marks.duration.round(3), marks.description, strict=True))


@dataclass
class Night:
    """Stages of 30 s, which begin ``late`` seconds after the recording does, at ``start``."""

    stages: list[str]
    late: int = 0
    start: datetime = START

    def epochs(self, names=NAMES):
        called = dict(zip(NAMES, names.split() if isinstance(names, str) else names, strict=True))
        return [
            (self.late + 30 * n, self.late + 30 * n + 30, called[stage])
            for n, stage in enumerate(self.stages)
        ]

    def runs(self, names=NAMES):
        groups = (list(run) for _, run in groupby(self.epochs(names), lambda epoch: epoch[2]))
        return [(run[0][0], run[-1][1], run[0][2]) for run in groups]

    def rows(self, form, spans, header="", event=None):
        """Fill in a, b and d (start, end, duration), A and B (by the clock), n, and the label s."""
        if event:
            spans = [spans[0], (self.late + 7, self.late + 19, event), *spans[1:]]
        lines = [
            form.format(
                **{
                    "a": a,
                    "b": b,
                    "d": b - a,
                    "s": s,
                    "i": i,
                    "n": a // 30 + 1,
                    "n0": a // 30,
                    "last": b // 30,
                },
                **{"A": self.start + timedelta(seconds=a), "B": self.start + timedelta(seconds=b)},
                **{"a_min": a / 60, "d_min": (b - a) / 60, "a_ms": 1000 * a, "b_ms": 1000 * b},
                **{"a_hms": timedelta(seconds=a), "d_hms": timedelta(seconds=b - a)},
            )
            for i, (a, b, s) in enumerate(spans)
        ]
        return "\n".join([header.format(A=self.start), *lines] if header else lines) + "\n"


def by_epoch(header, form, names=NAMES, event=None):
    return lambda night: night.rows(form, night.epochs(names), header, event)


def by_run(header, form, names=NAMES, event=None):
    return lambda night: night.rows(form, night.runs(names), header, event)


def remlogic(date, columns, time, decimal="."):
    header = f"RemLogic Event Export\nPatient:\tMüller\n{date}\n\nEvents Included:\nSLEEP-S0\n\n"
    form = f"{{s}}\t{{A:{time}}}\t{{s}}\t{{d}}{decimal}00"
    return by_epoch(header + columns, form, REMLOGIC, "APNEA-OBSTRUCTIVE")


def nsrr(night):
    form = (
        "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{s}</EventConcept>"
        "<Start>{a}.0</Start><Duration>{d}.0</Duration></ScoredEvent>"
    )
    head = (
        '<?xml version="1.0"?><PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>'
        "<ScoredEvent><EventType/><EventConcept>Recording Start Time</EventConcept><Start>0</Start>"
        "<Duration>9000</Duration><ClockTime>00.00.00 {A:%H.%M.%S}</ClockTime></ScoredEvent>"
    )
    names = ["Wake|0", *(f"Stage {n} sleep|{n}" for n in (1, 2, 3)), "REM sleep|5"]
    rows = night.rows(form, night.runs(names), head, "Hypopnea|Hypopnea")
    return f"{rows}</ScoredEvents></PSGAnnotation>"


def compumedics(night):
    head = "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
    rows = night.rows("<SleepStage>{s}</SleepStage>", night.epochs("0 1 2 3 5"), head)
    return f"{rows}</SleepStages></CMPStudyConfig>"


def luna_xml(night):
    form = (
        '<Instance class="{s}"><Name>.</Name><Start>{a}</Start><Duration>{d}</Duration></Instance>'
    )
    return night.rows(form, night.runs(), "<Annotations><Instances>") + "</Instances></Annotations>"


REMLOGIC = "SLEEP-S0 SLEEP-S1 SLEEP-S2 SLEEP-S4 SLEEP-REM"
EDF = [f"Sleep stage {name}" for name in "W123R"]
YASA = "WAKE N1 N2 N3 REM"
DIGITS = "0 1 2 3 4"
LUNA = "# W | Wake\n# N2 | Stage 2 | p[num]\nclass\tinstance\tchannel\tstart\tstop\tmeta"
HMC = "{A:%d.%m.%y, %H.%M.%S}, {a}, {d}, {s}, "

# Layouts that can begin before the recording does
ANY_START = {
    "start and end": by_run("start,end,stage", "{a},{b},{s}", event="Lights off"),
    "all three": by_run("Stage;Begin;Stop;Length", "{s};{a},0;{b},0;{d},0"),
    "end and duration": by_run("end\tduration\tstage", "{b}\t{d}\t{s}"),
    "minutes": by_run("onset (min),duration_min,label", "{a_min},{d_min},{s}"),
    "milliseconds": by_run("StartMs,EndMs,SleepStage", "{a_ms},{b_ms},{s}"),
    "starts alone": by_epoch("Time [s],Stage", "{a},{s}"),
    "unknown names": by_epoch("von;bis;Befund", "{a};{b};{s}"),
    "no header, ends": by_run("", "{a},{b},{s}"),
    "no header, spaces": by_epoch("", "{a} {d} {s}", EDF),
    "no header, clocks": by_run("", "{A:%H:%M:%S}\t{B:%H:%M:%S}\t{s}"),
    "no header, digits": by_epoch("", "{A:%H:%M:%S},{s}", DIGITS),
    "clock and space": by_epoch("", "{A:%d/%m/%Y %H:%M:%S} {s}"),
    "timestamps": by_epoch("Timestamp,Stage", "{A:%Y-%m-%dT%H:%M:%S}Z,{s}"),
    "date and time": by_epoch("Datum;Uhrzeit;Schlafstadium", "{A:%d.%m.%Y;%H:%M:%S};{s}"),
    "epoch and clock": by_epoch("Epoch,StartTime,Stage", "{i},{A:%I:%M:%S %p},{s}"),
    "clock and length": by_run("Inizio;Durata;Stadio", "{A:%H:%M:%S};{d_hms};{s}"),
    "bids": by_run(
        "onset\tduration\ttrial_type\tvalue\tsample",
        "{a}.0\t{d}.0\t{s}\t{i}\t{a_ms}",
        "sleep_wake sleep_N1 sleep_N2 sleep_N3 sleep_REM",
        "button",
    ),
    "bids, digits": by_epoch("onset\tduration\toffset\tstage_hum", "{a}\t30\t0\t{s}", DIGITS),
    "yasa, events": by_epoch("epoch,onset,duration,value,description", "{i},{a},30,2,{s}", YASA),
    "polyman": by_epoch(
        "Date, Time, Recording onset, Duration, Annotation, Linked channel", HMC, EDF, "Lights off"
    ),
    "polyman, no header": by_epoch("", HMC, EDF, "Lights off"),
    "somnomedics": by_epoch(
        "Signal ID: SchlafProfil\\profil\nStart Time: {A:%d-%m-%Y %H:%M:%S}\nRate: 30 s\n",
        "{A:%d.%m.%Y %H:%M:%S},000; {s}",
        "Wach N1 N2 N4 Rem",
    ),
    "noxturnal": by_epoch(
        "Heure de début,Heure de fin,Événement,Durée,\n[],[],[],[s],",
        "{A:%d/%m/%Y %H:%M:%S},{B:%d/%m/%Y %H:%M:%S},{s},{d},",
        "Éveil N1 N2 N3 REM",
        "Micro-éveil",
    ),
    "remlogic": remlogic(
        "Recording Date:\t{A:%m/%d/%Y}",
        "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        "%I:%M:%S %p",
    ),
    "remlogic, French": remlogic(
        "Date d'enregistrement:\t{A:%d/%m/%Y}",
        "Stade de sommeil\tHeure [hh:mm:ss]\tEvénement\tDurée[s]",
        "%H:%M:%S",
        ",",
    ),
    "remlogic, German": remlogic(
        "Aufzeichnungsdatum:\t{A:%d.%m.%Y}",
        "Schlafstadium\tZeit [hh:mm:ss]\tEreignis\tDauer[s]",
        "%H:%M:%S",
        ",",
    ),
    "remlogic, Italian": remlogic(
        "Data registrazione:\t{A:%d/%m/%Y}",
        "Stadio del sonno\tOra [hh:mm:ss.xxx]\tEvento\tDurata[s]",
        "%H.%M.%S.000",
    ),
    "remlogic, Spanish": remlogic(
        "Fecha de registro:\t{A:%d/%m/%Y}",
        "Fase del sueño\tHora [hh:mm:ss]\tEvento\tDuración[s]",
        "%I:%M:%S %p",
    ),
    "remlogic, Dutch": remlogic(
        "Opnamedatum:\t{A:%d-%m-%Y}",
        "Slaapstadium\tTijd [uu:mm:ss]\tGebeurtenis\tDuur[s]",
        "%H.%M.%S",
        ",",
    ),
    "luna, clock": by_run(LUNA, "{s}\t.\t.\t{A:%H:%M:%S}\t{B:%H:%M:%S}\t.", event="arousal"),
    "luna, dates": by_run("", "{s} . . {A:%d-%m-%y-%H:%M:%S} {B:%d-%m-%y-%H:%M:%S} ."),
    "luna, plus": by_run("", "{s}\t{A:%H.%M.%S}\t+{d}"),
}
# Layouts that can begin late, but not early
LATE_START = {
    "elapsed": by_epoch("Elapsed time,Stage", "{a_hms},{s}"),
    "timedeltas": by_epoch("onset,duration,description", "0 days {a_hms},{d},{s}"),
    "luna": by_run(LUNA, "{s}\t.\t.\t{a}.000\t{b}.000\t.", "W N1 N2 N3 R", "spindle"),
    "luna, four columns": by_run("class instance start stop", "{s} i{i} 0+{a_hms} +{d}"),
    "luna, three columns": by_run("", "{s}\t{a}\t{b}"),
    "luna, epochs": by_run("", "{s}\te:{n}\te:{last}"),
    "luna, one epoch": by_epoch("", "{s}\t.\te:{n}:30\t."),
    "luna, mixed": by_run(LUNA, "{s}\t.\t.\t{a}\t{B:%H:%M:%S}\t."),
    "luna, xml": luna_xml,
    "nsrr": nsrr,
}
# Layouts that begin with the recording
NO_START = {
    "lines": by_epoch("", "{s}"),
    "eannot": by_epoch("", "{s}", "wake NREM1 NREM2 NREM3 REM"),
    "digits": by_epoch("# One value to an epoch", "{s}", DIGITS),
    "one column": by_epoch("Stage", "{s}", EDF),
    "epochs from 1": by_epoch("Epoch;Stage", "{n};{s}"),
    "epochs from 0": by_epoch("epoch,stage,confidence", "{n0},{s},0.9", YASA),
    "epochs, no header": by_epoch("", "{n}\t{s}", DIGITS),
    "pandas": by_epoch(",0", "{i},{s}"),
    "first and last epoch": by_run("start_epoch,end_epoch,stage", "{n},{last},{s}"),
    "another order": by_run("stage,duration,start", "{s},{d},{a}"),
    "visbrain": by_run(
        "*Duration_sec\t9000\n*Datafile\tnight.edf", "{s}\t{b}.0", "Wake N1 N2 N3 REM"
    ),
    "compumedics": compumedics,
}
TEXTS = ANY_START | LATE_START | NO_START


def write_annotations(path, night, dated=True):
    onset, end, names = map(np.array, zip(*night.runs(), strict=True))
    marks = mne.Annotations(onset, end - onset, names, night.start if dated else None)
    marks.append(night.late + 7, 12, "BAD_muscle")
    marks.save(path, overwrite=True)


def write_edf(path, night, names=EDF):
    marks = [edfio.EdfAnnotation(a, b - a, name) for a, b, name in night.runs(names)]
    marks.append(edfio.EdfAnnotation(night.late + 7, None, "Lights off@@EEG F4-A1"))
    recording = edfio.Recording(startdate=night.start.date())
    edfio.Edf([], annotations=marks, recording=recording, starttime=night.start.time()).write(path)
