"""Work on several channels at once."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from numbers import Integral
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ._checks import check_type
from ._log import progress

T = TypeVar("T")
R = TypeVar("R")


def check_n_jobs(n_jobs: object) -> None:
    """Raise unless ``n_jobs`` is None or a whole number other than 0."""
    check_type("n_jobs", n_jobs, (Integral, type(None)), "a whole number, or -1 for all cores")
    if n_jobs == 0:
        raise ValueError("n_jobs=0 would do no work. Give 1 or more, or -1 for all cores.")


def count_threads(n_jobs: int | None) -> int:
    """Return the number of threads that ``n_jobs`` stands for."""
    if n_jobs in (None, 1) and "joblib" not in sys.modules:  # which is slow to import
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def map_threads(
    work: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str
) -> list[R]:
    """Apply ``work`` to each item in threads, which share the data without copying it."""
    # With one BLAS thread for each job, n_jobs is the number of cores used and sums don't vary.
    with _thread_pools().limit(limits=1, user_api="blas"):
        n_threads = min(count_threads(n_jobs), len(items))
        if n_threads <= 1:
            return [work(item) for item in progress(items, len(items), label)]
        # joblib looks for results every 10 ms, which is a tenth of a quick detection.
        with ThreadPoolExecutor(n_threads) as pool:
            return list(progress(pool.map(work, items), len(items), label))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
