"""The height above the ellipsoid, for a NavSatFix. The filter knows heights only from z = 0."""

import math
from collections.abc import Callable
from typing import Any

from ..core import Estimate, Parameters
from .sensors import has_fix

_GEOID = 50.0**2
"""The variance in m^2 of the sea surface's height above the ellipsoid, if nothing measures it."""
_FIX_VARIANCE = 10.0**2
"""The variance in m^2 of a fix's altitude, if the fix states none."""
_AFLOAT = -1.0
"""Below this z in m, a fix is assumed to come from a USBL, whose altitude is rarely from GNSS."""
_GAIN = 0.05
"""The gain of the moving average of the height of z = 0. It covers about the last 20 fixes."""


class Altitude:
    """Gives the height from origin.altitude if that is set, else from surface fixes, else as z."""

    def __init__(self, parameters: Parameters) -> None:
        self._given = parameters.origin.altitude != 0.0
        self._antenna = (parameters.fix.position or (0.0, 0.0, 0.0))[2]
        self._level, self._variance, self._count = 0.0, _GEOID, 0

    def hear(self, message: Any, estimate: Callable[[], Estimate | None]) -> None:
        """Process any message. Only a NavSatFix with an altitude is used."""
        if not hasattr(message, "position_covariance_type") or not has_fix(message):
            return
        if not 0.0 < abs(message.altitude) < math.inf or (now := estimate()) is None:
            return
        if (z := float(now.position[2])) > _AFLOAT:
            self._count += 1
            level = message.altitude - self._antenna - z
            self._level += max(_GAIN, 1.0 / self._count) * (level - self._level)
            stated = message.position_covariance[8]
            self._variance = stated if stated > 0.0 else _FIX_VARIANCE

    def of(self, estimate: Estimate) -> tuple[float, float]:
        """Return the height, and the variance that must be added to the variance of z."""
        if self._given:
            return float(estimate.geodetic[2]), 0.0
        return self._level + float(estimate.position[2]), self._variance
