"""Relate the clock of an implanted device to that of a polysomnogram, and join the two."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import mne
import numpy as np

from .._checks import check_option, check_type, listing
from .._log import Verbose, log_level, logger, progress, warn
from .._types import Array, AxesLike, Figure
from ..dsp import intervals
from ..recording import Marks, Picks, Recording, pick_channels, pick_names
from ._heartbeat_match import Match, candidate_lines, fit_line, qrs_band
from ._sinc import resample

# MNE zeroes all channels under BAD_ACQ_SKIP when it saves, whichever the annotation names.
_NO_LFP = "BAD_no_LFP"
_MIN_Z = 7.5  # a search of noise reaches about 6
_MIN_MARGIN = 1.5
_PARTS = (0.5, 0.0, 1.0)  # where in the night to search, in turn
_TOLERANCE = 0.02  # seconds
_MAX_MARKER_DRIFT = 2e-3
_OTHER_WAYS = "Check that both are of one night, or give method='markers' or method='clock'."


class AlignmentError(ValueError):
    """Raised if the heartbeat gives no convincing match."""


@dataclass(frozen=True)
class Alignment:
    """``psg_time = offset + (1 + drift) * lfp_time``, both counted from the first sample.

    Attributes
    ----------
    offset, drift : float
        In seconds, and in seconds a second.
    method : str
        ``"heartbeat"``, ``"markers"`` or ``"clock"``.
    confidence : float
        How far the heartbeat's match stands over the lags around it, in their SD; else NaN.
    error : float
        In seconds: the match's standard error at the worse end of the night, or the largest misfit
        of three or more markers; else NaN.
    ch_name, polarity : str | None, int | None
        The LFP channel that showed the heartbeat best, and its sign there.
    """

    offset: float
    drift: float
    method: str = "markers"
    confidence: float = np.nan
    error: float = np.nan
    ch_name: str | None = None
    polarity: int | None = None
    _match: Match | None = field(default=None, repr=False, compare=False)
    _first_times: tuple[float, float] | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        evidence = f", {self.confidence:.1f} SD on {self.ch_name}" if self.ch_name else ""
        return (
            f"<Alignment | by {self.method}: offset {self.offset:.3f} s, drift "
            f"{1e6 * self.drift:.1f} ppm{evidence}>"
        )

    def apply(
        self,
        lfp: mne.io.BaseRaw,
        psg: mne.io.BaseRaw,
        *,
        picks: Picks = None,
        verbose: Verbose = None,
    ) -> mne.io.BaseRaw:
        """Join the two recordings on the polysomnogram's time axis, at the higher of their rates.

        Parameters
        ----------
        lfp, psg : Raw
            The recordings that were aligned. They may have been cropped since.
        picks : str | list | None
            The polysomnogram's channels to take; by default all. Each needs 8 bytes a sample.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        Raw
            The polysomnogram's channels and annotations, and then the LFP's. Where an LFP channel
            has no usable data, it is zero under a ``BAD_no_LFP`` that names it alone. Each
            signal is preserved up to 0.9 of its Nyquist frequency.
        """
        for name, raw in (("lfp", lfp), ("psg", psg)):
            check_type(name, raw, mne.io.BaseRaw, "a Raw")
        if self._first_times is not None:
            cut_lfp, cut_psg = np.subtract((lfp.first_time, psg.first_time), self._first_times)
            offset = self.offset + (1 + self.drift) * cut_lfp - cut_psg
            moved = replace(self, offset=float(offset), _first_times=None)
            return moved.apply(lfp, psg, picks=picks, verbose=verbose)
        kept = pick_names(psg.info, picks)
        if both := [name for name in kept if name in lfp.ch_names]:
            raise ValueError(f"lfp and psg both have {listing(both)}. Rename those of one.")
        duration, scale = psg.n_times / psg.info["sfreq"], 1 + self.drift
        if self.offset >= duration or self.offset + scale * lfp.times[-1] <= 0:
            raise ValueError(
                f"With the offset {self.offset:.0f} s, lfp and psg don't overlap. The device's "
                "clock can be hours off: align by the heartbeat or by markers."
            )
        sfreq = max(lfp.info["sfreq"], psg.info["sfreq"])
        first_samp = round(psg.first_time * sfreq)
        start = first_samp / sfreq - psg.first_time
        data = np.zeros((len(kept) + len(lfp.ch_names), round(duration * sfreq)))
        with log_level(verbose):
            _copy_psg(psg, kept, start, sfreq, data)
            gaps = _copy_lfp(lfp, (start - self.offset) / scale, sfreq * scale, data[len(kept) :])

        types = psg.get_channel_types(kept) + lfp.get_channel_types()
        info = mne.create_info(kept + lfp.ch_names, sfreq, types)
        sources = {ch["ch_name"]: ch for ch in psg.info["chs"] + lfp.info["chs"]}
        for ch in info["chs"]:
            ch.update(unit=sources[ch["ch_name"]]["unit"], loc=sources[ch["ch_name"]]["loc"].copy())
        # One pair of edges must serve all channels. Bands are checked against the LFP's.
        fields = {key: lfp.info[key] for key in ("highpass", "lowpass")}
        fields["lowpass"] = max(fields["lowpass"], psg.info["lowpass"])
        fields |= {key: psg.info[key] for key in ("meas_date", "line_freq")}
        fields["bads"] = [ch for ch in psg.info["bads"] if ch in kept] + lfp.info["bads"]
        joined = mne.io.RawArray(data, mne.Info({**info, **fields}), first_samp, verbose="error")
        return joined.set_annotations(self._marks(lfp, psg, kept, gaps, sfreq), verbose="error")

    def _marks(
        self,
        lfp: mne.io.BaseRaw,
        psg: mne.io.BaseRaw,
        kept: list[str],
        gaps: list[Array],
        sfreq: float,
    ) -> mne.Annotations:
        rows = []
        for onset, duration, text, names in Marks.of(psg.annotations).rows():
            if (own := tuple(name for name in names if name in kept)) or not names:
                rows.append((onset - psg.first_time, duration, text, own))
        for onset, duration, text, names in Marks.of(lfp.annotations).rows():
            if not text.upper().startswith("BAD"):
                onset = self.offset + (1 + self.drift) * (onset - lfp.first_time)
                rows.append((onset, duration, text, names or tuple(lfp.ch_names)))
        shared: dict[tuple[int, int], list[str]] = {}
        for name, spans in zip(lfp.ch_names, gaps, strict=True):
            for start, stop in spans.tolist():
                shared.setdefault((start, stop), []).append(name)
        rows += [
            (a / sfreq, (b - a) / sfreq, _NO_LFP, tuple(own)) for (a, b), own in shared.items()
        ]
        onsets, durations, texts, ch_names = ([row[part] for row in rows] for part in range(4))
        return mne.Annotations(onsets, durations, texts, None, ch_names)

    def plot(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw the heartbeat's match over the lag, and the lag of each ten minutes over the night.

        Trust one peak that stands alone, and points that follow the line.

        Parameters
        ----------
        axes : list of Axes | None
            Two axes.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.night import plot_alignment

        if self._match is None:
            raise ValueError(f"An alignment by {self.method} has no evidence to draw.")
        return plot_alignment(self._match, str(self.ch_name), axes, show)


def _copy_psg(
    psg: mne.io.BaseRaw, names: list[str], start: float, sfreq: float, out: Array
) -> None:
    recording, own_rate = Recording(psg, names, True, "psg"), psg.info["sfreq"]
    with recording.open() as read:
        for row, name in zip(out, progress(names, len(names), "Joining"), strict=False):
            data = read(name)
            if own_rate == sfreq:
                row[:] = data
            elif psg.get_channel_types(name) == ["stim"]:
                row[:] = data[
                    (np.arange(row.size) * own_rate / sfreq).astype(int).clip(max=data.size - 1)
                ]
            else:  # what is bad is kept, but may not ring into the rest
                usable = recording.stretches(name, data)[0].bounds
                edges = np.unique(np.r_[0, usable.ravel(), data.size])
                parts = np.column_stack([edges[:-1], edges[1:]])
                filled = resample(data, parts, start * own_rate, own_rate / sfreq, row)
                row[filled[-1, 1] :] = data[-1]


def _copy_lfp(lfp: mne.io.BaseRaw, start: float, sfreq: float, out: Array) -> list[Array]:
    """Resample from the LFP's time ``start`` on, and return what stays empty in each channel."""
    recording, own_rate, gaps = Recording(lfp, lfp.ch_names, True, "lfp"), lfp.info["sfreq"], []
    for row, signal in zip(out, recording.signals(), strict=True):
        filled = resample(signal.data, signal.bounds, start * own_rate, own_rate / sfreq, row)
        filled = filled[intervals.lengths(filled) > 0]
        gaps.append(intervals.subtract(np.array([[0, row.size]]), filled))
    return gaps


