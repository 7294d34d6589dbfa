"""One source for two back ends: numba on scalars, or numpy on all sigma points at once.

A kernel loops with ``for i in lanes(n)`` and indexes its arrays with ``i``. With numba, ``i`` is
each column in turn. Without numba, the loop runs once and ``i`` is a slice of all columns.
``UKF_NESPM_NUMBA=0`` selects numpy even if numba is installed.

Returning an array from a kernel to Python costs four times as much as passing one in. The kernels
that run at every step therefore fill arrays that their callers provide.
"""

import gc
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = Any
"""A float, or an array with one float for each sigma point."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

COMPILED = os.environ.get("UKF_NESPM_NUMBA") != "0"
if COMPILED:
    try:
        import numba
        import numba.extending

        COMPILED = not numba.config.DISABLE_JIT
    except ImportError:
        COMPILED = False


def _all_at_once(count: int) -> Iterable[Any]:
    return (0,) if count == 1 else (slice(0, count),)


lanes: Callable[[int], Iterable[Any]] = range if COMPILED else _all_at_once


def _cache_folder() -> str:
    """Return the cache folder, named after a checksum of all source files of the core.

    numba's own check does not notice changes to inlined functions.
    """
    texts = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    sources = b"".join(texts)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(home, "ukf_nespm_ros")
    return os.path.join(root, f"kernels-{zlib.crc32(sources):08x}")


_CACHE = _cache_folder() if COMPILED else ""


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},  # only fused multiply-add, so NaN and infinity keep their meaning
    "no_cfunc_wrapper": True,
}


def inline(function: _Function) -> _Function:
    """Make a function callable from kernels. For other callers it stays plain Python."""
    if COMPILED:
        numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def kernel(function: _Function, any_order: bool = False) -> _Function:
    """Compile a function on its first call, and keep the machine code on disk.

    With `any_order`, the compiler may reorder sums, so that it can use vector instructions.
    """
    if not COMPILED:
        return function
    config: Any = numba.config
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}} if any_order else _OPTIONS
    usual, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable: compile at every start
        compiled = numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = usual
    compiled.compile = _without_collecting()(compiled.compile)
    return cast(_Function, compiled)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would take a tenth of the compiler's time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
