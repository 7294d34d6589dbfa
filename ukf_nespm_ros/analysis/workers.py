"""Processes that run the filter side by side."""

from joblib import Parallel

from ..core import Parameters
from ..core.warm import warm_up


def workers(count: int, *needed: Parameters) -> Parallel:
    """Compile for the `needed` parameters once, not in each worker, and return the pool."""
    for parameters in needed:
        warm_up(parameters)
    # joblib would hand large arrays over read-only, for which numba compiles anew.
    return Parallel(n_jobs=count, max_nbytes=None)
