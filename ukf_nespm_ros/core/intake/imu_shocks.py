"""Detects IMU samples that miss real motion or show false motion: saturation, shocks and spikes.

A value that jumps is held back for one sample. If the next sample stays at the new value, the
motion was real, and the part that was held back is added. If the next sample returns to the old
value, the jump was a spike. No vehicle can rotate so abruptly, but an impact can change its
velocity within one sample. So the process noise covers the effect that a spike of specific force
would have had.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..ins import Array, kernel
from ..sensors import ImuParameters
from .imu_validation import MAX_GAP

_LEAST_RANGE = np.repeat([14.0, 1.5], 3)
"""The smallest values at which an IMU can saturate, in m/s^2 and rad/s. They are 1.5 g and 100
degrees per second, minus a margin."""
_HIDDEN_RATIO = np.repeat([2.0, 0.5], 3)
"""How much saturation may hide, as a multiple of the range. It is more for the accelerometers,
because impacts are sharper than turns."""
_LEAST_JUMP = np.repeat([1.0, 0.1], 3)
"""The smallest step that counts as a jump, in m/s^2 and rad/s."""
_JUMP_RATIO = 10.0
"""A jump must also be more than this many times the usual step."""
_STEP_GAIN = 0.02
"""The gain of the running average that gives the usual step. It covers about 50 samples."""
_BURST_TIME = 0.3
"""Spikes that follow each other within this time in s are not counted, because they show that a
vibration has begun."""
_LAST, _USUAL, _PEAK, _CLIPPED, _SUSPECT, _GOOD, _HELD = range(7)
"""The first rows of the detector's memory. For each of the six measured columns they hold:

