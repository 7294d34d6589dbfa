"""The process noise Q that the IMU and the sensor states add between two draws of sigma points."""

from typing import NamedTuple

import numpy as np

from ..ins import Array, earth, inline, kernel, lanes
from ..ins.algebra import (
    Vector,
    add,
    compose,
    cross,
    from_tilt_and_turn,
    inverse,
    matrix,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    scale,
    tilt_and_turn,
    vector_at,
)
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    EARTH_RATE,
    HEADING,
    INERTIAL,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
)
from .gaussian import UNKNOWN_HEADING
from .layout import KNOWN

_UNMODELLED_SPIN = earth.RATE**2 * 100.0
"""The gyro noise in rad^2/s that is added if the latitude is unknown. The Earth's rate is then
treated as noise that lasts for a leg of 100 s.
"""
_MOST_JITTER = 0.05
"""The largest jitter of the stamps in s. Anything larger is a gap, which is handled separately."""
_EVEN = 1e-5
"""The smallest jitter of the stamps in s. Anything smaller is rounding error."""
_CRAWL = 0.5
"""The speed in m/s below which a change of direction is mostly noise."""

TURN_SCALE = "imu", "turn scale"
"""The key of the block that holds the gyros' scale error for turns about the vertical."""
TURN_TILT = "imu", "turn tilt"
"""The same for the false tilt in such turns, which comes from the misalignment of the gyros."""
_DIAGONAL = (0.5**0.5,) * 3
"""A direction in the IMU's frame whose level part has the length 1, whichever axis points up."""


class ProcessNoise(NamedTuple):
    """The noise of one prediction."""

    densities: Array
    """The squared noise densities of the three accelerometers and the three gyros."""
    walks: Array
    """The variance that each bias gains per second, per unit of `densities`."""
    turns: float
    """The position variance in m^2 for each m/s of sideways change in velocity."""
    interval: float
    """The interval in s between the IMU's samples."""
    vibration: Array = np.zeros(6)
    """The same as `densities` for vibration, which only disturbs the trend of the motion."""


@inline
def add_process_noise(
    p: Array, before: Array, solution: Array, noise: Array, biases: Array, turns: float, dt: float
) -> None:
    """Add the inertial states' Q over `dt` to the covariance `p`, in place.

    `biases` holds the variance that each bias gains per second, per unit of white noise, so that
    ProcessNet scales both in the same way. `turns` is the position variance in m^2 for each m/s of
    sideways change in velocity.
    """
    size = len(p)
    c_nb = matrix(quaternion_at(solution, QUATERNION, 0))
    v_n = vector_at(solution, VELOCITY, 0)
    spin = _UNMODELLED_SPIN if solution[EARTH_RATE, 0] == 0.0 else 0.0
    for axis in range(3):
        turn = vector_at(c_nb, 0, axis)
        # In the full state, gyro noise also rotates the frame of the velocity error.
        at_once = scale(cross(v_n, turn), 1.0 * (size > PAPER))
        # Gauss quadrature of the velocity error that the tilt causes
        for age in (0.211325 * dt, 0.788675 * dt):
            effect = add(at_once, cross((0.0, 0.0, earth.STANDARD_GRAVITY * age), turn)) + turn
            for k in range(6):
                for j in range(6):
                    p[k, j] += effect[k] * effect[j] * ((noise[3 + axis] + spin) * 0.5 * dt)
        for k in range(3):
            for j in range(3):
                q = c_nb[k, axis] * c_nb[j, axis] * noise[axis] * dt
                p[VELOCITY + k, VELOCITY + j] += q
                if size > PAPER:
                    p[VELOCITY + k, POSITION + j] += q * dt / 2.0
                    p[POSITION + k, VELOCITY + j] += q * dt / 2.0
                    p[POSITION + k, POSITION + j] += q * dt * dt / 3.0
    for k in range(6):
        p[ACCEL_BIAS + k, ACCEL_BIAS + k] += biases[k] * (noise[k] + KNOWN) * dt

    if size > PAPER:
        north, east = solution[VELOCITY, 0], solution[VELOCITY + 1, 0]
        sideways = abs(before[VELOCITY, 0] * east - before[VELOCITY + 1, 0] * north)
        for k in range(POSITION, POSITION + 2):
            p[k, k] += turns * sideways / np.sqrt(north * north + east * east + _CRAWL**2)


