"""The IMU's last seconds, as rows of t, specific force and angular rate."""

import math

import numpy as np

from .algebra import Quaternion, Vector, compose, exp, rotate, scale, vector
from .compiled import Array


class ImuHistory:
    """The recent good rows, in order, in one array."""

    def __init__(self) -> None:
        self._rows, self._times = np.empty((0, 7)), np.empty(0)
        self.rows, self.times = self._rows, self._times
        self._first = 0
        self.newest = -math.inf

    def append(self, rows: Array) -> None:
        """Add rows that are newer than all before."""
        kept, count = len(self.times), len(rows)
        if self._first + kept + count > len(self._times):
            size = 4 * kept + count + 256
            self._rows, self._times, self._first = np.empty((size, 7)), np.empty(size), 0
            self._rows[:kept], self._times[:kept] = self.rows, self.times
        end = self._first + kept + count
        self._rows[end - count : end], self._times[end - count : end] = rows, rows[:, 0]
        self.rows, self.times = self._rows[self._first : end], self._times[self._first : end]
        self.newest = float(rows[-1, 0])

    def forget_before(self, t: float) -> None:
        """Drop the rows older than `t`, except the last of them."""
        count = max(0, int(self.times.searchsorted(t)) - 1)
        self._first += count
        self.rows, self.times = self.rows[count:], self.times[count:]

    def covering(self, start: float, end: float, before: int = 0) -> Array:
        """Return the rows that cover `start` to `end`, and up to `before` earlier ones."""
        times = self.times
        return self.rows[
            max(0, times.searchsorted(start, "right") - before) : times.searchsorted(end) + 1
        ]


def mean_force(imu: Array) -> Vector:
    """Return the mean specific force of some IMU rows, in the frame of the first."""
    turn: Quaternion = (1.0, 0.0, 0.0, 0.0)
    forces = [vector(imu[0, 1:4])]
    for row, dt in zip(imu[1:].tolist(), np.diff(imu[:, 0]), strict=True):
        turn = compose(turn, exp(scale(vector(row[4:]), dt)))
        forces.append(rotate(turn, vector(row[1:4])))
    return vector(np.mean(forces, axis=0))
