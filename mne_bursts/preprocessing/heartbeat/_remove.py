"""Remove the heartbeat from the channels of a recording."""

from dataclasses import replace

import mne

from ..._checks import check_option, check_type, listing
from ..._log import Verbose, log_level, logger, progress, warn
from ..._types import Array
from ...dsp.band import Band
from ...dsp.stretches import Stretches
from ...recording import Picks, Recording, load_raw, pick_channels
from ...recording.bands import BandLike, fixed_band
from ._beats import find_beats
from ._minutes import SplitChannel
from ._record import ChannelRecord
from ._report import HeartbeatReport
from ._search import MIN_BEATS, Beats
from ._subtraction import fit_heartbeats


def remove_heartbeat(
    raw: mne.io.BaseRaw,
    picks: Picks = None,
    ecg: str | None = None,
    *,
    band: BandLike = "beta",
    verbose: Verbose = None,
) -> tuple[mne.io.BaseRaw, HeartbeatReport]:
    """Subtract the heartbeat from the channels that carry one, such as DBS leads.

    Parameters
    ----------
    raw : Raw
        The data, best with little or no filtering. It isn't changed.
    picks : str | list | slice | None
        The channels to examine. By default the good EEG, MEG, ECoG, sEEG, DBS and CSD channels.
    ecg : str | None
        The name of an ECG channel, with which even a faint heartbeat is found. By default it is the
        first good channel of that type. Where there is none, or it shows no beats, each channel is
        searched by itself.
    band : tuple of float | str
        The band whose power the report gives. The removal doesn't depend on it.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    cleaned : Raw
        A loaded copy. A channel with no heartbeat is unchanged, and so are ``BAD`` spans.
    report : HeartbeatReport
        What was found in each channel, or why nothing was.

    Notes
    -----
    The method subtracts a template, which is one of the ways that Stam et al.
    (2023) :footcite:`StamEtAl2023` compared for the recordings of a Percept. The mean beat, with
    its P and T waves, is averaged anew for each minute. It is fitted to each beat for its size and
    a shift, and subtracted.

    The mean beat reaches from 0.35 s before its main spike, the R peak, to 0.6 s after it. Its ends
    fade to zero, so the subtraction leaves no steps. Each minute needs its own, since a change of
    posture changes the shape.

    The search for the beats is this package's own. The signal is filtered to 5-40 Hz, whitened, and
    matched with the template. The likeliest chain of matches is chosen, given that a heart changes
    its pace slowly, and their mean becomes the next template. Noise has such a chain too, so it
    must keep a pace of 36 to 160 a minute, unless each beat stands out by itself. The beats must
    also resemble each other, and their mean must have its extremes within 75 ms. An ECG is searched
    in the lead's place, and the lead is cleaned in the minutes in which it follows those beats.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The first of two simulated leads carries a heartbeat, and only that one is cleaned:

    >>> from mne_bursts.preprocessing import remove_heartbeat
    >>> from mne_bursts.simulation import simulate_night
    >>> lfp, _, _ = simulate_night(600, heartbeat=10e-6, random_state=0)
    >>> cleaned, report = remove_heartbeat(lfp.crop(0, 120), verbose=False)
    >>> report.to_data_frame()["detected"].tolist()
    [True, False]
    """
    check_type("raw", raw, mne.io.BaseRaw, "a Raw; remove the heartbeat before you cut epochs")
    ch_names, edges = pick_channels(raw.info, picks), fixed_band(band)
    if ecg is not None:
        check_option("ecg", ecg, raw.ch_names)
        if not (ch_names := [name for name in ch_names if name != ecg]):
            raise ValueError(f"picks holds only the ECG, {ecg!r}. Name the channels to clean.")
    with log_level(verbose):
        cleaned = load_raw(raw)
        typed = [raw.ch_names[i] for i in mne.pick_types(raw.info, ecg=True)]
        name = ecg or next((each for each in typed if each not in ch_names), None)
        times = None if name is None else ecg_times(cleaned, name)
        return cleaned, subtract_in_place(cleaned, ch_names, times, edges)


def ecg_times(raw: mne.io.BaseRaw, ch_name: str) -> Array | None:
    """Return the R peaks of an ECG channel on the axis of ``raw.times``; None if it has none."""
    found = find_beats(_signal(raw, ch_name))
    if found.reason:
        warn(
            f"The ECG channel {ch_name!r} shows no heartbeat: {found.reason}. Each channel is "
            "searched by itself."
        )
        return None
    return found.samples / raw.info["sfreq"]


def subtract_in_place(
    raw: mne.io.BaseRaw, ch_names: list[str], ecg: Array | None, band: Band
) -> HeartbeatReport:
    """Clean a loaded Raw without copying it. ``ecg`` has the times of the R peaks, if known."""
    records = []
    for name in progress(ch_names, len(ch_names), "Removing the heartbeat"):
        signal = _signal(raw, name)
        beats = find_beats(signal, None if ecg is None else ecg * signal.sfreq)
        records.append(_subtract(name, signal, beats, raw._data[raw.ch_names.index(name)]))
    cleaned = [each.ch_name for each in records if each.beats]
    logger.info(f"Removed a heartbeat from {listing(cleaned) or 'no channel'}.")
    return HeartbeatReport(records, raw, band)


def _signal(raw: mne.io.BaseRaw, ch_name: str) -> Stretches:
    (signal,) = Recording(raw, [ch_name], True, "raw", heed_projectors=False).signals()
    return signal


def _subtract(ch_name: str, signal: Stretches, beats: Beats, out: Array) -> ChannelRecord:
    record = ChannelRecord(ch_name, signal.sfreq, beats.reason)
    # Minutes overlap by their margins. Read from a copy, so that none sees data already cleaned.
    original = replace(signal, data=signal.data.copy()) if beats.samples.size else signal
    for minute in SplitChannel(original):
        places = minute.places_of(beats.samples)
        if places.size < MIN_BEATS or not minute.duration:
            record.add_unchanged(minute)
            continue
        fitted = fit_heartbeats(minute, places)
        out[minute.samples[minute.usable]] -= fitted[minute.usable]
        record.add(minute, places, fitted)
    return record
