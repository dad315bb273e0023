"""Search the ranges of one quantity for a difference between two groups."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from .... import stats
from ...._checks import check_option, listing
from ...._citations import cite
from ...._log import warn
from ...._prose import joined, p_equals, rounded, settings_list
from ....dsp.permutations import ALPHA
from ....results import Bursts, contents_of, read_bursts
from ....results.columns import MEASURES
from ....results.selecting import parse_box
from ...reports.page import add_figure
from .._analysis import Analysis
from .._derived import derived_files
from .._gathered import Group, analysed, cells, in_front, named_analysis, on_sides
from .._schema import CoreSettings, Names, Option, Section, in_range, plain_value
from ._test_tables import quoted


class DiagramSettings(Section):
    """The arguments of ``stats.auc_diagram``, and whose bursts it takes."""

    key = "auc_diagram"

    detect: Option = ""  # by default the first detection
    picks: Names
    vary: Option = "frequency"
    bounds: Any = None
    box: Any = None
    n_permutations: Annotated[int, in_range(1, 10**6, whole=True)] = 1000

    def _check(self) -> None:
        if isinstance(self.box, Mapping):
            self.box = {key: plain_value(pair) for key, pair in self.box.items()}

    def complete(self, settings: CoreSettings, name: str) -> None:
        settings.choose_detection(self)
        columns = [*MEASURES, *settings.detect[self.detect].detector.extra_columns]
        check_option("vary", self.vary, columns)
        parse_box(self.box, columns)
        settings.check_contrasts(self)


def _on_group(group: Group) -> None:
    """Search the ranges of one quantity, for each contrast of different subjects."""
    if (section := group.settings.get(DiagramSettings)) is None:
        return
    files = derived_files(group.sources, group.out, "events.tsv", section.detect)
    summary, tables = group.summaries[section.detect], []
    summary = analysed(summary[summary["ch_name"].isin(section.picks)])
    if lacking := sorted(set(section.picks) - set(summary["ch_name"])):
        warn(f"[detect.{section.detect}] has no data on {listing(lacking)} for AUC diagrams.")
    results = {
        name: Bursts(contents_of(read_bursts(files[name])).pick(section.picks))
        for name in summary["recording"].unique()
    }
    options = section.model_dump(exclude={"detect", "picks"})
    for contrast, pair in group.contrasts.items():
        with named_analysis(f"AUC diagrams of {contrast!r}"):
            table, levels = on_sides(summary, contrast, pair)
            if table.groupby("subject")["side"].nunique().max() > 1:
                raise ValueError("They need different subjects on the two sides.")
            for where, cell in cells(table, [*group.splits(), "ch_name", "band"]):
                title = ", ".join([contrast, *(str(v) for k, v in where.items() if k != "band")])
                with named_analysis(listing(where.values())):
                    a, b = (
                        [[results[name] for name in own["recording"]] for _, own in subjects]
                        for subjects in (cell[cell["side"] == s].groupby("subject") for s in levels)
                    )
                    diagram = stats.auc_diagram(
                        a,
                        b,
                        where["ch_name"],
                        band=where["band"],
                        random_state=group.settings.random_state,
                        annotation=where["condition"] if group.settings.conditions else None,
                        **options,
                    )
                    facts = {"vary": diagram.vary, "n_a": len(a), "n_b": len(b)}
                    tables.append(
                        in_front(diagram.to_data_frame(), contrast=contrast, **where, **facts)
                    )
                    _report_strongest(group, contrast, where, diagram, levels)
                    caption = (
                        f"Band {where['band']}. Patients here means {levels[0]} (n = {len(a)}), "
                        f"against {levels[1]} (n = {len(b)}). The correction covers this diagram."
                    )
                    add_figure(
                        group.report, title, caption, diagram.plot(show=False), "AUC diagrams"
                    )
    group.write("auc_diagrams", tables)


def _report_strongest(
    group: Group, contrast: str, where: dict[str, Any], diagram: stats.AUCDiagram, levels: list[str]
) -> None:
    best, part = diagram.to_data_frame().iloc[0], group.title(where["ch_name"], where)
    if not best["p_corrected"] <= ALPHA:
        group.found_nothing(contrast, f"the AUC diagram ({part})")
        return
    how = group.shown(diagram.vary, where["ch_name"])
    lower, upper = (rounded(how.scale * best[edge]) for edge in ("lower", "upper"))
    group.findings.append(
        f"{contrast}: With the {how.name.lower()} from {lower} to {upper} {how.unit}, {levels[0]} "
        f"had {'more' if best['auc'] > 0.5 else 'fewer'} bursts than {levels[1]} ({part}; AUC "
        f"{best['auc']:.2f}, corrected {p_equals(best['p_corrected'])})."
    )


def _methods(group: Group) -> Iterator[str]:
    if not (own := group.settings.get(DiagramSettings)) or not len(
        tests := group.tested("auc_diagrams")
    ):
        return
    box = f", within the limits {settings_list(own.box)} in SI units" if own.box else ""
    called = group.called(own.detect)
    yield (
        f"For {quoted(tests['contrast'])}, AUC diagrams {cite('SushkovaEtAl2021')} compared the "
        f"rate of bursts{called} at {joined(tests['ch_name'].unique())} in each range of "
        f"{own.vary.replace('_', ' ')}{box}. Each diagram was corrected by its maximum over "
        f"{own.n_permutations} permutations of the groups {cite('NicholsHolmes2002')}."
    )


ANALYSIS = Analysis((DiagramSettings,), on_group=_on_group, methods=_methods)
