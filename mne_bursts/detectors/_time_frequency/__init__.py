"""What the detectors that search a spectrogram share."""

from ._detector import SpectrogramViews, TimeFrequency, rows_in
from ._maxima import find_maxima
from ._wavelets import Wavelet, morlet, pywavelet

__all__ = [
    "SpectrogramViews",
    "TimeFrequency",
    "Wavelet",
    "find_maxima",
    "morlet",
    "pywavelet",
    "rows_in",
]
