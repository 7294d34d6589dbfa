"""Estimates as points on the Earth, those from before the first fix included."""

import math
from collections.abc import Iterator
from typing import IO

import numpy as np

from ...core import Estimate
from ...core.filter import north
from ...core.model import Array, earth
from ...core.model.algebra import rotate
from ...core.output import unbroken
from ..files import Spool

T, OWN_TIME, LATITUDE, LONGITUDE, HEIGHT, X, Y, Z, V_EAST, V_NORTH, LOST = range(11)
"""The columns of points. LOST is 1 while north is unknown."""

_JUMP = 2.0
"""m: a larger correction parts the line, as it is announced by the filter"""
_SLOW, _TURNING = 0.5, 10.0
"""m/s that a vehicle may make between two points unseen, and s in which it may turn any way"""
_NEAR_START = 10.0
"""m from the map's origin, within which a filter that has started afresh gives its first output"""


def jumps(points: Array, steps: Array) -> Array:
    """Say which steps between points, as east + i north, are more than the velocity explains."""
    dt, velocity = np.diff(points[:, OWN_TIME]), points[:, V_EAST] + 1j * points[:, V_NORTH]
    speed = np.maximum(np.maximum(abs(velocity[1:]), abs(velocity[:-1])), _SLOW)
    slack = speed * dt * np.minimum(dt / _TURNING, 2.0)
    return np.asarray(abs(steps - 0.5 * (velocity[1:] + velocity[:-1]) * dt) > _JUMP + slack)


class Points:
    """Keeps estimates in a file. Iterating gives them back, NaN where they have no place."""

    def __init__(self, file: IO[bytes]) -> None:
        self._spool, self._last = Spool(file, LOST + 1), np.empty((0, LOST + 1))
        self.count = self.placed = self.lost = self.hung = 0
        """how many there are, have a place, lack north, and have their place from a later fix"""
        self._since = 0
        """the first point that still waits for a fix"""
        self._anchors: list[tuple[int, int, Array]] = []
        """from and to which point another one gives the place"""

    def add(self, estimates: Estimate) -> None:
        """Add the next estimates."""
        x, y, z, w = estimates.orientation.T
        velocity = rotate((w, x, y, z), tuple(estimates.velocity.T))[:2]
        lost = estimates.pose_covariance[:, 5, 5] > north.LOST**2
        places = estimates.geodetic, estimates.position
        new = np.column_stack([estimates.t, unbroken(estimates).t, *places, *velocity, lost])
        self._spool.append(new)
        points, first = np.vstack([self._last, new]), self.count - len(self._last)
        placed = np.isfinite(points[:, LATITUDE])
        if not placed.all():
            here = points[:, X] + 1j * points[:, Y]
            afresh = placed[:-1] | (jumps(points, np.diff(here)) & (abs(here[1:]) < _NEAR_START))
            for k in (np.flatnonzero(np.where(placed[1:], ~placed[:-1], afresh)) + 1).tolist():
                if placed[k]:
                    self._anchors.append((self._since, first + k, points[k].copy()))
                    self.hung += first + k - self._since
                self._since = first + k
        self.placed += int(placed[len(self._last) :].sum())
        self.count, self.lost, self._last = self.count + len(new), self.lost + lost.sum(), new[-1:]

    def __iter__(self) -> Iterator[Array]:
        done = 0
        for points in self._spool:
            for first, end, anchor in self._anchors:
                if len(early := points[max(0, first - done) : max(0, end - done)]):
                    origin = math.radians(anchor[LATITUDE]), math.radians(anchor[LONGITUDE]), 0.0
                    east, up_the_map = (early[:, X:Z] - anchor[X:Z]).T
                    place = earth.from_tangent_plane(origin, up_the_map, east)
                    early[:, LATITUDE:HEIGHT] = np.degrees(place).T
                    early[:, HEIGHT] = early[:, Z] + anchor[HEIGHT] - anchor[Z]
            points[:, LONGITUDE] = (points[:, LONGITUDE] + 180.0) % 360.0 - 180.0
            done += len(points)
            yield points
