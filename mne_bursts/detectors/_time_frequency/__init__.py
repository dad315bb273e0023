"""What the detectors that search a spectrogram share."""

from ._detector import SpectrogramViews, TimeFrequency, rows_in, wavelet_power
from ._maxima import find_maxima
from ._spectrogram import Spectrogram
from ._wavelets import Wavelet, morlet, pywavelet
