"""Compares an Imu's angular rates with its own orientation, to detect a wrong unit or scale."""

import math
import operator
from collections.abc import Sequence

from ..core.problems import Remark

_STEP, _STEPS = 0.1, 600
"""The time in s between two comparisons, and the number of comparisons."""
_ENOUGH, _FAST, _TOO_MUCH = 10.0, 0.3, 5.0
"""The total angle in rad and the mean rate in rad/s that the gyros must show before they are
judged. Their angle is wrong if it is more than _TOO_MUCH times the orientation's angle."""


_TURNED = 1.0
"""The angle in rad that the orientation must show before rates of zero count as missing."""


class RateCheck:
    """Checks the first minute of messages."""

    def __init__(self, gyro_scale: float, warnings: dict[str, None]) -> None:
        self._scale, self._warnings, self._text = gyro_scale, warnings, ""
        self._t = -math.inf
        self._q: Sequence[float] = 0.0, 0.0, 0.0, 0.0
        self._by_rates = self._by_orientation = 0.0
        self._steps_left = _STEPS

    def wants(self, t: float) -> bool:
        """Say whether the next comparison is due."""
        return self._steps_left > 0 and not 0.0 <= t - self._t < 0.9 * _STEP

    def compare(self, t: float, q: Sequence[float], rates: Sequence[float]) -> None:
        """Compare an Imu's rates with the change of its orientation."""
        seconds, self._steps_left = t - self._t, self._steps_left - 1
        cos, rate = abs(sum(map(operator.mul, q, self._q))), self._scale * math.hypot(*rates)
        if 0.0 < seconds < 3.0 * _STEP and 0.9 < cos < 1.001 and q != self._q and rate < math.inf:
            self._by_orientation += math.dist(q, self._q) * 2.0 * (math.dist(q, self._q) < 1.0)
            self._by_rates += rate * seconds
        self._t, self._q = t, q
        self._steps_left += not self._by_rates  # rates of zero can be judged only after a turn
        self._warnings.pop(self._text, None)
        least = max(_ENOUGH, _FAST * _STEP * (_STEPS - self._steps_left))
        if not self._by_rates and self._by_orientation > _TURNED:
            self._text = (
                "imu: its rates are exactly zero although its orientation turns. Make the driver"
                " publish them, or set imu.kind to attitude"
            )
            remark = Remark(self._text).graded("warning", "open mistake", "imu", "rates_missing")
            self._warnings[remark] = None
        if self._by_rates > max(least, _TOO_MUCH * self._by_orientation) and self._by_orientation:
            self._text = (
                f"imu: its rates are {self._by_rates / self._by_orientation:.0f} times too large"
                " for its own orientation. This factor is rough. Check the driver's unit, and"
                " correct it there or with imu.gyro_scale"
            )
            remark = Remark(self._text).graded("warning", "rates", "imu", "rates_too_large")
            self._warnings[remark] = None
