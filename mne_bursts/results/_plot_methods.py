"""The plotting methods of ``Bursts``. Matplotlib is slow to import, so they do that on call."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne

from .._checks import check_type
from .._types import AxesLike, Figure
from ..recording import Instance, Picks
from .parts import Contents

if TYPE_CHECKING:
    from ..detectors.views import Views


class PlotMethods:
    """Figures of a result."""

    _contents: Contents

    @property
    def _views(self) -> "Views":
        from ..detectors.methods import views_of

        return views_of(self._contents)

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

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.traces import plot_traces

        panel = self._views.panel()
        return plot_traces(panel, self._contents, inst, picks, tmin, tmax, epoch, band, axes, show)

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

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.raster import plot_raster

        return plot_raster(self._contents, picks, band, axes, show)

    def plot_topomap(
        self,
        feature: str = "rate",
        *,
        ch_type: str | None = None,
        band: str | None = None,
        vlim: tuple[float | None, float | None] = (None, None),
        axes: AxesLike = None,
        show: bool = True,
        minus: "PlotMethods | None" = None,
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

        check_type("minus", minus, (PlotMethods, type(None)), "Bursts, such as bursts['left']")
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
        from .plots.durations import plot_classes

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
        from .plots.waveform import plot_waveform

        return plot_waveform(self._contents, inst, picks, tmin, tmax, band, axes, show)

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
        from .plots.browser import browse

        return browse(self._contents, raw, show, options)

    def plot_distributions(
        self,
        columns: str | Sequence[str] = ("duration", "amplitude", "frequency"),
        *,
        picks: Picks = None,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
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

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.distributions import plot_distributions

        return plot_distributions(self._contents, columns, picks, band, axes, show)

    def plot_background(
        self,
        picks: Picks = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the spectrum that ``"calibrated"`` measured, its fitted background and the band.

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
