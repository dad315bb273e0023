"""Correlations against SciPy, closed forms and planted confounds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mne_bursts.stats import correlate
from tests.planted_rates import null_correlations
from tests.real_recordings import touch_epochs


def cohort(n=20, seed=0, link=1.0):
    """Power drives both the rate and the score, which have no other link."""
    power, *rest = np.random.default_rng(seed).normal(size=(3, n))
    columns = {
        "band_power": power,
        "rate": power + 0.5 * rest[0],
        "updrs": link * power + 0.5 * rest[1],
    }
    return pd.DataFrame({"subject": range(n)} | columns)


def trials(n=8, seed=0):
    """Within each subject, rt rises with the rate. Over subjects, it falls."""
    rng = np.random.default_rng(seed)
    level, rate = np.repeat(np.arange(n), 40), rng.normal(size=40 * n)
    rt = rate + rng.normal(size=40 * n) - 5 * level
    return pd.DataFrame({"subject": level, "rate": rate + 5 * level, "rt": rt})


@given(st.lists(st.integers(0, 4), min_size=6, max_size=6).filter(lambda x: len(set(x)) > 1))
def test_a_small_cohort_gets_scipys_exact_test_with_ties_too(scores):
    table = cohort(6).assign(updrs=scores)
    row = correlate(table, "updrs", "rate").iloc[0]
    ranks = stats.rankdata(table.rate)

    def size(x, axis):
        return np.abs(stats.pearsonr(x, ranks, axis=axis).statistic)

    exact = stats.permutation_test(
        [stats.rankdata(scores)], size, permutation_type="pairings", alternative="greater"
    )
    assert row.rho == pytest.approx(stats.spearmanr(scores, table.rate).statistic)
    assert row.p_value == pytest.approx(exact.pvalue) or abs(row.rho) < 1e-9


def test_a_larger_cohort_agrees_with_scipy_and_ignores_the_number_of_trials():
    table = cohort(40, link=0.2)
    row = correlate(table, "updrs", "rate", random_state=0).iloc[0]
    assert row.p_value == pytest.approx(stats.spearmanr(table.rate, table.updrs).pvalue, abs=0.02)
    interval = stats.bootstrap(
        (table.rate, table.updrs), lambda x, y: stats.spearmanr(x, y)[0], n_resamples=1500,
        paired=True, method="percentile", rng=0,
    ).confidence_interval  # fmt: skip
    assert (row.rho_low, row.rho_high) == pytest.approx(interval, abs=0.05)
    repeated = correlate(pd.concat([table] * 30), "updrs", "rate", random_state=0).iloc[0]
    assert (repeated.n, repeated.p_value) == (40, row.p_value)


def test_band_power_as_a_covariate_removes_what_power_feigns():
    table = cohort(60)
    plain, partial = (
        correlate(table, "updrs", "rate", covariates=c, random_state=0).iloc[0]
        for c in (None, "band_power")
    )
    r = table[["rate", "updrs", "band_power"]].corr("spearman").to_numpy()
    assert partial.rho == pytest.approx(
        (r[0, 1] - r[0, 2] * r[1, 2]) / np.sqrt((1 - r[0, 2] ** 2) * (1 - r[1, 2] ** 2))
    )
    assert plain.p_value < 0.001 < partial.p_value


def test_a_strong_curved_confound_feigns_no_link_within_subjects():
    rng = np.random.default_rng(0)
    power = rng.lognormal(size=6000)
    rate, rt = power + 0.7 * rng.normal(size=(2, 6000))
    table = pd.DataFrame({"subject": np.arange(6000) % 20, "rate": rate, "rt": rt, "power": power})
    row = correlate(table, "rt", "rate", covariates="power", within=True).iloc[0]
    assert row.rho > 0.05  # the usual partial correlation is fooled
    assert row.p_value > 0.002


def test_a_few_subjects_in_perfect_order_have_a_wide_interval():
    table = pd.DataFrame({"subject": range(5), "rate": range(5), "updrs": range(5)})
    row = correlate(table, "updrs", "rate").iloc[0]
    assert (row.rho, row.rho_high) == pytest.approx((1, 1))
    assert row.rho_low == pytest.approx(np.tanh(np.arctanh(0.9) - 1.96 * np.sqrt(1.06 / 2)))


def test_within_subjects_the_trials_of_each_are_correlated():
    table = trials()
    rhos = [stats.spearmanr(own.rate, own.rt).statistic for _, own in table.groupby("subject")]
    row = correlate(table, "rt", "rate", within=True).iloc[0]
    assert (row.n, row.p_value) == (8, pytest.approx(stats.wilcoxon(rhos).pvalue))
    assert row.rho == pytest.approx(np.median(np.add.outer(rhos, rhos)[np.triu_indices(8)]) / 2)
    with pytest.warns(RuntimeWarning, match="'rt' varies within the subjects.*within=True"):
        assert correlate(table, "rt", "rate").rho[0] == pytest.approx(-1)


@pytest.mark.parametrize("design", null_correlations(None))
def test_null_sets_are_seldom_flagged(design):
    make = null_correlations(np.random.default_rng(0))[design]
    p_values = np.array([make() for _ in range(60)])
    assert np.sum(p_values <= 0.05) <= 10
    assert 15 <= np.sum(p_values <= 0.5) <= 45


def test_rows_are_split_corrected_and_independent_of_each_other():
    table = pd.concat(
        [cohort().assign(ch_name="C3"), cohort().assign(ch_name="C4", rate=cohort(seed=1).rate)]
    )
    both = correlate(table, "updrs", "rate", random_state=0)
    assert list(both) == [
        "feature",
        "ch_name",
        "n",
        "rho",
        "rho_low",
        "rho_high",
        "p_value",
        "p_corrected",
    ]
    assert_allclose(both.p_corrected, both.p_value * [2, 1])
    assert correlate(table[20:], "updrs", "rate", random_state=0).p_value[0] == both.p_value[1]


def test_what_is_missing_or_hopeless_gives_a_warning():
    table = cohort(12)
    with pytest.warns(RuntimeWarning, match="The subjects 3 have no 'updrs'"):
        assert correlate(table.assign(updrs=table.updrs.drop(3)), "updrs", "rate").n[0] == 11
    with pytest.warns(RuntimeWarning, match="For 'rate', values are missing, don't vary"):
        assert correlate(table.assign(rate=1.0), "updrs", "rate").p_value.isna().all()
    with pytest.warns(RuntimeWarning, match="With 4 subjects.*below 0.083"):
        correlate(table[:4], "updrs", "rate")
    with pytest.warns(RuntimeWarning, match="With 5 subjects.*below 0.062"):
        correlate(trials(5), "rt", "rate", within=True)


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        (cohort(2), {}, ValueError, "2 subject.*at least 3"),
        (cohort(3), {"covariates": "band_power"}, ValueError, "at least 4"),
        (cohort(), {"within": True}, ValueError, "one value for each subject"),
        (cohort().assign(updrs="high"), {}, TypeError, "target names 'updrs', which holds"),
        (cohort(), {"covariates": "rate"}, ValueError, "share a column"),
        (cohort(), {"covariates": "bandpower"}, ValueError, "Did you mean 'band_power'"),
    ],
)
def test_bad_input_is_refused(table, options, error, message):
    with pytest.raises(error, match=message):
        correlate(table, "updrs", "rate", **options)


def test_real_touches_are_felt_after_fewer_events_but_power_explains_most_of_that(data_dir):
    table = pd.concat(
        touch_epochs(data_dir, subject)
        .bursts.features((15, 29), "spectral_events", band_power=True)
        .assign(subject=subject)
        for subject in range(1, 11)
    ).assign(felt=lambda table: table.condition == "felt")
    plain, partial = (
        correlate(table, "felt", "rate", within=True, covariates=c).iloc[0]
        for c in (None, "band_power")
    )
    assert plain.rho_high < 0
    assert abs(partial.rho) < abs(plain.rho) / 2