- `_LAST`: the last value.
- `_USUAL`: the mean squared step.
- `_PEAK`: the largest magnitude.
- `_CLIPPED`: the duration of the present saturation, in s.
- `_SUSPECT`: whether the last value was a jump or a repeated peak.
- `_GOOD`: the last value that was passed on.
- `_HELD`: the time for which a value is held back, in s.
"""
_STREAM = 7
"""The last row of the memory. It describes the samples as a whole, and not one measured column."""

_STAMP, _INTERVAL, _COUNT, _SPIKE, _REAL = range(5)
"""The columns of that row: the last stamp, the last interval in s, the number of samples, whether
the last sample showed a spike, and whether it showed a real shock."""


class Shock(NamedTuple):
    """Additional process noise for a time span."""

    start: float
    end: float
    noise: Array
    """The squared noise densities of the accelerometers and of the gyros."""
    real: bool = True
    """Whether the vehicle certainly made a motion that the IMU did not measure well."""


def gap_noise(imu: ImuParameters, start: float, end: float, seconds: float) -> Shock:
    """Return the process noise for `seconds` without samples, spread from `start` to `end`."""
    hidden = np.repeat([imu.gap_accel_sd, imu.gap_gyro_sd], 3) * seconds
    return Shock(start, end, hidden**2 / (end - start))


class Clipping(NamedTuple):
    """The saturated samples of the accelerometers, or of the gyros."""

    samples: int
    level: float
    last_at: float


class ShockCounts(NamedTuple):
    """The spikes and the saturation so far."""

    spikes: int = 0
    spike_at: float = -math.inf
    clipped: Mapping[str, Clipping] = {}
    """The saturation of each triad, "accel" and "gyro", that has had any."""


class ShockDetector:
    """Checks every row. A value is saturated if it reaches the given range or repeats its peak."""

    def __init__(self, imu: ImuParameters) -> None:
        ranges = [imu.accel_range or math.inf, imu.gyro_range or math.inf]
        self._ranges = np.repeat(ranges, 3)
        self.memory = np.zeros((_STREAM + 1, 7))
        self._noise = np.zeros(6)
        self._row = np.zeros(7)
        self._burst = 0
        self.counts = ShockCounts()
        self.forget()

    def forget(self) -> None:
        """Treat the next row as the first row of a log."""
        self.memory[_STREAM, _STAMP], self.memory[_HELD] = -math.inf, 0.0

    def preview(self, row: Array) -> Array:
        """Return what a usual row becomes."""
        return row

    def screen(self, given: Array) -> tuple[Array, list[Shock]]:
        """Return the next rows without their spikes, and the shocks among them."""
        rows = given
        found = []
        done = 0
        memory = self.memory
        while (
            k := _find_unusual_row(given, done, self._ranges, memory, self._noise, self._row)
        ) >= 0:
            end = given.item(k, 0)
            dt = memory.item(_STREAM, _INTERVAL)
            done = k + 1
            found.append(Shock(end - dt, end, self._noise.copy(), bool(memory[_STREAM, _REAL])))
            rows = rows.copy() if rows is given else rows
            rows[k, 1:] = self._row[1:]
            self._count(given[k], end)
        return rows, found

    def _count(self, row: Array, t: float) -> None:
        spikes, spike_at, clipped = self.counts
        if self.memory[_STREAM, _SPIKE]:
            self._burst = self._burst + 1 if t < spike_at + _BURST_TIME else 1
            if self._burst == 1:
                spikes += 1
            elif self._burst == 2:  # so the first one was the start of a vibration
                spikes -= 1
            spike_at = t
        for name, columns in (("accel", slice(1, 4)), ("gyro", slice(4, 7))):
            if (axes := self.memory[_CLIPPED, columns] > 0.0).any():
                count = clipped[name].samples + 1 if name in clipped else 1
                level = float(np.abs(row[columns][axes]).max())
                clipped = {**clipped, name: Clipping(count, level, t)}
        self.counts = ShockCounts(spikes, spike_at, clipped)


@kernel
def _find_unusual_row(
    rows: Array, start: int, ranges: Array, memory: Array, noise: Array, row: Array
) -> int:
    """Return the index of the first unusual row from `start` on, or -1.

    The additional noise for that row is written to `noise`, and its corrected values to `row`.
    """
    for k in range(start, len(rows)):
        dt = rows[k, 0] - memory[_STREAM, _STAMP]
        memory[_STREAM, _STAMP] = rows[k, 0]
        memory[_STREAM, _INTERVAL] = dt
        alive = unusual = spike = real = False
        for j in range(1, 7):
            if j % 3 == 1:
                alive = False
                for i in range(j, j + 3):
                    alive |= rows[k, i] != memory[_LAST, i]
            value = rows[k, j]
            good = memory[_GOOD, j]
            held = memory[_HELD, j]
            size, step = abs(value), value - good
            # Repeats from a driver that resends whole triads, or from a simulator without noise,
            # are not saturation.
            flat = value == memory[_LAST, j] and (
                memory[_CLIPPED, j] > 0.0 or (alive and memory[_USUAL, j] > 0.0)
            )
            peak = size >= max(memory[_PEAK, j], _LEAST_RANGE[j - 1])
            # The crest of a vibration is not saturation either. It is flat for two samples at most.
            repeat = flat and peak
            suspect = memory[_SUSPECT, j] > 0.0
            flat = repeat and suspect
            memory[_SUSPECT, j] = repeat
            least = max(_LEAST_JUMP[j - 1] ** 2, _JUMP_RATIO**2 * memory[_USUAL, j])
            row[j] = value
            noise[j - 1] = 0.0
            memory[_HELD, j] = 0.0
            memory[_GOOD, j] = value
            jump = memory[_LAST, j] - good
            stays = held > 0.0 and step * jump > 0.25 * jump * jump
            if held and not stays:
                spike = True
            else:
                memory[_PEAK, j] = max(memory[_PEAK, j], abs(memory[_LAST, j]))
            if not 0.0 < dt < MAX_GAP:
                memory[_CLIPPED, j] = 0.0
            elif flat or size >= 0.999 * ranges[j - 1]:
                # The hidden part keeps its sign, so its integral grows linearly with time, and not
                # with the square root of time.
                before = memory[_CLIPPED, j]
                after = before + (2.0 * dt if flat and before == 0.0 else dt)
                noise[j - 1] = (_HIDDEN_RATIO[j - 1] * size) ** 2 * (after**2 - before**2) / dt
                memory[_CLIPPED, j], real = after, True
            else:
                # A single sample may also have saturated.
                hidden = _HIDDEN_RATIO[j - 1] * size if peak else 0.0
                if stays:  # the step may have happened at any time in its interval
                    noise[j - 1], real = (jump**2 / 12.0 + hidden**2) * dt, True
                elif step**2 > least and memory[_STREAM, _COUNT] > 1.0 / _STEP_GAIN:
                    row[j] = good
                    memory[_GOOD, j] = good
                    memory[_HELD, j] = dt
                    memory[_SUSPECT, j] = 1.0
                    noise[j - 1] = (step**2 + hidden**2) * dt if j < 4 else 0.0
                memory[_USUAL, j] += _STEP_GAIN * (min(step**2, 0.1 * least) - memory[_USUAL, j])
                memory[_CLIPPED, j] = 0.0
            if stays and 0.0 < dt < MAX_GAP:
                row[j] += jump * min(held / dt, 2.0)
            unusual |= noise[j - 1] > 0.0 or row[j] != value
            memory[_LAST, j] = value
        memory[_STREAM, _COUNT] += 1.0
        memory[_STREAM, _SPIKE], memory[_STREAM, _REAL] = spike, real
        if unusual or spike:
            return k
    return -1
