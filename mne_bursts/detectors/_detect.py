"""The entry point of detection."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import BaseTFR, EpochsTFR

from .._checks import check_option, check_type, listing
from .._log import Verbose, log_level, logger, warn
from .._parallel import check_n_jobs
from .._version import __version__
from ..recording import Instance, Picks, Recording, make_recording, pick_channels, signal_of
from ..recording.bands import BandLike, parse_bands
from ..recording.reference import is_re_referenced, warn_of_other_reference
from ..recording.sources import holds_sources, listed
from ..results import Bursts, contents_of
from ..results.contents import Contents, warnings_by_message
from ..results.json_values import jsonable
from ..results.summary import CONVENTIONS, summarise
from ..results.table import apart_from, make_rows
from ._base import Detector
from ._search import Bands, ChannelResult, Search
from .methods import DEFAULT, make_detector, stored_params
from .peak_spectra import PeakBand


def detect(
    inst: Instance,
    band: BandLike = "beta",
    method: str | Detector | type[Detector] = "auto",
    *,
    picks: Picks = None,
    reference: Instance | Sequence[Instance] | None = None,
    reject_by_annotation: bool = True,
    peak_range: tuple[float, float] | None = None,
    peak_width: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **params: Any,
) -> Bursts:
    """Find bursts. Also available as ``inst.bursts.detect()``.

    Parameters
    ----------
    inst : Raw | Epochs | RawTFR | EpochsTFR | SourceEstimate | list of SourceEstimate
        The data. It needn't be preloaded, and it isn't changed. Source estimates must be signed,
        and a list of them stands for epochs. A TFR's power is taken as it is.
        MNE's wavelets have equal energy, which lowers the frequency of maxima, and makes
        ``power`` and ``amplitude`` depend on frequency and sampling rate.
    band : tuple of float | str | dict
        ``(low, high)`` in Hz, or a name: ``"theta"`` (4-8), ``"alpha"`` (8-13), ``"beta"``
        (13-30), ``"low_beta"`` (13-21), ``"high_beta"`` (21-30) or ``"gamma"`` (30-45).
        ``"peak"`` is the band around each channel's highest peak, as :func:`spectral_peaks` finds
        it. A dict of labels to any of these gives several bands. A band must lie within the
        recording's filters, from 0.1 Hz to below the Nyquist frequency, and its edges must be at
        least 2 % apart.
    method : str | Detector
        One of the :mod:`~mne_bursts.detectors`, or its name, such as ``"percentile"``,
        ``"dual_threshold"``, ``"peaks"``, ``"spectral_events"``, ``"superlet"``, ``"onsets"``,
        ``"bosc"`` or ``"hmm"``. ``"auto"`` is ``"calibrated"``, or on a TFR ``"wave_trains"``.
    picks : str | list | slice | None
        Channel names, types or indices. By default the good EEG, MEG, ECoG, sEEG, DBS and CSD
        channels, or the sources of an ICA. As in MNE, a bad channel is analysed only if it is
        named or numbered.
    reference : Raw | Epochs | list of these | None
        Learn the thresholds, and the band for ``"peak"``, from these in place of ``inst``. Give
        the same references for each condition that you want to compare.
    reject_by_annotation : bool
        Whether to heed ``BAD`` annotations, and joins such as ``EDGE``. Samples that aren't
        finite, and time in which a channel was dead, zeroed or saturated, are always left out.
    peak_range : tuple of float | None
        Where ``"peak"`` looks for the peak; by default 13-30 Hz. A channel that has none is
        searched in this whole range, and the tables mark that in the column ``no_peak``.
    peak_width : float | None
        The width of the band around that peak; by default 6 Hz.
    n_jobs : int | None
        The number of threads; -1 is one for each core. The result doesn't depend on it.
    verbose : bool | str | int | None
        MNE's log level during the call.
    **params
        The method's parameters: see :mod:`mne_bursts.detectors`.

    Returns
    -------
    Bursts
        The bursts, the time that was analysed, and the parameters.

    Notes
    -----
    A burst is a brief stretch of time in which a rhythm stands out. Every method works on one
    channel and band at a time, in two steps. It first learns what it needs, such as a threshold,
    from ``inst`` or from ``reference``. Then it searches the usable time with that. Each class in
    :mod:`mne_bursts.detectors` says how its method works, and whom to cite.

    The default, :class:`~mne_bursts.detectors.Calibrated`, is this package's own. Two usual methods
    of the literature are ``"percentile"``, after Tinkhauser et al.
    (2017) :footcite:`TinkhauserEtAl2017`, and ``"spectral_events"``, after Shin et al.
    (2017) :footcite:`ShinEtAl2017`. The data is read and its channels are picked with MNE-Python
    (Gramfort et al. 2013) :footcite:`GramfortEtAl2013`.

    The methods define a burst differently, so their rates and durations can't be compared with each
    other. Use one method for a whole study. Most methods also find some bursts in pure noise.

    Drop-outs are left out. On any channel, that is a run of equal samples that lasts 1 s. On EEG,
    MEG and intracranial channels, it is also:

    - Equal samples for about 20 ms, or as much longer as the file's resolution needs to rule out
      chance.
    - Faint noise whose steps are under a twentieth of the usual ones for 0.2 s, or fainter still
      for less. It must be 20 dB weaker than the rest throughout 8-44 Hz, so a stimulator's pauses
      stay in. If it fills most of the recording it must be white, or the loud part may be at fault.
    - A still run of any length between two jumps of 20 usual steps, as when data with an offset
      drops to zero.

    A run of under 1 s that ends a stretch without leaving its range counts as analysed. The zeros
    that fill the last second of an EDF file are such a run.

    Data that isn't preloaded is read once, and analysed a channel at a time, or a few if they are
    short. Memory grows with the length of one channel times ``n_jobs``. Over 64 MB, the data passes
    through a temporary file in ``TMPDIR``, at 8 bytes a sample. The result is the same either way.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Bursts are planted in C3, at about 0.5 a second, and none in C4:

    >>> import mne_bursts
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(ch_names=["C3", "C4"], rate=[0.5, 0], random_state=0)
    >>> bursts = mne_bursts.detect(raw, "beta", false_alarms=1, verbose=False)
    >>> c3, c4 = bursts.summary()["rate"]
    >>> c3 > 0.3, c4 < 0.05
    (True, True)
    """
    given, inst = inst, signal_of("inst", inst)
    check_type("reject_by_annotation", reject_by_annotation, bool, "True or False")
    check_n_jobs(n_jobs)
    auto = "wave_trains" if isinstance(inst, BaseTFR) else DEFAULT
    detector, bands = make_detector(method, params, auto), parse_bands(band)
    peak = PeakBand.checked(bands, peak_range, peak_width)
    ch_names = pick_channels(inst.info, picks)
    with log_level(verbose):
        recording = make_recording(inst, ch_names, reject_by_annotation)
        if recording.freqs is not None:
            detector = detector.for_tfr(recording.freqs)
            logger.info("The TFR's power is taken as it is, in its wavelets' normalisation.")
        references = _references(reference, given, inst, recording, ch_names, reject_by_annotation)
        results = Search(detector, bands, recording, references, peak=peak).run(ch_names, n_jobs)
        report_problems(results, list(bands), "inst")
        settings: dict[str, Any] = {
            "n_references": len(references),
            "reject_by_annotation": reject_by_annotation,
        }
        settings |= recording.facts()
        if peak != PeakBand():
            settings |= {"peak_range": list(peak.within), "peak_width": peak.width}
        if subject := getattr(inst, "source_subject", None):
            settings["source_subject"] = subject
        bursts = collect(results, recording, detector, bands, settings)
        name = bursts.params["method"]
        logger.info(f"Found {len(bursts)} bursts in {len(ch_names)} channel(s) ({name}).")
    return bursts


def features(
    epochs: mne.BaseEpochs | EpochsTFR,
    band: BandLike = "beta",
    method: str | Detector | type[Detector] = "auto",
    *,
    convention: str | None = None,
    band_power: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Describe the bursts of each epoch. Also available as ``epochs.bursts.features()``.

    Parameters
    ----------
    epochs : Epochs | EpochsTFR | list of SourceEstimate
        The data.
    band, method
        As in :func:`detect`.
    convention : None | "mehrtash"
        Which columns to give: see :meth:`Bursts.summary`.
    band_power : bool
        Whether to add the column ``band_power``, the power within the band. It is the
        usual covariate in :func:`mne_bursts.stats.correlate`.
    **options
        The other arguments of :func:`detect`.

    Returns
    -------
    DataFrame
        One row per channel, band and epoch, with the epoch's condition and metadata. A metadata
        column whose name is taken gets the suffix ``_metadata``.
    """
    if holds_sources(epochs := listed(epochs)):
        epochs = signal_of("epochs", epochs)
    check_type(
        "epochs",
        epochs,
        (mne.BaseEpochs, EpochsTFR),
        "Epochs; mne.make_fixed_length_epochs() cuts a Raw",
    )
    check_option("convention", convention, CONVENTIONS)
    bursts = detect(epochs, band, method, **options)
    table = summarise(contents_of(bursts), "epoch", convention, inst=epochs if band_power else None)
    if bursts.metadata is None:
        return table
    return table.join(apart_from(table, bursts.metadata), on="epoch")


