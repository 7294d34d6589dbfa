"""A replay's progress in whole lines, since ``ros2 launch`` passes on no others."""

import time

_LEAST, _MOST = 1.0, 30.0
"""s between two lines"""


class Progress:
    """Prints a line for every tenth of a log. `total` is its IMU samples, roughly, or 0."""

    def __init__(self, total: int) -> None:
        self._total, self._tenths = total, 0
        self._began = self._printed = time.monotonic()

    def show(self, count: int, seconds: float) -> None:
        """Take note that so many samples, or seconds of the log, have been played."""
        now, share = time.monotonic(), count / self._total if count < self._total else 0.0
        if now - self._printed < (_LEAST if int(10 * share) > self._tenths else _MOST):
            return
        self._printed, self._tenths = now, int(10 * share)
        line = f"played {seconds:.0f} s"
        if share:
            line += f" ({share:.0%}), about {(now - self._began) * (1 / share - 1):.0f} s left"
        print(line, flush=True)
