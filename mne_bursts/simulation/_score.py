"""Compare found bursts with the true ones."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from .._checks import check_number, check_type, listing
from .._types import Array
from ..dsp.intervals import enumerate_ranges, lengths


@runtime_checkable
class _Bursts(Protocol):
    """What is needed of ``Bursts``, whose folder lies above this one."""

    @property
    def params(self) -> dict[str, Any]: ...

    @property
    def first_time(self) -> float: ...

    def to_data_frame(self) -> pd.DataFrame: ...


def score(
    found: _Bursts | pd.DataFrame, truth: _Bursts | pd.DataFrame, min_overlap: float = 0.3
) -> dict[str, float]:
    """Match bursts one to one within each channel, and score the match.

    Parameters
    ----------
    found : Bursts | DataFrame
        The bursts of one band of a Raw, or their table.
    truth : Bursts | DataFrame
        The true bursts, with ``ch_name``, ``onset`` and ``duration``. All of them count, so leave
        out those of channels or times that weren't searched. A table's onsets must count from
        the same moment as the other's, while two ``Bursts`` may be of different crops.
    min_overlap : float
        The least intersection over union at which two bursts match.

    Returns
    -------
    dict
        ``"precision"``, ``"recall"`` and ``"f1"``, pooled over channels. Each is NaN if there are
        no bursts to divide by.

    Examples
    --------
    >>> truth = pd.DataFrame({"ch_name": "C3", "onset": [1.0, 5.0], "duration": 0.3})
    >>> score(truth[:1], truth)["recall"]
    0.5
    """
    check_number("min_overlap", min_overlap, 0, 1, strict=True)
    has_table = isinstance(found, pd.DataFrame) or isinstance(truth, pd.DataFrame)
    tables = _table("found", found), _table("truth", truth)
    later = 0 if has_table else found.first_time - truth.first_time
    found, truth = tables[0].assign(onset=tables[0]["onset"] + later), tables[1]
    mine, true = _spans(found), _spans(truth)
    hits = sum(_n_matches(mine[name], true[name], min_overlap) for name in mine.keys() & true)
    totals = {"precision": len(found), "recall": len(truth), "f1": (len(found) + len(truth)) / 2}
    return {name: hits / total if total else np.nan for name, total in totals.items()}


def _table(name: str, table: _Bursts | pd.DataFrame) -> pd.DataFrame:
    check_type(name, table, (pd.DataFrame, _Bursts), "Bursts, or a table of bursts")
    if not isinstance(table, pd.DataFrame):
        if len(bands := table.params.get("bands", ())) > 1:
            raise ValueError(f"{name} has the bands {listing(bands)}. Choose one with pick().")
        table = table.to_data_frame()
    if missing := [key for key in ("ch_name", "onset", "duration") if key not in table]:
        raise ValueError(f"{name} lacks the columns {listing(missing)}. Give a table of bursts.")
    if "epoch" in table:
        raise ValueError(f"{name} comes from Epochs, whose times restart. Detect on the Raw.")
    return table


def _spans(table: pd.DataFrame) -> dict[object, Array]:
    return {
        ch_name: np.cumsum(rows[["onset", "duration"]].to_numpy(float), axis=1)
        for ch_name, rows in table.sort_values("onset").groupby("ch_name")
    }


def _n_matches(found: Array, truth: Array, min_overlap: float) -> int:
    first = np.searchsorted(np.maximum.accumulate(truth[:, 1]), found[:, 0])
    counts = np.maximum(np.searchsorted(truth[:, 0], found[:, 1]) - first, 0)
    i, j = np.repeat(np.arange(len(found)), counts), enumerate_ranges(first, counts)[0]
    shared = np.minimum(found[i, 1], truth[j, 1]) - np.maximum(found[i, 0], truth[j, 0])
    close = shared >= min_overlap * (lengths(found[i]) + lengths(truth[j]) - shared)
    pairs = (i[close].astype(np.int32), j[close].astype(np.int32))
    graph = csr_array((np.ones(close.sum()), pairs), shape=(len(found), len(truth)))
    return int(np.sum(maximum_bipartite_matching(graph) >= 0))
