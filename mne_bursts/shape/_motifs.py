"""Motifs: the main ways in which the waveforms of bursts differ."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED

from .._checks import (
    RandomState,
    check_count,
    check_number,
    check_option,
    check_permutations,
    check_type,
    make_generator,
)
from .._html import ShowsFacts
from .._log import progress, warn
from .._types import Array, AxesLike, Figure
from ..dsp.averages import ratio
from ..dsp.null_draws import LEAST_DRAWS, judge
from ..recording import Instance
from ..results import Bursts, contents_of
from ..results.contents import Contents
from ..results.summary import as_list
from ..results.table import long_table
from ._motif_rates import QUARTILES, motif_rates, quartile_of
from .features import checked_signals
from .waveforms import Waveforms, check_alike, cut_waveforms, evoked_responses, kind_of, score_names

Scored = Bursts | Sequence[Bursts | Sequence[Bursts]]

_FIT = "motif_fit"  # the key in the parameters of scored bursts
_MAX_COMPONENTS = 100
_ENOUGH = 10  # waveforms for each component, the usual rule of thumb for a PCA
#: Subjects' amplitudes seldom differ by this factor, but units do.
_UNLIKE_SIZES = 20.0
# Artefacts are suspected if the largest 1 % of the scores make over half of their variance. With
# normally distributed scores, they would make a twelfth of it.
_FEW, _MOST = 0.01, 0.5
_JUDGED = 40  # waveforms; among fewer, one may hold that much by chance

_BLOCK = 0.04  # seconds of a waveform that stay together when waveforms are mixed


class Components(NamedTuple):
    """A robust scaling of each time point, and the principal components after it."""

    centre: Array
    scale: Array
    mean: Array
    loadings: Array  # (components, times)
    variance_ratio: Array

    @classmethod
    def of(cls, waveforms: Array, n_components: int) -> "Components":
        """Fit them. Each component's largest loading is positive."""
        low, centre, high = np.percentile(waveforms, [25, 50, 75], axis=0)
        if not (high > low).all():
            raise ValueError(
                "Half of the waveforms or more are the same. There is no motif to fit."
            )
        scaled = (waveforms - centre) / (high - low)
        scaled -= (mean := scaled.mean(axis=0))
        variances, vectors = np.linalg.eigh(scaled.T @ scaled)
        loadings = vectors.T[::-1][:n_components]
        largest = np.take_along_axis(loadings, np.abs(loadings).argmax(axis=1)[:, None], axis=1)
        shares = variances[::-1][:n_components] / variances.sum()
        return cls(centre, high - low, mean, loadings * np.sign(largest), shares)

    def scaled(self, waveforms: Array) -> Array:
        """Scale waveforms, and centre them, as those of the fit were."""
        return (waveforms - self.centre) / self.scale - self.mean

    def scores(self, waveforms: Array) -> Array:
        """Return (waveforms, components). A row doesn't depend on the others, even in rounding."""
        return np.vecdot(self.scaled(waveforms)[:, None], self.loadings)


def _mixed_variance_ratios(
    scaled: Array, n_components: int, sfreq: float, n_permutations: int, rng: np.random.Generator
) -> Array:
    """Refit to waveforms whose blocks of time are each taken from another burst."""
    size, (n_waveforms, n_times) = max(round(_BLOCK * sfreq), 1), scaled.shape
    mixed, ratios = np.empty_like(scaled), []
    for _ in progress(range(n_permutations), n_permutations, "Refitting"):
        for first in range(0, n_times, size):
            block = slice(first, first + size)
            mixed[:, block] = scaled[rng.permutation(n_waveforms), block]
        variances = np.linalg.eigvalsh(mixed.T @ mixed)[::-1]
        ratios.append(variances[:n_components] / variances.sum())
    return np.array(ratios)


