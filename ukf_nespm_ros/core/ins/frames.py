"""Between ROS's frames and the core's.

ROS's world is east-north-up and its body base_link, forward-left-up. Inside the core the world is
north-east-down and the body is the IMU's own frame.
"""

from typing import NamedTuple

import numpy as np

from . import earth
from .algebra import Quaternion, Vector, compose
from .compiled import inline

SWAP = (0.0, 0.5**0.5, 0.5**0.5, 0.0)
"""The rotation from ENU to NED, and back."""
FRD_RPY = (np.pi, 0.0, 0.0)
"""The mount of a forward-right-down sensor."""


class Placement(NamedTuple):
    """Where something is on the vehicle, seen from the IMU."""

    lever: Vector
    """m, in the IMU's frame"""
    from_imu: Quaternion
    """turns a vector in the IMU's frame into its own"""


@inline
def swapped(v: Vector) -> Vector:
    """Turn an ENU vector into NED, or back."""
    return v[1], v[0], -v[2]


def swapped_attitude(q: Quaternion) -> Quaternion:
    """Turn an attitude in ENU into the same in NED, or back."""
    return compose(SWAP, q)


def heading_change(yaw_change: float) -> float:
    """Turn an angle about up into the same about down, or back."""
    return -yaw_change


def east_north(origin: Vector, place: Vector) -> complex:
    """Return a place as east + i north of the origin, in m."""
    north, east = earth.tangent_plane(origin, place[0], place[1])
    return complex(east, north)


def place_at(origin: Vector, position: complex) -> Vector:
    """Undo `east_north`, at the origin's height."""
    latitude, longitude = earth.from_tangent_plane(origin, position.imag, position.real)
    return float(latitude), float(longitude), origin[2]
