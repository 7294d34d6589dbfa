"""The pose of any point of the vehicle, at any time between two estimates."""

from typing import NamedTuple

import numpy as np

from ...core import Estimate
from ...core.ins import Array, earth
from ...core.ins.algebra import (
    Quaternion,
    Vector,
    compose,
    exp,
    from_rpy,
    inverse,
    matrix,
    rotate,
    skew,
)
from ...core.output import remove_clock_steps, values_of

LONGEST_GAP = 1.5
"""The longest time in s between two estimates that counts as a part of the track."""
ROUNDING = 1e-5
"""The time in s by which a time may miss an estimate's, because it was written with few digits."""
_JUMP, _TURN = 0.1, 0.03
"""A step is a jump if the velocity leaves this many m unexplained, or the rate this many rad."""


class Point(NamedTuple):
    """A frame that is fixed to the vehicle, given like a sensor's mount."""

    position: Vector = (0.0, 0.0, 0.0)
    rpy: Vector | None = None
    """None keeps the axes of base_link."""
    frame: str = ""


def attitude_of(estimates: Estimate) -> Quaternion:
    """Return the orientations with the scalar first."""
    x, y, z, w = estimates.orientation.T
    return w, x, y, z


def moved(estimates: Estimate, point: Point) -> Estimate:
    """Return the estimates of a point of the vehicle, in the place of those of base_link.

    With the lever arm l and the attitude R, the position gains R l, and the velocity w x l. An
    attitude error e moves the point by e x R l, which the covariance includes.
    """
    if not any(point.position) and not any(point.rpy or ()):
        return estimates
    out, q = Estimate(values_of(estimates).copy()), attitude_of(estimates)
    mount, arm = from_rpy(point.rpy or (0.0, 0.0, 0.0)), np.transpose(rotate(q, point.position))
    _shift(out, arm)
    out.orientation[:] = np.roll(np.transpose(compose(q, mount)), -1, axis=1)
    pose = np.tile(np.eye(6), (len(out), 1, 1))
    pose[:, :3, 3:] = np.cross(arm[:, None], np.eye(3))
    out.pose_covariance[:] = pose @ estimates.pose_covariance @ pose.transpose(0, 2, 1)
    twist = np.kron(np.eye(2), back := matrix(mount).T)
    twist[:3, 3:] = -back @ skew(point.position)
    rates = np.hstack([estimates.velocity, estimates.angular_velocity]) @ twist.T
    out.velocity[:], out.angular_velocity[:] = rates[:, :3], rates[:, 3:]
    out.twist_covariance[:] = twist @ estimates.twist_covariance @ twist.T
    return out


def interpolated(before: Estimate, after: Estimate, t: Array) -> Estimate:
    """Return the estimates at times that each lie between two estimates.

    The position follows a cubic Hermite spline, the attitude turns steadily, and all else changes
    linearly. Across a jump, the nearer estimate is carried on at its own velocity and rate.
    """
    dt = (after.t - before.t)[:, None]
    share = (t - before.t)[:, None] / dt
    start, end = _world_velocity(before) * dt, _world_velocity(after) * dt
    step, turn = after.position - before.position, _rotation_between(before, after)
    own_time = remove_clock_steps(after).t - remove_clock_steps(before).t
    jumped = (
        (np.linalg.norm(step - 0.5 * (start + end), axis=1) > _JUMP)
        | (np.linalg.norm(turn - after.angular_velocity * dt, axis=1) > _TURN)
        | (np.abs(own_time - dt[:, 0]) > ROUNDING)
        | (np.isnan(before.geodetic[:, 0]) != np.isnan(after.geodetic[:, 0]))
    )[:, None]
    first = Estimate(np.where(jumped & (share > 0.5), values_of(after), values_of(before)))
    change = Estimate(np.where(jumped, 0.0, values_of(after) - values_of(before)))
    change.geodetic[:, 1] = (change.geodetic[:, 1] + 180.0) % 360.0 - 180.0
    out, age = Estimate(values_of(first) + share * values_of(change)), (t - first.t)[:, None]
    out.t[:] = t
    bend = share * (1.0 - share) * ((1.0 - share) * (start - step) - share * (end - step))
    _shift(out, np.where(jumped, _world_velocity(first) * age, bend))
    turn = np.where(jumped, first.angular_velocity * age, share * turn)
    attitude = compose(attitude_of(first), exp(tuple(turn.T)))
    out.orientation[:] = np.roll(np.transpose(attitude), -1, axis=1)
    return out


def _world_velocity(estimates: Estimate) -> Array:
    return np.transpose(rotate(attitude_of(estimates), tuple(estimates.velocity.T)))


def _rotation_between(before: Estimate, after: Estimate) -> Array:
    """Return the shortest rotation vectors, in the body frame."""
    w, *axis = compose(inverse(attitude_of(before)), attitude_of(after))
    sin = np.linalg.norm(axis, axis=0) + 1e-300
    return np.transpose(np.array(axis) * np.copysign(2.0 * np.arctan2(sin, np.abs(w)), w) / sin)


def _shift(estimates: Estimate, offset: Array) -> None:
    """Move the positions east, north and up by a few metres, in place."""
    estimates.position[:] += offset
    latitude, longitude, height = estimates.geodetic.T
    meridian, transverse = earth.radii(np.sin(np.radians(latitude)))
    longitude += np.degrees(offset[:, 0] / (transverse * np.cos(np.radians(latitude))))
    longitude[:] = (longitude + 180.0) % 360.0 - 180.0
    latitude += np.degrees(offset[:, 1] / meridian)
    height += offset[:, 2]
