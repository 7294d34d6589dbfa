"""The altitude above the bed, which a DVL measures too. The filter never uses it."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ...core import Estimate, Parameters
from ...core.ins import Array
from ...core.ins.algebra import rotate
from ...core.intake import CLOCK_JUMP
from .poses import attitude_of

_LONGEST_PAUSE = 3.0
"""The longest time in s between two pings over which the altitude is interpolated."""
_HELD = 0.3
"""The time in s for which it is held beside a longer pause."""


class Altitudes:
    """Collects the pings of all DVLs. Those of the first DVL that has any are used.

    `dated` puts stamps on one clock.
    """

    def __init__(self, dated: Callable[[Array], Array]) -> None:
        self._dated = dated
        self._pings: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self.rows, self._lever = np.empty((0, 2)), (0.0, 0.0, 0.0)
        """Rows of a stamp on the IMU's clock and an altitude in m, after `settle`."""

    def add(self, sensor: str, t: float, altitude: float) -> None:
        """Add one ping. An altitude that is not above zero means that there is none."""
        if 0.0 < altitude < math.inf and math.isfinite(t):
            self._pings[sensor].extend((t, altitude))

    def settle(self, parameters: Parameters) -> None:
        """Take the DVL's lever arm and clock from the parameters, with the mounts filled in."""
        if self._pings:
            given = getattr(parameters, name := min(self._pings), parameters.dvl)
            rows = np.reshape(self._pings[name], (-1, 2))
            rows = np.column_stack([self._dated(rows[:, 0]), rows[:, 1]])
            t = np.median([np.roll(rows[:, 0], k) for k in (-1, 0, 1)], axis=0)[1:-1]
            for k in np.flatnonzero(np.diff(t) < -CLOCK_JUMP):  # these stamps occur twice
                rows = rows[(rows[:, 0] < t[k + 1] - _HELD) | (rows[:, 0] > t[k] + _HELD)]
            self.rows = rows[rows[:, 0].argsort()] + (given.time_offset, 0.0)
            self._lever = given.position or self._lever
            self._pings.clear()

    def of(self, point: Estimate, base: Estimate) -> Array:
        """Return the altitude of a point of the vehicle, given the estimates of base_link too."""
        if not len(self.rows):
            return np.full(len(point), math.nan)
        (stamps, heights), t = self.rows.T, self._dated(base.t)
        k = stamps.searchsorted(t)
        before, after = (k - 1).clip(0), k.clip(None, len(stamps) - 1)
        since, until = np.abs(t - stamps[before]), np.abs(stamps[after] - t)
        nearest = heights[np.where(since < until, before, after)]
        held = np.where(np.minimum(since, until) <= _HELD, nearest, math.nan)
        between = heights[before] + (heights[after] - heights[before]) * since / (
            since + until + 1e-12
        )
        measured = np.where((before < after) & (since + until <= _LONGEST_PAUSE), between, held)
        dvl = base.position[:, 2] + rotate(attitude_of(base), self._lever)[2]
        return np.asarray(measured + point.position[:, 2] - dvl)
