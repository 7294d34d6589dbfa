"""Tells the way that a vehicle travelled from the corrections of its estimate, for drawing it."""

import numpy as np

from ..core import Estimate
from ..core.ins import Array, earth
from ..core.ins.algebra import rotate

_SLOW, _TURNING = 0.5, 5.0
"""m/s that a vehicle may make between two points unseen, and s in which it may turn any way"""


def level_velocity(estimates: Estimate) -> Array:
    """Return east + i north, in m/s."""
    x, y, z, w = estimates.orientation.T
    east, north, _ = rotate((w, x, y, z), tuple(estimates.velocity.T))
    return np.asarray(east + 1j * north)


def steps_on_earth(latitude: Array, longitude: Array) -> Array:
    """Return east + i north in m from each place, in degrees, to the next."""
    latitude, turn = np.radians(latitude), np.radians((np.diff(longitude) + 180.0) % 360.0 - 180.0)
    meridian, transverse = earth.radii(np.sin(latitude[1:]))
    return np.asarray(turn * transverse * np.cos(latitude[1:]) + 1j * np.diff(latitude) * meridian)


def corrections(t: Array, velocity: Array, steps: Array, least: float) -> Array:
    """Return the m of each step that the velocity does not explain, if above `least`, else 0."""
    dt, speed = np.diff(t), np.maximum(np.abs(velocity), _SLOW)
    slack = np.maximum(speed[1:], speed[:-1]) * dt * np.minimum(dt / _TURNING, 2.0)
    misses = np.abs(steps - 0.5 * (velocity[1:] + velocity[:-1]) * dt)
    return np.where(misses > least + slack, misses, 0.0)
