"""The XML files of Compumedics, and those that the NSRR and Luna make from them."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ._scoring import MAX_ROWS, Row, Scoring, at_line
from ._stages import MOVEMENT, UNSCORED
from ._time_cells import as_seconds, parse_time
from ._time_of_day import parse_moment

_MAX_DEPTH = 32
_ROOTS = ("cmpstudyconfig", "psgannotation", "annotations")
_CODES = dict(
    zip("01234569", ("W", "N1", "N2", "N3", "N3", "REM", MOVEMENT, UNSCORED), strict=True)
)
_FIELDS = ("eventconcept", "eventtype", "name", "class", "start", "duration", "clocktime")


@dataclass
class _Element:
    name: str
    line: int
    fields: dict[str, str]
    text: list[str] = field(default_factory=list)


def read_xml(text: str, scoring: Scoring) -> None:
    """Read the stages, listed epoch by epoch or as events, and the other events."""
    elements = _elements(text)
    for element in elements:
        if element.name == "epochlength":
            with at_line(element.line):
                scoring.state_epoch_length(_seconds(element.fields["text"]) or 0.0)
    epochs = [element for element in elements if element.name == "sleepstage"]
    if epochs:
        scoring.labels.add_codes(_CODES)
    length = scoring.epoch_or_usual
    for index, element in enumerate(epochs):
        scoring.rows.append(Row(element.line, element.fields["text"], index * length, length))
    for element in elements:
        if element.name in ("scoredevent", "instance"):
            with at_line(element.line):
                _add_event(element, scoring)


def _add_event(element: _Element, scoring: Scoring) -> None:
    fields = element.fields
    label = fields.get("eventconcept") or fields.get("class") or fields.get("name", "")
    if label.lower() == "recording start time":
        # The date before the time of day is a placeholder, such as 00.00.00.
        time = fields.get("clocktime", "").rpartition(" ")[2]
        scoring.zero, scoring.zero_is_optional = parse_moment(time), True
        return
    code = label.rpartition("|")[2]
    if fields.get("eventtype", "").lower().startswith("stage") and code in _CODES:
        scoring.labels.add_codes({label: _CODES[code]})
    start, duration = (_seconds(fields.get(name, "")) for name in ("start", "duration"))
    scoring.rows.append(Row(element.line, label, start, duration))


def _seconds(text: str) -> float | None:
    time = parse_time(text, elapsed=True, decimal_comma=True)
    return None if time is None else as_seconds(time)


def _elements(text: str) -> list[_Element]:
    """Return the elements that matter. No entity is expanded, and no other file is opened."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    path: list[_Element] = []
    kept: list[_Element] = []

    def begin(tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        if not path and name not in _ROOTS:
            raise ValueError(
                "its format is unknown: of XML files, those of Compumedics, the NSRR and Luna are "
                "read. Export the stages as a table"
            )
        if len(path) >= _MAX_DEPTH or len(kept) > MAX_ROWS:
            raise ValueError(
                f"its XML is nested over {_MAX_DEPTH} levels deep, or has over {MAX_ROWS:,} entries"
            )
        path.append(_Element(name, parser.CurrentLineNumber, attributes))

    def end(tag: str) -> None:
        element = path.pop()
        content = "".join(element.text).strip()
        place = f"{path[-1].name if len(path) > 1 else ''}/{element.name}"
        if re.fullmatch(r"/epochlength|(sleepstage|scoredevent|instance)s/\1", place):
            element.fields["text"] = content
            kept.append(element)
        elif path and element.name in _FIELDS:
            path[-1].fields[element.name] = content

    def refuse(*_: object) -> None:
        raise ValueError("its XML defines entities, which are not read. Export it again")

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler = lambda content: path[-1].text.append(content)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(f"its XML is damaged or cut short ({error}). Export it again") from None
    return kept
