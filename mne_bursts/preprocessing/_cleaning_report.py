"""The report that ``clean`` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import scipy

from .._html import ShowsFacts
from .._types import Array, AxesLike, Figure
from ..dsp import intervals
from ._components import CLASSES

if TYPE_CHECKING:  # MNE imports this class slowly
    from mne.preprocessing import ICA

_COLUMNS = ["step", "component", "label", "kept", "variance", *CLASSES]
_EXCERPT = 10.0  # seconds
_N_TRACES = 8
_UNCHANGED = 1e-6  # times the data's SD; a smaller change is only rounding


class Excerpt(NamedTuple):
    """Some channels before and after ASR and ICA, where they changed most."""

    ch_names: list[str]
    times: Array
    before: Array
    after: Array


@dataclass(frozen=True, eq=False, repr=False)
class CleaningReport(ShowsFacts):
    """What :func:`clean` did. All shares are of the usable time and the cleaned channels.

    Attributes
    ----------
    components : DataFrame
        One row per component: the ``step`` after which ICA was fitted (``"raw"``, ``"filtered"``
        or ``"asr"``), its number ``component``, its likeliest ``label``, whether it passes the
        limit (``kept``), its share of the components' ``variance``, and each class's probability.
    channels : DataFrame
        For each ``ch_name``, ``sd_before`` and ``sd_after`` ASR and ICA, in its SI unit.
    variance_kept : float
        The variance that is left, over that of the referenced and filtered data.
    asr_changed : float
        The share of samples that ASR changed.
    asr_variance_removed : float
        The share of the variance that it removed.
    rank : int
        The rank of the referenced data.
    analysed_time : float
        The seconds that were cleaned.
    ica : ICA | None
        The last ICA, whose ``exclude`` lists the components removed.
    params : dict
        The settings; None for a step that was skipped.
    """

    components: pd.DataFrame
    channels: pd.DataFrame
    variance_kept: float
    asr_changed: float
    asr_variance_removed: float
    rank: int
    analysed_time: float
    ica: "ICA | None"
    params: dict[str, Any]
    _info: mne.Info
    _spectra: pd.DataFrame  # the mean density after each step, by frequency
    _excerpt: Excerpt

    def _facts(self) -> dict[str, str]:
        facts = {"Data": f"{self.analysed_time:.0f} s, rank {self.rank}"}
        if self.params["asr"]:
            facts["ASR"] = (
                f"changed {self.asr_changed:.0%} of the time, removed "
                f"{self.asr_variance_removed:.0%} of the variance"
            )
        if self.ica is not None:
            size = self.ica.n_components_
            facts["Components kept"] = f"{size - len(self.ica.exclude)} of {size}"
        return facts | {"Variance kept": f"{self.variance_kept:.0%}"}

    def to_data_frame(self) -> pd.DataFrame:
        """Count the components of each class.

        Returns
        -------
        DataFrame
            One row per ``step`` that was labelled, with a column for each of ICLabel's classes,
            and ``kept``: how many pass the limit for brain.
        """
        rows = [
            [step, *(int(np.sum(own["label"] == name)) for name in CLASSES), int(own["kept"].sum())]
            for step, own in self.components.groupby("step", sort=False)
        ]
        return pd.DataFrame(rows, columns=["step", *CLASSES, "kept"])

    def plot(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw the ten seconds that changed most, each step's spectrum, and the classes.

        Parameters
        ----------
        axes : list of Axes | None
            Three, or two if there was no ICA.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_cleaning

        return plot_cleaning(self, axes, show)


def report_on_cleaning(
    signals: dict[str, Array],
    stretches: Array,
    info: mne.Info,
    tables: list[pd.DataFrame],
    ica: "ICA | None",
    rank: int,
    params: dict[str, Any],
) -> CleaningReport:
    """Build the report from the usable samples after each step."""
    before, after = signals.get("filtered", signals["raw"]), list(signals.values())[-1]
    repaired = signals.get("asr", before)
    if params["l_freq"]:
        change = repaired - before
    else:  # without a high-pass the channels have offsets, which must not count as a change
        before, after, repaired = (x - x.mean(1, keepdims=True) for x in (before, after, repaired))
        change = repaired - before
        change -= np.median(change, axis=1, keepdims=True)
    sd_before, sd_after = before.std(axis=1), after.std(axis=1)
    size = min(round(2 * info["sfreq"]), before.shape[1])
    spectra = {
        step: scipy.signal.welch(data, info["sfreq"], nperseg=size)
        for step, data in signals.items()
    }
    components = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    return CleaningReport(
        components[_COLUMNS],
        pd.DataFrame({"ch_name": info["ch_names"], "sd_before": sd_before, "sd_after": sd_after}),
        float(np.sum(sd_after**2) / np.sum(sd_before**2)),
        float(np.mean(np.abs(change).max(axis=0) > _UNCHANGED * sd_before.mean())),
        float(1 - repaired.var(axis=1).sum() / before.var(axis=1).sum()),
        rank,
        float(before.shape[1] / info["sfreq"]),
        ica,
        params,
        info,
        pd.DataFrame({step: p.mean(axis=0) for step, (_, p) in spectra.items()}, spectra["raw"][0]),
        _excerpt(before, after, stretches, info),
    )


def _excerpt(before: Array, after: Array, stretches: Array, info: mne.Info) -> Excerpt:
    """Cut the gapless window that changed most, on channels from the most to the least changed."""
    sizes, change = intervals.lengths(stretches), (after - before) ** 2
    size = min(round(_EXCERPT * info["sfreq"]), sizes.max())
    samples = intervals.enumerate_ranges(stretches[:, 0], sizes)[0]
    total = np.r_[0, change.sum(axis=0).cumsum()]
    unbroken = samples[size - 1 :] - samples[: samples.size - size + 1] == size - 1
    start = int(np.where(unbroken, total[size:] - total[:-size], -1).argmax())
    ranked = np.argsort(-change.sum(axis=1), kind="stable")
    rows = ranked[np.unique(np.linspace(0, len(ranked) - 1, _N_TRACES).round().astype(int))]
    names, part = [info["ch_names"][row] for row in rows], slice(start, start + size)
    return Excerpt(names, samples[part] / info["sfreq"], before[rows, part], after[rows, part])
