"""A replay's progress in whole lines, because ``ros2 launch`` shows only complete lines."""

import time

_LEAST, _MOST = 1.0, 30.0
"""The shortest and the longest time in s between two lines."""


class Progress:
    """Prints a line for every tenth of a log.

    `total` is the approximate number of IMU samples in the log, or 0 if it is not known.
    """

    def __init__(self, total: int) -> None:
        self._total, self._tenths = total, 0
        self._began = self._printed = time.monotonic()

    def show(self, count: int, seconds: float) -> None:
        """Print a line if one is due, after `count` IMU samples and `seconds` of the log."""
        now, share = time.monotonic(), count / self._total if count < self._total else 0.0
        if now - self._printed < (_LEAST if int(10 * share) > self._tenths else _MOST):
            return
        self._printed, self._tenths = now, int(10 * share)
        line = f"played {seconds:.0f} s"
        if share:
            line += f" ({share:.0%}), about {(now - self._began) * (1 / share - 1):.0f} s left"
        print(line, flush=True)
