"""How two clocks relate, and the two recordings on one of them."""

from dataclasses import dataclass, field, replace

import mne
import numpy as np

from .._checks import check_type, listing
from .._log import Verbose, log_level, progress
from .._types import Array, AxesLike, Figure
from ..dsp import intervals
from ..recording import Marks, Picks, Recording, pick_names
from ._heartbeat_match import Match
from ._sinc import resample

# MNE zeroes all channels under BAD_ACQ_SKIP when it saves, whichever the annotation names.
_NO_LFP = "BAD_no_LFP"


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
            has no usable data, it is zero under a ``BAD_no_LFP`` that names it alone.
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
        for onset, duration, text, names in zip(
            *vars(Marks.of(psg.annotations)).values(), strict=True
        ):
            if (own := tuple(name for name in names if name in kept)) or not names:
                rows.append((onset - psg.first_time, duration, text, own))
        for onset, duration, text, names in zip(
            *vars(Marks.of(lfp.annotations)).values(), strict=True
        ):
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
        onset, duration, description, ch_names = ([row[part] for row in rows] for part in range(4))
        return mne.Annotations(onset, duration, description, None, ch_names)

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
    with recording.open() as read:
        for row, name in zip(out, lfp.ch_names, strict=True):
            signal = recording.stretches(name, read(name))[0]
            filled = resample(signal.data, signal.bounds, start * own_rate, own_rate / sfreq, row)
            gaps.append(
                intervals.subtract(np.array([[0, row.size]]), filled[intervals.lengths(filled) > 0])
            )
    return gaps
