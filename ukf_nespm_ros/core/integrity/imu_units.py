"""Checks the IMU's raw readings from time to time for common mistakes in their units."""

import math
import statistics
from collections import Counter

import numpy as np

from ..ins import Array, ImuHistory, earth
from ..ins.algebra import cross, vector
from ..problems import Finding

_IN_G = "the accelerometers read about 1 at rest, so they are in g: set imu.accel_scale to 9.80665"
_NO_GRAVITY = (
    "the accelerometers read almost nothing, so the driver has removed gravity: make it publish raw"
    " specific force, or point imu.topic at the topic that does"
)
_OTHER_UNIT = "the accelerometers do not read gravity in m/s^2: set imu.accel_scale"
_IN_DEGREES = (
    "the IMU's gyros show far more rotation than its accelerometers do, as when they are in"
    " degrees a second: set imu.gyro_scale to 0.0174533 if so"
)
_FAST = 2.0
"""An angular rate in rad/s that few underwater vehicles reach. All vehicles reach 2 degrees per
second."""
_MAYBE_IN_DEGREES = (
    f"the gyros have read over {_FAST:g} rad/s for a long time. Unless the vehicle really turned"
    " this fast, they are in degrees a second: set imu.gyro_scale to 0.0174533"
)
_FIRST, _THEN_EVERY = 10, 20
"""Each of the first `_FIRST` seconds is checked, and then one second in every `_THEN_EVERY`."""
_LOST_COUNT = 60.0
"""If the next check is due more than this time in s after the IMU's newest sample, the IMU's clock
has gone back."""
_MOST, _OFTEN, _LONG = 0.6, 0.25, 10
"""`_MOST` is the fraction of the checked seconds that proves a wrong unit of specific force.
`_OFTEN` is the same for the angular rate, whose unit shows only in turns. `_LONG` is the number of
seconds with a fast turn that gives a warning even without proof."""
_GRAVITY_SHARE, _G_SHARE = 0.3, 0.15
"""The fraction by which the specific force of a manoeuvring vehicle may differ from gravity, and
how close to 1 it must be to count as given in g."""
_WEIGHTLESS, _LEAST_GRAVITY = 4.0, 9.3
"""Two values in m/s^2. `_WEIGHTLESS` is less than the specific force of any vehicle if gravity is
included. `_LEAST_GRAVITY` is gravity minus the error of a MEMS IMU."""
_CLEAR_TILT, _EXCESS = 0.08, 15.0
"""The gyros appear to be in degrees if they show a tilt above `_CLEAR_TILT` rad that is also above
`_EXCESS` times the tilt that the accelerometers show. Degrees would give a factor of 57."""
_IMPOSSIBLE_TURN, _CLEAR_PULL = 3.5, 1.0
"""A rate about the vertical, in rad/s, that no vehicle keeps up for a whole second, and a
centripetal acceleration, in m/s^2, that the accelerometers cannot miss."""


def shows_gravity(force: float) -> bool:
    """Return whether the magnitude of a mean specific force is about that of gravity."""
    return abs(force / earth.STANDARD_GRAVITY - 1.0) < _GRAVITY_SHARE


class UnitCheck:
    """Checks every second at first, and later one in twenty and every second with a fast turn."""

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()
        self._seconds = self._checks = self._fast = self._fast_in_degrees = 0
        self._due = self._fast_at = -math.inf
        self.wrong = False
        """Whether a unit is certainly wrong."""

    def due(self, now: float) -> float:
        """Return the time at which the next check is due."""
        return self._due if self._due < now + _LOST_COUNT else now

    def look(self, imu: ImuHistory, speed: float) -> None:
        """Check every second that has become due. `speed` is the last measured speed."""
        if not imu.times[0] < self._due < imu.newest + _LOST_COUNT:
            self._due = float(imu.times[0]) + 1.0
        while self._due <= imu.newest:
            rows = imu.covering(self._due - 1.0, self._due)
            judged = self._seconds < _FIRST or self._seconds % _THEN_EVERY == 0
            fast = math.hypot(*rows[-1, 4:].tolist()) > _FAST
            verdicts = _verdicts(rows, speed) if judged or fast else []
            if judged:
                self._votes.update(verdicts)
                self._checks += 1
            if fast:
                self._fast, self._fast_at = self._fast + 1, self._due
                self._fast_in_degrees += _IN_DEGREES in verdicts
            self._seconds += 1
            self._due = max(self._due + 1.0, rows.item(-1, 0))
            if self._votes or self._fast:
                self.wrong = any(each.level == "error" for each in self.findings())

    def findings(self) -> list[Finding]:
        """Report the mistakes that enough of the checked seconds have shown."""
        found = {text: votes > _MOST * self._checks for text, votes in self._votes.items()}
        found[_IN_DEGREES] = self._votes[_IN_DEGREES] >= max(2, _OFTEN * self._checks)
        found[_IN_DEGREES] |= self._fast_in_degrees >= 0.5 * max(_LONG, self._fast)
        findings = [Finding("error", k, topic="units") for k, shown in found.items() if shown]
        if self._fast >= _LONG and not found[_IN_DEGREES]:
            findings.append(Finding("warning", _MAYBE_IN_DEGREES, self._due - self._fast_at))
        return findings


def _verdicts(rows: Array, speed: float) -> list[str]:
    force = statistics.median(np.sqrt(np.square(rows[:, 1:4]).sum(axis=1)).tolist())
    if not shows_gravity(force):
        other = _NO_GRAVITY if force < _WEIGHTLESS else _OTHER_UNIT
        return [_IN_G if abs(force - 1.0) < _G_SHARE else other]
    if len(rows) < 5:
        return []
    mean = rows.sum(axis=0) / len(rows)
    up = mean[1:4] / force
    turned = np.cumsum(rows[1:, 4:] * (rows[1:, :1] - rows[:-1, :1]), axis=0)
    by_gyro = _spread(np.array(cross(tuple(turned.T), vector(up))).T)
    edges = len(rows) * np.arange(6) // 5
    parts = np.add.reduceat(rows[:, 1:4], edges[:-1]) / (edges[1:] - edges[:-1])[:, None]
    by_accel = _spread(parts) / force
    # A tilt must change the direction of gravity, and a turn at speed must add centripetal force.
    turn_rate = abs(float(mean[4:] @ up))
    added = math.sqrt(max(0.0, force**2 - _LEAST_GRAVITY**2))
    wrong = by_gyro > max(_CLEAR_TILT, _EXCESS * by_accel) or turn_rate > _IMPOSSIBLE_TURN
    return [_IN_DEGREES] if wrong or turn_rate * speed > _CLEAR_PULL + added else []


def _spread(rows: Array) -> float:
    """Return the RMS distance of some rows from their mean."""
    apart = rows - rows.sum(axis=0) / len(rows)
    return math.sqrt(np.vdot(apart, apart) / len(rows))
