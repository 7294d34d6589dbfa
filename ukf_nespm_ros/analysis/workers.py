"""Processes that run the filter in parallel."""

from inspect import signature

from joblib import Parallel

from ..core import Parameters
from ..core.warm import warm_up


def workers(count: int, *needed: Parameters, lazily: bool = False) -> Parallel:
    """Return a process pool, after compiling for the `needed` parameters once for all workers.

    `lazily` makes it yield each result when it is ready, if joblib is new enough for that.
    """
    for parameters in needed:
        warm_up(parameters)
    lazily &= "return_as" in signature(Parallel).parameters
    # joblib would pass large arrays as read-only, and numba would then compile again.
    return Parallel(n_jobs=count, max_nbytes=None, **({"return_as": "generator"} if lazily else {}))
