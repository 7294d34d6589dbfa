"""The acceleration of base_link without gravity, from the IMU's last samples."""

import math

import numpy as np

from ..ins import Array, earth
from ..ins.algebra import matrix, skew, vector
from ..ins.solution import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, LATITUDE, PAPER, attitude_of
from ..pipeline import Pipeline
from .estimate import SHIFT, Estimate, values_of

_WINDOW = 0.1
"""The time in s over which the acceleration is averaged, to reduce vibration."""
_ERRORS = np.ix_(*[range(ATTITUDE, GYRO_BIAS)] * 2)
"""The part of the covariance that belongs to the attitude and the accelerometer biases."""


def acceleration_of(pipeline: Pipeline, estimate: Estimate) -> tuple[Array, Array]:
    """Return the linear and angular acceleration in base_link, and their 6 by 6 covariance.

    For the lever arm r, the linear acceleration is a = f + g + dw/dt x r + w x (w x r).
    """
    t = float(estimate.t + values_of(estimate)[SHIFT])
    state = pipeline.state
    imu = pipeline.journal.imu
    lever, from_imu = pipeline.branch.setup.suite.base
    rows = pipeline.branch.setup.correct_rows(imu.covering(t - _WINDOW, t, 1))
    if not state or pipeline.attitude or len(rows) < 2 or not t <= imu.newest + 1e-6 < math.inf:
        given = pipeline.parameters.imu  # there are no raw samples, or the IMU has just started
        return np.zeros(6), np.diag(np.repeat([given.gap_accel_sd, given.gap_gyro_sd], 3) ** 2)
    to_base, steps = matrix(from_imu), np.diff(rows[:, 0])
    span = float(steps.sum())
    mean = steps @ rows[1:, 1:] / span - state.solution[ACCEL_BIAS:PAPER, 0]
    force = to_base @ mean[:3]
    rate = vector(to_base @ mean[3:])
    arm = vector(to_base @ lever)
    centred = rows[:, 0] - rows[0, 0]
    centred -= centred.mean()
    angular = to_base @ (centred @ rows[:, 4:]) / (centred @ centred)

    x, y, z, w = estimate.orientation.tolist()
    sin_latitude = math.sin(state.solution.item(LATITUDE))
    gravity = float(earth.gravity(sin_latitude, 0.0, earth.radii(sin_latitude)[1]))
    up, spin = matrix((w, x, y, z))[2], skew(rate)
    up = up + 0.5 * span * spin @ up  # in the middle of the window
    linear = force - gravity * up + skew(vector(angular)) @ arm + spin @ spin @ arm

    # A tilt error and an accelerometer bias compensate each other, so their errors mostly cancel.
    from_level = to_base @ matrix(attitude_of(state.solution)).T
    by_error = np.hstack([from_level @ skew((0.0, 0.0, gravity)), -to_base])
    by_noise = np.vstack([-skew(arm), np.eye(3)])
    spread = state.imu.interval * centred @ centred
    covariance = by_noise @ by_noise.T * state.imu.noise[3:].mean() / spread
    covariance[:3, :3] += by_error @ state.covariance[_ERRORS] @ by_error.T
    covariance[:3, :3] += to_base * state.imu.noise[:3] @ to_base.T / span
    return np.concatenate([linear, angular]), covariance
