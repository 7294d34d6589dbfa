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
    usual_hook = sys.unraisablehook

    def stop(number: int, _: Any) -> None:
        received.append(number)
        raise _Stop(128 + number)

    def dropped(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, _Stop):
            again = threading.Timer(_RETRY, os.kill, (os.getpid(), received[-1]))
            again.daemon = True
            again.start()
        else:
            usual_hook(unraisable)

    sys.unraisablehook = dropped
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            sys.exit(128 + received[0])
