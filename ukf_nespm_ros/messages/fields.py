"""Reads the small fields that many message types share."""

import math
from typing import Any


def seconds(stamp: Any) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamp_of(message: Any) -> float:
    """Return a message's own time, or NaN if its type has none."""
    if header := getattr(message, "header", None):
        return seconds(header.stamp)
    if hasattr(message, "system_timestamp"):  # the Nucleus's driver: the computer's clock
        return seconds(message.system_timestamp)
    if hasattr(message, "microseconds"):  # older releases of that driver: the device's clock
        return float(message.timestamp + 1e-6 * message.microseconds)
    return math.nan


def frame_of(message: Any) -> str:
    """Return the frame of the sensor that sent a message, if it names one."""
    header = getattr(message, "header", None)
    return str(getattr(message, "child_frame_id", "") or (header.frame_id if header else ""))


def flat(message: Any, name: str) -> tuple[float, float, float]:
    """Return the fields name_x, name_y and name_z."""
    x, y, z = (float(getattr(message, f"{name}_{axis}")) for axis in "xyz")
    return x, y, z


def nanoseconds(t: float) -> int:
    """Return a time in ns, rounded to whole microseconds: a float near 2e9 s is no more precise."""
    return round(t * 1e6) * 1000


def xyz(v: Any) -> tuple[float, float, float]:
    """Return x, y and z of a Vector3 or a Point."""
    return v.x, v.y, v.z


def xyzw(q: Any) -> tuple[float, float, float, float]:
    """Return x, y, z and w of a Quaternion."""
    return q.x, q.y, q.z, q.w


def deviation(variance: float) -> float:
    """Return the standard deviation for a variance, or 0 (unknown) if it is not positive."""
    return math.sqrt(variance) if variance > 0.0 else 0.0
