"""Read a list of stages that has no times, so that the nth line is the nth epoch."""

from ._column_names import LABEL_ROLES, parse_name
from ._find_table import Line
from ._preamble import read_preamble
from ._scoring import UNKNOWN_FORMAT, Row, Scoring
from ._stages import EVENT, is_code
from ._words import fold


def read_list(lines: list[Line], scoring: Scoring) -> None:
    """Read one stage to a line, below any title."""
    entries = [(line, _label(line)) for line in lines if not line.is_comment]
    labels = [label for _, label in entries]
    known = (
        index
        for index, label in enumerate(labels)
        if label and (is_code(label) or scoring.labels.meaning(label) not in (None, EVENT))
    )
    first = next(known, None)
    if first is None:
        raise ValueError(UNKNOWN_FORMAT if any(labels) else "it holds no sleep stage")
    first = _below_title(entries, first, scoring)
    read_preamble(lines[: entries[first][0].number - 1], scoring)
    # A title or a remark is often set off by a blank line. Other empty lines may be epochs.
    top = first
    while top and not labels[top - 1]:
        top -= 1
    before = entries[top][0].number - 2
    set_off = before >= 0 and parse_name(_label(lines[before])).role != "stage"
    rows = [
        Row(line.number, label) if label or '""' in line.text else line.number
        for line, label in entries[top:]
    ]
    scoring.rows = fill_blank_lines(rows, scoring, set_off=set_off)


def fill_blank_lines(
    entries: list[Row | int], scoring: Scoring, *, set_off: bool = False
) -> list[Row]:
    """Make an unscored epoch of each blank line between the rows.

    A blank line is given as its number. ``set_off`` says that those on top only follow a title.
    """
    places = [index for index, entry in enumerate(entries) if isinstance(entry, Row)]
    rows = [entry for entry in entries if isinstance(entry, Row)]
    if len(places) > 2 and places == list(range(places[0], places[-1] + 1, 2)):
        return rows  # double-spaced
    if places and places[0] and not set_off:
        scoring.warnings.append(
            f"The empty line {entries[0]}, above the first stage, counts as no epoch. If it is one "
            "that wasn't scored, write ? in it."
        )
    inner = entries[places[0] : places[-1] + 1] if places else []
    blank = [entry for entry in inner if isinstance(entry, int)]
    if not blank:
        return rows
    if len({row.duration for row in rows}) > 1:
        scoring.warnings.append(
            f"The empty line {blank[0]} counts as no time. If it stands for a stretch that wasn't "
            "scored, give its duration."
        )
        return rows
    scoring.warnings.append(
        f"Empty lines ({len(blank)}, the first is line {blank[0]}) count as unscored epochs, so "
        "that later stages keep their places. If they are no epochs, delete them."
    )
    return [
        Row(each, "", None, rows[0].duration) if isinstance(each, int) else each for each in inner
    ]


def _label(line: Line) -> str:
    return line.text.replace('"', "").strip().strip(";,").strip(" \t;,")


def _below_title(entries: list[tuple[Line, str]], first: int, scoring: Scoring) -> int:
    """Return the index of the first epoch, which may be an unknown label above ``first``."""
    later = {fold(label) for _, label in entries[first:]}
    seen: set[str] = set()
    for index, (line, label) in enumerate(entries[:first]):
        if not label:
            continue
        if fold(label) in later or fold(label) in seen:
            return index
        seen.add(fold(label))
        set_off = not entries[first - 1][1]
        if set_off or ":" in label or "=" in label or parse_name(label).role in LABEL_ROLES:
            continue
        if len(label.split()) == 1 and not label.startswith("["):
            raise ValueError(
                f"line {line.number} is no known stage. If it is a title, begin it with #. If it "
                "is a stage, say which with mapping="
            )
        scoring.warnings.append(
            f"Line {line.number} is taken for a title. If it is an epoch, say which with mapping=."
        )
    return first
