"""Everything that the filter knows at one moment. A Belief never changes, so rewinding is free."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .algebra import Vector, add, quaternion, rotate, vector
from .compiled import Array
from .solution import POSITION, QUATERNION, geodetic

KNOWN = 1e-16
"""The variance of a belief that is not in use. Zero would have no Cholesky factor."""
UNKNOWN_HEADING = math.pi / math.sqrt(3.0)
"""rad: the standard deviation of an angle that may be anything."""


class Memory(NamedTuple):
    """What one aid remembers of its last samples."""

    t: float = -math.inf
    value: tuple[float, ...] = ()
    step: tuple[float, ...] = ()
    """the last change of value"""
    roughness: float = 0.0
    """how often that change reverses: near 1 for a noisy sensor, 0 for a noiseless one"""
    changed_at: float = -math.inf
    refused: bool = False
    """whether the last value was refused"""
    gated: tuple[tuple[float, Array], ...] = ()
    """time and innovation of the first and the last few samples of the present lock-out"""
    fused: int = 0
    fused_at: float = -math.inf
    fused_value: tuple[float, ...] = ()
    reset_at: float = -math.inf
    constant: tuple[float, float] = (0.0, -math.inf)
    """length and end of the last long stretch in which one value was fused again and again"""


class Search(NamedTuple):
    """While north is unknown, the filter works in a level frame of its own."""

    sd: float
    """rad, of the angle between that frame and north"""
    pivot: Vector
    """the last place known regardless of heading"""
    pairs: tuple[tuple[float, complex, complex, float], ...] = ()
    """time, dead-reckoned position, fix and its sd"""


class Datum(NamedTuple):
    """What positions are counted from."""

    origin: Vector
    """rad, rad, m"""
    level: float
    """the height at which z is zero"""
    on_earth: bool
    """whether the origin's latitude and longitude are real"""
    guessed: bool = False
    """whether it still rests on a first fix alone, or on an unknown heading"""
    north_until: float = -math.inf
    """s: up to here, an earlier pass over the log vouches for the heading"""


class Belief(NamedTuple):
    """The solution with its covariance, and the little else that decisions depend on."""

    t: float
    solution: Array
    covariance: Array
    gyro: Vector
    """the last raw angular rate"""
    noise: Array
    """the accelerometers' and gyros' noise densities, squared"""
    interval: float
    """s, between the last IMU samples"""
    datum: Datum
    search: Search | None
    memory: Mapping[str, Memory]
    aligned_at: float
    """when output may start; infinite until that is known"""
    odom: tuple[float, complex] = (0.0, 0j)
    """yaw and shift that take a map position to odom"""
    link: Array | None = None
    """covariance of the previous belief's error with this one's; None after a measurement update"""

    def remembered(self, aid: str) -> Memory:
        """Return an aid's memory."""
        return self.memory.get(aid, _BLANK)

    def place_of(self, lever: Vector) -> Vector:
        """Return latitude, longitude and height of a point on the vehicle."""
        column = self.solution[:, 0].tolist()
        offset = rotate(quaternion(column[QUATERNION : QUATERNION + 4]), lever)
        return vector(geodetic(self.solution, add(vector(column[POSITION : POSITION + 3]), offset)))

    def widened(self, variances: Mapping[int, Sequence[float]]) -> "Belief":
        """Return the belief with variances added, each list from the given row on."""
        extra = np.zeros(len(self.covariance))
        for row, values in variances.items():
            extra[row : row + len(values)] += values[: max(0, len(extra) - row)]
        return self._replace(covariance=self.covariance + np.diag(extra), link=self.covariance)

    def forgetting(self, variances: Mapping[int, Sequence[float]]) -> "Belief":
        """Return the belief with some errors started afresh, unrelated to all others."""
        covariance, link = self.covariance.copy(), self.covariance.copy()
        for first, values in variances.items():
            for row, variance in zip(range(first, len(covariance)), values, strict=False):
                covariance[row] = covariance[:, row] = link[:, row] = 0.0
                covariance[row, row] = max(variance, KNOWN)
        return self._replace(covariance=covariance, link=link)


_BLANK = Memory()
