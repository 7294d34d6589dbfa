"""The IMU's last seconds, as rows of t, specific force and angular rate."""

import math

import numpy as np

from .algebra import Quaternion, Vector, compose, exp, rotate, scale, vector
from .compiled import Array


class ImuHistory:
    """The recent good rows, in order, in one array."""

    def __init__(self) -> None:
        self.store, self._times = np.empty((0, 7)), np.empty(0)
        self.first = self.end = 0
        """the rows of `store` that are in use"""
        self.newest = -math.inf

    @property
    def rows(self) -> Array:
        """All of them."""
        return self.store[self.first : self.end]

    @property
    def times(self) -> Array:
        """Their stamps."""
        return self._times[self.first : self.end]

    def append(self, rows: Array) -> None:
        """Add rows that are newer than all before."""
        count, self.newest = len(rows), rows.item(-1, 0)
        if self.end + count > len(self._times):
            kept, size = self.rows, 4 * (self.end - self.first) + count + 256
            self.store, self._times = np.empty((size, 7)), np.empty(size)
            self.first, self.end = 0, len(kept)
            self.store[: self.end], self._times[: self.end] = kept, kept[:, 0]
        start, self.end = self.end, self.end + count
        if count == 1:
            self.store[start], self._times[start] = rows, self.newest
        else:
            self.store[start : self.end], self._times[start : self.end] = rows, rows[:, 0]

    def forget_before(self, t: float) -> None:
        """Drop the rows older than `t`, except the last of them."""
        self.first += max(0, int(self.times.searchsorted(t)) - 1)

    def covering(self, start: float, end: float, before: int = 0) -> Array:
        """Return the rows that cover `start` to `end`, and up to `before` earlier ones."""
        times, first = self.times, self.first
        last = first + int(times.searchsorted(end)) + 1 if end < self.newest else self.end
        return self.store[first + max(0, int(times.searchsorted(start, "right")) - before) : last]


def mean_force(imu: Array) -> Vector:
    """Return the mean specific force of some IMU rows, in the frame of the first."""
    turn: Quaternion = (1.0, 0.0, 0.0, 0.0)
    forces = [vector(imu[0, 1:4])]
    for row, dt in zip(imu[1:].tolist(), np.diff(imu[:, 0]), strict=True):
        turn = compose(turn, exp(scale(vector(row[4:]), dt)))
        forces.append(rotate(turn, vector(row[1:4])))
    return vector(np.mean(forces, axis=0))
