"""Choose the recordings of a run, and say which are left out."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._checks import check_option, listing, suggestion
from ..._files import MISSING, plain_label
from ..._log import warn
from ...bids.sources import Source, find_empty_rooms, find_epochs
from ._entities import entity_row, version_columns
from .settings import Settings

# The continuous files that mne-bids-pipeline saves, each made from the one before.
_STAGES = ("sss", "filt", "regress", "clean")
_EPOCHS = (
    "Files of epochs (_epo.fif) are not supported in a cohort. Keep the continuous files "
    "(_raw.fif), or detect bursts in what mne.read_epochs returns."
)


def choose_sources(
    root: Path, found: list[Source], settings: Settings, subjects: Sequence[str] | None
) -> list[Source]:
    """Keep the recordings of these subjects that the settings ask for."""
    rooms, epochs = find_empty_rooms(found), find_epochs(root)
    sources = [source for source in found if source not in rooms]
    if not sources:
        advice = "Those that it has are of an empty room." if rooms else "Check the path."
        raise ValueError(
            f"{root} holds no continuous EEG, iEEG or MEG recording of a participant. "
            + (_EPOCHS if epochs else advice)
        )
    chosen, wanted = _check_subjects(root, sources, subjects), settings.recordings.entities
    for key, values in wanted.items():
        present = {plain_label(v := entity_row(s)[key] or MISSING): v for s in sources}
        for value in values:
            if plain_label(value) not in present:
                check_option(f"In [recordings]: {key}", value, list(present.values()))

    def is_wanted(source: Source) -> bool:
        row = entity_row(source)
        return (chosen is None or row["subject"] in chosen) and all(
            plain_label(row[key] or MISSING) in map(plain_label, values)
            for key, values in wanted.items()
        )

    # The choice of a stage looks at all subjects, so that each job of an array makes the same.
    early = set() if "processing" in wanted else _early_stages(sources)
    kept = [source for source in sources if is_wanted(source) and source not in early]
    if not kept:
        advice = " Some stop at an earlier stage of mne-bids-pipeline: name it as processing."
        raise ValueError(
            f"No recording of these participants fits [recordings] ({wanted})."
            + (advice if early else "")
        )
    if names := [source.name for source in found if source in rooms and is_wanted(source)]:
        warn(f"Left out, as recordings of an empty room: {listing(names, 4)}.")
    _say_stages(kept, [source for source in sources if source in early and is_wanted(source)])
    visits = set(map(_visit, sources))
    if names := [e.file.name for e in epochs if _visit(e) not in visits and is_wanted(e)]:
        warn(f"Left out: {listing(names, 4)}. {_EPOCHS}")
    if columns := version_columns(kept):
        warn(
            f"Some recordings are there in several versions, which differ in {listing(columns)}. "
            "Each version is analysed by itself, and none is pooled with another. To analyse just "
            "one, name it in [recordings]."
        )
    return kept


def _check_subjects(
    root: Path, sources: list[Source], subjects: Sequence[str] | None
) -> list[str] | None:
    if subjects is None:
        return None
    known = list(dict.fromkeys(source.entities["subject"] for source in sources))
    chosen = [re.sub("^sub-", "", label) for label in subjects]
    for label in chosen or [""]:
        same = [each for each in known if plain_label(each) == plain_label(label)]
        if label not in known:
            raise ValueError(
                f"The participant {label!r} has no recording in {root}."
                f"{suggestion(same[0] if same else label, known)} There are {listing(known)}."
            )
    return chosen


def _early_stages(sources: list[Source]) -> set[Source]:
    """Return the pipeline's files that come before the last stage which their task has reached."""
    stages = {
        source: _STAGES.index(source.version["processing"])
        for source in sources
        if source.from_pipeline and source.version.get("processing") in _STAGES
    }
    tasks = {source: (source.datatype, source.entities.get("task")) for source in stages}
    last = {tasks[source]: stages[source] for source in sorted(stages, key=stages.__getitem__)}
    return {source for source in stages if stages[source] < last[tasks[source]]}


def _say_stages(kept: list[Source], early: list[Source]) -> None:
    if not early:
        return
    used, unused = (
        listing(sorted({s.version.get("processing", MISSING) for s in own if s.from_pipeline}))
        for own in (kept, early)
    )
    lacking = sorted({s.original for s in early} - {s.original for s in kept})
    warn(
        f"Of the files of mne-bids-pipeline, the last stage ({used}) is analysed, and not "
        f"{unused}. To choose, give processing in [recordings]."
        + (f" Left out, as they lack that stage: {listing(lacking, 4)}." if lacking else "")
    )


def _visit(source: Source) -> tuple[str | None, ...]:
    return source.entities["subject"], source.entities.get("session"), source.datatype
