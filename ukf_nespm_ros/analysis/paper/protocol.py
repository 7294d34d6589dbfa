"""The paper's evaluation protocol: each run adds new random errors to a recording."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import Parameters
from ...core.ins import Array
from ...logs.folders import Tables
from ...logs.sources import INTERVAL, Trajectory

SECONDS, SHORT = 240.0, 105.0
NOISE = np.repeat([0.03, 7.3e-6], 3)
"""The standard deviation per sample of the added IMU noise, in m/s^2 and rad/s."""
BIAS = np.repeat([0.3, 7.3e-5], 3)
VELOCITY_SD, ANGLE_SD = (0.25, 0.25, 0.05), np.radians(0.01)
LEVELS, LEVEL_SECONDS = np.arange(1.0, 7.0), 20.0
"""Where the noise varies: the factors on the noise, of which one is chosen at random, and the time
in s for which each choice holds.
"""

SETTINGS: dict[str, Any] = {
    "imu.accel_noise": 0.004,
    "imu.gyro_noise": 1e-5,
    "imu.accel_bias_sd": BIAS[0],
    "imu.gyro_bias_sd": BIAS[3],
    "imu.accel_bias_walk": 1e-5,
    "imu.gyro_bias_walk": 1e-9,
    "dvl.sd": 0.02,
    "initial.velocity_sd": VELOCITY_SD,
    "initial.rpy_sd": ANGLE_SD,
}
"""The tuning that every filter shares."""
PAPER_FORM: dict[str, Any] = {
    "filter.states": "paper",
    "filter.alpha": 1e-3,
    "filter.gate": 1.0,
    "filter.process_noise": "fixed",
}


def noise_levels(rng: np.random.Generator, count: int) -> Array:
    """Return a factor on the noise for each of `count` IMU rows."""
    length = round(LEVEL_SECONDS / INTERVAL)
    return np.repeat(rng.choice(LEVELS, count // length + 1), length)[:count]


def degraded(
    trajectory: Trajectory, seed: Any, varying: bool = False, heading_error: float = 0.0
) -> tuple[Tables, Parameters]:
    """Return 240 s of data with the paper's errors added, and parameters that match those errors.

    The run starts at the first reference row, which is not scored. `heading_error` (rad) is added
    with a random sign, and is included in the initial uncertainty of the heading.
    """
    rng, start = np.random.default_rng(seed), trajectory.tables["reference"][0]
    tables = {
        name: rows[np.abs(rows[:, 0] - start[0] - 0.5 * SECONDS) < 0.5 * SECONDS + 1e-3]
        for name, rows in trajectory.tables.items()
    }
    tables["reference"] = tables["reference"][1:]
    tables["reference"][:, 1:4] -= start[1:4]
    truth = Rotation.from_quat(start[4:8])
    count = len(tables["imu"])
    velocity = truth.apply(start[8:]) + rng.normal(size=3) * VELOCITY_SD
    turn = Rotation.from_rotvec([0.0, 0.0, heading_error * rng.choice([-1.0, 1.0])])
    attitude = turn * Rotation.from_rotvec(rng.normal(0.0, ANGLE_SD, 3))
    bias, noise = rng.normal(size=6) * BIAS, rng.normal(size=(count, 6)) * NOISE
    tables["imu"][:, 1:] += bias + noise * (noise_levels(rng, count)[:, None] if varying else 1.0)
    initial = {
        "initial.velocity": velocity,
        "initial.rpy": (attitude * truth).as_euler("xyz"),
        "initial.rpy_sd": (ANGLE_SD, ANGLE_SD, np.hypot(ANGLE_SD, heading_error)),
    }
    return tables, trajectory.parameters.updated(SETTINGS | initial)
