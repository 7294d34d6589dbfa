"""What each sensor would read, for every column of solutions. None needs a Jacobian."""

from typing import Any

import numpy as np

from ..model.algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    cross,
    dot,
    exp_small,
    inverse,
    put_vector,
    quaternion_at,
    rotate,
    scale,
    tilt_and_turn,
    vector_at,
    wrap,
)
from ..model.compiled import Array, kernel, lanes
from ..model.solution import (
    COMPASS_DRIFT,
    DVL_DRIFT,
    DVL_MOUNT,
    DVL_SCALE,
    POSITION,
    QUATERNION,
    VELOCITY,
    anchor_of,
    rate_over_ground,
)


@kernel
def dvl_velocity(solutions: Array, gyro: Vector, lever: Vector, from_imu: Quaternion) -> Array:
    """Return the DVL's velocity in its own frame, with its scale, mount and slow errors."""
    anchor = anchor_of(solutions)
    reading = np.empty((3, solutions.shape[1]))
    for i in lanes(solutions.shape[1]):
        q_bn = inverse(quaternion_at(solutions, QUATERNION, i))
        v_b = rotate(q_bn, vector_at(solutions, VELOCITY, i))
        v_b = add(v_b, cross(rate_over_ground(solutions, i, gyro, anchor), lever))
        v_d = rotate(exp_small(vector_at(solutions, DVL_MOUNT, i), 1.0), rotate(from_imu, v_b))
        v_d = add(scale(v_d, 1.0 + solutions[DVL_SCALE, i]), vector_at(solutions, DVL_DRIFT, i))
        put_vector(reading, 0, i, v_d)
    return reading


@kernel
def dvl_noise(
    sd: Any, imu_noise: Array, interval: float, lever: Vector, from_imu: Quaternion
) -> Array:
    """Return the DVL's own noise, plus what one gyro sample's noise does on the lever arm."""
    arm, per_sample = (
        rotate(from_imu, lever),
        (imu_noise[3] + imu_noise[4] + imu_noise[5]) / (3.0 * interval),
    )
    noise = np.empty((3, 3))
    for k in range(3):
        put_vector(noise, 0, k, scale(arm, -arm[k] * per_sample))
        noise[k, k] += sd[k] ** 2 + dot(arm, arm) * per_sample
    return noise


@kernel
def sensor_offset(solutions: Array, lever: Vector) -> Array:
    """Return a point on the vehicle in metres (NED) from the anchor: for depth and fixes."""
    offset = np.empty((3, solutions.shape[1]))
    for i in lanes(solutions.shape[1]):
        arm = rotate(quaternion_at(solutions, QUATERNION, i), lever)
        put_vector(offset, 0, i, add(vector_at(solutions, POSITION, i), arm))
    return offset


def heading_past(solutions: Array, measured: Quaternion) -> Array:
    """Return how far a compass on each solution would read past the attitude `measured`."""
    q_nb = quaternion_at(solutions, QUATERNION, slice(None))
    turn = tilt_and_turn(compose(q_nb, inverse(measured)))[2] + solutions[COMPASS_DRIFT]
    return np.array([wrap(turn[0]) + wrap(turn - turn[0])])
