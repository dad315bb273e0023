"""Write signals in the formats that users bring."""

from pathlib import Path

import edfio
import numpy as np
from scipy.io import loadmat, savemat

#: A file of each format version, and pickles of the first release.
FILES = Path(__file__).parent / "files"


def write_edf(path, *channels):
    """Each channel is (name, volts, rate), and may have the text of its filters behind."""
    signals = [
        edfio.EdfSignal(
            1e6 * data, rate, label=name, physical_dimension="uV", prefiltering="".join(filters)
        )
        for name, data, rate, *filters in channels
    ]
    edfio.Edf(signals).write(path)
    return path


def write_eeglab(path, raw):
    """The samples go into an .fdt file, since MNE loads those inside a .set at once."""
    raw.export(path)
    fields = {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    fields.pop("data").astype("<f4").T.tofile(path.with_suffix(".fdt"))
    savemat(path, fields | {"data": np.str_(path.with_suffix(".fdt").name)})
    return path
