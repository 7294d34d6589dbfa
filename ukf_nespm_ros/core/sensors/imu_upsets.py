"""Moments in which the IMU may have missed part of the motion: it clipped, or it was jolted."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..model import Array, kernel
from .imu import LEAP, ImuParameters

_LEAST_RANGE = np.repeat([14.0, 1.5], 3)
"""m/s^2 and rad/s. No IMU clips below these: 1.5 g, and 100 degrees a second, less a margin."""
_HIDDEN = np.repeat([2.0, 0.5], 3)
"""Times the range that clipping may hide. Blows are sharper than turns."""
_LEAST_JOLT, _JOLT = np.repeat([1.0, 0.3], 3), 10.0
"""A step from one sample to the next is a jolt above so many m/s^2 or rad/s, and so many times
the usual step."""
_GAIN = 0.02
"""The usual step follows about the last 50."""
_LAST, _USUAL, _PEAK, _CLIPPED, _SUSPECT = range(5)
"""What is remembered of each column: its value, mean squared step, peak, s of clipping, and
whether it was a jolt or a repeat. Of the stamps: the last, its interval, and their count."""


class Upset(NamedTuple):
    """Further noise in a span of time."""

    start: float
    end: float
    noise: Array
    """the squared densities, of accelerometers and gyros"""


def unseen(imu: ImuParameters, start: float, end: float, seconds: float) -> Upset:
    """Return the noise for so many seconds without samples, spread from `start` to `end`."""
    hidden = np.repeat([imu.gap_accel_sd, imu.gap_gyro_sd], 3) * seconds
    return Upset(start, end, hidden**2 / (end - start))


class UpsetWatch:
    """Looks at every row. A reading clips at the given range, or by repeating its own peak."""

    def __init__(self, imu: ImuParameters) -> None:
        ranges = [imu.accel_range or math.inf, imu.gyro_range or math.inf]
        self._ranges, self._memory = np.repeat(ranges, 3), np.zeros((5, 7))
        self._memory[_LAST, 0] = -math.inf
        self._noise, self.clipped_at = np.zeros(6), -math.inf
        self.clipped: Counter[str] = Counter()
        self.levels: dict[str, float] = {}
        """how many samples of "accelerometers" and "gyros" clipped, and at what value"""

    def upsets(self, rows: Array) -> list[Upset]:
        """Return the upsets among the next rows."""
        found = []
        while (k := _first(rows, self._ranges, self._memory, self._noise)) >= 0:
            end, dt = rows.item(k, 0), self._memory.item(_USUAL, 0)
            found.append(Upset(end - dt, end, self._noise.copy()))
            for name, columns in (("accelerometers", slice(1, 4)), ("gyros", slice(4, 7))):
                if (clipped := self._memory[_CLIPPED, columns] > 0.0).any():
                    self.clipped[name] += 1
                    self.clipped_at = end
                    self.levels[name] = float(np.abs(rows[k, columns][clipped]).max())
            rows = rows[k + 1 :]
        return found


@kernel
def _first(rows: Array, ranges: Array, memory: Array, noise: Array) -> int:
    """Return the first row with an upset, or -1, and write its `noise`."""
    for k in range(len(rows)):
        dt = rows[k, 0] - memory[_LAST, 0]
        memory[_LAST, 0], memory[_USUAL, 0] = rows[k, 0], dt
        alive = upset = False
        for j in range(1, 7):
            if j % 3 == 1:
                alive = False
                for i in range(j, j + 3):
                    alive |= rows[k, i] != memory[_LAST, i]
            size, step = abs(rows[k, j]), rows[k, j] - memory[_LAST, j]
            # A driver that repeats whole triads, or a simulator without noise, does not clip.
            flat = step == 0.0 and (
                memory[_CLIPPED, j] > 0.0 or (alive and memory[_USUAL, j] > 0.0)
            )
            peak = size >= max(memory[_PEAK, j], _LEAST_RANGE[j - 1])
            # Nor does the crest of a vibration, which is flat for two samples at most.
            repeat, suspect = flat and peak, memory[_SUSPECT, j] > 0.0
            flat, memory[_SUSPECT, j] = repeat and suspect, repeat
            noise[j - 1] = 0.0
            if not 0.0 < dt < LEAP:
                memory[_CLIPPED, j] = 0.0
            elif flat or size >= 0.999 * ranges[j - 1]:
                # What is hidden keeps its sign, so its integral grows with the time, not its root.
                before = memory[_CLIPPED, j]
                after = before + (2.0 * dt if flat and before == 0.0 else dt)
                noise[j - 1] = (_HIDDEN[j - 1] * size) ** 2 * (after**2 - before**2) / dt
                memory[_CLIPPED, j] = after
            else:
                least = max(_LEAST_JOLT[j - 1] ** 2, _JOLT**2 * memory[_USUAL, j])
                if step**2 > least and memory[_PEAK, 0] > 1.0 / _GAIN:
                    # The step fell anywhere in the interval. And one sample alone may have clipped.
                    hidden = _HIDDEN[j - 1] * size if peak else 0.0
                    noise[j - 1] = (step**2 / 12.0 + hidden**2) * dt
                    memory[_SUSPECT, j] = 1.0
                memory[_USUAL, j] += _GAIN * (step**2 - memory[_USUAL, j])
                memory[_CLIPPED, j] = 0.0
            upset |= noise[j - 1] > 0.0
            memory[_LAST, j], memory[_PEAK, j] = rows[k, j], max(memory[_PEAK, j], size)
        memory[_PEAK, 0] += 1.0
        if upset:
            return k
    return -1
