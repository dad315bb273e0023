"""The summaries averaged over groups of channels, and the tests of each contrast on those."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...._checks import check_option, check_type
from ...._prose import joined
from ....recording.channels import make_info
from ....recording.regions import among, named_channels
from ....results.contents import NO_PEAK
from .._analysis import Analysis
from .._gathered import Group, analysed, in_front, named_analysis
from .._schema import Section, as_names
from ._test_tables import correction_in_words, list_comparisons
from .comparisons import OF_SUMMARY, CompareSettings, compare

_HEADING = "Regions"


class RegionSettings(Section):
    """The channels of each region, under the user's names, or "five" for the usual ones."""

    key = "regions"
    names_interest = False
    taken_columns = ("n_channels",)

    members: Any

    @classmethod
    def _tidy(cls, given: Any) -> dict[str, Any]:
        check_type("its content", given, (str, Mapping), "names, as in left = ['C3', 'CP3']")
        if isinstance(given, str):
            check_option("regions", given, ["five"])
            return {"members": given}
        if not given:
            raise ValueError("it names no region. Add one, as in left = ['C3', 'CP3'].")
        return {"members": {str(name): as_names(name, own) for name, own in given.items()}}

    def channel_names(self) -> list[str]:
        regions = self.members.values() if isinstance(self.members, dict) else ()
        return [name for own in regions for name in own]


def _on_group(group: Group) -> None:
    if not (section := group.settings.get(RegionSettings)):
        return
    tables = {}
    for name, summary in group.summaries.items():
        with named_analysis(f"The regions of {name!r}"):
            tables[name] = _means(group, analysed(summary), section.members)
    group.write("regions", [in_front(table, detection=name) for name, table in tables.items()])
    features = group.settings[CompareSettings].features
    tests = [
        compare(group, contrast, name, table, features, _HEADING, of_regions=True)
        for contrast in group.contrasts
        for name, table in tables.items()
    ]
    correction = group.settings[CompareSettings].of_regions
    list_comparisons(group, "region_comparisons", tests, _HEADING, "the regions", correction)


def _means(group: Group, summary: pd.DataFrame, regions: Any) -> pd.DataFrame:
    """Average each region over those of its channels that a recording has."""
    ch_names = summary["ch_name"].unique().tolist()
    info = make_info([group.channels[name] for name in ch_names], sfreq=1.0)
    parts = []
    for region, own in among(named_channels(regions, ch_names), info, ch_names).items():
        group.regions[region] = group.channels[own[0]]
        rows = summary[summary["ch_name"].isin(own)].assign(ch_name=region)
        alike = rows.groupby(["recording", "condition", "ch_name", "band"], sort=False)
        means = alike[OF_SUMMARY].mean().assign(n_channels=alike.size())
        if NO_PEAK in rows:
            means[NO_PEAK] = alike[NO_PEAK].any()
        parts.append(means.reset_index())
    return group.labelled(pd.concat(parts))


def _methods(group: Group) -> Iterator[str]:
    if (table := group.written.get("regions")) is None:
        return
    members = named_channels(group.settings[RegionSettings].members, list(group.channels))
    averaged = (
        f"{region} ({', '.join(name for name in members[region] if name in group.channels)})"
        for region in table["ch_name"].unique()
    )
    yield f"The summaries were also averaged over the good channels of {joined(averaged)}."
    if len(group.tested("region_comparisons")):
        correction = group.settings[CompareSettings].of_regions
        how = correction_in_words(correction, "apart from those of the channels")
        yield f"These means got the same rank tests. {how}"


ANALYSIS = Analysis((RegionSettings,), on_group=_on_group, methods=_methods)
