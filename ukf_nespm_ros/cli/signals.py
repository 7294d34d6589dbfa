"""Ending a command on Ctrl-C or SIGTERM: by unwinding, which removes partial files, and quietly."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY = 0.01
"""s"""


class _Stop(SystemExit):
    """Raised wherever the signal finds the program."""


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Exit with status 128 plus the signal's number, wherever the signal lands.

    It may land in Python code that compiled code has called. numba then raises a SystemError in
    place of the exception, and a callback of ctypes or a finaliser drops it.
    """
    received: list[int] = []
    usual_hook, unwinding = sys.unraisablehook, False

    def stop(number: int, _: Any) -> None:
        nonlocal unwinding
        if not unwinding:  # a second one must not cut the tidying short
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
        if handler != signal.SIG_IGN:  # as a shell sets it for a job in the background
            signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            sys.exit(128 + received[0])
        sys.unraisablehook = usual_hook
        for number, handler in usual.items():
            signal.signal(number, handler)