def _references(
    reference: Any,
    given: object,
    inst: Instance,
    recording: Recording,
    ch_names: list[str],
    reject: bool,
) -> list[Recording]:
    if reference is None:
        return []
    reference = reference if reference is given else listed(reference)
    # A list of source estimates stands for epochs, and so is one reference.
    several = isinstance(reference, list | tuple) and not holds_sources(reference)
    if several and not reference:
        raise ValueError("reference=[] is empty. Give at least one recording, or None.")
    recordings = []
    for index, each in enumerate(reference if several else [reference]):
        name = f"reference[{index}]" if several else "reference"
        if each is given:
            recordings.append(recording)
            continue
        each = signal_of(name, each)
        recordings.append(make_recording(each, ch_names, reject, name))
        if not np.array_equal(np.asarray(recordings[-1].freqs), np.asarray(recording.freqs)):
            raise ValueError(
                f"{name} and inst must both be signals, or both TFRs with the same frequencies."
            )
        if bad := [
            ch for ch in ch_names if ch in each.info["bads"] and ch not in inst.info["bads"]
        ]:
            raise ValueError(
                f"{name} marks {listing(bad)} as bad, so no threshold can be learned there. "
                "Leave those channels out of picks."
            )
        if each.get_channel_types(ch_names) != inst.get_channel_types(ch_names):
            raise ValueError(
                f"{name} gives its channels other types than inst, so their units may differ. "
                "Make them agree with set_channel_types()."
            )
    every = [recording, *recordings]
    warn_of_other_reference({each.name: is_re_referenced(each.info, ch_names) for each in every})
    return recordings


