"""Check the settings before any work, and fill in their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ...._checks import check_count
from ._keys import Section, fill, within
from ._sections import PARSERS

_OF_PARTICIPANTS = (
    *("random_state", "picks", "apply_proj", "conditions", "remove_heartbeat"),
    *("clean", "detect", "erds", "features"),
)


@dataclass(frozen=True)
class Settings:
    """Each section, with its defaults. One that is None is skipped."""

    random_state: int
    recordings: dict[str, list[str]]
    picks: list[str] | None
    apply_proj: bool
    conditions: dict[str, Section]
    remove_heartbeat: Section | None
    clean: Section | None
    detect: dict[str, Section]
    erds: dict[str, Section]
    features: Section | None
    participants: dict[str, str]
    contrasts: dict[str, list[Section]]
    compare: Section
    auc_diagram: Section | None
    classify: Section

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        """Check what ``read_config`` returned."""
        with within("the settings"):
            given = fill(document, dict.fromkeys(PARSERS) | {"random_state": 0})
            check_count("random_state", given["random_state"], 0, 2**32 - 1)
        done: dict[str, Any] = {"random_state": given["random_state"]}
        for name, parse in PARSERS.items():
            with within(f"[{name}]"):
                done[name] = parse(given[name], done)
        for name in ("compare", "auc_diagram", "classify"):
            if given[name] is not None and not done["contrasts"]:
                raise ValueError(f"[{name}] needs groups to compare. Name them in [contrasts].")
        if given["classify"] is not None and done["features"] is None:
            raise ValueError("[classify] needs features. Add a section [features].")
        reading = {key: done["recordings"].pop(key, None) for key in ("picks", "apply_proj")}
        return cls(**reading, **done)

    def of_participants(self) -> dict[str, Any]:
        """Return what the participant level's results depend on."""
        return {name: getattr(self, name) for name in _OF_PARTICIPANTS}

    @property
    def by_subject(self) -> bool:
        """Whether a subject's recordings share a threshold."""
        return any(each["reference"] == "subject" for each in self.detect.values())
