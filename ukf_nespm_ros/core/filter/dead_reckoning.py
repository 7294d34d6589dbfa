"""The propagation for imu.kind attitude: coasting, with the vehicle's own attitude as its input.

A row then holds the upward direction at the size of gravity, and the rate that leads from the last
attitude to the new one. No acceleration is known, so the velocity is held in the body frame. The
errors of the attitude are:

- the tilt's error, a Gauss-Markov process;
- the heading's offset, which is the heading's own error state;
- its wander, a random walk and a drift. The drift is the vertical part of the gyro bias;
- its deviation, which varies with the heading.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..ins import Array, coasting_cycle, earth, kernel, lanes
from ..ins.algebra import (
    Vector,
    add,
    cross,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    scale,
    vector_at,
)
from ..ins.solution import (
    GYRO_BIAS,
    POSITION,
    QUATERNION,
    VELOCITY,
    attitude_of,
    minus,
    plus,
    recentre,
)

TILT_TIME = 20.0
"""The correlation time in s of the tilt's error."""


class Deviation(NamedTuple):
    """How the error of the attitude's heading varies with that heading."""

    forward: Vector
    """The x axis of base_link, in the IMU's frame."""
    rows: Sequence[int]
    known: Array
    """The rows of the coefficients of cos, sin, cos 2 and sin 2, and their configured values."""

    def terms(self, solutions: Array) -> Array:
        """Return those four functions of the first column's heading."""
        ahead = complex(*rotate(attitude_of(solutions), self.forward)[:2])
        return np.array([ahead, ahead * ahead]).view(float)


def propagate(
    deviation: Deviation | None,
    solution: Array,
    points: Array,
    rows: Array,
    start: float,
    end: float,
) -> tuple[Array, Array]:
    """Return the solution and the error sigma points at `end`."""
    columns = plus(solution, points)
    follow_attitude(columns, rows, start, end)
    if deviation:
        change = deviation.terms(columns) - deviation.terms(solution)
        _turn(columns, change @ deviation.known - change @ columns[deviation.rows])
    return recentre(columns), minus(columns, len(points))


@kernel
def follow_attitude(solutions: Array, rows: Array, start: float, end: float) -> None:
    """Run the coasting cycle on every column, in place. A row covers the time up to its stamp."""
    for k in range(len(rows)):
        span = min(rows[k, 0], end) - start
        start += span
        up, rate = (rows[k, 1], rows[k, 2], rows[k, 3]), (rows[k, 4], rows[k, 5], rows[k, 6])
        pull = (1.0 - np.exp(-span / TILT_TIME)) / earth.STANDARD_GRAVITY
        for i in lanes(solutions.shape[1]):
            q_nb = quaternion_at(solutions, QUATERNION, i)
            x, y, z = rotate(q_nb, rate)
            drift = rotate(q_nb, vector_at(solutions, GYRO_BIAS, i))[2]
            turn = scale((x, y, z - drift), span)
            up_n = rotate(q_nb, up)
            levelling = cross(add(up_n, cross(turn, up_n)), (0.0, 0.0, -pull))
            position, v_n, q_nb = coasting_cycle(
                vector_at(solutions, POSITION, i),
                vector_at(solutions, VELOCITY, i),
                q_nb,
                add(turn, levelling),
                span,
            )
            put_vector(solutions, POSITION, i, position)
            put_vector(solutions, VELOCITY, i, v_n)
            put_quaternion(solutions, QUATERNION, i, q_nb)


@kernel
def _turn(solutions: Array, angles: Array) -> None:
    for i in lanes(len(angles)):
        v_n, q_nb = vector_at(solutions, VELOCITY, i), quaternion_at(solutions, QUATERNION, i)
        _, v_n, q_nb = coasting_cycle(v_n, v_n, q_nb, scale((0.0, 0.0, 1.0), angles[i]), 0.0)
        put_vector(solutions, VELOCITY, i, v_n)
        put_quaternion(solutions, QUATERNION, i, q_nb)
