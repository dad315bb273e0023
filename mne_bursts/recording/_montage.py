"""The standard positions of EEG electrodes."""

import mne


def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 system, which MNE has renamed."""
    known = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in known else "standard_1005"
    )
