"""Reference, filter, ASR, ICA and ICLabel in one call, on what is usable on all channels."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import RandomState, check_option, check_type, listing, make_generator
from .._log import Verbose, log_level, logger, relaying_warnings, warn
from .._types import Array
from ..dsp import intervals
from ..recording import (
    Recording,
    Timeline,
    add_spans,
    load_raw,
    pending_projectors,
    pick_channels,
    warn_of_pending,
)
from ..recording.bands import warn_of_short_stretches
from . import _asr, _components
from ._cleaning_report import CleaningReport, report_on_cleaning
from ._subspace import data_rank
from .settings import check_settings, require_libraries

_MIN_SECONDS = 20.0
_FEW_CHANNELS = 6
_UNCLEANED = "BAD_uncleaned"
_CUT = "EDGE of a usable stretch"
_SHORTEST = 1.0  # seconds; a shorter stretch is too short to filter


def clean(
    raw: mne.io.BaseRaw,
    asr: str | None = "mne-denoise",
    brain_probability: float | None = 0.75,
    random_state: RandomState = None,
    *,
    ref_channels: str | Sequence[str] | None = "average",
    l_freq: float | None = 1.0,
    h_freq: float | None = 48.0,
    asr_cutoff: float = 20.0,
    ica: str | None = "picard",
    n_components: int | None = None,
    label_each_step: bool = False,
    verbose: Verbose = None,
) -> tuple[mne.io.BaseRaw, CleaningReport]:
    """Re-reference, filter, repair by ASR, and keep the components that ICLabel takes for brain.

    None skips a step. Bad channels and bad spans teach no step anything, and stay marked. What is
    unusable on one channel is marked ``BAD_uncleaned`` on all, since the steps mix them. ASR and
    ICA work within the data's rank. Whatever the reference, the components are found and labelled
    on the average reference, which ICLabel was trained on.

    Parameters
    ----------
    raw : Raw
        The recording, which isn't changed. Its good EEG channels are cleaned, and other brain
        channels only filtered. With no EEG, it must hold one type, and ICLabel can't be used.
    asr : "mne-denoise" | "asrpy" | None
        The library for artifact subspace reconstruction, from the extra ``clean`` or ``asrpy``.
    brain_probability : float | None
        Keep the components to which ICLabel gives at least this for brain. With 0 all are labelled
        and kept. None skips ICA and ICLabel.
    random_state : int | Generator | RandomState | None
        The seed of ICA.
    ref_channels : "average" | list of str | None
        The new reference of the EEG.
    l_freq, h_freq : float | None
        The edges of MNE's zero-phase filter, in Hz.
    asr_cutoff : float
        How many SDs above clean data a component must be for ASR to rebuild it.
    ica : "picard" | "infomax" | None
        The solver of extended Infomax. Picard is the quicker. None skips ICA and ICLabel.
    n_components : int | None
        By default the rank. With fewer, what lies outside them is kept as it is.
    label_each_step : bool
        Whether to fit and label an ICA before the filter and before ASR too, for the report.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    cleaned : Raw
        A preloaded copy.
    report : CleaningReport
        What each step did.

    Notes
    -----
    The steps and their defaults follow a study of resting EEG in Parkinson's disease
    (chih3997/BCI-final) :footcite:`BCIFinal`. Artifact subspace reconstruction (ASR; Mullen et al.
    2015) :footcite:`MullenEtAl2015` learns what the quiet parts of the recording look like, and
    rebuilds the moments that are far larger. Independent component analysis (ICA) then splits the
    channels into sources. It is extended Infomax (Lee et al. 1999) :footcite:`LeeEtAl1999`, by
    default with the faster solver Picard (Ablin et al. 2018) :footcite:`AblinEtAl2018`. ICLabel
    (Pion-Tonachini et al. 2019) :footcite:`PionTonachiniEtAl2019`, as MNE-ICALabel provides it (Li
    et al. 2022) :footcite:`LiEtAl2022`, gives each source a probability of coming from the brain.

    Keeping only those sources also removes some brain signal, by an amount that differs between
    recordings and between seeds. So check ``report.variance_kept``, and prefer relative power when
    you compare subjects.

    If ASR returns values over 100 times the data's largest, it has failed, and an error is raised.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    ICLabel needs real scalp EEG, so this example skips ICA. ASR repairs an artefact of 1 mV:

    >>> from mne_bursts.preprocessing import clean
    >>> from mne_bursts.simulation import simulate_raw
    >>> names = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "P4"]
    >>> raw, _ = simulate_raw(40, 125, names, random_state=0)
    >>> raw[0, 2500:2525] = raw.get_data(0, 2500, 2525) + 1e-3
    >>> cleaned, report = clean(raw, ica=None, verbose=False)
    >>> print(abs(cleaned.get_data()).max() < 2e-4)
    True
    """
    check_type("raw", raw, mne.io.BaseRaw, "a Raw")
    seed = int(make_generator(random_state).integers(2**31))
    params = check_settings(
        asr=asr,
        brain_probability=brain_probability,
        ref_channels=ref_channels,
        l_freq=l_freq,
        h_freq=h_freq,
        asr_cutoff=asr_cutoff,
        ica=ica,
        n_components=n_components,
        label_each_step=label_each_step,
    )
    _check_recording(raw.info, params)
    require_libraries(params)
    with log_level(verbose):
        out = load_raw(raw)
        bounds = mark_dead_channels(out)
        ch_names = _check_recording(out.info, params)
        if others := [name for name in bounds if name not in ch_names]:
            warn(f"The channels {listing(others)} are no EEG, so they are only filtered.")
        common = reduce(intervals.intersect, [bounds[name] for name in ch_names])
        stretches = common[intervals.lengths(common) >= _SHORTEST * out.info["sfreq"]]
        seconds = intervals.lengths(stretches).sum() / out.info["sfreq"]
        if seconds < (least := _MIN_SECONDS if asr or params["ica"] else 1):
            raise ValueError(
                f"Only {seconds:.3g} s are usable on all channels at once, which is too little "
                f"data to clean: give at least {least:g} s. If one channel has many bad spans, put "
                "it in info['bads']."
            )
        mark_uncleaned(out, stretches, ch_names)
        if "eeg" not in out.get_channel_types(ch_names):
            params["ref_channels"] = None
        if params["ref_channels"] == "average" and len(ch_names) < _FEW_CHANNELS:
            warn(
                f"The average reference is of {listing(ch_names)} alone, so each gets much of the "
                "others' signal. Pick channels after cleaning, or give ref_channels=None."
            )
        cuts = np.concatenate([stretches, *(bounds[name] for name in others)])
        report = _run_steps(out, ch_names, stretches, cuts, params, seed)
        logger.info(f"Cleaned {len(ch_names)} channels: {report}")
    return out, report


def _check_recording(info: mne.Info, params: dict[str, Any]) -> list[str]:
    """Return the channels to clean."""
    good = pick_channels(info, None)
    types = dict(zip(good, info.get_channel_types(good), strict=True))
    ch_names = [name for name in good if types[name] == "eeg"] or good
    if params["ica"]:
        _components.check_channels(_info_of(info, ch_names))
    if params["asr"] and len(kinds := {types[name] for name in ch_names}) > 1:
        raise ValueError(
            f"ASR can't mix the channel types {listing(sorted(kinds))}. Pick one, or give asr=None."
        )
    for name in ("l_freq", "h_freq"):
        if (params[name] or 0) >= info["sfreq"] / 2:
            raise ValueError(
                f"{name}={params[name]} reaches the Nyquist frequency ({info['sfreq'] / 2:g} Hz) "
                "of this recording. Lower it, or give None."
            )
    if (given := params["ref_channels"]) not in ("average", None):
        for name in [given] if isinstance(given, str) else given:
            check_option("ref_channels", name, ["average", *(n for n in good if types[n] == "eeg")])
    elif given and len(ch_names) == 1 and types[ch_names[0]] == "eeg":
        raise ValueError("The average reference of one channel is zero. Give ref_channels=None.")
    if given is not None and (pending := _blocking_projectors(info, ch_names)):
        raise ValueError(
            f"The projectors {listing(pending, 3)} are not applied, and wouldn't fit a new "
            "reference. Call raw.apply_proj() or raw.del_proj() first, or give ref_channels=None."
        )
    return ch_names


def _blocking_projectors(info: mne.Info, ch_names: list[str]) -> list[str]:
    """Return the projectors for which MNE refuses to re-reference the EEG."""
    eeg = [name for name in ch_names if info.get_channel_types(name) == ["eeg"]]
    return [
        proj["desc"]
        for proj in pending_projectors(info, eeg)
        if proj["kind"] != FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
        and proj["desc"] != "Average EEG reference"
    ]


def _info_of(info: mne.Info, ch_names: list[str]) -> mne.Info:
    picked = mne.pick_info(info, [info["ch_names"].index(name) for name in ch_names])
    return mne.Info({**picked, "projs": []})  # MNE's ICA would apply inactive projectors


def _run_steps(
    raw: mne.io.BaseRaw,
    ch_names: list[str],
    stretches: Array,
    cuts: Array,
    params: dict[str, Any],
    seed: int,
) -> CleaningReport:
    """Clean ``stretches`` in place. The filter doesn't reach across the ends of ``cuts``."""
    picks, sizes = [raw.ch_names.index(name) for name in ch_names], intervals.lengths(stretches)
    samples = intervals.enumerate_ranges(stretches[:, 0], sizes)[0]
    steps: dict[str, tuple[Array, mne.Info]] = {}

    def snapshot(step: str) -> Array:
        steps[step] = raw.get_data(picks)[:, samples], _info_of(raw.info, ch_names)
        return steps[step][0]

    if (reference := params["ref_channels"]) is not None:
        given = reference if isinstance(reference, str) else list(reference)
        with np.errstate(invalid="ignore"), relaying_warnings():
            raw.set_eeg_reference(given, ch_type="eeg")  # also drops an average-reference projector
    warn_of_pending(raw.info, ch_names)
    data = snapshot("raw")
    silent = np.array(picks)[~data.any(axis=1)]
    data -= data.mean(axis=1, keepdims=True)
    if params["l_freq"] or params["h_freq"]:
        filter_stretches(raw, cuts, params["l_freq"], params["h_freq"])
        snapshot("filtered")
    rank = data_rank(list(steps.values())[-1][0])
    if params["asr"]:
        whole, sfreq, highpass = raw.get_data(picks), raw.info["sfreq"], raw.info["highpass"] or 0
        whole[:, samples] = _asr.repair(
            whole[:, samples], sizes, sfreq, highpass, params["asr"], params["asr_cutoff"]
        )
        raw[picks] = whole
        snapshot("asr")

    ica, tables = None, []
    if params["ica"]:
        last = list(steps)[-1]
        for step in steps if params["label_each_step"] else [last]:
            ica, table = _components.decompose(*steps[step], params, seed, is_applied=step == last)
            tables.append(table.assign(step=step, kept=table.brain >= params["brain_probability"]))
        _components.remove(raw, ica, tables[-1], params["brain_probability"], steps[last][0])
        snapshot("ica")
    # The reference electrode must stay zero, or a detector would find bursts in rounding errors.
    if silent.size:
        raw[silent] = 0
    signals = {step: data for step, (data, _) in steps.items()}
    info = _info_of(raw.info, ch_names)
    return report_on_cleaning(signals, stretches, info, tables, ica, rank, params)


