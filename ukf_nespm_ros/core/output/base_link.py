"""The motion of base_link in ROS's frames, from solutions of the IMU in the core's."""

import numpy as np

from ..model import SWAP, Array, earth, inline, kernel, lanes, swapped
from ..model.algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    cross,
    inverse,
    normalised,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    vector_at,
)
from ..model.solution import POSITION, QUATERNION, VELOCITY, anchor_of, geodetic, rate_over_ground

# Rows of what `base_motion` returns.
BASE_POSITION, BASE_VELOCITY, BASE_RATE, BASE_QUATERNION = 0, 3, 6, 9


@kernel
def base_motion(solutions: Array, gyro: Array, lever: Vector, from_imu: Quaternion) -> Array:
    """Return base_link's offset from the anchor (ENU), body velocity, body rate and attitude.

    `gyro` has one column of raw rates for each solution.
    """
    count = solutions.shape[1]
    anchor = anchor_of(solutions)
    motion = np.empty((13, count))
    for i in lanes(count):
        q_nb = normalised(quaternion_at(solutions, QUATERNION, i))
        offset = add(vector_at(solutions, POSITION, i), rotate(q_nb, lever))
        rate = rate_over_ground(solutions, i, vector_at(gyro, 0, i), anchor)
        velocity = rotate(inverse(q_nb), vector_at(solutions, VELOCITY, i))
        put_vector(motion, BASE_POSITION, i, swapped(offset))
        put_vector(motion, BASE_VELOCITY, i, rotate(from_imu, add(velocity, cross(rate, lever))))
        put_vector(motion, BASE_RATE, i, rotate(from_imu, rate))
        put_quaternion(motion, BASE_QUATERNION, i, compose(SWAP, compose(q_nb, inverse(from_imu))))
    return motion


@inline
def pose_rows(solutions: Array, motion: Array, origin: Vector, level: float, out: Array) -> None:
    """Write position, quaternion (x, y, z, w), velocity, rate and place into `out`'s rows."""
    columns = out.T
    for i in lanes(motion.shape[1]):
        place = geodetic(solutions, swapped(vector_at(motion, BASE_POSITION, i)))
        north, east = earth.tangent_plane(origin, place[0], place[1])
        w, x, y, z = quaternion_at(motion, BASE_QUATERNION, i)
        sign = np.copysign(1.0, w)
        put_vector(columns, 1, i, (east, north, place[2] - level))
        put_quaternion(columns, 4, i, (sign * x, sign * y, sign * z, sign * w))
        put_vector(columns, 8, i, vector_at(motion, BASE_VELOCITY, i))
        put_vector(columns, 11, i, vector_at(motion, BASE_RATE, i))
        put_vector(columns, 14, i, (np.degrees(place[0]), np.degrees(place[1]), place[2]))
