"""Converts samples and estimates to messages. Each function fills a given blank message."""

from collections.abc import Sequence
from typing import Any

from ..core import Estimate, HeadingSample, InputError
from ..core.ins import Array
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
    """Fill an Imu from a row of time, specific force and angular rate."""
    stamp(message, row[0], "imu_link")
    put(message.linear_acceleration, row[1:4])
    put(message.angular_velocity, row[4:7])
    put(message.orientation, heading.orientation if heading else (0.0, 0.0, 0.0, 1.0))
    message.orientation_covariance[::4] = (heading.sd or 0.0) ** 2 if heading else (-1.0, 0.0, 0.0)


def attitude(message: Any, sample: HeadingSample) -> None:
    """Fill an Imu that reports only its orientation."""
    imu(message, (sample.t, *[0.0] * 6), sample)
    message.linear_acceleration_covariance[0] = message.angular_velocity_covariance[0] = -1.0


def motion(message: Any, row: Sequence[float]) -> None:
    """Fill an Odometry's pose and velocity from a row t, x, y, z, qx, qy, qz, qw, vx, vy, vz."""
    pose = message.pose.pose
    put(pose.position, row[1:4])
    put(pose.orientation, row[4:8])
    put(message.twist.twist.linear, row[8:11])


def motion_row(message: Any) -> list[float]:
    """Return an Odometry as a row. This is the inverse of `motion`."""
    pose, velocity = message.pose.pose, message.twist.twist.linear
    t = seconds(message.header.stamp)
    return [t, *xyz(pose.position), *xyzw(pose.orientation), *xyz(velocity)]


def odometry(message: Any, estimate: Estimate) -> None:
    """Fill an Odometry, except its header and frames."""
    motion(message, estimate.motion.tolist())
    put(message.twist.twist.angular, estimate.angular_velocity.tolist())
    message.pose.covariance[:] = estimate.pose_covariance.ravel()
    message.twist.covariance[:] = estimate.twist_covariance.ravel()


def acceleration(message: Any, values: Array, covariance: Array) -> None:
    """Fill an AccelWithCovarianceStamped, except its header."""
    put(message.accel.accel.linear, values[:3].tolist())
    put(message.accel.accel.angular, values[3:].tolist())
    message.accel.covariance[:] = covariance.ravel()


def place(message: Any, estimate: Estimate, altitude: tuple[float, float]) -> None:
    """Fill a NavSatFix, except its header. `altitude` is the result of `Altitude.of`."""
    message.status.status = 0
    message.latitude, message.longitude = estimate.geodetic[:2].tolist()
    message.position_covariance[:] = estimate.pose_covariance[:3, :3].ravel()
    message.altitude = altitude[0]
    message.position_covariance[8] += altitude[1]
    message.position_covariance_type = 3
