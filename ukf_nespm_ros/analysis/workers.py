"""Processes that run the filter in parallel."""

from joblib import Parallel

from ..core import Parameters
from ..core.warm import warm_up


def workers(count: int, *needed: Parameters) -> Parallel:
    """Return a process pool, after compiling for the `needed` parameters once for all workers."""
    for parameters in needed:
        warm_up(parameters)
    # joblib would pass large arrays as read-only, and numba would then compile again.
    return Parallel(n_jobs=count, max_nbytes=None)
