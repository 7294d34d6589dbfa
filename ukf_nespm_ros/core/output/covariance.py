"""The covariances that an Odometry reports, as polynomials in the time since a State.

During the fraction of a second until the next State, each error of base_link is modelled as a
parabola in time.
"""

import math

import numpy as np

from ..filter import UNKNOWN_HEADING, repair, shortfall_of
from ..ins import Array, Placement, earth, inline, kernel, lanes, swap_frame
from ..ins.algebra import (
    Quaternion,
    Vector,
    add,
    cholesky,
    compose,
    cross,
    inverse,
    put_square,
    put_vector,
    quaternion_at,
    rotate,
    scale,
    subtract,
    vector_at,
)
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    INERTIAL,
    LONGITUDE,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    anchor_of,
    rate_over_ground,
)
from ..state import State
from .estimate import COVARIANCES, OWN, WIDTH

_NOT_ESTIMATED = 1e12
"""The position variance in m^2 that is reported for the paper's filter, which has no position
state."""
_LEAST_CONVERGENCE = 1e-3
"""The covariance is rotated if local north differs from the y axis by more than this many rad."""
_FIRST = COVARIANCES.start
"""The offset of the pose's covariance in an estimate's values. The twist's covariance follows
it."""


def covariance_terms(state: State, row: Array, base: Placement, inertial: bool = True) -> Array:
    """Return `Estimate` values for each power of the state's age, shaped (5, `WIDTH`).

    At the age s, the values are the sum of terms[k] s^k. `row` is the IMU row at the time of the
    filter state. Unless the filter is `inertial`, a tilt error causes no acceleration.
    """
    p, motion = state.covariance, (row, float(inertial), state.imu.noise, state.imu.interval, *base)
    try:
        terms = _polynomial(p, state.solution, *motion)
    except np.linalg.LinAlgError:  # the next step repairs the state itself, and reports it
        p = repair(p)
        terms = _polynomial(p, state.solution, *motion)
    if len(p) == PAPER:
        pose = _pose(terms)
        pose[:, :3] = pose[:, :, :3] = 0.0
        pose[0, :3, :3] = _NOT_ESTIMATED * np.eye(3)
        return terms
    turn = None
    if abs(angle := meridian_convergence(state)) > _LEAST_CONVERGENCE:
        turn = np.eye(6)
        cos = math.cos(angle)
        sin = math.sin(angle)
        turn[:2, :2] = (cos, -sin), (sin, cos)
        _pose(terms)[:] = turn @ _pose(terms) @ turn.T
    if search := state.alignment.search:
        now, spread = _pose(terms)[0], state.swing[::-1, ::-1]
        spread = spread if turn is None else turn[:2, :2] @ spread @ turn[:2, :2].T
        yaw = min(search.sd**2, max(0.0, UNKNOWN_HEADING**2 - now.item(5, 5)))
        now[:2, :2] += spread
        now[5, 5] += yaw
        if search.first:
            terms[0, OWN : OWN + 4] = -spread.item(0), -spread.item(1), -spread.item(3), -yaw
    return terms


def meridian_convergence(state: State) -> float:
    """Return the angle in rad by which local north differs from the map's y axis.

    It is the difference in longitude from the origin, times the sine of the origin's latitude.
    """
    latitude, longitude, _ = state.frames.origin
    away = math.remainder(state.gaussian.solution.item(LONGITUDE) - longitude, math.tau)
    return away * math.sin(latitude)


def _pose(terms: Array) -> Array:
    return terms[:, _FIRST : _FIRST + 36].reshape(-1, 6, 6)