class Motifs(ShowsFacts, BaseEstimator):  # type: ignore[misc]
    """A principal component analysis (PCA) of the waveforms of bursts.

    Fit it once to all subjects, so that a score means the same in each. A waveform is the
    unfiltered signal around a burst's central extremum, less its mean, and negated if that extremum
    is a peak. A motif is the mean waveform of one quartile of a score.

    Parameters
    ----------
    n_components : int
        How many components to keep.
    half_width : float
        The seconds on each side of the extremum. The default suits beta.
    regress_evoked : bool
        Whether the evoked response, the mean of all the Epochs given, is regressed out of each.

    Attributes
    ----------
    times_ : ndarray, shape (n_times,)
        The seconds from the central extremum.
    components_ : ndarray, shape (n_components, n_times)
        The loadings, on waveforms whose time points are each divided by their interquartile range.
    explained_variance_ratio_ : ndarray, shape (n_components,)
        Each component's share of the variance of those.
    quartiles_ : ndarray, shape (n_components, 3)
        The scores that part the quartiles.
    motifs_ : ndarray, shape (n_components, 4, n_times)
        The mean waveform of each quartile, in SI units.
    n_waveforms_ : int
        How many waveforms were fitted.

    Notes
    -----
    The method follows Szul et al. (2023) :footcite:`SzulEtAl2023`. The PCA finds the main ways in
    which the waveforms differ from each other, and gives each burst a score for each of them. Those
    authors found their bursts as :class:`~mne_bursts.detectors.Superlet` does, but here any
    detector will do.

    The central extremum is that of the band's signal nearest the burst's ``peak_time``. If the
    table has a column ``polarity``, as that of ``"superlet"`` does, that time is taken as it is.

    A PCA finds components in any waveforms, also in those of noise. A component may also just tell
    large bursts from small ones, so look at its motifs. The quartiles are cuts through a smooth
    range of shapes. They don't show that there are four kinds of burst.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Each burst gets a score on each component, and each component has four motifs:

    >>> from mne_bursts.shape import Motifs
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(60, random_state=0)
    >>> bursts = raw.bursts.detect(verbose=False).crop(1, 59)
    >>> motifs = Motifs(n_components=2).fit([(bursts, raw)])
    >>> list(motifs.transform(bursts, raw).to_data_frame())[-2:]
    ['pc1', 'pc2']
    >>> motifs.motifs_.shape[:2]
    (2, 4)

    Since the waveforms are aligned, their mean has its trough at time 0:

    >>> print(motifs.times_[motifs.motifs_.mean(axis=(0, 1)).argmin()])
    0.0
    """

    # scikit-learn would take these arguments for metadata, and add methods to request them.
    __metadata_request__fit: ClassVar = {"recordings": UNUSED}
    __metadata_request__transform: ClassVar = {"bursts": UNUSED, "inst": UNUSED}

    def __init__(
        self, n_components: int = 8, *, half_width: float = 0.13, regress_evoked: bool = True
    ) -> None:
        self.n_components = n_components
        self.half_width = half_width
        self.regress_evoked = regress_evoked
        self._check_params()

    def _check_params(self) -> None:
        check_count("n_components", self.n_components, 1, _MAX_COMPONENTS)
        check_number("half_width", self.half_width, 0, 10, strict=True)
        check_type("regress_evoked", self.regress_evoked, bool, "True or False")

    def _facts(self) -> dict[str, str]:
        facts = {"Components": str(self.n_components)}
        if not hasattr(self, "_pca"):
            return facts | {"Waveforms": "not fitted"}
        explained = f"{self.explained_variance_ratio_.sum():.0%}"
        return facts | {"Waveforms": str(self.n_waveforms_), "Explained variance": explained}

    def fit(self, recordings: Iterable[tuple[Bursts, Instance]]) -> Self:
        """Learn the components from the bursts of all channels and subjects.

        Parameters
        ----------
        recordings : iterable of (Bursts, Raw | Epochs)
            Each subject's bursts, with the data in which they were found. All need the same band,
            unit and sampling rate. With a generator, only one recording is in memory at a time.

        Returns
        -------
        Motifs
            The same object, fitted.
        """
        self._check_params()
        wanted = "a list of pairs, as in [(bursts, raw)]"
        if isinstance(recordings, tuple) and recordings and isinstance(recordings[0], Bursts):
            recordings = [recordings]
        check_type(
            "recordings", None if isinstance(recordings, Bursts) else recordings, Iterable, wanted
        )
        parts: list[Waveforms] = []
        for index, pair in enumerate(recordings):
            name = f"recordings[{index}]"
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"{name} is no pair of bursts and their data. Give {wanted}.")
            parts.append(self._cut(contents_of(pair[0], f"{name}[0]", pair[1]), pair[1]))
            check_alike(name, parts[-1].kind, "recordings[0]", parts[0].kind)
        return self._fit(parts)

    def _cut(self, contents: Contents, inst: Instance) -> Waveforms:
        evoked = evoked_responses(contents, inst) if self.regress_evoked else None
        return cut_waveforms(contents, checked_signals(contents, inst), self.half_width, evoked)

    def _fit(self, parts: Sequence[Waveforms], keep_waveforms: bool = True) -> Self:
        count, least = sum(len(part.values) for part in parts), self.n_components + len(QUARTILES)
        if count < least:
            where = f" in {parts[0].kind.band}" if parts else ""
            raise ValueError(
                f"There are {count} bursts with a whole waveform{where}, but n_components="
                f"{self.n_components} needs at least {least}. Give more, or take fewer components."
            )
        waveforms = np.concatenate([part.values for part in parts])
        if self.n_components >= (n_times := waveforms.shape[1]):
            raise ValueError(
                f"n_components={self.n_components} is too many for waveforms of {n_times} samples. "
                f"Take {n_times - 1} or fewer."
            )
        self._pca = pca = Components.of(waveforms, self.n_components)
        self._kind = parts[0].kind
        self._waveforms = waveforms if keep_waveforms else np.empty(0)
        scores = pca.scores(waveforms).T
        self.times_ = (np.arange(n_times) - n_times // 2) / self._kind.sfreq
        self.components_, self.explained_variance_ratio_ = pca.loadings, pca.variance_ratio
        self.quartiles_, self.n_waveforms_ = np.percentile(scores, [25, 50, 75], axis=1).T, count
        members = np.array(
            [quartile_of(*pair) for pair in zip(scores, self.quartiles_, strict=True)]
        )
        chosen = (members[:, None] == np.array(QUARTILES)[:, None]).astype(float)
        self.motifs_ = ratio(chosen @ waveforms, chosen.sum(axis=2, keepdims=True))
        _warn_of_doubts(parts, scores)
        return self

    def transform(self, bursts: Bursts, inst: Instance) -> Bursts:
        """Give each burst its scores.

        Parameters
        ----------
        bursts : Bursts
            The bursts of one recording. They needn't have been among those of the fit.
        inst : Raw | Epochs
            The data in which they were found.

        Returns
        -------
        Bursts
            The same bursts with the columns ``pc1``, ``pc2`` and so on. They are NaN, with a
            warning, where the waveform would leave the usable data. ``extremum_shift`` is the time
            from ``peak_time`` to the central extremum, and ``polarity`` is 1 if that is a peak.
        """
        self._check_fitted()
        waveforms = self._cut(contents := contents_of(bursts, inst=inst), inst)
        check_alike("bursts", waveforms.kind, "the data of the fit", self._kind)
        if n_lacking := np.sum(~waveforms.whole):
            warn(
                f"{n_lacking} of {len(contents.rows)} bursts lie within {self.half_width:g} s of "
                "an end of the usable data. Their scores are NaN, and means leave them out."
            )
        if _FIT in contents.params:  # the scores of another fit would be taken for ours
            contents = contents.map_rows(
                lambda p: p.rows.drop(columns=p.rows.filter(regex=r"^pc\d+$"))
            )
        marked = replace(contents, params=contents.params | {_FIT: self._digest})
        return Bursts(marked).assign(**self._columns(waveforms))

    def _columns(self, waveforms: Waveforms) -> dict[str, Array]:
        scores = np.full((len(waveforms.whole), self.n_components), np.nan)
        scores[waveforms.whole] = self._pca.scores(waveforms.values)
        place = {"polarity": waveforms.polarity, "extremum_shift": waveforms.shift}
        return place | dict(zip(self._names, scores.T, strict=True))

    def test_components(
        self, n_permutations: int = 100, *, random_state: RandomState = None
    ) -> pd.DataFrame:
        """Test whether each component explains more than in waveforms that are mixed up.

        In each refit, every block of 40 ms is permuted over the bursts by itself. A component
        passes if distant parts of the waveform vary together. They do in any rhythm, so this
        tells which components are worth a look, and not that there are distinct kinds of burst.

        Parameters
        ----------
        n_permutations : int
            The number of refits.
        random_state : int | Generator | None
            The seed.

        Returns
        -------
        DataFrame
            One row per ``component``: its ``explained_variance_ratio``, the mean of the refits as
            ``chance``, the one-sided ``p_value``, and ``p_corrected`` for all components.
        """
        self._check_fitted()
        check_permutations(n_permutations, LEAST_DRAWS)
        if not len(self._waveforms):
            raise ValueError("These motifs have kept no waveforms to test. Fit your own Motifs.")
        draws = _mixed_variance_ratios(
            self._pca.scaled(self._waveforms),
            self.n_components,
            self._kind.sfreq,
            n_permutations,
            make_generator(random_state),
        )
        verdict = judge(self.explained_variance_ratio_, draws)
        columns = {"explained_variance_ratio": self.explained_variance_ratio_}
        columns |= {"chance": verdict.expected, "p_value": verdict.p_value}
        return long_table(
            {"component": self._names}, columns | {"p_corrected": verdict.p_corrected}
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the motifs as a table.

        Returns
        -------
        DataFrame
            The ``amplitude`` in SI units for each ``component``, ``quartile`` and ``time``.
        """
        self._check_fitted()
        axes = {"component": self._names, "quartile": QUARTILES, "time": self.times_}
        return long_table(axes, {"amplitude": self.motifs_})

    def rates(
        self,
        bursts: Scored,
        components: str | Sequence[str] | None = None,
        *,
        step: float | None = None,
        smoothing: float | None = None,
    ) -> pd.DataFrame:
        """Follow the rate of each motif over time.

        Only time in which a whole waveform fits is counted, so the ends of an epoch have no rate.

        Parameters
        ----------
        bursts : Bursts | list of Bursts
            What :meth:`transform` returned, or for each subject one such result or a list of runs.
            The channels are averaged, so select first, as in ``bursts["left"].pick("C4")``.
        components : str | list of str | None
            Such as ``"pc1"``; by default all.
        step, smoothing : float | None
            As in :meth:`Bursts.time_course <mne_bursts.Bursts.time_course>`. A Raw is by default
            cut into 10 bins, which aren't smoothed.

        Returns
        -------
        DataFrame
            One row per ``component``, ``quartile`` and ``time``: the ``rate`` per second and
            channel, and its 95 % interval ``low`` to ``high`` over the ``n`` epochs or subjects.
        """
        names = self._chosen(components)
        subjects = [[contents_of(run) for run in _listed(own)] for own in _listed(bursts)]
        for contents in chain(*subjects):
            kind_of(contents)
            if contents.params.get(_FIT, self._digest) != self._digest:
                raise ValueError("bursts has the scores of another fit. Call transform() again.")
            if not set(names) <= set(contents.rows):
                raise ValueError("bursts has no scores. Give what transform() returned.")
        edges = {name: self.quartiles_[self._names.index(name)] for name in names}
        return motif_rates(subjects, edges, self.half_width, step, smoothing)

    def plot(
        self,
        bursts: Scored | None = None,
        components: str | Sequence[str] | None = None,
        *,
        step: float | None = None,
        smoothing: float | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw each component's four motifs, and beside them their rates over time.

        Parameters
        ----------
        bursts : Bursts | list of Bursts | None
            As in :meth:`rates`. With None, only the motifs are drawn.
        components : str | list of str | None
            By default the first four.
        step, smoothing : float | None
            As in :meth:`rates`.
        axes : list of Axes | None
            Two for each component, or one without ``bursts``.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_motifs

        names = self._chosen(components)[: 4 if components is None else None]
        rates = (
            None if bursts is None else self.rates(bursts, names, step=step, smoothing=smoothing)
        )
        return plot_motifs(self, names, rates, axes, show)

    @property
    def _names(self) -> list[str]:
        return score_names(self.n_components)

    @property
    def _digest(self) -> str:
        """A name for this fit, which scored bursts keep."""
        return hashlib.sha256(self.quartiles_.astype(np.float32).tobytes()).hexdigest()[:8]

    def _chosen(self, components: Any) -> list[str]:
        self._check_fitted()
        for name in (names := as_list("components", components)):
            check_option("components", name, self._names)
        return names or self._names

    def _check_fitted(self) -> None:
        if not hasattr(self, "_pca"):
            raise ValueError("These motifs are not fitted. Call fit([(bursts, inst), ...]) first.")


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) and given else [given]


def _warn_of_doubts(parts: Sequence[Waveforms], scores: Array) -> None:
    n_components, count = scores.shape
    if count < _ENOUGH * n_components:
        warn(
            f"{count} waveforms are few for {n_components} components, which will differ in other "
            f"data. Give {_ENOUGH} or more for each, or take fewer components."
        )
    sizes = [np.median(part.values.std(axis=1)) for part in parts if len(part.values)]
    if max(sizes) > _UNLIKE_SIZES * min(sizes):
        warn(
            f"The waveforms of one recording are {max(sizes) / min(sizes):.3g} times as large as "
            "those of another, so the components describe the larger ones. Check their units."
        )
    squares = np.sort(scores**2, axis=1)
    largest = squares[:, -max(int(_FEW * count), 1) :].sum(axis=1)
    if count >= _JUDGED and (swayed := largest > _MOST * squares.sum(axis=1)).any():
        names = ", ".join(np.array(score_names(n_components))[swayed])
        warn(
            f"A few of the waveforms make over half of the variance of {names}. They may be "
            "artefacts. Mark those as BAD, or drop them with query(), and fit again."
        )
