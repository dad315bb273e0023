"""Averages over subjects."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from .._checks import RandomState, check_type, listing
from .._log import progress, warn
from ..dsp.rates import CLOCK_ERROR
from ..recording.channels import Channel
from ._map import ERDSMap
from ._potentials import MRCP, mean_and_error
from ._significance import Evidence, Significance

Result = TypeVar("Result", ERDSMap, MRCP)

_SHARED_PARAMS = ("baseline", "bandwidth", "l_freq", "h_freq", "over")


def grand_average(
    results: Sequence[Result],
    *,
    alpha: float = 0.05,
    correction: str | None = "cluster",
    n_permutations: int = 1000,
    random_state: RandomState = None,
) -> Result:
    """Average potentials or ERD/S maps over subjects, each of whom counts the same.

    Parameters
    ----------
    results : list of MRCP | list of ERDSMap
        One for each subject, with the same times and settings. Channels that some lack are left
        out, with a warning.
    alpha, correction, n_permutations, random_state
        For maps, the test, as in :func:`erds` but over subjects. With too few for any to be
        significant (fewer than six at 0.05), they are averaged untested, with a warning.

    Returns
    -------
    MRCP | ERDSMap
        The mean. The standard error of potentials is that over subjects.

    Notes
    -----
    A test over one person's trials speaks of that person. To speak of a group, the subjects must be
    what is counted. So the maps are tested by flipping the sign of each subject's change, in the
    cluster test of Maris and Oostenveld (2007) :footcite:`MarisOostenveld2007`. ``"fdr"`` is the
    correction of Benjamini and Hochberg (1995) :footcite:`BenjaminiHochberg1995`.

    A percentage of a noisy reference is too high on average, and more so with few epochs. The mean
    map has that bias. The test doesn't, as it takes each subject's change relative to the mean over
    all times.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    In each of eight subjects, the amplitude of noise is halved at time 0:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.motor import erds, grand_average
    >>> data = np.random.default_rng(0).normal(0, 1e-5, (8, 20, 1, 400))
    >>> data[..., 200:] /= 2
    >>> info = mne.create_info(["C3"], 100, "eeg")
    >>> subjects = [mne.EpochsArray(each, info, tmin=-2, verbose=False) for each in data]
    >>> maps = [erds(each, (-1.5, -0.5), 18, 22, verbose=False) for each in subjects]
    >>> mean = grand_average(maps, random_state=0)
    >>> late = mean.times > 0.5
    >>> print(-80 < mean.data[:, :, late].mean() < -65, mean.mask[:, :, late].any())
    True True
    """
    check_type("results", results, (list, tuple), "a list with one result for each subject")
    if len(results) < 2:
        raise ValueError(f"An average needs at least two subjects, not {len(results)}. Give more.")
    check_type("results[0]", results[0], (ERDSMap, MRCP), "what erds() or mrcp() returned")
    for index, each in enumerate(results):
        _check_alike(f"results[{index}]", each, results[0])
    channels = _common_channels(results)
    average: Any
    if isinstance(results[0], MRCP):
        average = _of_potentials(results, channels)
    else:
        test = Significance(len(results), alpha, correction, n_permutations, random_state)
        average = _of_maps(results, channels, test)
    return average


def _rows(result: Any, channels: list[Channel]) -> list[int]:
    return [result.ch_names.index(channel.name) for channel in channels]


def _of_potentials(results: Sequence[Any], channels: list[Channel]) -> MRCP:
    first, means = results[0], []
    for each in results:
        conditions = [each.conditions.index(name) for name in first.conditions]
        means.append(each.mean[np.ix_(conditions, _rows(each, channels))])
    averages = [
        [mean_and_error(own[~np.isnan(own[:, 0])]) for own in channel]
        for channel in np.array(means).transpose(2, 1, 0, 3)
    ]
    params = first.params | {"over": "subjects"}
    return MRCP._of(averages, list(first.conditions), first.times.copy(), params, channels)


def _of_maps(results: Sequence[Any], channels: list[Channel], test: Significance) -> ERDSMap:
    first, maps = results[0], np.array([each.data[_rows(each, channels)] for each in results])
    known: Any = ~np.isnan(maps).any(axis=(2, 3))
    data, nave = np.full(maps.shape[1:], np.nan), known.sum(axis=0)
    evidence: list[Evidence | None] = [None] * len(data)
    for index in progress(np.flatnonzero(nave), int(np.count_nonzero(nave)), "Testing"):
        own = maps[known[:, index], index]
        data[index] = own.mean(axis=0)
        if len(own) >= test.least:
            # Dividing by a noisy reference biases the percentages upwards. So the test takes the
            # change relative to the mean power over all times, which has no such bias.
            unbiased = own / (100 + own.mean(axis=2, keepdims=True))
            evidence[index] = test.evidence(unbiased, known[:, index], data[index])
    if nave.min() < test.least:
        warn(
            f"A test at alpha={test.params['alpha']:g} needs {test.least} subjects. "
            f"{np.sum(nave < test.least)} of {len(nave)} channels have fewer, and are not tested."
        )
    p_values, params = test.p_values(evidence, data.shape[1:]), first.params | test.params
    params["over"] = "subjects"
    return ERDSMap(data, p_values, first.freqs.copy(), first.times.copy(), nave, params, channels)


def _check_alike(name: str, result: Any, first: Any) -> None:
    check_type(name, result, type(first), f"an {type(first).__name__}, as results[0] is")
    for key in ("times", "freqs"):
        own, wanted = (getattr(each, key, np.zeros(1)) for each in (result, first))
        if own.shape != wanted.shape or not _close(own, wanted):
            theirs, ours = (f"{len(a)} from {a[0]:g} to {a[-1]:g}" for a in (own, wanted))
            raise ValueError(
                f"{name} has other {key} ({theirs}) than results[0] ({ours}). Give all subjects "
                "the same sampling rate, epochs and settings."
            )
    settings = [
        {key: each.params.get(key) for key in _SHARED_PARAMS}
        | {"conditions": sorted(getattr(each, "conditions", []))}
        for each in (result, first)
    ]
    for key, value in settings[0].items():
        wanted = settings[1][key]
        timed = key == "baseline" and value and wanted
        if not (_close(value, wanted) if timed else value == wanted):
            raise ValueError(
                f"{name} has {key}={value!r}, but results[0] has {wanted!r}. Analyse all "
                "subjects in the same way."
            )


def _close(own: Any, wanted: Any) -> bool:
    """Tell whether times or frequencies are equal, within the error of the amplifiers' clocks."""
    own, wanted = np.array(own, float), np.array(wanted, float)  # None becomes NaN
    return np.allclose(own, wanted, rtol=2 * CLOCK_ERROR, atol=1e-6, equal_nan=True)


def _common_channels(results: Sequence[Any]) -> list[Channel]:
    kinds = [{(channel.name, channel.unit) for channel in each._channels} for each in results]
    common = set.intersection(*kinds)
    if not common:
        raise ValueError("The subjects have no channel in common. Give them the same names.")
    if others := sorted({name for name, _ in set.union(*kinds) - common}):
        warn(f"Some subjects lack the channels {listing(others)}, which are left out for all.")
    return [each for each in results[0]._channels if (each.name, each.unit) in common]
