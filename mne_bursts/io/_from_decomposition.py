"""The sources of a spatial decomposition, as channels that keep their patterns."""

from typing import Any

import mne
import numpy as np

from .._checks import check_count, check_type, listing
from .._types import Array
from ..recording import load_epochs, load_raw, made_like, pick_channels
from ..recording.channels import Channel
from ..recording.patterns import keep_patterns
from ..recording.sources import info_without_unit


def from_decomposition(
    decomposition: Any,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    n_components: int | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Apply fitted spatial filters, and return their sources with the patterns.

    Bursts that are found in the result have ``patterns`` and ``plot_patterns``, also once saved.

    Parameters
    ----------
    decomposition : ICA | SSD | CSP | SPoC
        A fitted decomposition of MNE. The components in an ICA's ``exclude`` are marked as bad.
        CSP and SPoC don't know their channels, so ``inst`` must have those as its good data
        channels, in the same order.
    inst : Raw | Epochs
        The sensor data. Don't band-pass it, even if the filters were fitted on a band: the default
        detector needs the frequencies on both sides.
    n_components : int | None
        How many of the first components to take. By default as many as the decomposition has, or
        was asked for.

    Returns
    -------
    Raw | Epochs
        The sources, named as in ``ICA000`` or ``SSD000``, with the times, filters, annotations and
        events of ``inst``. They have no unit. A FIF file doesn't keep their patterns.

    Examples
    --------
    >>> from mne.decoding import SSD
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(random_state=0)
    >>> band, flanks = {"l_freq": 13, "h_freq": 30}, {"l_freq": 10, "h_freq": 35}
    >>> ssd = SSD(raw.info, band, flanks, n_components=2).fit(raw.get_data())
    >>> from_decomposition(ssd, raw).bursts.detect(verbose=False).patterns.shape
    (3, 2)
    """
    check_type("inst", inst, (mne.io.BaseRaw, mne.BaseEpochs), "a Raw or Epochs")
    if isinstance(inst, mne.BaseEpochs):
        inst = load_epochs(inst)
    elif not inst.preload:
        inst = load_raw(inst)
    names, patterns = _patterns(decomposition, inst.info)
    if lacking := [name for name in names if name not in inst.ch_names]:
        raise ValueError(
            f"inst lacks the channels {listing(lacking)}, on which the decomposition was fitted. "
            "Give data that has them."
        )
    is_ica = isinstance(decomposition, mne.preprocessing.ICA)
    if n_components is None:
        n_components = None if is_ica else decomposition.n_components
    else:
        check_count("n_components", n_components, 1, len(patterns))
    if is_ica:
        sources = decomposition.get_sources(inst).get_data()[..., :n_components, :]
    else:
        # The versions of MNE differ in the layout of filters_, but not in that of patterns_.
        sources = np.linalg.pinv(patterns).T[:n_components] @ inst.get_data(names)
    kind = type(decomposition).__name__
    components = [f"{kind}{index:03d}" for index in range(sources.shape[-2])]
    result = made_like(sources, info_without_unit(components, inst.info["sfreq"]), inst)
    excluded = decomposition.exclude if is_ica else ()
    result.info["bads"] = [name for index, name in enumerate(components) if index in excluded]
    sensors = [Channel.of(inst.info, name) for name in names]
    keep_patterns(result.info, sensors, patterns[:n_components])
    return result


def _patterns(decomposition: Any, info: mne.Info) -> tuple[list[str], Array]:
    """Return the channels of a decomposition, and a row for each of its components."""
    if hasattr(decomposition, "mixing_matrix_"):
        whitener, whitened = decomposition.pre_whitener_, decomposition.get_components()
        # In the sensors' own units. Without a noise covariance, MNE keeps each one's divisor.
        has_cov = decomposition.noise_cov is not None
        patterns = np.linalg.pinv(whitener) @ whitened if has_cov else whitener * whitened
        return list(decomposition.ch_names), patterns.T
    from mne.decoding import CSP, SSD  # scikit-learn is slow to import

    if not isinstance(decomposition, CSP | SSD) or not hasattr(decomposition, "patterns_"):
        raise TypeError(
            f"decomposition={decomposition!r:.60} has no patterns. Give a fitted ICA, SSD, CSP or "
            "SPoC."
        )
    patterns = decomposition.patterns_
    if isinstance(decomposition, SSD) and isinstance(decomposition.info, mne.Info):
        names = [decomposition.info["ch_names"][index] for index in decomposition.picks_]
    else:
        names = pick_channels(info, None)
    if len(names) != patterns.shape[1]:
        raise ValueError(
            f"The decomposition was fitted on {patterns.shape[1]} channels, but inst has "
            f"{len(names)} good data channels. Pick the same ones."
        )
    return names, patterns
