"""The covariances that an Odometry reports, as polynomials in the time since a Belief.

Narrow sigma points give the errors of base_link at the Belief. Two short rides through the
navigation cycle give their first and second derivatives.
"""

import math

import numpy as np

from ..filter import Ukf, navigate, north
from ..model import UNKNOWN_HEADING, Array, Belief, Placement, kernel, lanes, swapped
from ..model.algebra import Quaternion, Vector, cross, put_vector, rotate, subtract, vector_at, wrap
from ..model.solution import ATTITUDE, INERTIAL, LONGITUDE, PAPER, minus, plus
from .base_link import BASE_POSITION, BASE_RATE, BASE_VELOCITY, base_motion
from .estimate import COVARIANCES, WIDTH

_NOT_ESTIMATED = 1e12
"""m^2: the position variance of the paper's form, which has no position state."""
_RIDE = 0.1
"""s"""
_MERIDIAN = 1e-3
"""rad between local north and the y axis that are worth turning the covariance for"""
_FIRST = COVARIANCES.start
_NARROW = 1e-3
"""An alpha so small that the covariance is mapped as a Jacobian would map it."""


def covariance_terms(ukf: Ukf, belief: Belief, bare: Array, row: Array, base: Placement) -> Array:
    """Return `Estimate` values for each power of the age, from 0 to 4.

    `bare` is the solution without the sensors' rows, and `row` is the IMU's then.
    """
    points, weight = ukf.draw(belief.covariance[:INERTIAL, :INERTIAL].copy(), _NARROW)
    perturbed, held = plus(bare, points), row[None].copy()
    held[0, 0] = _RIDE
    errors = np.empty((3, 12, len(points)))
    for k in range(3):
        if k:
            navigate(perturbed, held, 0.0, _RIDE)
        _put_errors(errors[k], perturbed, held, *base)
    terms = _polynomial(errors, weight, belief.noise, belief.interval, *base)
    pose = terms[:, _FIRST : _FIRST + 36].reshape(-1, 6, 6)
    if len(points) == PAPER:
        pose[:, :3] = pose[:, :, :3] = 0.0
        pose[0, :3, :3] = _NOT_ESTIMATED * np.eye(3)
    else:
        unseen = north.shortfall(belief)
        pose[0, :2, :2] += (unseen + north.swing(belief) if belief.search else unseen)[::-1, ::-1]
        # Away from the origin's meridian, local north turns against the y axis.
        origin = belief.datum.origin
        angle = wrap(belief.solution.item(LONGITUDE) - origin[1]) * math.sin(origin[0])
        if abs(angle) > _MERIDIAN:
            turn, cos, sin = np.eye(6), math.cos(angle), math.sin(angle)
            turn[:2, :2] = (cos, -sin), (sin, cos)
            pose[:] = turn @ pose @ turn.T
    if belief.search is not None:
        pose[0, 5, 5] += min(belief.search.sd**2, max(0.0, UNKNOWN_HEADING**2 - pose[0, 5, 5]))
    return terms


@kernel
def _put_errors(
    out: Array, solutions: Array, imu: Array, lever: Vector, from_imu: Quaternion
) -> None:
    """Write how far each pair of points is apart in position, attitude, velocity and rate."""
    size, count = out.shape[1], solutions.shape[1]
    gyro = np.empty((3, count))
    for i in lanes(count):
        put_vector(gyro, 0, i, (imu[0, 4], imu[0, 5], imu[0, 6]))
    motion, errors = base_motion(solutions, gyro, lever, from_imu), minus(solutions, size)
    for k in range(size):
        up, down = 2 * k + 1, 2 * k + 2
        turn = subtract(vector_at(errors, ATTITUDE, up), vector_at(errors, ATTITUDE, down))
        put_vector(out, 3, k, swapped(turn))
        for row, source in ((0, BASE_POSITION), (6, BASE_VELOCITY), (9, BASE_RATE)):
            apart = subtract(vector_at(motion, source, up), vector_at(motion, source, down))
            put_vector(out, row, k, apart)


@kernel
def _polynomial(
    errors: Array, weight: float, noise: Array, interval: float, lever: Vector, from_imu: Quaternion
) -> Array:
    """Lay a parabola through each error, square it, and add the IMU's white noise."""
    size = errors.shape[2]
    parabola = np.empty((36, size))
    for row in range(12):
        for k in lanes(size):
            now, soon, later = errors[0, row, k], errors[1, row, k], errors[2, row, k]
            parabola[row, k] = now
            parabola[12 + row, k] = (4.0 * soon - 3.0 * now - later) / (2.0 * _RIDE)
            parabola[24 + row, k] = (now - 2.0 * soon + later) / (2.0 * _RIDE * _RIDE)
    product = np.dot(parabola, parabola.T)
    terms = np.zeros((5, WIDTH))
    for m in range(3):
        for n in range(3):
            for a in range(12):  # the rows of the pose's covariance, then the twist's
                first, source = _FIRST + 6 * a, 12 * n + 6 * (a // 6)
                into, taken = terms[m + n, first:], product[12 * m + a, source:]
                for i in lanes(6):
                    into[i] += 0.5 * weight * taken[i]

    for axis in range(3):
        # One sample's gyro noise is in the rate, and in the velocity of base_link.
        unit = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
        effect = rotate(from_imu, cross(unit, lever)) + rotate(from_imu, unit)
        variance = noise[3 + axis] / interval + 1e-18
        for a in range(6):
            for b in range(6):
                terms[0, _FIRST + 36 + 6 * a + b] += effect[a] * effect[b] * variance
        terms[1, _FIRST + 21 + 7 * axis] += (noise[3] + noise[4] + noise[5]) / 3.0
        terms[1, _FIRST + 36 + 7 * axis] += (noise[0] + noise[1] + noise[2]) / 3.0
    return terms
