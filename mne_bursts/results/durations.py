"""Classes of duration, as the Parkinson's literature reports them."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_count, check_number
from .._log import warn
from ..dsp import intervals
from .averaging import ratio
from .parts import Contents
from .summary import as_list, summarise
from .table import apart_from

DEFAULT_EDGES = tuple(tenths / 10 for tenths in range(1, 10))
CLASS_FEATURES = ["analysed_time", "n_bursts", "share", "rate", "occupancy", "mean_amplitude"]
_MAX_CLASSES = 200
_MANY_SHORT = 0.1  # the default detector has about 3 % under the first of the default edges


def class_table(edges: Any) -> pd.DataFrame:
    """Check the lower edges of the classes, and return each one's name and both its edges."""
    edges = DEFAULT_EDGES if edges is None else edges
    if np.ndim(edges) != 1:
        raise TypeError(f"edges={edges!r} is no list. Give each class's lower edge, in seconds.")
    check_count("The number of edges", len(edges), 1, _MAX_CLASSES)
    # The last class is open, whether or not the user has said so.
    given = list(edges)[:-1] if len(edges) > 1 and list(edges)[-1] == np.inf else list(edges)
    low = np.array([round(check_number("edges", edge, 0), 9) for edge in given])
    if (np.diff(low) <= 0).any():
        raise ValueError(f"edges={low.tolist()} don't rise. Give them in order, each one once.")
    high = np.r_[low[1:], np.inf]
    names = [f"{a:g} to {b:g} s" for a, b in pairwise(low)]
    return pd.DataFrame(
        {"duration_class": [*names, f"{low[-1]:g} s or more"], "low": low, "high": high}
    )


def classify(contents: Contents, classes: pd.DataFrame) -> Contents:
    """Keep the bursts that are in a class of ``class_table``, and add their ``duration_class``."""
    least = np.ceil(np.round(classes["low"].to_numpy() * contents.timeline.sfreq, 6))  # samples
    names = pd.Index(classes["duration_class"])

    def classified(part: Contents) -> pd.DataFrame:
        code = least.searchsorted(intervals.lengths(part.spans), "right") - 1
        rows = part.rows.assign(duration_class=pd.Categorical.from_codes(code, names))
        return rows[(code >= 0) & ~part.rows["truncated"].to_numpy(bool)]

    counted, n_whole = contents.map_rows(classified), np.sum(~contents.rows["truncated"])
    if (n_short := n_whole - len(counted.rows)) > _MANY_SHORT * n_whole:
        warn(
            f"{n_short / n_whole:.0%} of the bursts are shorter than the first edge, "
            f"{classes['low'][0]:g} s, and are in no class. To count them, begin edges with 0."
        )
    return counted


def duration_classes(contents: Contents, edges: Any, by: Any) -> pd.DataFrame:
    """Build the table that ``Bursts.duration_classes`` describes."""
    classes = class_table(edges)
    table = summarise(classify(contents, classes), [*as_list("by", by), "duration_class"])
    counts = table["n_bursts"].to_numpy().reshape(-1, len(classes))
    table["share"] = ratio(counts, counts.sum(axis=1, keepdims=True)).ravel()
    bounds = classes[["low", "high"]].iloc[table["duration_class"].cat.codes].reset_index(drop=True)
    labels = apart_from(bounds, table.loc[:, :"duration_class"])
    return pd.concat([labels, bounds, table[CLASS_FEATURES]], axis=1)
