"""What goes into the Navigator: plain stamped values, in SI units and each sensor's own frame.

An `sd` is a standard deviation. Where it is None, zero, negative or not finite, the configured
noise stands in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..model.compiled import Array


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Mean specific force (m/s^2) and angular rate (rad/s) over the interval that ends at `t`."""

    t: float
    accel: Sequence[float]
    gyro: Sequence[float]


@dataclass(frozen=True, slots=True)
class ImuBlock:
    """Many IMU samples as rows t, ax, ay, az, gx, gy, gz: the same result, much faster."""

    rows: Array


@dataclass(frozen=True, slots=True)
class DvlSample:
    """Velocity in m/s, with one `sd` or one for each axis. Only valid bottom track is fused."""

    t: float
    velocity: Sequence[float]
    sd: float | Sequence[float] | None = None
    valid: bool = True
    water_track: bool = False


@dataclass(frozen=True, slots=True)
class DepthSample:
    """Depth of the pressure sensor in m, positive down."""

    t: float
    depth: float
    sd: float | None = None


@dataclass(frozen=True, slots=True)
class PressureSample:
    """Pressure in Pa."""

    t: float
    pressure: float
    sd: float | None = None


@dataclass(frozen=True, slots=True)
class FixSample:
    """Position of the antenna in degrees, with its `sd` in m on each axis."""

    t: float
    latitude: float
    longitude: float
    sd: float | None = None
    valid: bool = True


@dataclass(frozen=True, slots=True)
class HeadingSample:
    """The IMU's own orientation (x, y, z, w), of which only the heading is used; `sd` in rad."""

    t: float
    orientation: Sequence[float]
    sd: float | None = None


@dataclass(frozen=True, slots=True)
class Mount:
    """Where a sensor (imu, dvl, depth or fix) is in base_link, by TF. Parameters win over it."""

    sensor: str
    position: Sequence[float]
    rpy: Sequence[float]


Measurement: TypeAlias = DvlSample | DepthSample | PressureSample | FixSample | HeadingSample
Sample: TypeAlias = ImuSample | ImuBlock | Measurement | Mount