def align(
    lfp: mne.io.BaseRaw,
    psg: mne.io.BaseRaw,
    ecg: str = "ECG",
    *,
    method: str | None = None,
    markers: Any = None,
    picks: Picks = None,
    verbose: Verbose = None,
) -> Alignment:
    """Find the offset and drift between two recordings of one night.

    The heartbeat often leaks into the LFP, and its rhythm never repeats, so it can serve as a clock
    that both recordings share.

    Parameters
    ----------
    lfp, psg : Raw
        The device's recording, and the polysomnogram.
    ecg : str
        The polysomnogram's ECG channel.
    method : "heartbeat" | "markers" | "clock" | None
        By default the markers if there are any, and else the heartbeat. ``"clock"`` trusts both
        dates, and takes the polysomnogram's for local time.
    markers : list of tuple | None
        ``(lfp_time, psg_time)`` of moments that both show, in seconds from their first samples.
        One gives the offset, and more the drift too.
    picks : str | list | None
        The LFP channels to try; by default all good ones.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Alignment
        The two clocks' relation, and the evidence for it.

    Raises
    ------
    AlignmentError
        If there is no convincing match. It is a ``ValueError``.

    Notes
    -----
    The method is this package's own. It answers a problem that Jeřábek
    (2023) :footcite:`Jerabek2023` met: most nights of that study were lost, because the device's
    clock was wrong and no marker showed in both recordings.

    The ECG is correlated with each LFP channel, in either polarity, at every offset and at drifts
    of up to 120 ppm (parts per million). The recordings' own dates play no part. The correlations
    add up over the night, so the heartbeat may be far weaker than the noise. Align before you
    remove the heartbeat. A fixed delay between the ECG and the lead becomes part of the offset.

    The LFP is first filtered to 5-40 Hz, whitened, and evened out in size over time, so that no
    artefact outweighs the rest. The search takes 40 minutes from the middle of the night, and
    failing that from its start or end. One line is then fitted to the whole night. The match must
    stand 7.5 SD over the lags around it, and be 1.5 times as high as the next best.

    A lead with no trace of the heartbeat needs ``markers``. The method has been tried on simulated
    nights only: look at :meth:`Alignment.plot`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The offset between two simulated recordings is found to within 10 ms:

    >>> from mne_bursts.simulation import simulate_night
    >>> from mne_bursts.sleep import align
    >>> lfp, psg, truth = simulate_night(600, heartbeat=1e-5, random_state=0)
    >>> alignment = align(lfp, psg, verbose=False)
    >>> print(abs(alignment.offset - truth["offset"]) < 0.01)
    True
    """
    for name, raw in (("lfp", lfp), ("psg", psg)):
        check_type(name, raw, mne.io.BaseRaw, "a Raw")
    method = method or ("heartbeat" if markers is None else "markers")
    check_option("method", method, ("heartbeat", "markers", "clock"))
    if (method == "markers") != (markers is not None):
        raise ValueError(
            f"method={method!r} doesn't suit markers={markers!r}. They go with method='markers'."
        )
    with log_level(verbose):
        if method == "heartbeat":
            found = _by_heartbeat(lfp, psg, ecg, picks)
        else:
            found = _by_clock(lfp, psg) if method == "clock" else _by_markers(markers)
        logger.info(repr(found))
    return replace(found, _first_times=(float(lfp.first_time), float(psg.first_time)))


