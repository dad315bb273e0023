"""The bursts of each recording, and the cohort's overview of them."""

import inspect
from collections.abc import Iterator
from typing import Any, Literal

import pandas as pd

from .... import viz
from ...._checks import listing
from ...._drawing.layout import on_common_axes
from ...._files import loosely
from ...._log import record_warnings, warn
from ...._prose import joined, rounded
from ....detectors import Detector, detect
from ....detectors.methods import DEFAULT, METHODS, make_detector
from ....detectors.peak_spectra import PeakBand
from ....detectors.views import OWN_DATA
from ....recording.bands import PEAK_OPTIONS, fixed_band, parse_bands
from ....results import Bursts, quality
from ....results.methods_text import HARMONICS_DROPPED, RATE_AND_OCCUPANCY, bands_in_words
from ....results.tsv import write_tsv
from ...reports.channels import MOST_SHOWN
from ...reports.figures import burst_pictures
from ...reports.inspection import Inspection
from ...reports.page import add_figure, add_table
from .._analysis import WHOLE, Analysis, ForReport, Work, present
from .._gathered import Group, analysed, cells, in_front, named_analysis
from .._schema import CoreSettings, Names, Section, plain_value, tidy
from ._detection_names import band_called, warn_if_method_called
from ._own_detectors import own_defaults, own_detector, source_of

_OVERVIEW = "Overview"
_MAIN = ["rate", "occupancy", "mean_duration"]
_POOLED = " A subject's recordings are averaged for this."
_DRAWN = ["rate", "mean_duration"]


class DetectSettings(Section):
    """One detection. In a file, the method's ``params`` stand beside the other keys."""

    key = "detect"
    default_name = "bursts"

    band: Any = None  # by default it follows from the table's name
    method: str = DEFAULT
    picks: Names | None = None
    reference: Literal["recording", "subject"] = "recording"
    drop_harmonics: bool = False
    peak_range: Any = None
    peak_width: Any = None
    params: dict[str, Any]
    #: The user's class that ``method`` names. It goes with the settings to other processes, and
    #: so does its code, which those can't read if a script defined it.
    _own: type[Detector] | None = None
    _code: str = ""

    @property
    def detector(self) -> Detector:
        """The method with its parameters."""
        return make_detector(self._own or self.method, self.params)

    @property
    def peak(self) -> dict[str, Any]:
        """What was given of the range and the width of ``band="peak"``."""
        return self.model_dump(include=set(PEAK_OPTIONS), exclude_none=True)

    @classmethod
    def _tidy(cls, given: Any) -> dict[str, Any]:
        own = {name: each.default for name, each in cls.model_fields.items() if name != "params"}
        typed = {loosely(key): value for key, value in given.items()}
        method = plain_value(typed.get("method", DEFAULT), is_word=True)
        if users := own_detector(method):
            params = own_defaults(users, typed)
        else:
            params = make_detector(method, {}).get_params()
        # For a parameter of another method, this raises an error that names that method.
        known = {key for kind in METHODS.values() for key in inspect.signature(kind).parameters}
        if others := {key: typed[key] for key in (known - set(params)) & set(typed)}:
            make_detector(users or method, others)
        table = tidy(given, own | params)
        params = {key: table.pop(key, default) for key, default in params.items()}
        return table | {"params": params}

    def _check(self) -> None:
        if "band" in self.model_fields_set:
            parse_bands(self.band)
        self._own = own_detector(self.method)
        self._code = source_of(self._own) if self._own else ""
        name = self.detector.name  # this checks the parameters
        if self.method == "auto":
            self.method = name

    def for_recordings(self) -> Any:
        return self.model_dump() | ({"code": self._code} if self._own else {})

    def complete(self, settings: CoreSettings, name: str) -> None:
        if self.band is None:
            self.band = band_called(name, self.method)
        peak = PeakBand.checked(parse_bands(self.band), self.peak_range, self.peak_width)
        if self.peak_range is not None:
            self.peak_range = list(peak.within)  # it may have been a band's name
        if "method" not in self.model_fields_set:
            warn_if_method_called(name, self.method)


def _on_recording(work: Work) -> ForReport:
    raw, sections = work.own.raw, work.settings.named(DetectSettings)
    for name, section in sections.items():
        bursts = detect_in(work, raw, section, section.picks)
        work.save_bursts(bursts, raw, name)
        seen = Inspection.of(bursts, raw, work.settings.channels_of_interest)
        flags = seen.flags[["ch_name", "band", *quality.FLAGS]]
        table = _summary(bursts, work).merge(flags, "left", ["ch_name", "band"])
        write_tsv(table, work.path("summary.tsv", name))
        prefix = f"{name}: " if len(sections) > 1 else ""
        yield from (prefix + sentence for sentence in seen.findings())
        yield from (each._replace(heading=prefix + each.heading) for each in burst_pictures(seen))


