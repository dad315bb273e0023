"""Read the lines above the stages. No message quotes them, since they may name the patient."""

import contextlib
import re

from ._find_table import Line
from ._scoring import Scoring
from ._time_of_day import parse_dates, parse_moment
from ._words import fold

_MAX_ENTRY = 120  # characters
_EPOCH = re.compile(
    r"\W*(?:rate|epoch\w*(?:[ _](?:length|duration|size))?|duree d\W+(?:l.)?epoque)"
    r"(?P<unit>\s*[\[(]s\w*[\])])?\W+(?P<seconds>\d+(?:[.,]\d+)?)\s*(?P<after>s\w*)?\W*$"
)
_ENTRY = re.compile(r"\W*(?P<key>[^\d:=\t;,]+)[\W_]+(?P<value>.*\d.*)")
_WHEN = r"dat[aeu]|fecha|time|zeit"
_OF_RECORDING = r"^start|record|enregistr|aufzeichnung|aufnahme|registr|grabaci|opname"
_OF_OTHERS = r"birth|geburt|geboorte|naissance|nasc|nacim|end|stop|fin|total"


def read_preamble(lines: list[Line], scoring: Scoring) -> None:
    """Note the length of an epoch, and the date and time at which the scoring begins."""
    for line in lines:
        text = re.sub(r" +", " ", fold(line.text).replace('"', ""))[:_MAX_ENTRY]
        if found := _EPOCH.match(text):
            if found["unit"] or found["after"] or re.search("length|dur|size|lange", text):
                scoring.state_epoch_length(float(found["seconds"].replace(",", ".")))
        elif found := _ENTRY.match(text):
            _note_start(found["key"].strip(), found["value"].strip(" \t;,"), line, scoring)


def _note_start(key: str, value: str, line: Line, scoring: Scoring) -> None:
    if key == "orig_time":  # as in MNE's own text files
        scoring.zero = parse_moment(value)
    elif re.search(_WHEN, key) and re.search(_OF_RECORDING, key) and not re.search(_OF_OTHERS, key):
        moment = None
        with contextlib.suppress(ValueError):
            timed = ":" in value or len(value.split()) > 1 or re.search("time|zeit", key)
            moment = parse_moment(value) if timed else None
        if moment and "start" in key:
            scoring.zero, scoring.zero_is_optional = moment, True
        if not line.is_comment:
            scoring.dates = (moment.dates if moment else parse_dates(value)) or scoring.dates
