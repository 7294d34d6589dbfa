"""The track as a map shows it: the way that was travelled, apart from the corrections."""

import math

import numpy as np

from ...core import Estimate
from ...core.model import Array, earth
from ...core.model.algebra import rotate
from .thinning import Series

_MOST_JUMPS = 1000


class Route:
    """A place is a row of time, 1 without lock, 1 on the Earth, and two coordinates.

    These are longitude and latitude once they are known, as an origin may still move; else x and y.
    """

    def __init__(self) -> None:
        self.places = Series(16_000)
        self.jumps = np.empty((0, 11))
        """the size in m, the place before and the place after"""
        self.least_jump = 0.5
        """m. It grows when there are too many"""
        self.way = 0.0
        self.last = Estimate.joined([])

    def add(self, estimates: Estimate) -> None:
        """Go on with these, on an unbroken clock."""
        track, self.last = Estimate.joined([self.last, estimates]), estimates[np.array([-1])]
        placed, dt = np.isfinite(track.geodetic[:, 0]), np.diff(track.t)
        where = np.where(placed[:, None], track.geodetic[:, 1::-1], track.position[:, :2])
        places = np.column_stack([track.t, track.dead_reckoning, placed, where])
        self.places.add(places[-len(estimates) :])

        east, north, _ = rotate(
            tuple(track.orientation[:, [3, 0, 1, 2]].T), tuple(track.velocity.T)
        )
        velocity = np.asarray(east + 1j * north)
        ways = 0.5 * (np.abs(velocity[1:]) + np.abs(velocity[:-1])) * dt
        self.way += float(ways.sum())
        misses = np.abs(_steps(track, placed) - 0.5 * (velocity[1:] + velocity[:-1]) * dt)
        # Between sparse estimates the vehicle may have turned.
        at = np.flatnonzero(misses > self.least_jump + ways * np.minimum(0.2 * dt, 2.0))
        self.jumps = np.vstack(
            [self.jumps, np.column_stack([misses[at], places[at], places[at + 1]])]
        )
        if len(self.jumps) > _MOST_JUMPS:
            self.least_jump = float(np.sort(self.jumps[:, 0])[-_MOST_JUMPS - 1])
            self.jumps = self.jumps[self.jumps[:, 0] > self.least_jump]


def _steps(track: Estimate, placed: Array) -> Array:
    """Return east + i north from each estimate to the next."""
    latitude, longitude = np.radians(np.nan_to_num(track.geodetic[:, :2])).T
    meridian, transverse = earth.radii(np.sin(latitude[1:]))
    turn = (np.diff(longitude) + math.pi) % math.tau - math.pi
    on_earth = turn * transverse * np.cos(latitude[1:]) + 1j * np.diff(latitude) * meridian
    on_map = np.diff(track.position[:, 0] + 1j * track.position[:, 1])
    return np.where(placed[1:] & placed[:-1], on_earth, on_map)