def detect_in(work: Work, inst: Any, section: DetectSettings, wanted: list[str] | None) -> Bursts:
    """Detect in a recording, or in epochs from it, under the thresholds of that recording."""
    raw, peers = work.own.raw, [each.raw for each in work.prepared.values()]
    picks, reference = present(raw.info, wanted or ["all"]), None if inst is raw else [raw]
    if section.reference == "subject":
        reference = peers
        good = set.intersection(*(set(each.ch_names) - set(each.info["bads"]) for each in peers))
        if lacking := [name for name in picks if name not in good]:
            warn(f"Another recording lacks {listing(lacking)}, so they have no common threshold.")
        if not (picks := [name for name in picks if name in good]):
            raise ValueError("The subject's recordings share no good channel, and so no threshold.")
    options = {"picks": picks, "reference": reference, **section.peak}
    bursts = detect(inst, section.band, section.detector, **options)
    return bursts.flag_harmonics(inst).query("not harmonic") if section.drop_harmonics else bursts


def _summary(bursts: Bursts, work: Work) -> pd.DataFrame:
    by = "annotation" if work.settings.conditions else None
    with record_warnings():  # that a channel has no SNR; the detection has given any others
        table = bursts.summary(by, inst=work.own.raw)
    table.insert(0, "condition", table.pop(by) if by else WHOLE)
    return pd.concat(table[table["condition"] == label] for label in work.own.conditions)


def _overview(group: Group) -> None:
    """Collect the summaries, and show the cohort's bursts at the channels of interest."""
    group.write("summary", [in_front(t, detection=name) for name, t in group.summaries.items()])
    rows = []
    for name, table in group.summaries.items():
        figures = {}
        for where, cell in cells(analysed(table), [*group.splits()[:-1], "band"]):
            (cell, chosen), title = group.rows_of_interest(cell), group.title(name, where)
            own = [_medians(group, title, *each) for each in cell.groupby("condition", sort=False)]
            rows += own
            n_pooled = cell.groupby("subject")["recording"].nunique().max()
            group.findings.append(_typical(title, chosen, own) + (_POOLED if n_pooled > 1 else ""))
            with named_analysis(f"The figure of {title!r}"):
                by = ["ch_name"] if cell["ch_name"].nunique() <= MOST_SHOWN else []
                drawn = cell[["subject", "condition", *by, *_DRAWN]]
                drawn = drawn.sort_values("condition", kind="stable")
                figure = viz.plot_groups(drawn, "condition", _DRAWN, "means", by=by, show=False)
                caption = f"Each subject at {chosen}, and the mean with its 95 % interval."
                figures[title] = caption, figure, where["band"]
        for band in table["band"].unique():
            on_common_axes(figure for _, figure, own in figures.values() if own == band)
        for title, (caption, figure, _) in figures.items():
            add_figure(group.report, title, caption, figure, _OVERVIEW)
    note = "This is the median of the subjects' means over those channels and their recordings."
    add_table(group.report, "The median subject", pd.DataFrame(rows), _OVERVIEW, note)


def _medians(group: Group, title: str, condition: Any, rows: pd.DataFrame) -> dict[str, Any]:
    means, ch_name = rows.groupby("subject")[_MAIN].mean(), rows["ch_name"].iloc[0]
    shown = {name: group.shown(name, ch_name) for name in _MAIN}
    return (
        {"Bursts": title}
        | ({"Condition": condition} if group.settings.conditions else {})
        | {"Subjects": len(means), "Recordings": rows["recording"].nunique()}
        | {how.label: how.scale * means[name].median() for name, how in shown.items()}
    )


def _typical(title: str, channels: str, medians: list[dict[str, Any]]) -> str:
    rates = [f"{rounded(row['Burst rate (1/s)'], 2)} bursts a second" for row in medians]
    if "Condition" in medians[0]:
        rates = [
            f"{rate} in '{row['Condition']}'" for rate, row in zip(rates, medians, strict=True)
        ]
    return f"At {channels}, the median subject had {joined(rates)} ({title})."


def _methods(group: Group) -> Iterator[str]:
    described: dict[str, str] = {}
    for name, section in group.settings.named(DetectSettings).items():
        where = f" at {joined(section.picks)}" if section.picks else ""
        shared = section.reference == "subject"
        how = section.detector._in_words("all recordings of a participant" if shared else OWN_DATA)
        bands = bands_in_words(parse_bands(section.band), section.peak)
        opening = f"Bursts{group.called(name)} were detected {bands}{where}"
        first = described.setdefault(how, name)
        yield f"{opening}. {how}" if first == name else f"{opening}, as for '{first}'."
        if section.drop_harmonics:
            yield HARMONICS_DROPPED.format(fixed_band("alpha"))
    yield RATE_AND_OCCUPANCY


ANALYSIS = Analysis((DetectSettings,), _on_recording, on_group=_overview, methods=_methods)
