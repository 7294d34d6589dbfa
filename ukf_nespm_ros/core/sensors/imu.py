"""The IMU, which drives the filter: its samples and its errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..filter import KNOWN, MEMS, TURN_SCALE, TURN_TILT, Block
from ..ins import Array
from ..schema import Triple, number, text
from ..state import SURELY, Figures
from .grades import IMU_GRADES
from .mounts import position_parameter, rpy_parameter
from .sensor import fields_parameter, stamps_parameter, topic_parameter

STEADY = 300.0
"""The ratio in sqrt(s) of a gyro's initial bias to its bias random walk, if no walk is given."""
USUAL_INTERVAL = 0.01
"""The interval in s between IMU samples that is assumed until two samples have arrived."""
SLOW_IMU = 15.0
"""The sample rate in Hz below which an IMU misses part of a small vehicle's motion."""
_SCALE_SD = 0.01
"""The relative standard deviation of a MEMS-grade IMU's scale factors."""
_MOST_MISALIGNMENT = 3e-3
"""A gyro's axis is misaligned by as much as its scale is wrong, up to this many rad."""
_WEAK_SCALE = 0.1
"""The `Block.weak` of the gyros' scale error."""
_SCALE_TIME = 36000.0
"""The correlation time in s with which that error follows the temperature."""


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Mean specific force (m/s^2) and angular rate (rad/s) over the interval that ends at `t`."""

    t: float
    accel: Sequence[float]
    gyro: Sequence[float]


@dataclass(frozen=True, slots=True)
class ImuBlock:
    """Many IMU samples as rows t, ax, ay, az, gx, gy, gz. The result is the same, but faster."""

    rows: Array


@dataclass(frozen=True)
class ImuParameters:
    topic: str = topic_parameter()
    rate_topic: str = text(
        "", "Topic of the angular rates, if they are not in the messages on imu.topic."
    )
    stamps: str = stamps_parameter()
    fields: str = fields_parameter("accel=acc, gyro=rate.x rate.y rate.z")
    position: Triple | None = position_parameter()
    rpy: Triple | None = rpy_parameter()
    accel_noise: float = number(
        0.01,
        "m/s^2/sqrt(Hz)",
        0,
        10,
        "White noise density of the accelerometers (velocity random walk).",
    )
    gyro_noise: float = number(
        1e-3, "rad/s/sqrt(Hz)", 0, 1, "White noise density of the gyros (angle random walk)."
    )
    accel_bias_sd: float = number(
        0.1, "m/s^2", 0, 5, "Standard deviation of the accelerometer biases at the start."
    )
    gyro_bias_sd: float = number(
        3e-3, "rad/s", 0, 0.5, "Standard deviation of the gyro biases at the start."
    )
    accel_bias_walk: float = number(
        1e-4, "m/s^2/sqrt(s)", 0, 1, "Random walk of the accelerometer biases."
    )
    gyro_bias_walk: float | None = number(
        None,
        "rad/s/sqrt(s)",
        0,
        0.1,
        "Random walk of the gyro biases. If unset, it is that of the grade, or else"
        " imu.gyro_bias_sd / 300.",
    )
    gyro_scale_sd: float | None = number(
        None,
        "",
        0,
        0.2,
        "Relative standard deviation of the gyros' scale factor. If unset, it is that of the"
        " grade. With no named grade and a given imu.gyro_bias_sd, it is 0.01 for a MEMS-grade IMU"
        " and 0 otherwise.",
    )
    accel_scale_sd: float | None = number(
        None,
        "",
        0,
        0.2,
        "Relative standard deviation of the accelerometers' scale factor. If unset, it follows"
        " the same rule as imu.gyro_scale_sd.",
    )
    accel_scale: float = number(
        1.0,
        "",
        1e-4,
        1e4,
        "Factor that converts the accelerations to m/s^2. Use 9.80665 if they are in g.",
    )
    gyro_scale: float = number(
        1.0,
        "",
        1e-4,
        1e4,
        "Factor that converts the angular rates to rad/s. Use 0.0174533 for degrees/s.",
    )
    max_interval: float = number(
        0.15,
        "s",
        1e-3,
        1.5,
        "Longest normal time between two IMU samples. A longer time is treated as a gap.",
    )
    accel_range: float | None = number(
        None,
        "m/s^2",
        10,
        400,
        "Acceleration at which the accelerometers saturate (clip). If unset, it is detected from"
        " the readings.",
    )
    gyro_range: float | None = number(
        None,
        "rad/s",
        0.1,
        70,
        "Angular rate at which the gyros saturate (clip). If unset, it is detected from the"
        " readings.",
    )
    gap_accel_sd: float = number(
        0.3,
        "m/s^2",
        0,
        50,
        "Standard deviation of the unmeasured acceleration during a gap in the IMU's samples.",
    )
    gap_gyro_sd: float = number(
        0.1,
        "rad/s",
        0,
        10,
        "Standard deviation of the unmeasured angular rate during a gap in the IMU's samples.",
    )
    grade: str = text(
        "auto",
        "The class of the IMU. It sets each of the eight noise, bias and scale figures that is at"
        " its default. auto: it is found from the data while the filter runs.",
        *("auto", *IMU_GRADES),
    )
    kind: str = text(
        "auto",
        "What drives the filter. raw: specific force and angular rate. attitude: the vehicle's own"
        " orientation, whose yaw is relative unless heading.enabled. auto: the attitude if the raw"
        " samples are missing, at 5 Hz or less, or without gravity.",
        *("auto", "raw", "attitude"),
    )

    @property
    def mems(self) -> bool:
        """Whether the IMU is MEMS-grade, which means that its gyro biases hide the Earth's rate."""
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
    """Return the variance that each of the six biases gains per second, divided by the noise.

    The noise is that of `nominal_noise`.
    """
    return np.repeat(imu.bias_walks, 3) ** 2 / (nominal_noise(imu) + KNOWN)


def scale_sds(imu: ImuParameters) -> tuple[float, float]:
    """Return the standard deviations of the accelerometers' and the gyros' scale factors."""
    sds = imu.accel_scale_sd, imu.gyro_scale_sd
    default = _SCALE_SD if imu.mems else 0.0
    accel, gyro = (default if sd is None else sd for sd in sds)
    return accel, gyro


def figures_of(imu: ImuParameters) -> Figures:
    """Return the IMU's errors for a prediction."""
    return Figures(nominal_noise(imu), bias_walks(imu), scale_sds(imu))


def turn_blocks(gyro_scale_sd: float) -> list[Block]:
    """Return the blocks for the gyros' scale error and misalignment in turns about the vertical."""
    stretch = Block(TURN_SCALE[1], 1, gyro_scale_sd, _SCALE_TIME, weak=_WEAK_SCALE)
    tilt = Block(TURN_TILT[1], 2, min(gyro_scale_sd, _MOST_MISALIGNMENT), _SCALE_TIME)
    return [stretch._replace(gross=SURELY * _SCALE_SD), tilt]
