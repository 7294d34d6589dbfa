"""The filter's own time, which runs on evenly when the IMU's clock is set or a bag loops."""

import math

import numpy as np

from ..ins import Array

_LEAST_STEP = 3.0
"""s. In a shorter jump forward, the other sensors have no chance to show that it is a gap."""
_NEAR = 2.0
"""s from where the stamps began, or from zero, within which a jump back starts a log again"""
_ROWS = 10
"""first rows to know a looping log by, and 5 times as many to learn the usual step from"""
_SEAMLESS = 6.0
"""times the usual step of a reading, up to which two rows follow each other"""
_GRID = 2.0**-20
"""s. Shifts are whole multiples of this, so that adding and removing one is exact."""


class Clock:
    """Own time is the IMU's stamp plus `shift`."""

    def __init__(self) -> None:
        self.shift = 0.0
        self._shifts = [(-math.inf, 0.0)]
        """each one, from an own time on"""
        self._first = np.empty((0, 7))
        self._ahead = math.inf
        self.idle = False
        """whether it has nothing to do for rows that follow on evenly"""

    def stamps(self, times: Array) -> Array:
        """Return own times as the IMU's clock had them."""
        if len(self._shifts) == 1:
            return times
        starts, shifts = np.array(self._shifts).T
        return times - shifts[starts.searchsorted(times, "right") - 1]

    def heard(self, stamp: float, now: float) -> None:
        """Note another sensor's stamp, which may show that time goes on without the IMU."""
        if self._ahead <= now:
            self._ahead = math.inf
        if stamp + self.shift > now + 0.5 * _LEAST_STEP:
            self._ahead = min(self._ahead, stamp + self.shift)

    def passed(self, rows: Array) -> None:
        """Note IMU rows, with their own stamps."""
        if len(self._first) < _ROWS:
            self._first = np.vstack([self._first, rows])[:_ROWS]
        self.idle = len(self._first) == _ROWS and not self.shift

    def may_loop(self, rows: Array) -> bool:
        """Say whether, after a jump back, rows have reached the first stamps of the log."""
        first = self._first
        return (
            self.shift > 0.0
            and len(first) > 0
            and rows[0, 0] <= first[-1, 0]
            and rows[-1, 0] >= first[0, 0]
        )

    def loops(self, rows: Array, back: bool) -> bool:
        """Say whether a log has started again: a bag from its beginning, or a simulator."""
        t, first = rows.item(0, 0), self._first
        if len(first) < _ROWS and not back:
            return False
        if back and (abs(t - first[0, 0]) < _NEAR or abs(t) < _NEAR):
            return True
        # Where the filter joined late, the bag begins earlier, and shows itself only here.
        if not self.may_loop(rows):
            return False
        return bool((rows[:, None] == first).all(axis=2).any())

    def was_set_forward(self, before: Array, row: Array) -> bool:
        """Say whether a jump from the rows `before` to a later one lost no time.

        Then no other sensor has stamps inside it, and the IMU's readings go on without a seam.
        """
        start, end = before.item(-1, 0), row.item(0) + self.shift
        if end - start < _LEAST_STEP or start < self._ahead < end - 0.5 * _LEAST_STEP:
            return False
        steps = np.diff(before[-5 * _ROWS :, 1:], axis=0)
        if len(steps) < _ROWS:
            return False
        usual = np.sqrt(np.mean(steps**2, axis=0))
        return bool((np.abs(row[1:] - before[-1, 1:]) <= _SEAMLESS * usual + 1e-9).all())

    def set(self, stamp: float, own: float) -> None:
        """From now on let `stamp` be the own time `own`."""
        self.shift = round((own - stamp) / _GRID) * _GRID
        self._shifts.append((stamp + self.shift - _GRID, self.shift))
        self._ahead, self.idle = math.inf, False

    def forget_log(self) -> None:
        """Take the next rows as the first of a log."""
        self._first, self.idle = self._first[:0], False
