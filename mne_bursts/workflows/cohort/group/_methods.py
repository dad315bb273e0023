"""A paragraph of methods, from the settings of the analyses that gave a result."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ....bids.provenance import describe_bands
from ....recording.bands import FIVE_BANDS, parse_bands
from ....results.sidecar import library_versions
from .._derived import derived_files
from ..settings import Settings
from ..settings.sections import CleanSettings
from ._gathered import Group

_DATATYPES = {"eeg": "EEG", "ieeg": "intracranial", "meg": "MEG"}
_CORRECTIONS = {
    "holm": "corrected by Holm's method within each contrast and detection",
    "fdr": "corrected for the false discovery rate within each contrast and detection",
    None: "not corrected",
}


def describe_methods(group: Group) -> str:
    """Describe what was done, once the group's analyses have run."""
    mapped = {
        name: section
        for name, section in group.settings.erds.items()
        if derived_files(group.sources, group.out, "erds.npz", name)
    }
    features = group.settings.features if "features" in group.written else None
    settings = group.settings.model_copy(update={"erds": mapped, "features": features})
    labels = group.labels
    kinds = _joined(_DATATYPES[kind] for kind in labels["datatype"].unique())
    versions = _joined(f"{name} {version}" for name, version in library_versions().items())
    sentences = [
        f"We analysed {_count(len(labels), f'{kinds} recording')} of "
        f"{_count(labels['subject'].nunique(), 'participant')} with {versions}.",
        *_preparation(settings),
        *_measures(settings),
        *_statistics(settings, group.written),
        f"The random seed was {settings.random_state}.",
    ]
    return " ".join(sentences)


def _preparation(settings: Settings) -> Iterator[str]:
    if settings.recordings.apply_proj:
        yield "The projectors in each file were applied."
    if settings.recordings.picks:
        yield f"The channels were {_joined(settings.recordings.picks)}."
    yield "Bad channels and segments were left out."
    if settings.conditions:
        conditions = (
            f"{label} ({kind} {_joined(' '.join(name.split()) for name in names)})"
            for label, section in settings.conditions.items()
            for kind, names in section.model_dump(exclude_none=True).items()
        )
        yield f"Only the conditions {_joined(conditions)} were analysed."
    if (heartbeat := settings.remove_heartbeat) is not None:
        where = f" of {_joined(heartbeat.picks)}" if heartbeat.picks else ""
        yield (
            f"Where a channel{where} carried a heartbeat, each minute's mean beat was fitted to "
            "every beat and subtracted."
        )
    if clean := settings.clean:
        steps = list(_cleaning_steps(clean)) or ["left as they were"]
        opening = "For each condition apart, the" if clean.by_condition else "The"
        yield f"{opening} signals were {_joined(steps)}."


def _cleaning_steps(clean: CleanSettings) -> Iterator[str]:
    if reference := clean.ref_channels:
        names = {"average": "their average"}.get(str(reference), reference)
        yield f"referenced to {names if isinstance(names, str) else _joined(names)} (EEG only)"
    edges = [
        f"{side} at {edge:g} Hz"
        for side, edge in (("high-passed", clean.l_freq), ("low-passed", clean.h_freq))
        if edge
    ]
    if edges:
        yield f"{' and '.join(edges)} with a zero-phase FIR filter"
    if clean.asr:
        engine = f"{clean.asr}, cutoff {clean.asr_cutoff:g}"
        yield f"repaired by artifact subspace reconstruction ({engine})"
    if clean.ica:
        size = f", {clean.n_components} components" if clean.n_components else ""
        yield (
            f"decomposed by extended Infomax ICA ({clean.ica}{size}), whose components were "
            f"kept if ICLabel gave them at least {clean.brain_probability:g} for brain"
        )


def _measures(settings: Settings) -> Iterator[str]:
    for name, section in settings.detect.items():
        where = f" at {_joined(section.picks)}" if section.picks else ""
        shared = section.reference == "subject"
        learned_from = "all recordings of a participant" if shared else "each recording"
        method = section.detector._in_words(_pairs(section.params), learned_from)
        band = describe_bands(parse_bands(section.band))
        yield f"Bursts ({name}) were detected in {band}{where} by {method}."
        if section.drop_harmonics:
            yield "Those that the phase of the 8-13 Hz rhythm explained as harmonics were dropped."
    for name, erds in settings.erds.items():
        rest = erds.model_dump(exclude={"events"})
        yield f"ERD/S ({name}) was mapped around {_joined(erds.events)} ({_pairs(rest)})."
    if features := settings.features:
        measures = []
        if power := features.band_power:
            bands = parse_bands(power.band or FIVE_BANDS)
            measures.append(f"{power.scale} power in {describe_bands(bands)}")
        if entropy := features.entropy:
            measures.append(f"Rényi wavelet entropy ({_pairs(vars(entropy))})")
        regions = features.regions
        places = (
            "each channel"
            if not regions
            else f"{'five' if regions == 'five' else len(regions)} regions"
        )
        segments = f"Segments of {features.duration:g} s"
        yield f"{segments} were described by {_joined(measures)}, for {places}."


def _statistics(settings: Settings, written: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    def opening(table: str) -> str:
        names = written[table]["contrast"].unique()
        return f"For the contrast{'s' * (len(names) > 1)} {_joined(map(repr, names))},"

    compare, classify = settings.compare, settings.classify
    if "comparisons" in written:
        where = _joined(compare.picks) if compare.picks else "each channel"
        yield (
            f"{opening('comparisons')} participants' means of {_joined(compare.features)} at "
            f"{where} were compared by two-sided Mann-Whitney tests, or Wilcoxon tests if paired; "
            f"p-values were {_CORRECTIONS[compare.correction]}."
        )
    if (diagram := settings.auc_diagram) and "auc_diagrams" in written:
        box = f" within {_pairs(diagram.box)}" if diagram.box else ""
        yield (
            f"{opening('auc_diagrams')} AUC diagrams searched the ranges of {diagram.vary} of "
            f"the bursts ({diagram.detect}){box} at {_joined(diagram.picks)}, each corrected "
            f"by its maximum over {diagram.n_permutations} permutations of the groups."
        )
    if "contrasts" in written:
        tested = classify.n_permutations
        yield (
            f"{opening('contrasts')} standardised features were classified by an RBF support "
            "vector machine and by "
            f"{_count(classify.n_neighbors, 'nearest neighbour')}, in up to {classify.cv} "
            "folds that held out whole participants"
            + (f", and tested against {tested} permutations." if tested else ".")
        )


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def _joined(items: Any) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value}" for key, value in values.items() if value not in (None, (), [])
    )
