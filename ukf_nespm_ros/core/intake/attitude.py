"""Turns a vehicle's own attitude into the rows that drive the filter, for imu.kind attitude."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..ins import Array, Row, earth
from ..ins.algebra import (
    Quaternion,
    Vector,
    compose,
    dot,
    from_tilt_and_turn,
    inverse,
    log,
    quaternion,
    rotate,
    scale,
    tilt_and_turn,
)
from ..problems import Notice
from ..sensors import HeadingSample, ImuParameters, Reading, Sensor
from .imu_shocks import Shock, ShockCounts
from .logbook import Logbook

LONGEST_ARC = 5.0
"""The longest gap in s that is bridged by a steady turn from one attitude to the next."""
_LEAST_JUMP = 0.15
_FASTEST_TURN = 2.5
"""A step of the attitude is a jump if it exceeds that angle in rad plus this rate in rad/s."""
_FROZEN_TIME = 5.0
"""The time in s for which a noisy attitude may repeat while the vehicle moves."""
_UNDER_WAY = 0.15
"""The speed in m/s from which it counts as moving."""
_NOISY = 0.1
"""An attitude is noisy if more than this share of its steps reverse the one before."""
_NOISY_GAIN = 0.02
"""The gain that averages that share over about 50 steps."""


def attitude_row(sensor: Sensor, sample: HeadingSample) -> Row:
    """Return a stamp and a quaternion as a row for validation. An invalid rotation gives NaN."""
    reading = sensor.read(sample)
    q = reading.value if isinstance(reading, Reading) else (math.nan,) * 4
    return sample.t + sensor.time_offset, *q, 0.0, 0.0


class LastAttitude(NamedTuple):
    """The last attitude that was believed."""

    t: float
    attitude: Quaternion


class AttitudeScreen:
    """Differences valid attitudes. It takes the place of the `ShockDetector`.

    An attitude that jumps is held back for one sample. If the next one returns, it was a spike.
    If not, the attitude's own filter has restarted or found north, and the vehicle has not turned.
    `speed` returns the last measured speed at a time.
    """

    def __init__(
        self, given: ImuParameters, logbook: Logbook, speed: Callable[[float], float]
    ) -> None:
        self._given, self._logbook, self._speed = given, logbook, speed
        self.counts = ShockCounts()
        self.last: LastAttitude | None = None
        self._held: LastAttitude | None = None
        self._rate: Vector = 0.0, 0.0, 0.0
        self._noisy = self._unchanged = 0.0
        """The share of reversed steps, and the s under way for which the attitude has repeated."""

    def forget(self) -> None:
        """Treat the next row as the first row of a log."""
        self.last = self._held = None

    def preview(self, row: Array) -> Array:
        """Return what a row would become if the vehicle turned on as before."""
        return np.array([row[0], *_up(quaternion(row[1:5])), *self._rate])

    def screen(self, given: Array) -> tuple[Array, list[Shock]]:
        """Return rows of the stamp, the upward direction and the rate, and any lost turns."""
        rows, shocks = [], list[Shock]()
        for t, *q, _, _ in given.tolist():
            before = (self._held or self.last or (t,))[0]
            rate = scale(self._rotation(LastAttitude(t, quaternion(q))), 1.0 / (t - before or 1.0))
            assert self.last
            rows.append((t, *_up(self.last.attitude), *rate))
            shocks += self._check_repeats(before, t, rate)
        return np.array(rows), shocks

    def _rotation(self, now: LastAttitude) -> Vector:
        """Return the vehicle's rotation since the last row, in the IMU's frame."""
        last, held, self._held = self.last or now, self._held, None
        if _is_jump(last, now):
            if not held or _is_jump(held, now):
                self._held = now
                return 0.0, 0.0, 0.0
            turn = float(tilt_and_turn(compose(held.attitude, inverse(last.attitude)))[2])
            degrees = round(math.degrees(math.hypot(*_between(last, held))))
            self._logbook.note(Notice(held.t, "attitude_jumped", "imu", {"degrees": degrees}))
            turned = compose(from_tilt_and_turn((0.0, 0.0, turn)), last.attitude)
            last = last._replace(attitude=turned)
        elif held:
            self.counts = ShockCounts(self.counts.spikes + 1, held.t)
        self.last = now
        return _between(last, now)

    def _check_repeats(self, before: float, t: float, rate: Vector) -> list[Shock]:
        """Return the process noise for the turn that a frozen attitude may hide."""
        if math.hypot(*rate) > 1e-9:
            self._noisy += _NOISY_GAIN * ((dot(rate, self._rate) < 0.0) - self._noisy)
            self._rate, self._unchanged = rate, 0.0
        elif self._noisy > _NOISY and t > before and self._speed(t) > _UNDER_WAY:
            counted = self._unchanged * (self._unchanged > _FROZEN_TIME)
            self._unchanged += t - before
            if self._unchanged > _FROZEN_TIME:
                if not counted:
                    self._logbook.note(Notice(t, "attitude_frozen", "imu"))
                variance = self._given.gap_gyro_sd**2 * (self._unchanged**2 - counted**2)
                return [Shock(before, t, np.repeat([0.0, variance / (t - before)], 3))]
        return []


def _up(attitude: Quaternion) -> Vector:
    return rotate(inverse(attitude), (0.0, 0.0, -earth.STANDARD_GRAVITY))


def _between(old: LastAttitude, new: LastAttitude) -> Vector:
    return log(compose(inverse(old.attitude), new.attitude))


def _is_jump(old: LastAttitude, new: LastAttitude) -> bool:
    return math.hypot(*_between(old, new)) > _LEAST_JUMP + _FASTEST_TURN * (new.t - old.t)
