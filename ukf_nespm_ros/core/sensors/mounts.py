"""Where a sensor is on the vehicle: by its parameters, or else by TF."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..ins import Placement
from ..ins.algebra import compose, from_rpy, inverse, quaternion, rotate, subtract, vector
from ..schema import changed, triple

_ZERO = 0.0, 0.0, 0.0


@dataclass(frozen=True, slots=True)
class Mount:
    """Where a sensor (imu, dvl, dvl2 and so on) is in base_link, by TF. Parameters win over it."""

    sensor: str
    position: Sequence[float]
    rpy: Sequence[float]


def position_parameter(otherwise: str = "zero") -> Any:
    """Declare where a sensor is."""
    where = f"Where the sensor is in base_link. Unset: from /tf_static, else {otherwise}."
    return triple(None, "m", -100, 100, where)


def rpy_parameter(otherwise: str = "zero") -> Any:
    """Declare how a sensor is turned."""
    how = (
        "Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0]."
        f" Unset: from /tf_static, else {otherwise}."
    )
    return triple(None, "rad", -6.3, 6.3, how)


def unset_mount(given: Any) -> list[str]:
    """Return which of position and rpy a sensor's parameters have, but leave unset."""
    return [key for key in ("position", "rpy") if getattr(given, key, ()) is None]


def mounted(given: Any, mount: Mount | None) -> Any:
    """Return a sensor's parameters with what they leave unset taken from a mount."""
    if mount is not None:
        for key in unset_mount(given):
            given = changed(mount.sensor, given, key, getattr(mount, key))
    return given


def placement(imu: Any, given: Any = None) -> Placement:
    """Return a sensor as seen from the IMU, from the parameters of both; without one, base_link."""
    position, rpy, imu_position, imu_rpy = (
        getattr(group, key, None) or _ZERO for group in (given, imu) for key in ("position", "rpy")
    )
    imu_to_base = from_rpy(imu_rpy)
    lever = rotate(inverse(imu_to_base), subtract(vector(position), vector(imu_position)))
    return Placement(vector(lever), quaternion(compose(inverse(from_rpy(rpy)), imu_to_base)))
