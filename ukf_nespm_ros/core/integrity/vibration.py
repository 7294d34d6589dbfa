"""Tells vibration from white noise. Vibration integrates away, so it causes no drift."""

import math

import numpy as np

from ..filter import KNOWN
from ..ins import Array, inline, kernel
from ..state import Vibration

_BLOCK_TIME = 0.25
"""The time in s over which vibration integrates away."""
_LEAST_BLOCKS = 12
"""The smallest number of such blocks from which the vibration is estimated."""
_BOUNDED = 2.0
"""The most that a block's sum of vibration has of one sample's variance, as a multiple."""
_WHITE_MARGIN = 3.0
"""The factor on the white share, so that white noise counts in full despite its scatter."""
_ONSET_TIME = 0.3
"""The time in s over which the present vibration is measured."""
_SETTLED_TIME = 1.5
"""The time in s of samples with which it is compared."""
MEAN_BENDS = 3.0 * math.sqrt(12.0 / math.pi)
"""The sum of the mean absolute second differences on three axes, for a unit white noise."""
_CHANGE_RATIO = 2.0
"""The factor by which a steady vibration may vary over such short times."""
_LEAST_VIBRATION = 0.1
"""The change in m/s^2 of the RMS vibration that causes no notable offset."""
_RECTIFIED_SHARE = 0.25
"""The usual change of the offset, as a share of the change of the RMS vibration."""


@inline
def change_of_vibration(levels: Array) -> float:
    """Return by how much some RMS vibrations in m/s^2 differ, beyond their usual scatter."""
    return float(max(0.0, levels.max() - _CHANGE_RATIO * levels.min() - _LEAST_VIBRATION))


@kernel
def allow_for_rectification(noise: Array, walks: Array, rows: Array) -> bool:
    """Widen the accelerometers' process noise in place, just after vibration has begun or ended.

    A MEMS accelerometer turns a part of its vibration into an offset (vibration rectification).
    Return whether the vibration has changed.
    """
    pace = (rows[-1, 0] - rows[0, 0] + KNOWN) / len(rows)
    recent, earlier = int(_ONSET_TIME / pace), int(_SETTLED_TIME / pace)
    if recent < _LEAST_BLOCKS or len(rows) < earlier + 2:
        return False
    levels = np.zeros(2)
    for age in range(earlier):
        k = len(rows) - 1 - age
        for i in range(1, 4):
            bend = abs(rows[k, i] - 2.0 * rows[k - 1, i] + rows[k - 2, i]) / MEAN_BENDS
            levels[int(age >= recent)] += bend / (recent if age < recent else earlier - recent)
    change = change_of_vibration(levels)
    for j in range(3 if change else 0):
        rate = (_RECTIFIED_SHARE * change) ** 2 / _ONSET_TIME
        walking = walks[j] * noise[j] + rate
        noise[j] += rate * _ONSET_TIME**2
        walks[j] = walking / noise[j]
    return change > 0.0


def measure_vibration(rows: Array) -> Vibration:
    """Return the vibration in the IMU's rows.

    White noise has the same density in the means of blocks as in single samples. Vibration and
    rounding have less, because their integrals are bounded.
    """
    pace = (rows[-1, 0] - rows[0, 0] + KNOWN) / len(rows)
    length = round(_BLOCK_TIME / pace)
    if length <= 2 * _BOUNDED or (count := len(rows) // length) < _LEAST_BLOCKS:
        return Vibration()
    values = rows[-count * length :, 1:]
    blocks = values.reshape(count, length, 6)
    sums = blocks.sum(axis=1)
    slow, fast = (np.square(np.diff(each, 3, axis=0)).mean(axis=0) for each in (sums, values))
    white = ((slow + length * KNOWN) / (fast + KNOWN) - _BOUNDED) / (length - _BOUNDED)
    line = np.arange(length) - 0.5 * (length - 1)
    shaking = (
        blocks - sums[:, None] / length - line[:, None] * (line @ blocks)[:, None] / (line @ line)
    )
    ripple = pace * math.sqrt(shaking[..., :3].cumsum(axis=1).var(axis=1).mean())
    densities = pace * np.square(shaking).mean(axis=(0, 1))
    return Vibration(np.clip(_WHITE_MARGIN * white, 0.0, 1.0), densities, ripple)
