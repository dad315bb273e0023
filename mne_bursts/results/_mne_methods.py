"""The methods of ``Bursts`` that give one of MNE's objects."""

from collections.abc import Sequence
from typing import Any

import mne

from ..recording import Instance, Picks, to_source_estimate
from . import occupancy, placing, waveforms
from .parts import Contents
from .summary import feature_by_channel


class MNEMethods:
    """A result as annotations, waveforms, an evoked probability or a source estimate."""

    _contents: Contents

    def to_annotations(self) -> mne.Annotations:
        """Return the bursts as annotations, ready for ``raw.set_annotations``.

        To keep those that the Raw already has, use :meth:`annotate`.

        Returns
        -------
        Annotations
            Each is called ``burst_<band>``, and names its channel.
        """
        return placing.to_annotations(self._contents)

    def annotate(self, raw: mne.io.BaseRaw, *, name_channels: bool = False) -> mne.io.BaseRaw:
        """Add the bursts to the annotations of a copy of the recording.

        :meth:`from_annotations` reads them back. To look at many channels, use :meth:`browse`.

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
        return placing.annotate(self._contents, raw, name_channels)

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