def _by_clock(lfp: mne.io.BaseRaw, psg: mne.io.BaseRaw) -> Alignment:
    if lfp.info["meas_date"] is None or psg.info["meas_date"] is None:
        raise ValueError(
            "method='clock' needs both recordings' dates. Set them with set_meas_date()."
        )
    zone = lfp.info["utc_offset"]
    if zone is None:
        warn("lfp has no info['utc_offset'], so both dates are taken to be in one time zone.")
    hours, minutes = (zone or "+00:00").split(":")
    local = lfp.info["meas_date"] + timedelta(hours=int(hours), minutes=int(hours[0] + minutes))
    offset = (local - psg.info["meas_date"]).total_seconds() + lfp.first_time - psg.first_time
    return Alignment(float(offset), 0.0, "clock")


def _by_markers(markers: Any) -> Alignment:
    try:
        own, other = np.array(markers, float).reshape(-1, np.shape(markers)[-1]).T
    except (TypeError, ValueError, IndexError):
        own = other = np.empty(0)
    if not own.size or not np.isfinite([own, other]).all() or len(set(own)) < own.size:
        raise ValueError(f"markers={markers!r:.80} must list distinct pairs (lfp_time, psg_time).")
    drift, offset = np.polyfit(own, other - own, 1) if own.size > 1 else (0.0, other[0] - own[0])
    if abs(drift) > _MAX_MARKER_DRIFT:
        raise ValueError(
            f"The markers imply a drift of {1e6 * drift:.0f} ppm, which no clock has. Check their "
            "pairing, and give ones that are hours apart, or just one."
        )
    misfit = float(np.abs(offset + (1 + drift) * own - other).max()) if own.size > 2 else np.nan
    return Alignment(float(offset), float(drift), "markers", error=misfit)


