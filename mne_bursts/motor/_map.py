"""The result of an ERD/S analysis, and its file: one NumPy archive, with no pickles in it."""

import json
import math
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._files import PathLike, as_path, replacing
from .._types import Array, Axes, AxesLike, Figure
from .._version import __version__
from ..dsp.band import Band
from ..recording import Picks
from ..recording.bands import fixed_band
from ..recording.channels import Channel, OfChannels, make_info
from ..results.json_values import jsonable
from ..results.storage import check_version
from ..results.table import long_table

FORMAT_VERSION = 1
MAX_BYTES = 4 * 10**9
# A map is saved unpacked. Packed by someone else, its measured values hardly shrink.
_MAX_PACKING = 20
_ALWAYS_UNPACKED = 10**7  # bytes
_FORMAT = "mne_bursts ERD/S"
_ARRAYS = ("data", "p_values", "freqs", "times", "nave")
_PARAMS = {"baseline", "bandwidth", "over", "alpha", "correction"}
_READ_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


@dataclass(frozen=True, eq=False, repr=False)
class ERDSMap(OfChannels):
    """The change of band power over time. Get one from :func:`erds` or :func:`grand_average`.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_freqs, n_times)
        In percent of the reference interval. Negative is desynchronisation.
    p_values : ndarray, shape (n_channels, n_freqs, n_times)
        Corrected as was asked, and NaN where there was no test. A cluster's pixels share one: it
        speaks for the cluster as a whole, not for its borders.
    freqs, times : ndarray
        The centres of the bands in Hz, and the times in seconds.
    nave : ndarray of int, shape (n_channels,)
        The number of epochs, or of subjects.
    params : dict
        The reference interval, the bandwidth and the test.
    """

    data: Array
    p_values: Array
    freqs: Array
    times: Array
    nave: Array
    params: dict[str, Any]
    _channels: list[Channel]

    def __repr__(self) -> str:
        return (
            f"<ERDSMap | {len(self._channels)} channel(s), {Band(*self.freqs[[0, -1]])}, "
            f"{self.times[0]:.3g} to {self.times[-1]:.3g} s, {self.nave.max()} "
            f"{self.params['over']}, {self.mask.mean():.1%} significant>"
        )

    @property
    def mask(self) -> Array:
        """What is significant, with the shape of ``data``."""
        return self.p_values <= self.params["alpha"]

    @property
    def info(self) -> mne.Info:
        """The channels with their positions, and the rate of ``times``."""
        return make_info(self._channels, 1 / float(np.diff(self.times).mean()))

    def to_tfr(self) -> mne.time_frequency.AverageTFR:
        """Return the maps as MNE's own kind of object.

        Returns
        -------
        AverageTFR
            A copy of ``data``, still in percent.
        """
        return mne.time_frequency.AverageTFRArray(
            self.info,
            self.data.copy(),
            self.times.copy(),
            self.freqs.copy(),
            nave=int(self.nave.max()),
            comment="ERD/S (%)",
            method="erds",
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the maps as a table.

        Returns
        -------
        DataFrame
            One row per ``ch_name``, ``frequency`` and ``time``: ``erds`` in percent, ``p_value``
            and ``significant``.
        """
        axes = {"ch_name": self.ch_names, "frequency": self.freqs, "time": self.times}
        values = {"erds": self.data, "p_value": self.p_values, "significant": self.mask}
        return long_table(axes, values)

    def time_course(self, band: str | Sequence[float] = "beta") -> pd.DataFrame:
        """Average the rows of the maps whose centre lies in a band, significant or not.

        Parameters
        ----------
        band : str | tuple of float
            A name such as ``"alpha"``, or ``(low, high)`` in Hz with both included.

        Returns
        -------
        DataFrame
            Percent, with the index ``time`` and a column for each channel.
        """
        edges = fixed_band(band)
        rows = (self.freqs >= edges.low - 1e-9) & (self.freqs <= edges.high + 1e-9)
        low, high = self.freqs[[0, -1]] + np.array([-0.5, 0.5]) * self.params["bandwidth"]
        if not rows.any() or edges.low < low - 1e-9 or edges.high > high + 1e-9:
            raise ValueError(
                f"band ({edges}) holds no band's centre, or leaves the map's {Band(low, high)}. "
                "Choose from those."
            )
        values = self.data[:, rows].mean(axis=1)
        return pd.DataFrame(values.T, pd.Index(self.times, name="time"), self.ch_names)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write everything to one file, which :func:`read_erds` opens.

        Parameters
        ----------
        path : path-like
            The name, which ends in ``.npz``.
        overwrite : bool
            Whether to replace an existing file.
        """
        target = as_path("path", path)
        if target.suffix != ".npz":
            raise ValueError(
                f"path={str(path)!r} doesn't end in .npz. For a table, use to_data_frame()."
            )
        header = {
            "Format": _FORMAT,
            "FormatVersion": FORMAT_VERSION,
            "WrittenBy": f"mne_bursts {__version__}",
            "Parameters": self.params,
            "Channels": [channel.to_json() for channel in self._channels],
        }
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        with replacing([target], overwrite) as (draft,):
            np.savez(draft, header=json.dumps(jsonable(header)), **arrays)

    def plot(
        self,
        picks: Picks = None,
        *,
        mask: bool = True,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the maps of one channel, or a few: ERD in red and ERS in blue.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        mask : bool
            Whether to leave blank what was tested and isn't significant.
        axes : Axes | list of Axes | None
            One for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_maps

        return plot_maps(self, picks, mask, axes, show)

    def plot_layout(
        self,
        picks: Picks = None,
        *,
        mask: bool = True,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw each channel's map at its place on the head, or with no positions in a grid.

        Parameters
        ----------
        picks, mask, show
            As in :meth:`plot`; by default all channels.
        axes : Axes | None
            The area to fill.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_map_layout

        return plot_map_layout(self, picks, mask, axes, show)

    def plot_topomap(
        self,
        band: str | Sequence[float] = "beta",
        interval: tuple[float | None, float | None] | Sequence[tuple[float, float]] = (0, None),
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the mean of a band and an interval over the head, significant or not.

        Parameters
        ----------
        band : str | tuple of float
            As in :meth:`time_course`.
        interval : tuple of float | list of these
            Start and end in seconds. Each of several intervals gets a head.
        ch_type : "eeg" | "mag" | "grad" | "csd" | None
            The channel type; by default the first of these that there is.
        axes : Axes | list of Axes | None
            One for each interval.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_heads

        return plot_heads(self, band, interval, ch_type, axes, show)


def read_erds(path: PathLike) -> ERDSMap:
    """Read what :meth:`ERDSMap.save` wrote.

    Parameters
    ----------
    path : path-like
        The ``.npz`` file, of at most 4 GB.

    Returns
    -------
    ERDSMap
        The same result.
    """
    source = as_path("path", path)
    if not source.is_file():
        raise FileNotFoundError(f"{source} doesn't exist. Check the path.")
    try:
        return _read(source)
    except _READ_ERRORS as error:
        raise ValueError(f"{source} can't be read as an ERD/S map: {error}") from error


def _read(path: Path) -> ERDSMap:
    if not zipfile.is_zipfile(path):
        raise ValueError("it is cut short, or was not written by ERDSMap.save().")
    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_BYTES:
            raise ValueError(f"it holds more than {MAX_BYTES / 1e9:g} GB.")
        if size > max(_ALWAYS_UNPACKED, _MAX_PACKING * path.stat().st_size):
            raise ValueError(f"it unpacks to over {_MAX_PACKING} times its size, as no map does.")
        has_header = "header.npy" in archive.namelist()
        header = json.loads(_array(archive, "header").item()) if has_header else None
        if not isinstance(header, dict) or header.get("Format") != _FORMAT:
            raise ValueError("it was not written by ERDSMap.save().")
        check_version("it", header["FormatVersion"], FORMAT_VERSION)
        data, p_values, freqs, times, nave = arrays = [_array(archive, name) for name in _ARRAYS]
    channels = [Channel.from_json(each) for each in header["Channels"]]
    params, shape = header["Parameters"], (len(channels), len(freqs), len(times))
    shapes_fit = data.shape == p_values.shape == shape == nave.shape + freqs.shape + times.shape
    are_numbers = all(each.dtype.kind in "iuf" and each.size for each in arrays)
    if not (shapes_fit and are_numbers and set(params) >= _PARAMS):
        raise ValueError("its parts don't fit together. Save the map again.")
    return ERDSMap(data, p_values, freqs, times, nave, params, channels)


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    """Read an array, unless it claims more than it holds: NumPy reserves the memory first."""
    entry = archive.getinfo(f"{name}.npy")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is not packed as NumPy packs.")  # others unpack with no limit
    with archive.open(entry) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if math.prod(shape) * max(dtype.itemsize, 1) > entry.file_size:
            raise ValueError(f"its array {name!r} is cut short. Save the map again.")
        file.seek(0)
        return np.lib.format.read_array(file)
