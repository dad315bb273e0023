"""The AUC diagram on simulated cohorts of 43 subjects, with 47 bounds and 1000 permutations.

    python benchmarks/auc_diagram.py

The peer is SciPy's permutation test of the same maximum, given the rates ready made.
"""

from functools import partial

import numpy as np
from scipy import stats
from speed import best_times

import mne_bursts
from mne_bursts.simulation import simulate_raw
from mne_bursts.stats import auc_diagram

N_PATIENTS, N_SUBJECTS, N_POOL, N_COHORTS = 21, 43, 400, 1000


def subject(rng: np.random.Generator, rate: float) -> mne_bursts.Bursts:
    """Subjects differ in their rate of trains and in their background."""
    own = {"rate": rate * rng.lognormal(0, 0.25), "exponent": rng.uniform(1, 2)}
    shape = {"frequency": (16, 22), "n_cycles": (5, 9), "taper": 1.0}
    raw, _ = simulate_raw(120, 125, ["C3"], random_state=rng, **own, **shape)
    return mne_bursts.detect(raw, (2, 25), "wave_trains", verbose=False)


def scipy_test(rates: np.ndarray) -> object:
    def largest(a: np.ndarray, b: np.ndarray) -> float:
        u = stats.mannwhitneyu(rates[a], rates[b], method="asymptotic").statistic
        return np.abs(u / (len(a) * len(b)) - 0.5).max()

    groups = np.split(np.arange(N_SUBJECTS), [N_PATIENTS])
    return stats.permutation_test(groups, largest, n_resamples=1000, alternative="greater")


def main() -> None:
    rng = np.random.default_rng(0)
    patients = [subject(rng, 0.3) for _ in range(N_PATIENTS)]
    controls = [subject(rng, 0.6) for _ in range(N_SUBJECTS - N_PATIENTS)]
    ours = partial(auc_diagram, patients, controls, "C3", random_state=0)
    print("Half as many trains of 16-22 Hz:", ours())
    ranges = ours().to_data_frame()
    freqs = [each.to_data_frame().frequency.to_numpy()[:, None] for each in patients + controls]
    rates = np.array(
        [((f >= ranges.lower.values) & (f <= ranges.upper.values)).sum(0) for f in freqs]
    )
    mine, theirs = best_times(ours, partial(scipy_test, rates / 120), repeats=2)
    print(f"{mine:.3f} s, SciPy {theirs:.2f} s, {theirs / mine:.0f}x")

    flagged, pool = [], [subject(rng, 0.6) for _ in range(N_POOL)]
    for _ in range(N_COHORTS):
        cohort = [pool[index] for index in rng.choice(N_POOL, N_SUBJECTS, replace=False)]
        null = auc_diagram(cohort[:N_PATIENTS], cohort[N_PATIENTS:], "C3", random_state=rng)
        flagged.append([np.nanmin(p) <= 0.05 for p in (null.p_corrected, null.p_values)])
    corrected, plain = np.mean(flagged, axis=0)
    print(f"Of {N_COHORTS} null cohorts, {corrected:.1%} are flagged; uncorrected, {plain:.1%}")


if __name__ == "__main__":
    main()
