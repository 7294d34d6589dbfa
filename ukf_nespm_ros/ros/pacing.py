"""Feeds the IMU's samples to the filter, and sleeps until the next output is due."""

import math
import time
from collections.abc import Callable
from typing import Any

from ..core import Estimate, Navigator
from ..core.ins import Row
from ..core.intake import CLOCK_JUMP
from ..core.navigator import pipeline_of
from ..core.output import Throttle
from ..messages.cdr import Stamp
from ..messages.fields import nanoseconds
from .inbox import POLL

_APART = 1e-3
"""The shortest time in s between two stamps of the output, when the IMU returns after a stop."""
_GAIN = 0.05
"""The gain of the moving average of the sample interval. It covers about the last 20 samples."""


class Pacer:
    """With ``output.rate``, messages queue up until an output is due, and are read together."""

    def __init__(
        self, navigator: Navigator, rate: float, publish: Callable[[Estimate, Stamp], None]
    ) -> None:
        self._navigator, self._pipeline, self._publish = navigator, pipeline_of(navigator), publish
        self.set_rate(rate)
        self.coasted_from = self.coasted_until = -math.inf
        """The stamps between which the output continued without the IMU."""
        self._t = self.arrival = math.nan
        self._interval = self._pace = 0.0
        """The time in s between two samples: by their stamps, and by the wall clock."""

    def set_rate(self, rate: float) -> None:
        """Publish at this rate from now on."""
        self.rate, self._throttle = rate, Throttle(rate)

    def add(self, row: Row, stamp: Stamp | None, arrival: float) -> None:
        """Filter a sample and publish what is due. `stamp` is its message's stamp, if usable."""
        self._pipeline.add_row(row)
        self._publish_due(row[0], stamp, arrival)

    def add_sample(self, sample: Any, stamp: Stamp | None, arrival: float) -> None:
        """Do the same for any sample that drives the filter, such as an attitude."""
        self._pipeline.add(sample)
        if offset := self._pipeline.parameters.heading.time_offset * self._pipeline.attitude:
            stamp = None
        self._publish_due(sample.t + offset, stamp, arrival)

    def _publish_due(self, t: float, stamp: Stamp | None, arrival: float) -> None:
        if self.rate:
            if abs(interval := t - self._t) < CLOCK_JUMP:
                self._interval += _GAIN * (interval - self._interval)
                self._pace += _GAIN * (arrival - self.arrival - self._pace)
            self._t, self.arrival = t, arrival
        if t < self.coasted_until + _APART:  # no stamp may go back, unless the clock was set
            if t > self.coasted_from or not self._pipeline.imu.fresh:
                return
            self.coasted_until = -math.inf
        if self._pipeline.imu.fresh > 1:  # samples were held back to check for a clock jump
            times = self._navigator.fresh_times[:-1]
            earlier = self._throttle.select_due(times[times > self.coasted_until + _APART])
            estimates = self._navigator.estimates(earlier)
            for k in range(len(estimates)):
                self._publish(estimates[k], stamp_at(estimates.t[k]))
        due = self._pipeline.imu.fresh and (not self.rate or self._throttle.pick(t))
        if due and (estimate := self._navigator.estimate()) is not None:
            self._publish(estimate, stamp or stamp_at(t))

    def sleep(self) -> None:
        """Sleep until the IMU sample for the next output should have arrived."""
        if self._interval > 0.0:
            samples = (self._throttle.next_due - self._t) / self._interval
            left = self.arrival + (samples + 1.0) * self._pace - time.time()
            if samples > 1.0 and left > 0.0:
                time.sleep(min(left, POLL))


def stamp_at(t: float) -> Stamp:
    """Return a time as the sec and nanosec of a header."""
    return divmod(nanoseconds(max(float(t), 0.0)), 1_000_000_000)
