"""Rank tests of each contrast: on the summaries, and on the tables of other analyses."""

from collections.abc import Iterator
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from .... import stats, viz
from ...._checks import check_option, listing
from ...._citations import cite
from ...._drawing.layout import on_common_axes
from ...._log import warn
from ....recording.channels import make_info
from ....results.columns import FEATURES
from ....stats.selection import select_rows
from ...reports.page import add_figure
from .._analysis import Analysis
from .._gathered import Group, analysed, cells, in_front, named_analysis, on_sides
from .._schema import CoreSettings, Names, Section
from ._test_tables import (
    correction_in_words,
    list_comparisons,
    measures_in_words,
    quoted,
    strongest_channels,
)

#: The columns of a summary that can be tested.
OF_SUMMARY = [*FEATURES, "band_power", "snr"]
_MOST_CHANNELS = 4  # in a figure


class CompareSettings(Section):
    """Which columns of the summaries to test."""

    key = "compare"
    always = True

    features: Names = ["rate", "occupancy", "mean_duration", "mean_amplitude"]  # noqa: RUF012
    picks: Names | None = None
    correction: Literal["holm", "fdr", "max", "cluster", None] = "holm"

    @property
    def of_regions(self) -> str | None:
        """The correction for regions, which have no neighbours."""
        return "max" if self.correction == "cluster" else self.correction

    def _check(self) -> None:
        for feature in self.features:
            check_option("features", feature, OF_SUMMARY)

    def complete(self, settings: CoreSettings, name: str) -> None:
        settings.check_contrasts(self)


def _on_group(group: Group) -> None:
    _check_sides(group)
    features = group.settings[CompareSettings].features
    jobs = product(group.contrasts, group.summaries.items())
    tests = [
        compare(group, each, name, table, features, "Comparisons") for each, (name, table) in jobs
    ]
    report_tests(group, "comparisons", tests, "Comparisons", "the summaries")


def _check_sides(group: Group) -> None:
    """Name the recordings that no contrast takes, since a slip in a table may be why."""
    if len(group.contrasts) < len(group.settings.contrasts):
        return  # a contrast of the conditions of epochs may take them
    sides = [side for pair in group.contrasts.values() for side in pair]
    table = next(iter(group.summaries.values()))
    taken = np.any([select_rows(table, side, "[contrasts]") for side in sides], axis=0)
    if sides and len(rest := group.labels.index.difference(pd.Index(table["recording"][taken]))):
        warn(f"The recordings {listing(rest)} are on no side of any contrast. Check their labels.")


def compare(
    group: Group,
    contrast: str,
    name: str,
    table: pd.DataFrame,
    features: list[str],
    heading: str,
    part: str | None = None,
    of_regions: bool = False,
) -> pd.DataFrame | None:
    """Test one contrast on one table, and draw it under a heading. ``part`` splits it further."""
    section, pair = group.settings[CompareSettings], group.settings.contrasts[contrast]
    with named_analysis(f"Comparing {contrast!r} in {name!r}"):
        table, levels = on_sides(table, contrast, pair)
        table, options = analysed(table), _correction(group, of_regions)
        if section.picks is not None and not of_regions:
            table = table[table["ch_name"].isin(section.picks)]
        places = [*filter(None, [part]), "ch_name"]
        by = [*group.splits(pair), *places]
        table = table[["subject", "side", *by, "band", *features]]
        tested = stats.compare(table, "side", levels, features, by, **options)
        shown, remark = strongest_channels(table, tested, 1 if part else _MOST_CHANNELS)
        caption = f"Each subject, and the mean with its 95 % interval.{remark}"
        figures = {}
        for where, cell in cells(shown, group.splits(pair)):
            channel = cell["ch_name"].unique()[:1] if part else []
            figures[", ".join([group.title(name, where), *channel])] = viz.plot_groups(
                cell, "side", features, "means", by=places, ch_type=group.ch_type(cell), show=False
            )
        on_common_axes(figures.values())
        for title, figure in figures.items():
            add_figure(group.report, f"{contrast}: {title}", caption, figure, heading)
        return in_front(tested, contrast=contrast, detection=name, a=levels[0], b=levels[1])
    return None