@inline
def _parabolas(
    errors: Array,
    size: int,
    solution: Array,
    imu: Array,
    forced: float,
    lever: Vector,
    from_imu: Quaternion,
) -> Array:
    """Return the effect of each column of `errors` on base_link, for a constant IMU row.

    The first 12 rows are position, attitude, velocity and angular rate. Then follow their
    coefficients for the age, and then those for the square of the age. In the code, x_1 and x_2 are
    the first and second derivatives of x.
    """
    anchor = anchor_of(solution)
    q_nb = quaternion_at(solution, QUATERNION, 0)
    v_n, arm = vector_at(solution, VELOCITY, 0), rotate(q_nb, lever)
    to_base = compose(from_imu, inverse(q_nb))
    ahead = (solution[NORTH, 0], solution[NORTH + 1, 0])
    w_n = rotate(q_nb, rate_over_ground(solution, 0, (imu[4], imu[5], imu[6]), anchor))
    f_n = rotate(q_nb, subtract((imu[1], imu[2], imu[3]), vector_at(solution, ACCEL_BIAS, 0)))
    w_ie = earth.earth_rate(anchor.earth_rate, anchor.sin_lat, anchor.cos_lat, ahead)
    f_n, g_n = scale(f_n, forced), (0.0, 0.0, earth.STANDARD_GRAVITY * forced)
    arm_1 = cross(w_n, arm)
    out = np.zeros((36, size))
    for i in lanes(size):
        psi = vector_at(errors, ATTITUDE, i)
        force = rotate(q_nb, vector_at(errors, ACCEL_BIAS, i))
        drift = rotate(q_nb, vector_at(errors, GYRO_BIAS, i))
        north_error = errors[NORTH, i], errors[NORTH + 1, i]
        spin = earth.earth_rate(anchor.earth_rate, 0.0, anchor.cos_lat, north_error)
        psi_1 = subtract(cross(psi, w_ie), add(drift, spin))
        psi_2 = cross(drift, w_n)
        # The velocity's error in the frame that turns with psi (see `solution`), and its rates.
        dv = subtract(vector_at(errors, VELOCITY, i), scale(cross(psi, v_n), 1.0 * (size == PAPER)))
        dv_1 = subtract(add(cross(g_n, psi), cross(v_n, psi_1)), force)
        dv_2 = add(cross(add(add(g_n, g_n), f_n), psi_1), add(cross(v_n, psi_2), cross(force, w_n)))
        body_1 = add(dv_1, cross(dv, w_n))  # the same rates, in the rotating body frame
        body_2 = add(dv_2, cross(add(dv_1, body_1), w_n))
        by_rate = cross(psi_1, arm)
        dp_1 = add(add(dv, by_rate), cross(psi, add(v_n, arm_1)))
        dp_2 = add(subtract(cross(psi, add(f_n, cross(w_n, arm_1))), force), cross(psi_2, arm))
        dp_2 = add(dp_2, cross(psi_1, add(arm_1, arm_1)))
        put_vector(out, 0, i, swap_frame(add(vector_at(errors, POSITION, i), cross(psi, arm))))
        put_vector(out, 3, i, swap_frame(psi))
        put_vector(out, 6, i, rotate(to_base, add(dv, by_rate)))
        put_vector(out, 9, i, rotate(to_base, psi_1))
        put_vector(out, 12, i, swap_frame(dp_1))
        put_vector(out, 15, i, swap_frame(psi_1))
        put_vector(out, 18, i, rotate(to_base, body_1))
        put_vector(out, 24, i, swap_frame(scale(dp_2, 0.5)))
        put_vector(out, 27, i, swap_frame(scale(psi_2, 0.5)))
        put_vector(out, 30, i, rotate(to_base, scale(body_2, 0.5)))
    return out


@kernel
def _polynomial(
    covariance: Array,
    solution: Array,
    imu: Array,
    forced: float,
    noise: Array,
    interval: float,
    lever: Vector,
    from_imu: Quaternion,
) -> Array:
    """Sum the outer products of the parabolas of independent errors, and add IMU white noise."""
    size = min(len(covariance), INERTIAL)
    inertial = np.empty((size, size))
    for k in range(size):
        for i in lanes(size):
            inertial[k, i] = covariance[k, i]
    root, errors = cholesky(inertial), np.zeros((INERTIAL, size))
    for k in range(size):
        for i in lanes(size):
            errors[k, i] = root[k, i]
    parabolas = _parabolas(errors, size, solution, imu, forced, lever, from_imu)
    product = np.empty((len(parabolas), len(parabolas)))
    put_square(product, parabolas, 1.0)
    terms = np.zeros((5, WIDTH))
    for m in range(3):
        for n in range(3):
            for a in range(12):  # the rows of the pose's covariance, then the twist's
                first, source = _FIRST + 6 * a, 12 * n + 6 * (a // 6)
                for b in range(6):
                    terms[m + n, first + b] += product[12 * m + a, source + b]
    if size > PAPER:
        unseen = shortfall_of(covariance)
        for k in range(4):  # east comes first here
            terms[0, _FIRST + 6 * (k // 2) + k % 2] += unseen[3 - k]
    for axis in range(3):
        # The gyro noise of one sample affects both the angular rate and the velocity of base_link.
        unit = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
        effect = rotate(from_imu, cross(unit, lever)) + rotate(from_imu, unit)
        variance = noise[3 + axis] / interval + 1e-18
        for a in range(6):
            for b in range(6):
                terms[0, _FIRST + 36 + 6 * a + b] += effect[a] * effect[b] * variance
        terms[1, _FIRST + 21 + 7 * axis] += (noise[3] + noise[4] + noise[5]) / 3.0
        terms[1, _FIRST + 36 + 7 * axis] += (noise[0] + noise[1] + noise[2]) / 3.0
    return terms