def _prepared(raw: mne.io.BaseRaw, ch_names: list[str], name: str) -> dict[str, Array]:
    if raw.info["sfreq"] < 50 or raw.times[-1] < 120:
        raise AlignmentError(f"{name} needs two minutes at 50 Hz or more. {_OTHER_WAYS}")
    signals = Recording(raw, ch_names, True, name).signals()
    return {ch: qrs_band(own, name == "lfp") for ch, own in zip(ch_names, signals, strict=True)}


def _by_heartbeat(lfp: mne.io.BaseRaw, psg: mne.io.BaseRaw, ecg: str, picks: Picks) -> Alignment:
    check_option("ecg", ecg, psg.ch_names)
    beats = _prepared(psg, [ecg], "psg")[ecg]
    channels = _prepared(lfp, pick_channels(lfp.info, picks), "lfp")
    matches: list[tuple[Match, str]] = []
    for part in progress(_PARTS, len(_PARTS), "Aligning"):
        for ch_name, own in channels.items():
            # Once one channel has given the line, the others need only be measured along it.
            lines = [(match.offset, match.drift) for match, _ in matches if _convincing(match)]
            for candidate in lines[:1] or candidate_lines(own, beats, part):
                if match := fit_line(own, beats, *candidate):
                    matches.append((match, ch_name))
        matches.sort(key=lambda pair: (not _convincing(pair[0]), -abs(pair[0].z)))
        if matches and _convincing(matches[0][0]):
            return _accepted(*matches[0])
    if not matches:
        raise AlignmentError(f"lfp, or the channel {ecg!r}, has no usable data. {_OTHER_WAYS}")
    best = matches[0][0]
    raise AlignmentError(
        f"No LFP channel convincingly shows the heartbeat of {ecg!r}. The best match stands "
        f"{abs(best.z):.1f} SD over chance and {best.margin:.1f} times over the next best, where "
        f"{_MIN_Z} and {_MIN_MARGIN} are needed. {_OTHER_WAYS}"
    )


def _convincing(match: Match) -> bool:
    return abs(match.z) >= _MIN_Z and match.margin >= _MIN_MARGIN


def _accepted(match: Match, ch_name: str) -> Alignment:
    times, lags, z = match.parts.T
    if (astray := (z > 6) & (np.abs(lags) > 2 * _TOLERANCE)).any():
        warn(
            f"Around {times[astray][0]:.0f} s of lfp, the heartbeat lies {lags[astray][0]:.2f} s "
            "off the line that fits the rest, as if a clock had jumped. Align each part by itself."
        )
    if 2 * match.error > _TOLERANCE:
        warn(f"The heartbeat is weak or brief, so times may be off by {2e3 * match.error:.0f} ms.")
    polarity = int(np.sign(match.z))
    return Alignment(
        match.offset, match.drift, "heartbeat", abs(match.z), match.error, ch_name, polarity, match
    )
