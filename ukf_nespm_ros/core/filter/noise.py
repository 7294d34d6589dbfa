"""The process noise Q: what the IMU and the slowly varying sensor errors add between draws."""

import numpy as np

from ..model import earth
from ..model.algebra import add, cross, matrix, quaternion_at, scale, vector_at
from ..model.belief import KNOWN, UNKNOWN_HEADING
from ..model.compiled import Array, kernel, lanes
from ..model.solution import (
    ACCEL_BIAS,
    COMPASS_DRIFT,
    DVL_DRIFT,
    DVL_MOUNT,
    DVL_SCALE,
    EARTH_RATE,
    FIX_DRIFT,
    FULL,
    HEADING,
    MOVING,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
)
from ..parameters import Parameters

_CALIBRATION_TIME = 3600.0
"""s. A DVL's scale and apparent mount follow the speed of sound and the sea floor."""
_UNMODELLED_SPIN = earth.RATE**2 * 100.0
"""rad^2/s. Without a latitude, the Earth's rate counts as noise that lasts for a leg of 100 s."""
_MOST_JITTER = 0.05
"""s. More than this is a gap, which has its own rule."""
_CRAWL = 0.5
"""m/s. Below this speed, a change of direction is mostly jitter."""


def nominal_noise(parameters: Parameters) -> Array:
    """Return the squared noise densities of the three accelerometers and the three gyros."""
    return np.repeat([parameters.imu.accel_noise, parameters.imu.gyro_noise], 3) ** 2


def slow_errors(parameters: Parameters) -> Array:
    """Return, for every state, a row each of steady variance, 1 / correlation time and random walk.

    A bias walks per unit of white noise, so that ProcessNet scales both alike. Position walks
    per m/s of sideways change in velocity.
    """
    imu, dvl, heading = parameters.imu, parameters.dvl, parameters.heading
    table = np.zeros((3, FULL))
    for row, count, sd, time in (
        (DVL_SCALE, 1, dvl.scale_sd, _CALIBRATION_TIME),
        (DVL_MOUNT, 3, dvl.rpy_sd, _CALIBRATION_TIME),
        (DVL_DRIFT, 3, dvl.drift_sd, dvl.drift_time),
        (FIX_DRIFT, 2, parameters.fix.drift_ratio, parameters.fix.drift_time),
        (COMPASS_DRIFT, 1, heading.drift_sd, heading.drift_time),
    ):
        table[:2, row : row + count] = [[max(sd * sd, KNOWN)], [1.0 / time]]
    gyro_walk = imu.gyro_bias_sd / 300.0 if imu.gyro_bias_walk is None else imu.gyro_bias_walk
    walks = np.repeat([imu.accel_bias_walk, gyro_walk], 3) ** 2
    table[2, ACCEL_BIAS:PAPER] = walks / (nominal_noise(parameters) + KNOWN)
    table[2, POSITION : POSITION + 2] = dvl.turn_noise**2
    return table


@kernel
def add_process_noise(
    p: Array, before: Array, solution: Array, noise: Array, slow: Array, dt: float
) -> None:
    """Add Q over `dt` to the covariance `p` and let the slow errors decay, both in place."""
    size = len(p)
    c_nb = matrix(quaternion_at(solution, QUATERNION, 0))
    v_n = vector_at(solution, VELOCITY, 0)
    spin = _UNMODELLED_SPIN if solution[EARTH_RATE, 0] == 0.0 else 0.0
    for axis in range(3):
        turn = vector_at(c_nb, 0, axis)
        # In the full state, gyro noise also turns the frame of the velocity error.
        at_once = scale(cross(v_n, turn), 1.0 * (size > PAPER))
        for age in (0.211325 * dt, 0.788675 * dt):  # Gauss's rule for the tilt's pull on velocity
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
        p[ACCEL_BIAS + k, ACCEL_BIAS + k] += slow[2, ACCEL_BIAS + k] * (noise[k] + KNOWN) * dt

    if size > PAPER:
        north, east = solution[VELOCITY, 0], solution[VELOCITY + 1, 0]
        sideways = abs(before[VELOCITY, 0] * east - before[VELOCITY + 1, 0] * north)
        for k in range(POSITION, POSITION + 2):
            p[k, k] += slow[2, k] * sideways / np.sqrt(north * north + east * east + _CRAWL**2)

    keep = np.ones(size)
    keep[HEADING] = min(1.0, UNKNOWN_HEADING / np.sqrt(p[HEADING, HEADING]))
    for k in range(MOVING, size):
        keep[k] = np.exp(-dt * slow[1, k])
        solution[k, 0] *= keep[k]
    for k in range(size):
        for i in lanes(size):
            p[k, i] *= keep[k] * keep[i]
    for k in range(MOVING, size):
        p[k, k] += slow[0, k] * (1.0 - keep[k] * keep[k])


@kernel
def with_jitter(noise: Array, imu: Array) -> Array:
    """Add the noise that uneven stamps cause. The first two IMU rows only lead up to the others.

    A stamp that is off by e gives e of one sample's interval to the next, so the integral errs by
    e times the change between the two. Drivers that stamp on arrival do this at every sample.
    """
    total = noise.copy()
    for k in range(2, len(imu)):
        uneven = min(abs(imu[k, 0] - 2.0 * imu[k - 1, 0] + imu[k - 2, 0]), _MOST_JITTER)
        if uneven > 1e-5:
            for i in range(6):
                change = imu[k, 1 + i] - imu[k - 1, 1 + i]
                total[i] += (change * uneven) ** 2 / (imu[-1, 0] - imu[1, 0])
    return total
