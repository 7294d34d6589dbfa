"""Looks at the IMU's raw readings now and then, for the usual mistakes of units."""

import math
from collections import Counter

import numpy as np

from ..model import earth
from ..model.compiled import Array
from ..output.status import Finding
from .imu import ImuHistory

_IN_G = "the accelerometers read about 1 at rest, so they are in g: set imu.accel_scale to 9.80665"
_NO_GRAVITY = (
    "the accelerometers read almost nothing, so the driver has removed gravity: make it publish raw"
    " specific force, or point imu.topic at the topic that does"
)
_OTHER_UNIT = "the accelerometers do not read gravity in m/s^2: set imu.accel_scale"
_IN_DEGREES = (
    "the gyros show far more rotation than the accelerometers do, so they are in degrees a second:"
    " set imu.gyro_scale to 0.0174533"
)
_FAST = 2.0
"""rad/s. Few underwater vehicles turn so fast, but all reach 2 degrees a second."""
_MAYBE_IN_DEGREES = (
    f"the gyros have long read over {_FAST:g} rad/s. Unless the vehicle spun so fast, they are in"
    " degrees a second: set imu.gyro_scale to 0.0174533"
)


class ImuCheck:
    """Judges every second at first, and later one in twenty and each with a fast turn."""

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()
        self._seconds = self._checks = self._fast = self._fast_in_degrees = 0
        self.due = self._fast_at = -math.inf

    def look(self, imu: ImuHistory, speed: float) -> None:
        """Judge every second that has come due. `speed` is the DVL's last."""
        if not imu.times[0] < self.due < imu.newest + 60.0:
            self.due = float(imu.times[0]) + 1.0
        while self.due <= imu.newest:
            rows = imu.covering(self.due - 1.0, self.due)
            if self._seconds < 10 or self._seconds % 20 == 0:
                self._votes.update(_verdicts(rows, speed))
                self._checks += 1
            if math.hypot(*rows[-1, 4:].tolist()) > _FAST:
                self._fast, self._fast_at = self._fast + 1, self.due
                self._fast_in_degrees += _IN_DEGREES in _verdicts(rows, speed)
            self._seconds += 1
            self.due = max(self.due + 1.0, rows.item(-1, 0))

    def findings(self) -> list[Finding]:
        """Name the mistakes that most of the seconds have shown."""
        found = {text: votes > 0.6 * self._checks for text, votes in self._votes.items()}
        found[_IN_DEGREES] = self._votes[_IN_DEGREES] >= max(2, 0.25 * self._checks)
        found[_IN_DEGREES] |= self._fast_in_degrees >= max(5, 0.5 * self._fast)
        findings = [Finding("error", text) for text, shown in found.items() if shown]
        if self._fast >= 10 and not found[_IN_DEGREES]:
            findings.append(Finding("warning", _MAYBE_IN_DEGREES, self.due - self._fast_at))
        return findings


def _verdicts(rows: Array, speed: float) -> list[str]:
    force = float(np.median(np.linalg.norm(rows[:, 1:4], axis=1)))
    if not 0.7 < force / earth.STANDARD_GRAVITY < 1.3:
        return [_IN_G if 0.85 < force < 1.15 else _NO_GRAVITY if force < 4.0 else _OTHER_UNIT]
    if len(rows) < 5:
        return []
    up = rows[:, 1:4].mean(axis=0) / force
    turned = np.cumsum(rows[1:, 4:] * np.diff(rows[:, 0])[:, None], axis=0)
    by_gyro = np.linalg.norm(np.cross(turned, up).std(axis=0))
    parts = [part.mean(axis=0) for part in np.array_split(rows[:, 1:4], 5)]
    by_accel = np.linalg.norm(np.std(parts, axis=0)) / force
    # Tilting must move gravity, and turning at speed must add to it.
    turn_rate = abs(float(rows[:, 4:].mean(axis=0) @ up))
    added = math.sqrt(max(0.0, force**2 - 9.3**2))
    wrong = (by_gyro > 0.08 and by_gyro > 15.0 * by_accel) or turn_rate > 3.5
    return [_IN_DEGREES] if wrong or turn_rate * speed > 1.0 + added else []
