"""The result of every detector."""

import copy
import inspect
from collections.abc import Sequence
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._files import PathLike
from .._html import ShowsFacts
from ..recording import Instance, Picks
from . import harmonics, occupancy, placing, storage, waveforms
from ._plot_methods import PlotMethods
from .parts import Contents
from .summary import summarise
from .table import make_table


class Bursts(PlotMethods, ShowsFacts):
    """Bursts, the time in which they were looked for, and the parameters.

    Get one from :func:`detect` or :func:`read_bursts`. It never changes: what its methods and
    attributes give are copies.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def __len__(self) -> int:
        return len(self._contents.rows)

    def __repr__(self) -> str:
        facts = self._facts()
        return (
            f"<Bursts | {len(self)} in {facts['Channels']}, {facts['Bands']}, "
            f"{self._contents.params['method']}, {facts['Analysed']}>"
        )

    def _facts(self) -> dict[str, str]:
        contents, params = self._contents, self.params
        seconds = np.array([contents.seconds(series) for series in contents.series])
        times = " to ".join(
            dict.fromkeys(f"{value:.1f}" for value in (seconds.min(), seconds.max()))
        )
        bands = []
        for label in contents.labels:
            edges = {str(series.band) for series, _ in contents.each(label)}
            shown = edges.pop() if len(edges) == 1 else "each channel's own"
            bands.append(shown if shown.replace(" ", "") == label else f"{label} ({shown})")
        method, _, _ = (params.pop(key, None) for key in ("method", "bands", "version"))
        n_channels, trials = len(contents.channels), contents.timeline.trials
        return {
            "Bursts": str(len(self)),
            "Channels": f"{n_channels} channel{'s' * (n_channels > 1)}",
            "Names": listing(channel.name for channel in contents.channels),
            "Bands": ", ".join(bands),
            "Analysed": f"{times} s each" + (f" in {len(trials.numbers)} epochs" if trials else ""),
            "Method": method,
            "Parameters": ", ".join(f"{key}={_brief(value)}" for key, value in params.items()),
        }

    @property
    def info(self) -> mne.Info:
        """The analysed channels with their positions, the sampling rate and the date."""
        return self._contents.make_info()

    @property
    def params(self) -> dict[str, Any]:
        """The method, its parameters, the bands, the package's version and any selection since."""
        return copy.deepcopy(self._contents.params)

    @property
    def metadata(self) -> pd.DataFrame | None:
        """The epochs' metadata, indexed by ``epoch``, or None."""
        trials = self._contents.timeline.trials
        if trials is None or trials.metadata is None:
            return None
        return trials.metadata.set_axis(trials.numbers).copy()

    @property
    def thresholds(self) -> pd.DataFrame:
        """One row per channel and band: its edges ``low`` and ``high``, and what was learned.

        For ``"calibrated"`` that is the ``threshold`` that a score must pass, the relative
        ``background_error``, the ``exponent`` with which the aperiodic spectrum falls, and the
        measured ``band_power`` and the ``background_power`` in the band, in SI units squared.
        """
        return self._views.thresholds()

    def background(self) -> pd.DataFrame:
        """Return the spectra that ``"calibrated"`` measured and fitted.

        Returns
        -------
        DataFrame
            One row per ``ch_name``, ``band`` and ``frequency``, with three densities in SI units
            squared per Hz: the ``measured`` spectrum, its ``aperiodic`` part, and the
            ``background`` that bursts are judged against, which also holds the rhythms outside the
            band. A channel that couldn't be analysed has no rows.

        Examples
        --------
        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(random_state=0)
        >>> list(raw.bursts.detect(verbose=False).background())
        ['ch_name', 'band', 'frequency', 'measured', 'aperiodic', 'background']
        """
        return self._views.background()

    def to_data_frame(self) -> pd.DataFrame:
        """Return the bursts as a table.

        Returns
        -------
        DataFrame
            One row per burst: ``ch_name``, ``band``, for Epochs ``epoch`` and ``condition``, then
            ``onset``, ``duration`` and ``peak_time`` (seconds on the axis of ``inst.times``),
            ``frequency``, ``n_cycles``, ``amplitude``, ``energy`` (SI units), ``truncated``, and
            any columns of the method's own.
        """
        return make_table(self._contents)

    def summary(
        self, by: str | Sequence[str] | None = None, *, convention: str | None = None
    ) -> pd.DataFrame:
        """Summarise each channel and band, also where there was no burst.

        Parameters
        ----------
        by : str | list of str | None
            Split further by ``"epoch"``, ``"condition"``, a metadata column or a list of these;
            or by ``"annotation"``, where a burst belongs to the annotations that hold its peak.
        convention : None | "mehrtash"
            With ``"mehrtash"`` and ``by="epoch"``, give the ten features ``TBN`` ... ``MBE``,
            whose times are in milliseconds, in place of the usual columns.

        Returns
        -------
        DataFrame
            ``analysed_time``, ``n_bursts``, ``rate`` (per second), ``occupancy`` (0 to 1),
            ``total_duration``, the mean and maximum of duration, amplitude and energy,
            ``mean_peak_time``, ``strongest_peak_time``, ``mean_frequency``, and ``mean_interval``
            (from the end of a burst to the next onset). With no burst, counts are 0 and means
            NaN. With no analysed time, ``rate`` and ``occupancy`` are NaN too.
        """
        return summarise(self._contents, by, convention)

    def query(self, expr: str) -> Self:
        """Keep the bursts that meet a condition.

        The analysed time, the channels and the bands stay the same, and so do the denominators of
        ``rate`` and ``occupancy``. To summarise a part of them, use ``by`` in :meth:`summary`, or
        select the summary's rows.

        Parameters
        ----------
        expr : str
            A condition on the columns of :meth:`to_data_frame`, as for
            :meth:`pandas.DataFrame.query`; ``@name`` is one of your variables. It is evaluated as
            code, so don't pass on text that you don't trust.

        Returns
        -------
        Bursts
            Those that meet it.
        """
        check_type("expr", expr, str, "a condition such as 'duration > 0.2'")
        table, frame = self.to_data_frame(), inspect.currentframe()
        caller = frame and frame.f_back
        scope = caller.f_globals | dict(caller.f_locals) if caller else {}
        try:
            keep: Any = table.eval(expr, local_dict=scope, global_dict={}, engine="python")
            if not (isinstance(keep, pd.Series) and pd.api.types.is_bool_dtype(keep)):
                raise ValueError("it is not true or false for each burst")
        except (
            SyntaxError,
            NameError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            NotImplementedError,
        ) as error:
            raise ValueError(
                f"expr={expr!r} is no condition on bursts ({error}). Use the columns "
                f"{listing(table, 20)}, as in 'duration > 0.2'."
            ) from error
        return type(self)(self._contents.select(keep.to_numpy(bool), expr))

    def without(self, other: "Bursts") -> Self:
        """Drop the bursts that overlap one of another result on the same channel.

        Parameters
        ----------
        other : Bursts
            Bursts of the same recording, in any band.

        Returns
        -------
        Bursts
            Those that remain. The analysed time stays the same.
        """
        check_type("other", other, Bursts, "Bursts")
        step = f"without {', '.join(other._contents.labels)} ({other._contents.params['method']})"
        return type(self)(
            self._contents.select(~placing.overlaps(self._contents, other._contents), step)
        )

    def flag_harmonics(self, inst: Instance, band: str | Sequence[float] = "alpha") -> Self:
        """Mark the bursts that are harmonics of a slower rhythm, such as an arch-shaped mu.

        A harmonic keeps a fixed phase to that rhythm, all through the recording. A burst of its own
        doesn't, so it stays unmarked even while the rhythm is on. Drop the marked ones with
        ``query("not harmonic")``.

        Parameters
        ----------
        inst : Raw | Epochs
            The data in which the bursts were found. It must hold both bands.
        band : tuple of float | str
            The band of the slower rhythm.

        Returns
        -------
        Bursts
            The same bursts with two further columns. ``harmonic_share`` is the part of a burst's
            excess energy that the slower rhythm predicts, and ``harmonic`` whether it is over half.
        """
        return type(self)(harmonics.flag_harmonics(self._contents, inst, band))

    def to_annotations(self) -> mne.Annotations:
        """Return the bursts as annotations, ready for ``raw.set_annotations``.

        To keep those that the Raw already has, use :meth:`annotate`.

        Returns
        -------
        Annotations
            Each is called ``burst_<band>``, and names its channel.
        """
        return placing.to_annotations(self._contents)

    def annotate(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Add the bursts to the annotations of a copy of the recording.

        Parameters
        ----------
        raw : Raw
            The recording in which the bursts were found, or from which the epochs were cut. It
            may have been cropped or filtered since.

        Returns
        -------
        Raw
            The copy.
        """
        return placing.annotate(self._contents, raw)

    def to_epochs(
        self, inst: Instance, tmin: float = -0.2, tmax: float = 0.2, *, picks: Picks = None
    ) -> mne.BaseEpochs:
        """Cut out each burst's waveform, aligned on its central trough.

        Parameters
        ----------
        inst : Raw | Epochs
            The data in which the bursts were found. The troughs are those of the band, but the
            waveforms are not filtered.
        tmin, tmax : float
            The window around the trough, in seconds. A burst whose window leaves the analysed
            time is left out.
        picks : str | list | None
            The channels whose bursts to take, all of one type. By default all.

        Returns
        -------
        Epochs
            One epoch per burst, with one channel: the burst's own, which is called ``"burst"`` if
            several were picked. Events are named after the channels, so that
            ``waveforms["C3"].average()`` works. The metadata is the table, with ``trough_time``.
        """
        return waveforms.to_epochs(self._contents, inst, tmin, tmax, picks)

    def to_evoked(
        self, condition: str | Sequence[str] | None = None, *, band: str | None = None
    ) -> mne.Evoked:
        """Return the probability of being in a burst, over the time of an epoch.

        The channels keep their types, so that MNE's topographies and statistics work. Its plots
        would take the values for volts: pass them ``scalings=1`` and ``units="probability"``.

        A burst that an epoch's end cuts is more often missed, so the probability sinks in the
        first and last 0.3 s or so. Make the epochs that much longer than the time of interest.

        Parameters
        ----------
        condition : str | list of str | None
            The epochs to pool; by default all.
        band : str | None
            The band's label, if there are several.

        Returns
        -------
        Evoked
            The share, from 0 to 1, of the epochs analysed at each time. NaN where there are none.
        """
        return occupancy.probability(self._contents, band, condition)

    def coincidence(self) -> pd.DataFrame:
        """Measure how much the channels burst at the same time.

        Returns
        -------
        DataFrame
            One row per band and ordered pair ``ch_name``, ``other``. Of the ``analysed_time`` that
            they share, ``coincidence`` is the part in which both are in a burst, and ``chance``
            what that would be if they were independent. ``ratio`` is the one over the other.
        """
        return occupancy.coincidence(self._contents)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the table, and beside it a JSON sidecar with all the rest.

        Parameters
        ----------
        path : path-like
            The table's name, which ends in ``.tsv``. The sidecar's ends in ``.json``.
        overwrite : bool
            Whether to replace existing files.
        """
        storage.save(self._contents, path, overwrite)


def _brief(value: object) -> object:
    if isinstance(value, list) and len(value) > 6:
        return f"[{value[0]}, ..., {value[-1]}]"
    return value


def read_bursts(path: PathLike) -> Bursts:
    """Read what :meth:`Bursts.save` wrote.

    Parameters
    ----------
    path : path-like
        The ``.tsv`` file. Its ``.json`` sidecar must be beside it.

    Returns
    -------
    Bursts
        The same result.
    """
    return Bursts(storage.read(path))
