"""Rest: the IMU shows nothing but noise, and no other sensor says that the vehicle moves.

A steady glide looks the same to an IMU. So the gyros are taken to read their biases only if the
velocity may be nil, and the velocity is held at zero only if it is known to be nearly that.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Innovation, Ukf, chi_square, update
from ..model import KNOWN, Array, Belief, ImuHistory, Measures, flag
from ..model.algebra import vector
from ..model.solution import ATTITUDE, VELOCITY, anchor_of, rate_over_ground, velocity_of
from .imu import nominal_noise
from .sensor import SURELY, Assumption, Reading, Solutions

_STEP, _WINDOW, _PARTS = 1.0, 5.0, 10
"""s between two looks, s looked at, and the parts of those whose means are compared"""
SETTLING = _WINDOW + 2.0 * _STEP
"""s from a stop until rest is noticed"""
_SHARE = 0.999
"""of the looks at rest that pass each test"""
_SLOW, _KNOWN = 0.15, 0.3
"""m/s of speed, and of its standard deviation, up to which a still vehicle has stopped"""
_UNNOTICED = 0.005
"""rad of tilt that stand for an acceleration too gentle to end the rest at once"""
_ZERO_SD = 0.01
"""m/s that a vehicle at rest may still rock at"""
_NOTHING = Reading(0.0, (0.0, 0.0, 0.0), (_ZERO_SD,) * 3)


@dataclass(frozen=True)
class RestParameters:
    enabled: bool = flag(True, "Notice rest, hold the position then, and learn the gyro biases.")


class Rest(Assumption):
    """Zero velocity and zero rate of turn."""

    kind, parameters = "rest", RestParameters

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        return solutions.columns[VELOCITY : VELOCITY + 3]

    def applied(self, ukf: Ukf, belief: Belief, imu: ImuHistory) -> list[Belief]:
        was, v = belief.conditions, belief.solution.item
        if belief.t - was.looked_at < _STEP - 1e-3 or belief.t - was.began < _WINDOW:
            return []
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        if speed > _SLOW and was.gliding and not was.still and was.modelled_at == -math.inf:
            return []  # under way with a measured velocity, as nearly always
        last = self._looked(ukf, belief, imu, speed)
        if was.resting and not last.conditions.resting:
            # It may have begun to move before that showed, which went into the tilt.
            stirred = {VELOCITY: [_SLOW**2] * 3, ATTITUDE: [_UNNOTICED**2] * 2}
            return [last, last.widened(stirred).noticing(stirred_at=belief.t)]
        return [last]

    def _looked(self, ukf: Ukf, belief: Belief, imu: ImuHistory, speed: float) -> Belief:
        was, locked = belief.conditions, belief.t <= belief.vouched_until(Measures.VELOCITY)
        variances = belief.covariance.diagonal()[VELOCITY : VELOCITY + 3] + _ZERO_SD**2
        moving = np.square(velocity_of(belief.solution)) @ (1.0 / variances) > chi_square(_SHARE, 3)
        rows, calm = imu.covering(belief.t - _WINDOW, belief.t), was.upset_at < belief.t - _WINDOW
        still = calm and not (moving and locked) and self._is_still(rows)
        stopped = locked and speed < SURELY * _ZERO_SD
        gliding = bool((moving and locked) or (still and not stopped and (moving or was.gliding)))
        noticed = {"looked_at": belief.t, "still": still, "gliding": gliding, "resting": False}
        belief = belief._replace(link=None).noticing(**noticed)
        if not still or moving or gliding:
            return belief
        turning = self._turning(ukf, belief, rows[rows[:, 0] > belief.t - _STEP])
        if turning.nis > chi_square(_SHARE, 3):
            return belief
        belief = update(belief, turning)
        if speed > _SLOW or variances.max() > _KNOWN**2:
            return belief
        if not locked:
            belief = update(belief, self.compare(ukf, belief, _NOTHING))
        return belief.noticing(resting=True)

    def _is_still(self, rows: Array) -> bool:
        """Say whether the IMU's readings vary no more than its noise explains."""
        length = len(rows) // _PARTS
        if not length:
            return False
        means = rows[-length * _PARTS :, 1:].reshape(_PARTS, length, 6).mean(axis=1)
        noise = (nominal_noise(self.settings.imu) + KNOWN) * _PARTS / _WINDOW
        scores = _PARTS * means.var(axis=0) / noise
        return bool(max(scores[:3].sum(), scores[3:].sum()) < chi_square(_SHARE, 3 * (_PARTS - 1)))

    def _turning(self, ukf: Ukf, belief: Belief, rows: Array) -> Innovation:
        """Return the innovation of the rate against the Earth being nil."""
        gyro = vector(rows[:, 4:].mean(axis=0))

        def rate(columns: Array) -> Array:
            return np.array(rate_over_ground(columns, slice(None), gyro, anchor_of(columns)))

        noise = np.diag(nominal_noise(self.settings.imu)[3:] + KNOWN) / _STEP
        return ukf.innovate(belief, rate, np.zeros(3), noise)
