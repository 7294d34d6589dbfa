"""The core's edge: the only module that knows east-north-up and forward-left-up.

Inside, the world is north-east-down and the body is the IMU's own frame.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..parameters import SPECS, Parameters
from ..sensors.samples import Mount
from . import earth
from .algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    cross,
    from_rpy,
    inverse,
    normalised,
    put_quaternion,
    put_vector,
    quaternion,
    quaternion_at,
    rotate,
    subtract,
    vector,
    vector_at,
)
from .compiled import Array, inline, kernel, lanes
from .solution import POSITION, QUATERNION, VELOCITY, anchor_of, geodetic, rate_over_ground

SWAP = (0.0, 0.5**0.5, 0.5**0.5, 0.0)
"""The rotation from ENU to NED, and back."""
FRD_RPY = (np.pi, 0.0, 0.0)
"""The mount of a forward-right-down sensor."""

# Rows of what `base_motion` returns.
BASE_POSITION, BASE_VELOCITY, BASE_RATE, BASE_QUATERNION = 0, 3, 6, 9


class Placement(NamedTuple):
    """Where something is on the vehicle, seen from the IMU."""

    lever: Vector
    """m, in the IMU's frame"""
    from_imu: Quaternion
    """turns a vector in the IMU's frame into its own"""


def with_mounts(parameters: Parameters, mounts: Iterable[Mount]) -> Parameters:
    """Return the parameters with every unset position and rpy taken from the mounts."""
    found = {f"{m.sensor}.{key}": getattr(m, key) for m in mounts for key in ("position", "rpy")}
    given = parameters.to_dict()
    return parameters.updated({k: v for k, v in found.items() if k in SPECS and k not in given})


def placements(parameters: Parameters) -> dict[str, Placement]:
    """Return base_link ("base") and every sensor as seen from the IMU."""

    def mount(sensor: str, key: str) -> Vector:
        return vector(getattr(getattr(parameters, sensor), key, None) or (0.0, 0.0, 0.0))

    imu_position, imu_to_base = mount("imu", "position"), from_rpy(mount("imu", "rpy"))
    result = {}
    for name in ("base", "dvl", "depth", "fix"):
        position, to_base = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
        if name != "base":
            position, to_base = mount(name, "position"), from_rpy(mount(name, "rpy"))
        lever = rotate(inverse(imu_to_base), subtract(position, imu_position))
        result[name] = Placement(vector(lever), quaternion(compose(inverse(to_base), imu_to_base)))
    return result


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


@kernel
def base_motion(solutions: Array, gyro: Array, lever: Vector, from_imu: Quaternion) -> Array:
    """Return base_link's offset from the anchor (ENU), body velocity, body rate and attitude.

    `gyro` has one column of raw rates for each solution.
    """
    count = solutions.shape[1]
    anchor = anchor_of(solutions)
    motion = np.empty((13, count))
    for i in lanes(count):
        q_nb = normalised(quaternion_at(solutions, QUATERNION, i))
        offset = add(vector_at(solutions, POSITION, i), rotate(q_nb, lever))
        rate = rate_over_ground(solutions, i, vector_at(gyro, 0, i), anchor)
        velocity = rotate(inverse(q_nb), vector_at(solutions, VELOCITY, i))
        put_vector(motion, BASE_POSITION, i, swapped(offset))
        put_vector(motion, BASE_VELOCITY, i, rotate(from_imu, add(velocity, cross(rate, lever))))
        put_vector(motion, BASE_RATE, i, rotate(from_imu, rate))
        put_quaternion(motion, BASE_QUATERNION, i, compose(SWAP, compose(q_nb, inverse(from_imu))))
    return motion


@inline
def pose_rows(solutions: Array, motion: Array, origin: Vector, level: float, out: Array) -> None:
    """Write position, quaternion (x, y, z, w), velocity, rate and place into `out`'s rows."""
    columns = out.T
    for i in lanes(motion.shape[1]):
        place = geodetic(solutions, swapped(vector_at(motion, BASE_POSITION, i)))
        north, east = earth.tangent_plane(origin, place[0], place[1])
        w, x, y, z = quaternion_at(motion, BASE_QUATERNION, i)
        sign = np.copysign(1.0, w)
        put_vector(columns, 1, i, (east, north, place[2] - level))
        put_quaternion(columns, 4, i, (sign * x, sign * y, sign * z, sign * w))
        put_vector(columns, 8, i, vector_at(motion, BASE_VELOCITY, i))
        put_vector(columns, 11, i, vector_at(motion, BASE_RATE, i))
        put_vector(columns, 14, i, (np.degrees(place[0]), np.degrees(place[1]), place[2]))


def east_north(origin: Vector, place: Vector) -> complex:
    """Return a place as east + i north of the origin, in m."""
    north, east = earth.tangent_plane(origin, place[0], place[1])
    return complex(east, north)


def place_at(origin: Vector, position: complex) -> Vector:
    """Undo `east_north`, at the origin's height."""
    latitude, longitude = earth.from_tangent_plane(origin, position.imag, position.real)
    return float(latitude), float(longitude), origin[2]
