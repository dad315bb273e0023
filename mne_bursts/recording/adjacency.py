"""Which channels are neighbours."""

from typing import Any

import mne
import numpy as np
from scipy import sparse

from .._checks import listing, suggestion

_KNOWN_TYPES = ("eeg", "mag", "grad")  # those whose neighbours MNE finds
_FEWEST = 3  # channels, for one triangle


def neighbours(adjacency: Any, ch_names: list[str]) -> Any:
    """Check an ``adjacency`` argument, and return it as a symmetric CSR array of these channels."""
    n = len(ch_names)
    if adjacency is None:
        return sparse.csr_array((n, n))
    if isinstance(adjacency, mne.Info):
        adjacency = _of_info(adjacency, ch_names)
    elif isinstance(adjacency, tuple) or np.shape(adjacency) != (n, n):
        raise ValueError(
            f"adjacency must be an Info, or a matrix with a row and a column for each of the {n} "
            "channels. Of what mne.channels.find_ch_adjacency() returns, give the first item."
        )
    joined = sparse.csr_array(adjacency).astype(bool)
    joined = sparse.csr_array(joined + joined.T)
    joined.eliminate_zeros()
    return joined


def _of_info(info: mne.Info, ch_names: list[str]) -> Any:
    """Find the neighbours among all sensors of a type, so that a few far apart don't become so."""
    if unknown := [name for name in ch_names if name not in info["ch_names"]]:
        raise ValueError(
            f"adjacency lacks the channels {listing(unknown)}."
            f"{suggestion(unknown[0], info['ch_names'])} Give the Info of the recordings."
        )
    kinds, joined = np.array(info.get_channel_types(ch_names)), np.zeros((len(ch_names),) * 2)
    for kind in dict.fromkeys(kinds.tolist()):
        own = np.flatnonzero(kinds == kind)
        matrix, rows = _of_type(info, kind, [ch_names[index] for index in own])
        joined[np.ix_(own, own)] = matrix.toarray()[np.ix_(rows, rows)]
    return joined


def _of_type(info: mne.Info, kind: str, ch_names: list[str]) -> tuple[Any, list[int]]:
    """Return MNE's matrix for one type of sensor, and the rows that some channels have in it."""
    if kind not in _KNOWN_TYPES:
        raise ValueError(
            f"MNE finds no neighbours of {kind} channels such as {ch_names[0]!r}. Give a matrix "
            "as adjacency."
        )
    placed = [
        index
        for index, (ch, own) in enumerate(zip(info["chs"], info.get_channel_types(), strict=True))
        if own == kind and np.nan_to_num(ch["loc"][:3]).any()
    ]
    lost = set(ch_names) - {info["ch_names"][index] for index in placed}
    if lost or len(placed) < _FEWEST:
        raise ValueError(
            f"There is no position for {listing(sorted(lost)) or 'enough'} channels, so neighbours "
            "can't be found. Call set_montage() on the recording first, or give a matrix as "
            "adjacency."
        )
    with mne.use_log_level("warning"):
        matrix, names = mne.channels.find_ch_adjacency(mne.pick_info(info, placed), kind)
    # MNE's stored layouts of MEG spell "MEG 0111" without the space, and "MLC11-2908" as "MLC11".
    rows = {name.replace(" ", ""): row for row, name in enumerate(names)}
    spellings = ([n.replace(" ", ""), n.partition("-")[0]] for n in ch_names)
    found = [rows.get(whole, rows.get(short, -1)) for whole, short in spellings]
    if -1 in found:
        raise ValueError(
            f"MNE's layout of this system lacks {ch_names[found.index(-1)]!r}. Give a matrix as "
            "adjacency."
        )
    return matrix, found