def collect(
    results: list[ChannelResult],
    recording: Recording,
    detector: Detector,
    bands: Bands,
    settings: dict[str, Any],
) -> Bursts:
    """Join the channels' results into one result."""
    edges = {label: "peak" if band is None else list(band) for label, band in bands.items()}
    own = stored_params(detector, settings.get("n_references", 0))
    params = jsonable({**own, "bands": edges, **settings, "version": __version__})
    rows = make_rows([found for each in results for found in each.found], detector.extra_columns)
    series = [series for each in results for series in each.warned_series()]
    channels = [recording.channels[each.ch_name] for each in results]
    return Bursts(Contents(rows, series, channels, recording.timeline, params))


def report_problems(results: list[ChannelResult], labels: list[str], name: str) -> None:
    """Raise if a band could be analysed on no channel; else warn once for each kind of problem."""
    for label in labels:
        refusals = [result.refusals[label] for result in results if label in result.refusals]
        if refusals and not any(label in result.thresholds for result in results):
            raise ValueError(f"No channel of {name} can be analysed: {refusals[0]}.")
    warned = [(each.ch_name, warning.message) for each in results for _, warning in each.warnings]
    for label in labels:  # a doubt about some channels is only their flag in quality
        doubted = [(e.ch_name, e.doubts[label].message) for e in results if label in e.doubts]
        if 2 * len(doubted) > sum(label in each.thresholds for each in results):
            warned += doubted
    for message in warnings_by_message(warned):
        warn(message)
