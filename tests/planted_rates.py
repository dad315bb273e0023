"""Bursts that are drawn at a known rate, as tables and as signals."""

from functools import partial

import mne
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from mne_bursts import Bursts, stats
from tests.signals import SFREQ, as_raw, noise, plant

TMIN, TMAX = -2.0, 3.0
BASELINE = (-2.0, 0.0)


def steady(rate):
    return lambda times: np.full(np.shape(times), rate)


def dip_and_rebound(times):
    """0.6 a second, which sinks to 0.2 around 0.6 s and rises to 1.2 around 1.9 s."""
    dip, rebound = (np.exp(-0.5 * ((times - at) / 0.35) ** 2) for at in (0.6, 1.9))
    return 0.6 - 0.4 * dip + 0.6 * rebound


def epochs_around(raw, conditions, bad_share=0.0, rng=None):
    """An epoch for each condition, every 6 s. Some have 0.7 s marked BAD after their event."""
    events = 3.0 + 6 * np.arange(len(conditions))
    if bad_share:
        spoilt = events[rng.random(len(events)) < bad_share]
        raw.set_annotations(mne.Annotations(spoilt + rng.uniform(0, 1.5, len(spoilt)), 0.7, "BAD"))
    names, codes = np.unique(conditions, return_inverse=True)
    samples = np.rint(events * raw.info["sfreq"]).astype(int)
    event_id = {str(name): code + 1 for code, name in enumerate(names)}
    found = np.column_stack([samples, 0 * samples, codes + 1])
    return mne.Epochs(
        raw, found, event_id, TMIN, TMAX, None, preload=True, reject_by_annotation=False
    )


def blank_epochs(counts, rng, n_channels=2, bad_share=0.0):
    """Noise at 100 Hz, with so many epochs of each condition."""
    conditions = rng.permutation(np.repeat(list(counts), list(counts.values())))
    data = rng.normal(size=(n_channels, 600 * len(conditions) + 100))
    raw = as_raw(data, 100.0, [f"ch{index}" for index in range(n_channels)])
    return epochs_around(raw, conditions, bad_share, rng)


def poisson_bursts(epochs, rates, rng, spread=0.0):
    """Events of one sample. ``rates`` gives each condition's rate as a function of time.

    Each epoch has a factor of its own, whose logarithm has the SD ``spread``.
    """
    names = {code: name for name, code in epochs.event_id.items()}
    chance = np.array([rates[names[code]](epochs.times) for code in epochs.events[:, 2]]) / 100
    chance = chance * np.exp(rng.normal(-(spread**2) / 2, spread, (len(epochs), 1)))
    for own, marks in zip(chance, epochs.get_annotations_per_epoch(), strict=True):
        for onset, duration, _ in marks:
            own[(epochs.times > onset - 0.01) & (epochs.times < onset + duration + 0.01)] = 0
    channel, epoch, sample = np.nonzero(rng.random((len(epochs.ch_names), *chance.shape)) < chance)
    table = pd.DataFrame(
        {"ch_name": np.array(epochs.ch_names)[channel], "onset": epochs.times[sample]}
    )
    table = table.assign(epoch=epochs.selection[epoch], duration=0.01, peak_time=table.onset)
    table = table.assign(amplitude=1.0, energy=1.0, frequency=20.0)
    return Bursts.from_data_frame(table, epochs, (20, 40), picks="all")


def bursting_epochs(rates, counts, rng, bad_share=0.0):
    """One channel of noise with bursts of 0.3 s, and the true peaks of each epoch."""
    conditions = rng.permutation(np.repeat(list(counts), list(counts.values())))
    data, peaks = noise(6 * len(conditions) + 1, 1, seed=rng.integers(2**31)), []
    slots = np.arange(-2.7, 2.7, 0.45)  # so far apart that no two bursts merge
    for index, name in enumerate(conditions):
        times = slots + rng.uniform(0, 0.45)
        peaks.append(times[rng.random(len(times)) < 0.45 * rates[name](times)])
        plant(data, 3 + 6 * index + peaks[-1] - 0.15, 0.3, amplitude=6e-6, sfreq=SFREQ, taper=1)
    return epochs_around(as_raw(data), conditions, bad_share, rng), peaks


