"""IMU validation: rows that are out of range, out of order, repeated or frozen are dropped."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..ins import Array, inline, kernel
from ..sensors import NOT_FINITE, OUT_OF_RANGE, REPEATED, STUCK, ImuParameters
from .stuck import is_stuck

OUT_OF_ORDER = "out of order"
STRAY = "stray stamp"
MAX_GAP = 1.5
"""The longest gap in s that is integrated. After a longer gap, a second sample must confirm the new
time."""
_LIMITS = np.array([1e11] + [400.0] * 3 + [70.0] * 3)
"""The limits of a valid row, in s, m/s^2 and rad/s. The limits of the measured values are twice the
range of any navigation IMU."""
_SAME_STAMP = 1e-6
"""A sample within this time in s of the previous stamp is a repeat."""
_BURST_INTERVAL = 9e-5
"""A sample within this time in s of the previous stamp is a repeat only if its values are also the
same. Otherwise the samples came in a burst."""
_BURST_END_INTERVAL = 2e-4
"""The interval in s between two samples that ends a burst."""
_LONGEST_BURST = 50
"""The largest number of samples in a burst. More samples indicate a coarse clock."""
CLOCK_JUMP = 1.0
"""A stamp more than this many s in the past may mean that the clock has gone back."""
_PROVING_SAMPLES = 10
"""The clock has gone back if this many consecutive samples continue from such a stamp."""
_REPEAT_CHANCE = 1e-10
"""The chance that a noisy IMU repeats its values for a whole second. It may do so for half that
time, when a driver publishes faster than its sensor measures."""
_LAST_STEP = 7
"""The index of the last step in the validator's memory. The memory begins with the last row that
differed from its predecessor."""
_ROUGHNESS = 14
"""The index of the roughness, which is the fraction of steps that reverse the previous one."""
_BURST_LENGTH = 15
"""The index of the number of samples in the present burst."""
_ROUGHNESS_GAIN = 0.02
"""The gain that averages the fraction of steps that reverse the previous one, over about 50."""


@inline
def _is_frozen(row: Array, memory: Array) -> bool:
    """Return whether an IMU that has shown noise has repeated all six values for too long."""
    if not is_stuck(memory[_ROUGHNESS], 6, _REPEAT_CHANCE, max(0.0, row[0] - memory[0])):
        return False
    same = True
    for column in range(1, 7):
        same &= row[column] == memory[column]
    return same


@kernel
def _count_plain_rows(
    rows: Array, limits: Array, last: float, longest: float, memory: Array
) -> int:
    """Count the leading rows that are in range, in order, not frozen and without a gap."""
    for k in range(len(rows)):
        if not _SAME_STAMP < rows[k, 0] - last <= longest:
            return k
        if rows[k, 0] - last < _BURST_INTERVAL and memory[_BURST_LENGTH] > _LONGEST_BURST:
            return k
        changed = reverses = False
        for column in range(7):
            if not abs(rows[k, column]) < limits[column]:
                return k
            step = rows[k, column] - memory[column] if column else 0.0
            changed |= step != 0.0
            reverses |= step * memory[_LAST_STEP + column] < -1e-18
        if changed:
            memory[_ROUGHNESS] += _ROUGHNESS_GAIN * (reverses - memory[_ROUGHNESS])
            for column in range(7):
                memory[_LAST_STEP + column] = rows[k, column] - memory[column]
                memory[column] = rows[k, column]
        elif rows[k, 0] - last < _BURST_INTERVAL or _is_frozen(rows[k], memory):
            return k
        memory[_BURST_LENGTH] = (memory[_BURST_LENGTH] + 1.0) * (
            rows[k, 0] - last < _BURST_END_INTERVAL
        )
        last = rows[k, 0]
    return len(rows)


class ImuValidator:
    """Validates IMU rows (t, f, w): time stamp, specific force and angular rate.

    `drop` is called with the reason for each row that is dropped.
    """

    def __init__(self, imu: ImuParameters, drop: Callable[[str], None] = lambda why: None) -> None:
        scales = np.repeat([1.0, imu.accel_scale, imu.gyro_scale], [1, 3, 3])
        self._scales = scales if (scales != 1.0).any() else None
        self._longest = imu.max_interval
        self._may_repeat = imu.kind == "attitude"
        """A rounded attitude repeats at rest. `AttitudeScreen` finds one that is frozen."""
        self._memory = np.zeros(_BURST_LENGTH + 1)
        self._held: list[Array] = []
        self._behind: list[float] = []
        self.last = -math.inf
        """The last accepted stamp."""
        self.skipped = 0.0
        """The duration in s of the rows that were dropped just before the last run, because the
        clock had stepped back a little."""
        self._drop = drop

    @property
    def holding(self) -> bool:
        """Whether samples are held back to see if the clock has jumped."""
        return bool(self._held)

    @property
    def idle(self) -> bool:
        """Whether the next row may be given to `accept_one`."""
        return self._scales is None and not (self._held or self._behind or self.skipped)

    def select_in_range(self, rows: Array) -> Array:
        """Return the rows whose values are all finite and plausible."""
        scaled = rows if self._scales is None else rows * self._scales
        return rows[(np.abs(scaled) < _LIMITS).all(axis=1)]

    def accept_one(self, row: Array, t: float) -> bool:
        """Accept one row with the stamp `t` if it is valid and follows without a gap.

        Return whether the row was accepted. If it was not, nothing is dropped or counted.
        """
        if self._may_repeat:
            self._memory[_ROUGHNESS] = 0.0
        if plain := _count_plain_rows(row, _LIMITS, self.last, self._longest, self._memory) > 0:
            self.last = t
        return plain

    def split_into_runs(self, rows: Array) -> Iterable[Array]:
        """Return runs of valid rows, each without a gap. The clock may jump between two runs."""
        if self._scales is not None:
            rows = rows * self._scales
        if self._may_repeat:
            self._memory[_ROUGHNESS] = 0.0
        count = _count_plain_rows(rows, _LIMITS, self.last, self._longest, self._memory)
        return (self._accept(rows),) if 0 < count == len(rows) else self._split(rows, count)

    def _split(self, rows: Array, count: int) -> Iterator[Array]:
        while len(rows):
            if count:
                yield self._accept(rows[:count])
            else:
                yield from self._handle_unusual(rows[:1].copy())
            rows = rows[count or 1 :]
            count = _count_plain_rows(rows, _LIMITS, self.last, self._longest, self._memory)

    def _handle_unusual(self, row: Array) -> Iterator[Array]:
        t = float(row[0, 0])
        if not (np.abs(row) < _LIMITS).all():
            self._drop(OUT_OF_RANGE if np.isfinite(row).all() else NOT_FINITE)
        elif _is_frozen(row[0], self._memory):
            self._drop(STUCK)
        elif 0.0 < t - self.last < _BURST_INTERVAL:
            self._drop(REPEATED)
        elif self.last == -math.inf or _SAME_STAMP < t - self.last <= MAX_GAP:
            yield self._accept(row)
        elif -CLOCK_JUMP <= t - self.last <= _SAME_STAMP:
            self._drop(REPEATED if t >= self.last else OUT_OF_ORDER)
            if t < self.last:
                follows = self._behind and t > self._behind[-1]
                self._behind = [*self._behind, t] if follows else [t]
        elif self._held and t == self._held[-1][0, 0]:
            self._drop(REPEATED)
        else:  # far from the last stamp: wait to see whether the next ones follow it
            back = t < self.last
            previous = self._held[-1][0, 0] if self._held else -math.inf
            if t < previous or back != (previous < self.last):
                self._drop_held()
            self._held.append(row)
            if len(self._held) >= (_PROVING_SAMPLES if back else 2):
                held, self._held = self._held, []
                yield from map(self._accept, held)

    def _accept(self, rows: Array) -> Array:
        if self._held:
            self._drop_held()
        self.skipped = 0.0
        if self._behind:
            self.skipped = (
                self.last - self._behind[0] if len(self._behind) >= _PROVING_SAMPLES else 0.0
            )
            self._behind = []
        self.last = rows.item(-1, 0)
        return rows

    def _drop_held(self) -> None:
        for row in self._held:
            self._drop(OUT_OF_ORDER if row[0, 0] < self.last else STRAY)
        self._held = []
