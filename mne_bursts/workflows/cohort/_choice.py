"""Choose the recordings of a run."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._checks import check_option, listing, suggestion
from ..._files import plain_label
from ...bids.sources import Source
from ._entities import entity_row
from ._settings import Settings


def choose_sources(
    root: Path, found: list[Source], settings: Settings, subjects: Sequence[str] | None
) -> list[Source]:
    """Keep the recordings of these subjects that the settings ask for."""
    sources = [s for s in found if s.entities["subject"] != "emptyroom"]
    if not sources:
        raise ValueError(f"{root} holds no EEG, iEEG or MEG recording. Check the path.")
    wanted = dict(settings.recordings)
    if subjects is not None:
        known = list(dict.fromkeys(source.entities["subject"] for source in sources))
        chosen = [re.sub("^sub-", "", label) for label in subjects]
        for label in chosen or [""]:
            same = [each for each in known if plain_label(each) == plain_label(label)]
            if label not in known:
                raise ValueError(
                    f"The participant {label!r} has no recording in {root}."
                    f"{suggestion(same[0] if same else label, known)} There are {listing(known)}."
                )
    for key, values in wanted.items():
        present = {plain_label(v): v for s in sources if (v := entity_row(s)[key]) is not None}
        for value in values:
            if plain_label(value) not in present:
                check_option(f"In [recordings]: {key}", value, list(present.values()))
    sources = [
        source
        for source in sources
        if (subjects is None or source.entities["subject"] in chosen)
        and all(
            plain_label(entity_row(source)[k]) in map(plain_label, v) for k, v in wanted.items()
        )
    ]
    if not sources:
        raise ValueError(f"No recording of these participants fits [recordings] ({wanted}).")
    return sources
