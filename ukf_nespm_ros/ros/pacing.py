"""Gathers the IMU's samples into blocks, and says when the next output is worth waking for."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..core import Estimate, ImuBlock, ImuSample, Navigator
from ..core.output import Throttle
from ..core.sensors import CLOCK_JUMP
from ..messages.cdr import Stamp
from ..messages.fields import nanoseconds

_LONGEST_NAP = 0.1
"""s"""
_BLOCK = 500
"""samples to take at once, where not every one is output"""


class Pacer:
    """Between the decoder and the Navigator. With ``output.rate`` the work is done in blocks."""

    def __init__(
        self, navigator: Navigator, rate: float, publish: Callable[[Estimate, Stamp], None]
    ) -> None:
        self._navigator, self._throttle, self._publish = navigator, Throttle(rate), publish
        self.block = _BLOCK if rate else 1
        self._rows: list[tuple[float, ...]] = []
        self._stamps: dict[float, Stamp] = {}
        self._t = self._arrival = math.nan
        self._interval = self._pace = 0.0
        """s between two samples, by their stamps and on the wall"""

    def add(self, sample: ImuSample, stamp: Stamp | None, arrival: float) -> None:
        """Take in a sample, with its message's stamp if that is its time."""
        if not abs(interval := sample.t - self._t) < CLOCK_JUMP:
            self.flush()
        elif self.block > 1:
            self._interval += 0.05 * (interval - self._interval)
            self._pace += 0.05 * (arrival - self._arrival - self._pace)
        self._t, self._arrival = sample.t, arrival
        if stamp:
            self._stamps[sample.t] = stamp
        if self.block > 1:
            self._rows.append((sample.t, *sample.accel, *sample.gyro))
            return
        self._navigator.add(sample)
        if len(self._navigator.fresh_times) and (estimate := self._navigator.estimate()):
            self._output(estimate)
        self._stamps.clear()

    def flush(self) -> None:
        """Filter what has been gathered, and publish what is due."""
        if self._rows:
            self._navigator.add(ImuBlock(np.array(self._rows)))
            if len(due := self._throttle.due(self._navigator.fresh_times)):
                estimates = self._navigator.estimates(due)
                for k in range(len(estimates)):
                    self._output(estimates[k])
            self._rows, self._stamps = [], {}

    def nap(self) -> float:
        """Return the seconds until the sample that is next to be output should have come."""
        if not self._interval > 0.0:
            return 0.0
        samples = (self._throttle.next_due - self._t) / self._interval
        left = self._arrival + (samples + 1.0) * self._pace - time.time()
        return min(left, _LONGEST_NAP) if samples > 1.0 and left > 0.0 else 0.0

    def _output(self, estimate: Estimate) -> None:
        t = float(estimate.t)
        own = self._stamps.get(t) or Stamp(*divmod(nanoseconds(max(t, 0.0)), 1_000_000_000))
        self._publish(estimate, own)
