"""Judge some values against draws of them under a null hypothesis."""

from typing import NamedTuple

import numpy as np

from .._types import Array

#: With fewer draws, not even a one-sided p-value can reach 0.05.
LEAST_DRAWS = 19
_TIE = 1e-9  # standard deviations within which two values are equal


class Verdict(NamedTuple):
    """The draws' mean and middle 95 %, and the p-values. NaN where nothing could be tested."""

    expected: Array
    low: Array
    high: Array
    p_value: Array
    p_corrected: Array

    def columns(self, name: str, tested: bool = True) -> dict[str, Array]:
        """Return the columns of a table in which the draws' mean is called ``name``."""
        drawn = {name: self.expected, f"{name}_low": self.low, f"{name}_high": self.high}
        return drawn | (
            {"p_value": self.p_value, "p_corrected": self.p_corrected} if tested else {}
        )


def judge(observed: Array, draws: Array, two_sided: bool = False) -> Verdict:
    """Rank each value among its column of ``draws``, in which NaN is no draw.

    The correction is Westfall and Young's step-down maximum of the standard scores. Unlike Holm's,
    it can reach 0.05 with 99 draws however many values there are. The values of a row must come
    from one draw, so that they depend on each other as the observed ones do.
    """
    verdict = Verdict(*np.full((5, observed.size), np.nan))
    drawn = ~np.isnan(draws).all(axis=0)
    verdict.expected[drawn] = np.nanmean(draws[:, drawn], axis=0)
    if drawn.any():
        quantile = np.nanquantile if np.isnan(draws[:, drawn]).any() else np.quantile
        verdict.low[drawn], verdict.high[drawn] = quantile(draws[:, drawn], [0.025, 0.975], axis=0)
    if not (tested := drawn & ~np.isnan(observed)).any():
        return verdict
    values = np.vstack([observed[tested], draws[:, tested]])
    # Values that differ only by rounding have no spread.
    spread = np.maximum(np.nanstd(values, axis=0), 1e-6 * np.nanmax(np.abs(values), axis=0))
    scores = (values - np.nanmean(values, axis=0)) / np.where(spread > 0, spread, 1)
    p_values = _share_reaching(scores, scores[0])
    if two_sided:
        p_values = np.minimum(2 * np.minimum(p_values, _share_reaching(-scores, -scores[0])), 1)
        scores = np.abs(scores)
    order = np.argsort(scores[0])
    maxima = np.fmax.accumulate(scores[:, order], axis=1)
    steps = np.maximum.accumulate(_share_reaching(maxima, scores[0, order])[::-1])[::-1]
    verdict.p_value[tested] = p_values
    verdict.p_corrected[tested] = np.maximum(steps[np.argsort(order)], p_values)
    return verdict


def _share_reaching(scores: Array, limits: Array) -> Array:
    return np.sum(scores >= limits - _TIE, axis=0) / np.sum(~np.isnan(scores), axis=0)