def _correction(group: Group, of_regions: bool) -> dict[str, Any]:
    """Return the arguments that correct the tests of channels, or of regions."""
    section = group.settings[CompareSettings]
    options: dict[str, Any] = {
        "correction": section.of_regions if of_regions else section.correction
    }
    if options["correction"] == "cluster":
        # All channels, so that a few picked ones that lie far apart don't become neighbours.
        options["adjacency"] = make_info(list(group.channels.values()), sfreq=1.0)
    return options | {"random_state": group.settings.random_state}


def show_parts(
    group: Group,
    name: str,
    table: pd.DataFrame,
    part: str,
    features: list[str],
    contrasts: dict[str, Any],
    heading: str,
) -> list[pd.DataFrame | None]:
    """Draw each part over the whole cohort, and test each contrast in each part."""
    for where, cell in cells(analysed(table), [*group.splits()[:-1], "band"]):
        cell, chosen = group.rows_of_interest(cell)
        caption = f"Each subject's mean over {chosen}, and the cohort's with its 95 % interval."
        title = group.title(name, where)
        with named_analysis(f"The figure of {title!r}"):
            feature = features[0]
            own = cell[["subject", "condition", part, feature]].sort_values(
                "condition", kind="stable"
            )
            ch_type = group.ch_type(cell)
            figure = viz.plot_groups(
                own, "condition", feature, "means", by=part, ch_type=ch_type, show=False
            )
            add_figure(group.report, title, caption, figure, heading)
    return [
        compare(group, contrast, name, table, features, heading, part) for contrast in contrasts
    ]


def report_tests(
    group: Group, file: str, tests: list[pd.DataFrame | None], heading: str, what: str
) -> None:
    """Write what ``compare`` gave as one table, and report on each contrast."""
    list_comparisons(group, file, tests, heading, what, group.settings[CompareSettings].correction)


def _methods(group: Group) -> Iterator[str]:
    if len(tests := group.tested("comparisons")):
        yield _rank_tests(group, tests)


def _rank_tests(group: Group, tests: pd.DataFrame, within: str = "") -> str:
    """Name the test that each contrast got."""
    names = {
        False: f"two-sided Mann-Whitney tests {cite('MannWhitney1947')}",
        True: f"two-sided Wilcoxon signed-rank tests {cite('Wilcoxon1945')}",
    }
    opening = (
        f"Each participant's mean of the {measures_in_words(group, tests)}{within} was compared"
    )
    correction = group.settings[CompareSettings].correction
    how = [
        f"by {names[bool(paired)]} for {quoted(own['contrast'])}"
        for paired, own in tests.groupby("paired")
    ]
    family = "within each contrast" + (" and detection" if tests["detection"].nunique() > 1 else "")
    return f"{opening} {', and '.join(how)}. {correction_in_words(correction, family)}"


def describe_tests(group: Group, tests: pd.DataFrame, within: str = "") -> Iterator[str]:
    """Describe further tests, if there are any, by those of the summaries if they are alike."""
    if not len(tests):
        return
    first = group.tested("comparisons")
    kinds = [set(zip(t["contrast"], t["paired"], strict=True)) for t in (tests, first) if len(t)]
    if len(kinds) < 2 or kinds[0] != kinds[1]:
        yield _rank_tests(group, tests, within)
        return
    apart = (
        ", corrected apart from the others" if group.settings[CompareSettings].correction else ""
    )
    yield f"The {measures_in_words(group, tests)}{within} got the same rank tests{apart}."


ANALYSIS = Analysis((CompareSettings,), on_group=_on_group, methods=_methods)
