"""The navigation solution, its error state, and the operators plus and minus between them.

An error state is a column. It has the inertial rows named below, and then the blocks that sensors
have added (see `Layout`). A solution has the same rows, followed by its attitude and its anchor.
Sigma points are arrays of such columns, with the central point first. Every error is defined as
truth minus estimate.

The first 12 error states are those of the paper. In the full state, the velocity is rotated by the
attitude error, ``v = R(psi) (v_hat + dv)``, whereas the paper has ``v = v_hat + dv``. The predicted
DVL measurement then does not depend on the heading error, so an unknown heading can never appear to
be known.
"""

from typing import Any

import numpy as np

from . import earth
from .algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    from_tilt_and_turn,
    inverse,
    normalise,
    put_quaternion,
    put_vector,
    quaternion,
    quaternion_at,
    rotate,
    subtract,
    tilt_and_turn,
    vector,
    vector_at,
    wrap,
)
from .compiled import Array, inline, kernel, lanes

# The first row of each block, in errors and in solutions.
VELOCITY = 0  # m/s, NED
ATTITUDE = 3  # rad, tilt about north and east, then turn about down; errors only
HEADING = 5
ACCEL_BIAS = 6  # m/s^2, in the IMU's frame
GYRO_BIAS = 9  # rad/s
PAPER = 12
GYRO_BIASES = slice(GYRO_BIAS, PAPER)
POSITION = 12  # m, NED, from the anchor
NORTH = 15  # direction of north in the level frame: (1, 0) once north is known
INERTIAL = 17  # the navigation cycle does not use the rows from here on
# In solutions only, counted from the end.
QUATERNION = -8  # IMU to NED
LATITUDE = -4  # rad; this row and the next three are the anchor
LONGITUDE = -3  # rad
HEIGHT = -2  # m
EARTH_RATE = -1  # rad/s
BARE = INERTIAL - QUATERNION
"""The number of rows in a solution without any sensor states."""


@inline
def anchor_of(solutions: Array) -> earth.Anchor:
    """Return the anchor that all columns share."""
    return earth.anchor_at(solutions[LATITUDE, 0], solutions[HEIGHT, 0], solutions[EARTH_RATE, 0])


@inline
def geodetic(solutions: Array, offset: Vector) -> Vector:
    """Return latitude, longitude (rad) and height (m) of a point `offset` m from the anchor."""
    anchor = anchor_of(solutions)
    latitude = solutions[LATITUDE, 0] + offset[0] / anchor.north_radius
    longitude = wrap(solutions[LONGITUDE, 0] + offset[1] / anchor.east_radius)
    return latitude, longitude, anchor.height - offset[2]


@inline
def rate_over_ground(solutions: Array, i: Any, gyro: Vector, anchor: earth.Anchor) -> Vector:
    """Return the angular rate relative to the Earth, in the IMU's frame."""
    north = solutions[NORTH, i], solutions[NORTH + 1, i]
    w_ie = earth.earth_rate(anchor.earth_rate, anchor.sin_lat, anchor.cos_lat, north)
    w_ie = rotate(inverse(quaternion_at(solutions, QUATERNION, i)), w_ie)
    return subtract(subtract(gyro, vector_at(solutions, GYRO_BIAS, i)), w_ie)


@inline
def _count_turning_columns(errors: Array) -> int:
    """Count the columns up to the last one with a velocity or attitude error, which few have."""
    for count in range(errors.shape[1], 1, -1):
        for row in range(ACCEL_BIAS):
            if errors[row, count - 1] != 0.0:
                return count
    return 1


@inline
def plus(solution: Array, errors: Array) -> Array:
    """Add each column of `errors` to the solution: the operator "box plus".

    With R = R(psi), the attitude becomes R q_hat and the velocity R (v_hat + dv). The other rows
    are added. `solution` is one column, and the result has a column for each column of `errors`.
    """
    result = np.empty((len(solution), errors.shape[1]))
    _put_sum(result, solution, errors)
    return result


@kernel
def _put_sum(result: Array, solution: Array, errors: Array) -> None:
    size, count = errors.shape
    for row in range(len(solution)):
        for i in lanes(count):
            result[row, i] = solution[row, 0]
    for row in range(ACCEL_BIAS, size):
        for i in lanes(count):
            result[row, i] += errors[row, i]
    for i in lanes(_count_turning_columns(errors)):
        turn = from_tilt_and_turn(vector_at(errors, ATTITUDE, i))
        v_n = add(vector_at(solution, VELOCITY, 0), vector_at(errors, VELOCITY, i))
        put_vector(result, VELOCITY, i, v_n if size == PAPER else rotate(turn, v_n))
        q_nb = compose(turn, quaternion_at(solution, QUATERNION, 0))
        put_quaternion(result, QUATERNION, i, normalise(q_nb))


