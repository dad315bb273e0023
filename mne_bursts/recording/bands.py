"""Turn the ``band`` argument into frequencies, and check that a recording holds them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import check_number, check_option, listing
from .._log import warn
from .._types import Array
from ..dsp.band import Band
from ..dsp.intervals import lengths
from ..dsp.kernels import mne_filter
from ._passband import narrowest
from ._recording import Recording

BandLike = str | Sequence[float] | Mapping[str, str | Sequence[float]]

NAMED = {
    "theta": Band(4.0, 8.0),
    "alpha": Band(8.0, 13.0),
    "beta": Band(13.0, 30.0),
    "low_beta": Band(13.0, 21.0),
    "high_beta": Band(21.0, 30.0),
    "gamma": Band(30.0, 45.0),
}
FIVE_BANDS = {"delta": Band(2.0, 4.0)} | {n: NAMED[n] for n in ("theta", "alpha", "beta", "gamma")}
PEAK_RANGE, PEAK_WIDTH = NAMED["beta"], 6.0  # the defaults of band="peak", in Hz
#: The arguments that replace these, and their keys in the parameters of a result.
PEAK_OPTIONS = ("peak_range", "peak_width")
_LOWEST = 0.1  # Hz; filters for slower bands would last many minutes
_NARROWEST = 0.02  # of the upper edge
_MUCH = 0.1  # of the time; most recordings have a few short stretches between their bad spans
_EDF_DOUBT = (
    " If MNE took these edges from other channels of an EDF file, cut the Epochs with "
    "preload=False."
)


def parse_bands(band: Any) -> dict[str, Band | None]:
    """Return each band by its label. None stands for each channel's own peak."""
    if not isinstance(band, Mapping):
        parsed = _parse_band(band, "band")
        label = band if isinstance(band, str) else str(parsed).replace(" ", "")
        return {label: parsed}
    if not band:
        raise ValueError("band={} is empty. Give at least one band, such as {'beta': (13, 30)}.")
    for label in band:
        if not isinstance(label, str) or not label.strip():
            raise TypeError(f"band has the label {label!r}. Give each band a name as its key.")
    return {str(label): _parse_band(value, f"band[{label!r}]") for label, value in band.items()}


def fixed_band(band: Any, name: str = "band") -> Band:
    """Return one band, given by its edges or by a name other than "peak"."""
    if isinstance(band, str):
        check_option(name, band, NAMED)
    return _parse_band(band, name) or PEAK_RANGE


def fixed_bands(band: Any) -> dict[str, Band]:
    """Return each band by its label. "peak" is refused."""
    bands = {label: edges for label, edges in parse_bands(band).items() if edges is not None}
    if len(bands) < len(parse_bands(band)):
        raise ValueError(f"band={band!r}: 'peak' serves detection only. Name the band's edges.")
    return bands


def _parse_band(band: Any, name: str) -> Band | None:
    if isinstance(band, str):
        check_option(name, band, [*NAMED, "peak"])
        return NAMED.get(band)
    pair = isinstance(band, Sequence | np.ndarray) and np.iterable(band) and len(band) == 2
    if not pair or any(isinstance(edge, str) or np.iterable(edge) for edge in band):
        raise TypeError(
            f"{name}={band!r} is not a band. Give (low, high) in Hz, a name such as 'beta', or "
            "for several bands a dict such as {'mu': (8, 13), 'beta': 'beta'}."
        )
    low = check_number(f"The lower edge of {name}", band[0], _LOWEST)
    high = check_number(f"The upper edge of {name}", band[1])
    if high - low < _NARROWEST * abs(high):
        raise ValueError(
            f"{name}=({low:g}, {high:g}) is reversed or too narrow. Give (low, high), at least "
            f"{_NARROWEST:.0%} apart."
        )
    return Band(low, high)


def check_band(band: Band, recording: Recording) -> None:
    """Raise if the recording doesn't hold the band."""
    if band.high >= (nyquist := recording.timeline.sfreq / 2):
        shown, which = _names(band, recording)
        raise ValueError(
            f"{shown} reaches above the Nyquist frequency ({nyquist:g} Hz) of {which}. "
            "Lower its upper edge."
        )
    check_passband(band, recording)


def check_passband(band: Band, recording: Recording) -> None:
    """Raise if the recording's filters have taken a part of the band."""
    lacking = {
        name: held
        for name, held in recording.passbands.items()
        if band.low < held.low * (1 - 1e-6) or band.high > held.high * (1 + 1e-6)
    }
    if not lacking:
        return
    (shown, which), held = _names(band, recording), narrowest(lacking.values())
    if len(lacking) < len(recording.passbands):
        raise ValueError(
            f"{shown} reaches outside what the channels {listing(lacking)} of {which} hold, by "
            "their filters or their own sampling rate. Leave them out of picks, or narrow the band."
        )
    stated = (recording.info["highpass"], recording.info["lowpass"])
    source = " (info['highpass'] and info['lowpass'])" if held == stated else ""
    # Only Epochs that are not preloaded still know the header of their file.
    doubt = _EDF_DOUBT if source and recording.timeline.trials is not None else ""
    raise ValueError(
        f"{shown} reaches outside the filter of {which}, which passes {held}{source}. Narrow the "
        f"band, or give less filtered data.{doubt}"
    )


def warn_of_short_stretches(
    bounds: Array, sfreq: float, l_freq: float | None, h_freq: float | None
) -> None:
    """Warn, as MNE does, if its filter is longer than stretches that hold much of the data."""
    sizes, n_taps = lengths(bounds), len(mne_filter(sfreq, l_freq, h_freq))
    if sizes[sizes < n_taps].sum() > _MUCH * sizes.sum():
        warn(
            f"The filter lasts {n_taps / sfreq:.3g} s, and over {_MUCH:.0%} of the usable data "
            "lies in shorter stretches, whose slow waves it distorts. Raise l_freq if you can."
        )


def _names(band: Band, recording: Recording) -> tuple[str, str]:
    which = "this recording" if recording.name == "inst" else recording.name
    return f"band=({band.low:g}, {band.high:g})", which
