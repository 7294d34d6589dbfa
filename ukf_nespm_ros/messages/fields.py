"""The small parts that many messages share."""

import math
from typing import Any


def seconds(stamp: Any) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def nanoseconds(t: float) -> int:
    """Return a time in whole microseconds, counted in ns: a float near 2e9 holds no more."""
    return round(t * 1e6) * 1000


def xyz(v: Any) -> tuple[float, float, float]:
    """Return a Vector3 or a Point."""
    return v.x, v.y, v.z


def xyzw(q: Any) -> tuple[float, float, float, float]:
    """Return a Quaternion."""
    return q.x, q.y, q.z, q.w


def deviation(variance: float) -> float:
    """Return a variance's root, or 0 (unknown) for one that has none."""
    return math.sqrt(variance) if variance > 0.0 else 0.0
