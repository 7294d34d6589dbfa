"""Turns a vehicle's own attitude into the rows that drive the filter, for imu.kind attitude."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..ins import Array, Row, earth, swap_attitude_frame
from ..ins.algebra import (
    Quaternion,
    Vector,
    compose,
    dot,
    exp,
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
_COARSE = 0.003
"""An attitude whose smallest step is above this many rad is rounded, and may well repeat."""
_GAIN = 0.02
"""The gain that averages over about 50 steps."""
_SPREAD, _LONGEST_SPREAD = 4.0, 0.25
"""A step that comes early is spread over this many usual intervals, up to this many s."""
_NOTABLE_LAG = 0.02
"""The angle in rad by which the rows may be behind an attitude that serves as a compass."""
_NOTABLE_MISS = 2.0
"""A compass's jump is grave if it turns the track so far by more than this many m."""
_BLANKS = (1.0, 0.0, 0.0, 0.0), swap_attitude_frame((1.0, 0.0, 0.0, 0.0))
"""The orientation of a new message, in both of the frames that heading.frame may name."""
_BLANK_DISTANCE = 10.0
"""The distance in m after which an orientation that was never filled in is reported."""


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

    Stamps may come in bunches, and a driver may send one value many times. So a step counts for at
    least the usual time between two changes, and the rows follow it no faster than that.

    An attitude that jumps is held back for one sample. If the next one returns, it was a spike.
    If not, the attitude's own filter has restarted or found north, and the vehicle has not turned.
    A relative yaw then goes on as before. A `compass` is believed, as its new value is the better.
    `speed` returns the last measured speed at a time.
    """

    def __init__(
        self, given: ImuParameters, logbook: Logbook, speed: Callable[[float], float], compass: bool
    ) -> None:
        self._given, self._logbook, self._speed, self._compass = given, logbook, speed, compass
        self.counts = ShockCounts()
        self.last: LastAttitude | None = None
        """The attitude that the rows have reached."""
        self._believed: LastAttitude | None = None
        self._held: LastAttitude | None = None
        self._rate: Vector = 0.0, 0.0, 0.0
        self._pace = self._changed_at = 0.0
        """The usual time in s between two changes, and the time of the last one."""
        self._changes, self._finest = 0, math.inf
        """The number of changes, and the smallest one in rad."""
        self._noisy = self._unchanged = self._distance = 0.0
        """The share of reversed steps, the s under way since a change, and all m travelled."""
        self._paused = self._spreading = False

    @property
    def is_blank(self) -> bool:
        """Whether the vehicle has gone far with the orientation that a new message has."""
        if self._changes or self._distance < _BLANK_DISTANCE or not self.last:
            return False
        return bool(np.abs(np.dot(_BLANKS, self.last.attitude)).max() > 1.0 - 1e-12)

    def will_lag(self, row: Row) -> bool:
        """Return whether the rows will be behind an attitude, or it is frozen."""
        if not (self._spreading and self.last) or self._unchanged > _FROZEN_TIME:
            return self._unchanged > _FROZEN_TIME
        return (
            math.hypot(*_between(self.last, LastAttitude(row[0], quaternion(row[1:5]))))
            > _NOTABLE_LAG
        )

    def forget(self) -> None:
        """Treat the next row as the first row of a log."""
        self.last = self._believed = self._held = None

    def allow_for_pause(self) -> None:
        """Take the next step for a turn, whatever its size, because time may have been lost."""
        self._paused = True

    def preview(self, row: Array) -> Array:
        """Return what a row would become if the vehicle turned on as before."""
        return np.array([row[0], *_up(quaternion(row[1:5])), *self._rate])

    def screen(self, given: Array) -> tuple[Array, list[Shock]]:
        """Return rows of the stamp, the upward direction and the rate, and any lost turns."""
        rows, shocks = [], list[Shock]()
        for t, *q, _, _ in given.tolist():
            now = LastAttitude(t, quaternion(q))
            last = self.last or now
            old, dt = self._believed or last, t - last.t
            self._distance += self._speed(t) * min(dt, LONGEST_ARC)
            last, old, believed = self._judge(last, old, now)
            turn, early = _between(last, believed), dt < 0.5 * self._pace
            span = max(dt, min(_SPREAD * self._pace, _LONGEST_SPREAD) * early)
            rate = scale(turn, 1.0 / (span or 1.0))
            reached = compose(last.attitude, exp(scale(rate, dt))) if dt < span else None
            self.last = LastAttitude(t, reached or believed.attitude)
            self._believed, self._spreading = believed, dt < span
            rows.append((t, *_up(self.last.attitude), *rate))
            shocks += self._check_repeats(t - dt, t, _between(old, believed), rate)
        return np.array(rows), shocks

    def _judge(
        self, last: LastAttitude, old: LastAttitude, now: LastAttitude
    ) -> tuple[LastAttitude, LastAttitude, LastAttitude]:
        """Return `last` and the `old` belief, turned by any jump, and what is believed now."""
        held, paused, self._held, self._paused = self._held, self._paused, None, False
        if paused or not self._is_jump(old, now):
            if held:
                self.counts = ShockCounts(self.counts.spikes + 1, held.t)
            return last, old, now
        if not held or self._is_jump(held, now):
            self._held = now
            return last, old, old
        turn = float(tilt_and_turn(compose(held.attitude, inverse(old.attitude)))[2])
        misled = (self._compass or self.is_blank) and abs(turn) * self._distance > _NOTABLE_MISS
        code = "heading_jumped" if misled else "attitude_jumped"
        self._logbook.note(Notice(held.t, code, "imu"))
        by = from_tilt_and_turn((0.0, 0.0, 0.0 if self._compass else turn))
        last, old = (k._replace(attitude=compose(by, k.attitude)) for k in (last, old))
        return last, old, now

    def _is_jump(self, old: LastAttitude, new: LastAttitude) -> bool:
        seconds = max(new.t - old.t, self._pace)
        return math.hypot(*_between(old, new)) > _LEAST_JUMP + _FASTEST_TURN * seconds

    def _check_repeats(self, before: float, t: float, step: Vector, rate: Vector) -> list[Shock]:
        """Return the process noise for the turn that a frozen attitude may hide."""
        if (size := math.hypot(*step)) > 1e-9:
            since = min(t - (self._changed_at if self._changes else before), 1.0)
            self._changes, self._changed_at = self._changes + 1, t
            self._pace += max(_GAIN, 1.0 / self._changes) * (since - self._pace)
            self._noisy += _GAIN * ((dot(step, self._rate) < 0.0) - self._noisy)
            self._rate, self._unchanged, self._finest = rate, 0.0, min(size, self._finest)
        elif self._noisy > _NOISY and self._finest < _COARSE and self._speed(t) > _UNDER_WAY:
            counted = self._unchanged * (self._unchanged > _FROZEN_TIME)
            self._unchanged += t - before
            if self._unchanged > _FROZEN_TIME and t > before and self.last:
                if not counted:
                    self._logbook.note(Notice(t, "attitude_frozen", "imu"))
                variance = self._given.gap_gyro_sd**2 * (self._unchanged**2 - counted**2)
                vertical = np.square(_up(self.last.attitude)) / earth.STANDARD_GRAVITY**2
                return [
                    Shock(before, t, np.append(np.zeros(3), vertical * variance / (t - before)))
                ]
        return []


def _up(attitude: Quaternion) -> Vector:
    return rotate(inverse(attitude), (0.0, 0.0, -earth.STANDARD_GRAVITY))


def _between(old: LastAttitude, new: LastAttitude) -> Vector:
    return log(compose(inverse(old.attitude), new.attitude))
