"""The result of every detector."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
import pandas as pd

from .._checks import Interval, check_option, check_type, listing, wrong_type
from .._citations import with_references
from .._files import PathLike
from .._html import ShowsFacts
from .._log import warn
from .._types import Array, AxesLike, Figure
from ..recording import Instance, Picks, add_marks, pick_names
from ..recording.bands import BandLike
from ..recording.device import DEVICE
from ..recording.patterns import PATTERNS, patterns_of
from ..recording.regions import Regions
from ..recording.sources import to_source_estimate
from . import assigning, harmonics, importing, quality, selecting, storage, waveforms
from .across_channels import across_channels, number_events
from .annotations import from_annotations, marks_on, to_annotations, to_events
from .contents import Contents
from .in_epochs import in_epochs
from .joining import concatenate
from .methods_text import describe_detection
from .signals import remaining
from .summary import coincidence, duration_classes, feature_by_channel, summarise
from .table import make_table
from .time_course import TimeCourse, probability, time_course_of

if TYPE_CHECKING:
    from ..detectors.views import Views


class Bursts(ShowsFacts):
    """Bursts, the time in which they were looked for, and the parameters.

    Get one from :func:`detect`, :func:`read_bursts`, :meth:`from_data_frame` or
    :meth:`from_annotations`. It never changes: what its methods and attributes give are copies.

    ``bursts["left"]`` selects epochs as on MNE's Epochs: by a condition, a list of them, a query
    on the metadata, or by their indices. For bursts of a Raw, it selects the time under the
    annotations of that name. A call that is given the Epochs leaves out those that have been
    dropped from them since. Two results are equal (``==``) if they have the same table, channels,
    bands and analysed time, however they were made.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @classmethod
    def from_data_frame(
        cls,
        table: pd.DataFrame,
        inst: Instance,
        band: BandLike = "beta",
        *,
        picks: Picks = None,
        reject_by_annotation: bool = True,
    ) -> Self:
        """Make a result from events that another tool has found.

        An event that reaches into unusable data is cut short or left out, with a warning.

        Parameters
        ----------
        table : DataFrame
            One row per event, with ``ch_name``, ``onset`` and ``duration`` in seconds on the axis
            of ``inst.times``. Epochs also need ``epoch``, the number in ``epochs.selection``, and
            several bands need ``band``. ``peak_time``, ``frequency``, ``amplitude`` and ``energy``
            are measured on the band's envelope unless they are given. Other columns are kept.
        inst : Raw | Epochs | SourceEstimate | list of SourceEstimate
            The data in which the events were found. All of it counts as analysed.
        band : tuple of float | str | dict
            As in :func:`detect`, but not ``"peak"``.
        picks : str | list | None
            The channels that were searched. By default those that have an event, so name them if
            some had none: those then get a rate of 0.
        reject_by_annotation : bool
            Whether to leave out ``BAD`` annotations, and to heed joins.

        Returns
        -------
        Bursts
            The events, with the method ``"table"``.

        Examples
        --------
        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(random_state=0)
        >>> table = pd.DataFrame({"ch_name": "C3", "onset": [1.0, 4.5], "duration": [0.3, 0.2]})
        >>> Bursts.from_data_frame(table, raw).summary().n_bursts.tolist()
        [2]
        """
        return cls(importing.from_table(table, inst, band, picks, reject_by_annotation))

    @classmethod
    def from_annotations(
        cls,
        raw: mne.io.BaseRaw,
        band: BandLike | None = None,
        *,
        picks: Picks = None,
        reject_by_annotation: bool = True,
    ) -> Self:
        """Read back what :meth:`annotate` marked, perhaps after edits by hand.

        An annotation holds only a channel, an onset and a duration. So all bursts are measured
        anew on the band's envelope, and the whole Raw counts as analysed.

        Parameters
        ----------
        raw : Raw
            A recording with annotations called ``burst_<band>`` that name their channel, or
            ``burst_<band>/<channel>``.
        band : tuple of float | str | dict | None
            By default the annotations' names tell the bands. A label of your own needs its edges,
            as in ``{"mu": (8, 13)}``.
        picks, reject_by_annotation
            As in :meth:`from_data_frame`.

        Returns
        -------
        Bursts
            The bursts, with the method ``"annotations"``.
        """
        return cls(from_annotations(raw, band, picks, reject_by_annotation))

    def __len__(self) -> int:
        return len(self._contents.rows)

    def __repr__(self) -> str:
        facts = self._facts()
        return (
            f"<Bursts | {len(self)} in {facts['Channels']}, {facts['Bands']}, "
            f"{self._contents.params['method']}, {facts['Analysed']}>"
        )

    def _facts(self) -> dict[str, str]:
        contents, params = self._contents, self._contents.params
        seconds = np.array([contents.seconds(series) for series in contents.series])
        times = " to ".join(
            dict.fromkeys(f"{value:.1f}" for value in (seconds.min(), seconds.max()))
        )
        bands = []
        for label in contents.labels:
            edges = {str(series.band) for series, _ in contents.each(label)}
            shown = edges.pop() if len(edges) == 1 else "each channel's own"
            bands.append(shown if shown.replace(" ", "") == label else f"{label} ({shown})")
        hidden = "method", "bands", "version", "eeg_reference", PATTERNS, DEVICE
        own = [key for key in params if key not in hidden]
        n_channels, trials = len(contents.channels), contents.timeline.trials
        return {
            "Bursts": str(len(self)),
            "Channels": f"{n_channels} {'channels' if n_channels > 1 else 'channel'}",
            "Names": listing(contents.ch_names),
            "Bands": ", ".join(bands),
            "Analysed": f"{times} s each" + (f" in {len(trials.numbers)} epochs" if trials else ""),
            "Method": params["method"],
            "Parameters": ", ".join(f"{key}={_brief(params[key])}" for key in own),
        }

    @property
    def _views(self) -> "Views":
        from ..detectors.methods import views_of

        return views_of(self._contents)

    @property
    def ch_names(self) -> list[str]:
        """The names of the analysed channels."""
        return self._contents.ch_names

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
        ``band="peak"`` adds the ``peak_frequency``, and ``no_peak`` where there was none.
        """
        return self._views.thresholds()

    @property
    def first_time(self) -> float:
        """The ``first_time`` of the Raw, from which onsets count. For Epochs it is 0."""
        timeline = self._contents.timeline
        return float(timeline.first_time) if timeline.trials is None else 0.0

    @property
    def patterns(self) -> pd.DataFrame | None:
        """How each component appears on each sensor, or None: see ``io.from_decomposition``."""
        if PATTERNS not in self._contents.params:
            return None
        sensors, rows = patterns_of(self._contents.params, self.ch_names)
        return pd.DataFrame(rows.T, [sensor.name for sensor in sensors], self.ch_names)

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
            any columns that the method or :meth:`assign` added.
        """
        return make_table(self._contents)

    def __getitem__(self, key: Any) -> Self:
        """Select epochs as on MNE's Epochs, or on a Raw the time under some annotations."""
        return type(self)(selecting.by_key(self._contents, key, selecting.callers_variables()))

    # With a length and items, Python and NumPy would take a result for a sequence.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        alone = np.empty((), object)
        alone.fill(self)
        return alone

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bursts):
            return NotImplemented
        return selecting.are_equal(self._contents, other._contents)

    def __hash__(self) -> int:
        return hash((len(self._contents.rows), *(each[:2] for each in self._contents.series)))

    def pick(
        self,
        picks: Picks = None,
        band: str | Sequence[str] | None = None,
        *,
        exclude: str | Sequence[str] = (),
    ) -> Self:
        """Keep some channels or bands, in the order that they have now.

        Parameters
        ----------
        picks : str | list | slice | None
            Channel names, types or indices. By default all.
        band : str | list of str | None
            The bands' labels. By default all.
        exclude : str | list of str
            The names of channels to leave out, such as ``raw.info["bads"]``.

        Returns
        -------
        Bursts
            A result that has these alone.
        """
        contents = self._contents
        labels: list[Any] = contents.labels
        if band is not None:
            labels = list(band) if isinstance(band, list | tuple) and band else [band]
        for label in labels:
            check_option("band", label, contents.labels)
        return type(self)(contents.pick(selecting.picked(self.info, picks, exclude), labels))

    def crop(self, tmin: float | None = None, tmax: float | None = None) -> Self:
        """Keep a window of the recording, or of each epoch. The analysed time narrows with it.

        A burst is kept, at its whole length, if its peak lies in the window. ``occupancy`` takes
        exactly the part of the window that is in bursts. Times stay those of the data, so later
        calls take the data as it was, not cropped.

        Parameters
        ----------
        tmin, tmax : float | None
            The window in seconds, from ``tmin`` up to but not including ``tmax``. None is the
            start or the end of the data.

        Returns
        -------
        Bursts
            Those of the window.
        """
        return type(self)(selecting.crop(self._contents, tmin, tmax))

    def in_epochs(self, epochs: mne.BaseEpochs) -> Self:
        """Place a Raw's bursts around events, with no second detection.

        Time courses, windows and conditions then work as for bursts of Epochs. But none is missed
        near an epoch's ends, and the thresholds rest on the whole recording.

        A burst belongs to each epoch that holds its peak. If an end of the epoch cuts it, it is
        ``truncated`` and its duration is the part inside, while its other columns stay those of
        the whole burst. A burst that peaks outside and reaches in adds to ``occupancy`` alone.

        Parameters
        ----------
        epochs : Epochs
            Epochs of the Raw in which the bursts were found. They may overlap, and may have been
            filtered or decimated. For bursts that were found in these Epochs, this leaves out the
            epochs that have been dropped since. The epochs are placed by their events, so shift
            those and don't call ``shift_time``. For several runs, call this on each and join the
            results, since ``mne.concatenate_epochs`` moves events.

        Returns
        -------
        Bursts
            The bursts and the analysed time of each epoch.

        Examples
        --------
        >>> import mne, mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(60, random_state=0)
        >>> bursts = raw.bursts.detect(verbose=False)
        >>> epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose=False)
        >>> len(bursts.in_epochs(epochs)) == len(bursts)
        True
        """
        return type(self)(in_epochs(self._contents, epochs, self._views.is_listed))

    def query(self, expr: str) -> Self:
        """Keep the bursts that have some property, such as the long ones.

        The analysed time stays the same, and so do the denominators of ``rate`` and ``occupancy``.
        To select a condition, a time or a channel, use ``bursts["left"]``, :meth:`crop` or
        :meth:`pick`. A query on a condition, an epoch or a time gives a warning.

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
        return type(self)(selecting.query(self._contents, expr, selecting.callers_variables()))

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
        theirs = contents_of(other, "other")
        step = f"without {', '.join(theirs.labels)} ({theirs.params['method']})"
        rest = self._contents.map_rows(lambda own: own.rows[~selecting.overlaps(own, theirs)])
        return type(self)(rest.noting(step))

    def summary(
        self,
        by: str | Sequence[str] | None = None,
        *,
        convention: str | None = None,
        windows: Mapping[str, Interval] | None = None,
        columns: str | Sequence[str] | None = None,
        inst: Instance | None = None,
        regions: Regions = None,
        combine: str = "mean",
    ) -> pd.DataFrame:
        """Summarise each channel and band, also where there was no burst.

        Parameters
        ----------
        by : str | list of str | None
            Split further by ``"epoch"``, ``"condition"``, a metadata column or a list of these;
            or by ``"annotation"``, where a burst belongs to the annotations that hold its peak.
            ``BAD`` marks get no row, unless you detected with ``reject_by_annotation=False``.
            Settings of a stimulator add ``current_left`` and ``current_right``, in amperes.
            A column of the bursts' own, such as a flag, splits the bursts but not the time.
        convention : None | "mehrtash"
            With ``"mehrtash"`` and ``by="epoch"``, give the ten features ``TBN`` ... ``MBE``,
            whose times are in milliseconds, in place of the usual columns.
        windows : dict | None
            Split each epoch into named windows, as in ``{"before": (-1, 0)}``. A burst counts
            where its peak lies, while ``occupancy`` takes exactly the part inside. This adds the
            columns ``window``, ``first_peak_time`` and ``last_peak_time``. Over several epochs,
            the latter two are means of those epochs that have a burst in the window.
        columns : str | list of str | None
            Further columns of the table to average: ``"score"`` gives ``mean_score``.
        inst : Raw | Epochs | None
            The data in which the bursts were found. This adds ``band_power``, the power within the
            band over each row's analysed time, and ``snr``: the power above the background, over
            the background's power. Whatever the method, the background is fitted as by the default
            detector, once for all rows of a channel.
        regions : dict | "five" | None
            Average over channels, as in ``{"left": ["C3", "C1"]}``; ``"five"`` stands for
            :data:`~mne_bursts.decoding.FIVE_REGIONS`. ``ch_name`` then holds the region. Each
            value is the mean of those channels that have one, and ``n_channels`` counts the
            channels that have analysed time.
        combine : "mean" | "events"
            With ``"events"``, a region's columns describe its events and are no means: a burst that
            several of its channels see counts once. The events are those of
            :meth:`across_channels`, if all channels of the region are neighbours. A region with
            more channels has more events, so compare only regions of the same size.

        Returns
        -------
        DataFrame
            ``analysed_time``, ``n_bursts``, ``rate`` (per second), ``occupancy`` (0 to 1),
            ``total_duration``, the mean and maximum of duration, amplitude and energy,
            ``mean_peak_time``, ``strongest_peak_time``, ``mean_frequency``, ``mean_interval``
            (from the end of a burst to the next onset) and ``median_duration``. With no burst,
            counts are 0 and means NaN. With no analysed time, ``rate`` and ``occupancy`` are NaN
            too.
        """
        contents, snr = remaining(self._contents, inst), self._views.snr
        return summarise(contents, by, convention, windows, columns, inst, regions, snr, combine)

    def duration_classes(
        self, edges: Sequence[float] | None = None, by: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Count the bursts in classes of duration, as studies of Parkinson's disease do.

        Truncated bursts are left out, as their duration isn't known.

        Parameters
        ----------
        edges : list of float | None
            Each class's lower edge in seconds, which belongs to it. The last class is open. By
            default 0.1, 0.2 ... 0.9. Bursts shorter than the first edge are in no class.
        by : str | list of str | None
            As in :meth:`summary`.

        Returns
        -------
        DataFrame
            One row per channel, band and ``duration_class``, with its edges ``low`` and ``high``:
            ``analysed_time``, ``n_bursts``, their ``share`` of the bursts in all classes, ``rate``,
            ``occupancy`` (their share of the analysed time) and ``mean_amplitude``.

        Notes
        -----
        Tinkhauser et al. (2017) :footcite:`TinkhauserEtAl2017a` related the share of long bursts in
        the subthalamic nucleus to the motor impairment of patients. A mean duration can hide such a
        change, and a count for each class shows it.

        Durations depend on the detector. To compare yours with those of such studies, detect with
        ``method="percentile"`` and ``smoothing=0.2``.

        References
        ----------
        .. footbibliography::

        Examples
        --------
        The planted bursts last 10 cycles at 20 Hz, which is 0.5 s:

        >>> from mne_bursts.simulation import simulate_raw
        >>> planted = {"frequency": (20, 20), "n_cycles": (10, 10)}
        >>> raw, _ = simulate_raw(ch_names=["C3"], **planted, random_state=0)
        >>> classes = raw.bursts.detect(verbose=False).duration_classes([0, 0.3, 0.7])
        >>> classes["duration_class"][classes["share"].idxmax()]
        '0.3 to 0.7 s'
        """
        return duration_classes(self._contents, edges, by)

    def time_course(
        self,
        measure: str = "rate",
        step: float = 0.05,
        smoothing: float = 0.1,
        *,
        band: str | None = None,
    ) -> TimeCourse:
        """Follow the bursts over the time of an epoch.

        Parameters
        ----------
        measure : "rate" | "occupancy"
            The peaks per second of analysed time, or the share of that time in bursts.
        step : float
            The width of a bin in seconds. The bins' edges are multiples of it.
        smoothing : float
            The standard deviation of a Gaussian, in seconds, or 0. It smooths the counts and the
            analysed time alike.
        band : str | None
            The band's label, if there are several.

        Returns
        -------
        TimeCourse
            A value for each epoch, channel and time.

        Notes
        -----
        A mean of power over trials looks like a slow, steady change, even if each trial holds only
        a few brief bursts. The rate over time shows when those bursts come. Little et al.
        (2019) :footcite:`LittleEtAl2019` related the bursts of the motor cortex to the planning of
        a movement and to its errors.

        Each burst counts in the bin of its peak, and the count is divided by the seconds that were
        analysed there. So a bad segment doesn't pass for a time with no bursts.

        A burst that an end of the epoch cuts is missed, or has its peak moved inwards. So detect on
        the Raw and call :meth:`in_epochs`, or cut the epochs longer than the time of interest.

        References
        ----------
        .. footbibliography::

        Examples
        --------
        Each epoch is cut so that a planted burst begins at time 0. The rate peaks soon after:

        >>> import mne
        >>> from mne_bursts.simulation import simulate_raw
        >>> raw, truth = simulate_raw(ch_names=["C3"], random_state=0)
        >>> events = [[sample, 0, 1] for sample in raw.time_as_index(truth["onset"])]
        >>> epochs = mne.Epochs(raw, events, tmin=-1, tmax=1, preload=True, verbose=False)
        >>> mean = epochs.bursts.detect(verbose=False).time_course().average()
        >>> print(0 < mean["time"][mean["rate"].idxmax()] < 0.3)
        True
        """
        return time_course_of(self._contents, measure, step, smoothing, band)

    def assign(self, /, **columns: Any) -> Self:
        """Add columns of your own. They are kept in saved files, with their types.

        Parameters
        ----------
        **columns
            Numbers, flags, text or categories: one value, one for each row of
            :meth:`to_data_frame`, or a function of that table. A column that was added before is
            replaced.

        Returns
        -------
        Bursts
            The same bursts with these columns. Use them in :meth:`query`, in ``by`` and
            ``columns`` of :meth:`summary`, and in :meth:`plot_topomap`.

        Examples
        --------
        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(random_state=0)
        >>> bursts = raw.bursts.detect(verbose=False).assign(long=lambda t: t.duration > 0.3)
        >>> bursts.summary(by="long").long.tolist()[:2]
        [False, True]
        """
        return type(self)(assigning.assign(self._contents, columns))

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

        Notes
        -----
        A rhythm of 10 Hz that isn't a sinusoid also has power at 20 Hz, which can pass for beta
        (Schaworonkow 2023) :footcite:`Schaworonkow2023`. To rule that out, Sushkova et al.
        (2017) :footcite:`SushkovaEtAl2017` dropped all beta events that came together with mu.

        The test here is this package's own, and it goes by the phase. The size and phase of the
        second to fifth harmonics are fitted on the whole channel. They then predict the band's
        signal during each burst. This assumes that the slower rhythm keeps one shape. If its shape
        changes, or two rhythms mix in a channel, some harmonics stay unmarked.

        A harmonic is fitted only if the band's signal is locked to that multiple of the phase by
        over three standard errors. A burst's excess energy is what it has beyond the band's usual
        energy in that much time.

        References
        ----------
        .. footbibliography::

        Examples
        --------
        A rhythm of 10 Hz comes and goes, with a harmonic at 20 Hz. Most "bursts" are marked:

        >>> import numpy as np
        >>> from mne_bursts.simulation import simulate_raw
        >>> raw, _ = simulate_raw(60, ch_names=["C3"], rate=0, random_state=0)
        >>> phase, on = 2 * np.pi * 10 * raw.times, raw.times % 3 < 0.6
        >>> mu = 3e-5 * on * (np.cos(phase) + 0.3 * np.cos(2 * phase))
        >>> raw = raw.apply_function(lambda x: x + mu, verbose=False)
        >>> bursts = raw.bursts.detect(verbose=False).flag_harmonics(raw)
        >>> print(bursts.to_data_frame()["harmonic"].mean() > 0.7)
        True
        """
        return type(self)(harmonics.flag_harmonics(remaining(self._contents, inst), inst, band))

    def quality(self, inst: Instance) -> pd.DataFrame:
        """Flag the channels whose bursts may not come from the brain.

        A flag is a reason to look at a channel. Nothing is left out because of it.

        Parameters
        ----------
        inst : Raw | Epochs
            The data in which the bursts were found.

        Returns
        -------
        DataFrame
            One row per ``ch_name`` and ``band``, with five flags. ``heartbeat`` and ``poor_fit``
            say that the detection found a heartbeat, or doubted the fit of its background.
            ``muscle`` says that the spectrum hardly falls: ``muscle_exponent`` is under 0.59.
            ``dropout`` says that the channel was dead, zeroed or saturated for ``dropout_time``
            seconds, which were left out. ``artefact`` says that at least 1 % of the bursts
            (``artefact_share``) lie on a large deflection.

        Notes
        -----
        The spectrum of EEG falls steeply with frequency, while that of muscle is flat or rises.
        ``muscle_exponent`` is the power of frequency with which it falls, from its lowest part
        within 7-16 Hz to 32-40 Hz. It is NaN, and ``muscle`` is False, unless the channel is EEG,
        has ten usable seconds, and was filtered no narrower than 7-40 Hz.

        A deflection is large if the envelope of 2-40 Hz reaches 8 times its median, and twice the
        envelope of the burst's own band.

        Examples
        --------
        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(random_state=0)
        >>> raw.bursts.detect(verbose=False).quality(raw).muscle.tolist()
        [False, False, False]
        """
        table = quality.channel_quality(remaining(self._contents, inst), inst)
        if not quality.has_record(self._contents):
            warn(quality.NO_RECORD)
        return table

    def methods(self) -> str:
        """Describe the detection for the methods section of a paper.

        Returns
        -------
        str
            One paragraph, and under it the references that it cites. It doesn't know how you
            recorded and cleaned the data, so add that, and fill in what stands in square brackets.

        Examples
        --------
        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(random_state=0)
        >>> raw.bursts.detect(verbose=False).methods()[:55]
        'Bursts were analysed from 13 to 30 Hz in 3 EEG channels'
        """
        return with_references(detection_in_words(self))

    def coincidence(self) -> pd.DataFrame:
        """Measure how much the channels burst at the same time.

        Returns
        -------
        DataFrame
            One row per band and ordered pair ``ch_name``, ``other``. Of the ``analysed_time`` that
            they share, ``coincidence`` is the part in which both are in a burst, and ``chance``
            what that would be if they were independent. ``ratio`` is the one over the other.
        """
        tables = [coincidence(self._contents, label) for label in self._contents.labels]
        return pd.concat(tables, ignore_index=True)

    def across_channels(self, adjacency: Any = None) -> pd.DataFrame:
        """Join the bursts that neighbouring channels see at once into events.

        Two bursts are joined if their channels are neighbours, they share over half of the shorter
        one's time, and their frequencies are within 15 %. An event is a connected set of those.

        Parameters
        ----------
        adjacency : Info | array | sparse matrix | None
            Which channels are neighbours: a matrix in the order of ``ch_names``, or an Info in
            which MNE finds them. By default it goes by the positions of the analysed channels. If
            you picked only some, give ``raw.info``, or distant ones become neighbours.

        Returns
        -------
        DataFrame
            One row per event, by band and in order of time. ``onset`` and ``duration`` span all
            its bursts, which are on ``n_channels`` channels. ``ch_name``, ``peak_time``,
            ``frequency`` and ``amplitude`` are those of the strongest.

        Notes
        -----
        This method is the package's own. A chain of neighbours can join two sources that burst
        together, and an EEG's reference spreads one source over the whole head. So a wide event
        needn't come from a wide area: look at some with :meth:`plot_spread`.

        Examples
        --------
        Two channels carry the same signal, so each event is on both:

        >>> import mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(ch_names=["C3"], random_state=0)
        >>> twice = mne_bursts.io.from_array(raw.get_data() * [[1], [0.5]], like=raw)
        >>> events = twice.bursts.detect(verbose=False).across_channels([[0, 1], [1, 0]])
        >>> set(events["n_channels"]), set(events["ch_name"])
        ({2}, {'0'})
        """
        return across_channels(self._contents, number_events(self._contents, adjacency))

    def to_annotations(self) -> mne.Annotations:
        """Return the bursts as annotations, ready for ``raw.set_annotations``.

        To keep those that the Raw already has, use :meth:`annotate`. Adding these to
        ``raw.annotations`` would shift the old ones if the Raw is cropped and has no date.

        Returns
        -------
        Annotations
            Each is called ``burst_<band>``, and names its channel.
        """
        return to_annotations(self._contents)

    def annotate(self, raw: mne.io.BaseRaw, *, name_channels: bool = False) -> mne.io.BaseRaw:
        """Add the bursts to the annotations of a copy of the recording.

        :meth:`from_annotations` reads them back. To look at many channels, use :meth:`browse`.

        Bursts of Epochs are placed by the epochs' events, which must be the Raw's own. They no
        longer are after :func:`mne.concatenate_epochs`. Annotations with HED tags become plain
        ones, which keep the tags in their ``extras``.

        Parameters
        ----------
        raw : Raw
            The recording in which the bursts were found, or from which the epochs were cut. It
            may have been cropped or filtered since.
        name_channels : bool
            Whether to call each annotation ``burst_<band>/<channel>``, not ``burst_<band>``. Do so
            before you edit them: MNE's Matplotlib browser forgets the channel of an annotation that
            is edited, and merges it with all that overlap it and have its name.

        Returns
        -------
        Raw
            The copy.
        """
        marks = marks_on(self._contents, raw, name_channels)
        annotated = raw.copy()
        add_marks(annotated, marks)
        return annotated

    def to_events(
        self,
        raw: mne.io.BaseRaw | None = None,
        *,
        align: str = "onset",
        band: str | None = None,
        return_event_id: bool = False,
    ) -> Array | tuple[Array, dict[str, int]]:
        """Return the bursts as events, to cut :class:`mne.Epochs` of all channels around them.

        An event's code is the place of its channel in ``ch_names``, from 1. Epochs take no two
        events on one sample, so such bursts become one event. If they are on different channels,
        it gets a further code and a name such as ``"C3/C4"``, which ``epochs["C3"]`` also selects.

        Parameters
        ----------
        raw : Raw | None
            The recording whose samples to count, which may have been cropped or resampled since.
            By default it is the Raw in which the bursts were found. Bursts of Epochs or of a TFR
            need it.
        align : "onset" | "peak"
            Whether an event marks a burst's first sample, or its peak. After :meth:`in_epochs`, a
            burst that began before its epoch has no onset.
        band : str | None
            The band's label, if there are several.
        return_event_id : bool
            Whether to return the events' names too.

        Returns
        -------
        events : ndarray of int, shape (n_events, 3)
            The events in order of time. As in MNE, their samples include ``raw.first_samp``.
        event_id : dict
            The code of each name that has an event. Only if ``return_event_id`` is True.

        Examples
        --------
        >>> import mne, mne_bursts
        >>> raw, _ = mne_bursts.simulation.simulate_raw(ch_names=["C3"], random_state=0)
        >>> bursts = raw.bursts.detect(verbose=False)
        >>> events, event_id = bursts.to_events(align="peak", return_event_id=True)
        >>> len(mne.Epochs(raw, events, event_id, preload=True, verbose=False)) == len(bursts)
        True
        """
        events, event_id = to_events(self._contents, raw, align, band)
        return (events, event_id) if return_event_id else events

    def to_epochs(
        self,
        inst: Instance,
        tmin: float = -0.2,
        tmax: float = 0.2,
        *,
        picks: Picks = None,
        channels: Picks = None,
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
        channels : str | list | None
            The channels of ``inst`` to cut out at each trough, such as ``"eeg"``. Their mean at
            time 0 is the topography of the bursts. The window must be usable on all of them.

        Returns
        -------
        Epochs
            One epoch per burst. Without ``channels`` it has one channel: the burst's own, which is
            called ``"burst"`` if several were picked. Events are named after the channels, so that
            ``waveforms["C3"].average()`` works. The metadata is the table, with ``trough_time``.
        """
        contents = remaining(self._contents, inst)
        return waveforms.to_epochs(contents, inst, tmin, tmax, picks, channels)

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
        return probability(self._contents, band, condition)

    def to_stc(
        self,
        feature: str = "rate",
        *,
        band: str | None = None,
        labels: Sequence[Any] | None = None,
        subject: str | None = None,
    ) -> Any:
        """Return a column of the summary as a source estimate, to draw it on the brain.

        Parameters
        ----------
        feature : str
            A column of :meth:`summary`, or a column of the bursts to average.
        band : str | None
            The band's label, if there are several.
        labels : list of Label | None
            For the time courses of labels, those labels. Each is filled with its value.
        subject : str | None
            The FreeSurfer subject; by default that of the estimates in which the bursts were found.

        Returns
        -------
        SourceEstimate | VolSourceEstimate | MixedSourceEstimate
            One value for each vertex, at one time.
        """
        contents = self._contents
        values = feature_by_channel(contents, feature)[1][contents.one_band(band)]
        subject = subject or contents.params.get("source_subject")
        data = values.to_numpy(float)[:, None]
        return to_source_estimate(data, values.index.tolist(), labels, 0.0, 1.0, subject)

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

    # Matplotlib is slow to import, so the figures are imported on call.

    def plot(
        self,
        inst: Instance,
        picks: Picks = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        epoch: int | None = None,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
        below: Instance | None = None,
    ) -> Figure:
        """Draw the signal and its band, with the bursts marked.

        Wave trains and spectral events are drawn on their spectrogram, each with its rectangle.

        Parameters
        ----------
        inst : Raw | Epochs | RawTFR | EpochsTFR
            The data in which the bursts were found.
        picks : str | list | None
            The channels; by default the first four, or as many as there are ``axes``.
        tmin, tmax : float | None
            The time to show, in seconds. By default the first ten.
        epoch : int | None
            For Epochs, the number as in the ``epoch`` column. By default the first epoch in which
            these channels have a burst.
        band : str | None
            The band's label; by default all bands.
        axes : Axes | list of Axes | None
            One for each channel and band.
        show : bool
            Whether to show the figure.
        below : Raw | Epochs | None
            Up to four channels to draw under the bursts, as in ``raw.copy().pick("EMG")``.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.traces import plot_traces

        panel, contents = self._views.panel(), remaining(self._contents, inst)
        return plot_traces(panel, contents, inst, picks, tmin, tmax, epoch, band, below, axes, show)

    def plot_event(
        self,
        inst: Instance,
        index: int | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw one wave train or spectral event, and its cross-sections in time and frequency.

        Parameters
        ----------
        inst : Raw | Epochs | RawTFR | EpochsTFR
            The data in which it was found.
        index : int | None
            Its row in :meth:`to_data_frame`; by default that of the strongest.
        axes : list of Axes | None
            Three axes.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        return self._views.plot_event(inst, index, axes, show)

    def plot_raster(
        self,
        picks: Picks = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
        below: Instance | None = None,
    ) -> Figure:
        """Draw each burst as a bar over time: a row per channel, or for Epochs per epoch.

        Parameters
        ----------
        picks : str | list | None
            The channels. By default all; for Epochs, which get a panel per channel, the first four.
        band : str | None
            The band's label; by default all bands, each in its own panel.
        axes : Axes | list of Axes | None
            One for each panel.
        show : bool
            Whether to show the figure.
        below : Raw | Epochs | None
            As in :meth:`plot`. Of Epochs, each condition's mean is drawn.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.raster import plot_raster

        return plot_raster(remaining(self._contents, below), picks, band, below, axes, show)

    def plot_spread(
        self,
        index: int | None = None,
        *,
        adjacency: Any = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw one event of :meth:`across_channels`: its bursts over time, and over the head.

        Parameters
        ----------
        index : int | None
            Its row in that table; by default that of the event with the most channels.
        adjacency : Info | array | sparse matrix | None
            As in :meth:`across_channels`.
        axes : list of Axes | None
            Two axes.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.spread import plot_spread

        return plot_spread(self._contents, index, adjacency, axes, show)

    def plot_patterns(
        self,
        picks: Picks = None,
        *,
        ch_type: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the ``patterns`` of components over the head.

        Parameters
        ----------
        picks : str | list | None
            The components; by default all.
        ch_type : "eeg" | "mag" | "grad" | "csd" | None
            The type of the sensors; by default the first of these that there is.
        axes : Axes | list of Axes | None
            One for each component.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .._drawing.patterns import plot_patterns

        names = pick_names(self.info, picks)
        sensors, rows = patterns_of(self._contents.params, names)
        return plot_patterns(sensors, dict(zip(names, rows, strict=True)), ch_type, 4, axes, show)

    def plot_topomap(
        self,
        feature: str = "rate",
        *,
        ch_type: str | None = None,
        band: str | None = None,
        vlim: tuple[float | None, float | None] = (None, None),
        axes: AxesLike = None,
        show: bool = True,
        minus: "Bursts | None" = None,
    ) -> Figure:
        """Draw a column of the summary over the head.

        To map a condition or a window, select it first: ``bursts["left"].crop(0, 2)``.

        Parameters
        ----------
        feature : str
            A column of :meth:`summary`, or a column of the bursts to average. Channels where it is
            NaN are left out.
        ch_type : "eeg" | "mag" | "grad" | "csd" | None
            The channel type; by default the first of these that there is. Gradiometers at one
            place are averaged.
        band : str | None
            The band's label; by default all bands, each in its own panel.
        vlim : tuple of float | None
            The colour limits, in the unit that the figure shows.
        axes : Axes | list of Axes | None
            One for each band.
        show : bool
            Whether to show the figure.
        minus : Bursts | None
            Draw the difference from these, such as another condition or an earlier window.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.topomap import plot_topomap

        check_type("minus", minus, (Bursts, type(None)), "Bursts, such as bursts['left']")
        other = None if minus is None else minus._contents
        return plot_topomap(self._contents, other, feature, ch_type, band, vlim, axes, show)

    def plot_duration_classes(
        self,
        picks: Picks = None,
        feature: str = "share",
        *,
        edges: Sequence[float] | None = None,
        by: str | None = "auto",
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw a column of :meth:`duration_classes` as bars.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        feature : "share" | "n_bursts" | "rate" | "occupancy" | "mean_amplitude"
            What the bars show.
        edges : list of float | None
            As in :meth:`duration_classes`.
        by : str | None
            One column whose values get bars of their own. By default the epochs' conditions do.
        band : str | None
            The band's label; by default all bands, each in its own panel.
        axes : Axes | list of Axes | None
            One for each channel and band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.distributions import plot_classes

        return plot_classes(self._contents, picks, feature, edges, by, band, axes, show)

    def plot_waveform(
        self,
        inst: Instance,
        picks: Picks = None,
        *,
        tmin: float = -0.15,
        tmax: float = 0.15,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the mean waveform of each condition's bursts, with its 95 % interval.

        The waveforms are those of :meth:`to_epochs`, each less its own mean. Aligning on a trough
        gives even noise a wave in the middle, so judge the shape by how far it extends.

        Parameters
        ----------
        inst : Raw | Epochs
            The data in which the bursts were found.
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        tmin, tmax : float
            The window around each burst's central trough, in seconds.
        band : str | None
            The band's label; by default all bands, each in its own panel.
        axes : Axes | list of Axes | None
            One for each channel and band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.traces import plot_waveform

        return plot_waveform(
            remaining(self._contents, inst), inst, picks, tmin, tmax, band, axes, show
        )

    def browse(self, raw: mne.io.BaseRaw, *, show: bool = True, **options: Any) -> Figure:
        """Scroll through a recording in MNE's browser, with each burst shaded on its own channel.

        This uses the Matplotlib browser, and is for looking. To edit bursts, see :meth:`annotate`.

        Parameters
        ----------
        raw : Raw
            The recording in which the bursts were found, or from which the epochs were cut.
        show : bool
            Whether to show the figure.
        **options
            The arguments of :meth:`mne.io.Raw.plot`, such as ``start``, ``duration`` or ``block``.

        Returns
        -------
        Figure
            The browser.
        """
        from .plots.raster import browse

        return browse(self._contents, raw, show, options)

    def plot_distributions(
        self,
        columns: str | Sequence[str] = ("duration", "amplitude", "frequency"),
        *,
        picks: Picks = None,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
        by: str | None = None,
    ) -> Figure:
        """Draw histograms of the bursts' properties, pooled over channels.

        Parameters
        ----------
        columns : str | list of str
            Numeric columns of :meth:`to_data_frame`.
        picks : str | list | None
            The channels. By default all that share the unit of the first.
        band : str | None
            The band's label; by default all bands, each in its own colour.
        axes : Axes | list of Axes | None
            One for each column.
        show : bool
            Whether to show the figure.
        by : str | None
            Give each value of a column a histogram of its own, in percent of its bursts:
            ``"condition"``, ``"ch_name"``, ``"annotation"``, or a column of the metadata or bursts.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.distributions import plot_distributions

        return plot_distributions(self._contents, columns, picks, by, band, axes, show)

    def plot_background(
        self,
        picks: Picks = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the spectrum that ``"calibrated"`` measured, its fitted background and the band.

        With ``band="peak"``, it shows the peak that was chosen, whatever the method.
        Trust the result if the fit follows the floor of the spectrum on both sides of the band.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first six, or as many as there are ``axes``.
        band : str | None
            The band's label; by default all bands.
        axes : Axes | list of Axes | None
            One for each channel and band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        return self._views.plot_background(picks, band, axes, show)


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


def concatenate_bursts(bursts_list: Sequence[Bursts]) -> Bursts:
    """Join the bursts of several runs, or of other channels or bands of one recording.

    Results with the same channels and bands are put one after another, on the time axis that
    :func:`mne.concatenate_raws` or :func:`mne.concatenate_epochs` gives their data. Results with
    other channels or bands must come from the same data, and together have each channel once in
    each band.

    Parameters
    ----------
    bursts_list : list of Bursts
        Results that were detected and selected in the same way, with the same added columns.

    Returns
    -------
    Bursts
        All the bursts, and all the analysed time.

    Notes
    -----
    Each run keeps the bursts that its own thresholds gave. To judge all runs alike, detect with the
    same ``reference``. A number in ``thresholds`` that differs between runs becomes NaN, and their
    spectra are not kept for ``background()``.

    The numbers of a run's epochs follow the highest one before. If a run's last events were
    dropped or ignored, they are lower than in the ``selection`` of the joined Epochs.

    Examples
    --------
    >>> from mne_bursts.simulation import simulate_raw
    >>> runs = [simulate_raw(60, random_state=seed)[0] for seed in (0, 1)]
    >>> both = concatenate_bursts([raw.bursts.detect(verbose=False) for raw in runs])
    >>> both.summary()["analysed_time"].tolist()
    [120.0, 120.0, 120.0]
    """
    check_type("bursts_list", bursts_list, (list, tuple), "a list of Bursts")
    if not bursts_list:
        raise ValueError("bursts_list is empty. Give at least one result.")
    parts = [contents_of(each, f"bursts_list[{index}]") for index, each in enumerate(bursts_list)]
    return Bursts(concatenate(parts))


def contents_of(bursts: object, name: str = "bursts", inst: object = None) -> Contents:
    """Check an argument that holds bursts, and return the parts on which analyses work.

    With the data, only those epochs are kept that it still has.
    """
    if not isinstance(bursts, Bursts):
        raise wrong_type(name, bursts, "what mne_bursts.detect() returned")
    return remaining(bursts._contents, inst)


def detection_in_words(bursts: Bursts) -> str:
    """Write the paragraph of :meth:`Bursts.methods`, without its list of references."""
    return describe_detection(bursts._contents, bursts._views.in_words())
