"""The frequencies that each channel holds. ``info`` has one pair of filters for all channels."""

import math
from collections.abc import Iterable

import mne

from ..dsp.band import Band
from . import _edf
from ._picks import BRAIN_TYPES

# Loaded Epochs no longer have their Raw and its header, so our copies keep this attribute instead.
_KEPT = "_mne_bursts_passbands"


def passbands(inst: object, info: mne.Info) -> dict[str, Band]:
    """Return the passband of each channel of an MNE object."""
    names: list[str] = info["ch_names"]
    nyquist = info["sfreq"] / 2
    shared = Band(float(info["highpass"] or 0), min(float(info["lowpass"] or nyquist), nyquist))
    raw, indices = source_raw(inst)
    if raw is None:
        kept: dict[str, Band] = getattr(inst, _KEPT, {})
        return {name: narrowest([shared, kept[name]]) if name in kept else shared for name in names}
    later = Band(  # the filters that were applied after the file was read
        0.0 if _edf.is_from_header(raw, "highpass") else shared.low,
        nyquist if _edf.is_from_header(raw, "lowpass") else shared.high,
    )
    stated = {name: _edf.stated_passbands(raw, i) for name, i in zip(names, indices, strict=True)}
    return {name: narrowest([later, *own]) if own else shared for name, own in stated.items()}


def source_raw(inst: object) -> tuple[mne.io.BaseRaw | None, list[int]]:
    """Return the Raw from which an object reads, and where each of its channels is in that."""
    if isinstance(inst, mne.io.BaseRaw):
        return inst, list(range(len(inst.ch_names)))
    if isinstance(inst, mne.BaseEpochs) and not inst.preload:
        raw = inst._raw
        if isinstance(raw, mne.io.BaseRaw):
            return raw, [int(index) for index in inst.picks]
    return None, []


def narrowest(bands: Iterable[Band]) -> Band:
    """Return what all of these passbands let through."""
    lows, highs = zip(Band(0.0, math.inf), *bands, strict=True)
    return Band(max(lows), min(highs))


def state_brain_filters(raw: mne.io.BaseRaw) -> None:
    """Make ``raw.info`` state the filters of the brain channels, and not those of an EMG."""
    if not any(_edf.stated_passbands(raw, index) for index in range(len(raw.ch_names))):
        return
    own = list(passbands(raw, raw.info).values())
    kinds = raw.get_channel_types()
    brain = [band for band, kind in zip(own, kinds, strict=True) if kind in BRAIN_TYPES]
    _state_widest(raw.info, brain or own)


def keep_passbands(epochs: mne.BaseEpochs, own: dict[str, Band]) -> None:
    """Note on a copy of some epochs what each channel holds."""
    _state_widest(epochs.info, list(own.values()))
    setattr(epochs, _KEPT, own)


def _state_widest(info: mne.Info, bands: list[Band]) -> None:
    with info._unlock():
        info["highpass"] = min(band.low for band in bands)
        info["lowpass"] = max(band.high for band in bands)
