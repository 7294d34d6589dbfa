"""Samples and estimates into messages. Each function fills a blank message that it is given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import DvlSample, Estimate, FixSample, HeadingSample, InputError, PressureSample
from ..core.model.compiled import Array
from .fields import nanoseconds, seconds, xyz, xyzw


def stampable(t: float) -> bool:
    """Say whether a header can hold a time."""
    return abs(t) < 2**31 - 1


def stamp(message: Any, t: float, frame: str) -> None:
    """Fill the header."""
    if not stampable(t):
        raise InputError(f"a ROS stamp cannot hold the time {t:g} s")
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(nanoseconds(t), 1_000_000_000)
    header.frame_id = frame


def put(target: Any, values: Sequence[float]) -> None:
    """Fill a Vector3, a Point or a Quaternion."""
    target.x, target.y, target.z = float(values[0]), float(values[1]), float(values[2])
    if len(values) == 4:
        target.w = float(values[3])


def imu(message: Any, row: Sequence[float], heading: HeadingSample | None = None) -> None:
    """Fill an Imu from a row t, f, w."""
    stamp(message, row[0], "imu_link")
    put(message.linear_acceleration, row[1:4])
    put(message.angular_velocity, row[4:7])
    put(message.orientation, heading.orientation if heading else (0.0, 0.0, 0.0, 1.0))
    message.orientation_covariance[::4] = (heading.sd or 0.0) ** 2 if heading else (-1.0, 0.0, 0.0)


def dvl(message: Any, sample: DvlSample) -> None:
    """Fill a TwistWithCovarianceStamped. It has no flag, so NaN stands for lost lock."""
    stamp(message, sample.t, "dvl_link")
    good = sample.valid and not sample.water_track
    put(message.twist.twist.linear, sample.velocity if good else [math.nan] * 3)
    message.twist.covariance[0:15:7] = _variance(sample.sd)


def pressure(message: Any, sample: PressureSample) -> None:
    """Fill a FluidPressure."""
    stamp(message, sample.t, "depth_link")
    message.fluid_pressure, message.variance = float(sample.pressure), float(_variance(sample.sd))


def fix(message: Any, sample: FixSample) -> None:
    """Fill a NavSatFix."""
    stamp(message, sample.t, "fix_link")
    message.status.status = 0 if sample.valid else -1
    message.latitude, message.longitude = float(sample.latitude), float(sample.longitude)
    message.position_covariance[::4] = _variance(sample.sd)
    message.position_covariance_type = 2 if sample.sd else 0


def motion(message: Any, row: Sequence[float]) -> None:
    """Fill an Odometry's pose and velocity from a row t, x, y, z, qx, qy, qz, qw, vx, vy, vz."""
    pose = message.pose.pose
    put(pose.position, row[1:4])
    put(pose.orientation, row[4:8])
    put(message.twist.twist.linear, row[8:11])


def motion_row(message: Any) -> list[float]:
    """Undo `motion`."""
    pose, velocity = message.pose.pose, message.twist.twist.linear
    t = seconds(message.header.stamp)
    return [t, *xyz(pose.position), *xyzw(pose.orientation), *xyz(velocity)]


def odometry(message: Any, estimate: Estimate) -> None:
    """Fill all of an Odometry but its header and frames."""
    motion(message, estimate.motion.tolist())
    put(message.twist.twist.angular, estimate.angular_velocity.tolist())
    message.pose.covariance[:] = estimate.pose_covariance.ravel()
    message.twist.covariance[:] = estimate.twist_covariance.ravel()


def place(message: Any, estimate: Estimate) -> None:
    """Fill all of a NavSatFix but its header."""
    message.status.status = 0
    message.latitude, message.longitude, message.altitude = estimate.geodetic.tolist()
    message.position_covariance[:] = estimate.pose_covariance[:3, :3].ravel()
    message.position_covariance_type = 3


def _variance(sd: float | Sequence[float] | None) -> Array:
    return np.square(np.clip(np.nan_to_num(0.0 if sd is None else sd), 0.0, 1e100))
