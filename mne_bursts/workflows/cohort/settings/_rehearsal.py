"""Check an analysis's arguments by trying it on a little noise, however much they ask for."""

from typing import Any

import mne
import numpy as np

from .... import motor
from ...._checks import check_count, check_number
from ...._log import record_warnings
from ....recording.bands import FIVE_BANDS, fixed_band, fixed_bands
from ._keys import Section

_MAX_CYCLES = 250_000  # of fmax in an epoch
_SFREQ = 4096.0  # above that of most recordings, so that the noise holds their bands
_LONGEST = 10.0  # seconds of a segment that are tried


def rehearse_erds(tmin: Any, tmax: Any, options: Section) -> None:
    """Raise if ``motor.erds`` would refuse these options on such epochs."""
    tmin = check_number("tmin", tmin, -600, 600)
    length = check_number("tmax", tmax, tmin, 600, strict=True) - tmin
    fmax = check_number("fmax", options["fmax"], 1, 2000)
    check_number("alpha", options["alpha"], 1e-9, 1, strict=True)
    if length * fmax > _MAX_CYCLES:
        raise ValueError(
            f"epochs of {length:g} s hold more than {_MAX_CYCLES:,} cycles of fmax={fmax:g}. "
            "Shorten them, or lower fmax."
        )
    # Given one epoch, erds checks all of its arguments and then stops, before any work.
    try:
        with record_warnings():
            motor.erds(_noise(length, 4 * fmax, tmin), **options)
    except ValueError as error:
        if "epochs are too few" not in str(error):
            raise


def rehearse_features(transformer: Any, duration: float) -> None:
    """Raise if a transformer would refuse segments of this length. Its parameters are changed."""
    params = transformer.get_params()
    if params.get("level") is not None:
        check_count("level", params["level"], 1, int(np.log2(duration * _SFREQ + 1)))
        transformer.set_params(level=1)
    if duration > _LONGEST and "band" in params:  # a narrow band may need the whole length
        fixed_bands(FIVE_BANDS if params["band"] is None else params["band"])
        if params["scale"] == "relative":
            fixed_band(params["total"])
        transformer.set_params(band=None, total="beta")
    transformer.fit(_noise(min(duration, _LONGEST), _SFREQ))


def _noise(length: float, sfreq: float, tmin: float = 0) -> mne.BaseEpochs:
    data = np.random.default_rng(0).normal(size=(1, 1, round(length * sfreq) + 1))
    return mne.EpochsArray(data, mne.create_info(1, sfreq, "eeg"), tmin=tmin, verbose="error")