def mark_dead_channels(raw: mne.io.BaseRaw) -> dict[str, Array]:
    """Mark as bad the channels with no usable sample; return the others' usable stretches."""
    ch_names = pick_channels(raw.info, None)
    recording = Recording(raw, ch_names, True, heed_projectors=False)
    bounds = {name: own.bounds for name, own in zip(ch_names, recording.signals(), strict=True)}
    dead = [name for name in ch_names if not len(bounds[name])]
    if dead == ch_names:
        raise ValueError("raw has no usable data: all of it is marked BAD, flat or not finite.")
    if dead:
        warn(
            f"The channels {listing(dead)} are flat or unusable throughout, and are marked as bad. "
            "If one is the reference, call raw.set_eeg_reference() first."
        )
        raw.info["bads"] = [*raw.info["bads"], *dead]
    return {name: own for name, own in bounds.items() if len(own)}


def mark_uncleaned(raw: mne.io.BaseRaw, common: Array, ch_names: list[str]) -> None:
    """Annotate the time outside ``common``, unless it is already marked bad on all channels."""
    timeline = Timeline.of(raw)
    rest = intervals.subtract(timeline.outside(timeline.marks.unusable().general()), common)
    if len(rest):
        alone = len(ch_names) < len(pick_channels(raw.info, None))
        add_spans(raw, rest, _UNCLEANED, ch_names if alone else ())
        warn(
            f"{intervals.lengths(rest).sum() / raw.info['sfreq']:.3g} s are unusable on some "
            f"channels, or lie between bad spans less than {_SHORTEST:g} s apart. Cleaning mixes "
            f"channels, so that time is marked {_UNCLEANED} on all."
        )


def filter_stretches(
    raw: mne.io.BaseRaw, stretches: Array, l_freq: float | None, h_freq: float | None
) -> None:
    """Filter in place, so that nothing crosses the end of a stretch."""
    warn_of_short_stretches(stretches, raw.info["sfreq"], l_freq, h_freq)
    edges = np.unique(np.r_[0, stretches.ravel(), raw.n_times])
    # The high-pass attenuates too little to remove an amplifier's offset, so subtract it first.
    if l_freq is not None:

        def centred(samples: Array) -> Array:
            means = np.add.reduceat(samples, edges[:-1]) / np.diff(edges)
            return samples - np.repeat(means, np.diff(edges))

        with np.errstate(invalid="ignore"):
            raw.apply_function(centred, pick_channels(raw.info, None))
    add_spans(raw, np.repeat(edges[1:-1, None], 2, axis=1), _CUT)
    # MNE would also warn of each short bad span, which is filtered by itself like any stretch.
    with np.errstate(invalid="ignore"), relaying_warnings("is longer than the signal"):
        raw.filter(l_freq, h_freq, skip_by_annotation=_CUT)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == _CUT))
