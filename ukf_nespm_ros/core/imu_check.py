"""Looks at the IMU's raw readings now and then, for the usual mistakes of units."""

import math
from collections import Counter

import numpy as np

from . import earth
from .compiled import Array
from .intake import ImuHistory
from .status import Finding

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


class ImuCheck:
    """Judges one second of every second at first, and later one in twenty."""

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()
        self._checks = 0
        self.due = -math.inf

    def look(self, imu: ImuHistory, speed: float) -> None:
        """Judge every second that has come due. `speed` is the DVL's last."""
        if not imu.times[0] < self.due < imu.newest + 60.0:
            self.due = float(imu.times[0]) + 1.0
        while self.due <= imu.newest:
            rows = imu.covering(self.due - 1.0, self.due)
            self._votes.update(_verdicts(rows, speed))
            self._checks += 1
            self.due = max(self.due + (1.0 if self._checks < 10 else 20.0), float(rows[-1, 0]))

    def findings(self) -> list[Finding]:
        """Name the mistakes that most of the seconds have shown."""
        return [
            Finding("error", text)
            for text, votes in self._votes.items()
            if (
                votes >= max(2, 0.25 * self._checks)
                if text == _IN_DEGREES
                else votes > 0.6 * self._checks
            )
        ]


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