def errors_by_window(course, epochs, peaks):
    """For each condition, the relative error of the mean course in windows of a second.

    The truth counts the planted peaks of all epochs, also those that BAD spans hide.
    """
    edges, table, errors = np.arange(-1.5, 2.6), course.average(), {}
    for name, code in epochs.event_id.items():
        own = [peaks[index] for index in np.flatnonzero(epochs.events[:, 2] == code)]
        truth = np.histogram(np.concatenate(own), edges)[0] / len(own)
        rows = table[table.condition == name]
        errors[name] = (
            rows.rate.groupby(pd.cut(rows.time, edges), observed=True).mean().to_numpy() / truth - 1
        )
    return errors


def null_tests(rng):
    """For each design, the arguments of compare_time_courses on data in which nothing differs."""

    def course(counts, rate=0.5, bad_share=0.0, measure="rate"):
        epochs = blank_epochs(counts, rng, bad_share=bad_share)
        rates = dict.fromkeys(counts, rate if callable(rate) else steady(rate))
        return poisson_bursts(epochs, rates, rng, 0.4).time_course(measure)

    def two(counts, **options):
        both = course(counts, dip_and_rebound, **options)
        return both["a"], both["b"]

    def subjects(n, n_epochs=20):
        return [course({"a": n_epochs}, rng.uniform(0.3, 0.8)) for _ in range(n)]

    def pairs(n, counts):
        return [list(side) for side in zip(*(two(counts) for _ in range(n)), strict=True)]

    after = {"baseline": BASELINE}
    return {
        "epochs against baseline": lambda: ([course({"a": 40})], after),
        "few sparse epochs against baseline": lambda: ([course({"a": 12}, 0.2)], after),
        "epochs with BAD spans against baseline": lambda: ([course({"a": 40}, 1.0, 0.6)], after),
        "unequal conditions": lambda: (two({"a": 12, "b": 60}, bad_share=0.3), {}),
        "changes in two conditions": lambda: (two({"a": 20, "b": 40}), after),
        "subjects against baseline": lambda: ([subjects(10)], after),
        "paired subjects": lambda: (pairs(10, {"a": 10, "b": 30}), {}),
        "two groups": lambda: ([subjects(6), subjects(10)], {}),
    }


def null_p_values(make, n_sets, rng):
    """The lowest p-value of each of some null sets."""
    tests = (
        stats.compare_time_courses(*sides, **options, n_permutations=299, random_state=rng)
        for sides, options in (make() for _ in range(n_sets))
    )
    return np.array([np.nanmin(test.p_values) for test in tests])


def smoothed(counts):
    """Smooth over 2 bins, as a time course does by default."""
    smooth = partial(gaussian_filter1d, sigma=2, mode="constant")
    return smooth(counts) / smooth(np.ones(counts.shape[-1]))


def null_correlations(rng):
    """For each design, a function that gives the p-value of a rate with no link to a score."""

    def p_value(n_subjects, n_trials, confounded):
        subject = np.repeat(np.arange(n_subjects), n_trials)
        power, *rest = rng.normal(size=(3, len(subject)))
        rate, score = confounded * np.exp(power) + 0.7 * np.array(rest)
        table = pd.DataFrame({"subject": subject, "rate": rate, "score": score, "power": power})
        options = {"within": n_trials > 1, "covariates": "power" if confounded else None}
        return stats.correlate(
            table, "score", "rate", random_state=rng, n_permutations=999, **options
        ).p_value[0]

    return {
        "between subjects": partial(p_value, 20, 1, False),
        "between subjects, given power": partial(p_value, 20, 1, True),
        "within subjects": partial(p_value, 12, 40, False),
        "within subjects, given power": partial(p_value, 12, 40, True),
    }
