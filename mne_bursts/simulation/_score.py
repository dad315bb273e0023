"""Compare found bursts with the true ones."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from .._checks import check_number, check_type, listing
from .._types import Array
from ..dsp.intervals import enumerate_ranges, lengths


def score(found: pd.DataFrame, truth: pd.DataFrame, min_overlap: float = 0.3) -> dict[str, float]:
    """Match bursts one to one within each channel, and score the match.

    Parameters
    ----------
    found : DataFrame
        ``Bursts.to_data_frame()`` of one band of a Raw.
    truth : DataFrame
        The true bursts, with ``ch_name``, ``onset`` and ``duration``.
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
    mine, true = _spans("found", found), _spans("truth", truth)
    hits = sum(_n_matches(mine[name], true[name], min_overlap) for name in mine.keys() & true)
    totals = {"precision": len(found), "recall": len(truth), "f1": (len(found) + len(truth)) / 2}
    return {name: hits / total if total else np.nan for name, total in totals.items()}


def _spans(name: str, table: pd.DataFrame) -> dict[object, Array]:
    check_type(name, table, pd.DataFrame, "a table, such as bursts.to_data_frame()")
    if missing := [key for key in ("ch_name", "onset", "duration") if key not in table]:
        raise ValueError(f"{name} lacks the columns {listing(missing)}. Give a table of bursts.")
    if "epoch" in table:
        raise ValueError(f"{name} comes from Epochs, whose times restart. Detect on the Raw.")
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
