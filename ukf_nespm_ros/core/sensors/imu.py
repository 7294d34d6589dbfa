"""The IMU, which drives the filter: its samples and its errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..filter import KNOWN, MEMS, TURN_SCALE, Block
from ..ins import Array
from ..schema import Triple, number, text
from .mounts import position_parameter, rpy_parameter
from .sensor import SURELY, fields_parameter, stamps_parameter, topic_parameter

STEADY = 300.0
"""sqrt(s): a gyro's bias at the start over its drift, unless that is given"""
SLOW_IMU = 15.0
"""Hz. Rates that come more seldom miss part of a small vehicle's motion."""
_SCALE_SD, _WEAK_SCALE, _SCALE_TIME = 0.01, 0.1, 36000.0
"""A MEMS IMU's scale error, its `Block.weak`, and the s over which it follows the temperature."""


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Mean specific force (m/s^2) and angular rate (rad/s) over the interval that ends at `t`."""

    t: float
    accel: Sequence[float]
    gyro: Sequence[float]


@dataclass(frozen=True, slots=True)
class ImuBlock:
    """Many IMU samples as rows t, ax, ay, az, gx, gy, gz: the same result, faster."""

    rows: Array


@dataclass(frozen=True)
class ImuParameters:
    topic: str = topic_parameter()
    rate_topic: str = text("", "Topic of the angular rates, if they do not come on imu.topic.")
    stamps: str = stamps_parameter()
    fields: str = fields_parameter("accel=acc, gyro=rate.x rate.y rate.z")
    position: Triple | None = position_parameter()
    rpy: Triple | None = rpy_parameter()
    accel_noise: float = number(0.01, "m/s^2/sqrt(Hz)", 0, 10, "Accelerometer white noise.")
    gyro_noise: float = number(1e-3, "rad/s/sqrt(Hz)", 0, 1, "Gyro white noise.")
    accel_bias_sd: float = number(0.1, "m/s^2", 0, 5, "Accelerometer bias at the start.")
    gyro_bias_sd: float = number(3e-3, "rad/s", 0, 0.5, "Gyro bias at the start.")
    accel_bias_walk: float = number(1e-4, "m/s^2/sqrt(s)", 0, 1, "Accelerometer bias drift.")
    gyro_bias_walk: float | None = number(
        None, "rad/s/sqrt(s)", 0, 0.1, "Gyro bias drift. Unset: imu.gyro_bias_sd / 300."
    )
    gyro_scale_sd: float | None = number(
        None, "", 0, 0.2, "Uncertainty of the gyros' scale. Unset: 0.01 for a MEMS IMU, else 0."
    )
    accel_scale_sd: float | None = number(None, "", 0, 0.2, "The same for the accelerometers.")
    accel_scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies accelerations: 9.80665 for g.")
    gyro_scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies rates: 0.0174533 for degrees/s.")
    max_interval: float = number(0.15, "s", 1e-3, 1.5, "A longer time between samples is a gap.")
    accel_range: float | None = number(
        None, "m/s^2", 10, 400, "Where the accelerometers clip. Unset: found from the readings."
    )
    gyro_range: float | None = number(
        None, "rad/s", 0.1, 70, "Where the gyros clip. Unset: found from the readings."
    )
    gap_accel_sd: float = number(0.3, "m/s^2", 0, 50, "Acceleration that a gap may hide.")
    gap_gyro_sd: float = number(0.1, "rad/s", 0, 10, "Angular rate that a gap may hide.")

    @property
    def cheap(self) -> bool:
        """Whether the gyros' biases hide the Earth's rate."""
        return self.gyro_bias_sd > MEMS

    @property
    def bias_walks(self) -> tuple[float, float]:
        """The random walks of the accelerometers' and the gyros' biases."""
        walk = self.gyro_bias_walk
        return self.accel_bias_walk, self.gyro_bias_sd / STEADY if walk is None else walk


def nominal_noise(imu: ImuParameters) -> Array:
    """Return the squared noise densities of the three accelerometers and the three gyros."""
    return np.repeat([imu.accel_noise, imu.gyro_noise], 3) ** 2


def bias_walks(imu: ImuParameters) -> Array:
    """Return the variance that each of the six biases gains in a second, over `nominal_noise`."""
    return np.repeat(imu.bias_walks, 3) ** 2 / (nominal_noise(imu) + KNOWN)


def scale_sds(imu: ImuParameters) -> tuple[float, float]:
    """Return the uncertainties of the accelerometers' and the gyros' scales."""
    sds = imu.accel_scale_sd, imu.gyro_scale_sd
    accel, gyro = (_SCALE_SD * imu.cheap if sd is None else sd for sd in sds)
    return accel, gyro


def turn_scale(imu: ImuParameters) -> Block:
    """Return the share by which the gyros overstate a turn about the vertical."""
    return Block(
        TURN_SCALE[1], 1, scale_sds(imu)[1], _SCALE_TIME, gross=SURELY * _SCALE_SD, weak=_WEAK_SCALE
    )