@inline
def fade(p: Array, solution: Array, fading: Array, dt: float) -> Array:
    """Let the sensors' states decay and the heading's variance saturate, in place.

    Return the fraction of each error that remains.
    """
    size = len(p)
    keep, climb = np.empty(size), abs(solution[VELOCITY + 2, 0]) * dt
    for i in lanes(size):
        keep[i] = 1.0
    keep[HEADING] = min(1.0, UNKNOWN_HEADING / np.sqrt(p[HEADING, HEADING]))
    if keep[HEADING] < 1.0 and size > PAPER:
        # The vehicle may now be going any way, also if its estimate goes round in circles.
        step = dt * np.sqrt(0.5 * (solution[VELOCITY, 0] ** 2 + solution[VELOCITY + 1, 0] ** 2))
        for k in range(POSITION, POSITION + 2):
            p[k, k] += step * (2.0 * np.sqrt(p[k, k]) + step)
    for k in range(INERTIAL, size):
        keep[k] = np.exp(-dt * fading[1, k - INERTIAL] - climb * fading[2, k - INERTIAL])
        solution[k, 0] *= keep[k]
    for k in range(size):
        for i in lanes(size):
            p[k, i] *= keep[k] * keep[i]
    for k in range(INERTIAL, size):
        p[k, k] += fading[0, k - INERTIAL] * (1.0 - keep[k] * keep[k])
    return keep


@kernel
def add_jitter(noise: Array, imu: Array, start: float) -> tuple[float, int]:
    """Add the noise that uneven stamps cause in the IMU's rows after `start`, in place.

    Return the mean interval of those rows, and the number of rows before them (at least one).

    If a stamp is wrong by e, a time e moves from one sample's interval to the next. The integral is
    then wrong by e times the change between the two samples. This happens at every sample with
    drivers that stamp on arrival.
    """
    leading = 1
    while leading < len(imu) - 1 and imu[leading, 0] <= start:
        leading += 1
    first = max(0, leading - 2)
    for k in range(first + 2, len(imu)):
        uneven = min(abs(imu[k, 0] - 2.0 * imu[k - 1, 0] + imu[k - 2, 0]), _MOST_JITTER)
        if uneven > _EVEN:
            for i in range(6):
                change = imu[k, 1 + i] - imu[k - 1, 1 + i]
                noise[i] += (change * uneven) ** 2 / (imu[-1, 0] - imu[first + 1, 0])
    return float(imu[-1, 0] - imu[first, 0]) / (len(imu) - 1 - first), leading


@inline
def apply_turn_errors(errors: Array, before: Array, after: Array, rows: tuple[int, int]) -> None:
    """Apply the gyros' scale error and misalignment to the turn from one solution to the next.

    `rows` are the first rows of `TURN_SCALE` and `TURN_TILT`, or zero for a missing block. The
    later solution and the `errors` of its sigma points change in place.
    """
    q_nb = quaternion_at(after, QUATERNION, 0)
    turn = tilt_and_turn(compose(q_nb, inverse(quaternion_at(before, QUATERNION, 0))))[2]
    axis = rotate(q_nb, _DIAGONAL)
    back = from_tilt_and_turn(scale(_turn_error(after, 0, rows, axis), -turn))
    put_quaternion(after, QUATERNION, 0, compose(back, q_nb))
    v_n = vector_at(after, VELOCITY, 0)
    for i in lanes(errors.shape[1]):
        angles = scale(_turn_error(errors, i, rows, axis), -turn)
        put_vector(errors, ATTITUDE, i, add(vector_at(errors, ATTITUDE, i), angles))
        # The error's frame turns, the velocity does not.
        put_vector(errors, VELOCITY, i, add(vector_at(errors, VELOCITY, i), cross(v_n, angles)))


@inline
def _turn_error(columns: Array, i: int, rows: tuple[int, int], axis: Vector) -> Vector:
    """Return the false rotation in NED for each rad of a turn. The tilt counts from `axis`."""
    stretch, tilt = rows
    along, across = (columns[tilt, i], columns[tilt + 1, i]) if tilt else (0.0, 0.0)
    north, east = along * axis[0] - across * axis[1], along * axis[1] + across * axis[0]
    return north, east, columns[stretch, i] if stretch else 0.0