@inline
def _count_differing_columns(solutions: Array) -> int:
    """Count the columns up to the last one that differs from the first in velocity or attitude."""
    first = vector_at(solutions, VELOCITY, 0) + quaternion_at(solutions, QUATERNION, 0)
    for i in range(solutions.shape[1] - 1, 0, -1):
        if vector_at(solutions, VELOCITY, i) + quaternion_at(solutions, QUATERNION, i) != first:
            return i + 1
    return 1


def minus(solutions: Array, size: int) -> Array:
    """Subtract the first column from every column. This is the inverse of `plus`."""
    errors = np.empty((size, solutions.shape[1]))
    put_differences(errors, solutions)
    return errors


@kernel
def put_differences(errors: Array, solutions: Array) -> None:
    """Fill in the result of `minus`."""
    size, count = errors.shape
    for row in range(size):
        for i in lanes(count):
            errors[row, i] = solutions[row, i] - solutions[row, 0]
    q_bn = inverse(quaternion_at(solutions, QUATERNION, 0))
    for i in lanes(_count_differing_columns(solutions)):
        turn = normalise(compose(quaternion_at(solutions, QUATERNION, i), q_bn))
        put_vector(errors, ATTITUDE, i, tilt_and_turn(turn))
        v_n = vector_at(solutions, VELOCITY, i)
        v_n = v_n if size == PAPER else rotate(inverse(turn), v_n)
        put_vector(errors, VELOCITY, i, subtract(v_n, vector_at(solutions, VELOCITY, 0)))


@inline
def recentre(solutions: Array) -> Array:
    """Move the anchor to the first column's position, in place, and return that column."""
    _move_anchor(solutions)
    return solutions[:, :1].copy()


@kernel
def _move_anchor(solutions: Array) -> None:
    before = anchor_of(solutions)
    centre = vector_at(solutions, POSITION, 0)
    place = geodetic(solutions, centre)
    after = earth.anchor_at(place[0], place[2], 0.0)
    for i in lanes(solutions.shape[1]):
        x, y, z = subtract(vector_at(solutions, POSITION, i), centre)
        north = x * (after.north_radius / before.north_radius)
        east = y * (after.east_radius / before.east_radius)
        put_vector(solutions, POSITION, i, (north, east, z))
        put_vector(solutions, LATITUDE, i, place)


@inline
def correct(solution: Array, error: Array) -> None:
    """Add one error column to the solution and move the anchor to the new position, in place."""
    _put_sum(solution, solution, error)
    _move_anchor(solution)


def apply_correction(solution: Array, error: Array) -> Array:
    """Return a copy of the solution with `correct` applied."""
    solution = solution.copy()
    correct(solution, error)
    return solution


def attitude_of(solution: Array) -> Quaternion:
    """Return the rotation from the IMU's frame to NED."""
    return quaternion(solution[QUATERNION:LATITUDE, 0].tolist())


def velocity_of(solution: Array) -> Vector:
    """Return the IMU's velocity in NED."""
    return vector(solution[VELOCITY : VELOCITY + 3, 0].tolist())


def strip_sensor_rows(solution: Array) -> Array:
    """Return a copy of the solution without the sensors' rows."""
    return np.concatenate([solution[:INERTIAL], solution[QUATERNION:]])


def offset_to(solution: Array, place: Vector) -> Vector:
    """Return the metres (NED) from the anchor to a latitude, longitude (rad) and height nearby."""
    latitude, longitude, height = solution[LATITUDE : HEIGHT + 1, 0].tolist()
    anchor = earth.anchor_at(latitude, height, 0.0)
    north = (place[0] - latitude) * anchor.north_radius
    east = wrap(place[1] - longitude) * anchor.east_radius
    return north, east, height - place[2]


def difference(solution: Array, other: Array, size: int) -> Array:
    """Return the error column that takes `solution` to `other`."""
    pair = np.hstack([solution, other])
    put_vector(pair, POSITION, 1, offset_to(solution, vector_at(other, LATITUDE, 0)))
    return minus(pair, size)[:, 1:].copy()


@inline
def turn_errors(errors: Array, angle: float) -> None:
    """Rotate error columns to match a solution whose heading was corrected by `angle`, in place."""
    cos, sin = np.cos(angle), np.sin(angle)
    for k in range(ATTITUDE if len(errors) == PAPER else VELOCITY, ATTITUDE + 1, 3):
        for i in lanes(errors.shape[1]):
            x, y = errors[k, i], errors[k + 1, i]
            errors[k, i], errors[k + 1, i] = cos * x - sin * y, sin * x + cos * y


@kernel
def turn_covariance(p: Array, angle: float) -> None:
    """Rotate a covariance in place: P = T P T', where T is the rotation of `turn_errors`."""
    turn_errors(p, angle)
    turn_errors(p.T, angle)


def apply_turn(covariance: Array, angle: float) -> Array:
    """Return a copy of the covariance with `turn_covariance` applied."""
    covariance = covariance.copy()
    turn_covariance(covariance, angle)
    return covariance
