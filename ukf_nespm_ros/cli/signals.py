"""Ends a command quietly on Ctrl-C or SIGTERM. Unwinding the stack removes partial files."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY = 0.01
"""The delay in s after which a signal is sent again if its exception was discarded."""


class _Stop(SystemExit):
    """Raised by the signal handler, at whatever point the program has reached."""


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Exit with status 128 plus the signal's number, whenever the signal arrives.

    The signal may arrive in Python code that compiled code has called. numba then replaces the
    exception with a SystemError, and a ctypes callback or a finaliser discards the exception.
    """
    received: list[int] = []
    usual_hook, unwinding = sys.unraisablehook, False

    def stop(number: int, _: Any) -> None:
        nonlocal unwinding
        if not unwinding:  # a second signal must not interrupt the clean-up
            received.append(number)
            unwinding = True
            raise _Stop(128 + number)

    def dropped(unraisable: Any) -> None:
        nonlocal unwinding
        if isinstance(unraisable.exc_value, _Stop):
            again = threading.Timer(_RETRY, os.kill, (os.getpid(), received[-1]))
            again.daemon, unwinding = True, False
            again.start()
        else:
            usual_hook(unraisable)

    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    sys.unraisablehook = dropped
    for number, handler in usual.items():
        if handler != signal.SIG_IGN:  # a shell sets SIG_IGN for a background job
            signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            sys.exit(128 + received[0])
        sys.unraisablehook = usual_hook
        for number, handler in usual.items():
            signal.signal(number, handler)
