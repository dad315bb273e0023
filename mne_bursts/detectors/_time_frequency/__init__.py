"""What the detectors that search a spectrogram share."""
