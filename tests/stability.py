"""How far burst rates move when a real recording is treated in a way that leaves beta alone."""

import numpy as np

from tests.real_recordings import motor_raw

PICKS = "Fz F3 FC3 FC4 C5 C3 Cz C4 C6 CP3 CP4 P3 Pz P4 O1 O2".split()  # noqa: SIM905
TREATMENTS = {
    "1-45 Hz": lambda raw: raw.filter(1, 45),
    "1-40 Hz": lambda raw: raw.filter(1, 40),
    "High-pass at 3 Hz": lambda raw: raw.filter(3, None),
    "Notch at 60 Hz": lambda raw: raw.notch_filter(60),
    "Resampled to 500 Hz": lambda raw: raw.resample(500),
    "First 0.3 s cut off": lambda raw: raw.crop(0.3),
}


def referenced(data_dir, subject, run, picks=PICKS):
    return motor_raw(data_dir, subject, run).load_data().set_eeg_reference().pick(picks)


def per_minute(raws):
    return 60 * np.concatenate([raw.bursts.detect().summary().rate for raw in raws])


def changes(raws, treatments):
    """By treatment, the median, 90th percentile and largest change of the channels, in percent.

    A change is the larger rate over the smaller, less 1. Both rates get one more burst a minute,
    so that a channel with hardly any doesn't decide the result.
    """
    before, found = per_minute(raws) + 1, {}
    for name, treat in treatments.items():
        after = per_minute(treat(raw.copy()) for raw in raws) + 1
        found[name] = np.percentile(
            100 * np.maximum(after / before, before / after) - 100, [50, 90, 100]
        )
    return found
