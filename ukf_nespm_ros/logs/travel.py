"""Distinguishes a vehicle's travelled path from corrections of its estimate, for drawing."""

import numpy as np

from ..core import Estimate
from ..core.ins import Array, earth
from ..core.ins.algebra import rotate

JUMP = 2.0
"""The size in m above which a correction splits a track. The filter reports such jumps too."""
_SLOW, _TURNING = 0.5, 5.0
"""The least speed in m/s that a vehicle is assumed to be capable of between two points, and the
time in s in which it may turn in any direction.
"""


def level_velocity(estimates: Estimate) -> Array:
    """Return the horizontal velocity in m/s, as the complex number east + i north."""
    x, y, z, w = estimates.orientation.T
    east, north, _ = rotate((w, x, y, z), tuple(estimates.velocity.T))
    return np.asarray(east + 1j * north)


def steps_on_earth(latitude: Array, longitude: Array) -> Array:
    """Return the steps in m (east + i north) between consecutive positions given in degrees."""
    latitude, turn = np.radians(latitude), np.radians((np.diff(longitude) + 180.0) % 360.0 - 180.0)
    meridian, transverse = earth.radii(np.sin(latitude[1:]))
    return np.asarray(turn * transverse * np.cos(latitude[1:]) + 1j * np.diff(latitude) * meridian)


def corrections(t: Array, velocity: Array, steps: Array, least: float) -> Array:
    """Return the distance in m of each step that the velocity does not explain.

    The result is 0 unless it exceeds `least` plus an allowance for unobserved manoeuvres.
    """
    dt, speed = np.diff(t), np.maximum(np.abs(velocity), _SLOW)
    slack = np.maximum(speed[1:], speed[:-1]) * dt * np.minimum(dt / _TURNING, 2.0)
    misses = np.abs(steps - 0.5 * (velocity[1:] + velocity[:-1]) * dt)
    return np.where(misses > least + slack, misses, 0.0)
