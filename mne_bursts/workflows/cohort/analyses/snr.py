"""Each contrast's difference in signal-to-noise, since weaker bursts pass for fewer or shorter."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from .... import stats
from ...._log import record_warnings
from ...._prose import p_equals, p_value, rounded
from ....dsp.permutations import ALPHA
from ...reports.page import add_table
from .._analysis import Analysis
from .._gathered import Group, analysed, cells, on_sides
from ._test_tables import lowest_p, place_cells

_RENAMED = {"difference": "snr_difference", "p_value": "snr_p_value"}
_OF_STRENGTH = ("amplitude", "energy", "band_power", "snr")  # these are meant to follow it


def _on_group(group: Group) -> None:
    if (tests := group.written.get("comparisons")) is None:
        return
    parts = [_beside(group, own, **where) for where, own in cells(tests, ["contrast", "detection"])]
    tests = group.write("comparisons", parts)
    for where, own in cells(tests, ["contrast"]):
        _add_table(group, where["contrast"], own)
        own = own[~own["feature"].str.endswith(_OF_STRENGTH) & (own["p_corrected"] <= ALPHA)]
        if len(doubtful := own[own["snr_p_value"] <= ALPHA]):
            row = doubtful.sort_values("p_value", kind="stable").iloc[0]
            group.findings.append(
                f"{where['contrast']}: Signal-to-noise differs too, in {len(doubtful)} of the "
                f"{len(own)} significant tests that aren't of the bursts' strength. At "
                f"{row['ch_name']} it is {'higher' if row['snr_difference'] > 0 else 'lower'} by "
                f"{rounded(abs(row['snr_difference']), 2)} in {row['a']} (uncorrected "
                f"{p_equals(row['snr_p_value'])}). Weaker bursts look fewer and shorter, so check "
                "with stats.match_snr whether those differences remain."
            )


def _beside(group: Group, tests: pd.DataFrame, contrast: str, detection: str) -> pd.DataFrame:
    """Add to each test the same test of the SNR, or NaN where that can't be made."""
    pair = group.contrasts[contrast]
    by = [*group.splits(pair), "ch_name", "band"]
    table, levels = on_sides(group.summaries[detection], contrast, pair)
    table = analysed(table[table["ch_name"].isin(tests["ch_name"])])
    # Whatever there is to say about the subjects, their own comparison has said it.
    with suppress(ValueError), record_warnings():
        table = table[["subject", "side", *by, "snr"]]
        of_snr = stats.compare(table, "side", levels, "snr", by, correction=None)
        return tests.merge(of_snr[[*by, *_RENAMED]].rename(columns=_RENAMED), "left", by)
    return tests.reindex(columns=[*tests, *_RENAMED.values()])


def _add_table(group: Group, contrast: str, tests: pd.DataFrame) -> None:
    rows = [
        place_cells(group, row, group.shown(row["feature"], row["ch_name"]).name)
        | {"Corrected p": p_value(row["p_corrected"])}
        | {"Difference in SNR": rounded(row["snr_difference"], 2)}
        | {"Its p": p_value(row["snr_p_value"])}
        for row in lowest_p(tests)
    ]
    note = (
        "These are the same tests, each with the difference in signal-to-noise (SNR) at its "
        "channel, as A less B, and the uncorrected p of that. Where the SNR differs, bursts that "
        "are only weaker can look fewer or shorter."
    )
    add_table(group.report, f"{contrast}: signal-to-noise", pd.DataFrame(rows), "Comparisons", note)


def _methods(group: Group) -> Iterator[str]:
    if len(tests := group.tested("comparisons")) and tests["snr_p_value"].notna().any():
        yield (
            "As a control, the band's power above the aperiodic background, relative to that "
            "background, got the same test without correction."
        )


ANALYSIS = Analysis(on_group=_on_group, methods=_methods)
